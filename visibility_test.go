package galley_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func (e env) findShare(ref galley.Ref, v galley.Visibility) {
	OK(e.Documents().SetAudience(e.ctx, ref, galley.Audience{Visibility: v}, nil))
}

func TestVisibility(t *testing.T) {
	each(t, galley.Collection{Visibility: galley.VisibilityPrivate, Searched: []string{"title"}}, func(e env) {
		owner, mate := e.by(galley.Actor{ID: "owner", Teams: []string{"red"}}), e.by(galley.Actor{ID: "mate", Teams: []string{"blue", "red"}})
		for _, v := range []galley.Visibility{"private", "team", "public"} {
			owner.findLive(key(string(v)), object{"title": "word"})
			Equal(owner.summaryOf(key(string(v))).Audience, galley.Audience{Visibility: "private", Owner: "owner", Team: "red"})
			owner.findShare(key(string(v)), v)
		}
		for want, actors := range map[string][]env{
			"private team public": {e.as("owner"), e.by(galley.Actor{System: true})},
			"team public":         {mate},
			"public":              {e.as(""), e.by(galley.Actor{ID: "red", Teams: []string{"", "owner", "\x00"}})},
		} {
			for _, by := range actors {
				Equal(by.findKeys(findWhere()), want)
				Equal(by.findHits("word"), want)
				live := Must(by.Snapshots().LiveMany(by.ctx, []galley.Ref{key("private"), key("team"), key("public")}))
				Equal(strings.Join(Map(live, func(s galley.Snapshot) string { return s.Ref.Key }), " "), want)
			}
		}

		mate.addChildren("team", "child")
		Equal(mate.summaryOf(key("child")).Audience, galley.Audience{Visibility: "team", Owner: "mate", Team: "red"})
		public, all := galley.Audience{Visibility: galley.VisibilityPublic}, &galley.AudienceOptions{Descendants: true}
		Is(mate.Documents().SetAudience(mate.ctx, key("team"), public, nil), galley.ErrForbidden, "only owner")
		Is(owner.Documents().SetAudience(owner.ctx, key("team"), public, all), galley.ErrForbidden, "only mate")
		Equal(e.findKeys(findWhere()), "public")
		OK(e.Documents().SetAudience(e.by(galley.Actor{System: true}).ctx, key("team"), public, all))
		Equal(e.summaryOf(key("child")).Audience.Visibility, galley.VisibilityPublic)

		Is(owner.Documents().SetAudience(owner.ctx, key("team"), galley.Audience{Visibility: "x"}, nil), galley.ErrInvalid, "not public")
		Is(e.as("").findPut(key("new"), object{}), galley.ErrInvalid, "no owner")
		Is(Err(e.Drafts().Create(e.ctx, key("new"), post{}, &galley.CreateOptions{Audience: galley.Audience{Visibility: "team"}})), galley.ErrInvalid, "has none")
		Is(e.findPut(in("fr", key("private")), object{}), galley.ErrExists, "the key is taken")
	})
}

// findAsk returns all that an actor is told when they name a document.
func (e env) findAsk(ref galley.Ref) []string {
	say := func(value any, err error) string { return strings.ReplaceAll(fmt.Sprint(value, err), ref.Key, "KEY") }
	c, at := e.ctx, galley.Point{Ref: ref}
	return []string{
		say(e.Drafts().Get(c, ref)), say(e.Drafts().Get(c, forkOn("b", ref))), say(e.Drafts().Save(c, ref, "stale", post{}, nil)),
		say(e.Snapshots().Live(c, ref)), say(e.Snapshots().LiveInfo(c, ref)), say(e.Snapshots().Get(c, ref, 1)), say(e.Snapshots().List(c, ref, nil)),
		say(e.Snapshots().AsOf(c, ref, e.clock.Now())), say(e.Snapshots().Publish(c, ref, "stale", nil)),
		say(e.Versions().List(c, ref, nil)), say(e.Versions().Get(c, ref, 1)), say(e.Versions().Blame(c, at)), say(e.Versions().Costs(c, ref)),
		say(e.Versions().Diff(c, at, galley.Point{Ref: hello})), say(e.Versions().Diff(c, galley.Point{Ref: ref, Live: true}, at)),
		say(e.Versions().FieldHistory(c, ref, "title", nil)), say(e.Versions().FindBySignature(c, ref, "x")), say(e.Versions().Prune(c, ref)),
		say(e.Attachments().List(c, ref, 1, nil)), say(e.Attachments().ListAll(c, ref, nil)), say(e.Annotations().List(c, ref, 1, nil)),
		say(e.References().From(c, ref, 1)), say(e.References().To(c, ref, nil)), say(nil, e.tryReferrer(key("new"), linksTo(ref)...)),
		say(e.Documents().Get(c, ref)), say(e.Documents().Children(c, ref, nil)), say(e.Documents().Resolve(c, "/"+ref.Key)),
		say(nil, e.Documents().Move(c, hello, ref, 0)), say(e.Delete(c, ref, nil)), say(e.Archive(c, ref, nil)),
		say(e.List(c, "posts", &galley.Query{Parent: ref, Drafts: true})), say(e.Lookup(c, "posts", "title", ref.Key, nil)),
		say(e.Search(c, ref.Key, nil)), say(e.Events().List(c, &galley.EventListOptions{Collection: "posts", Key: ref.Key})),
	}
}

// findSecret makes a document named secret that touches all it can, and returns its release.
func (e env) findSecret() string {
	secret := key("secret")
	e.findLive(hello, object{"title": "hello world"})
	Must(e.Drafts().Create(e.ctx, secret, post{Title: "secret"}, &galley.CreateOptions{Aliases: []string{"/secret"}, SaveOptions: galley.SaveOptions{
		References: linksTo(hello), Generation: &galley.Generation{Cost: 1},
	}}))
	release := Must(e.Releases().Publish(e.ctx, e.releaseItems(secret), nil))
	e.addChildren("secret", "child")
	e.addChildren("hello", "secret-child")
	OK(e.tryReferrer(key("linking"), linksTo(secret, key("secret-child"))...))
	e.save(e.releaseRef("b", secret), "secret on the branch")
	e.save(secret, "secret in conflict")
	e.save(e.releaseRef("closed", secret), "secret too")
	OK(e.Branches().Abandon(e.ctx, "closed"))
	Must(e.Reviews().Request(e.ctx, "b", []string{"other"}, nil))
	e.create(key("secret-archived"), "")
	e.addChildren("secret-archived", "archived")
	return release.ID
}

func TestNothingRevealsAHiddenDocument(t *testing.T)  { findNoLeak(t, false) }
func TestNothingRevealsARefusedDocument(t *testing.T) { findNoLeak(t, true) }

func findNoLeak(t *testing.T, byHook bool) {
	posts := findSlugs
	posts.Name, posts.Immutable = "posts", true
	config := galley.Config{Collections: []galley.Collection{posts}}
	if byHook {
		config.Authorize = func(_ context.Context, a galley.Access) error {
			if a.Actor.ID == "other" && strings.HasPrefix(a.Ref.Key, "secret") {
				return errHost
			}
			return nil
		}
	}
	eachWith(t, config, func(e env) {
		release := e.findSecret()
		for _, k := range []string{"secret", "secret-child", "secret-archived"} {
			if !byHook {
				e.findShare(key(k), galley.VisibilityPrivate)
			}
		}
		Must(e.Archive(e.ctx, key("secret-archived"), nil))
		o := e.as("other")
		Equal(o.findAsk(key("secret")), o.findAsk(key("secret-missing")))

		silent := func(value any, err error) error {
			True(!strings.Contains(fmt.Sprintf("%+v %v", value, err), "secret"), value, err)
			return err
		}
		OK(silent(o.References().From(o.ctx, key("linking"), 1)))
		OK(silent(o.References().To(o.ctx, hello, nil)))
		OK(silent(o.Documents().Get(o.ctx, key("child"))))
		OK(silent(o.Documents().Children(o.ctx, hello, nil)))
		OK(silent(o.Versions().Costs(o.ctx, key(""))))
		OK(silent(o.Branches().Changes(o.ctx, "b", nil)))
		OK(silent(o.Reviews().Status(o.ctx, "b")))
		OK(silent(o.Events().List(o.ctx, &galley.EventListOptions{Limit: 1000})))
		Is(silent(nil, o.Snapshots().Unpublish(o.ctx, hello, nil)), galley.ErrReferenced)
		Is(silent(o.Snapshots().Publish(o.ctx, key("linking"), o.draft(key("linking")).Token, nil)), galley.ErrInvalid)
		for _, err := range []error{
			Err(o.Branches().Merge(o.ctx, "b", nil)), Err(o.releaseBranch("b")), Err(o.Branches().Delete(o.ctx, "closed", nil)),
			o.reviewApprove("b", "other"), Err(o.Releases().Rollback(o.ctx, release, nil)), o.Unarchive(o.ctx, key("archived")),
			Err(o.Archive(o.ctx, hello, nil)),
		} {
			Is(silent(nil, err), galley.ErrForbidden)
		}
		Is(o.findPut(key("new"), object{"title": "secret in conflict"}), galley.ErrExists, "taken by another document")
		Equal(o.findKeys(galley.Query{Branch: "b", Sort: galley.SortCreated}), "hello child linking")
		Equal(Must(o.List(o.ctx, "posts", &galley.Query{Limit: 1, Sort: galley.SortCreated})).Next, "")
		if byHook {
			return
		}

		// Which action a hook is asked about must not depend on what is hidden.
		config := config
		config.Authorize = func(_ context.Context, a galley.Access) error {
			if a.Action == galley.ActionReadDraft {
				return errHost
			}
			return nil
		}
		o = o.open(config)
		Equal(o.findAsk(key("secret")), o.findAsk(key("secret-missing")))
	})
}

func TestSearchCursorsDoNotCountRefusedHits(t *testing.T) {
	each(t, findSearched, func(e env) {
		for _, k := range []string{"a", "b", "c", "d"} {
			e.findLive(key(k), object{"title": "word"})
		}
		next := func(e env) string { return Must(e.Search(e.ctx, "word", &galley.SearchOptions{Limit: 1})).Next }
		refusing := e.open(galley.Config{Collections: *e.declared, Authorize: func(_ context.Context, a galley.Access) error {
			if a.Ref.Key == "a" || a.Ref.Key == "c" {
				return errHost
			}
			return nil
		}})
		Equal(refusing.findHits("word"), "b d")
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
	eachWith(t, config, func(e env) {
		e.create(key("secret-merger"), "x")
		Equal(Must(e.Versions().Prune(e.as("stranger").ctx, galley.Ref{Collection: "posts"})), 0)
	})
}
