package sqlstore

import (
	"context"

	"github.com/galley/galley/store"
)

type collections struct{ *tx }

func collectionFields(c *store.Collection) []any { return []any{text{&c.Name}, flag{&c.Immutable}} }

func (t collections) List(ctx context.Context) ([]store.Collection, error) {
	return all(ctx, t.tx, collectionFields, "SELECT name, immutable FROM galley_collections ORDER BY name")
}

func (t collections) Put(ctx context.Context, c store.Collection) error {
	err := t.do(ctx, `INSERT INTO galley_collections (name, immutable) VALUES (?, ?)
		ON CONFLICT (name) DO UPDATE SET immutable = excluded.immutable`, collectionFields(&c)...)
	if err != nil {
		return err
	}
	return t.do(ctx, "UPDATE galley_documents SET immutable = ? WHERE collection = ? AND immutable <> ?",
		c.Immutable, c.Name, c.Immutable)
}

type documents struct{ *tx }

const documentColumns columns = "id, collection, key, immutable, created_at"

func documentFields(d *store.Document) []any {
	return []any{text{&d.ID}, text{&d.Collection}, text{&d.Key}, flag{&d.Immutable}, micros{&d.CreatedAt}}
}

var (
	insertDocument  = documentColumns.insertInto("galley_documents")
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
