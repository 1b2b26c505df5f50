package sqlstore

import (
	"context"
	"slices"

	"github.com/galley/galley/store"
)

type units struct{ *tx }

const unitColumns columns = "line, key, source, text, base, status, edited_by, edited_at, details, memory"

func unitFields(u *store.Unit) []any {
	return []any{
		num(&u.Line), text{&u.Key}, rawText{&u.Source}, rawText{&u.Text}, rawText{&u.Base},
		text{&u.Status}, text{&u.By}, sortable{&u.At}, text{&u.Details}, text{&u.Memory},
	}
}

var (
	putUnit  = unitColumns.upsert("galley_units", 2)
	putUnits = "INSERT INTO galley_units (" + string(unitColumns) + `) SELECT * FROM unnest(?::bigint[], ?::text[], ?::bytea[],
		?::bytea[], ?::bytea[], ?::text[], ?::text[], ?::bigint[], ?::text[], ?::text[])` + unitColumns.orReplace(2)
)

func (t units) Put(ctx context.Context, all []store.Unit) error {
	if t.dialect.Bytes == nil {
		return t.doEach(ctx, putUnit, len(all), func(i int) []any { return unitFields(&all[i]) })
	}
	for chunk := range slices.Chunk(all, rowsAtOnce) {
		var ints [2][]int64
		var texts [5][]string
		var raw [3][][]byte
		for _, u := range chunk {
			ints[0], ints[1] = append(ints[0], u.Line), append(ints[1], u.At.UnixMicro())
			for i, s := range [...]string{u.Key, u.Status, u.By, u.Details, u.Memory} {
				texts[i] = append(texts[i], s)
			}
			for i, s := range [...]string{u.Source, u.Text, u.Base} {
				raw[i] = append(raw[i], []byte(s))
			}
		}
		d := &t.dialect
		err := t.do(ctx, putUnits, d.Ints(ints[0]), d.Strings(texts[0]), d.Bytes(raw[0]), d.Bytes(raw[1]), d.Bytes(raw[2]),
			d.Strings(texts[1]), d.Strings(texts[2]), d.Ints(ints[1]), d.Strings(texts[3]), d.Strings(texts[4]))
		if err != nil {
			return err
		}
	}
	return nil
}

func (t units) where(statement string, lines []int64, keys []string) *query {
	q := t.build(statement).inLines("WHERE line", lines)
	if keys != nil {
		q.inStrings("AND key", keys)
	}
	return q
}

func (t units) List(ctx context.Context, lines []int64, keys []string) ([]store.Unit, error) {
	q := t.where("SELECT "+string(unitColumns)+" FROM galley_units", lines, keys).add("ORDER BY line, key")
	return all(ctx, t.tx, unitFields, q.text, q.args...)
}

func (t units) Recall(ctx context.Context, memories []string, status string, viewer *store.Viewer, n int) ([]store.Recalled, error) {
	q := t.build("SELECT "+unitColumns.of("u")+", "+documentColumns.of("d")+`, best.locale FROM (SELECT u.line, u.key, l.document, l.locale,
		row_number() OVER (PARTITION BY u.memory ORDER BY u.status = ? DESC, u.edited_at DESC, u.line DESC, u.key) AS place
		FROM galley_units u CROSS JOIN galley_lines l CROSS JOIN galley_documents d
		WHERE u.memory <> '' AND l.id = u.line AND d.id = l.document`, status).inStrings("AND u.memory", memories)
	if viewer != nil {
		q.add("AND").sees("d", *viewer)
	}
	q.add(`) best CROSS JOIN galley_units u CROSS JOIN galley_documents d
		WHERE best.place <= ? AND u.line = best.line AND u.key = best.key AND d.id = best.document ORDER BY u.memory, best.place`, n)
	return all(ctx, t.tx, func(r *store.Recalled) []any {
		return append(append(unitFields(&r.Unit), documentFields(&r.Document)...), text{&r.Locale})
	}, q.text, q.args...)
}

func (t units) Delete(ctx context.Context, lines []int64, keys []string) (int, error) {
	q := t.where("DELETE FROM galley_units", lines, keys)
	return t.exec(ctx, q.text, q.args...)
}
