package sqlstore

import (
	"context"
	"slices"

	"github.com/galley/galley/store"
)

type references struct{ *tx }

const referenceColumns = anchorColumns +
	", kind, target, target_collection, target_key, target_locale, target_version, extracted, excused"

func referenceFields(r *store.Reference) []any {
	return append(anchorFields(&r.Anchor), text{&r.Kind}, text{&r.To.Document}, text{&r.To.Collection}, text{&r.To.Key},
		text{&r.To.Locale}, num(&r.To.Version), flag{&r.Extracted}, flag{&r.Excused})
}

const (
	targetLine = " FROM galley_lines t WHERE t.document = r.target AND t.locale = r.target_locale"
	isResolved = "(SELECT TRUE" + targetLine + ` AND t.draft > 0 AND CASE WHEN r.target_version = 0
		THEN t.branch = '' OR t.branch = (SELECT o.branch FROM galley_lines o WHERE o.id = r.line)
		ELSE t.branch = '' AND (SELECT TRUE FROM galley_versions v WHERE v.line = t.id AND v.number = r.target_version) END LIMIT 1)`
	isCurrent = "(r.version IN (l.draft, l.live) AND NOT l.closed)"
)

var (
	insertReference  = referenceColumns.insertInto("galley_references")
	selectReferences = "SELECT " + referenceColumns.of("r") + ", " + documentColumns.of("d")
	selectOutgoing   = selectReferences + ", " + isResolved + ", (SELECT t.live > 0" + targetLine + ` AND t.branch = '')
		FROM galley_references r LEFT JOIN galley_documents d ON d.id = r.target`
	selectIncoming = selectReferences + ", " + isResolved + `, l.locale, l.branch, r.version = l.draft AND NOT l.closed, r.version = l.live
		FROM galley_references r JOIN galley_lines l ON l.id = r.line JOIN galley_documents d ON d.id = l.document`
)

func (t references) Insert(ctx context.Context, r store.Reference) error {
	return t.hold(ctx, row{"references", r.Line, r.Version, r.Seq}, insertReference, referenceFields(&r)...)
}

func (t references) From(ctx context.Context, s store.Scope) ([]store.Outgoing, error) {
	q := t.build(selectOutgoing).inScope("r.line", "r.version", s).add("ORDER BY r.line, r.version, r.seq")
	return all(ctx, t.tx, func(r *store.Outgoing) []any {
		return slices.Concat(referenceFields(&r.Reference), documentFields(&r.Target), []any{flag{&r.Resolved}, flag{&r.Live}})
	}, q.text, q.args...)
}

func (t references) To(ctx context.Context, f store.IncomingFilter) ([]store.Incoming, error) {
	q := t.build(selectIncoming).inStrings("WHERE r.target", f.Documents)
	q.when(f.Locale != "", "AND r.target_locale = ?", f.Locale)
	switch {
	case f.Current && f.Pinning:
		q.add("AND (r.target_version > 0 OR " + isCurrent + ")")
	case f.Current:
		q.add("AND " + isCurrent)
	case f.Pinning:
		q.add("AND r.target_version > 0")
	}
	// The sum keeps PostgreSQL from walking the whole primary key for its order.
	q.after("r", f.After).add("ORDER BY r.line + 0, r.version, r.seq").limit(f.Limit)
	return all(ctx, t.tx, func(r *store.Incoming) []any {
		return slices.Concat(referenceFields(&r.Reference), documentFields(&r.Source),
			[]any{flag{&r.Resolved}, text{&r.Locale}, text{&r.Branch}, flag{&r.Draft}, flag{&r.Live}})
	}, q.text, q.args...)
}

func (t references) Excuse(ctx context.Context, documents []string) error {
	q := t.build("UPDATE galley_references AS r SET excused = TRUE").inStrings("WHERE r.target", documents)
	q.add("AND NOT r.excused AND " + isResolved + " IS NULL")
	return t.do(ctx, q.text, q.args...)
}

func (t references) Bind(ctx context.Context) error {
	err := t.do(ctx, `UPDATE galley_references AS r SET target = d.id FROM galley_documents d
		WHERE r.target = '' AND d.collection = r.target_collection AND d.key = r.target_key`)
	if err != nil {
		return err
	}
	return t.do(ctx, "UPDATE galley_references AS r SET excused = FALSE WHERE r.excused AND "+isResolved)
}

func (t references) Delete(ctx context.Context, s store.Scope) (int, error) {
	return t.deleteScope(ctx, "galley_references", "version", s)
}
