package sqlstore

import (
	"context"
	"slices"

	"github.com/galley/galley/store"
)

type events struct{ *tx }

const (
	newEventColumns columns = "kind, document, collection, key, locale, branch, version, snapshot, " +
		"actor, system, forced, created_at, note"
	eventColumns = "id, " + newEventColumns
)

func addressFields(a *store.Address) []any {
	return []any{text{&a.Collection}, text{&a.Key}, text{&a.Locale}, text{&a.Branch}}
}

func eventFields(e *store.Event) []any {
	return slices.Concat([]any{num(&e.ID), text{&e.Kind}, text{&e.Document}}, addressFields(&e.Address), []any{
		num(&e.Version), num(&e.Snapshot), text{&e.Actor}, flag{&e.System}, flag{&e.Forced}, micros{&e.At}, text{&e.Note},
	})
}

var (
	insertEvent  = newEventColumns.insertInto("galley_events")
	selectEvents = "SELECT " + eventColumns.of("e") + " FROM galley_events e"
)

// Append counts all events as one row, so that no batch can reorder two.
func (t events) Append(ctx context.Context, e store.Event) error {
	return t.hold(ctx, row{table: "events"}, insertEvent, eventFields(&e)[1:]...)
}

func (t events) List(ctx context.Context, f store.EventFilter) ([]store.Event, error) {
	q := t.build(selectEvents + " WHERE TRUE")
	q.when(f.Collection != "", "AND e.collection = ?", f.Collection)
	q.when(f.Key != "", "AND e.key = ?", f.Key)
	q.when(f.Actor != "", "AND e.actor = ?", f.Actor)
	if len(f.Documents) > 0 {
		q.inStrings("AND e.document", f.Documents)
	}
	if len(f.Kinds) > 0 {
		q.inStrings("AND e.kind", f.Kinds)
	}
	q.whenTime("AND e.created_at >= ?", f.Since).whenTime("AND e.created_at < ?", f.Until)
	q.when(f.Before != 0, "AND e.id < ?", f.Before).when(f.After != 0, "AND e.id > ?", f.After)
	q.add("ORDER BY e.id").when(!f.Ascending, "DESC").limit(f.Limit)
	return all(ctx, t.tx, eventFields, q.text, q.args...)
}
