package sqlite

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"embed"
	"encoding/json"
	"errors"
	"strings"

	modernc "modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"

	"github.com/galley/galley/internal/sqlstore"
	"github.com/galley/galley/store"
)

//go:embed migrations/*.sql
var migrations embed.FS

func schema() sqlstore.Schema {
	return sqlstore.Schema{
		Files:  migrations,
		Exists: "SELECT count(*) FROM sqlite_schema WHERE name = 'galley_migrations'",
		// The first write takes the lock. Of two processes that race for it, one
		// fails as busy and starts again.
		Lock: func(context.Context, *sql.Tx) error { return nil },
	}
}

func dialect() sqlstore.Dialect {
	return sqlstore.Dialect{
		// SQLite compiles a statement again at each run if a bare argument could sway its plan,
		// as a LIMIT does, and after ANALYZE any comparison. It does not look through a plus.
		Rewrite:  func(query string) string { return strings.ReplaceAll(query, "?", "+?") },
		Classify: classify,
		InList:   "IN (SELECT value FROM json_each(?))",
		Ints:     func(v []int64) driver.Valuer { return jsonList[int64](v) },
		Strings:  func(v []string) driver.Valuer { return jsonList[string](v) },
		// This makes any transaction an immediate one, whatever the pool's _txlock.
		WriteLock: "DELETE FROM galley_migrations WHERE FALSE",
		LineMoved: "FALSE",
		Position:  "id",
		Search: sqlstore.TextSearch{
			Line:   "rowid",
			Insert: "INSERT INTO galley_texts (rowid, heading, body) VALUES (?, ?, ?)",
			Encode: func(t store.Text) []any { return []any{strings.Join(t.Heading, " "), strings.Join(t.Body, " ")} },
			Matches: func(terms []string) (string, []any) {
				// Terms hold no quote, so quoting makes each a plain string.
				return "SELECT rowid AS line FROM galley_texts WHERE galley_texts MATCH ? ORDER BY rank", []any{`"` + strings.Join(terms, `" "`) + `"`}
			},
			Sorted: true,
		},
	}
}

type jsonList[T int64 | string] []T

func (l jsonList[T]) Value() (driver.Value, error) {
	text, err := json.Marshal([]T(l))
	return string(text), err
}

func classify(err error) error {
	e, ok := errors.AsType[*modernc.Error](err)
	if !ok {
		return nil
	}
	switch e.Code() {
	case codes.SQLITE_CONSTRAINT_PRIMARYKEY, codes.SQLITE_CONSTRAINT_UNIQUE:
		return store.ErrExists
	case codes.SQLITE_CONSTRAINT_TRIGGER:
		return store.ErrImmutable
	}
	switch e.Code() & 0xff {
	case codes.SQLITE_BUSY:
		return store.ErrRetry
	case codes.SQLITE_READONLY:
		return store.ErrReadOnly
	case codes.SQLITE_FULL:
		return store.ErrFull
	case codes.SQLITE_CORRUPT, codes.SQLITE_NOTADB:
		return store.ErrCorrupt
	}
	return nil
}
