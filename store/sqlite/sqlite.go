// Package sqlite keeps Galley's records in a SQLite database, through the pure
// Go driver modernc.org/sqlite.
//
// The database runs in WAL mode, so readers do not wait for the writer. Writers
// in one process take turns, and wait for other processes for as long as their
// context allows.
package sqlite

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/jmoiron/sqlx"

	"github.com/galley/galley/internal/sqlstore"
	"github.com/galley/galley/store"
)

// Memory is the path of a private in-memory database, which lasts until its
// backend is closed. It has one connection, so its operations take turns.
const Memory = ":memory:"

// Option changes how a database is opened.
type Option func(*options)

type options struct {
	validateOnly, readOnly, relaxedSync bool
}

// ValidateOnly checks that the schema is current instead of migrating it. One
// that is not gives galley.ErrSchema.
func ValidateOnly() Option { return func(o *options) { o.validateOnly = true } }

// ReadOnly refuses every write with store.ErrReadOnly. It implies ValidateOnly.
func ReadOnly() Option { return func(o *options) { o.readOnly, o.validateOnly = true, true } }

// RelaxedSync gives up durability for speed: Open sets synchronous=NORMAL, and
// New accepts any setting. A power cut may then lose the last commits.
func RelaxedSync() Option { return func(o *options) { o.relaxedSync = true } }

func collect(opts []Option) (o options) {
	for _, opt := range opts {
		opt(&o)
	}
	return o
}

// Open opens or creates the database file at path, which is a file name and not
// a DSN, and migrates Galley's tables. It returns galley.ErrSchema for a database
// that a newer release wrote.
func Open(ctx context.Context, path string, opts ...Option) (store.Backend, error) {
	backend, err := open(ctx, path, collect(opts))
	if err != nil {
		return nil, fmt.Errorf("galley: open SQLite database %q: %w", path, err)
	}
	return backend, nil
}

// idleConns keeps the connections, and their prepared statements, that a busy
// server uses at once. maxConns bounds open files and page caches.
const idleConns, maxConns = 16, 64

func open(ctx context.Context, path string, o options) (store.Backend, error) {
	dsn, err := dataSource(path, o)
	if err != nil {
		return nil, err
	}
	db, err := sql.Open("sqlite", dsn)
	if err != nil {
		return nil, err
	}
	db.SetMaxIdleConns(idleConns)
	db.SetMaxOpenConns(maxConns)
	if path == Memory {
		db.SetMaxOpenConns(1) // each connection would have a database of its own
	} else if !o.validateOnly {
		err = switchToWAL(ctx, db)
	}
	var backend store.Backend
	if err == nil {
		backend, err = start(ctx, db, o, true)
	}
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return backend, nil
}

func dataSource(path string, o options) (string, error) {
	params := url.Values{"_pragma": {"busy_timeout(5000)", "synchronous(FULL)"}}
	if o.relaxedSync {
		params["_pragma"][1] = "synchronous(NORMAL)"
	}
	switch {
	case path == Memory:
		return "file::memory:?" + params.Encode(), nil
	case path == "":
		return "", errors.New("the path is empty; give a file name, or sqlite.Memory")
	case strings.HasPrefix(path, "file:"):
		return "", errors.New("the path looks like a DSN; give a file name, or open the DSN yourself and use New")
	case o.readOnly:
		params.Set("mode", "ro")
	case o.validateOnly:
		params.Set("mode", "rw") // do not create the file
	}
	abs, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	if _, err := os.Stat(filepath.Dir(abs)); err != nil { // SQLite would only say that it cannot open the file
		return "", fmt.Errorf("its folder: %w", err)
	}
	// A URL, so that ?, # and % in the name stay part of it.
	abs = "/" + strings.TrimPrefix(filepath.ToSlash(abs), "/")
	return (&url.URL{Scheme: "file", Path: abs, RawQuery: params.Encode()}).String(), nil
}

// switchToWAL retries, because SQLite ignores the busy timeout when several
// connections switch a new file at once.
func switchToWAL(ctx context.Context, db *sql.DB) error {
	for {
		_, err := db.ExecContext(ctx, "PRAGMA journal_mode = WAL")
		switch kind := classify(err); {
		case kind == nil:
			return err
		case !errors.Is(kind, store.ErrRetry):
			return fmt.Errorf("%w: %w", kind, err)
		}
		select {
		case <-time.After(5 * time.Millisecond):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// New keeps Galley's tables in the host's own database, and migrates them.
// Closing the backend leaves db open.
//
// db must use the modernc.org/sqlite driver, with WAL, a busy timeout and
// synchronous=FULL, which is the default. Set them in the DSN, so that they
// reach every connection:
//
//	file:app.db?_pragma=journal_mode(WAL)&_pragma=busy_timeout(5000)&_txlock=immediate
//
// An in-memory database needs SetMaxOpenConns(1) instead.
func New(ctx context.Context, db *sql.DB, opts ...Option) (store.Backend, error) {
	backend, err := start(ctx, db, collect(opts), false)
	if err != nil {
		return nil, fmt.Errorf("galley: use SQLite pool: %w", err)
	}
	return backend, nil
}

func start(ctx context.Context, db *sql.DB, o options, ownsPool bool) (store.Backend, error) {
	if err := checkSettings(ctx, db, o); err != nil {
		return nil, err
	}
	backend := sqlstore.New(db, dialect(), sqlstore.Config{OwnsPool: ownsPool, ReadOnly: o.readOnly})
	if err := backend.Migrate(ctx, schema(), !o.validateOnly); err != nil {
		return nil, errors.Join(err, backend.Close())
	}
	return backend, nil
}

// checkSettings reads the settings back, because SQLite ignores a misspelt one.
func checkSettings(ctx context.Context, db *sql.DB, o options) error {
	if db == nil {
		return errors.New("the pool is nil")
	}
	var s struct {
		File        string `db:"file"`
		Journal     string `db:"journal_mode"`
		Timeout     int    `db:"timeout"`
		Synchronous int    `db:"synchronous"`
	}
	err := sqlx.NewDb(db, "sqlite").GetContext(ctx, &s, `SELECT file, journal_mode, timeout, synchronous
		FROM pragma_database_list, pragma_journal_mode, pragma_busy_timeout, pragma_synchronous WHERE name = 'main'`)
	const synchronousFull = 2
	switch {
	case err != nil:
		return fmt.Errorf("read its SQLite settings: %w", err)
	case s.File == "" || s.Journal == "memory":
		if db.Stats().MaxOpenConnections != 1 {
			return errors.New("an in-memory database needs SetMaxOpenConns(1), or each connection sees its own")
		}
	case s.Timeout == 0:
		return errors.New("busy_timeout is 0; add _pragma=busy_timeout(5000) to the DSN")
	case o.readOnly:
	case s.Journal != "wal":
		return fmt.Errorf("journal_mode is %s, not WAL; add _pragma=journal_mode(WAL) to the DSN", s.Journal)
	case s.Synchronous < synchronousFull && !o.relaxedSync:
		return errors.New("synchronous is below FULL, so a power cut can lose commits; " +
			"add _pragma=synchronous(FULL) to the DSN, or accept that with sqlite.RelaxedSync")
	}
	return nil
}
