package galley

import (
	"cmp"
	"context"
	"slices"

	"github.com/galley/galley/store"
)

// allSchedules writes them in the order that they were made, which an import can only learn from
// that, and which decides between two that are moved to one time.
func (x *exporter) allSchedules(ctx context.Context) error {
	var all []store.Schedule
	err := x.eachSchedule(ctx, func(_ context.Context, s store.Schedule) error {
		all = append(all, s)
		return nil
	})
	if err != nil {
		return err
	}
	slices.SortFunc(all, func(a, b store.Schedule) int { return cmp.Compare(a.Seq, b.Seq) })
	return each(ctx, all, x.schedule)
}

// schedule writes one, if it concerns only what has been written.
func (x *exporter) schedule(ctx context.Context, s store.Schedule) error {
	d, err := scheduleDetailsOf(s)
	subjects := unlessFailed(&err, func() ([]store.Head, error) { return x.subjects(ctx, s) })
	if err != nil {
		return err
	}
	e := scheduleEntry{ID: s.ID, At: s.Due, scheduleDetails: d, Branch: s.Branch, Failure: s.Failure}
	for i, h := range subjects {
		// A branch may have other documents than those that were chosen.
		if len(x.Refs) > 0 && !slices.Contains(x.chosen, h.Document.ID) {
			return nil
		}
		if s.Branch == "" {
			e.Items = append(e.Items, referenceEntry{
				nameEntry: nameEntry{h.Document.ID, h.Document.Collection, h.Document.Key}, Locale: h.Line.Locale, Version: s.Items[i].Version,
			})
		}
	}
	return x.put(entry{Schedule: &e})
}

func (t *txn) adoptSchedule(ctx context.Context, e scheduleEntry, exported bool) error {
	s := store.Schedule{ID: e.ID, Due: instant(e.At), Branch: e.Branch, Details: e.encode(), Failure: e.Failure}
	err := cmp.Or(e.check(e.Branch, len(e.Items)), checkMessage("the schedule's failure", e.Failure), checkDue(s.Due))
	if err == nil && !isULID(e.ID) {
		err = failf(ErrInvalid, `a schedule needs a ULID as its "id"`)
	}
	if unlessFailed(&err, func() (bool, error) { return t.hadSchedule(ctx, e) }) || err != nil {
		return err
	}
	if e.Branch != "" {
		if b, err := t.storedBranch(ctx, e.Branch, store.LockShared); err != nil || checkOpen(b) != nil {
			return cmp.Or(err, checkOpen(b))
		}
	}
	for _, item := range e.Items {
		ref := Ref{Collection: item.Collection, Key: item.Key, Locale: item.Locale}
		p, err := t.resolve(ref)
		l := unlessFailed(&err, func() (*line, error) { return t.lineAt(ctx, p, store.LockEdit) })
		if err == nil {
			err = t.adoptItem(ctx, l, item)
		}
		if err != nil {
			return aboutRef(ref, err)
		}
		s.Items = append(s.Items, store.ScheduleItem{Line: l.ID, Version: item.Version})
	}
	if err := t.Schedules().Insert(ctx, s); err != nil || exported { // which brings its own events
		return ignore(err, ErrExists)
	}
	return t.logSchedule(ctx, s, EventScheduled)
}

func (t *txn) adoptItem(ctx context.Context, l *line, item referenceEntry) error {
	if item.ID != "" && item.ID != l.Document {
		return failf(ErrExists, "the store has another document under this key")
	}
	return inTurn(
		func() error { return admitArchived(ActionPublish, l.doc) },
		func() error { _, err := t.version(ctx, l, cmp.Or(item.Version, l.Draft)); return err },
		func() error { return t.sealStored(ctx, l, item.Version) },
	)
}

// hadSchedule reports whether the log knows of a schedule. An export has its events after
// it, so this keeps a second import from bringing back one that has run or been cancelled.
func (t *txn) hadSchedule(ctx context.Context, e scheduleEntry) (bool, error) {
	item := lastOf(e.Items)
	if err := checkFields("schedule", item.Collection, item.Key, e.Branch); err != nil {
		return false, err
	}
	kinds := []string{string(EventScheduled), string(EventScheduleCancelled)}
	events, err := t.Events().List(ctx, store.EventFilter{Collection: item.Collection, Key: item.Key, Branch: e.Branch, Kinds: kinds})
	return slices.ContainsFunc(events, func(event store.Event) bool { return event.Note == e.ID }), err
}
