package publish

import (
	"crypto/sha256"
	"fmt"
	"strconv"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestPublishAndRollBack(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "one")
		first := e.Publish(Hello)
		Equal(e.As("editor-2").Publish(Hello), first)
		token := e.Save(Hello, "two").Token
		second := e.Publish(Hello)

		back := e.As("editor-2").Rollback(Hello, 1)
		True(back.Number == 3 && back.Version == 1 && back.PublishedBy == "editor-2", back)
		Equal(e.Live(Hello), "one")
		d := e.Draft(Hello)
		True(d.Token == token && d.Version == 2 && d.State == galley.StateChanged && d.Snapshot == 3, d)
		Equal(e.Numbers(Hello), []int{2, 1})

		// A tab that still shows snapshot 2 has a good token, but cannot undo the rollback.
		Is(Err(e.Snapshots().Publish(e.Ctx, Hello, token, &galley.PublishOptions{IfLive: &second.Number})), galley.ErrConflict, "editor-2")
		Is(Err(e.Snapshots().Publish(e.Ctx, Hello, token, &galley.PublishOptions{IfLive: new(0)})), galley.ErrConflict)
		Is(e.Snapshots().Unpublish(e.Ctx, Hello, &galley.UnpublishOptions{IfLive: &second.Number}), galley.ErrConflict)
		Is(Err(e.Snapshots().Publish(e.Ctx, Hello, token, &galley.PublishOptions{Version: 7})), galley.ErrNotFound)
		Equal(e.Live(Hello), "one")

		OK(e.Snapshots().Unpublish(e.Ctx, Hello, &galley.UnpublishOptions{IfLive: &back.Number}))
		Is(Err(e.Snapshots().Publish(e.Ctx, Hello, token, &galley.PublishOptions{IfLive: &back.Number})), galley.ErrConflict, "nothing is live")
		Equal(Must(e.Snapshots().Publish(e.Ctx, Hello, token, &galley.PublishOptions{IfLive: new(0)})).Number, 4)
	})
}

func TestUnpublishKeepsDraftAndHistory(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "one")
		e.Publish(Hello)
		e.Save(Hello, "two")
		for range 2 {
			OK(e.Snapshots().Unpublish(e.Ctx, Hello, nil))
		}
		Is(Err(e.Snapshots().Live(e.Ctx, Hello)), galley.ErrNotFound)
		Equal(Title(e.Draft(Hello).Content), "two")
		Equal(Title(Must(e.Snapshots().Get(e.Ctx, Hello, 1)).Content), "one")
		Equal(Title(Must(e.Drafts().Discard(e.Ctx, Hello, galley.Force, nil)).Content), "one")
		Equal(e.EventKinds()[1:3], []galley.EventKind{galley.EventUnpublished, galley.EventSaved})
	})
}

func TestAsOfFindsEachCommitWhateverTheClockDoes(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "0")
		var all []galley.Snapshot
		for i, step := range []time.Duration{time.Hour + 789, 0, -time.Minute, time.Hour} {
			e.Clock.Add(step)
			e.Save(Hello, strconv.Itoa(i))
			all = append(all, e.Publish(Hello))
			Equal(Must(e.Events().List(e.Ctx, nil)).Items[0].At, all[i].PublishedAt)
		}
		e.Clock.Add(time.Hour)
		OK(e.Snapshots().Unpublish(e.Ctx, Hello, nil))
		offline := e.Clock.Now()
		e.Clock.Add(time.Hour)
		e.Publish(Hello)

		tokyo := time.FixedZone("JST", 9*3600)
		for i, s := range all {
			Equal(Must(e.Snapshots().AsOf(e.Ctx, Hello, s.PublishedAt.In(tokyo))).Content, s.Content)
			if i > 0 {
				Equal(Must(e.Snapshots().AsOf(e.Ctx, Hello, s.PublishedAt.Add(-1))).Until, s.PublishedAt)
			}
		}
		for _, at := range []time.Time{{}, all[0].PublishedAt.Add(-1), offline} {
			Is(Err(e.Snapshots().AsOf(e.Ctx, Hello, at)), galley.ErrNotFound, "nothing was live")
		}
		Equal(Must(e.Snapshots().AsOf(e.Ctx, Hello, time.Date(999999, 1, 1, 0, 0, 0, 0, time.UTC))).Number, 5)
	})
}

func TestListSnapshots(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "")
		for i := range 4 {
			e.Save(Hello, strconv.Itoa(i))
			e.Publish(Hello)
		}
		first := Must(e.Snapshots().List(e.Ctx, Hello, &galley.PageOptions{Limit: 2}))
		rest := Must(e.Snapshots().List(e.Ctx, Hello, &galley.PageOptions{Limit: 2, Cursor: first.Next}))
		Equal(Map(append(first.Items, rest.Items...), func(s galley.SnapshotInfo) int { return s.Number }), []int{4, 3, 2, 1})
		Equal(rest.Next, "")
		for _, missing := range []int{-1, 0, 5} {
			Is(Err(e.Snapshots().Get(e.Ctx, Hello, missing)), galley.ErrNotFound)
		}
	})
}

func TestLiveManyAndInfo(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		for _, ref := range []galley.Ref{Key("a"), Key("b"), In("fr", Key("a"))} {
			e.Create(ref, ref.String())
			e.Publish(ref)
			e.Save(ref, "secret")
		}
		e.Create(Key("draft"), "secret")
		refs := []galley.Ref{Key("b"), Key("draft"), In("FR", Key("a")), Key("none"), Key("a"), Key("b")}
		got := Must(e.Snapshots().LiveMany(e.Ctx, refs))
		Equal(Map(got, func(s galley.Snapshot) string { return Title(s.Content) }), []string{"posts/b", "posts/a[fr]", "posts/a", "posts/b"})
		Equal(len(Must(e.Snapshots().LiveMany(e.Ctx, nil))), 0)
		for i := range 1000 - len(refs) {
			refs = append(refs, Key(strconv.Itoa(i)))
		}
		Equal(Must(e.Snapshots().LiveMany(e.Ctx, refs)), got)
		Is(Err(e.Snapshots().LiveMany(e.Ctx, append(refs, Hello))), galley.ErrTooLarge)

		info := Must(e.Snapshots().LiveInfo(e.Ctx, Key("b")))
		Equal(info, got[0].SnapshotInfo)
		Equal(info.Checksum, fmt.Sprintf("%x", sha256.Sum256(got[0].Content)))
	})
}

func TestSnapshotsDoNotTellAReaderOfADraft(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "x")
		reader := e.RefusingTo(galley.ActionReadDraft, "hello")
		Is(Err(reader.Snapshots().List(e.Ctx, Key("none"), nil)), galley.ErrNotFound)
		Is(Err(reader.Snapshots().List(e.Ctx, Hello, nil)), galley.ErrNotFound)
		Equal(len(Must(e.Snapshots().List(e.Ctx, Hello, nil)).Items), 0)
	})
}

func TestSnapshotsDoNotTellOfARecreatedDraft(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		fr := In("fr", Hello)
		e.Create(fr, "un")
		e.Publish(fr)
		Must(e.DeleteLocale(e.Ctx, fr, nil))
		reader := e.RefusingTo(galley.ActionReadDraft, "hello")
		Is(Err(reader.Snapshots().List(e.Ctx, fr, nil)), galley.ErrNotFound)
		e.Create(fr, "secret")
		Is(Err(reader.Snapshots().List(e.Ctx, fr, nil)), galley.ErrNotFound)
	})
}
