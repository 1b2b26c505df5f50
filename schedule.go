package galley

import (
	"cmp"
	"context"
	"encoding/json"
	"time"

	"github.com/galley/galley/store"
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

// scheduleDetails is part of the stored format, and of exports.
type scheduleDetails struct {
	Action           ScheduleAction `json:"action"`
	Actor            string         `json:"actor,omitempty"`
	System           bool           `json:"system,omitempty"`
	Teams            []string       `json:"teams,omitempty"`
	Seen             Token          `json:"seen,omitempty"` // the state that a branch is pinned to
	IgnoreReferences bool           `json:"ignore_references,omitempty"`
}

func (d scheduleDetails) encode() string {
	text, _ := json.Marshal(d) // strings and booleans always marshal
	return string(text)
}

// check tests that the action fits what a schedule concerns.
func (d scheduleDetails) check(branch string, items int) error {
	switch d.Action {
	case SchedulePublish, ScheduleUnpublish:
		if branch != "" || items != 1 {
			return failf(ErrInvalid, `the action %q needs one of "items", and no "branch"`, d.Action)
		}
	case ScheduleRelease:
		if (branch == "") == (items == 0) {
			return failf(ErrInvalid, `the action %q needs either "items" or a "branch"`, d.Action)
		}
	default:
		return failf(ErrInvalid, "the action %.50q is not publish, unpublish or release", d.Action)
	}
	return checkFields("schedule", append([]string{d.Actor}, d.Teams...)...)
}

func scheduleDetailsOf(s store.Schedule) (d scheduleDetails, err error) {
	if err = json.Unmarshal([]byte(s.Details), &d); err == nil {
		err = d.check(s.Branch, len(s.Items))
	}
	if err != nil {
		return scheduleDetails{}, failf(ErrCorrupt, "schedule %s is damaged (%s); cancel it", s.ID, err.Error())
	}
	return d, nil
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
	o := orZero(opts)
	return r.add(ctx, ref, SchedulePublish, at, o, func(t *txn, s *store.Schedule, _ *scheduleDetails) error {
		l, v, err := t.lockToPublish(ctx, ref, base, PublishOptions{Version: o.Version})
		if err != nil {
			return err
		}
		if err := t.pin(ctx, s, l, v, o); err != nil || o.Latest {
			return err
		}
		c, err := t.contentOf(ctx, v)
		if err != nil {
			return err
		}
		return t.checkPublishable(ctx, l, v, c)
	})
}

// Unpublish schedules the unpublishing of whatever is live at the time.
func (r ScheduleRepo) Unpublish(ctx context.Context, ref Ref, at time.Time, opts *ScheduleOptions) (Schedule, error) {
	return r.add(ctx, ref, ScheduleUnpublish, at, orZero(opts), func(t *txn, s *store.Schedule, _ *scheduleDetails) error {
		l, err := t.lock(ctx, ref, request{action: ActionPublish}, store.LockEdit)
		if err != nil {
			return err
		}
		return t.pin(ctx, s, l, l.draft, ScheduleOptions{Latest: true})
	})
}

// Release schedules [ReleaseRepo.Publish], pinning each item as Publish does. They are
// validated together at the time.
func (r ScheduleRepo) Release(ctx context.Context, items []ReleaseItem, at time.Time, opts *ScheduleOptions) (Schedule, error) {
	return r.add(ctx, Ref{}, ScheduleRelease, at, orZero(opts), func(t *txn, s *store.Schedule, _ *scheduleDetails) error {
		lines, versions, err := t.lockItems(ctx, items)
		for i, l := range lines {
			err = cmp.Or(err, t.about(l, t.pin(ctx, s, l, versions[i], ScheduleOptions{Version: items[i].Version, Latest: orZero(opts).Latest})))
		}
		return err
	})
}

// ReleaseBranch schedules [BranchRepo.Release]. Unless opts says Latest, it fails if the
// branch changes before the time. An approval that it needs must hold then.
func (r ScheduleRepo) ReleaseBranch(ctx context.Context, name string, at time.Time, opts *ScheduleOptions) (Schedule, error) {
	return r.add(ctx, Ref{Branch: name}, ScheduleRelease, at, orZero(opts), func(t *txn, s *store.Schedule, d *scheduleDetails) error {
		b, err := t.openBranch(ctx, name, ActionPublish)
		if s.Branch = name; err == nil && !orZero(opts).Latest {
			var status ReviewStatus
			status, err = t.reviewStatus(ctx, b)
			d.Seen = status.Token
		}
		if err != nil {
			return err
		}
		return t.logSchedule(ctx, *s, EventScheduled)
	})
}

// pin adds a line to a schedule.
func (t *txn) pin(ctx context.Context, s *store.Schedule, l *line, v store.Version, o ScheduleOptions) error {
	if o.Latest && o.Version != 0 {
		return failf(ErrInvalid, "it cannot take both a Version and the Latest")
	}
	if o.Latest {
		v.Number = 0
	}
	s.Items = append(s.Items, store.ScheduleItem{Line: l.ID, Version: v.Number})
	return inTurn(
		l.checkUnreviewed,
		func() error { return t.sealStored(ctx, l, v.Number) },
		func() error { return t.log(ctx, l, Event{Kind: EventScheduled, Version: v.Number, Detail: s.ID}) },
	)
}

func (r ScheduleRepo) add(ctx context.Context, ref Ref, action ScheduleAction, at time.Time, o ScheduleOptions,
	fill func(*txn, *store.Schedule, *scheduleDetails) error,
) (Schedule, error) {
	return write(ctx, r.s, "schedule the "+string(action)+" of", ref, func(t *txn) (Schedule, error) {
		if o.Version != 0 && action != SchedulePublish {
			return Schedule{}, failf(ErrInvalid, "the option Version is only for Publish; each item of a release has its own")
		}
		actor := ActorFrom(ctx)
		s := store.Schedule{ID: newID(), Due: instant(at)}
		d := scheduleDetails{Action: action, Actor: actor.ID, System: actor.System, IgnoreReferences: o.IgnoreReferences}
		if v := viewer(ctx); v != nil {
			d.Teams = v.Teams
		}
		err := inTurn(
			func() error { return checkDue(s.Due) },
			func() error { return fill(t, &s, &d) },
			func() error { s.Details = d.encode(); return t.Schedules().Insert(ctx, s) },
		)
		if err != nil {
			return Schedule{}, err
		}
		subjects, err := t.subjects(ctx, s)
		return t.scheduleOf(s, subjects), err
	})
}

func checkDue(at time.Time) error {
	if !isTime(at) {
		return failf(ErrInvalid, "its time is not set, or not between the years 1 and 9999")
	}
	return nil
}

// subjects returns the lines of a schedule's items, with their documents. For a branch
// there is one, with only that set.
func (t *txn) subjects(ctx context.Context, s store.Schedule) ([]store.Head, error) {
	if s.Branch != "" {
		return []store.Head{{Line: store.Line{Branch: s.Branch}}}, nil
	}
	heads, err := t.Lines().ByID(ctx, pluck(s.Items, func(i store.ScheduleItem) int64 { return i.Line }))
	byID := group(heads, func(h store.Head) int64 { return h.Line.ID })
	return pluck(s.Items, func(i store.ScheduleItem) store.Head { return lastOf(byID[i.Line]) }), err
}

// logSchedule writes an event for each of a schedule's subjects.
func (t *txn) logSchedule(ctx context.Context, s store.Schedule, kind EventKind) error {
	subjects, err := t.subjects(ctx, s)
	for i := 0; i < len(subjects) && err == nil; i++ {
		h := subjects[i]
		e := store.Event{Kind: string(kind), Document: h.Document.ID, Address: lineAddress(h.Document, h.Line), At: t.time(), Note: s.ID}
		if s.Branch == "" {
			e.Version = s.Items[i].Version
		}
		err = t.record(ctx, e)
	}
	return err
}

func (t *txn) scheduleOf(s store.Schedule, subjects []store.Head) Schedule {
	d, _ := scheduleDetailsOf(s) // a damaged one must still be listed, to be cancelled
	schedule := Schedule{ID: s.ID, Action: d.Action, At: s.Due, By: d.Actor, Branch: s.Branch, Failure: s.Failure}
	for i, h := range subjects {
		if s.Branch == "" {
			schedule.Items = append(schedule.Items, ReleaseItem{Ref: t.refOf(lineAddress(h.Document, h.Line)), Version: s.Items[i].Version})
		}
	}
	return schedule
}

// scheduleFor converts a schedule for the actor, and reports whether they are entitled to
// an action on all that it concerns.
func (t *txn) scheduleFor(ctx context.Context, s store.Schedule, action Action) (Schedule, bool, error) {
	subjects, err := t.subjects(ctx, s)
	schedule, ok := t.scheduleOf(s, subjects), err == nil
	for i := 0; i < len(subjects) && ok; i++ {
		ok, err = t.may(ctx, action, lineAddress(subjects[i].Document, subjects[i].Line), subjects[i].Document)
	}
	if actor := ActorFrom(ctx); s.Failure != "" && !actor.System && actor.ID != schedule.By {
		schedule.Failure = "it was refused; only the actor who made it and system actors are told why"
	}
	return schedule, ok, err
}
