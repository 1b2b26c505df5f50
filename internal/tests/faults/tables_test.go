package faults

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"strings"
	"testing"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

// backup is every row of Galley's tables at one moment, read past the library.
type backup struct {
	ctx      context.Context
	pool     *sql.DB
	postgres bool
	tables   []table
}

type table struct {
	name    string
	read    *sql.Stmt
	columns []string
	rows    [][]any
}

func newBackup(t *testing.T, db testdb.DB) *backup {
	b := &backup{ctx: t.Context(), pool: db.Pool(t), postgres: isPostgres(db)}
	// SQLite's search table is read through its module, and not as the tables behind it.
	names := "SELECT name FROM pragma_table_list WHERE name LIKE 'galley%' AND type <> 'shadow'"
	if b.postgres {
		names = "SELECT tablename::text FROM pg_tables WHERE schemaname = current_schema() AND tablename LIKE 'galley%'"
	}
	_, found := scan(b.pool.QueryContext(b.ctx, names))
	True(len(found) > 0, "no tables")
	for _, row := range found {
		tb, columns := table{name: row[0].(string)}, "*"
		if tb.name == "galley_texts" && !b.postgres {
			columns = "rowid, *"
		}
		tb.read = Must(b.pool.PrepareContext(b.ctx, "SELECT "+columns+" FROM "+tb.name))
		tb.columns, tb.rows = scan(tb.read.QueryContext(b.ctx))
		b.tables = append(b.tables, tb)
	}
	return b
}

func scan(rows *sql.Rows, err error) (columns []string, all [][]any) {
	OK(err)
	defer rows.Close()
	columns = Must(rows.Columns())
	for rows.Next() {
		row, into := make([]any, len(columns)), make([]any, len(columns))
		for i := range row {
			into[i] = &row[i]
		}
		OK(rows.Scan(into...))
		all = append(all, row)
	}
	OK(rows.Err())
	return columns, all
}

// changed names the tables that are not as they were.
func (b *backup) changed() (names []string) {
	printed := func(rows [][]any) []string {
		return slices.Sorted(slices.Values(Map(rows, func(row []any) string { return fmt.Sprintf("%x", row) })))
	}
	for _, tb := range b.tables {
		if _, now := scan(tb.read.QueryContext(b.ctx)); !slices.Equal(printed(now), printed(tb.rows)) {
			names = append(names, tb.name)
		}
	}
	return names
}

// restore puts the tables back, and names those that needed it.
func (b *backup) restore() []string {
	changed := b.changed()
	tx := Must(b.pool.BeginTx(b.ctx, nil))
	defer func() { _ = tx.Rollback() }()
	for _, tb := range b.tables {
		if !slices.Contains(changed, tb.name) {
			continue
		}
		Must(tx.ExecContext(b.ctx, "DELETE FROM "+tb.name))
		var marks []string
		for i := range tb.columns {
			marks = append(marks, fmt.Sprint("$", i+1))
		}
		values := "VALUES (" + strings.Join(marks, ", ") + ")"
		if b.postgres {
			values = "OVERRIDING SYSTEM VALUE " + values
		}
		insert := Must(tx.PrepareContext(b.ctx, "INSERT INTO "+tb.name+" ("+strings.Join(tb.columns, ", ")+") "+values))
		for _, row := range tb.rows {
			Must(insert.ExecContext(b.ctx, row...))
		}
	}
	OK(tx.Commit())
	return changed
}
