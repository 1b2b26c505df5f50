package sqlstore

import (
	"context"

	"github.com/galley/galley/store"
)

type index struct{ *tx }

func (t index) Put(ctx context.Context, line int64, live bool, values []store.Value) error {
	err := t.do(ctx, "DELETE FROM galley_values WHERE line = ? AND live = ?", line, live)
	for i := 0; i < len(values) && err == nil; i++ {
		err = t.hold(ctx, rowOf("values", line, i), `INSERT INTO galley_values (line, live, field, value, collection, locale)
			SELECT id, CAST(? AS BOOLEAN), CAST(? AS TEXT), CAST(? AS TEXT), collection, locale FROM galley_lines WHERE id = ?`,
			live, values[i].Field, values[i].Key, line)
	}
	return err
}

func (t index) List(ctx context.Context, lines []int64) ([]store.Value, error) {
	q := t.build("SELECT line, live, field, value FROM galley_values").inLines("WHERE line", lines).add("ORDER BY line, live, field, value")
	return all(ctx, t.tx, func(v *store.Value) []any { return []any{num(&v.Line), flag{&v.Live}, text{&v.Field}, text{&v.Key}} }, q.text, q.args...)
}

func (t index) Delete(ctx context.Context, lines []int64) error {
	q := t.build("DELETE FROM galley_values").inLines("WHERE line", lines)
	return t.do(ctx, q.text, q.args...)
}

func (t index) Signatures(ctx context.Context, collection string) ([]string, error) {
	return all(ctx, t.tx, textField, "SELECT DISTINCT indexed_by FROM galley_lines WHERE collection = ? AND draft > 0", collection)
}

func (t index) Claim(ctx context.Context, name string) error {
	if t.dialect.Claim == "" {
		return nil
	}
	return t.do(ctx, t.dialect.Claim, name)
}

type texts struct{ *tx }

func (t texts) Put(ctx context.Context, line int64, text store.Text) error {
	if err := t.Delete(ctx, []int64{line}); err != nil {
		return err
	}
	return t.do(ctx, t.dialect.Search.Insert, append([]any{line}, t.dialect.Search.Encode(text)...)...)
}

func (t texts) List(ctx context.Context, lines []int64) ([]int64, error) {
	q := t.build("SELECT "+t.dialect.Search.Line+" FROM galley_texts").inLines("WHERE "+t.dialect.Search.Line, lines)
	return all(ctx, t.tx, intField[int64], q.text, q.args...)
}

func (t texts) Delete(ctx context.Context, lines []int64) error {
	q := t.build("DELETE FROM galley_texts").inLines("WHERE "+t.dialect.Search.Line, lines)
	return t.do(ctx, q.text, q.args...)
}

// Search sorts the matches before it joins them, so that it looks at only as many lines
// as fill the page. The LIMIT keeps either database from merging the two steps.
func (t texts) Search(ctx context.Context, s store.Search) ([]store.Head, error) {
	matches, args := t.dialect.Search.Matches(s.Terms)
	q := t.build(selectHead+" FROM ("+matches+` LIMIT 2000000000) m CROSS JOIN galley_lines l CROSS JOIN galley_documents d
		CROSS JOIN galley_versions v WHERE l.id = m.line AND d.id = l.document AND v.line = l.id AND v.number = l.live AND (FALSE`, args...)
	for _, at := range s.In {
		q.add("OR (d.collection = ? AND l.locale = ?)", at.Collection, at.Locale)
	}
	if q.add(")"); s.Viewer != nil {
		q.add("AND").sees("d", *s.Viewer)
	}
	q.when(!t.dialect.Search.Sorted, "ORDER BY m.score, m.line").add("LIMIT ? OFFSET ?", s.Limit, s.Offset)
	return all(ctx, t.tx, headFields, q.text, q.args...)
}
