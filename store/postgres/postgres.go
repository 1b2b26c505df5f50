// Package postgres keeps Galley's records in PostgreSQL 14 or later, through
// the driver github.com/lib/pq.
//
// Any number of processes may share the database. A write locks its own
// document and nothing global.
package postgres

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/jmoiron/sqlx"
	"github.com/lib/pq"

	"github.com/galley/galley/internal/sqlstore"
	"github.com/galley/galley/store"
)

// Option changes how a database is opened.
type Option func(*options)

type options struct {
	schema                                      string
	validateOnly, readOnly, relaxedSync, pooled bool
}

// Schema puts Galley's tables in the named schema, which is created if it is
// missing. The default is the connection's current schema.
func Schema(name string) Option { return func(o *options) { o.schema = name } }

// ValidateOnly checks that the tables are current instead of migrating them.
// Tables that are not give galley.ErrSchema.
func ValidateOnly() Option { return func(o *options) { o.validateOnly = true } }

// ReadOnly refuses every write with store.ErrReadOnly, as a standby needs. It
// implies ValidateOnly.
func ReadOnly() Option { return func(o *options) { o.readOnly, o.validateOnly = true, true } }

// RelaxedSync accepts a server with fsync or synchronous_commit off, where a
// crash may lose commits.
func RelaxedSync() Option { return func(o *options) { o.relaxedSync = true } }

// Pooled says that the connections go through a pooler in transaction mode, such as
// PgBouncer. Galley then prepares no statement, and reads only inside transactions. Without
// this option it looks for a pooler when it opens, which is very likely, not certain, to find one.
func Pooled() Option { return func(o *options) { o.pooled = true } }

// maxConns leaves room for other processes under PostgreSQL's default limit of 100.
const maxConns = 16

// Open connects with a pool of up to 16 connections and migrates Galley's
// tables. dsn is a postgres:// URL or a list of key=value settings. It returns
// galley.ErrSchema for tables that a newer release wrote.
func Open(ctx context.Context, dsn string, opts ...Option) (store.Backend, error) {
	connector, err := pq.NewConnector(dsn)
	if bad, ok := errors.AsType[*url.Error](err); ok {
		err = fmt.Errorf("the URL is malformed: %w", bad.Err) // the full text holds the password
	}
	if err != nil {
		return nil, fmt.Errorf("galley: open PostgreSQL database: %w", err)
	}
	db := sql.OpenDB(connector)
	db.SetMaxOpenConns(maxConns)
	db.SetMaxIdleConns(maxConns)
	backend, err := start(ctx, db, opts, true)
	if err != nil {
		return nil, fmt.Errorf("galley: open PostgreSQL database: %w", errors.Join(err, db.Close()))
	}
	return backend, nil
}

// New keeps Galley's tables in the database behind the host's own pool, and
// migrates them. Closing the backend leaves db open. The database must be in
// UTF-8, and its commits durable.
func New(ctx context.Context, db *sql.DB, opts ...Option) (store.Backend, error) {
	backend, err := start(ctx, db, opts, false)
	if err != nil {
		return nil, fmt.Errorf("galley: use PostgreSQL pool: %w", err)
	}
	return backend, nil
}

func start(ctx context.Context, db *sql.DB, opts []Option, ownsPool bool) (store.Backend, error) {
	var o options
	for _, opt := range opts {
		opt(&o)
	}
	name, err := checkSettings(ctx, db, o)
	if err != nil {
		return nil, err
	}
	if !o.pooled {
		if o.pooled, err = sessionsAreShared(ctx, db); err != nil {
			return nil, fmt.Errorf("look for a pooler: %w", err)
		}
	}
	backend := sqlstore.New(db, dialect(name), sqlstore.Config{OwnsPool: ownsPool, ReadOnly: o.readOnly, Pooled: o.pooled})
	if err := backend.Migrate(ctx, schema(name), !o.validateOnly); err != nil {
		return nil, errors.Join(err, backend.Close())
	}
	return backend, nil
}

// checkSettings returns the schema that the tables belong in.
func checkSettings(ctx context.Context, db *sql.DB, o options) (string, error) {
	if db == nil {
		return "", errors.New("the pool is nil")
	}
	var s struct {
		Version  int    `db:"version"`
		Encoding string `db:"encoding"`
		Durable  bool   `db:"durable"`
		Schema   string `db:"schema"`
	}
	err := sqlx.NewDb(db, "postgres").GetContext(ctx, &s, `SELECT
		current_setting('server_version_num')::int AS version, current_setting('server_encoding') AS encoding,
		current_setting('fsync') <> 'off' AND current_setting('synchronous_commit') <> 'off' AS durable,
		coalesce(current_schema(), '') AS schema`)
	if o.schema != "" {
		s.Schema = o.schema
	}
	const oldest, maxName = 140000, 63
	switch {
	case err != nil:
		return "", fmt.Errorf("read its PostgreSQL settings: %w", err)
	case s.Version < oldest:
		return "", fmt.Errorf("the server is PostgreSQL %d, and Galley needs 14 or later", s.Version/10000)
	case s.Encoding != "UTF8":
		return "", fmt.Errorf("the database's encoding is %s, and Galley needs UTF8", s.Encoding)
	case !s.Durable && !o.relaxedSync && !o.readOnly:
		return "", errors.New("fsync or synchronous_commit is off, so a crash can lose commits; " +
			"turn it on, or accept that with postgres.RelaxedSync")
	case s.Schema == "":
		return "", errors.New("search_path names no schema that exists; choose one with postgres.Schema")
	case len(s.Schema) > maxName || strings.ContainsRune(s.Schema, 0):
		return "", fmt.Errorf("the schema name %q must have at most %d bytes and no NUL", s.Schema, maxName)
	}
	return s.Schema, nil
}
