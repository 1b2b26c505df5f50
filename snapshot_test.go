package galley_test

import (
	"crypto/sha256"
	"fmt"
	"strconv"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func TestPublishAndRollBack(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(hello, "one")
		first := e.publish(hello)
		Equal(e.as("editor-2").publish(hello), first)
		token := e.save(hello, "two").Token
		second := e.publish(hello)

		back := e.as("editor-2").rollback(hello, 1)
		True(back.Number == 3 && back.Version == 1 && back.PublishedBy == "editor-2", back)
		Equal(e.live(hello), "one")
		d := e.draft(hello)
		True(d.Token == token && d.Version == 2 && d.State == galley.StateChanged && d.Snapshot == 3, d)
		Equal(e.numbers(hello), []int{2, 1})

		// A tab that still shows snapshot 2 has a good token, but cannot undo the rollback.
		Is(Err(e.Snapshots().Publish(e.ctx, hello, token, &galley.PublishOptions{IfLive: &second.Number})), galley.ErrConflict, "editor-2")
		Is(Err(e.Snapshots().Publish(e.ctx, hello, token, &galley.PublishOptions{IfLive: new(0)})), galley.ErrConflict)
		Is(e.Snapshots().Unpublish(e.ctx, hello, &galley.UnpublishOptions{IfLive: &second.Number}), galley.ErrConflict)
		Is(Err(e.Snapshots().Publish(e.ctx, hello, token, &galley.PublishOptions{Version: 7})), galley.ErrNotFound)
		Equal(e.live(hello), "one")

		OK(e.Snapshots().Unpublish(e.ctx, hello, &galley.UnpublishOptions{IfLive: &back.Number}))
		Is(Err(e.Snapshots().Publish(e.ctx, hello, token, &galley.PublishOptions{IfLive: &back.Number})), galley.ErrConflict, "nothing is live")
		Equal(Must(e.Snapshots().Publish(e.ctx, hello, token, &galley.PublishOptions{IfLive: new(0)})).Number, 4)
	})
}

func TestUnpublishKeepsDraftAndHistory(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(hello, "one")
		e.publish(hello)
		e.save(hello, "two")
		for range 2 {
			OK(e.Snapshots().Unpublish(e.ctx, hello, nil))
		}
		Is(Err(e.Snapshots().Live(e.ctx, hello)), galley.ErrNotFound)
		Equal(title(e.draft(hello).Content), "two")
		Equal(title(Must(e.Snapshots().Get(e.ctx, hello, 1)).Content), "one")
		Equal(title(Must(e.Drafts().Discard(e.ctx, hello, galley.Force, nil)).Content), "one")
		Equal(e.events()[1:3], []galley.EventKind{galley.EventUnpublished, galley.EventSaved})
	})
}

func TestAsOfFindsEachCommitWhateverTheClockDoes(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(hello, "0")
		var all []galley.Snapshot
		for i, step := range []time.Duration{time.Hour + 789, 0, -time.Minute, time.Hour} {
			e.clock.add(step)
			e.save(hello, strconv.Itoa(i))
			all = append(all, e.publish(hello))
			Equal(Must(e.Events().List(e.ctx, nil)).Items[0].At, all[i].PublishedAt)
		}
		e.clock.add(time.Hour)
		OK(e.Snapshots().Unpublish(e.ctx, hello, nil))
		offline := e.clock.Now()
		e.clock.add(time.Hour)
		e.publish(hello)

		tokyo := time.FixedZone("JST", 9*3600)
		for i, s := range all {
			Equal(Must(e.Snapshots().AsOf(e.ctx, hello, s.PublishedAt.In(tokyo))).Content, s.Content)
			if i > 0 {
				Equal(Must(e.Snapshots().AsOf(e.ctx, hello, s.PublishedAt.Add(-1))).Until, s.PublishedAt)
			}
		}
		for _, at := range []time.Time{{}, all[0].PublishedAt.Add(-1), offline} {
			Is(Err(e.Snapshots().AsOf(e.ctx, hello, at)), galley.ErrNotFound, "nothing was live")
		}
		Equal(Must(e.Snapshots().AsOf(e.ctx, hello, time.Date(999999, 1, 1, 0, 0, 0, 0, time.UTC))).Number, 5)
	})
}

func TestListSnapshots(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(hello, "")
		for i := range 4 {
			e.save(hello, strconv.Itoa(i))
			e.publish(hello)
		}
		first := Must(e.Snapshots().List(e.ctx, hello, &galley.PageOptions{Limit: 2}))
		rest := Must(e.Snapshots().List(e.ctx, hello, &galley.PageOptions{Limit: 2, Cursor: first.Next}))
		Equal(Map(append(first.Items, rest.Items...), func(s galley.SnapshotInfo) int { return s.Number }), []int{4, 3, 2, 1})
		Equal(rest.Next, "")
		for _, missing := range []int{-1, 0, 5} {
			Is(Err(e.Snapshots().Get(e.ctx, hello, missing)), galley.ErrNotFound)
		}
	})
}

func TestLiveManyAndInfo(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		for _, ref := range []galley.Ref{key("a"), key("b"), in("fr", key("a"))} {
			e.create(ref, ref.String())
			e.publish(ref)
			e.save(ref, "secret")
		}
		e.create(key("draft"), "secret")
		refs := []galley.Ref{key("b"), key("draft"), in("FR", key("a")), key("none"), key("a"), key("b")}
		got := Must(e.Snapshots().LiveMany(e.ctx, refs))
		Equal(Map(got, func(s galley.Snapshot) string { return title(s.Content) }), []string{"posts/b", "posts/a[fr]", "posts/a", "posts/b"})
		Equal(len(Must(e.Snapshots().LiveMany(e.ctx, nil))), 0)
		for i := range 1000 - len(refs) {
			refs = append(refs, key(strconv.Itoa(i)))
		}
		Equal(Must(e.Snapshots().LiveMany(e.ctx, refs)), got)
		Is(Err(e.Snapshots().LiveMany(e.ctx, append(refs, hello))), galley.ErrTooLarge)

		info := Must(e.Snapshots().LiveInfo(e.ctx, key("b")))
		Equal(info, got[0].SnapshotInfo)
		Equal(info.Checksum, fmt.Sprintf("%x", sha256.Sum256(got[0].Content)))
	})
}

func TestSnapshotsDoNotTellAReaderOfADraft(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(hello, "x")
		reader := e.refusingTo(galley.ActionReadDraft, "hello")
		Is(Err(reader.Snapshots().List(e.ctx, key("none"), nil)), galley.ErrNotFound)
		Is(Err(reader.Snapshots().List(e.ctx, hello, nil)), galley.ErrNotFound)
		Equal(len(Must(e.Snapshots().List(e.ctx, hello, nil)).Items), 0)
	})
}

func TestSnapshotsDoNotTellOfARecreatedDraft(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		fr := in("fr", hello)
		e.create(fr, "un")
		e.publish(fr)
		Must(e.DeleteLocale(e.ctx, fr, nil))
		reader := e.refusingTo(galley.ActionReadDraft, "hello")
		Is(Err(reader.Snapshots().List(e.ctx, fr, nil)), galley.ErrNotFound)
		e.create(fr, "secret")
		Is(Err(reader.Snapshots().List(e.ctx, fr, nil)), galley.ErrNotFound)
	})
}
