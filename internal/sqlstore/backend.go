// Package sqlstore is the SQL implementation of the storage interface that the
// SQLite and PostgreSQL adapters share. Statements are written once, with ? for
// each argument; a [Dialect] supplies what differs.
package sqlstore

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/galley/galley/store"
)

// Dialect is what one database does differently from the other.
type Dialect struct {
	// Rewrite turns a shared statement into the database's own.
	Rewrite func(query string) string
	// Classify returns the store sentinel for a driver's error, or nil.
	Classify func(err error) error

	// InList follows a column to test it against a list held by one argument,
	// and Ints and Strings make that argument.
	InList  string
	Ints    func([]int64) driver.Valuer
	Strings func([]string) driver.Valuer

	// Bytes, if set, makes a list of byte strings, and says that unnest makes rows of lists.
	Bytes func([][]byte) driver.Valuer

	// WriteLock is set for a database with one writer at a time. It is a
	// statement that takes the write lock and changes nothing.
	WriteLock string
	// RowLocks holds the locking clause for each lock, where rows can be locked.
	RowLocks map[store.Lock]string
	// LineMoved is an expression that is true when the locked row l of
	// galley_lines is newer than the statement's view of the database.
	LineMoved string
	// Batch says that independent writes can be sent as one WITH statement.
	Batch bool
	// Claim is a statement that locks a name, where there is more than one writer.
	Claim string
	// Position is the column of galley_events that has its place in the feed. Unless that
	// is id, Advance fills it in.
	Position string

	Search TextSearch
}

// TextSearch is a database's own full-text search, on the table galley_texts.
type TextSearch struct {
	// Line is the column that has the line.
	Line string
	// Insert takes a line, and then what Encode makes of a text.
	Insert string
	Encode func(store.Text) []any
	// Matches returns a query of the columns line and score, in which lower is better,
	// with its arguments.
	Matches func(terms []string) (string, []any)
	// Sorted says that Matches is in its final order already.
	Sorted bool
}

// Config says how a Backend treats its pool.
type Config struct {
	OwnsPool bool // Close closes the pool
	ReadOnly bool
	// Pooled says that statements outside a transaction may each reach another session, so
	// none is prepared, and each gets a transaction.
	Pooled bool
}

// Backend implements store.Backend.
type Backend struct {
	db      *sql.DB
	dialect Dialect
	config  Config
	stmts   *statements
	turn    chan struct{} // held by the one writer, where there is only one
	closed  atomic.Bool
}

var errClosed = errors.New("the store is closed")

// New returns a backend on db.
func New(db *sql.DB, dialect Dialect, config Config) *Backend {
	b := &Backend{db: db, dialect: dialect, config: config, stmts: newStatements(db, dialect.Rewrite)}
	if dialect.WriteLock != "" {
		b.turn = make(chan struct{}, 1)
	}
	return b
}

// Run implements store.Backend.
func (b *Backend) Run(ctx context.Context, mode store.Mode, fn func(store.Tx) error) error {
	if err := b.admit(ctx, mode); err != nil {
		return err
	}
	if mode == store.ModeRead {
		return fn(&tx{Backend: b})
	}
	b.stmts.prepareWanted(ctx)
	return b.transact(ctx, mode, func(t *tx) error { return fn(t) })
}

func (b *Backend) admit(ctx context.Context, mode store.Mode) error {
	switch {
	case b.closed.Load():
		return errClosed
	case mode == store.ModeWrite && b.config.ReadOnly:
		return store.ErrReadOnly
	}
	return ctx.Err()
}

func (b *Backend) transact(ctx context.Context, mode store.Mode, fn func(*tx) error) error {
	t, end, err := b.begin(ctx, mode)
	if err != nil {
		return err
	}
	defer end()
	if err := fn(t); err != nil {
		return err
	}
	if err := t.ready(ctx); err != nil {
		return err
	}
	// Whatever has happened to ctx by now, the outcome is the commit's own.
	return b.translate(context.WithoutCancel(ctx), t.sql.Commit())
}

// maxBadConns bounds how many dead connections, left in the pool by a database
// restart, one transaction discards before it gives up.
const maxBadConns = 100

// begin starts a transaction. It waits for another process's write lock for as
// long as ctx allows.
func (b *Backend) begin(ctx context.Context, mode store.Mode) (t *tx, end func(), err error) {
	for bad := 0; ; {
		t, end, err = b.tryBegin(ctx, mode)
		switch {
		case errors.Is(err, store.ErrRetry):
		case errors.Is(err, driver.ErrBadConn) && bad < maxBadConns:
			bad++
		default:
			return t, end, err
		}
	}
}

func (b *Backend) tryBegin(ctx context.Context, mode store.Mode) (*tx, func(), error) {
	queued := mode == store.ModeWrite && b.turn != nil
	if queued {
		// SQLite's busy handler polls, which is neither fair nor fast. A channel
		// serves its waiters in order.
		select {
		case b.turn <- struct{}{}:
		case <-ctx.Done():
			return nil, nil, ctx.Err()
		}
	}
	t := &tx{Backend: b}
	conn, err := b.db.Conn(ctx)
	end := func() {
		if t.sql != nil {
			_ = t.sql.Rollback() // fails harmlessly after a commit
		}
		if conn != nil {
			_ = conn.Close() // fails only if the pool has discarded it
		}
		if queued {
			<-b.turn
		}
	}
	if err == nil {
		// database/sql would roll back behind our back when ctx ends.
		t.sql, err = conn.BeginTx(context.WithoutCancel(ctx), b.txOptions(mode))
	}
	if err = b.translate(ctx, err); err == nil && queued {
		_, err = t.exec(ctx, b.dialect.WriteLock)
	}
	if err != nil {
		end()
		return nil, nil, err
	}
	return t, end, nil
}

func (b *Backend) txOptions(mode store.Mode) *sql.TxOptions {
	if mode == store.ModeView {
		return &sql.TxOptions{ReadOnly: true, Isolation: sql.LevelRepeatableRead}
	}
	return &sql.TxOptions{Isolation: sql.LevelReadCommitted, ReadOnly: mode == store.ModeRead}
}

// Join implements store.Backend.
func (b *Backend) Join(host *sql.Tx) (store.Tx, error) {
	return &tx{Backend: b, sql: host, joined: true}, nil
}

// Close implements store.Backend.
func (b *Backend) Close() error {
	if b.closed.Swap(true) {
		return nil
	}
	err := b.stmts.close()
	if b.config.OwnsPool {
		err = errors.Join(err, b.db.Close())
	}
	return err
}

// translate makes a driver's error match the store's sentinels or the context's
// error, which drivers do not always return when it is the cause.
func (b *Backend) translate(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if kind := b.dialect.Classify(err); kind != nil {
		return fmt.Errorf("%w: %w", kind, err)
	}
	return err
}
