package galley_test

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/oklog/ulid/v2"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func TestCreate(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		d := e.create(hello, "one")
		Equal(d.Version, 1)
		Equal(d.Ref, hello)
		Equal(e.draft(hello), d)
		Is(Err(e.Snapshots().Live(e.ctx, hello)), galley.ErrNotFound)
		Is(Err(e.Drafts().Create(e.ctx, hello, post{}, nil)), galley.ErrExists, "galley: create posts/hello")
		Is(Err(e.Drafts().Get(e.ctx, key("other"))), galley.ErrNotFound)
		Is(Err(e.Drafts().Save(e.ctx, key("other"), galley.Force, post{}, nil)), galley.ErrNotFound)
		Is(Err(e.Drafts().Get(e.ctx, galley.Ref{Collection: "nope", Key: "a"})), galley.ErrInvalid, "not declared")

		keyless := e.create(key(""), "two")
		Must(ulid.ParseStrict(keyless.Ref.Key))
		Equal(title(e.draft(keyless.Ref).Content), "two")
	})
}

func TestLiveAndPendingAreSeparateFacts(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		Equal(e.create(hello, "one").Status, galley.Status{State: galley.StateDraft, Pending: true})
		e.publish(hello)
		Equal(e.draft(hello).Status, galley.Status{State: galley.StatePublished, Live: true})
		OK(e.Snapshots().Unpublish(e.ctx, hello, nil))
		Equal(e.draft(hello).Status, galley.Status{State: galley.StateUnpublished})
		e.publish(hello)
		Equal(e.autosave(hello, "two").Status, galley.Status{State: galley.StateChanged, Live: true, Pending: true})
		OK(e.Snapshots().Unpublish(e.ctx, hello, nil))
		Equal(e.draft(hello).Status, galley.Status{State: galley.StateUnpublished, Pending: true})
	})
}

func TestOnlyPublishingChangesWhatIsLive(t *testing.T) {
	each(t, galley.Collection{MaxVersions: 2, PrunePublished: true}, func(e env) {
		e.create(hello, "one")
		want := e.publish(hello)
		for _, step := range []func(){
			func() { e.save(hello, "two", "three", "four") },
			func() { e.autosave(hello, "five") },
			func() { Must(e.Drafts().Restore(e.ctx, hello, galley.Force, 4, nil)) },
			func() { OK(e.Versions().Pin(e.ctx, hello, 6)) },
			func() { Must(e.Drafts().Discard(e.ctx, hello, galley.Force, nil)) },
			func() { Must(e.Versions().Prune(e.ctx, hello)) },
			func() { e.create(in("fr", hello), "un") },
			func() { e.publish(in("fr", hello)) },
		} {
			step()
			Equal(Must(e.Snapshots().Live(e.ctx, hello)), want)
		}
	})
}

func TestIdenticalSaveAddsNothing(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		d := Must(e.Drafts().Create(e.ctx, hello, json.RawMessage(`{"a":1,"b":"é"}`), nil))
		same := json.RawMessage(` { "b": "\u00e9", "a": 1 } `)
		Equal(Must(e.Drafts().Save(e.ctx, hello, d.Token, same, &galley.SaveOptions{Message: "again"})), d)
		Equal(Must(e.Drafts().Autosave(e.ctx, hello, d.Token, same, nil)), d)
		Equal(e.events(), []galley.EventKind{galley.EventCreated})
	})
}

func TestNewProvenanceSharesStoredBytes(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(hello, "one")
		e.save(hello, "two")
		fr := in("fr", hello)
		d := Must(e.Drafts().Create(e.ctx, fr, post{Title: "un"}, &galley.CreateOptions{SaveOptions: galley.SaveOptions{SourceVersion: 1}}))
		blobs := e.count("SELECT count(*) FROM galley_blobs")

		Equal(Must(e.Drafts().Save(e.ctx, fr, d.Token, post{Title: "un"}, &galley.SaveOptions{SourceVersion: 1})).Version, 1)
		Equal(Must(e.Drafts().Save(e.ctx, fr, d.Token, post{Title: "un"}, &galley.SaveOptions{SourceVersion: 2})).Version, 2)
		e = e.reopen(galley.Collection{Schema: 1})
		last := e.save(fr, "un")
		Equal(last.Version, 3)
		Equal(last.Token, d.Token)
		Equal(e.version(fr, 3).SourceChecksum, e.version(hello, 2).Checksum)
		Equal(e.count("SELECT count(*) FROM galley_blobs"), blobs)

		Is(Err(e.Drafts().Save(e.ctx, fr, d.Token, post{}, &galley.SaveOptions{SourceVersion: 9})), galley.ErrNotFound, "source version 9")
		Is(Err(e.Drafts().Save(e.ctx, hello, galley.Force, post{}, &galley.SaveOptions{SourceVersion: 1})), galley.ErrInvalid)

		// The bytes outlive the version that brought them.
		e = e.reopen(galley.Collection{Schema: 1, MaxVersions: 2})
		e.save(fr, "deux")
		Equal(e.numbers(fr), []int{4, 3})
		Equal(title(e.version(fr, 3).Content), "un")
	})
}

func TestAutosaveReplacesOnlyItsAuthorsOpenAutosave(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(hello, "explicit")
		first := e.autosave(hello, "a")
		second := e.autosave(hello, "ab")
		Equal([]int{first.Version, second.Version}, []int{2, 2})
		True(first.Token != second.Token)
		Equal(title(e.version(hello, 1).Content), "explicit")
		Equal(title(e.version(hello, 2).Content), "ab")

		for name, before := range map[string]func() env{
			"another author": func() env { return e.as("editor-2") },
			"a system actor": func() env { return e.by(galley.Actor{ID: "editor-1", System: true}) },
			"unknown actors": func() env { e.as("").autosave(hello, "anonymous"); return e.as("") },
			"published":      func() env { e.publish(hello); return e },
			"pinned":         func() env { OK(e.Versions().Pin(e.ctx, hello, e.draft(hello).Version)); return e },
			"saved":          func() env { e.save(hello, "saved"+"!"); return e },
		} {
			e.autosave(hello, "open before "+name)
			author := before()
			kept := e.draft(hello)
			Equal(author.autosave(hello, name).Version, kept.Version+1)
			Equal(e.version(hello, kept.Version).Content, kept.Content)
		}

		open := e.autosave(hello, "mine")
		Equal(Must(e.Drafts().Autosave(e.ctx, hello, galley.Force, post{Title: "forced"}, nil)).Version, open.Version+1)
	})
}

func TestSavingAnAutosaveMakesItNormal(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(hello, "one")
		auto := e.autosave(hello, "two")
		Equal(Must(e.Drafts().Save(e.ctx, hello, auto.Token, post{Title: "two"}, &galley.SaveOptions{Message: "done"})), auto)
		v := e.version(hello, 2)
		Equal(v.Kind, galley.VersionSave)
		Equal(v.Message, "done")
		Equal(e.autosave(hello, "three").Version, 3)
	})
}

func TestEveryWriteChecksItsBase(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		stale := e.create(hello, "one").Token
		e.publish(hello)
		e.clock.add(time.Minute)
		current := e.as("editor-2").save(hello, "two")
		for _, write := range []func(galley.Token) error{
			func(b galley.Token) error { return Err(e.Drafts().Save(e.ctx, hello, b, post{Title: "x"}, nil)) },
			func(b galley.Token) error { return Err(e.Drafts().Autosave(e.ctx, hello, b, post{Title: "x"}, nil)) },
			func(b galley.Token) error { return Err(e.Drafts().Restore(e.ctx, hello, b, 1, nil)) },
			func(b galley.Token) error { return Err(e.Drafts().Discard(e.ctx, hello, b, nil)) },
			func(b galley.Token) error { return Err(e.Snapshots().Publish(e.ctx, hello, b, nil)) },
		} {
			Is(write(stale), galley.ErrConflict, "posts/hello: title changed by editor-2 at 2030-01-02 10:01:00 UTC (version 2)")
			Equal(*As[*galley.ConflictError](write(stale)), galley.ConflictError{
				Ref: hello, Token: current.Token, Version: 2, By: "editor-2", At: e.clock.Now(), Fields: []string{"title"},
			})
			Is(write(""), galley.ErrInvalid, "empty")
			Is(write(`"1-a-b"`), galley.ErrInvalid, "quotes")
			for _, guess := range []galley.Token{"*", "force", "force ", "\x00", "99999999999999999-a-b", "-1-"} {
				Is(write(guess), galley.ErrConflict)
			}
		}
		Equal(e.draft(hello), current)

		Must(e.Drafts().Save(e.ctx, hello, galley.Force, post{Title: "mine"}, nil))
		Equal(title(e.version(hello, 2).Content), "two")
		events := Must(e.Events().List(e.ctx, nil)).Items
		True(events[0].Forced && !events[1].Forced, events)
	})
}

func TestTokenFollowsContentAndNeverRepeats(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		first := e.create(hello, "one").Token
		e.publish(hello)
		OK(e.Snapshots().Unpublish(e.ctx, hello, nil))
		Equal(e.draft(hello).Token, first)
		seen := map[galley.Token]bool{first: true}
		for _, d := range []galley.Draft{
			e.save(hello, "two"),
			Must(e.Drafts().Discard(e.ctx, hello, galley.Force, nil)),
			e.autosave(hello, "two"), e.autosave(hello, "one"), e.autosave(hello, "two"),
		} {
			True(!seen[d.Token] && !strings.ContainsAny(string(d.Token), "\" ,"), d.Token)
			seen[d.Token] = true
		}
	})
}

func TestConflictWindow(t *testing.T) {
	each(t, galley.Collection{ConflictWindow: 5 * time.Minute}, func(e env) {
		stale := e.create(hello, "one").Token
		e.autosave(hello, "two")
		e.clock.add(4 * time.Minute)
		Is(Err(e.Drafts().Save(e.ctx, hello, stale, post{Title: "late"}, nil)), galley.ErrConflict)
		e.clock.add(2 * time.Minute)
		Is(Err(e.Snapshots().Publish(e.ctx, hello, stale, nil)), galley.ErrConflict)
		Equal(Must(e.Drafts().Autosave(e.ctx, hello, stale, post{Title: "late"}, nil)).Version, 3)
		Equal(title(e.version(hello, 2).Content), "two")
	})
}

func TestDiscard(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		d := e.create(hello, "one")
		Is(Err(e.Drafts().Discard(e.ctx, hello, d.Token, nil)), galley.ErrInvalid, "never published")
		e.publish(hello)
		Equal(Must(e.Drafts().Discard(e.ctx, hello, d.Token, nil)).Token, d.Token)

		d = Must(e.Drafts().Discard(e.ctx, hello, e.autosave(hello, "two").Token, nil))
		Equal(title(d.Content), "one")
		Equal(d.State, galley.StatePublished)
		Equal(e.autosave(hello, "three").Version, 3)
		Equal(e.version(hello, 3).Parent, 1)
		Equal(title(e.version(hello, 2).Content), "two")
	})
}

func TestRestoreAppendsADraft(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(hello, "one")
		e.save(hello, "two")
		e.publish(hello)
		before := e.history(hello)
		d := Must(e.Drafts().Restore(e.ctx, hello, e.draft(hello).Token, 1, &galley.RestoreOptions{Message: "back"}))
		Equal(title(d.Content), "one")
		Equal(e.live(hello), "two")
		after := e.history(hello)
		Equal(after[1:], before)
		True(after[0].Kind == galley.VersionRestore && after[0].RestoredFrom == 1 && after[0].Message == "back", after[0])

		Equal(Must(e.Drafts().Restore(e.ctx, hello, d.Token, 1, nil)), d)
		for _, missing := range []int{-1, 0, 4, 1 << 40} {
			Is(Err(e.Drafts().Restore(e.ctx, hello, d.Token, missing, nil)), galley.ErrNotFound)
		}
	})
}
