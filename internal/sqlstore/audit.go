package sqlstore

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/galley/galley/store"
)

type audit struct{ *tx }

var (
	selectMissingLines = selectMissing("galley_lines", "id", "line", "",
		"versions", "marks", "blobs", "snapshots", "attachments", "annotations", "references", "schedule_items", "values", "units", "replaced_texts")
	selectMissingDocuments = selectMissing("galley_documents", "id", "document", " WHERE document <> ''",
		"lines", "aliases", "files", "notifications")
	selectMissingBranches = selectMissing("galley_branches", "name", "branch", " WHERE branch <> ''", "lines", "reviews", "notifications", "schedules")
)

// selectMissing finds the values of a column in some tables that are no key of owner.
func selectMissing(owner, key, column, where string, tables ...string) string {
	parts := make([]string, len(tables))
	for i, table := range tables {
		parts[i] = "SELECT DISTINCT " + column + " AS id FROM galley_" + table + where
	}
	return "SELECT DISTINCT used.id FROM (" + strings.Join(parts, " UNION ALL ") + ") used" +
		" WHERE NOT EXISTS (SELECT 1 FROM " + owner + " o WHERE o." + key + " = used.id) LIMIT ?"
}

func (t audit) Orphans(ctx context.Context, limit int) (orphans []store.Orphan, err error) {
	missingTexts := "SELECT " + t.dialect.Search.Line + " FROM galley_texts x WHERE NOT EXISTS (SELECT 1 FROM galley_lines l WHERE l.id = x." +
		t.dialect.Search.Line + ")"
	for query, fields := range map[string]func(*store.Orphan) []any{
		missingTexts + " UNION " + selectMissingLines: func(o *store.Orphan) []any { return []any{num(&o.Line)} },
		selectMissingDocuments:                        func(o *store.Orphan) []any { return []any{text{&o.Document}} },
		selectMissingBranches:                         func(o *store.Orphan) []any { return []any{text{&o.Branch}} },
	} {
		found, err := all(ctx, t.tx, fields, query, limit)
		if err != nil {
			return nil, err
		}
		orphans = append(orphans, found...)
	}
	slices.SortFunc(orphans, func(a, b store.Orphan) int {
		return cmp.Or(cmp.Compare(b.Line, a.Line), cmp.Compare(b.Document, a.Document), cmp.Compare(b.Branch, a.Branch))
	})
	return orphans, nil
}

func (t audit) Clashes(ctx context.Context, documents []string) ([]store.Clash, error) {
	q := t.build("SELECT d.id, '' FROM galley_documents d").inStrings("WHERE d.id", documents)
	q.add(`AND (SELECT TRUE FROM galley_documents o
		WHERE o.parent <> '' AND o.parent = d.parent AND o.position = d.position AND o.id < d.id LIMIT 1)`)
	q.add("UNION ALL SELECT a.document, a.name FROM galley_aliases a").inStrings("WHERE a.document", documents)
	q.add("AND (SELECT TRUE FROM galley_aliases o WHERE o.name = a.name AND o.document < a.document LIMIT 1)")
	return all(ctx, t.tx, func(c *store.Clash) []any { return []any{text{&c.Document}, text{&c.Alias}} }, q.text, q.args...)
}
