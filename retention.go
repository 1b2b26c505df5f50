package galley

import (
	"context"
	"slices"

	"github.com/galley/galley/store"
)

// Prune applies the collection's retention now, as each save does, and returns
// how many versions went. A ref without a key prunes each document of the
// collection whose drafts the actor may read, in its own transaction. Archived
// documents and branches are left alone. An immutable collection gives [ErrImmutable].
func (r VersionRepo) Prune(ctx context.Context, ref Ref) (int, error) {
	policy, err := r.s.collection(ref.Collection)
	switch {
	case err != nil:
		return 0, describe(err, "prune", ref)
	case policy.Immutable:
		return 0, describe(ErrImmutable, "prune", ref)
	case ref.Key != "":
		return r.pruneLine(ctx, ref)
	case ref.Branch != "" && ref.Branch != mainBranch:
		return 0, nil
	}
	total := 0
	err = r.s.eachLine(ctx, "prune", ref.Collection, func(line Ref) error {
		n, err := r.pruneLine(ctx, line)
		total += n
		return ignore(err, ErrNotFound) // deleted in the meantime
	})
	return total, err
}

func (r VersionRepo) pruneLine(ctx context.Context, ref Ref) (int, error) {
	return write(ctx, r.s, "prune", ref, func(t *txn) (int, error) {
		l, err := t.lock(ctx, ref, request{action: ActionDelete}, store.LockEdit)
		if err != nil || l.doc.ArchivedWith != "" {
			return 0, err
		}
		n, err := t.prune(ctx, l)
		if err != nil || n == 0 {
			return 0, err
		}
		return n, t.commit(ctx, l)
	})
}

// batchSize is how many documents a pass over the store holds at once.
const batchSize = 256

// eachLine calls fn, outside any transaction of its own, for each line of a collection
// on main whose drafts the actor may read. An error about another would reveal it.
func (s *Store) eachLine(ctx context.Context, verb, collection string, fn func(Ref) error) error {
	filter := store.DocumentFilter{Collection: collection, Limit: batchSize}
	for more := true; more; {
		refs, err := read(ctx, s, verb, Ref{Collection: collection}, func(t *txn) ([]Ref, error) {
			docs, err := t.Documents().List(ctx, filter, store.LockNone)
			if more = len(docs) == batchSize; err != nil || len(docs) == 0 {
				return nil, err
			}
			filter.After = lastOf(docs).ID
			byID := group(docs, func(d store.Document) string { return d.ID })
			lines, err := t.Lines().List(ctx, idsOf(docs))
			if err != nil {
				return nil, err
			}
			return gather(lines, func(l store.Line) (Ref, bool, error) {
				doc := byID[l.Document][0]
				ok, err := t.may(ctx, ActionReadDraft, lineAddress(doc, l), doc)
				return Ref(lineAddress(doc, l)), ok && l.Branch == "", err
			})
		})
		if err != nil {
			return err
		}
		for _, ref := range refs {
			if err := fn(ref); err != nil {
				return err
			}
		}
	}
	return nil
}

func (t *txn) pruneAndCommit(ctx context.Context, l *line) error {
	if _, err := t.prune(ctx, l); err != nil {
		return err
	}
	return t.commit(ctx, l)
}

// prune removes the versions that the collection's retention lets go.
func (t *txn) prune(ctx context.Context, l *line) (int, error) {
	doomed, err := t.expired(ctx, l)
	if err != nil || len(doomed) == 0 {
		return 0, err
	}
	if err := t.removeVersions(ctx, l, doomed, new(Removed)); err != nil {
		return 0, err
	}
	if l.at.policy.Versioning == Unversioned {
		return len(doomed), nil // replacing is all that a save means there
	}
	return len(doomed), t.log(ctx, l, Event{Kind: EventPruned, Version: slices.Max(doomed)})
}

// expired returns the numbers of the versions that are past a limit and not spared.
func (t *txn) expired(ctx context.Context, l *line) ([]int, error) {
	if l.Branch != "" {
		return nil, nil // its versions may be under review, and go when it is deleted
	}
	policy, lines := l.at.policy, []int64{l.ID}
	var filters []store.VersionFilter
	if policy.MaxAge > 0 {
		filters = append(filters, store.VersionFilter{Before: t.time().Add(-policy.MaxAge)})
	}
	if policy.MaxVersions > 0 && l.Latest > policy.MaxVersions {
		beyond, err := t.Versions().List(ctx, store.VersionFilter{Lines: lines, Offset: policy.MaxVersions, Limit: 1})
		if err != nil {
			return nil, err
		}
		if len(beyond) > 0 {
			filters = append(filters, store.VersionFilter{Max: beyond[0].Number})
		}
	}
	var doomed []int
	for _, f := range filters {
		f.Lines, f.Unpublished, f.Bare, f.Unreferenced = lines, !policy.PrunePublished, !policy.PruneAnchored, true
		versions, err := t.Versions().List(ctx, f)
		if err != nil {
			return nil, err
		}
		for _, v := range versions {
			if v.Number != l.Draft && v.Number != l.Published && !v.Pinned {
				doomed = append(doomed, v.Number)
			}
		}
	}
	if len(doomed) == 0 {
		return nil, nil
	}
	bases, err := t.mergeBases(ctx, l)
	slices.Sort(doomed)
	return slices.DeleteFunc(slices.Compact(doomed), func(n int) bool { return bases[n] != "" }), err
}
