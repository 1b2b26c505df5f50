package anchor

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/assembly"
	"github.com/galley/galley/store"
)

// This file keeps what others refer to from being deleted, archived or unpublished.

// ReferencedError names what stands in the way.
type ReferencedError struct {
	Referrers []Link
	Hidden    int
}

func (e *ReferencedError) Error() string {
	var names []string
	for _, l := range e.Referrers {
		if l.Version != 0 {
			names = append(names, fmt.Sprintf("%s (version %d pins version %d of %s)", l.From, l.FromVersion, l.Version, l.To))
		} else {
			names = append(names, fmt.Sprintf("%s (version %d)", l.From, l.FromVersion))
		}
	}
	return "it is referred to by " + fault.SomeOf(names, e.Hidden) + "; remove the references or pass IgnoreReferences"
}

// Unwrap returns [fault.ErrReferenced].
func (e *ReferencedError) Unwrap() error { return fault.ErrReferenced }

// Referrers holds the references that stand in the way of a change, by the ID of
// the document that has them.
type Referrers map[string][]store.Incoming

// Blocks tells the references that mind a change.
type Blocks func(store.Incoming) bool

// NeedsLive tells those that mind if a line, with a version live, is unpublished. Those of
// archived documents are out of sight themselves.
func NeedsLive(l *line.Line, version int) Blocks {
	return func(r store.Incoming) bool {
		return r.Line != l.ID && r.Source.ArchivedWith == "" && (r.Draft || r.Live || r.To.Version == version)
	}
}

// AddLine collects the references to a line that block. Only its own branch relies on a line on
// a branch, and only while main has nothing to read through to.
func (b Referrers) AddLine(ctx context.Context, t *line.Txn, l *line.Line, blocks Blocks) error {
	if l.Branch != "" && l.Main.Draft != 0 {
		return nil
	}
	filter := store.IncomingFilter{Documents: []string{l.Document}, Locale: l.Locale, Current: true, Pinning: true}
	return b.add(ctx, t, filter, func(r store.Incoming) bool { return (l.Branch == "" || r.Branch == l.Branch) && blocks(r) })
}

// AddWithdrawn collects the references that mind if a locked line, which has or had a version live,
// is taken from readers: those to the line, and those to the assembled translations that leave with
// their source. blocks narrows them, unless it is nil. It may be called before or after the line is
// stored, within the operation.
func (b Referrers) AddWithdrawn(ctx context.Context, t *line.Txn, l *line.Line, version int, blocks Blocks) error {
	add := func(l *line.Line, version int, leaving []int64) error {
		needsLive := NeedsLive(l, version)
		return b.AddLine(ctx, t, l, func(r store.Incoming) bool {
			return needsLive(r) && !slices.Contains(leaving, r.Line) && (blocks == nil || blocks(r))
		})
	}
	if err := add(l, version, nil); err != nil || l.Branch != "" || !l.At.IsSource() {
		return err
	}
	lines, err := t.Lines().List(ctx, []string{l.Document})
	if err != nil {
		return err
	}
	translations := slices.DeleteFunc(lines, func(o store.Line) bool {
		return o.Live == 0 || !assembly.FollowsSource(t.PlaceOf(address.OfLine(l.Doc, o)), o)
	})
	leaving := append(line.IDs(translations), l.ID)
	for _, o := range translations {
		if err := add(t.LineOf(store.Head{Document: l.Doc, Line: o}), o.Live, leaving); err != nil {
			return err
		}
	}
	return nil
}

// AddBatch is AddLine for documents that go as part of a larger whole. References among
// that whole are forgotten when their own document's turn comes.
func (b Referrers) AddBatch(ctx context.Context, t *line.Txn, docs []store.Document, blocks Blocks) error {
	if err := b.add(ctx, t, store.IncomingFilter{Documents: line.DocumentIDs(docs), Current: true, Pinning: true}, blocks); err != nil {
		return err
	}
	for _, doc := range docs {
		delete(b, doc.ID)
	}
	return nil
}

// add collects the references that match a filter and block. Those that dangle already do not.
func (b Referrers) add(ctx context.Context, t *line.Txn, f store.IncomingFilter, blocks Blocks) error {
	for f.Limit = page.MaxSize; ; {
		found, err := t.References().To(ctx, f)
		if err != nil {
			return err
		}
		for _, r := range found {
			if f.After = r.Anchor; r.Resolved && blocks(r) {
				b[r.Source.ID] = append(b[r.Source.ID], r)
			}
		}
		if len(found) < f.Limit {
			return nil
		}
	}
}

// Keep forgets the references that turn out not to block.
func (b Referrers) Keep(blocks Blocks) {
	for id, found := range b {
		if b[id] = slices.DeleteFunc(found, func(r store.Incoming) bool { return !blocks(r) }); len(b[id]) == 0 {
			delete(b, id)
		}
	}
}

// Verdict returns a ReferencedError if anything blocks, or else, if that is to be
// ignored, the links that will dangle.
func (b Referrers) Verdict(ctx context.Context, t *line.Txn, ignored bool) ([]Link, error) {
	if len(b) == 0 {
		return nil, nil
	}
	links, hidden := []Link{}, 0
	for _, id := range slices.Sorted(maps.Keys(b)) {
		for _, r := range b[id] {
			r.Resolved = !ignored
			link, ok, err := linkOf(ctx, t, r)
			if err != nil {
				return nil, err
			}
			if ok {
				links = append(links, link)
			} else {
				hidden++
			}
		}
	}
	if !ignored {
		return nil, &ReferencedError{links, hidden}
	}
	return links, nil
}
