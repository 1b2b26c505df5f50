package transfer

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/schedule"
	"github.com/galley/galley/store"
)

// This file exports and imports schedules.

// schedules writes them in the order that they were made, which an import can only learn from
// that, and which decides between two that are moved to one time.
func (x *exporter) schedules(ctx context.Context) error {
	var all []store.Schedule
	if err := schedule.Each(ctx, x.t, func(s store.Schedule) { all = append(all, s) }); err != nil {
		return err
	}
	slices.SortFunc(all, func(a, b store.Schedule) int { return cmp.Compare(a.Seq, b.Seq) })
	for _, s := range all {
		if err := x.schedule(ctx, s); err != nil {
			return err
		}
	}
	return nil
}

// schedule writes one, if it concerns only what has been written.
func (x *exporter) schedule(ctx context.Context, record store.Schedule) error {
	d, err := schedule.DetailsOf(record)
	if err != nil {
		return err
	}
	s, err := schedule.Read(ctx, x.t, record)
	if err != nil {
		return err
	}
	e := scheduleEntry{ID: record.ID, At: record.Due, Details: d, Branch: record.Branch, Failure: record.Failure}
	for i, h := range s.Subjects {
		// A branch may have other documents than those that were chosen.
		if len(x.refs) > 0 && !slices.Contains(x.chosen, h.Document.ID) {
			return nil
		}
		if record.Branch == "" {
			e.Items = append(e.Items, referenceEntry{nameEntry: nameOf(h.Document), Locale: h.Line.Locale, Version: record.Items[i].Version})
		}
	}
	return x.put(entry{Schedule: &e})
}

func (e scheduleEntry) check() error {
	if err := e.Check(e.Branch, len(e.Items)); err != nil {
		return err
	}
	if slices.ContainsFunc(e.Unpublish, func(i int) bool { return i < 0 || i >= len(e.Items) || e.Items[i].Version != 0 }) {
		return fault.Errorf(fault.ErrInvalid, `a schedule's "unpublish" must name items that have no version, from 0`)
	}
	if err := check.Message("the schedule's failure", e.Failure); err != nil {
		return err
	}
	if err := schedule.CheckDue(line.Instant(e.At)); err != nil {
		return err
	}
	if !line.IsID(e.ID) {
		return fault.Errorf(fault.ErrInvalid, `a schedule needs a ULID as its "id"`)
	}
	return nil
}

func adoptSchedule(ctx context.Context, t *line.Txn, e scheduleEntry, exported bool) error {
	if err := e.check(); err != nil {
		return err
	}
	if had, err := hadSchedule(ctx, t, e); err != nil || had {
		return err
	}
	if err := t.Enter(ctx, line.Place{Address: store.Address{Branch: e.Branch}}, store.LockShared); err != nil {
		return err
	}
	s := store.Schedule{ID: e.ID, Due: line.Instant(e.At), Branch: e.Branch, Details: e.Encode(), Failure: e.Failure}
	for _, item := range e.Items {
		ref := address.Ref{Collection: item.Collection, Key: item.Key, Locale: item.Locale}
		l, err := lockItem(ctx, t, ref, item)
		if err != nil {
			return fault.About(ref, err)
		}
		s.Items = append(s.Items, store.ScheduleItem{Line: l.ID, Version: item.Version})
	}
	if err := t.Schedules().Insert(ctx, s); errors.Is(err, fault.ErrExists) {
		return nil
	} else if err != nil || exported { // which brings its own events
		return err
	}
	return schedule.Log(ctx, t, s, event.Scheduled)
}

// lockItem returns the line of a schedule's item, with the version that it pins sealed.
func lockItem(ctx context.Context, t *line.Txn, ref address.Ref, item referenceEntry) (*line.Line, error) {
	p, err := t.Resolve(ref)
	if err != nil {
		return nil, err
	}
	l, err := t.LineAt(ctx, p, store.LockEdit)
	if err != nil {
		return nil, err
	}
	if item.ID != "" && item.ID != l.Document {
		return nil, fault.Errorf(fault.ErrExists, "the store has another document under this key")
	}
	if err := line.AdmitArchived(line.ActionPublish, l.Doc); err != nil {
		return nil, err
	}
	if _, err := t.Version(ctx, l, cmp.Or(item.Version, l.Draft)); err != nil {
		return nil, err
	}
	return l, t.SealStored(ctx, l, item.Version)
}

// hadSchedule reports whether the log knows of a schedule. An export has its events after
// it, so this keeps a second import from bringing back one that has run or been cancelled.
func hadSchedule(ctx context.Context, t *line.Txn, e scheduleEntry) (bool, error) {
	filter := store.EventFilter{Branch: e.Branch, Kinds: []string{event.Scheduled, event.ScheduleCancelled}}
	if n := len(e.Items); n > 0 {
		filter.Collection, filter.Key = e.Items[n-1].Collection, e.Items[n-1].Key
	}
	if err := check.Fields("schedule", filter.Collection, filter.Key, filter.Branch); err != nil {
		return false, err
	}
	events, err := t.Events().List(ctx, filter)
	return slices.ContainsFunc(events, func(logged store.Event) bool { return logged.Note == e.ID }), err
}
