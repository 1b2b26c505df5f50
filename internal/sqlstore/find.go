package sqlstore

import (
	"context"

	"github.com/galley/galley/store"
)

// This file lists lines. SQLite has no statistics to plan with, so the order of the
// tables is chosen here, and CROSS JOIN makes SQLite keep it.

// fewMatches is where reading all matches of a condition and sorting them stops being
// cheaper than walking an index in order and testing each line.
const fewMatches = 700

// shownIn is the number of the version of line l that a view sees, and isLiveIn whether
// that is its live one.
func shownIn(v store.View) string {
	switch {
	case v.Branch != "":
		return "CASE WHEN l.live > 0 THEN l.live ELSE l.draft END"
	case v.Drafts:
		return "l.draft"
	}
	return "l.live"
}

func isLiveIn(v store.View) string {
	switch {
	case v.Branch != "":
		return "(l.live > 0)"
	case v.Drafts:
		return "FALSE"
	}
	return "TRUE"
}

// matching adds a condition's tests of the table alias x.
func (q *query) matching(c store.Condition) *query {
	if q.add("x.field = ?", c.Field); len(c.Keys) > 0 {
		return q.inStrings("AND x.value", c.Keys)
	}
	return q.add("AND x.value >= ? AND x.value < ?", c.Min, c.Max)
}

// linesMatching adds a query of the lines that may meet a condition.
func (q *query) linesMatching(f store.Query, c store.Condition, distinct string) *query {
	q.add("SELECT "+distinct+" x.line FROM galley_values x WHERE x.collection = ? AND x.locale = ? AND", f.Collection, f.Locale).matching(c)
	return q.when(f.Branch == "", "AND x.live = "+isLiveIn(f.View))
}

// narrowest returns the condition that the fewest lines meet, if those are few.
func (t index) narrowest(ctx context.Context, f store.Query) (best *store.Condition, err error) {
	fewest := fewMatches
	for i, c := range f.Conditions {
		q := t.build("SELECT count(*) FROM (").linesMatching(f, c, "").limit(fewest).add(") few")
		n, err := one(ctx, t.tx, intField[int], q.text, q.args...)
		if err != nil {
			return nil, err
		}
		if n < fewest {
			best, fewest = &f.Conditions[i], n
		}
		if fewest == 0 {
			break
		}
	}
	return best, nil
}

// from adds the tables l, d and perhaps s and v, and all of a query's conditions.
func (q *query) from(f store.Query, first *store.Condition, withVersion bool) *query {
	const lines, documents, sorted = " galley_lines l", " galley_documents d", " galley_values s"
	byField := f.Order == store.ByField
	switch {
	case first != nil:
		q.add("FROM (").linesMatching(f, *first, "DISTINCT").add(") f CROSS JOIN" + lines + " CROSS JOIN" + documents)
	case f.Parent != "":
		q.add("FROM" + documents + " CROSS JOIN" + lines)
	case byField:
		q.add("FROM" + sorted + " CROSS JOIN" + lines + " CROSS JOIN" + documents)
	default:
		q.add("FROM" + lines + " CROSS JOIN" + documents)
	}
	leads := first == nil && f.Parent == ""
	q.when(byField && !leads, "CROSS JOIN"+sorted).when(withVersion, "CROSS JOIN galley_versions v")
	q.add("WHERE d.id = l.document AND l.locale = ?", f.Locale).when(first != nil, "AND l.id = f.line")
	if leads && !byField {
		q.add("AND l.collection = ?", f.Collection)
	} else {
		q.add("AND d.collection = ?", f.Collection)
	}
	q.when(byField, "AND s.line = l.id AND s.field = ? AND s.live = "+isLiveIn(f.View), f.Field)
	q.when(byField && leads, "AND s.collection = ? AND s.locale = ?", f.Collection, f.Locale)
	q.when(withVersion, "AND v.line = l.id AND v.number = "+shownIn(f.View)).when(f.Author != "", "AND v.author = ?", f.Author)
	return q.filters(f)
}

func (q *query) filters(f store.Query) *query {
	if q.add("AND " + shownIn(f.View) + " > 0"); f.Branch == "" {
		q.add("AND l.branch = ''")
	} else {
		q.add(`AND (l.branch = ? OR (l.branch = '' AND (SELECT TRUE FROM galley_lines o
			WHERE o.document = l.document AND o.branch = ? AND o.locale = l.locale AND o.draft > 0) IS NULL))`, f.Branch, f.Branch)
	}
	q.when(f.Parent != "", "AND d.parent <> '' AND d.parent = ?", f.Parent)
	for _, fact := range []struct {
		want *bool
		test string
	}{
		{f.Archived, "(d.archived_with <> '')"}, {f.Live, "(l.live > 0)"}, {f.Pending, "(l.draft <> l.published OR l.work = 2)"},
		{f.Published, "(l.first_published_at > " + zeroTime + ")"},
	} {
		if fact.want != nil {
			q.add("AND").when(!*fact.want, "NOT").add(fact.test)
		}
	}
	if f.Viewer != nil {
		q.add("AND").sees("d", *f.Viewer)
	}
	for _, c := range f.Conditions {
		q.add("AND (SELECT TRUE FROM galley_values x WHERE x.line = l.id AND x.live = " + isLiveIn(f.View) + " AND").matching(c).add("LIMIT 1)")
	}
	return q
}

// zeroTime is how sortable stores it.
const zeroTime = "-62135596800000000"

func (t index) Find(ctx context.Context, f store.Query) ([]store.Found, error) {
	first, err := t.narrowest(ctx, f)
	if err != nil {
		return nil, err
	}
	by, tie, key, after := "l.created_at", "l.id", "''", any(f.After.Time.UnixMicro())
	switch f.Order {
	case store.ByEdited:
		by = "l.edited_at"
	case store.ByFirstPublished:
		by = "l.first_published_at"
	case store.ByPublished:
		by = "l.published_at"
	case store.ByPosition:
		by, after = "d.position", f.After.Position
	case store.ByField:
		by, tie, key, after = "s.value", "s.line", "s.value", f.After.Key
	}
	beyond, direction := " > ", ""
	if f.Descending {
		beyond, direction = " < ", " DESC"
	}
	q := t.build(selectHead+", "+key).from(f, first, true)
	q.when(f.After.Line != 0, "AND ("+by+", "+tie+")"+beyond+"(?, ?)", after, f.After.Line)
	q.add("ORDER BY " + by + direction + ", " + tie + direction).limit(f.Limit)
	return all(ctx, t.tx, func(f *store.Found) []any { return append(headFields(&f.Head), text{&f.Key}) }, q.text, q.args...)
}

func (t index) Count(ctx context.Context, f store.Query) (int, error) {
	var first *store.Condition
	if len(f.Conditions) > 0 {
		first = &f.Conditions[0] // every match has to be read anyway
	}
	f.Order = store.ByCreated
	q := t.build("SELECT count(*)").from(f, first, f.Author != "")
	return one(ctx, t.tx, intField[int], q.text, q.args...)
}
