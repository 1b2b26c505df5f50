package sqlstore

import (
	"context"

	"github.com/galley/galley/store"
)

type blobs struct{ *tx }

const (
	blobKeyColumns columns = "line, number, base, codec"
	blobColumns            = blobKeyColumns + ", data"
)

func blobKeyFields(b *store.Blob) []any {
	return []any{num(&b.Line), num(&b.Number), num(&b.Base), num(&b.Codec)}
}

func blobFields(b *store.Blob) []any { return append(blobKeyFields(b), &b.Data) }

var insertBlob = blobColumns.insertInto("galley_blobs")

func (t blobs) Insert(ctx context.Context, b store.Blob) error {
	return t.hold(ctx, rowOf("blobs", b.Line, b.Number), insertBlob, append(blobKeyFields(&b), b.Data)...)
}

func (t blobs) Replace(ctx context.Context, b store.Blob) error {
	return t.hold(ctx, rowOf("blobs", b.Line, b.Number),
		"UPDATE galley_blobs SET base = ?, codec = ?, data = ? WHERE line = ? AND number = ? AND base = 0",
		b.Base, b.Codec, b.Data, b.Line, b.Number)
}

func (t blobs) Compact(ctx context.Context, line int64, number int) error {
	return t.hold(ctx, rowOf("blobs", line, number), `DELETE FROM galley_blobs WHERE line = ? AND number = ? AND base = 0
		AND EXISTS (SELECT 1 FROM galley_blobs WHERE line = ? AND number = ? AND base > 0)`, line, number, line, number)
}

// Chain reads a range, because each delta's base is the next blob on its line.
// The range ends before the delta that the whole blob's number may have too.
func (t blobs) Chain(ctx context.Context, line int64, number int) ([]store.Blob, error) {
	return all(ctx, t.tx, blobFields, "SELECT "+blobColumns.of("b")+` FROM
		(SELECT number FROM galley_blobs WHERE line = ? AND number >= ? AND base = 0 ORDER BY number LIMIT 1) w
		CROSS JOIN galley_blobs b
		WHERE b.line = ? AND b.number >= ? AND b.number <= w.number AND b.base <= w.number
		ORDER BY b.number DESC`, line, number, line, number)
}

func (t blobs) List(ctx context.Context, f store.BlobFilter) ([]store.Blob, error) {
	selected, fields := blobKeyColumns, blobKeyFields
	if f.WithData {
		selected, fields = blobColumns, blobFields
	}
	q := t.build("SELECT "+string(selected)+" FROM galley_blobs").inLines("WHERE line", f.Lines)
	q.when(f.Min != 0, "AND number >= ?", f.Min).when(f.Max != 0, "AND number <= ?", f.Max).add("ORDER BY line, number, base")
	return all(ctx, t.tx, fields, q.text, q.args...)
}

func (t blobs) Hot(ctx context.Context, lines []int64, live bool) ([]store.Blob, error) {
	q := t.build("SELECT "+blobColumns.of("b")+" FROM galley_lines l CROSS JOIN galley_versions v CROSS JOIN galley_blobs b").inLines("WHERE l.id", lines)
	q.add("AND v.line = l.id AND v.number = " + shownIn(store.View{Drafts: !live}) + " AND b.line = l.id AND b.number = v.blob AND b.base = 0")
	return all(ctx, t.tx, blobFields, q.text, q.args...)
}

func (t blobs) Delete(ctx context.Context, s store.Scope) (int, error) {
	return t.deleteScope(ctx, "galley_blobs", "number", s)
}
