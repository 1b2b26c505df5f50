package sqlstore

import (
	"context"
	"slices"

	"github.com/galley/galley/store"
)

type lines struct{ *tx }

const (
	lineState columns = "draft, live, published, latest, autosave, last_version, last_snapshot, " +
		"token, edited_at, edited_by, updated_at, first_published_at, published_at, shelved, anchored, " +
		"live_token, fork, base, merged, merged_as, closed, indexed_by, work"
	newLineColumns = "document, locale, branch, " + lineState
	lineColumns    = "id, " + newLineColumns
)

func lineStateFields(l *store.Line) []any {
	return []any{
		num(&l.Draft), num(&l.Live), num(&l.Published), num(&l.Latest), num(&l.Autosave),
		num(&l.LastVersion), num(&l.LastSnapshot), text{&l.Token}, sortable{&l.EditedAt}, text{&l.EditedBy},
		micros{&l.UpdatedAt}, sortable{&l.FirstPublishedAt}, sortable{&l.PublishedAt}, flag{&l.Shelved}, flag{&l.Anchored},
		text{&l.LiveToken}, num(&l.Fork), num(&l.Base), num(&l.Merged), num(&l.MergedAs), flag{&l.Closed}, text{&l.Indexed}, num(&l.Work),
	}
}

func lineFields(l *store.Line) []any {
	return append([]any{num(&l.ID), text{&l.Document}, text{&l.Locale}, text{&l.Branch}}, lineStateFields(l)...)
}

func headFields(h *store.Head) []any {
	return slices.Concat(documentFields(&h.Document), lineFields(&h.Line), versionFields(&h.Version.Version))
}

func listedHeadFields(h *store.Head) []any { return append(headFields(h), listedFields(&h.Version)...) }

const (
	fromLine  = " FROM galley_documents d JOIN galley_lines l ON l.document = d.id"
	atAddress = " WHERE d.collection = ? AND d.key = ? AND l.locale = ? AND l.branch = ?"
	joinDraft = " LEFT JOIN galley_versions v ON v.line = l.id AND v.number = l.draft"
)

var (
	insertLine = "INSERT INTO galley_lines (" + string(newLineColumns) + ", collection, created_at) VALUES (" + newLineColumns.marks() + `,
		(SELECT collection FROM galley_documents WHERE id = ?), (SELECT created_at FROM galley_documents WHERE id = ?)) RETURNING id`
	updateLine = lineState.update("galley_lines") + " WHERE id = ?"

	selectHead    = "SELECT " + documentColumns.of("d") + ", " + lineColumns.of("l") + ", " + versionColumns.of("v")
	selectDraft   = selectHead + fromLine + joinDraft + atAddress
	selectVersion = selectHead + ", " + listedColumns + fromLine +
		" LEFT JOIN galley_versions v ON v.line = l.id AND v.number = ?" + joinMarks + atAddress
	selectToWrite = selectHead + `,
		(SELECT max(b.number) FROM galley_blobs b WHERE b.line = l.id),
		(SELECT p.blob FROM galley_versions p WHERE p.line = l.id AND p.number = l.published), `
)

func (t lines) Insert(ctx context.Context, l store.Line) (int64, error) {
	return one(ctx, t.tx, intField[int64], insertLine, append(lineFields(&l)[1:], l.Document, l.Document)...)
}

func (t lines) Update(ctx context.Context, l store.Line) error {
	return t.hold(ctx, rowOf("lines", l.ID, 0), updateLine, append(lineStateFields(&l), l.ID)...)
}

func (t lines) Get(ctx context.Context, at store.Address, version int) (store.Head, error) {
	if version == 0 {
		return one(ctx, t.tx, headFields, selectDraft, at.Collection, at.Key, at.Locale, at.Branch)
	}
	return one(ctx, t.tx, listedHeadFields, selectVersion, version, at.Collection, at.Key, at.Locale, at.Branch)
}

type lockedHead struct {
	store.Head
	moved bool
}

func lockedHeadFields(h *lockedHead) []any {
	return append(headFields(&h.Head), num(&h.TopBlob), num(&h.PublishedBlob), flag{&h.moved})
}

// Lock locks and reads in one statement. A statement that had to wait sees the
// newest state of the rows that it locks, but not of those joined to them; it
// locks the line as well as the document to notice that, and then reads again.
func (t lines) Lock(ctx context.Context, at store.Address, lock store.Lock) (store.Head, error) {
	query := selectToWrite + t.dialect.LineMoved + fromLine + joinDraft + atAddress
	if clause := t.dialect.RowLocks[lock]; clause != "" {
		query += " " + clause + " OF d, l"
	}
	h, err := one(ctx, t.tx, lockedHeadFields, query, at.Collection, at.Key, at.Locale, at.Branch)
	if err == nil && h.moved {
		h, err = one(ctx, t.tx, lockedHeadFields, query, at.Collection, at.Key, at.Locale, at.Branch)
	}
	return h.Head, err
}

func (t lines) List(ctx context.Context, documents []string) ([]store.Line, error) {
	q := t.build("SELECT "+string(lineColumns)+" FROM galley_lines").inStrings("WHERE document", documents)
	q.add("ORDER BY document, branch, locale")
	return all(ctx, t.tx, lineFields, q.text, q.args...)
}

func (t lines) ByID(ctx context.Context, ids []int64) ([]store.Head, error) {
	q := t.build(selectHead+fromLine+joinDraft).inLines("WHERE l.id", ids).add("ORDER BY l.id")
	return all(ctx, t.tx, headFields, q.text, q.args...)
}

func (t lines) OnBranch(ctx context.Context, branch string, after int64, limit int) ([]store.Head, error) {
	q := t.build(selectHead+fromLine+joinDraft+" WHERE l.branch <> '' AND l.branch = ? AND l.id > ? ORDER BY l.id", branch, after).limit(limit)
	return all(ctx, t.tx, headFields, q.text, q.args...)
}

func (t lines) Delete(ctx context.Context, ids []int64) error {
	q := t.build("DELETE FROM galley_lines").inLines("WHERE id", ids)
	return t.do(ctx, q.text, q.args...)
}
