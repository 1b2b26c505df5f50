package sqlstore

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/galley/galley/store"
)

type snapshots struct{ *tx }

const snapshotColumns columns = "line, number, version, published_by, release_id, live_from, live_until"

func snapshotFields(s *store.Snapshot) []any {
	return []any{num(&s.Line), num(&s.Number), num(&s.Version), text{&s.By}, text{&s.Release}, micros{&s.From}, micros{&s.Until}}
}

func publicationFields(p *store.Publication) []any {
	return append(append(snapshotFields(&p.Snapshot), bodyFields(&p.Body)...), text{&p.Details})
}

const (
	joinPublished = " LEFT JOIN galley_versions v ON v.line = s.line AND v.number = s.version"
	joinLive      = " JOIN galley_snapshots s ON s.line = l.id AND s.number = l.last_snapshot AND l.live > 0" + joinPublished
	joinWhole     = " LEFT JOIN galley_blobs b ON b.line = v.line AND b.number = v.blob AND b.base = 0"
)

var (
	insertSnapshot     = snapshotColumns.insertInto("galley_snapshots")
	publicationColumns = snapshotColumns.of("s") + ", " + bodyColumns.of("v") + ", v.details"
)

func (t snapshots) Insert(ctx context.Context, s store.Snapshot) error {
	return t.hold(ctx, rowOf("snapshots", s.Line, s.Number), insertSnapshot, snapshotFields(&s)...)
}

func (t snapshots) Close(ctx context.Context, line int64, number int, until time.Time) error {
	return t.hold(ctx, rowOf("snapshots", line, number),
		"UPDATE galley_snapshots SET live_until = ? WHERE line = ? AND number = ?", micros{&until}, line, number)
}

func (t snapshots) Live(ctx context.Context, at []store.Address, withContent bool) ([]store.Live, error) {
	if len(at) == 0 {
		return nil, nil
	}
	many := len(at) > 1
	selected, joins := "d.id, "+audienceColumns.of("d")+", "+publicationColumns, joinLive
	if withContent {
		selected, joins = selected+", "+blobColumns.of("b"), joins+joinWhole
	}
	query := "SELECT " + selected + fromLine + joins + atAddress
	if many {
		query = "WITH w (collection, key, locale, branch) AS (VALUES (?, ?, ?, ?)" +
			strings.Repeat(", (?, ?, ?, ?)", len(at)-1) + ") SELECT " + selected + `, w.* FROM w
			JOIN galley_documents d ON d.collection = w.collection AND d.key = w.key
			JOIN galley_lines l ON l.document = d.id AND l.locale = w.locale AND l.branch = w.branch` + joins
	}
	args := make([]any, 0, 4*len(at))
	for _, a := range at {
		args = append(args, a.Collection, a.Key, a.Locale, a.Branch)
	}
	found, err := all(ctx, t.tx, func(l *store.Live) []any {
		fields := slices.Concat([]any{text{&l.Document}}, audienceFields(&l.Audience), publicationFields(&l.Publication))
		if withContent {
			fields = append(fields, blobFields(&l.Whole)...)
		}
		if many {
			fields = append(fields, addressFields(&l.Address)...)
		}
		return fields
	}, query, args...)
	if !many && len(found) == 1 {
		found[0].Address = at[0]
	}
	return found, err
}

func (t snapshots) List(ctx context.Context, f store.SnapshotFilter) ([]store.Publication, error) {
	q := t.build("SELECT " + publicationColumns + " FROM galley_snapshots s" + joinPublished + " WHERE TRUE")
	if f.Release == "" || len(f.Lines) > 0 {
		q.inLines("AND s.line", f.Lines)
	}
	q.when(f.Release != "", "AND s.release_id <> '' AND s.release_id = ?", f.Release)
	q.when(f.Max != 0, "AND s.number <= ?", f.Max).whenTime("AND s.live_from <= ?", f.AsOf)
	q.add("ORDER BY s.line DESC, s.number DESC").limit(f.Limit)
	return all(ctx, t.tx, publicationFields, q.text, q.args...)
}

func (t snapshots) Delete(ctx context.Context, s store.Scope) (int, error) {
	return t.deleteScope(ctx, "galley_snapshots", "version", s)
}
