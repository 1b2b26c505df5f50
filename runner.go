package galley

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/galley/galley/store"
)

// RunReport says what one pass over the schedules did.
type RunReport struct {
	Done   int
	Failed []Schedule // each with its Failure
}

// RunDue makes every schedule whose time has come take effect, the earliest first, each in
// its own transaction and exactly once however many processes call it. Each runs as the
// actor who made it, about whom Authorize is asked again.
//
// One that is refused is kept with its reason, and the pass goes on. An error means that
// the database failed; what was left is still due.
func (r ScheduleRepo) RunDue(ctx context.Context) (report RunReport, err error) {
	due, err := read(ctx, r.s, "run schedules", Ref{}, func(t *txn) ([]store.Schedule, error) {
		if err := t.maintain(ctx); err != nil {
			return nil, err
		}
		return t.Schedules().List(ctx, store.ScheduleFilter{DueBy: t.time(), Limit: 1}, store.LockNone)
	})
	for more := len(due) > 0; more; {
		var s *Schedule
		s, err = write(ctx, r.s, "run schedules", Ref{}, func(t *txn) (*Schedule, error) { return t.runNext(ctx) })
		if more = s != nil; more && s.Failure != "" {
			report.Failed = append(report.Failed, *s)
		} else if more {
			report.Done++
		}
	}
	return report, err
}

// RunEvery calls RunDue at once and then after each interval, and hands each pass that did
// something, or had an error, to handle, which may be nil. It returns the context's error
// when that ends, so a host starts it in a goroutine.
func (r ScheduleRepo) RunEvery(ctx context.Context, interval time.Duration, handle func(RunReport, error)) error {
	return every(ctx, "run schedules", interval, func() {
		report, err := r.RunDue(ctx)
		if ctx.Err() != nil {
			err = nil
		}
		if handle != nil && (err != nil || report.Done+len(report.Failed) > 0) {
			handle(report, err)
		}
	})
}

// runNext runs the earliest schedule that is due, if there is one. Other runners wait for
// its lock, which keeps the order.
func (t *txn) runNext(ctx context.Context) (*Schedule, error) {
	due, err := t.Schedules().List(ctx, store.ScheduleFilter{DueBy: t.time(), Limit: 1}, store.LockExclusive)
	if len(due) == 0 {
		return nil, err
	}
	s := due[0]
	d, refused := scheduleDetailsOf(s)
	subjects, err := t.subjects(ctx, s)
	if err != nil {
		return nil, err
	}
	schedule := t.scheduleOf(s, subjects)
	ctx = WithActor(ctx, Actor{ID: d.Actor, System: d.System, Teams: d.Teams})
	if refused == nil {
		refused = t.nested(ctx, store.ModeWrite, func(t *txn) (err error) {
			defer func() {
				if p := recover(); p != nil {
					err = failf(ErrInvalid, "a hook panicked: %v", p)
				}
			}()
			// First, or closing a branch would cancel the schedule that releases it.
			if err := t.Schedules().Delete(ctx, s.ID); err != nil {
				return err
			}
			return t.fire(ctx, schedule, d)
		})
	}
	if refused == nil || !isRefusal(ctx, refused) {
		return &schedule, refused
	}
	s.Failure = strings.ToValidUTF8(strings.ReplaceAll(fmt.Sprintf("%.2000s", refused), "\x00", ""), "")
	schedule.Failure = s.Failure
	if err := t.Schedules().Update(ctx, s); err != nil {
		return nil, err
	}
	return &schedule, t.logSchedule(ctx, s, EventScheduleFailed)
}

// isRefusal tells an error that trying again would not cure.
func isRefusal(ctx context.Context, err error) bool {
	kinds := []error{ErrNotFound, ErrExists, ErrConflict, ErrInvalid, ErrForbidden, ErrImmutable, ErrReferenced, ErrCorrupt}
	return !interrupted(ctx, err) && slices.ContainsFunc(kinds, func(kind error) bool { return errors.Is(err, kind) })
}

// whenDue is the base of a scheduled publish, whose token was checked when it was made.
var whenDue = Token("due " + rand.Text())

func (t *txn) fire(ctx context.Context, s Schedule, d scheduleDetails) (err error) {
	items := pluck(s.Items, func(i ReleaseItem) ReleaseItem { return ReleaseItem{i.Ref, whenDue, i.Version} })
	o, only := ReleaseOptions{IgnoreReferences: d.IgnoreReferences}, lastOf(items)
	switch {
	case s.Branch != "":
		b, err := t.openBranch(ctx, s.Branch, ActionPublish)
		status := unlessFailed(&err, func() (ReviewStatus, error) { return t.reviewStatus(ctx, b) })
		if err == nil && d.Seen != "" && d.Seen != status.Token {
			err = failf(ErrConflict, "branch %q has changed since its release was scheduled; cancel this, and schedule it again", s.Branch)
		}
		if err == nil {
			_, err = t.releaseBranch(ctx, s.Branch, o)
		}
		return err
	case s.Action == ScheduleRelease:
		_, err = t.releaseItems(ctx, items, o)
	case s.Action == SchedulePublish:
		_, err = t.storeOn(t).Snapshots().Publish(ctx, only.Ref, whenDue, &PublishOptions{Version: only.Version, IgnoreReferences: o.IgnoreReferences})
	case s.Action == ScheduleUnpublish:
		err = t.storeOn(t).Snapshots().Unpublish(ctx, only.Ref, &UnpublishOptions{IgnoreReferences: o.IgnoreReferences})
	}
	return err
}
