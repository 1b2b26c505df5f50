package sqlstore

import (
	"context"

	"github.com/galley/galley/store"
)

type collections struct{ *tx }

const collectionColumns columns = "name, immutable, declaration"

func collectionFields(c *store.Collection) []any {
	return []any{text{&c.Name}, flag{&c.Immutable}, text{&c.Declaration}}
}

func (t collections) List(ctx context.Context) ([]store.Collection, error) {
	return all(ctx, t.tx, collectionFields, "SELECT "+string(collectionColumns)+" FROM galley_collections ORDER BY name")
}

func (t collections) Put(ctx context.Context, c store.Collection) error {
	err := t.do(ctx, collectionColumns.insertCurrent("galley_collections")+collectionColumns.orReplace(1), collectionFields(&c)...)
	if err != nil {
		return err
	}
	return t.do(ctx, "UPDATE galley_documents SET immutable = ? WHERE collection = ? AND immutable <> ?",
		c.Immutable, c.Name, c.Immutable)
}

type documents struct{ *tx }

const (
	documentState   columns = "immutable, created_at, parent, position, archived_with, archived_at, " + audienceColumns
	audienceColumns columns = "visibility, owner, team"
	documentColumns         = "id, collection, key, " + documentState
)

func audienceFields(a *store.Audience) []any {
	return []any{text{&a.Visibility}, text{&a.Owner}, text{&a.Team}}
}

func documentStateFields(d *store.Document) []any {
	return append([]any{
		flag{&d.Immutable}, micros{&d.CreatedAt}, text{&d.Parent}, num(&d.Position), text{&d.ArchivedWith}, micros{&d.ArchivedAt},
	}, audienceFields(&d.Audience)...)
}

func documentFields(d *store.Document) []any {
	return append([]any{text{&d.ID}, text{&d.Collection}, text{&d.Key}}, documentStateFields(d)...)
}

var (
	insertDocument  = documentColumns.insertCurrent("galley_documents")
	updateDocument  = documentState.update("galley_documents") + " WHERE id = ?"
	selectDocuments = "SELECT " + documentColumns.of("d") + " FROM galley_documents d"
)

func (t documents) Insert(ctx context.Context, d store.Document) error {
	return t.insertNew(ctx, insertDocument, documentFields(&d)...)
}

// insertNew reports a taken key without the error that would abort a PostgreSQL
// transaction.
func (t *tx) insertNew(ctx context.Context, insert string, args ...any) error {
	n, err := t.exec(ctx, insert+" ON CONFLICT DO NOTHING", args...)
	if err == nil && n == 0 {
		return store.ErrExists
	}
	return err
}

func (t documents) Get(ctx context.Context, collection, key string, lock store.Lock) (store.Document, error) {
	return one(ctx, t.tx, documentFields,
		selectDocuments+" WHERE d.collection = ? AND d.key = ? "+t.dialect.RowLocks[lock], collection, key)
}

func (t documents) List(ctx context.Context, f store.DocumentFilter, lock store.Lock) ([]store.Document, error) {
	q := t.build(selectDocuments+" WHERE d.id > ?", f.After)
	if len(f.IDs) > 0 {
		q.inStrings("AND d.id", f.IDs)
	}
	q.when(f.Collection != "", "AND d.collection = ?", f.Collection)
	q.add("ORDER BY d.id").limit(f.Limit).add(t.dialect.RowLocks[lock])
	return all(ctx, t.tx, documentFields, q.text, q.args...)
}

func (t documents) Update(ctx context.Context, d store.Document) error {
	return t.do(ctx, updateDocument, append(documentStateFields(&d), d.ID)...)
}

func (t documents) Delete(ctx context.Context, ids []string) error {
	q := t.build("DELETE FROM galley_documents").inStrings("WHERE id", ids)
	return t.do(ctx, q.text, q.args...)
}

// Children and its siblings repeat the condition of the partial index on parent.
func (t documents) Children(ctx context.Context, parents []string, after store.Document, limit int, lock store.Lock) ([]store.Document, error) {
	q := t.build(selectDocuments+" WHERE d.parent <> ''").inStrings("AND d.parent", parents)
	if len(parents) == 1 && after.Parent == parents[0] {
		q.add("AND (d.position, d.id) > (?, ?)", after.Position, after.ID) // which SQLite can seek to
	} else if after.Parent != "" {
		q.add("AND (d.parent, d.position, d.id) > (?, ?, ?)", after.Parent, after.Position, after.ID)
	}
	q.add("ORDER BY d.parent, d.position, d.id").limit(limit).add(t.dialect.RowLocks[lock])
	return all(ctx, t.tx, documentFields, q.text, q.args...)
}

func (t documents) LastPosition(ctx context.Context, parent string) (int, error) {
	return one(ctx, t.tx, intField[int], "SELECT max(position) FROM galley_documents WHERE parent <> '' AND parent = ?", parent)
}

func (t documents) Shift(ctx context.Context, parent string, first, last, by int) error {
	return t.do(ctx, `UPDATE galley_documents SET position = position + ?
		WHERE parent <> '' AND parent = ? AND position >= ? AND position <= ?`, by, parent, first, last)
}

type aliases struct{ *tx }

func aliasFields(a *store.Alias) []any { return []any{text{&a.Name}, text{&a.Document}} }

const selectAliases = "SELECT name, document FROM galley_aliases"

func (t aliases) Insert(ctx context.Context, a store.Alias) error {
	return t.insertNew(ctx, "INSERT INTO galley_aliases (name, document) VALUES (?, ?)", aliasFields(&a)...)
}

func (t aliases) Get(ctx context.Context, name string) (store.Alias, error) {
	return one(ctx, t.tx, aliasFields, selectAliases+" WHERE name = ?", name)
}

func (t aliases) List(ctx context.Context, documents []string) ([]store.Alias, error) {
	q := t.build(selectAliases).inStrings("WHERE document", documents).add("ORDER BY name")
	return all(ctx, t.tx, aliasFields, q.text, q.args...)
}

func (t aliases) Delete(ctx context.Context, documents []string, name string) (int, error) {
	q := t.build("DELETE FROM galley_aliases").inStrings("WHERE document", documents).when(name != "", "AND name = ?", name)
	return t.exec(ctx, q.text, q.args...)
}
