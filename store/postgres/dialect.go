package postgres

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"embed"
	"errors"
	"strings"

	"github.com/jmoiron/sqlx"
	"github.com/lib/pq"

	"github.com/galley/galley/internal/sqlstore"
	"github.com/galley/galley/store"
)

//go:embed migrations/*.sql
var migrations embed.FS

// migrationLock is an advisory lock key: "galley" in ASCII.
const migrationLock = 0x67616c6c6579

func schema(name string) sqlstore.Schema {
	return sqlstore.Schema{
		Files:      migrations,
		Exists:     "SELECT count(*) FROM pg_tables WHERE schemaname = ? AND tablename = 'galley_migrations'",
		ExistsArgs: []any{name},
		Lock: func(ctx context.Context, tx *sql.Tx) error {
			if _, err := tx.ExecContext(ctx, "SELECT pg_advisory_xact_lock($1)", int64(migrationLock)); err != nil {
				return err
			}
			// CREATE SCHEMA IF NOT EXISTS needs a privilege even when the schema exists.
			var exists bool
			err := tx.QueryRowContext(ctx, "SELECT EXISTS (SELECT 1 FROM pg_namespace WHERE nspname = $1)", name).Scan(&exists)
			if err != nil {
				return err
			}
			setup := "SET LOCAL search_path = " + pq.QuoteIdentifier(name)
			if !exists {
				setup = "CREATE SCHEMA " + pq.QuoteIdentifier(name) + "; " + setup
			}
			_, err = tx.ExecContext(ctx, setup)
			return err
		},
	}
}

func dialect(schema string) sqlstore.Dialect {
	// Naming the schema in each statement leaves the host's search_path alone.
	qualified := " " + pq.QuoteIdentifier(schema) + ".galley_"
	return sqlstore.Dialect{
		Rewrite: func(query string) string {
			return strings.ReplaceAll(sqlx.Rebind(sqlx.DOLLAR, query), " galley_", qualified)
		},
		Classify: classify,
		InList:   "= ANY(?)",
		Ints:     func(v []int64) driver.Valuer { return pq.Int64Array(v) },
		Strings:  func(v []string) driver.Valuer { return pq.StringArray(v) },
		Bytes:    func(v [][]byte) driver.Valuer { return pq.ByteaArray(v) },
		RowLocks: map[store.Lock]string{
			store.LockShared:    "FOR KEY SHARE",
			store.LockEdit:      "FOR NO KEY UPDATE",
			store.LockExclusive: "FOR UPDATE",
		},
		LineMoved: "l.ctid <> (SELECT seen.ctid FROM galley_lines seen WHERE seen.id = l.id)",
		Batch:     true,
		Claim:     "SELECT pg_advisory_xact_lock(hashtextextended(?, 0))",
		Position:  "position",
		Search:    textSearch(),
	}
}

// stateError is an error with a SQLSTATE code.
type stateError interface {
	error
	SQLState() string
}

func classify(err error) error {
	e, ok := errors.AsType[stateError](err)
	if !ok {
		return nil
	}
	switch e.SQLState() {
	case "23505": // unique_violation
		return store.ErrExists
	case "40001", "40P01": // serialization_failure, deadlock_detected
		return store.ErrRetry
	case "GY001": // raised by galley_guard_version
		return store.ErrImmutable
	case "25006", "42501": // read_only_sql_transaction, insufficient_privilege
		return store.ErrReadOnly
	case "0A000": // feature_not_supported, which is how a standby refuses BEGIN READ WRITE
		if e, ok := errors.AsType[*pq.Error](err); ok && e.Routine == "call_bool_check_hook" {
			return store.ErrReadOnly
		}
	case "53100": // disk_full
		return store.ErrFull
	case "XX001", "XX002": // data_corrupted, index_corrupted
		return store.ErrCorrupt
	}
	return nil
}
