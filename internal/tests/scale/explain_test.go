package scale

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/galley/galley/internal/bench/dbopen"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

// planner returns a function that lists what is wrong with a statement's plans: each scan of
// a table, and each sort of history to find a page of it.
func planner(t *testing.T, db testdb.DB) func(statement) []string {
	ctx := t.Context()
	conn := Must(db.Pool(t).Conn(ctx))
	t.Cleanup(func() { _ = conn.Close() })
	if !dbopen.IsPostgres(string(db)) {
		return func(s statement) []string { return sqliteFaults(ctx, conn, s) }
	}
	return func(s statement) []string { return postgresFaults(ctx, conn, s) }
}

var (
	// pagesHistory matches a statement that asks for only some of a line's history, in order.
	pagesHistory = regexp.MustCompile(`(?s)galley_(versions v|snapshots s) LEFT JOIN .* ORDER BY [^)]* LIMIT`)
	// sqliteHarmless matches scans of a list argument, of a subquery whose own plan is
	// listed too, of the feed's one row, and a search of the text index by row ID.
	sqliteHarmless = regexp.MustCompile(`^SCAN (json_each|CONSTANT ROW|w$|f$|galley_feed$|few$|galley_texts VIRTUAL TABLE INDEX \d+:=)`)
)

func sqliteFaults(ctx context.Context, conn *sql.Conn, s statement) (faults []string) {
	if strings.HasSuffix(s.text, "WHERE FALSE") {
		return nil // the write lock, which reads no row
	}
	rows := Must(conn.QueryContext(ctx, "EXPLAIN QUERY PLAN "+s.text, s.args...))
	defer rows.Close()
	for rows.Next() {
		var step string
		OK(rows.Scan(new(int), new(int), new(int), &step))
		scans := strings.HasPrefix(step, "SCAN") && !sqliteHarmless.MatchString(step) || strings.Contains(step, "AUTOMATIC")
		if scans || strings.Contains(step, "TEMP B-TREE") && pagesHistory.MatchString(s.text) {
			faults = append(faults, step)
		}
	}
	OK(rows.Err())
	return faults
}

type planNode struct {
	Type   string `json:"Node Type"`
	Table  string `json:"Relation Name"`
	Index  string `json:"Index Name"`
	Cond   string `json:"Index Cond"`
	Filter string
	Plans  []planNode
}

// postgresFaults looks at the plan for the statement's own arguments and at the generic one,
// which a prepared statement soon gets. A table with few rows is rightly scanned, so there it
// asks only that an index could serve.
func postgresFaults(ctx context.Context, conn *sql.Conn, s statement) (faults []string) {
	var walk func(n, parent planNode, plan string, small bool)
	walk = func(n, parent planNode, plan string, small bool) {
		var fault bool
		switch {
		case n.Type == "Seq Scan":
			fault = n.Table != "galley_feed" && (small || pages(ctx, conn, n.Table) > 10)
		case n.Index != "":
			fault = !seeks(ctx, conn, n) && (parent.Type != "Limit" || n.Cond+n.Filter != "") // which reads one end
		case strings.HasSuffix(n.Type, "Sort"):
			fault = pagesHistory.MatchString(s.text) && !strings.Contains(s.text, "ANY(")
		}
		if fault {
			faults = append(faults, fmt.Sprintf("%s plan: %s of %s %s %s", plan, n.Type, n.Table, n.Index, n.Cond))
		}
		for _, child := range n.Plans {
			walk(child, n, plan, small)
		}
	}
	explain := func(plan string, small bool, text string, args ...any) {
		var raw []byte
		OK(conn.QueryRowContext(ctx, "EXPLAIN (FORMAT JSON) "+text, args...).Scan(&raw))
		var plans []struct{ Plan planNode }
		OK(json.Unmarshal(raw, &plans))
		walk(plans[0].Plan, planNode{}, plan, small)
	}
	generic := "EXECUTE p"
	if len(s.args) > 0 {
		generic += "(" + strings.Join(slices.Repeat([]string{"NULL"}, len(s.args)), ", ") + ")"
	}
	for _, seqscan := range []bool{true, false} {
		Must(conn.ExecContext(ctx, fmt.Sprintf("SET enable_seqscan = %t; SET jit = off; SET plan_cache_mode = auto", seqscan)))
		explain("custom", !seqscan, s.text, s.args...)
		Must(conn.ExecContext(ctx, "SET plan_cache_mode = force_generic_plan; PREPARE p AS "+s.text))
		explain("generic", !seqscan, generic)
		Must(conn.ExecContext(ctx, "DEALLOCATE p"))
	}
	slices.Sort(faults)
	return slices.Compact(faults)
}

func pages(ctx context.Context, conn *sql.Conn, table string) (n int) {
	OK(conn.QueryRowContext(ctx, "SELECT pg_relation_size($1::regclass) / 8192", table).Scan(&n))
	return n
}

// seeks reports whether an index scan has a condition on the index's first column, without
// which it reads all of it. The index of waiting events holds only what is asked for.
func seeks(ctx context.Context, conn *sql.Conn, n planNode) bool {
	var first string
	OK(conn.QueryRowContext(ctx, "SELECT pg_get_indexdef($1::regclass, 1, true)", n.Index).Scan(&first))
	return n.Index == "galley_events_waiting" || strings.Contains(n.Cond, "("+first+" ")
}
