package schedule

import (
	"context"
	"time"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// This file lists, moves and cancels schedules.

type key struct {
	Due time.Time
	Seq int64
}

// List returns schedules, the earliest first: all, or those of a line, or, if ref has only that,
// of a branch. It leaves out those that concern anything whose drafts the actor may not read.
func List(ctx context.Context, t *line.Txn, ref address.Ref, onlyFailed bool, o page.Options) (page.Page[Schedule], error) {
	filter := store.ScheduleFilter{Failed: onlyFailed, Branch: ref.Branch}
	if err := check.Text("the branch's name", ref.Branch, check.MaxName); err != nil {
		return page.Page[Schedule]{}, err
	}
	if ref != (address.Ref{Branch: ref.Branch}) {
		l, err := t.Find(ctx, ref, line.ActionReadDraft)
		if err != nil {
			return page.Page[Schedule]{}, err
		}
		if l.Branch == "" {
			filter.Lines, filter.Branch = []int64{l.ID}, ""
		}
	}
	return page.List[key, store.Schedule, Schedule]{
		Fetch: func(last key, n int) ([]store.Schedule, error) {
			filter.After, filter.Limit = store.Schedule{Due: last.Due, Seq: last.Seq}, n
			return t.Schedules().List(ctx, filter, store.LockNone)
		},
		Key: func(s store.Schedule) key { return key{s.Due, s.Seq} },
		Item: func(record store.Schedule) (Schedule, bool, error) {
			s, err := Read(ctx, t, record)
			if err != nil {
				return s, false, err
			}
			if actor := line.ActorFrom(ctx); record.Failure != "" && !actor.System && actor.ID != s.Details.Actor {
				s.Record.Failure = "it was refused; only the actor who made it and system actors are told why"
			}
			ok, err := s.permits(ctx, t, line.ActionReadDraft)
			return s, ok, err
		},
	}.Page(o)
}

// permits reports whether the actor is entitled to an action on all that a schedule concerns.
func (s Schedule) permits(ctx context.Context, t *line.Txn, action line.Action) (bool, error) {
	for _, h := range s.Subjects {
		if ok, err := t.May(ctx, action, address.OfLine(h.Document, h.Line), h.Document); err != nil || !ok {
			return false, err
		}
	}
	return true, nil
}

// lock returns a schedule for the actor to change.
func lock(ctx context.Context, t *line.Txn, id string) (none store.Schedule, err error) {
	if err := check.Name("the schedule's ID", id, check.MaxName); err != nil {
		return none, err
	}
	unknown := fault.Errorf(fault.ErrNotFound, "there is no schedule %q; it may have run or been cancelled", id)
	found, err := t.Schedules().List(ctx, store.ScheduleFilter{ID: id}, store.LockExclusive)
	if err != nil {
		return none, err
	}
	if len(found) == 0 {
		return none, unknown
	}
	s, err := Read(ctx, t, found[0])
	if err != nil {
		return none, err
	}
	if ok, err := s.permits(ctx, t, line.ActionReadDraft); err != nil {
		return none, err
	} else if !ok {
		return none, unknown
	}
	if ok, err := s.permits(ctx, t, line.ActionPublish); err != nil || ok {
		return s.Record, err
	}
	return none, fault.Errorf(fault.ErrForbidden, "%s may not publish what it concerns", fault.Who(line.ActorFrom(ctx).ID))
}

// Move gives a schedule another time, and another try if it had failed.
func Move(ctx context.Context, t *line.Txn, id string, at time.Time) error {
	s, err := lock(ctx, t, id)
	if err != nil {
		return err
	}
	s.Due, s.Failure = line.Instant(at), ""
	if err := CheckDue(s.Due); err != nil {
		return err
	}
	if err := t.Schedules().Update(ctx, s); err != nil {
		return err
	}
	return Log(ctx, t, s, event.ScheduleMoved)
}

// Cancel removes a schedule that the actor names.
func Cancel(ctx context.Context, t *line.Txn, id string) error {
	s, err := lock(ctx, t, id)
	if err != nil {
		return err
	}
	return Drop(ctx, t, s)
}

// Drop cancels a schedule, and asks for no right.
func Drop(ctx context.Context, t *line.Txn, s store.Schedule) error {
	if err := Log(ctx, t, s, event.ScheduleCancelled); err != nil {
		return err
	}
	return t.Schedules().Delete(ctx, s.ID)
}

// DropAll cancels the schedules of a branch, or of some lines or versions, and counts them.
func DropAll(ctx context.Context, t *line.Txn, f store.ScheduleFilter) (int, error) {
	if f.Branch == "" && len(f.Lines) == 0 {
		return 0, nil
	}
	found, err := t.Schedules().List(ctx, f, store.LockExclusive)
	if err != nil {
		return 0, err
	}
	for _, s := range found {
		if err := Drop(ctx, t, s); err != nil {
			return 0, err
		}
	}
	return len(found), nil
}
