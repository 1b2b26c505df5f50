package sqlstore

import (
	"context"
	"strings"

	"github.com/galley/galley/store"
)

type audit struct{ *tx }

var (
	selectMissingLines = selectMissing("galley_lines", "line",
		"versions", "marks", "blobs", "snapshots", "attachments", "annotations", "references")
	selectMissingDocuments = selectMissing("galley_documents", "document", "lines", "aliases", "files")
)

// selectMissing finds the values of a column in some tables that are no ID in owner.
func selectMissing(owner, column string, tables ...string) string {
	parts := make([]string, len(tables))
	for i, table := range tables {
		parts[i] = "SELECT DISTINCT " + column + " AS id FROM galley_" + table
	}
	return "SELECT DISTINCT used.id FROM (" + strings.Join(parts, " UNION ALL ") + ") used" +
		" WHERE NOT EXISTS (SELECT 1 FROM " + owner + " o WHERE o.id = used.id) LIMIT ?"
}

func (t audit) Orphans(ctx context.Context, limit int) ([]store.Orphan, error) {
	lines, err := all(ctx, t.tx, func(o *store.Orphan) []any { return []any{num(&o.Line)} }, selectMissingLines, limit)
	if err != nil {
		return nil, err
	}
	documents, err := all(ctx, t.tx, func(o *store.Orphan) []any { return []any{text{&o.Document}} }, selectMissingDocuments, limit)
	return append(lines, documents...), err
}

func (t audit) Clashes(ctx context.Context, documents []string) ([]store.Clash, error) {
	q := t.build("SELECT d.id, '' FROM galley_documents d").inStrings("WHERE d.id", documents)
	q.add(`AND (SELECT TRUE FROM galley_documents o
		WHERE o.parent <> '' AND o.parent = d.parent AND o.position = d.position AND o.id < d.id LIMIT 1)`)
	q.add("UNION ALL SELECT a.document, a.name FROM galley_aliases a").inStrings("WHERE a.document", documents)
	q.add("AND (SELECT TRUE FROM galley_aliases o WHERE o.name = a.name AND o.document < a.document LIMIT 1)")
	return all(ctx, t.tx, func(c *store.Clash) []any { return []any{text{&c.Document}, text{&c.Alias}} }, q.text, q.args...)
}
