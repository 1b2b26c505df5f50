package schedule

import (
	"cmp"
	"context"
	"time"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/publish"
	"github.com/galley/galley/internal/rules/review"
	"github.com/galley/galley/store"
)

// This file makes schedules.

// Options are those of making a schedule.
type Options struct {
	Version          int
	Latest           bool
	IgnoreReferences bool
}

// AddPublish schedules the publishing of a version, and checks it now unless it is to be the latest.
func AddPublish(ctx context.Context, t *line.Txn, ref address.Ref, base line.Base, at time.Time, o Options) (Schedule, error) {
	s, err := start(ctx, Publish, at, o)
	if err != nil {
		return s, err
	}
	item := publish.Item{Ref: ref, Base: base, Version: o.Version}
	l, v, err := publish.Lock(ctx, t, item, nil)
	if err != nil {
		return s, err
	}
	if err := s.pin(ctx, t, l, item, o.Latest); err != nil {
		return s, err
	}
	if !o.Latest {
		if _, err := publish.Check(ctx, t, l, v); err != nil {
			return s, err
		}
	}
	return s.insert(ctx, t)
}

// AddUnpublish schedules the unpublishing of whatever is live at the time.
func AddUnpublish(ctx context.Context, t *line.Txn, ref address.Ref, at time.Time, o Options) (Schedule, error) {
	s, err := start(ctx, Unpublish, at, o)
	if err != nil {
		return s, err
	}
	l, err := t.Lock(ctx, ref, line.ActionPublish, store.LockEdit)
	if err != nil {
		return s, err
	}
	if err := s.pin(ctx, t, l, publish.Item{}, true); err != nil {
		return s, err
	}
	return s.insert(ctx, t)
}

// AddRelease schedules the release of a list.
func AddRelease(ctx context.Context, t *line.Txn, items []publish.Item, at time.Time, o Options) (Schedule, error) {
	s, err := start(ctx, Release, at, o)
	if err != nil {
		return s, err
	}
	lines, _, err := publish.LockAll(ctx, t, items)
	if err != nil {
		return s, err
	}
	for i, l := range lines {
		if err := s.pin(ctx, t, l, items[i], o.Latest); err != nil {
			return s, t.About(l, err)
		}
	}
	return s.insert(ctx, t)
}

// AddBranchRelease schedules the release of a branch, as it is now unless it is to be the latest.
func AddBranchRelease(ctx context.Context, t *line.Txn, name string, at time.Time, o Options) (Schedule, error) {
	s, err := start(ctx, Release, at, o)
	if err != nil {
		return s, err
	}
	b, err := t.LockBranch(ctx, name, line.ActionPublish)
	if err != nil {
		return s, err
	}
	if s.Record.Branch = name; !o.Latest {
		status, err := review.StatusOf(ctx, t, b)
		if err != nil {
			return s, err
		}
		s.Details.Seen = review.ChangesOf(status.Token)
	}
	if err := Log(ctx, t, s.Record, event.Scheduled); err != nil {
		return s, err
	}
	return s.insert(ctx, t)
}

// start returns a schedule of the actor's that concerns nothing yet.
func start(ctx context.Context, action string, at time.Time, o Options) (Schedule, error) {
	if o.Version != 0 && action != Publish {
		return Schedule{}, fault.Errorf(fault.ErrInvalid, "the option Version is only for Publish; each item of a release has its own")
	}
	actor := line.ActorFrom(ctx)
	s := Schedule{
		Record:  store.Schedule{ID: line.NewID(), Due: line.Instant(at)},
		Details: Details{Action: action, Actor: actor.ID, System: actor.System, IgnoreReferences: o.IgnoreReferences},
	}
	if v := line.Viewer(ctx); v != nil {
		s.Details.Teams = v.Teams
	}
	return s, CheckDue(s.Record.Due)
}

// pin adds a line, with the version that an item names, or with none if it is to be the latest.
func (s *Schedule) pin(ctx context.Context, t *line.Txn, l *line.Line, item publish.Item, latest bool) error {
	if latest && item.Version != 0 {
		return fault.Errorf(fault.ErrInvalid, "it cannot take both a Version and the Latest")
	}
	if err := review.CheckDirect(l.At); err != nil {
		return err
	}
	version := 0
	if item.Unpublish {
		s.Details.Unpublish = append(s.Details.Unpublish, len(s.Record.Items))
	} else if !latest {
		version = cmp.Or(item.Version, l.Draft)
	}
	s.Record.Items = append(s.Record.Items, store.ScheduleItem{Line: l.ID, Version: version})
	if err := t.SealStored(ctx, l, version); err != nil {
		return err
	}
	return t.Log(ctx, l, store.Event{Kind: event.Scheduled, Version: version, Note: s.Record.ID})
}

func (s *Schedule) insert(ctx context.Context, t *line.Txn) (Schedule, error) {
	s.Record.Details = s.Details.Encode()
	if err := t.Schedules().Insert(ctx, s.Record); err != nil {
		return Schedule{}, err
	}
	return Read(ctx, t, s.Record)
}
