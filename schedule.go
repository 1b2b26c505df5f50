package galley

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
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
	// Failure says why it did not take effect. It then waits to be moved or cancelled.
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

func scheduleDetailsOf(s store.Schedule) (d scheduleDetails, err error) {
	if err := json.Unmarshal([]byte(s.Details), &d); err != nil {
		return d, fmt.Errorf("%w: the details of schedule %s: %w", ErrCorrupt, s.ID, err)
	}
	return d, nil
}

// ScheduleRepo publishes and unpublishes later. Nothing happens unless the host calls
// [ScheduleRepo.Run] or [ScheduleRepo.RunDue].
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
		return err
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
	return cmp.Or(l.checkUnreviewed(), t.sealStored(ctx, l, v.Number))
}

func (r ScheduleRepo) add(ctx context.Context, ref Ref, action ScheduleAction, at time.Time, o ScheduleOptions,
	fill func(*txn, *store.Schedule, *scheduleDetails) error,
) (Schedule, error) {
	return write(ctx, r.s, "schedule the "+string(action)+" of", ref, func(t *txn) (Schedule, error) {
		actor := ActorFrom(ctx)
		s := store.Schedule{ID: newID(), Due: instant(at)}
		d := scheduleDetails{Action: action, Actor: actor.ID, System: actor.System, Teams: actor.Teams, IgnoreReferences: o.IgnoreReferences}
		err := inTurn(
			func() error { return checkDue(s.Due) },
			func() error { return fill(t, &s, &d) },
			func() error { s.Details = d.encode(); return t.Schedules().Insert(ctx, s) },
			func() error { return t.logSchedule(ctx, s, EventScheduled) },
		)
		if err != nil {
			return Schedule{}, err
		}
		schedule, _, err := t.scheduleOf(ctx, s, ActionPublish)
		return schedule, err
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

// scheduleOf converts a schedule, and reports whether the actor is entitled to an action
// on all that it concerns.
func (t *txn) scheduleOf(ctx context.Context, s store.Schedule, action Action) (Schedule, bool, error) {
	d, _ := scheduleDetailsOf(s) // a damaged one must still be listed, to be cancelled
	schedule := Schedule{ID: s.ID, Action: d.Action, At: s.Due, By: d.Actor, Branch: s.Branch, Failure: s.Failure}
	subjects, err := t.subjects(ctx, s)
	ok := err == nil
	for i, h := range subjects {
		at := lineAddress(h.Document, h.Line)
		if s.Branch == "" {
			schedule.Items = append(schedule.Items, ReleaseItem{Ref: t.refOf(at), Version: s.Items[i].Version})
		}
		if ok {
			ok, err = t.may(ctx, action, at, h.Document)
		}
	}
	return schedule, ok, err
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
		if err == nil && o.Ref.Collection != "" {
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
			item: func(s store.Schedule) (Schedule, bool, error) { return t.scheduleOf(ctx, s, ActionReadDraft) },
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
		if _, visible, err = t.scheduleOf(ctx, s, ActionReadDraft); visible {
			_, allowed, err = t.scheduleOf(ctx, s, ActionPublish)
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
