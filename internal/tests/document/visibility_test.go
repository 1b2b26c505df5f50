package document

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func findShare(e Env, ref galley.Ref, v galley.Visibility) {
	OK(e.Documents().SetAudience(e.Ctx, ref, galley.Audience{Visibility: v}, nil))
}

func TestVisibility(t *testing.T) {
	Each(t, galley.Collection{Visibility: galley.VisibilityPrivate, Searched: []string{"title"}}, func(e Env) {
		owner, mate := e.By(galley.Actor{ID: "owner", Teams: []string{"red"}}), e.By(galley.Actor{ID: "mate", Teams: []string{"blue", "red"}})
		for _, v := range []galley.Visibility{"private", "team", "public"} {
			owner.PutLive(Key(string(v)), Object{"title": "word"})
			Equal(owner.SummaryOf(Key(string(v))).Audience, galley.Audience{Visibility: "private", Owner: "owner", Team: "red"})
			findShare(owner, Key(string(v)), v)
		}
		for want, actors := range map[string][]Env{
			"private team public": {e.As("owner"), e.By(galley.Actor{System: true})},
			"team public":         {mate},
			"public":              {e.As(""), e.By(galley.Actor{ID: "red", Teams: []string{"", "owner", "\x00"}})},
		} {
			for _, by := range actors {
				Equal(by.Keys(Where()), want)
				Equal(by.Hits("word"), want)
				live := Must(by.Snapshots().LiveMany(by.Ctx, []galley.Ref{Key("private"), Key("team"), Key("public")}))
				Equal(strings.Join(Map(live, func(s galley.Snapshot) string { return s.Ref.Key }), " "), want)
			}
		}

		mate.AddChildren("team", "child")
		Equal(mate.SummaryOf(Key("child")).Audience, galley.Audience{Visibility: "team", Owner: "mate", Team: "red"})
		public, all := galley.Audience{Visibility: galley.VisibilityPublic}, &galley.AudienceOptions{Descendants: true}
		Is(mate.Documents().SetAudience(mate.Ctx, Key("team"), public, nil), galley.ErrForbidden, "only owner")
		Is(owner.Documents().SetAudience(owner.Ctx, Key("team"), public, all), galley.ErrForbidden, "only mate")
		Equal(e.Keys(Where()), "public")
		OK(e.Documents().SetAudience(e.By(galley.Actor{System: true}).Ctx, Key("team"), public, all))
		Equal(e.SummaryOf(Key("child")).Audience.Visibility, galley.VisibilityPublic)

		Is(owner.Documents().SetAudience(owner.Ctx, Key("team"), galley.Audience{Visibility: "x"}, nil), galley.ErrInvalid, "not public")
		Is(e.As("").Put(Key("new"), Object{}), galley.ErrInvalid, "no owner")
		Is(Err(e.Drafts().Create(e.Ctx, Key("new"), Post{}, &galley.CreateOptions{Audience: galley.Audience{Visibility: "team"}})), galley.ErrInvalid, "has none")
		Is(e.Put(In("fr", Key("private")), Object{}), galley.ErrExists, "the key is taken")
	})
}

// findAsk returns all that an actor is told when they name a document.
func findAsk(e Env, ref galley.Ref) []string {
	say := func(value any, err error) string { return strings.ReplaceAll(fmt.Sprint(value, err), ref.Key, "KEY") }
	c, at := e.Ctx, galley.Point{Ref: ref}
	return []string{
		say(e.Drafts().Get(c, ref)), say(e.Drafts().Get(c, OnBranch("b", ref))), say(e.Drafts().Save(c, ref, "stale", Post{}, nil)),
		say(e.Snapshots().Live(c, ref)), say(e.Snapshots().LiveInfo(c, ref)), say(e.Snapshots().Get(c, ref, 1)), say(e.Snapshots().List(c, ref, nil)),
		say(e.Snapshots().AsOf(c, ref, e.Clock.Now())), say(e.Snapshots().Publish(c, ref, "stale", nil)),
		say(e.Versions().List(c, ref, nil)), say(e.Versions().Get(c, ref, 1)), say(e.Versions().Blame(c, at)), say(e.Versions().Costs(c, ref)),
		say(e.Versions().Diff(c, at, galley.Point{Ref: Hello})), say(e.Versions().Diff(c, galley.Point{Ref: ref, Live: true}, at)),
		say(e.Versions().FieldHistory(c, ref, "title", nil)), say(e.Versions().FindBySignature(c, ref, "x")), say(e.Versions().Prune(c, ref)),
		say(e.Attachments().List(c, ref, 1, nil)), say(e.Attachments().ListAll(c, ref, nil)), say(e.Annotations().List(c, ref, 1, nil)),
		say(e.References().From(c, ref, 1)), say(e.References().To(c, ref, nil)), say(nil, e.TryReferrer(Key("new"), LinksTo(ref)...)),
		say(e.Documents().Get(c, ref)), say(e.Documents().Children(c, ref, nil)), say(e.Documents().Resolve(c, "/"+ref.Key)),
		say(nil, e.Documents().Move(c, Hello, ref, 0)), say(e.Delete(c, ref, nil)), say(e.Archive(c, ref, nil)),
		say(e.List(c, "posts", &galley.Query{Parent: ref, Drafts: true})), say(e.Lookup(c, "posts", "title", ref.Key, nil)),
		say(e.Search(c, ref.Key, nil)), say(e.Events().List(c, &galley.EventListOptions{Collection: "posts", Key: ref.Key})),
	}
}

// findSecret makes a document named secret that touches all it can, and returns its release.
func findSecret(e Env) string {
	secret := Key("secret")
	e.PutLive(Hello, Object{"title": "hello world"})
	Must(e.Drafts().Create(e.Ctx, secret, Post{Title: "secret"}, &galley.CreateOptions{Aliases: []string{"/secret"}, SaveOptions: galley.SaveOptions{
		References: LinksTo(Hello), Generation: &galley.Generation{Cost: 1},
	}}))
	release := Must(e.Releases().Publish(e.Ctx, e.ReleaseItems(secret), nil))
	e.AddChildren("secret", "child")
	e.AddChildren("hello", "secret-child")
	OK(e.TryReferrer(Key("linking"), LinksTo(secret, Key("secret-child"))...))
	e.Save(e.Branched("b", secret), "secret on the branch")
	e.Save(secret, "secret in conflict")
	e.Save(e.Branched("closed", secret), "secret too")
	OK(e.Branches().Abandon(e.Ctx, "closed"))
	Must(e.Reviews().Request(e.Ctx, "b", []string{"other"}, nil))
	e.Create(Key("secret-archived"), "")
	e.AddChildren("secret-archived", "archived")
	return release.ID
}

func TestNothingRevealsAHiddenDocument(t *testing.T) { findNoLeak(t, false) }

func TestNothingRevealsARefusedDocument(t *testing.T) { findNoLeak(t, true) }

func findNoLeak(t *testing.T, byHook bool) {
	posts := UniqueTitles
	posts.Name, posts.Immutable = "posts", true
	config := galley.Config{Collections: []galley.Collection{posts}}
	if byHook {
		config.Authorize = func(_ context.Context, a galley.Access) error {
			if a.Actor.ID == "other" && strings.HasPrefix(a.Ref.Key, "secret") {
				return ErrHost
			}
			return nil
		}
	}
	EachWith(t, config, func(e Env) {
		release := findSecret(e)
		for _, k := range []string{"secret", "secret-child", "secret-archived"} {
			if !byHook {
				findShare(e, Key(k), galley.VisibilityPrivate)
			}
		}
		Must(e.Archive(e.Ctx, Key("secret-archived"), nil))
		o := e.As("other")
		Equal(findAsk(o, Key("secret")), findAsk(o, Key("secret-missing")))

		silent := func(value any, err error) error {
			True(!strings.Contains(fmt.Sprintf("%+v %v", value, err), "secret"), value, err)
			return err
		}
		OK(silent(o.References().From(o.Ctx, Key("linking"), 1)))
		OK(silent(o.References().To(o.Ctx, Hello, nil)))
		OK(silent(o.Documents().Get(o.Ctx, Key("child"))))
		OK(silent(o.Documents().Children(o.Ctx, Hello, nil)))
		OK(silent(o.Versions().Costs(o.Ctx, Key(""))))
		OK(silent(o.Branches().Changes(o.Ctx, "b", nil)))
		OK(silent(o.Reviews().Status(o.Ctx, "b")))
		OK(silent(o.Events().List(o.Ctx, &galley.EventListOptions{Limit: 1000})))
		Is(silent(nil, o.Snapshots().Unpublish(o.Ctx, Hello, nil)), galley.ErrReferenced)
		Is(silent(o.Snapshots().Publish(o.Ctx, Key("linking"), o.Draft(Key("linking")).Token, nil)), galley.ErrInvalid)
		for _, err := range []error{
			Err(o.Branches().Merge(o.Ctx, "b", nil)), Err(o.ReleaseBranch("b")), Err(o.Branches().Delete(o.Ctx, "closed", nil)),
			o.Approve("b", "other"), Err(o.Releases().Rollback(o.Ctx, release, nil)), o.Unarchive(o.Ctx, Key("archived")),
			Err(o.Archive(o.Ctx, Hello, nil)),
		} {
			Is(silent(nil, err), galley.ErrForbidden)
		}
		Is(o.Put(Key("new"), Object{"title": "secret in conflict"}), galley.ErrExists, "taken by another document")
		Equal(o.Keys(galley.Query{Branch: "b", Sort: galley.SortCreated}), "hello child linking")
		Equal(Must(o.List(o.Ctx, "posts", &galley.Query{Limit: 1, Sort: galley.SortCreated})).Next, "")
		if byHook {
			return
		}

		// Which action a hook is asked about must not depend on what is hidden.
		config := config
		config.Authorize = func(_ context.Context, a galley.Access) error {
			if a.Action == galley.ActionReadDraft {
				return ErrHost
			}
			return nil
		}
		o = o.Open(config)
		Equal(findAsk(o, Key("secret")), findAsk(o, Key("secret-missing")))
	})
}

func TestSearchCursorsDoNotCountRefusedHits(t *testing.T) {
	Each(t, Searchable, func(e Env) {
		for _, k := range []string{"a", "b", "c", "d"} {
			e.PutLive(Key(k), Object{"title": "word"})
		}
		next := func(e Env) string { return Must(e.Search(e.Ctx, "word", &galley.SearchOptions{Limit: 1})).Next }
		refusing := e.Open(galley.Config{Collections: *e.Declared, Authorize: func(_ context.Context, a galley.Access) error {
			if a.Ref.Key == "a" || a.Ref.Key == "c" {
				return ErrHost
			}
			return nil
		}})
		Equal(refusing.Hits("word"), "b d")
		Equal(next(refusing), next(e))
	})
}

func TestPruningACollectionNamesNoHiddenDocument(t *testing.T) {
	config := galley.Config{
		Collections: []galley.Collection{{Name: "posts", Visibility: galley.VisibilityPrivate}},
		Authorize: func(_ context.Context, a galley.Access) error {
			if a.Actor.ID == "stranger" && a.Action != galley.ActionRead {
				return errors.New("no")
			}
			return nil
		},
	}
	EachWith(t, config, func(e Env) {
		e.Create(Key("secret-merger"), "x")
		Equal(Must(e.Versions().Prune(e.As("stranger").Ctx, galley.Ref{Collection: "posts"})), 0)
	})
}
