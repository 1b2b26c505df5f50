package faults

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"path/filepath"
	"testing"

	"github.com/galley/galley/internal/tests/testdb"
)

// tripwire lets a test step in before each statement that reaches a real database, BEGIN
// and COMMIT included. It is for one goroutine.
type tripwire struct {
	driver driver.Driver
	dsn    string
	before func(statement string) error // an error takes the statement's place
}

func newTripwire(t *testing.T, db testdb.DB) (*tripwire, *sql.DB) {
	w := &tripwire{driver: db.Pool(t).Driver(), dsn: string(db)}
	if !isPostgres(db) {
		w.dsn = filepath.ToSlash(w.dsn) + "?_pragma=busy_timeout(5000)&_pragma=journal_mode(WAL)&_txlock=immediate"
	}
	pool := sql.OpenDB(w)
	t.Cleanup(func() { _ = pool.Close() })
	return w, pool
}

func (w *tripwire) Driver() driver.Driver { return w.driver }

func (w *tripwire) Connect(context.Context) (driver.Conn, error) {
	c, err := w.driver.Open(w.dsn)
	if err != nil {
		return nil, err
	}
	return wiredConn{c.(fullConn), w}, nil
}

func past[T any](w *tripwire, statement string, run func() (T, error)) (result T, err error) {
	if w.before != nil {
		if err := w.before(statement); err != nil {
			return result, err
		}
	}
	return run()
}

// fullConn and fullStmt are what both drivers implement.
type fullConn interface {
	driver.Conn
	driver.ConnBeginTx
	driver.ConnPrepareContext
	driver.ExecerContext
	driver.QueryerContext
	driver.SessionResetter
	driver.Validator
}

type fullStmt interface {
	driver.Stmt
	driver.StmtExecContext
	driver.StmtQueryContext
}

type wiredConn struct {
	fullConn
	wire *tripwire
}

func (c wiredConn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	return past(c.wire, query, func() (driver.Result, error) { return c.fullConn.ExecContext(ctx, query, args) })
}

func (c wiredConn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	return past(c.wire, query, func() (driver.Rows, error) { return c.fullConn.QueryContext(ctx, query, args) })
}

func (c wiredConn) PrepareContext(ctx context.Context, query string) (driver.Stmt, error) {
	s, err := c.fullConn.PrepareContext(ctx, query)
	if err != nil {
		return nil, err
	}
	return wiredStmt{s.(fullStmt), c.wire, query}, nil
}

func (c wiredConn) BeginTx(ctx context.Context, opts driver.TxOptions) (driver.Tx, error) {
	return past(c.wire, "BEGIN", func() (driver.Tx, error) {
		tx, err := c.fullConn.BeginTx(ctx, opts)
		return wiredTx{tx, c.wire}, err
	})
}

type wiredStmt struct {
	fullStmt
	wire  *tripwire
	query string
}

func (s wiredStmt) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	return past(s.wire, s.query, func() (driver.Result, error) { return s.fullStmt.ExecContext(ctx, args) })
}

func (s wiredStmt) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	return past(s.wire, s.query, func() (driver.Rows, error) { return s.fullStmt.QueryContext(ctx, args) })
}

type wiredTx struct {
	driver.Tx
	wire *tripwire
}

// Commit ends the transaction even when it fails, as both drivers do.
func (t wiredTx) Commit() error {
	sent, err := past(t.wire, "COMMIT", func() (bool, error) { return true, t.Tx.Commit() })
	if !sent {
		_ = t.Rollback()
	}
	return err
}
