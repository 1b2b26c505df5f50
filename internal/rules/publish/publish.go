// Package publish publishes and unpublishes one line, says what may go live by any route, and reads
// what is or was live.
//
// It opens and closes snapshots, and commits their line. It adds no version.
package publish

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/anchor"
	"github.com/galley/galley/internal/rules/assembly"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/internal/rules/notify"
	"github.com/galley/galley/internal/rules/review"
	"github.com/galley/galley/store"
)

// Item is a version that is to be published.
type Item struct {
	Ref     address.Ref
	Base    line.Base
	Version int // the default is the draft
	// Unpublish, in a release, takes the line from readers instead.
	Unpublish bool
}

// Options are those of publishing and unpublishing.
type Options struct {
	IfLive           *int // the snapshot that must be live, or 0 for none
	IgnoreReferences bool
}

// Publish makes an item live, unless it is already.
func Publish(ctx context.Context, t *line.Txn, item Item, o Options) (Snapshot, error) {
	l, v, err := Lock(ctx, t, item, o.IfLive)
	if err != nil {
		return Snapshot{}, err
	}
	if v.Number == l.Live {
		return SnapshotOf(ctx, t, l, l.LastSnapshot)
	}
	if err := review.CheckDirect(l.At); err != nil {
		return Snapshot{}, err
	}
	snapshot, err := Version(ctx, t, l, v)
	if err != nil {
		return Snapshot{}, err
	}
	if err := TellAuthor(ctx, t, l, v); err != nil {
		return Snapshot{}, err
	}
	if err := commit.Line(ctx, t, l); err != nil || o.IgnoreReferences {
		return snapshot, err
	}
	return snapshot, anchor.CheckTargets(ctx, t, l)
}

// Lock returns an item's line, and the version that the caller means to publish.
func Lock(ctx context.Context, t *line.Txn, item Item, ifLive *int) (l *line.Line, v store.Version, err error) {
	if item.Unpublish {
		if item.Version != 0 {
			return nil, v, fault.Errorf(fault.ErrInvalid, "an item that unpublishes has no Version")
		}
		l, err = t.Lock(ctx, item.Ref, line.ActionPublish, store.LockExclusive)
		return l, v, err
	}
	if l, err = t.LockAt(ctx, item.Ref, line.ActionPublish, item.Base); err != nil {
		return nil, v, err
	}
	if seen := l.Seen(ctx, item.Base); !seen.All() || (!seen.Older && item.Version != 0 && item.Version != l.Draft) {
		return nil, v, t.Conflict(ctx, l, item.Base)
	}
	if err := CheckLive(ctx, t, l, ifLive); err != nil {
		return nil, v, err
	}
	if item.Version == 0 {
		if err := assembly.CheckCurrent(l); err != nil {
			return nil, v, err
		}
	}
	v, err = t.Version(ctx, l, cmp.Or(item.Version, l.Draft))
	return l, v, err
}

// LockAll is Lock for the items of a release. It locks in an order that every release agrees on,
// and returns them in the order given.
func LockAll(ctx context.Context, t *line.Txn, items []Item) ([]*line.Line, []store.Version, error) {
	if len(items) == 0 {
		return nil, nil, fault.Errorf(fault.ErrInvalid, "the list is empty")
	}
	order := make([]int, len(items))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return strings.Compare(items[a].Ref.String(), items[b].Ref.String()) })
	lines, versions, seen := make([]*line.Line, len(items)), make([]store.Version, len(items)), map[int64]bool{}
	for _, i := range order {
		l, v, err := Lock(ctx, t, items[i], nil)
		if err != nil {
			return nil, nil, fault.About(items[i].Ref, err)
		}
		if seen[l.ID] {
			return nil, nil, fault.About(items[i].Ref, fault.Errorf(fault.ErrInvalid, "it is in the list twice"))
		}
		lines[i], versions[i], seen[l.ID] = l, v, true
		t.StampAnew(l.Line)
	}
	return lines, versions, nil
}

// Version checks a version of a locked line and makes it live. The caller commits the line.
func Version(ctx context.Context, t *line.Txn, l *line.Line, v store.Version) (Snapshot, error) {
	c, err := Check(ctx, t, l, v)
	if err != nil {
		return Snapshot{}, err
	}
	s, err := t.GoLive(ctx, l, v, "")
	if err != nil {
		return Snapshot{}, err
	}
	return Snapshot{liveOf(l, store.Publication{Snapshot: s, Body: v.Body, Details: v.Details}), t.History().HandOver(c)}, nil
}

// Check refuses a version that may not go live, whether by a publish, a release, a schedule or a
// rollback. It returns the version's content.
func Check(ctx context.Context, t *line.Txn, l *line.Line, v store.Version) (history.Content, error) {
	c, err := t.Content(ctx, v)
	if err != nil {
		return c, err
	}
	if err := l.At.CheckEnabled(); err != nil {
		return c, err
	}
	if err := assembly.CheckPublishable(ctx, t, l, v); err != nil {
		return c, err
	}
	p := l.At.Policy
	if p.RequireMessage && v.Kind == line.KindAutosave {
		if d, err := line.DetailsOf(v); err != nil {
			return c, err
		} else if d.Message == "" {
			return c, fault.Errorf(fault.ErrInvalid, "version %d is an autosave, and the collection requires a message; save it with one first", v.Number)
		}
	}
	if p.Validate == nil && p.ValidatePublish == nil {
		return c, nil
	}
	// The hooks know only the present schema.
	upgraded, _, err := t.Upgrade(ctx, l.At, c, v.Schema)
	if err != nil {
		return c, err
	}
	return c, t.Validate(ctx, l.At, upgraded, false, p.Validate, p.ValidatePublish)
}

// CheckLive refuses to go on if another snapshot is live than the caller expects.
func CheckLive(ctx context.Context, t *line.Txn, l *line.Line, expected *int) error {
	switch {
	case expected == nil || *expected == line.StatusOf(l.Line).Snapshot:
		return nil
	case l.Live == 0:
		return fault.Errorf(fault.ErrConflict, "nothing is live, where snapshot %d was expected; reload it", *expected)
	}
	live, err := t.Publication(ctx, l, l.LastSnapshot)
	if err != nil {
		return err
	}
	return fault.Errorf(fault.ErrConflict, "snapshot %d (version %d) was published by %s at %s, where snapshot %d was expected; reload it",
		live.Number, live.Version, fault.Who(live.By), fault.When(live.From), *expected)
}

// TellAuthor tells the person who wrote a version that it has been published.
func TellAuthor(ctx context.Context, t *line.Txn, l *line.Line, v store.Version) error {
	if v.System {
		return nil
	}
	return notify.OfLine(ctx, t, l, notify.Published, v.Author)
}

// Unpublish takes a line from readers, if its referrers allow, and returns the references that
// were ignored.
func Unpublish(ctx context.Context, t *line.Txn, ref address.Ref, o Options) ([]anchor.Link, error) {
	l, err := t.Lock(ctx, ref, line.ActionPublish, store.LockExclusive)
	if err != nil {
		return nil, err
	}
	if err := CheckLive(ctx, t, l, o.IfLive); err != nil || (l.Live == 0 && !l.Shelved) {
		return nil, err
	}
	if err := review.CheckDirect(l.At); err != nil {
		return nil, err
	}
	if l.Shelved { // a translation that would come back with its source
		l.Shelved = false
		return nil, commit.Logged(ctx, t, l, store.Event{Kind: event.Unpublished, Version: l.Published})
	}
	blocking := anchor.Referrers{}
	if err := blocking.AddWithdrawn(ctx, t, l, l.Live, nil); err != nil {
		return nil, err
	}
	dangling, err := blocking.Verdict(ctx, t, o.IgnoreReferences)
	if err != nil {
		return nil, err
	}
	if err := t.TakeDown(ctx, l); err != nil {
		return nil, err
	}
	return dangling, commit.Line(ctx, t, l)
}
