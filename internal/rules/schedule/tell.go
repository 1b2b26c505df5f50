package schedule

import (
	"context"
	"slices"

	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/notify"
	"github.com/galley/galley/store"
)

// This file is what becomes of a line's schedules when something else is done to it.

// onLine returns the pending schedules of a line on main, each with its item for that.
func onLine(ctx context.Context, t *line.Txn, l *line.Line, lock store.Lock, visit func(s store.Schedule, d Details, item int) error) error {
	found, err := t.Schedules().List(ctx, store.ScheduleFilter{Scope: store.Scope{Lines: []int64{l.ID}}}, lock)
	if err != nil {
		return err
	}
	for _, s := range found {
		d, _ := DetailsOf(s) // a damaged one has no maker to tell
		if err := visit(s, d, slices.IndexFunc(s.Items, func(item store.ScheduleItem) bool { return item.Line == l.ID })); err != nil {
			return err
		}
	}
	return nil
}

// DropPending cancels the schedules that would publish a line's unpublished versions, which are
// being discarded, and tells their makers.
func DropPending(ctx context.Context, t *line.Txn, l *line.Line, pending func(version int) (bool, error)) error {
	return onLine(ctx, t, l, store.LockExclusive, func(s store.Schedule, d Details, item int) error {
		if dropped, err := pending(s.Items[item].Version); err != nil || !dropped {
			return err
		}
		if err := Drop(ctx, t, s); err != nil {
			return err
		}
		return notify.Warn(ctx, t, l, notify.ScheduleCancelled, d.Actor)
	})
}

// WarnOfRelease tells the maker of each schedule that would undo what a release has done to a line.
// diverged says that the line's draft lacks that.
func WarnOfRelease(ctx context.Context, t *line.Txn, l *line.Line, diverged bool) error {
	return onLine(ctx, t, l, store.LockNone, func(s store.Schedule, d Details, item int) error {
		var undoes bool
		switch version := s.Items[item].Version; {
		case d.Action == Unpublish || slices.Contains(d.Unpublish, item):
			undoes = l.Live != 0
		case version == 0:
			undoes = l.Live == 0 || diverged
		default:
			undoes = version != l.Live
		}
		if !undoes {
			return nil
		}
		return notify.Warn(ctx, t, l, notify.ScheduleOutdated, d.Actor)
	})
}
