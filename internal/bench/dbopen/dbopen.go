// Package dbopen opens either engine from one string, for the project's
// examples, benchmarks and tests. The string is a postgres:// URL or the path of
// a SQLite file.
package dbopen

import (
	"context"
	"database/sql"
	"errors"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/galley/galley/store"
	"github.com/galley/galley/store/postgres"
	"github.com/galley/galley/store/sqlite"
)

// IsPostgres reports whether location is a PostgreSQL URL.
func IsPostgres(location string) bool {
	return strings.HasPrefix(location, "postgres://") || strings.HasPrefix(location, "postgresql://")
}

// Backend opens the database with its adapter's defaults.
func Backend(ctx context.Context, location string) (store.Backend, error) {
	if IsPostgres(location) {
		return postgres.Open(ctx, location)
	}
	return sqlite.Open(ctx, location)
}

// Pool opens the database for plain SQL, with settings that its adapter's New accepts.
func Pool(location string) (*sql.DB, error) {
	if IsPostgres(location) {
		return sql.Open("postgres", location)
	}
	path := (&url.URL{Path: filepath.ToSlash(location)}).EscapedPath()
	return sql.Open("sqlite", "file:"+path+"?_pragma=busy_timeout(5000)&_pragma=journal_mode(WAL)")
}

// Size returns the bytes in a SQLite file once its log is folded in, or in the
// tables of PostgreSQL's current schema that have the prefix, with their indexes.
func Size(ctx context.Context, location, prefix string) (size int64, err error) {
	db, err := Pool(location)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	if IsPostgres(location) {
		err := db.QueryRowContext(ctx, `SELECT coalesce(sum(pg_total_relation_size(relid)), 0) FROM pg_stat_user_tables
			WHERE schemaname = current_schema() AND starts_with(relname, $1)`, prefix).Scan(&size)
		return size, err
	}
	if _, err := db.ExecContext(ctx, "PRAGMA wal_checkpoint(TRUNCATE)"); err != nil {
		return 0, err
	}
	info, err := os.Stat(location)
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}
