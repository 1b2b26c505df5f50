package sqlstore

import (
	"context"
	"slices"

	"github.com/galley/galley/store"
)

type events struct{ *tx }

const (
	newEventColumns columns = "kind, document, collection, key, locale, branch, version, snapshot, " +
		"actor, system, forced, created_at, note, " + audienceColumns
	eventColumns = "id, " + newEventColumns
)

func addressFields(a *store.Address) []any {
	return []any{text{&a.Collection}, text{&a.Key}, text{&a.Locale}, text{&a.Branch}}
}

func eventFields(e *store.Event) []any {
	return slices.Concat([]any{num(&e.ID), text{&e.Kind}, text{&e.Document}}, addressFields(&e.Address), []any{
		num(&e.Version), num(&e.Snapshot), text{&e.Actor}, flag{&e.System}, flag{&e.Forced}, micros{&e.At}, text{&e.Note},
	}, audienceFields(&e.Audience))
}

var (
	insertEvent = newEventColumns.insertCurrent("galley_events")
	// insertNumberedEvent is for a database with one writer, whose IDs are the feed's positions.
	insertNumberedEvent = "INSERT INTO galley_events (" + string(eventColumns) + `, format) VALUES
		(coalesce((SELECT max(id) FROM galley_events), (SELECT trimmed FROM galley_feed)) + 1, ` + newEventColumns.marks() + ", " + format + ")"
)

// Append counts all events as one row, so that no batch can reorder two.
func (t events) Append(ctx context.Context, e store.Event) error {
	insert := insertEvent
	if !feed(t).deferred() {
		insert = insertNumberedEvent
	}
	return t.hold(ctx, row{table: "events"}, insert, eventFields(&e)[1:]...)
}

// selectEvents starts a query of the events that match a filter, with further columns.
func (t *tx) selectEvents(further string, f store.EventFilter) *query {
	q := t.build("SELECT " + eventColumns.of("e") + further + " FROM galley_events e WHERE TRUE")
	if f.Viewer != nil {
		q.add("AND coalesce((SELECT").sees("d", *f.Viewer).add("FROM galley_documents d WHERE d.id = e.document),").sees("e", *f.Viewer).add(")")
	}
	q.when(f.Branch != "", "AND e.branch = ?", f.Branch).when(f.OnMain, "AND e.branch = ''")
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
	return q.when(f.Before != 0, "AND e.id < ?", f.Before).when(f.After != 0, "AND e.id > ?", f.After)
}

func (t events) List(ctx context.Context, f store.EventFilter) ([]store.Event, error) {
	q := t.selectEvents("", f).add("ORDER BY e.id").when(!f.Ascending, "DESC").limit(f.Limit)
	return all(ctx, t.tx, eventFields, q.text, q.args...)
}

func (t events) Seal(ctx context.Context, d store.Document) error {
	return t.do(ctx, audienceColumns.update("galley_events")+" WHERE collection = ? AND key = ? AND document = ?",
		append(audienceFields(&d.Audience), d.Collection, d.Key, d.ID)...)
}

type feed struct{ *tx }

func (t feed) deferred() bool { return t.dialect.Position != "id" }

func (t feed) State(ctx context.Context) (store.FeedState, error) {
	waiting := "FALSE"
	if t.deferred() {
		waiting = "(SELECT min(id) FROM galley_events WHERE " + t.dialect.Position + " IS NULL) IS NOT NULL"
	}
	s, err := one(ctx, t.tx, func(s *store.FeedState) []any {
		return []any{text{&s.ID}, num(&s.Trimmed), num(&s.Last), flag{&s.Waiting}}
	},
		"SELECT f.id, f.trimmed, (SELECT max(e."+t.dialect.Position+") FROM galley_events e), "+waiting+" FROM galley_feed f")
	s.Last = max(s.Last, s.Trimmed)
	return s, err
}

// Advance holds the feed's one row, so that positions commit in the order that they
// were given.
func (t feed) Advance(ctx context.Context) (bool, error) {
	const most = 5000
	if !t.deferred() {
		return false, nil
	}
	if _, err := all(ctx, t.tx, textField, "SELECT id FROM galley_feed "+t.dialect.RowLocks[store.LockExclusive]); err != nil {
		return false, err
	}
	s, err := t.State(ctx)
	if err != nil {
		return false, err
	}
	n, err := t.exec(ctx, "UPDATE galley_events AS e SET "+t.dialect.Position+` = ? + w.n FROM (SELECT id, row_number() OVER (ORDER BY id) AS n
		FROM (SELECT id FROM galley_events WHERE `+t.dialect.Position+" IS NULL ORDER BY id LIMIT ?) oldest) w WHERE e.id = w.id", s.Last, most)
	return n == most, err
}

func (t feed) Read(ctx context.Context, after int64, f store.EventFilter) ([]store.Event, error) {
	position := "e." + t.dialect.Position
	q := t.selectEvents(", "+position, f).add("AND "+position+" > ? ORDER BY "+position, after).limit(f.Limit)
	return all(ctx, t.tx, func(e *store.Event) []any { return append(eventFields(e), num(&e.Position)) }, q.text, q.args...)
}

func (t feed) Trim(ctx context.Context, last int64) (int, error) {
	if err := t.do(ctx, "UPDATE galley_feed SET trimmed = ? WHERE trimmed < ?", last, last); err != nil {
		return 0, err
	}
	return t.exec(ctx, "DELETE FROM galley_events WHERE "+t.dialect.Position+" <= ?", last)
}
