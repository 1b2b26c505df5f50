package edit

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/oklog/ulid/v2"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestCreate(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		d := e.Create(Hello, "one")
		Equal(d.Version, 1)
		Equal(d.Ref, Hello)
		Equal(e.Draft(Hello), d)
		Is(Err(e.Snapshots().Live(e.Ctx, Hello)), galley.ErrNotFound)
		Is(Err(e.Drafts().Create(e.Ctx, Hello, Post{}, nil)), galley.ErrExists, "galley: create posts/hello")
		Is(Err(e.Drafts().Get(e.Ctx, Key("other"))), galley.ErrNotFound)
		Is(Err(e.Drafts().Save(e.Ctx, Key("other"), galley.Force, Post{}, nil)), galley.ErrNotFound)
		Is(Err(e.Drafts().Get(e.Ctx, galley.Ref{Collection: "nope", Key: "a"})), galley.ErrInvalid, "not declared")

		keyless := e.Create(Key(""), "two")
		Must(ulid.ParseStrict(keyless.Ref.Key))
		Equal(Title(e.Draft(keyless.Ref).Content), "two")
	})
}

func TestLiveAndPendingAreSeparateFacts(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		Equal(e.Create(Hello, "one").Status, galley.Status{State: galley.StateDraft, Pending: true})
		e.Publish(Hello)
		Equal(e.Draft(Hello).Status, galley.Status{State: galley.StatePublished, Live: true})
		OK(e.Snapshots().Unpublish(e.Ctx, Hello, nil))
		Equal(e.Draft(Hello).Status, galley.Status{State: galley.StateUnpublished})
		e.Publish(Hello)
		Equal(e.Autosave(Hello, "two").Status, galley.Status{State: galley.StateChanged, Live: true, Pending: true})
		OK(e.Snapshots().Unpublish(e.Ctx, Hello, nil))
		Equal(e.Draft(Hello).Status, galley.Status{State: galley.StateUnpublished, Pending: true})
	})
}

func TestOnlyPublishingChangesWhatIsLive(t *testing.T) {
	Each(t, galley.Collection{MaxVersions: 2, PrunePublished: true}, func(e Env) {
		e.Create(Hello, "one")
		want := e.Publish(Hello)
		for _, step := range []func(){
			func() { e.Save(Hello, "two", "three", "four") },
			func() { e.Autosave(Hello, "five") },
			func() { Must(e.Drafts().Restore(e.Ctx, Hello, galley.Force, 4, nil)) },
			func() { OK(e.Versions().Pin(e.Ctx, Hello, 6)) },
			func() { Must(e.Drafts().Discard(e.Ctx, Hello, galley.Force, nil)) },
			func() { Must(e.Versions().Prune(e.Ctx, Hello)) },
			func() { e.Create(In("fr", Hello), "un") },
			func() { e.Publish(In("fr", Hello)) },
		} {
			step()
			Equal(Must(e.Snapshots().Live(e.Ctx, Hello)), want)
		}
	})
}

func TestIdenticalSaveAddsNothing(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		d := Must(e.Drafts().Create(e.Ctx, Hello, json.RawMessage(`{"a":1,"b":"é"}`), nil))
		same := json.RawMessage(` { "b": "\u00e9", "a": 1 } `)
		Equal(Must(e.Drafts().Save(e.Ctx, Hello, d.Token, same, &galley.SaveOptions{Message: "again"})), d)
		Equal(Must(e.Drafts().Autosave(e.Ctx, Hello, d.Token, same, nil)), d)
		Equal(e.EventKinds(), []galley.EventKind{galley.EventCreated})
	})
}

func TestNewProvenanceSharesStoredBytes(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "one")
		e.Save(Hello, "two")
		fr := In("fr", Hello)
		d := Must(e.Drafts().Create(e.Ctx, fr, Post{Title: "un"}, &galley.CreateOptions{SaveOptions: galley.SaveOptions{SourceVersion: 1}}))
		blobs := e.QueryInt("SELECT count(*) FROM galley_blobs")

		Equal(Must(e.Drafts().Save(e.Ctx, fr, d.Token, Post{Title: "un"}, &galley.SaveOptions{SourceVersion: 1})).Version, 1)
		Equal(Must(e.Drafts().Save(e.Ctx, fr, d.Token, Post{Title: "un"}, &galley.SaveOptions{SourceVersion: 2})).Version, 2)
		e = e.Reopen(galley.Collection{Schema: 1})
		last := e.Save(fr, "un")
		Equal(last.Version, 3)
		Equal(last.Token, d.Token)
		Equal(e.Version(fr, 3).SourceChecksum, e.Version(Hello, 2).Checksum)
		Equal(e.QueryInt("SELECT count(*) FROM galley_blobs"), blobs)

		Is(Err(e.Drafts().Save(e.Ctx, fr, d.Token, Post{}, &galley.SaveOptions{SourceVersion: 9})), galley.ErrNotFound, "source version 9")
		Is(Err(e.Drafts().Save(e.Ctx, Hello, galley.Force, Post{}, &galley.SaveOptions{SourceVersion: 1})), galley.ErrInvalid)

		// The bytes outlive the version that brought them.
		e = e.Reopen(galley.Collection{Schema: 1, MaxVersions: 2})
		e.Save(fr, "deux")
		Equal(e.Numbers(fr), []int{4, 3})
		Equal(Title(e.Version(fr, 3).Content), "un")
	})
}

func TestAutosaveReplacesOnlyItsAuthorsOpenAutosave(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "explicit")
		first := e.Autosave(Hello, "a")
		second := e.Autosave(Hello, "ab")
		Equal([]int{first.Version, second.Version}, []int{2, 2})
		True(first.Token != second.Token)
		Equal(Title(e.Version(Hello, 1).Content), "explicit")
		Equal(Title(e.Version(Hello, 2).Content), "ab")

		for name, before := range map[string]func() Env{
			"another author": func() Env { return e.As("editor-2") },
			"a system actor": func() Env { return e.By(galley.Actor{ID: "editor-1", System: true}) },
			"unknown actors": func() Env { e.As("").Autosave(Hello, "anonymous"); return e.As("") },
			"published":      func() Env { e.Publish(Hello); return e },
			"pinned":         func() Env { OK(e.Versions().Pin(e.Ctx, Hello, e.Draft(Hello).Version)); return e },
			"saved":          func() Env { e.Save(Hello, "saved"+"!"); return e },
		} {
			e.Autosave(Hello, "open before "+name)
			author := before()
			kept := e.Draft(Hello)
			Equal(author.Autosave(Hello, name).Version, kept.Version+1)
			Equal(e.Version(Hello, kept.Version).Content, kept.Content)
		}

		open := e.Autosave(Hello, "mine")
		Equal(Must(e.Drafts().Autosave(e.Ctx, Hello, galley.Force, Post{Title: "forced"}, nil)).Version, open.Version+1)
	})
}

func TestSavingAnAutosaveMakesItNormal(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "one")
		auto := e.Autosave(Hello, "two")
		Equal(Must(e.Drafts().Save(e.Ctx, Hello, auto.Token, Post{Title: "two"}, &galley.SaveOptions{Message: "done"})), auto)
		v := e.Version(Hello, 2)
		Equal(v.Kind, galley.VersionSave)
		Equal(v.Message, "done")
		Equal(e.Autosave(Hello, "three").Version, 3)
	})
}

func TestEveryWriteChecksItsBase(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		stale := e.Create(Hello, "one").Token
		e.Publish(Hello)
		e.Clock.Add(time.Minute)
		current := e.As("editor-2").Save(Hello, "two")
		for _, write := range []func(galley.Token) error{
			func(b galley.Token) error { return Err(e.Drafts().Save(e.Ctx, Hello, b, Post{Title: "x"}, nil)) },
			func(b galley.Token) error { return Err(e.Drafts().Autosave(e.Ctx, Hello, b, Post{Title: "x"}, nil)) },
			func(b galley.Token) error { return Err(e.Drafts().Restore(e.Ctx, Hello, b, 1, nil)) },
			func(b galley.Token) error { return Err(e.Drafts().Discard(e.Ctx, Hello, b, nil)) },
			func(b galley.Token) error { return Err(e.Snapshots().Publish(e.Ctx, Hello, b, nil)) },
		} {
			Is(write(stale), galley.ErrConflict, "posts/hello: title changed by editor-2 at 2030-01-02 10:01:00 UTC (version 2)")
			Equal(*As[*galley.ConflictError](write(stale)), galley.ConflictError{
				Ref: Hello, Token: current.Token, Version: 2, By: "editor-2", At: e.Clock.Now(), Fields: []string{"title"},
			})
			Is(write(""), galley.ErrInvalid, "empty")
			Is(write(`"1-a-b"`), galley.ErrInvalid, "quotes")
			for _, guess := range []galley.Token{"*", "force", "force ", "\x00", "99999999999999999-a-b", "-1-"} {
				Is(write(guess), galley.ErrConflict)
			}
		}
		Equal(e.Draft(Hello), current)

		Must(e.Drafts().Save(e.Ctx, Hello, galley.Force, Post{Title: "mine"}, nil))
		Equal(Title(e.Version(Hello, 2).Content), "two")
		events := Must(e.Events().List(e.Ctx, nil)).Items
		True(events[0].Forced && !events[1].Forced, events)
	})
}

func TestTokenFollowsContentAndNeverRepeats(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		first := e.Create(Hello, "one").Token
		e.Publish(Hello)
		OK(e.Snapshots().Unpublish(e.Ctx, Hello, nil))
		Equal(e.Draft(Hello).Token, first)
		seen := map[galley.Token]bool{first: true}
		for _, d := range []galley.Draft{
			e.Save(Hello, "two"),
			Must(e.Drafts().Discard(e.Ctx, Hello, galley.Force, nil)),
			e.Autosave(Hello, "two"), e.Autosave(Hello, "one"), e.Autosave(Hello, "two"),
		} {
			True(!seen[d.Token] && !strings.ContainsAny(string(d.Token), "\" ,"), d.Token)
			seen[d.Token] = true
		}
	})
}

func TestConflictWindow(t *testing.T) {
	Each(t, galley.Collection{ConflictWindow: 5 * time.Minute}, func(e Env) {
		stale := e.Create(Hello, "one").Token
		e.Autosave(Hello, "two")
		e.Clock.Add(4 * time.Minute)
		Is(Err(e.Drafts().Save(e.Ctx, Hello, stale, Post{Title: "late"}, nil)), galley.ErrConflict)
		e.Clock.Add(2 * time.Minute)
		Is(Err(e.Snapshots().Publish(e.Ctx, Hello, stale, nil)), galley.ErrConflict)
		Equal(Must(e.Drafts().Autosave(e.Ctx, Hello, stale, Post{Title: "late"}, nil)).Version, 3)
		Equal(Title(e.Version(Hello, 2).Content), "two")
	})
}

func TestDiscard(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		d := e.Create(Hello, "one")
		Is(Err(e.Drafts().Discard(e.Ctx, Hello, d.Token, nil)), galley.ErrInvalid, "never published")
		e.Publish(Hello)
		Equal(Must(e.Drafts().Discard(e.Ctx, Hello, d.Token, nil)).Token, d.Token)

		d = Must(e.Drafts().Discard(e.Ctx, Hello, e.Autosave(Hello, "two").Token, nil))
		Equal(Title(d.Content), "one")
		Equal(d.State, galley.StatePublished)
		Equal(e.Autosave(Hello, "three").Version, 3)
		Equal(e.Version(Hello, 3).Parent, 1)
		Equal(Title(e.Version(Hello, 2).Content), "two")
	})
}

func TestRestoreAppendsADraft(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "one")
		e.Save(Hello, "two")
		e.Publish(Hello)
		before := e.History(Hello)
		d := Must(e.Drafts().Restore(e.Ctx, Hello, e.Draft(Hello).Token, 1, &galley.RestoreOptions{Message: "back"}))
		Equal(Title(d.Content), "one")
		Equal(e.Live(Hello), "two")
		after := e.History(Hello)
		Equal(after[1:], before)
		True(after[0].Kind == galley.VersionRestore && after[0].RestoredFrom == 1 && after[0].Message == "back", after[0])

		Equal(Must(e.Drafts().Restore(e.Ctx, Hello, d.Token, 1, nil)), d)
		for _, missing := range []int{-1, 0, 4, 1 << 40} {
			Is(Err(e.Drafts().Restore(e.Ctx, Hello, d.Token, missing, nil)), galley.ErrNotFound)
		}
	})
}
