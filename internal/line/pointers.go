package line

import (
	"context"

	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/store"
)

// This file moves a line's pointers. It judges nothing: the rule that calls it has done so, and
// commits the line afterwards.

// Insert gives a line its record, unless it has one.
func (t *Txn) Insert(ctx context.Context, l *Line) (err error) {
	if l.ID == 0 {
		l.ID, err = t.Lines().Insert(ctx, l.Line)
	}
	return err
}

// SealStored is [Line.Seal] for a line that is not going to be committed.
func (t *Txn) SealStored(ctx context.Context, l *Line, number int) error {
	if number == 0 || l.Autosave != number {
		return nil
	}
	l.Seal(number)
	return t.Lines().Update(ctx, l.Line)
}

// SetDraft makes v what editors see, with a new token unless the content is the
// same. v's blob must be hot already.
func (t *Txn) SetDraft(ctx context.Context, l *Line, v store.Version) {
	if v.Checksum != l.DraftVersion.Checksum {
		l.Token, l.EditedAt, l.EditedBy = NewToken(l.Line, v), t.Stamp(l.Line), ActorFrom(ctx).ID
	}
	l.Draft, l.DraftVersion, l.Autosave = v.Number, v, 0
}

// MoveDraft is SetDraft for a version that is stored already.
func (t *Txn) MoveDraft(ctx context.Context, l *Line, v store.Version) error {
	if err := t.Packer(l).MoveDraft(ctx, v.Body); err != nil {
		return err
	}
	had, err := t.CarriedBy(ctx, l, l.DraftVersion)
	if err != nil {
		return err
	}
	has, err := t.CarriedBy(ctx, l, v)
	if err != nil {
		return err
	}
	// Of a draft that has been deleted, nothing is known.
	unknown := l.Draft == 0 && l.Anchored
	files := !Carried{Attachments: has.Attachments}.Same(Carried{Attachments: had.Attachments})
	references := !Carried{References: has.References}.Same(Carried{References: had.References})
	t.SetDraft(ctx, l, v)
	t.Reanchor(ctx, l, v.Number, files || unknown, references || unknown)
	return nil
}

// GoLive opens a snapshot of v in place of the live one, and logs that. release is the ID that
// it shares with others, if any.
func (t *Txn) GoLive(ctx context.Context, l *Line, v store.Version, release string) (store.Snapshot, error) {
	now := t.Stamp(l.Line)
	s := store.Snapshot{Line: l.ID, Number: l.LastSnapshot + 1, Version: v.Number, By: ActorFrom(ctx).ID, Release: release, From: now}
	if err := t.closeSnapshot(ctx, l); err != nil {
		return s, err
	}
	if err := t.Packer(l).MovePublished(ctx, v.Body); err != nil {
		return s, err
	}
	if err := t.Snapshots().Insert(ctx, s); err != nil {
		return s, err
	}
	if l.LiveToken = l.Token; v.Checksum != l.DraftVersion.Checksum {
		l.LiveToken = NewToken(l.Line, v)
	}
	l.Seal(v.Number)
	l.Shelved = false
	l.Live, l.Published, l.LastSnapshot, l.PublishedAt = v.Number, v.Number, s.Number, now
	if l.FirstPublishedAt.IsZero() {
		l.FirstPublishedAt = now
	}
	return s, t.Log(ctx, l, store.Event{Kind: event.Published, Version: v.Number, Snapshot: s.Number})
}

// TakeDown closes the live snapshot, and logs that.
func (t *Txn) TakeDown(ctx context.Context, l *Line) error {
	e := store.Event{Kind: event.Unpublished, Version: l.Live, Snapshot: l.LastSnapshot}
	if err := t.closeSnapshot(ctx, l); err != nil {
		return err
	}
	return t.Log(ctx, l, e)
}

// TakeDownIn is TakeDown as part of a release. A release is known by its snapshots, so this leaves
// one that ends as it starts.
func (t *Txn) TakeDownIn(ctx context.Context, l *Line, release string) error {
	if err := t.TakeDown(ctx, l); err != nil {
		return err
	}
	l.LastSnapshot++
	now := t.Stamp(l.Line)
	return t.Snapshots().Insert(ctx, store.Snapshot{
		Line: l.ID, Number: l.LastSnapshot, Version: l.Published, By: ActorFrom(ctx).ID, Release: release, From: now, Until: now,
	})
}

// EditedWhileDown reports whether a line on main has been changed since it was taken from readers.
// While it is down, that is the only way to correct it.
func (t *Txn) EditedWhileDown(ctx context.Context, l *Line) (bool, error) {
	if l.Live != 0 || l.Published == 0 {
		return false, nil
	}
	last, err := t.Snapshots().List(ctx, store.SnapshotFilter{Lines: []int64{l.ID}, Limit: 1})
	return err == nil && (len(last) == 0 || l.EditedAt.After(last[0].Until)), err
}

func (t *Txn) closeSnapshot(ctx context.Context, l *Line) error {
	if l.Live == 0 {
		return nil
	}
	l.Live = 0
	return t.Snapshots().Close(ctx, l.ID, l.LastSnapshot, t.Stamp(l.Line))
}

// Shelve locks a line and takes it from readers for a while, or gives it back. It does so as
// unpublishing and publishing do, so that the snapshots know of the gap.
func (t *Txn) Shelve(ctx context.Context, at store.Address, away bool) (*Line, error) {
	h, err := t.Lines().Lock(ctx, at, store.LockExclusive)
	if err != nil {
		return nil, err
	}
	l := New(t.PlaceOf(at), h)
	if l.Shelved = away; away {
		return l, t.TakeDown(ctx, l)
	}
	v, err := t.Version(ctx, l, l.Published)
	if err != nil {
		return nil, err
	}
	_, err = t.GoLive(ctx, l, v, "")
	return l, err
}
