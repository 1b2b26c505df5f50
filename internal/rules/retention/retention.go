// Package retention decides which versions a collection's limits let go, and which are spared.
//
// It writes pins, and prunes through packages remove and replaced. It never moves a line's draft
// or what is live.
package retention

import (
	"context"
	"slices"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/policy"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/assembly"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/internal/rules/merge"
	"github.com/galley/galley/internal/rules/past"
	"github.com/galley/galley/internal/rules/remove"
	"github.com/galley/galley/internal/rules/replaced"
	"github.com/galley/galley/store"
)

// Prune removes what a line that has new versions lets go. The caller commits the line.
func Prune(ctx context.Context, t *line.Txn, l *line.Line) error {
	_, err := prune(ctx, t, l)
	return err
}

// PruneNow prunes and commits a line that the actor names, and counts the versions that went.
func PruneNow(ctx context.Context, t *line.Txn, ref address.Ref) (int, error) {
	l, err := t.Lock(ctx, ref, line.ActionDelete, store.LockEdit)
	if err != nil || l.Doc.ArchivedWith != "" {
		return 0, err
	}
	if err := replaced.Prune(ctx, t, l); err != nil {
		return 0, err
	}
	n, err := prune(ctx, t, l)
	if err != nil || n == 0 {
		return 0, err
	}
	return n, commit.Line(ctx, t, l)
}

func prune(ctx context.Context, t *line.Txn, l *line.Line) (int, error) {
	versions, err := expired(ctx, t, l)
	if err != nil || len(versions) == 0 {
		return 0, err
	}
	if l.At.Policy.Versioning != policy.Unversioned {
		if err := past.Bequeath(ctx, t, l, versions); err != nil {
			return 0, err
		}
	}
	doomed := make([]int, len(versions))
	for i, v := range versions {
		doomed[i] = v.Number
	}
	if err := remove.New(t).DropVersions(ctx, l, doomed...); err != nil {
		return 0, err
	}
	if l.At.Policy.Versioning == policy.Unversioned {
		return len(doomed), nil // replacing is all that a save means there
	}
	return len(doomed), t.Log(ctx, l, store.Event{Kind: event.Pruned, Version: slices.Max(doomed)})
}

// expired returns the versions that are past a limit and not spared, in ascending order.
func expired(ctx context.Context, t *line.Txn, l *line.Line) ([]store.Version, error) {
	if l.Branch != "" {
		return nil, nil // its versions may be under review, and go when it is deleted
	}
	p, lines := l.At.Policy, []int64{l.ID}
	var filters []store.VersionFilter
	if p.MaxAge > 0 {
		filters = append(filters, store.VersionFilter{Before: t.Now().Add(-p.MaxAge)})
	}
	if p.MaxVersions > 0 && l.Latest > p.MaxVersions {
		beyond, err := t.Versions().List(ctx, store.VersionFilter{Lines: lines, Offset: p.MaxVersions, Limit: 1})
		if err != nil {
			return nil, err
		}
		if len(beyond) > 0 {
			filters = append(filters, store.VersionFilter{Max: beyond[0].Number})
		}
	}
	var doomed []store.Version
	for _, f := range filters {
		f.Lines, f.Unpublished, f.Bare, f.Unreferenced = lines, !p.PrunePublished, !p.PruneAnchored, true
		versions, err := t.Versions().List(ctx, f)
		if err != nil {
			return nil, err
		}
		for _, v := range versions {
			if v.Number != l.Draft && v.Number != l.Published && !v.Pinned {
				doomed = append(doomed, v.Version)
			}
		}
	}
	if len(doomed) == 0 {
		return nil, nil
	}
	bases, err := merge.InUse(ctx, t, l)
	if err != nil {
		return nil, err
	}
	sources, err := assembly.SourcesInUse(ctx, t, l)
	if err != nil {
		return nil, err
	}
	doomed = slices.DeleteFunc(doomed, func(v store.Version) bool { return bases[v.Number] != "" || sources[history.Hex(v.Checksum)] })
	slices.SortFunc(doomed, func(a, b store.Version) int { return a.Number - b.Number })
	return slices.Compact(doomed), nil
}

// Batch is some lines of a collection to prune.
type Batch struct {
	Lines []store.Address
	Last  string // the ID of the document to go on after, or empty at the end
}

// NextBatch returns the lines on main of the documents that come after an ID. It leaves out those
// whose drafts the actor may not read, since an error about one would reveal it.
func NextBatch(ctx context.Context, t *line.Txn, collection, after string) (batch Batch, err error) {
	docs, err := t.Documents().List(ctx, store.DocumentFilter{Collection: collection, After: after, Limit: line.BatchSize}, store.LockNone)
	if err != nil || len(docs) == 0 {
		return batch, err
	}
	if len(docs) == line.BatchSize {
		batch.Last = docs[len(docs)-1].ID
	}
	lines, err := t.Lines().List(ctx, line.DocumentIDs(docs))
	if err != nil {
		return batch, err
	}
	linesOf := line.ByDocument(lines)
	for _, doc := range docs {
		for _, l := range linesOf[doc.ID] {
			if ok, err := t.May(ctx, line.ActionReadDraft, address.OfLine(doc, l), doc); err != nil {
				return batch, err
			} else if ok && l.Branch == "" {
				batch.Lines = append(batch.Lines, address.OfLine(doc, l))
			}
		}
	}
	return batch, nil
}

// SetPin keeps a version from being pruned or deleted, or stops doing so.
func SetPin(ctx context.Context, t *line.Txn, ref address.Ref, number int, pinned bool) error {
	l, v, err := t.LockVersion(ctx, ref, line.ActionEdit, number)
	if err != nil || v.Pinned == pinned {
		return err
	}
	if err := t.Marks().Put(ctx, store.Mark{Line: l.ID, Version: number, Pinned: pinned, ViewedAt: v.ViewedAt}); err != nil {
		return err
	}
	l.Seal(number)
	kind := event.Unpinned
	if pinned {
		kind = event.Pinned
	}
	return commit.Logged(ctx, t, l, store.Event{Kind: kind, Version: number})
}
