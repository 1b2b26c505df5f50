// Package runner makes the schedules that are due take effect, each as the actor who made it.
//
// It deletes a schedule that has run, and records why one has not. All else it leaves to packages
// publish and release.
package runner

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/publish"
	"github.com/galley/galley/internal/rules/release"
	"github.com/galley/galley/internal/rules/review"
	"github.com/galley/galley/internal/rules/schedule"
	"github.com/galley/galley/store"
)

// Report says what one pass did.
type Report struct {
	Done   int
	Failed []schedule.Schedule
}

// RunDue runs every schedule whose time has come, the earliest first, each in its own transaction.
// The report covers what was done before an error too.
func RunDue(ctx context.Context, db line.DB) (report Report, err error) {
	var more bool
	err = db.Run(ctx, store.ModeRead, func(t *line.Txn) error {
		if err := t.Maintain(ctx); err != nil {
			return err
		}
		due, err := t.Schedules().List(ctx, store.ScheduleFilter{DueBy: t.Now(), Limit: 1}, store.LockNone)
		more = len(due) > 0
		return err
	})
	if err != nil || !more {
		return report, err
	}
	for {
		var s *schedule.Schedule
		err := db.Run(ctx, store.ModeWrite, func(t *line.Txn) (err error) {
			s, err = runNext(ctx, t)
			return err
		})
		switch {
		case err != nil || s == nil:
			return report, err
		case s.Record.Failure != "":
			report.Failed = append(report.Failed, *s)
		default:
			report.Done++
		}
	}
}

// runNext runs the earliest schedule that is due, if there is one. Other runners wait for
// its lock, which keeps the order.
func runNext(ctx context.Context, t *line.Txn) (*schedule.Schedule, error) {
	due, err := t.Schedules().List(ctx, store.ScheduleFilter{DueBy: t.Now(), Limit: 1}, store.LockExclusive)
	if err != nil || len(due) == 0 {
		return nil, err
	}
	s, err := schedule.Read(ctx, t, due[0])
	if err != nil {
		return nil, err
	}
	ctx = line.WithActor(ctx, line.Actor{ID: s.Details.Actor, System: s.Details.System, Teams: s.Details.Teams})
	refused := attempt(ctx, t, s)
	if refused == nil || !isRefusal(ctx, refused) {
		return &s, refused
	}
	s.Record.Failure = strings.ToValidUTF8(strings.ReplaceAll(fmt.Sprintf("%.2000s", refused), "\x00", ""), "")
	if err := t.Schedules().Update(ctx, s.Record); err != nil {
		return nil, err
	}
	return &s, schedule.Log(ctx, t, s.Record, event.ScheduleFailed)
}

// isRefusal tells an error that trying again would not cure.
func isRefusal(ctx context.Context, err error) bool {
	kinds := []error{
		fault.ErrNotFound, fault.ErrExists, fault.ErrConflict, fault.ErrInvalid, fault.ErrForbidden, fault.ErrImmutable, fault.ErrReferenced, fault.ErrCorrupt,
	}
	return !line.Interrupted(ctx, err) && slices.ContainsFunc(kinds, func(kind error) bool { return errors.Is(err, kind) })
}

// attempt runs a schedule in a savepoint, so that one that is refused leaves nothing behind.
func attempt(ctx context.Context, t *line.Txn, s schedule.Schedule) error {
	if _, err := schedule.DetailsOf(s.Record); err != nil {
		return err
	}
	return t.DB().Run(ctx, store.ModeWrite, func(t *line.Txn) (err error) {
		defer func() {
			if p := recover(); p != nil {
				err = fault.Errorf(fault.ErrInvalid, "a hook panicked: %v", p)
			}
		}()
		// First, or closing a branch would cancel the schedule that releases it.
		if err := t.Schedules().Delete(ctx, s.Record.ID); err != nil {
			return err
		}
		switch {
		case s.Record.Branch != "":
			return releaseBranch(ctx, t, s.Record.Branch, s.Details)
		case s.Details.Action == schedule.Release:
			_, err = release.List(ctx, t, s.Items(t.Engine), s.Details.IgnoreReferences)
			return err
		}
		return changeLive(ctx, t, s.Items(t.Engine)[0], s.Details)
	})
}

func releaseBranch(ctx context.Context, t *line.Txn, name string, d schedule.Details) error {
	b, err := t.LockBranch(ctx, name, line.ActionPublish)
	if err != nil {
		return err
	}
	status, err := review.StatusOf(ctx, t, b)
	if err != nil {
		return err
	}
	if d.Seen != "" && d.Seen != review.ChangesOf(status.Token) {
		return fault.Errorf(fault.ErrConflict, "branch %q has changed since its release was scheduled; cancel this, and schedule it again", name)
	}
	_, err = release.Branch(ctx, t, name, release.BranchOptions{IgnoreReferences: d.IgnoreReferences})
	return err
}

// changeLive publishes or unpublishes an item as an operation of its own, so that any failure
// names it.
func changeLive(ctx context.Context, t *line.Txn, item publish.Item, d schedule.Details) error {
	o := publish.Options{IgnoreReferences: d.IgnoreReferences}
	err := t.DB().Run(ctx, store.ModeWrite, func(t *line.Txn) (err error) {
		if d.Action == schedule.Publish {
			_, err = publish.Publish(ctx, t, item, o)
		} else {
			_, err = publish.Unpublish(ctx, t, item.Ref, o)
		}
		return err
	})
	if err != nil {
		return fault.During(d.Action, item.Ref, err)
	}
	return nil
}
