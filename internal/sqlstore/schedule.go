package sqlstore

import (
	"context"

	"github.com/galley/galley/store"
)

type schedules struct{ *tx }

const newScheduleColumns columns = "id, due_at, branch, details, failure"

func scheduleFields(s *store.Schedule) []any {
	return []any{num(&s.Seq), text{&s.ID}, sortable{&s.Due}, text{&s.Branch}, text{&s.Details}, text{&s.Failure}}
}

func (t schedules) Insert(ctx context.Context, s store.Schedule) error {
	err := t.insertNew(ctx, newScheduleColumns.insertCurrent("galley_schedules"), scheduleFields(&s)[1:]...)
	for i := 0; i < len(s.Items) && err == nil; i++ {
		err = t.hold(ctx, rowOf("schedule_items", 0, i), "INSERT INTO galley_schedule_items (schedule, seq, line, version) VALUES (?, ?, ?, ?)",
			s.ID, i, s.Items[i].Line, s.Items[i].Version)
	}
	return err
}

func (t schedules) Update(ctx context.Context, s store.Schedule) error {
	return t.do(ctx, "UPDATE galley_schedules SET due_at = ?, details = ?, failure = ? WHERE id = ?", sortable{&s.Due}, s.Details, s.Failure, s.ID)
}

func (t schedules) List(ctx context.Context, f store.ScheduleFilter, lock store.Lock) ([]store.Schedule, error) {
	q := t.build("SELECT seq, " + string(newScheduleColumns) + " FROM galley_schedules s WHERE TRUE")
	q.when(f.ID != "", "AND id = ?", f.ID).when(f.Branch != "", "AND branch = ?", f.Branch).when(f.Failed, "AND failure <> ''")
	if len(f.Lines) > 0 {
		q.add("AND id IN (SELECT schedule FROM galley_schedule_items").inScope("line", "version", f.Scope).add(")")
	}
	q.whenTime("AND failure = '' AND due_at <= ?", f.DueBy)
	q.when(f.After.Seq != 0, "AND (due_at, seq) > (?, ?)", sortable{&f.After.Due}, f.After.Seq)
	q.add("ORDER BY due_at, seq").limit(f.Limit).add(t.dialect.RowLocks[lock])
	found, err := all(ctx, t.tx, scheduleFields, q.text, q.args...)
	if len(found) == 0 {
		return nil, err
	}
	ids, byID := make([]string, len(found)), map[string]*store.Schedule{}
	for i := range found {
		ids[i], byID[found[i].ID] = found[i].ID, &found[i]
	}
	type item struct {
		schedule string
		store.ScheduleItem
	}
	q = t.build("SELECT schedule, line, version FROM galley_schedule_items").inStrings("WHERE schedule", ids).add("ORDER BY schedule, seq")
	items, err := all(ctx, t.tx, func(i *item) []any { return []any{text{&i.schedule}, num(&i.Line), num(&i.Version)} }, q.text, q.args...)
	if err != nil {
		return nil, err
	}
	for _, i := range items {
		byID[i.schedule].Items = append(byID[i.schedule].Items, i.ScheduleItem)
	}
	return found, nil
}

func (t schedules) Delete(ctx context.Context, id string) error {
	if err := t.do(ctx, "DELETE FROM galley_schedules WHERE id = ?", id); err != nil {
		return err
	}
	return t.do(ctx, "DELETE FROM galley_schedule_items WHERE schedule = ?", id)
}
