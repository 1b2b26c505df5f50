package galley

import (
	"context"
	"time"

	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/publish"
	"github.com/galley/galley/internal/rules/runner"
	"github.com/galley/galley/internal/rules/schedule"
)

// ScheduleAction is what a schedule does.
type ScheduleAction string

// The actions of a schedule.
const (
	SchedulePublish   ScheduleAction = "publish"
	ScheduleUnpublish ScheduleAction = "unpublish"
	ScheduleRelease   ScheduleAction = "release" // of a branch or a list
)

// Schedule is something that is to happen at a time. Once it has, or is cancelled, only
// its events remain.
type Schedule struct {
	ID     string // a ULID
	Action ScheduleAction
	At     time.Time
	By     string
	Branch string // the one to release, if any
	// Items holds the documents, each with the version that is pinned, or 0 for the latest.
	// Their Base is empty.
	Items []ReleaseItem
	// Failure says why it did not take effect. It then waits to be moved or cancelled. The
	// reason can name other documents, so List gives it only to By and to system actors.
	Failure string
}

// ScheduleRepo publishes and unpublishes later. Nothing happens unless the host calls
// [ScheduleRepo.RunEvery] or [ScheduleRepo.RunDue].
type ScheduleRepo struct{ s *Store }

// Schedules returns the store's schedules.
func (s *Store) Schedules() ScheduleRepo { return ScheduleRepo{s} }

// ScheduleOptions are the options of making a schedule.
type ScheduleOptions struct {
	// Version is published instead of the draft, for [ScheduleRepo.Publish].
	Version int
	// Latest takes whatever the draft or the branch has when the time comes, instead of
	// what it has now.
	Latest bool
	// IgnoreReferences is as in [PublishOptions].
	IgnoreReferences bool
}

// Publish schedules the publishing of the draft that base names. Later edits stay
// pending, and retention spares the version. The content is validated now and again at
// the time. Its errors are those of [SnapshotRepo.Publish].
func (r ScheduleRepo) Publish(ctx context.Context, ref Ref, base Token, at time.Time, opts *ScheduleOptions) (Schedule, error) {
	s, err := write(ctx, r.s, "schedule the publish of", ref, func(t *line.Txn) (schedule.Schedule, error) {
		return schedule.AddPublish(ctx, t, addressOf(ref), baseOf(base), at, schedule.Options(orZero(opts)))
	})
	return r.s.scheduleOf(s), err
}

// Unpublish schedules the unpublishing of whatever is live at the time.
func (r ScheduleRepo) Unpublish(ctx context.Context, ref Ref, at time.Time, opts *ScheduleOptions) (Schedule, error) {
	s, err := write(ctx, r.s, "schedule the unpublish of", ref, func(t *line.Txn) (schedule.Schedule, error) {
		return schedule.AddUnpublish(ctx, t, addressOf(ref), at, schedule.Options(orZero(opts)))
	})
	return r.s.scheduleOf(s), err
}

// Release schedules [ReleaseRepo.Publish], pinning each item as Publish does. They are
// validated together at the time.
func (r ScheduleRepo) Release(ctx context.Context, items []ReleaseItem, at time.Time, opts *ScheduleOptions) (Schedule, error) {
	s, err := write(ctx, r.s, "schedule the release of", Ref{}, func(t *line.Txn) (schedule.Schedule, error) {
		return schedule.AddRelease(ctx, t, convert(items, ReleaseItem.stated), at, schedule.Options(orZero(opts)))
	})
	return r.s.scheduleOf(s), err
}

// ReleaseBranch schedules [BranchRepo.Release]. Unless opts says Latest, it fails if the
// branch changes before the time. An approval that it needs must hold then.
func (r ScheduleRepo) ReleaseBranch(ctx context.Context, name string, at time.Time, opts *ScheduleOptions) (Schedule, error) {
	s, err := write(ctx, r.s, "schedule the release of", Ref{Branch: name}, func(t *line.Txn) (schedule.Schedule, error) {
		return schedule.AddBranchRelease(ctx, t, name, at, schedule.Options(orZero(opts)))
	})
	return r.s.scheduleOf(s), err
}

// ScheduleListOptions are the options of [ScheduleRepo.List].
type ScheduleListOptions struct {
	Limit  int    // as in [PageOptions]
	Cursor string // as in [PageOptions]
	// Ref, if set, gives only the schedules of a document in one locale, or, with only a
	// Branch, of that branch.
	Ref    Ref
	Failed bool // only those that have failed
}

// List returns the schedules that are pending or have failed, the earliest first, leaving
// out those that concern anything whose drafts the actor may not read.
func (r ScheduleRepo) List(ctx context.Context, opts *ScheduleListOptions) (Page[Schedule], error) {
	o := orZero(opts)
	p, err := view(ctx, r.s, "list schedules", o.Ref, func(t *line.Txn) (page.Page[schedule.Schedule], error) {
		return schedule.List(ctx, t, addressOf(o.Ref), o.Failed, pageAt(o.Limit, o.Cursor))
	})
	return pageOf(p, r.s.scheduleOf), err
}

// Move gives a schedule another time. One that had failed is tried again then.
func (r ScheduleRepo) Move(ctx context.Context, id string, at time.Time) error {
	return change(ctx, r.s, "move a schedule", Ref{}, func(t *line.Txn) error { return schedule.Move(ctx, t, id, at) })
}

// Cancel removes a schedule. It gives [ErrNotFound] if that has run already.
func (r ScheduleRepo) Cancel(ctx context.Context, id string) error {
	return change(ctx, r.s, "cancel a schedule", Ref{}, func(t *line.Txn) error { return schedule.Cancel(ctx, t, id) })
}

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
	pass, err := runner.RunDue(ctx, r.s.db)
	return RunReport{pass.Done, convert(pass.Failed, r.s.scheduleOf)}, describe(err, "run schedules", Ref{})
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

func (s *Store) scheduleOf(of schedule.Schedule) Schedule {
	r := of.Record
	return Schedule{
		ID: r.ID, Action: ScheduleAction(of.Details.Action), At: r.Due, By: of.Details.Actor, Branch: r.Branch, Failure: r.Failure,
		Items: convert(of.Items(s.db.Engine), func(i publish.Item) ReleaseItem {
			return ReleaseItem{Ref: Ref(i.Ref), Version: i.Version, Unpublish: i.Unpublish}
		}),
	}
}
