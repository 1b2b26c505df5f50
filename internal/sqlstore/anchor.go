package sqlstore

import (
	"context"
	"slices"

	"github.com/galley/galley/store"
)

const (
	anchorColumns columns = "line, version, seq"
	fileColumns   columns = "document, checksum, size"
)

func anchorFields(a *store.Anchor) []any { return []any{num(&a.Line), num(&a.Version), num(&a.Seq)} }

func fileFields(f *store.File) []any {
	return []any{text{&f.Document}, checksum{&f.Checksum}, num(&f.Size)}
}

// anchorTable describes a table of records that hang on versions.
type anchorTable[T any] struct {
	name    string
	columns columns
	fields  func(*T) []any
	anchor  func(T) store.Anchor
}

var attachmentTable = anchorTable[store.Attachment]{
	name:    "galley_attachments",
	columns: anchorColumns + ", id, kind, media_type, metadata, author, created_at, " + fileColumns,
	fields: func(a *store.Attachment) []any {
		return slices.Concat(anchorFields(&a.Anchor), []any{
			text{&a.ID}, text{&a.Kind}, text{&a.MediaType}, text{&a.Metadata}, text{&a.Author}, micros{&a.At},
		}, fileFields(&a.File))
	},
	anchor: func(a store.Attachment) store.Anchor { return a.Anchor },
}

var annotationTable = anchorTable[store.Annotation]{
	name:    "galley_annotations",
	columns: anchorColumns + ", id, kind, payload, field, span_start, span_end, author, created_at",
	fields: func(a *store.Annotation) []any {
		return append(anchorFields(&a.Anchor), text{&a.ID}, text{&a.Kind}, text{&a.Payload}, text{&a.Field},
			num(&a.Start), num(&a.End), text{&a.Author}, micros{&a.At})
	},
	anchor: func(a store.Annotation) store.Anchor { return a.Anchor },
}

type anchored[T any] struct {
	*tx
	table *anchorTable[T]
}

func (t anchored[T]) Insert(ctx context.Context, record T) error {
	a := t.table.anchor(record)
	return t.hold(ctx, row{t.table.name, a.Line, a.Version, a.Seq}, t.table.columns.insertInto(t.table.name), t.table.fields(&record)...)
}

func (t anchored[T]) List(ctx context.Context, f store.AnchorFilter) ([]T, error) {
	q := t.build("SELECT "+t.table.columns.of("a")+" FROM "+t.table.name+" a").inScope("a.line", "a.version", f.Scope)
	q.when(f.ID != "", "AND a.id = ?", f.ID).when(f.Kind != "", "AND a.kind = ?", f.Kind).after("a", f.After)
	q.when(f.Newest, "AND a.version = (SELECT max(n.version) FROM "+t.table.name+" n WHERE n.line = a.line AND n.id = a.id)")
	if f.Reverse {
		q.add("ORDER BY a.line DESC, a.version DESC, a.seq DESC")
	} else {
		q.add("ORDER BY a.line, a.version, a.seq")
	}
	q.limit(f.Limit)
	return all(ctx, t.tx, t.table.fields, q.text, q.args...)
}

func (t anchored[T]) Delete(ctx context.Context, s store.Scope, id string) (int, error) {
	q := t.build("DELETE FROM "+t.table.name).inScope("line", "version", s).when(id != "", "AND id = ?", id)
	return t.exec(ctx, q.text, q.args...)
}

type files struct{ *tx }

var putFile = (fileColumns + ", data").insertInto("galley_files") + " ON CONFLICT DO NOTHING"

func (t files) Put(ctx context.Context, f store.File, data []byte) error {
	if data == nil {
		data = []byte{} // not NULL
	}
	return t.do(ctx, putFile, append(fileFields(&f), data)...)
}

func (t files) Read(ctx context.Context, document string, sum store.Checksum) ([]byte, error) {
	return one(ctx, t.tx, func(data *[]byte) []any { return []any{data} },
		"SELECT data FROM galley_files WHERE document = ? AND checksum = ?", document, sum[:])
}

func (t files) List(ctx context.Context, documents []string) ([]store.File, error) {
	q := t.build("SELECT "+string(fileColumns)+" FROM galley_files").inStrings("WHERE document", documents)
	q.add("ORDER BY document, checksum")
	return all(ctx, t.tx, fileFields, q.text, q.args...)
}

func (t files) Sweep(ctx context.Context, documents []string) (int, error) {
	q := t.build("DELETE FROM galley_files AS f").inStrings("WHERE f.document", documents)
	q.add("AND (SELECT TRUE FROM galley_attachments a WHERE a.document = f.document AND a.checksum = f.checksum LIMIT 1) IS NULL")
	return t.exec(ctx, q.text, q.args...)
}
