package scale

import (
	"cmp"
	"fmt"
	"strings"
	"testing"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/bench/dbopen"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

// multiply adds n copies of a document that has one line, under the keys 1 to n, as its
// first children. Copying rows loads a million versions in a fraction of an import's time.
func multiply(t testing.TB, db testdb.DB, original galley.Ref, n int) {
	ctx, pool, onPostgres := t.Context(), db.Pool(t), dbopen.IsPostgres(string(db))
	var document string
	var line, lastLine int64
	OK(pool.QueryRowContext(ctx, `SELECT d.id, l.id, (SELECT max(id) FROM galley_lines) FROM galley_documents d
		JOIN galley_lines l ON l.document = d.id WHERE d.collection = $1 AND d.key = $2`,
		original.Collection, original.Key).Scan(&document, &line, &lastLine))

	// insert copies the rows o of a table. A column is the original's unless with has an
	// expression for it, or "-" to leave it to the database.
	insert := func(table, from string, with map[string]string) {
		rows := Must(pool.QueryContext(ctx, "SELECT * FROM galley_"+table+" LIMIT 0"))
		var names, values []string
		for _, name := range Must(rows.Columns()) {
			if with[name] != "-" {
				names, values = append(names, name), append(values, cmp.Or(with[name], "o."+name))
			}
		}
		OK(cmp.Or(rows.Err(), rows.Close()))
		Must(pool.ExecContext(ctx, fmt.Sprintf("INSERT INTO galley_%s (%s) SELECT %s FROM %s", table,
			strings.Join(names, ", "), strings.Join(values, ", "), fmt.Sprintf(from, "galley_"+table+" o"))))
	}
	numbers := fmt.Sprintf("(WITH RECURSIVE c (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c WHERE n < %d) SELECT n FROM c) c CROSS JOIN %%s", n)
	id, key := fmt.Sprintf("'%s' || (10000000 + c.n)", document[:18]), "CAST(c.n AS TEXT)"
	ofDocument := numbers + " WHERE o.document = '" + document + "'"

	insert("documents", numbers+" WHERE o.id = '"+document+"'", map[string]string{"id": id, "key": key, "parent": "o.id", "position": "c.n"})
	insert("lines", ofDocument, map[string]string{"id": "-", "document": id})
	insert("files", ofDocument, map[string]string{"document": id})
	insert("aliases", ofDocument, map[string]string{"document": id, "name": "o.name || c.n"})
	insert("notifications", ofDocument, map[string]string{"seq": "-", "id": id, "document": id, "key": key})
	insert("events", ofDocument, map[string]string{"id": "-", "position": "-", "document": id, "key": key})
	for _, table := range []string{"versions", "blobs", "snapshots", "marks", "attachments", "annotations", "references", "values", "texts"} {
		from := fmt.Sprintf("galley_lines c CROSS JOIN %%s WHERE c.id > %d AND o.line = %d", lastLine, line)
		if onPostgres {
			from += " ORDER BY random()" // a line's rows are written over years, so they do not lie together
		} else if table == "texts" {
			continue // it has no column for the line, and SQLite's plans do not depend on size
		}
		insert(table, from, map[string]string{"line": "c.id", "document": "c.document"})
	}
	db.Analyze(t)
}
