package sqlstore

import (
	"context"

	"github.com/galley/galley/store"
)

type versions struct{ *tx }

const (
	bodyColumns    columns = "blob, schema_version, size, checksum"
	versionColumns         = "line, number, id, parent, kind, author, system, created_at, details, signature, " + bodyColumns
)

func bodyFields(b *store.Body) []any {
	return []any{num(&b.Blob), num(&b.Schema), num(&b.Size), checksum{&b.Checksum}}
}

func versionFields(v *store.Version) []any {
	return append([]any{
		num(&v.Line), num(&v.Number), text{&v.ID}, num(&v.Parent), text{&v.Kind},
		text{&v.Author}, flag{&v.System}, micros{&v.At}, text{&v.Details}, text{&v.Signature},
	}, bodyFields(&v.Body)...)
}

func listedVersionFields(v *store.ListedVersion) []any {
	return append(versionFields(&v.Version), listedFields(v)...)
}

func listedFields(v *store.ListedVersion) []any {
	return []any{flag{&v.Published}, flag{&v.Pinned}, micros{&v.ViewedAt}}
}

const (
	// wasPublished and its like are not an EXISTS, which PostgreSQL may answer by
	// hashing the whole table.
	wasPublished  = "(SELECT TRUE FROM galley_snapshots s WHERE s.line = v.line AND s.version = v.number LIMIT 1)"
	listedColumns = wasPublished + ", m.pinned, m.viewed_at"
	joinMarks     = " LEFT JOIN galley_marks m ON m.line = v.line AND m.version = v.number"

	// Nearly all references pin no version. Unless it is told that these are not meant,
	// PostgreSQL expects a match at once, and scans for it.
	isReferenced = `(SELECT TRUE FROM galley_lines l JOIN galley_references r ON r.target = l.document
		AND r.target_locale = l.locale AND r.target_version = v.number AND r.target_version > 0
		WHERE l.id = v.line AND l.branch = '' LIMIT 1)`
	isScheduled   = "(SELECT TRUE FROM galley_schedule_items i WHERE i.line = v.line AND i.version = v.number LIMIT 1)"
	hasAttachment = "(SELECT TRUE FROM galley_attachments a WHERE a.line = v.line AND a.version = v.number LIMIT 1)"
	hasAnnotation = "(SELECT TRUE FROM galley_annotations a WHERE a.line = v.line AND a.version = v.number LIMIT 1)"
)

var (
	insertVersion  = versionColumns.insertInto("galley_versions")
	updateVersion  = versionColumns.update("galley_versions") + " WHERE line = ? AND number = ?"
	selectVersions = "SELECT " + versionColumns.of("v") + ", " + listedColumns + " FROM galley_versions v" + joinMarks
)

func (t versions) Insert(ctx context.Context, v store.Version) error {
	return t.hold(ctx, rowOf("versions", v.Line, v.Number), insertVersion, versionFields(&v)...)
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
	q.when(f.Unreferenced, "AND "+isReferenced+" IS NULL AND "+isScheduled+" IS NULL")
	q.when(f.Bare, "AND "+hasAttachment+" IS NULL AND "+hasAnnotation+" IS NULL")
	q.when(f.Checksum != store.Checksum{}, "AND v.checksum = ?", f.Checksum[:])
	if f.Pinned { // PostgreSQL does not carry a list of lines across the join
		q.inLines("AND m.pinned AND m.line", f.Lines)
	}
	if len(f.Needing) > 0 {
		q.inNumbers("AND (v.parent", f.Needing).inNumbers("OR v.blob", f.Needing).add(")")
	}
	q.when(f.Generated || f.Signature != "", "AND v.signature <> ''")
	q.when(f.Signature != "", "AND v.signature = ?", f.Signature)
	if last := f.ByView; last != nil {
		const viewed = "coalesce(m.viewed_at, 0)"
		q.when(last.Version != 0, "AND ("+viewed+", v.number) < (?, ?)", max(last.ViewedAt.UnixMicro(), 0), last.Version)
		q.add("ORDER BY " + viewed + " DESC, v.number DESC")
	} else {
		q.add("ORDER BY v.line DESC, v.number DESC")
	}
	q.limit(f.Limit).when(f.Offset > 0, "OFFSET ?", f.Offset)
	return all(ctx, t.tx, listedVersionFields, q.text, q.args...)
}

func (t versions) Delete(ctx context.Context, s store.Scope) (int, error) {
	return t.deleteScope(ctx, "galley_versions", "number", s)
}

// deleteScope deletes rows from a table that has a version's number in column.
func (t *tx) deleteScope(ctx context.Context, table, column string, s store.Scope) (int, error) {
	q := t.build("DELETE FROM "+table).inScope("line", column, s)
	return t.exec(ctx, q.text, q.args...)
}

type marks struct{ *tx }

const markColumns columns = "line, version, pinned, viewed_at"

func markFields(m *store.Mark) []any {
	return []any{num(&m.Line), num(&m.Version), flag{&m.Pinned}, micros{&m.ViewedAt}}
}

var putMark = markColumns.upsert("galley_marks", 2)

func (t marks) Put(ctx context.Context, m store.Mark) error {
	return t.hold(ctx, rowOf("marks", m.Line, m.Version), putMark, markFields(&m)...)
}

func (t marks) List(ctx context.Context, s store.Scope) ([]store.Mark, error) {
	q := t.build("SELECT "+string(markColumns)+" FROM galley_marks").inScope("line", "version", s).add("ORDER BY line, version")
	return all(ctx, t.tx, markFields, q.text, q.args...)
}

func (t marks) Delete(ctx context.Context, s store.Scope) (int, error) {
	return t.deleteScope(ctx, "galley_marks", "version", s)
}
