package galley

import (
	"context"
	"time"

	"github.com/galley/galley/store"
)

// This file lists, moves and cancels schedules.

// ScheduleListOptions are the options of [ScheduleRepo.List].
type ScheduleListOptions struct {
	Limit  int    // as in [PageOptions]
	Cursor string // as in [PageOptions]
	// Ref, if set, gives only the schedules of a document in one locale, or, with only a
	// Branch, of that branch.
	Ref    Ref
	Failed bool // only those that have failed
}

type scheduleKey struct {
	Due time.Time
	Seq int64
}

// List returns the schedules that are pending or have failed, the earliest first, leaving
// out those that concern anything whose drafts the actor may not read.
func (r ScheduleRepo) List(ctx context.Context, opts *ScheduleListOptions) (Page[Schedule], error) {
	o := orZero(opts)
	return view(ctx, r.s, "list schedules", o.Ref, func(t *txn) (Page[Schedule], error) {
		filter := store.ScheduleFilter{Failed: o.Failed, Branch: o.Ref.Branch}
		err := checkText("the branch's name", filter.Branch, maxNameBytes)
		if err == nil && o.Ref != (Ref{Branch: o.Ref.Branch}) {
			var l *line
			if l, err = t.find(ctx, o.Ref, ActionReadDraft); err == nil && l.Branch == "" {
				filter.Scope, filter.Branch = l.scope(), ""
			}
		}
		if err != nil {
			return Page[Schedule]{}, err
		}
		return pager[scheduleKey, store.Schedule, Schedule]{
			fetch: func(last scheduleKey, n int) ([]store.Schedule, error) {
				filter.After, filter.Limit = store.Schedule{Due: last.Due, Seq: last.Seq}, n
				return t.Schedules().List(ctx, filter, store.LockNone)
			},
			key:  func(s store.Schedule) scheduleKey { return scheduleKey{s.Due, s.Seq} },
			item: func(s store.Schedule) (Schedule, bool, error) { return t.scheduleFor(ctx, s, ActionReadDraft) },
		}.page(PageOptions{o.Limit, o.Cursor})
	})
}

// lockSchedule returns a schedule for the actor to change.
func (t *txn) lockSchedule(ctx context.Context, id string) (store.Schedule, error) {
	err := checkName("the schedule's ID", id, maxNameBytes)
	found := unlessFailed(&err, func() ([]store.Schedule, error) {
		return t.Schedules().List(ctx, store.ScheduleFilter{ID: id}, store.LockExclusive)
	})
	s, visible, allowed := lastOf(found), false, false
	if len(found) > 0 {
		if _, visible, err = t.scheduleFor(ctx, s, ActionReadDraft); visible {
			_, allowed, err = t.scheduleFor(ctx, s, ActionPublish)
		}
	}
	switch {
	case err != nil || allowed:
		return s, err
	case visible:
		return s, failf(ErrForbidden, "%s may not publish what it concerns", who(ActorFrom(ctx).ID))
	}
	return s, failf(ErrNotFound, "there is no schedule %q; it may have run or been cancelled", id)
}

// Move gives a schedule another time. One that had failed is tried again then.
func (r ScheduleRepo) Move(ctx context.Context, id string, at time.Time) error {
	return change(ctx, r.s, "move a schedule", Ref{}, func(t *txn) error {
		s, err := t.lockSchedule(ctx, id)
		if s.Due, s.Failure = instant(at), ""; err != nil {
			return err
		}
		return inTurn(
			func() error { return checkDue(s.Due) },
			func() error { return t.Schedules().Update(ctx, s) },
			func() error { return t.logSchedule(ctx, s, EventScheduleMoved) },
		)
	})
}

// Cancel removes a schedule. It gives [ErrNotFound] if that has run already.
func (r ScheduleRepo) Cancel(ctx context.Context, id string) error {
	return change(ctx, r.s, "cancel a schedule", Ref{}, func(t *txn) error {
		s, err := t.lockSchedule(ctx, id)
		if err != nil {
			return err
		}
		return t.cancel(ctx, s)
	})
}

func (t *txn) cancel(ctx context.Context, s store.Schedule) error {
	if err := t.logSchedule(ctx, s, EventScheduleCancelled); err != nil {
		return err
	}
	return t.Schedules().Delete(ctx, s.ID)
}

// cancelAll cancels the schedules of a branch, or of some lines or versions, and counts them.
func (t *txn) cancelAll(ctx context.Context, f store.ScheduleFilter) (int, error) {
	if f.Branch == "" && len(f.Lines) == 0 {
		return 0, nil
	}
	found, err := t.Schedules().List(ctx, f, store.LockExclusive)
	if err != nil {
		return 0, err
	}
	return len(found), each(ctx, found, t.cancel)
}
