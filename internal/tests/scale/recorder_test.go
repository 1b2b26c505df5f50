package scale

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"net/url"
	"path/filepath"
	"testing"

	"github.com/galley/galley/internal/bench/dbopen"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/store"
	"github.com/galley/galley/store/postgres"
	"github.com/galley/galley/store/sqlite"
)

type statement struct {
	text string
	args []any
}

// work is what reached the database, and how many rows came back.
type work struct {
	statements []statement
	rows       int
}

// recorder is a connector that passes everything on to the real driver. Only one goroutine
// may use its pool.
type recorder struct {
	driver driver.Driver
	dsn    string
	work
}

func record(t *testing.T, db testdb.DB) (*recorder, store.Backend) {
	r := &recorder{driver: db.Pool(t).Driver(), dsn: string(db)}
	pool := sql.OpenDB(r)
	t.Cleanup(func() { _ = pool.Close() })
	if dbopen.IsPostgres(r.dsn) {
		return r, Must(postgres.New(t.Context(), pool))
	}
	r.dsn = "file:" + (&url.URL{Path: filepath.ToSlash(r.dsn)}).EscapedPath() + "?_pragma=busy_timeout(5000)&_pragma=journal_mode(WAL)"
	return r, Must(sqlite.New(t.Context(), pool))
}

func (r *recorder) during(op func()) work {
	r.work = work{}
	op()
	return r.work
}

func (r *recorder) note(text string, args []driver.NamedValue) {
	r.statements = append(r.statements, statement{text, Map(args, func(a driver.NamedValue) any { return a.Value })})
}

func (r *recorder) counted(rows driver.Rows, err error) (driver.Rows, error) {
	return countedRows{rows, r}, err
}

func (r *recorder) Driver() driver.Driver { return r.driver }

func (r *recorder) Connect(context.Context) (driver.Conn, error) {
	conn, err := r.driver.Open(r.dsn)
	if err != nil {
		return nil, err
	}
	return recordedConn{conn.(fullConn), r}, nil
}

type fullConn interface {
	driver.Conn
	driver.ConnBeginTx
	driver.ExecerContext
	driver.QueryerContext
}

type recordedConn struct {
	fullConn
	r *recorder
}

func (c recordedConn) ExecContext(ctx context.Context, text string, args []driver.NamedValue) (driver.Result, error) {
	c.r.note(text, args)
	return c.fullConn.ExecContext(ctx, text, args)
}

func (c recordedConn) QueryContext(ctx context.Context, text string, args []driver.NamedValue) (driver.Rows, error) {
	c.r.note(text, args)
	return c.r.counted(c.fullConn.QueryContext(ctx, text, args))
}

func (c recordedConn) Prepare(text string) (driver.Stmt, error) {
	stmt, err := c.fullConn.Prepare(text)
	if err != nil {
		return nil, err
	}
	return recordedStmt{stmt.(fullStmt), c.r, text}, nil
}

type fullStmt interface {
	driver.Stmt
	driver.StmtExecContext
	driver.StmtQueryContext
}

type recordedStmt struct {
	fullStmt
	r    *recorder
	text string
}

func (s recordedStmt) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	s.r.note(s.text, args)
	return s.fullStmt.ExecContext(ctx, args)
}

func (s recordedStmt) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	s.r.note(s.text, args)
	return s.r.counted(s.fullStmt.QueryContext(ctx, args))
}

type countedRows struct {
	driver.Rows
	r *recorder
}

func (c countedRows) Next(dest []driver.Value) error {
	err := c.Rows.Next(dest)
	if err == nil {
		c.r.rows++
	}
	return err
}
