package sqlstore

import (
	"database/sql/driver"
	"strings"
	"time"

	"github.com/galley/galley/store"
)

// query builds a statement from constant fragments. Values only ever travel as
// arguments.
type query struct {
	dialect *Dialect
	text    string
	args    []any
}

func (t *tx) build(fragment string, args ...any) *query {
	return &query{&t.dialect, fragment, args}
}

func (q *query) add(fragment string, args ...any) *query {
	q.text += " " + fragment
	q.args = append(q.args, args...)
	return q
}

// when adds a fragment if cond holds.
func (q *query) when(cond bool, fragment string, args ...any) *query {
	if cond {
		q.add(fragment, args...)
	}
	return q
}

// whenTime adds a fragment that takes t, unless t is zero.
func (q *query) whenTime(fragment string, t time.Time) *query {
	return q.when(!t.IsZero(), fragment, t.UnixMicro())
}

// inLines and its siblings add a test of a column, written with whatever leads
// up to it, against a list. One value becomes an equality, which lets the
// database read an index in order.
func (q *query) inLines(column string, ids []int64) *query {
	return in(q, column, ids, q.dialect.Ints)
}

func (q *query) inNumbers(column string, numbers []int) *query {
	wide := make([]int64, len(numbers))
	for i, n := range numbers {
		wide[i] = int64(n)
	}
	return q.inLines(column, wide)
}

func (q *query) inStrings(column string, values []string) *query {
	return in(q, column, values, q.dialect.Strings)
}

func in[T int64 | string](q *query, column string, values []T, list func([]T) driver.Valuer) *query {
	if len(values) == 1 {
		return q.add(column+" = ?", values[0])
	}
	if len(values) == 0 {
		values = []T{} // not NULL
	}
	return q.add(column+" "+q.dialect.InList, list(values))
}

// inScope starts the conditions on a table that has a line and a version, given
// the names of those columns.
func (q *query) inScope(line, version string, s store.Scope) *query {
	if q.inLines("WHERE "+line, s.Lines); len(s.Versions) > 0 {
		q.inNumbers("AND "+version, s.Versions)
	}
	return q
}

// after adds the condition that the anchor in a table's alias comes after a.
func (q *query) after(alias string, a store.Anchor) *query {
	return q.when(a != store.Anchor{}, "AND ("+anchorColumns.of(alias)+") > (?, ?, ?)", a.Line, a.Version, a.Seq)
}

// sees adds the test that the audience in a table's alias has a viewer.
func (q *query) sees(alias string, v store.Viewer) *query {
	q.add("("+alias+".visibility = ''").when(v.ID != "", "OR "+alias+".owner = ?", v.ID)
	if len(v.Teams) > 0 {
		q.inStrings("OR ("+alias+".visibility = '"+store.VisibilityTeam+"' AND "+alias+".team", v.Teams).add(")")
	}
	return q.add(")")
}

func (q *query) limit(n int) *query { return q.when(n > 0, "LIMIT ?", n) }

// columns is a list of column names, in the order of a record's fields.
type columns string

func (c columns) names() []string { return strings.Split(string(c), ", ") }

// of qualifies each column with a table alias.
func (c columns) of(alias string) string {
	return alias + "." + strings.Join(c.names(), ", "+alias+".")
}

func (c columns) insertInto(table string) string {
	return "INSERT INTO " + table + " (" + string(c) + ") VALUES (" + c.marks() + ")"
}

// insertCurrent is insertInto for a table that refuses the rows of an older release, which it
// knows by their column format.
func (c columns) insertCurrent(table string) string {
	return "INSERT INTO " + table + " (" + string(c) + ", format) VALUES (" + c.marks() + ", " + format + ")"
}

// format is the one that this release writes.
const format = "2"

func (c columns) marks() string { return "?" + strings.Repeat(", ?", len(c.names())-1) }

// upsert is insertInto, but replaces a row that has the same key, which is the first
// so many columns.
func (c columns) upsert(table string, key int) string {
	return c.insertInto(table) + c.orReplace(key)
}

func (c columns) orReplace(key int) string {
	names := c.names()
	set := make([]string, 0, len(names))
	for _, name := range names[key:] {
		set = append(set, name+" = excluded."+name)
	}
	return " ON CONFLICT (" + strings.Join(names[:key], ", ") + ") DO UPDATE SET " + strings.Join(set, ", ")
}

func (c columns) update(table string) string {
	return "UPDATE " + table + " SET " + c.set()
}

func (c columns) set() string { return strings.Join(c.names(), " = ?, ") + " = ?" }
