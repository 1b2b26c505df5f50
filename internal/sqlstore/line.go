package sqlstore

import (
	"context"
	"slices"

	"github.com/galley/galley/store"
)

type lines struct{ *tx }

// A line's columns are in groups, by the operations that change them. SQLite rewrites an
// index entry for each column that an update names, so Update names only the groups that
// have changed.
const (
	editColumns    columns = "draft, latest, autosave, last_version, token, edited_at, edited_by"
	publishColumns columns = "live, published, last_snapshot, published_at, live_token"
	rareColumns    columns = "first_published_at, shelved, anchored, fork, base, merged, merged_as, closed, indexed_by, work, imported"

	newLineColumns = "document, locale, branch, updated_at, " + editColumns + ", " + publishColumns + ", " + rareColumns
	lineColumns    = "id, " + newLineColumns
)

func editFields(l *store.Line) []any {
	return []any{num(&l.Draft), num(&l.Latest), num(&l.Autosave), num(&l.LastVersion), text{&l.Token}, sortable{&l.EditedAt}, text{&l.EditedBy}}
}

func publishFields(l *store.Line) []any {
	return []any{num(&l.Live), num(&l.Published), num(&l.LastSnapshot), sortable{&l.PublishedAt}, text{&l.LiveToken}}
}

func rareFields(l *store.Line) []any {
	return []any{
		sortable{&l.FirstPublishedAt}, flag{&l.Shelved}, flag{&l.Anchored},
		num(&l.Fork), num(&l.Base), num(&l.Merged), num(&l.MergedAs), flag{&l.Closed}, text{&l.Indexed}, num(&l.Work), text{&l.Imported},
	}
}

// changedGroups compares two states of a line, in the order of lineGroups.
func changedGroups(a, b *store.Line) [3]bool {
	return [3]bool{
		a.Draft != b.Draft || a.Latest != b.Latest || a.Autosave != b.Autosave || a.LastVersion != b.LastVersion ||
			a.Token != b.Token || !a.EditedAt.Equal(b.EditedAt) || a.EditedBy != b.EditedBy,
		a.Live != b.Live || a.Published != b.Published || a.LastSnapshot != b.LastSnapshot ||
			!a.PublishedAt.Equal(b.PublishedAt) || a.LiveToken != b.LiveToken,
		!a.FirstPublishedAt.Equal(b.FirstPublishedAt) || a.Shelved != b.Shelved || a.Anchored != b.Anchored ||
			a.Lineage != b.Lineage || a.Indexed != b.Indexed || a.Work != b.Work || a.Imported != b.Imported,
	}
}

var lineGroups = [3]struct {
	set    string
	fields func(*store.Line) []any
}{{", " + editColumns.set(), editFields}, {", " + publishColumns.set(), publishFields}, {", " + rareColumns.set(), rareFields}}

func lineFields(l *store.Line) []any {
	return slices.Concat([]any{num(&l.ID), text{&l.Document}, text{&l.Locale}, text{&l.Branch}, micros{&l.UpdatedAt}},
		editFields(l), publishFields(l), rareFields(l))
}

func headFields(h *store.Head) []any {
	return slices.Concat(documentFields(&h.Document), lineFields(&h.Line), versionFields(&h.Version.Version))
}

func peekFields(h *store.Head) []any {
	d, l := &h.Document, &h.Line
	return append(audienceFields(&d.Audience), text{&d.ID}, text{&d.ArchivedWith},
		num(&l.ID), num(&l.Draft), num(&l.Live), num(&l.Published), num(&l.Latest), num(&l.LastVersion))
}

func peekVersionFields(h *store.Head) []any {
	return append(peekFields(h), listedVersionFields(&h.Version)...)
}

const (
	fromLine  = " FROM galley_documents d JOIN galley_lines l ON l.document = d.id"
	atAddress = " WHERE d.collection = ? AND d.key = ? AND l.locale = ? AND l.branch = ?"
	joinDraft = " LEFT JOIN galley_versions v ON v.line = l.id AND v.number = l.draft"
)

var (
	insertLine = "INSERT INTO galley_lines (" + string(newLineColumns) + ", collection, created_at) VALUES (" + newLineColumns.marks() + `,
		(SELECT collection FROM galley_documents WHERE id = ?), (SELECT created_at FROM galley_documents WHERE id = ?)) RETURNING id`

	selectHead  = "SELECT " + documentColumns.of("d") + ", " + lineColumns.of("l") + ", " + versionColumns.of("v")
	selectDraft = selectHead + fromLine + joinDraft + atAddress
	selectPeek  = "SELECT " + audienceColumns.of("d") + ", d.id, d.archived_with, l.id, l.draft, l.live, l.published, l.latest, l.last_version"
	peekLine    = selectPeek + fromLine + atAddress
	peekVersion = selectPeek + ", " + versionColumns.of("v") + ", " + listedColumns + fromLine +
		" LEFT JOIN galley_versions v ON v.line = l.id AND v.number = ?" + joinMarks + atAddress
	selectToWrite = selectHead + `,
		(SELECT max(b.number) FROM galley_blobs b WHERE b.line = l.id),
		(SELECT p.blob FROM galley_versions p WHERE p.line = l.id AND p.number = l.published), `
)

func (t lines) Insert(ctx context.Context, l store.Line) (int64, error) {
	return one(ctx, t.tx, intField[int64], insertLine, append(lineFields(&l)[1:], l.Document, l.Document)...)
}

func (t lines) Update(ctx context.Context, l store.Line) error {
	changed := [3]bool{true, true, true}
	if t.locked.ID == l.ID {
		changed, t.locked = changedGroups(&t.locked, &l), l
	}
	// The table refuses an update that leaves the revision alone, as an older release does.
	query, args := "UPDATE galley_lines SET revision = revision + 1, updated_at = ?", []any{micros{&l.UpdatedAt}}
	for i, group := range lineGroups {
		if changed[i] {
			query, args = query+group.set, append(args, group.fields(&l)...)
		}
	}
	return t.hold(ctx, rowOf("lines", l.ID, 0), query+" WHERE id = ?", append(args, l.ID)...)
}

func (t lines) Get(ctx context.Context, at store.Address) (store.Head, error) {
	return one(ctx, t.tx, headFields, selectDraft, at.Collection, at.Key, at.Locale, at.Branch)
}

func (t lines) Peek(ctx context.Context, at store.Address, version int) (store.Head, error) {
	if version == 0 {
		return one(ctx, t.tx, peekFields, peekLine, at.Collection, at.Key, at.Locale, at.Branch)
	}
	return one(ctx, t.tx, peekVersionFields, peekVersion, version, at.Collection, at.Key, at.Locale, at.Branch)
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
	t.locked = h.Line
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
