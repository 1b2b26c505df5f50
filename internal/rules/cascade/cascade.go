// Package cascade decides what a delete or an archiving takes with it, and what stands in its way.
// Package remove lists the records that then go.
//
// It moves the pointers of a line that loses versions, marks documents as archived, commits the lines
// that stay, and tells the owners of the branches that lose work.
package cascade

import (
	"context"
	"fmt"
	"slices"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/anchor"
	"github.com/galley/galley/internal/rules/remove"
	"github.com/galley/galley/internal/rules/review"
	"github.com/galley/galley/store"
)

// Options are those of deleting.
type Options struct {
	IgnoreReferences, NoFallback, Purge, ProtectBranches bool
}

// Report says what a delete did.
type Report struct {
	Removed  remove.Count
	Dangling []anchor.Link
	Branches []string // the open ones that lost work
	// These are set once a version has been deleted.
	Latest, Draft, Live   int
	FellBack, Unpublished bool
}

// DeleteDocument removes a document in all its locales, and all that it owns.
func DeleteDocument(ctx context.Context, t *line.Txn, ref address.Ref, o Options) (Report, error) {
	root, err := lockWhole(ctx, t, ref)
	if err != nil {
		return Report{}, err
	}
	blocking, losing, remover := anchor.Referrers{}, losers{}, remove.New(t)
	err = t.Descend(ctx, []store.Document{root}, store.LockExclusive, func(docs []store.Document) error {
		if err := blocking.AddBatch(ctx, t, docs, func(store.Incoming) bool { return true }); err != nil {
			return err
		}
		lines, err := admitRemoval(ctx, t, docs)
		if err != nil {
			return err
		}
		losing.add(lines)
		return deleteBatch(ctx, t, docs, lines, o, remover)
	})
	if err != nil {
		return Report{}, err
	}
	dangling, err := blocking.Verdict(ctx, t, o.IgnoreReferences)
	if err != nil {
		return Report{}, err
	}
	branches, err := losing.verdict(ctx, t, o)
	return Report{Removed: remover.Count, Dangling: dangling, Branches: branches}, err
}

// lockWhole locks a document to delete or archive.
func lockWhole(ctx context.Context, t *line.Txn, ref address.Ref) (store.Document, error) {
	if ref.Locale != "" || ref.Branch != "" {
		return store.Document{}, fault.Errorf(fault.ErrInvalid, "this takes the whole document, so the ref can name no locale and no branch")
	}
	return t.Document(ctx, ref, line.ActionDelete, store.LockExclusive)
}

// admitRemoval returns the lines of some documents, if the actor may take the documents away, and
// the lines from readers.
func admitRemoval(ctx context.Context, t *line.Txn, docs []store.Document) ([]store.Line, error) {
	lines, err := t.Lines().List(ctx, line.DocumentIDs(docs))
	if err != nil {
		return nil, err
	}
	linesOf := line.ByDocument(lines)
	for _, doc := range docs {
		if err := t.Authorize(ctx, line.ActionDelete, address.Of(doc), doc); err != nil {
			return nil, line.Involved(err)
		}
		for _, l := range linesOf[doc.ID] {
			if l.Live == 0 {
				continue
			}
			if err := t.Authorize(ctx, line.ActionPublish, address.OfLine(doc, l), doc); err != nil {
				return nil, line.Involved(err)
			}
		}
	}
	return lines, nil
}

func deleteBatch(ctx context.Context, t *line.Txn, docs []store.Document, lines []store.Line, o Options, remover *remove.Remover) error {
	if err := checkPins(ctx, t, docs, lines, o); err != nil {
		return err
	}
	ids := line.DocumentIDs(docs)
	for _, l := range lines {
		// A stamp is remembered, so stamping every line would take memory for each.
		if !t.Now().After(l.UpdatedAt) {
			t.Stamp(l)
		}
		if l.Draft != 0 && l.Branch == "" {
			remover.Locales++
		}
		if l.Live != 0 {
			if err := review.CheckDirect(t.PlaceOf(address.OfLine(docs[slices.Index(ids, l.Document)], l))); err != nil {
				return err
			}
		}
	}
	for _, doc := range docs {
		if err := unprotect(ctx, t, doc, o); err != nil {
			return err
		}
	}
	if err := remover.EmptyLines(ctx, line.IDs(lines)); err != nil {
		return err
	}
	for _, doc := range docs {
		if err := logDeleted(ctx, t, doc); err != nil {
			return err
		}
	}
	return remover.DropDocuments(ctx, ids, line.IDs(lines))
}

// logDeleted writes a document's last event, and keeps them all from those who could not
// see it.
func logDeleted(ctx context.Context, t *line.Txn, doc store.Document) error {
	if err := t.LogDocument(ctx, doc, event.Deleted); err != nil || doc.Visibility == "" {
		return err
	}
	return t.Events().Seal(ctx, doc)
}

// unprotect lifts the trigger from a document that is about to be deleted.
func unprotect(ctx context.Context, t *line.Txn, doc store.Document, o Options) error {
	if !doc.Immutable && !t.PlaceOf(address.Of(doc)).Policy.Immutable {
		return nil
	}
	if !o.Purge {
		return fault.Errorf(fault.ErrImmutable, "collection %s is immutable; archive the document, or pass Purge", doc.Collection)
	}
	doc.Immutable = false
	return t.Documents().Update(ctx, doc)
}

// checkPins refuses to empty lines that have a pinned version.
func checkPins(ctx context.Context, t *line.Txn, docs []store.Document, lines []store.Line, o Options) error {
	if o.IgnoreReferences || len(lines) == 0 {
		return nil
	}
	pinned, err := t.Versions().List(ctx, store.VersionFilter{Lines: line.IDs(lines), Pinned: true, Limit: 1})
	if err != nil || len(pinned) == 0 {
		return err
	}
	l := lines[slices.Index(line.IDs(lines), pinned[0].Line)]
	doc := docs[slices.Index(line.DocumentIDs(docs), l.Document)]
	return fmt.Errorf("in %s, %w", t.RefOf(address.OfLine(doc, l)), errPinned(pinned[0].Number))
}

func errPinned(version int) error {
	return fault.Errorf(fault.ErrReferenced, "version %d is pinned; unpin it or pass IgnoreReferences", version)
}
