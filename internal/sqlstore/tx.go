package sqlstore

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/galley/galley/store"
)

// tx implements store.Tx.
type tx struct {
	*Backend
	sql    *sql.Tx // nil in ModeRead
	joined bool    // sql is the host's, perhaps from another pool
	depth  int     // open savepoints
	held   []heldWrite
	locked store.Line // as the line that was locked last is stored
	// broken is set once a savepoint could not be undone. SQLite rolls a whole
	// transaction back on some errors, and later statements would autocommit.
	broken error
}

// row identifies what a held write touches.
type row struct {
	table  string
	line   int64
	number int
	seq    int
}

func rowOf(table string, line int64, number int) row {
	return row{table: table, line: line, number: number}
}

type heldWrite struct {
	row   row
	query string
	args  []any
}

// maxHeld bounds a batch, and with it the number of distinct statements.
const maxHeld = 8

func (t *tx) Collections() store.Collections     { return collections{t} }
func (t *tx) Documents() store.Documents         { return documents{t} }
func (t *tx) Lines() store.Lines                 { return lines{t} }
func (t *tx) Versions() store.Versions           { return versions{t} }
func (t *tx) Marks() store.Marks                 { return marks{t} }
func (t *tx) Blobs() store.Blobs                 { return blobs{t} }
func (t *tx) Snapshots() store.Snapshots         { return snapshots{t} }
func (t *tx) Events() store.Events               { return events{t} }
func (t *tx) Aliases() store.Aliases             { return aliases{t} }
func (t *tx) Attachments() store.Attachments     { return anchored[store.Attachment]{t, &attachmentTable} }
func (t *tx) Annotations() store.Annotations     { return anchored[store.Annotation]{t, &annotationTable} }
func (t *tx) Files() store.Files                 { return files{t} }
func (t *tx) References() store.References       { return references{t} }
func (t *tx) Branches() store.Branches           { return branches{t} }
func (t *tx) Reviews() store.Reviews             { return reviews{t} }
func (t *tx) Notifications() store.Notifications { return notifications{t} }
func (t *tx) Schedules() store.Schedules         { return schedules{t} }
func (t *tx) Index() store.Index                 { return index{t} }
func (t *tx) Texts() store.Texts                 { return texts{t} }
func (t *tx) Feed() store.Feed                   { return feed{t} }
func (t *tx) Units() store.Units                 { return units{t} }
func (t *tx) ReplacedTexts() store.ReplacedTexts { return replacedTexts{t} }
func (t *tx) Audit() store.Audit                 { return audit{t} }

func (t *tx) Savepoint(ctx context.Context, mode store.Mode, fn func() error) (err error) {
	if err := t.admit(ctx, mode); err != nil {
		return err
	}
	if t.sql == nil {
		return fn()
	}
	t.depth++
	defer func() { t.depth-- }()
	if err := t.ready(ctx); err != nil {
		return err
	}
	t.locked = store.Line{} // another store on the host's transaction may have written since
	name := "sp_galley" + strconv.Itoa(t.depth)
	if err := t.control(ctx, "SAVEPOINT "+name); err != nil {
		return err
	}
	released := false
	defer func() {
		if released {
			return
		}
		t.held, t.locked = nil, store.Line{}
		if failed := t.control(ctx, "ROLLBACK TO SAVEPOINT "+name+"; RELEASE SAVEPOINT "+name); failed != nil {
			err = t.lose(err, failed)
		}
	}()
	if t.joined && mode == store.ModeWrite && t.dialect.WriteLock != "" {
		if _, err := t.exec(ctx, t.dialect.WriteLock); err != nil {
			return err
		}
	}
	if err := fn(); err != nil {
		return err
	}
	if err := t.ready(ctx); err != nil {
		return err
	}
	err = t.control(ctx, "RELEASE SAVEPOINT "+name)
	released = err == nil
	return err
}

// lose breaks the transaction, because what led to cause could not be undone. The
// result matches cause only if that is the database's own error: after any other,
// such as the end of a dry run, the caller would think it safe to carry on.
func (t *tx) lose(cause, failed error) error {
	if t.broken == nil {
		t.broken = fmt.Errorf("the transaction was lost and must be rolled back: %w", failed)
	}
	switch {
	case cause == nil: // a panic is on its way
		return t.broken
	case errors.Is(cause, t.broken):
		return cause
	case t.dialect.Classify(cause) != nil:
		return fmt.Errorf("%w; %w", cause, t.broken)
	}
	return fmt.Errorf("%s; %w", cause.Error(), t.broken)
}

// control runs a savepoint statement, whether or not ctx has ended.
func (t *tx) control(ctx context.Context, statement string) error {
	ctx = context.WithoutCancel(ctx)
	_, err := t.sql.ExecContext(ctx, statement)
	return t.translate(ctx, err)
}

// hold runs a write that touches one row, or keeps it to go with others in one
// round trip. The parts of a WITH statement do not see each other and run in
// no set order, so two writes to one row never share a batch.
func (t *tx) hold(ctx context.Context, r row, query string, args ...any) error {
	if !t.dialect.Batch {
		_, err := t.exec(ctx, query, args...)
		return err
	}
	if len(t.held) == maxHeld || slices.ContainsFunc(t.held, func(w heldWrite) bool { return w.row == r }) {
		if err := t.ready(ctx); err != nil {
			return err
		}
	}
	t.held = append(t.held, heldWrite{r, query, args})
	return nil
}

// ready checks that the transaction may go on, and sends the held writes.
func (t *tx) ready(ctx context.Context) error {
	if t.broken != nil {
		return t.broken
	}
	if err := ctx.Err(); err != nil || len(t.held) == 0 {
		return err
	}
	if t.depth > 0 { // they may be an outer operation's, which goes on if this one is cancelled
		ctx = context.WithoutCancel(ctx)
	}
	held := t.held
	t.held = nil
	var batch strings.Builder
	var args []any
	for i, w := range held {
		switch {
		case i == len(held)-1:
			batch.WriteString(w.query)
		case i == 0:
			batch.WriteString("WITH w0 AS (" + w.query + ") ")
		default:
			batch.WriteString(", w" + strconv.Itoa(i) + " AS (" + w.query + ") ")
		}
		args = append(args, w.args...)
	}
	_, err := t.exec(ctx, batch.String(), args...)
	return err
}

// maxPreparedArgs keeps statements that grow with their input out of the cache.
const maxPreparedArgs = 100

// statement returns the context to run a statement with, and its prepared form
// if it has one.
func (t *tx) statement(ctx context.Context, query string, args int) (context.Context, *sql.Stmt) {
	if t.depth > 0 {
		// Interrupting a statement would cost the whole transaction.
		ctx = context.WithoutCancel(ctx)
	}
	if t.joined || t.config.Pooled || args > maxPreparedArgs {
		return ctx, nil
	}
	stmt := t.stmts.get(ctx, query, t.sql != nil)
	if stmt != nil && t.sql != nil {
		stmt = t.sql.StmtContext(ctx, stmt)
	}
	return ctx, stmt
}

// exec runs a write and returns the number of rows that it touched.
func (t *tx) exec(ctx context.Context, query string, args ...any) (int, error) {
	return t.execSized(ctx, len(args), query, args)
}

// execSized is exec for a write that counts as having so many arguments.
func (t *tx) execSized(ctx context.Context, size int, query string, args []any) (int, error) {
	if t.sql == nil {
		// Both drivers can misreport a write that is made outside a transaction.
		return 0, store.ErrReadOnly
	}
	err := t.ready(ctx)
	if err != nil {
		return 0, err
	}
	var result sql.Result
	if run, stmt := t.statement(ctx, query, size); stmt != nil {
		result, err = stmt.ExecContext(run, args...)
	} else {
		result, err = t.sql.ExecContext(run, t.dialect.Rewrite(query), args...)
	}
	if err != nil {
		return 0, t.translate(ctx, err)
	}
	n, err := result.RowsAffected()
	return int(n), err
}

// do is exec for callers that do not need the count.
func (t *tx) do(ctx context.Context, query string, args ...any) error {
	_, err := t.exec(ctx, query, args...)
	return err
}

// rowsAtOnce bounds the rows of one statement, where the database makes rows of lists.
const rowsAtOnce = 5000

// doEach runs a write n times, with the arguments of each. It prepares the statement for this
// transaction, which the cache may not have done.
func (t *tx) doEach(ctx context.Context, query string, n int, args func(i int) []any) error {
	if n == 0 {
		return nil
	}
	if err := t.do(ctx, query, args(0)...); err != nil || n == 1 {
		return err
	}
	run := context.WithoutCancel(ctx)
	stmt, err := t.sql.PrepareContext(run, t.dialect.Rewrite(query))
	if err != nil {
		return t.translate(ctx, err)
	}
	defer stmt.Close()
	for i := 1; i < n && err == nil; i++ {
		if err = ctx.Err(); err == nil {
			_, err = stmt.ExecContext(run, args(i)...)
		}
	}
	return t.translate(ctx, err)
}

func (t *tx) query(ctx context.Context, query string, args []any) (*sql.Rows, error) {
	run, stmt := t.statement(ctx, query, len(args))
	switch {
	case stmt != nil:
		return stmt.QueryContext(run, args...)
	case t.sql != nil:
		return t.sql.QueryContext(run, t.dialect.Rewrite(query), args...)
	}
	return t.db.QueryContext(run, t.dialect.Rewrite(query), args...)
}

// all returns a query's rows. fields gives the destination of each column.
func all[T any](ctx context.Context, t *tx, fields func(*T) []any, query string, args ...any) ([]T, error) {
	if err := t.ready(ctx); err != nil {
		return nil, err
	}
	if t.sql == nil && t.config.Pooled {
		var records []T
		err := t.transact(ctx, store.ModeRead, func(t *tx) (err error) {
			records, err = all(ctx, t, fields, query, args...)
			return err
		})
		return records, err
	}
	rows, err := t.query(ctx, query, args)
	if err != nil {
		return nil, t.translate(ctx, err)
	}
	defer rows.Close()
	var records []T
	var record, zero T
	dest := fields(&record)
	for rows.Next() {
		record = zero
		if err := rows.Scan(dest...); err != nil {
			return nil, t.translate(ctx, err)
		}
		records = append(records, record)
	}
	return records, t.translate(ctx, rows.Err())
}

// one returns a query's only row, or store.ErrNotFound.
func one[T any](ctx context.Context, t *tx, fields func(*T) []any, query string, args ...any) (T, error) {
	records, err := all(ctx, t, fields, query, args...)
	if err == nil && len(records) == 0 {
		err = store.ErrNotFound
	}
	if err != nil {
		var zero T
		return zero, err
	}
	return records[0], nil
}
