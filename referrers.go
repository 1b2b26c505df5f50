package galley

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/galley/galley/store"
)

// ReferencedError names what keeps a document or a version from being deleted,
// archived or unpublished. It matches [ErrReferenced].
type ReferencedError struct {
	Referrers []Link
	// Hidden counts further referrers, which the actor may not read.
	Hidden int
}

func (e *ReferencedError) Error() string {
	names := pluck(e.Referrers, func(l Link) string {
		if l.Version != 0 {
			return fmt.Sprintf("%s (version %d pins version %d of %s)", l.From, l.FromVersion, l.Version, l.To)
		}
		return fmt.Sprintf("%s (version %d)", l.From, l.FromVersion)
	})
	return "it is referred to by " + someOf(names, e.Hidden) + "; remove the references or pass IgnoreReferences"
}

// Unwrap returns [ErrReferenced].
func (e *ReferencedError) Unwrap() error { return ErrReferenced }

// DanglingError names the references that readers could not follow if a version
// were published. It matches [ErrInvalid].
type DanglingError struct {
	Ref        Ref // what was to be published
	References []Reference
	// Hidden counts further references, to what the actor may not read.
	Hidden int
}

func (e *DanglingError) Error() string {
	names := pluck(e.References, func(r Reference) string { return r.To.String() })
	return fmt.Sprintf("%s refers to what is not live: %s; publish that too, or pass IgnoreReferences", e.Ref, someOf(names, e.Hidden))
}

// Unwrap returns [ErrInvalid].
func (e *DanglingError) Unwrap() error { return ErrInvalid }

// someOf lists the first few names, and counts the rest.
func someOf(names []string, hidden int) string {
	const shown = 5
	if len(names) == 0 {
		return fmt.Sprintf("%d that the actor may not read", hidden)
	}
	text := strings.Join(names[:min(len(names), shown)], ", ")
	if more := max(len(names)-shown, 0) + hidden; more > 0 {
		text += fmt.Sprintf(" and %d more", more)
	}
	return text
}

// checkTargets refuses a line, once it is stored, whose live version has references
// that readers cannot follow.
func (t *txn) checkTargets(ctx context.Context, l *line) error {
	dead, err := t.deadEnds(ctx, l)
	if err != nil || len(dead.References)+dead.Hidden == 0 {
		return err
	}
	return &dead
}

// deadEnds finds those references. What is pinned or replaced need only exist.
func (t *txn) deadEnds(ctx context.Context, l *line) (DanglingError, error) {
	dead := DanglingError{Ref: t.refOf(l.at.Address)}
	if !l.Anchored {
		return dead, nil
	}
	found, err := t.lockTargets(ctx, l.scope(l.Live))
	if err != nil {
		return dead, err
	}
	found = slices.DeleteFunc(found, func(r store.Outgoing) bool {
		return r.Resolved && (r.Live || r.To.Version != 0 || r.Kind == string(ReferenceReplaces))
	})
	dead.References, err = gather(found, func(r store.Outgoing) (Reference, bool, error) {
		ok, err := t.maySeeTarget(ctx, r)
		return t.referenceOf(r.Reference), ok, err
	})
	dead.Hidden = len(found) - len(dead.References)
	return dead, err
}

// referrers holds the references that stand in the way of a change, by the ID of
// the document that has them.
type referrers map[string][]store.Incoming

// addLine is add for the references that may stand in the way of a change to a line. Only its
// own branch relies on a line on a branch, and only while main has nothing to read through to.
func (b referrers) addLine(ctx context.Context, t *txn, l *line, blocks func(store.Incoming) bool) error {
	if l.Branch != "" && l.main.Draft != 0 {
		return nil
	}
	filter := store.IncomingFilter{Documents: []string{l.Document}, Locale: l.Locale, Current: true, Pinning: true}
	return b.add(ctx, t, filter, func(r store.Incoming) bool { return (l.Branch == "" || r.Branch == l.Branch) && blocks(r) })
}

// needsLive tells the references that mind if the line, with a version live, is
// unpublished. Those of archived documents are out of sight themselves.
func (l *line) needsLive(version int) func(store.Incoming) bool {
	return func(r store.Incoming) bool {
		return r.Line != l.ID && r.Source.ArchivedWith == "" && (r.Draft || r.Live || r.To.Version == version)
	}
}

// add collects the references that match a filter and block. Those that dangle
// already do not.
func (b referrers) add(ctx context.Context, t *txn, f store.IncomingFilter, blocks func(store.Incoming) bool) error {
	for f.Limit = maxPageSize; ; {
		found, err := t.References().To(ctx, f)
		for _, r := range found {
			if f.After = r.Anchor; r.Resolved && blocks(r) {
				b[r.Source.ID] = append(b[r.Source.ID], r)
			}
		}
		if err != nil || len(found) < f.Limit {
			return err
		}
	}
}

// addBatch is add for documents that go as part of a larger whole. References among
// that whole are forgotten when their own document's turn comes.
func (b referrers) addBatch(ctx context.Context, t *txn, ids []string, blocks func(store.Incoming) bool) error {
	err := b.add(ctx, t, store.IncomingFilter{Documents: ids, Current: true, Pinning: true}, blocks)
	for _, id := range ids {
		delete(b, id)
	}
	return err
}

// keep forgets the references that turn out not to block.
func (b referrers) keep(blocks func(store.Incoming) bool) {
	for id, found := range b {
		if b[id] = group(found, blocks)[true]; len(b[id]) == 0 {
			delete(b, id)
		}
	}
}

// verdict returns a ReferencedError if anything blocks, or else, if that is to be
// ignored, the links that will dangle.
func (b referrers) verdict(ctx context.Context, t *txn, ignored bool) ([]Link, error) {
	if len(b) == 0 {
		return nil, nil
	}
	var all []store.Incoming
	for _, id := range sortedKeys(b) {
		all = append(all, b[id]...)
	}
	links, err := gather(all, func(r store.Incoming) (Link, bool, error) {
		r.Resolved = !ignored
		return t.linkOf(ctx, r)
	})
	if err == nil && !ignored {
		return nil, &ReferencedError{links, len(all) - len(links)}
	}
	return links, err
}
