package sqlstore

import (
	"context"
	"slices"
	"time"

	"github.com/galley/galley/store"
)

type replacedTexts struct{ *tx }

const newReplacedColumns columns = "line, key, source, text, status, edited_by, edited_at, replaced_by, replaced_at"

func replacedFields(r *store.ReplacedText) []any {
	return []any{
		num(&r.Seq), num(&r.Line), text{&r.Key}, rawText{&r.Source}, rawText{&r.Text},
		text{&r.Status}, text{&r.By}, sortable{&r.At}, text{&r.ReplacedBy}, sortable{&r.ReplacedAt},
	}
}

var (
	insertReplacedText  = newReplacedColumns.insertInto("galley_replaced_texts")
	insertReplacedTexts = "INSERT INTO galley_replaced_texts (" + string(newReplacedColumns) + `) SELECT * FROM unnest(?::bigint[],
		?::text[], ?::bytea[], ?::bytea[], ?::text[], ?::text[], ?::bigint[], ?::text[], ?::bigint[])`
)

func (t replacedTexts) Insert(ctx context.Context, all []store.ReplacedText) error {
	if t.dialect.Bytes == nil {
		return t.doEach(ctx, insertReplacedText, len(all), func(i int) []any { return replacedFields(&all[i])[1:] })
	}
	for chunk := range slices.Chunk(all, rowsAtOnce) {
		var lines, at, replacedAt []int64
		var keys, statuses, by, replacedBy []string
		var sources, texts [][]byte
		for _, r := range chunk {
			lines, keys, statuses = append(lines, r.Line), append(keys, r.Key), append(statuses, r.Status)
			sources, texts = append(sources, []byte(r.Source)), append(texts, []byte(r.Text))
			by, at = append(by, r.By), append(at, r.At.UnixMicro())
			replacedBy, replacedAt = append(replacedBy, r.ReplacedBy), append(replacedAt, r.ReplacedAt.UnixMicro())
		}
		d := &t.dialect
		err := t.do(ctx, insertReplacedTexts, d.Ints(lines), d.Strings(keys), d.Bytes(sources), d.Bytes(texts),
			d.Strings(statuses), d.Strings(by), d.Ints(at), d.Strings(replacedBy), d.Ints(replacedAt))
		if err != nil {
			return err
		}
	}
	return nil
}

func (t replacedTexts) List(ctx context.Context, f store.ReplacedTextFilter) ([]store.ReplacedText, error) {
	q := t.build("SELECT seq, "+string(newReplacedColumns)+" FROM galley_replaced_texts").inLines("WHERE line", f.Lines)
	if f.Keys != nil {
		q.inStrings("AND key", f.Keys)
	}
	// The sum keeps SQLite from reading the whole line in order, in search of a few keys.
	q.when(f.Before != 0, "AND seq < ?", f.Before).add("ORDER BY seq").when(f.Keys != nil && len(f.Keys) != 1, "+ 0").add("DESC").limit(f.Limit)
	return all(ctx, t.tx, replacedFields, q.text, q.args...)
}

func (t replacedTexts) Trim(ctx context.Context, line int64, keys []string, newest int, since time.Time) error {
	q := t.build(`DELETE FROM galley_replaced_texts WHERE line = ? AND seq IN (SELECT seq FROM (SELECT seq, replaced_at,
		row_number() OVER (PARTITION BY key ORDER BY seq DESC) AS place FROM galley_replaced_texts WHERE line = ?`, line, line)
	if keys != nil {
		q.inStrings("AND key", keys)
	}
	q.add(") ranked WHERE FALSE").when(newest > 0, "OR place > ?", newest).whenTime("OR replaced_at < ?", since).add(")")
	// With many keys it is not prepared: PostgreSQL's plan for a few is quadratic in their number.
	_, err := t.execSized(ctx, len(keys), q.text, q.args)
	return err
}

func (t replacedTexts) Delete(ctx context.Context, lines []int64) error {
	q := t.build("DELETE FROM galley_replaced_texts").inLines("WHERE line", lines)
	return t.do(ctx, q.text, q.args...)
}
