package galley

import (
	"cmp"
	"context"
	"slices"

	"github.com/galley/galley/store"
)

// schedules writes those that concern only what has been written.
func (x *exporter) schedules(ctx context.Context) error {
	for filter := (store.ScheduleFilter{Limit: batchSize}); ; {
		found, err := x.Schedules().List(ctx, filter, store.LockNone)
		if err != nil || len(found) == 0 {
			return err
		}
		if err := each(ctx, found, x.schedule); err != nil {
			return err
		}
		filter.After = lastOf(found)
	}
}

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

func (t *txn) adoptSchedule(ctx context.Context, e scheduleEntry) error {
	s := store.Schedule{ID: e.ID, Due: instant(e.At), Branch: e.Branch, Details: e.encode(), Failure: e.Failure}
	err := cmp.Or(checkDue(s.Due), checkFields("schedule", e.Actor), checkMessage("the schedule's failure", e.Failure))
	if err == nil && (!isULID(e.ID) || (e.Branch == "") == (len(e.Items) == 0)) {
		err = failf(ErrInvalid, `a schedule needs a ULID as its "id", and either "items" or a "branch"`)
	}
	if err == nil && e.Branch != "" {
		_, err = t.storedBranch(ctx, e.Branch, store.LockShared)
	}
	for _, item := range e.Items {
		ref := Ref{Collection: item.Collection, Key: item.Key, Locale: item.Locale}
		p := unlessFailed(&err, func() (place, error) { return t.resolve(ref) })
		l := unlessFailed(&err, func() (*line, error) { return t.lineAt(ctx, p, store.LockEdit) })
		if err == nil {
			_, err = t.version(ctx, l, cmp.Or(item.Version, l.Draft))
		}
		if err != nil {
			return aboutRef(ref, err)
		}
		s.Items = append(s.Items, store.ScheduleItem{Line: l.ID, Version: item.Version})
	}
	if err != nil {
		return err
	}
	return ignore(t.Schedules().Insert(ctx, s), ErrExists)
}
