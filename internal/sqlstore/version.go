package sqlstore

import (
	"context"

	"github.com/galley/galley/store"
)

type versions struct{ *tx }

const (
	bodyColumns    columns = "blob, schema_version, size, checksum"
	versionColumns         = "line, number, id, parent, kind, author, system, created_at, details, " + bodyColumns
)

func bodyFields(b *store.Body) []any {
	return []any{num(&b.Blob), num(&b.Schema), num(&b.Size), checksum{&b.Checksum}}
}

func versionFields(v *store.Version) []any {
	return append([]any{
		num(&v.Line), num(&v.Number), text{&v.ID}, num(&v.Parent), text{&v.Kind},
		text{&v.Author}, flag{&v.System}, micros{&v.At}, text{&v.Details},
	}, bodyFields(&v.Body)...)
}

func listedVersionFields(v *store.ListedVersion) []any {
	return append(versionFields(&v.Version), markFields(v)...)
}

func markFields(v *store.ListedVersion) []any { return []any{flag{&v.Published}, flag{&v.Pinned}} }

const (
	// wasPublished is not an EXISTS, which PostgreSQL may answer by hashing the
	// whole table.
	wasPublished = "(SELECT TRUE FROM galley_snapshots s WHERE s.line = v.line AND s.version = v.number LIMIT 1)"
	markColumns  = wasPublished + ", m.pinned"
	joinMarks    = " LEFT JOIN galley_marks m ON m.line = v.line AND m.version = v.number"
)

var (
	insertVersion  = versionColumns.insertInto("galley_versions")
	updateVersion  = versionColumns.update("galley_versions") + " WHERE line = ? AND number = ?"
	selectVersions = "SELECT " + versionColumns.of("v") + ", " + markColumns + " FROM galley_versions v" + joinMarks
)

func (t versions) Insert(ctx context.Context, v store.Version) error {
	return t.hold(ctx, row{"versions", v.Line, v.Number}, insertVersion, versionFields(&v)...)
}

// Update is not held: the immutability trigger reads the line.
func (t versions) Update(ctx context.Context, v store.Version) error {
	return t.do(ctx, updateVersion, append(versionFields(&v), v.Line, v.Number)...)
}

func (t versions) List(ctx context.Context, f store.VersionFilter) ([]store.ListedVersion, error) {
	q := t.build(selectVersions).inLines("WHERE v.line", f.Lines)
	q.when(f.Min != 0, "AND v.number >= ?", f.Min)
	q.when(f.Max != 0, "AND v.number <= ?", f.Max)
	q.when(f.Kind != "", "AND v.kind = ?", f.Kind)
	q.when(f.Author != "", "AND v.author = ?", f.Author)
	q.whenTime("AND v.created_at < ?", f.Before)
	q.when(f.Unpublished, "AND "+wasPublished+" IS NULL")
	q.add("ORDER BY v.line DESC, v.number DESC").limit(f.Limit).when(f.Offset > 0, "OFFSET ?", f.Offset)
	return all(ctx, t.tx, listedVersionFields, q.text, q.args...)
}

func (t versions) Delete(ctx context.Context, line int64, numbers []int) error {
	_, err := t.deleteFromLine(ctx, "galley_versions", "number", line, numbers)
	return err
}

// deleteFromLine deletes a line's rows that have one of numbers in column.
func (t *tx) deleteFromLine(ctx context.Context, table, column string, line int64, numbers []int) (int, error) {
	q := t.build("DELETE FROM "+table+" WHERE line = ?", line).inNumbers("AND "+column, numbers)
	return t.exec(ctx, q.text, q.args...)
}

type marks struct{ *tx }

func (t marks) Pin(ctx context.Context, line int64, version int, pinned bool) error {
	return t.do(ctx, `INSERT INTO galley_marks (line, version, pinned) VALUES (?, ?, ?)
		ON CONFLICT (line, version) DO UPDATE SET pinned = excluded.pinned`, line, version, pinned)
}

func (t marks) Delete(ctx context.Context, line int64, versions []int) error {
	_, err := t.deleteFromLine(ctx, "galley_marks", "version", line, versions)
	return err
}
