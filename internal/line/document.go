package line

import (
	"context"
	"errors"
	"slices"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/store"
)

// This file finds, locks and walks documents. A document's lock guards all its lines.

// BatchSize is how many records a pass over the store holds at once.
const BatchSize = 256

// ErrOnBranch refuses a change that no branch can hold.
var ErrOnBranch = fault.Errorf(fault.ErrInvalid, "this concerns the whole document, so it cannot be done on a branch")

// Document returns a whole document, if the actor is entitled to the action.
func (t *Txn) Document(ctx context.Context, ref address.Ref, action Action, lock store.Lock) (store.Document, error) {
	if ref.Branch != "" && ref.Branch != address.Main && action != ActionReadDraft {
		return store.Document{}, ErrOnBranch
	}
	p, err := t.Published(ctx, ref)
	if err != nil {
		return store.Document{}, err
	}
	doc, err := t.DocumentAt(ctx, p, lock)
	if err != nil {
		return doc, err
	}
	if err := t.Authorize(ctx, action, store.Address{Collection: p.Collection, Key: p.Key}, doc); err != nil {
		return doc, err
	}
	if doc.ID == "" {
		return doc, fault.Errorf(fault.ErrNotFound, "there is no such document")
	}
	return doc, AdmitArchived(action, doc)
}

// DocumentAt returns the document at a place, which is zero if there is none. It asks for no right.
func (t *Txn) DocumentAt(ctx context.Context, p Place, lock store.Lock) (store.Document, error) {
	doc, err := t.Documents().Get(ctx, p.Collection, p.Key, lock)
	if errors.Is(err, fault.ErrNotFound) {
		return store.Document{}, nil
	}
	return doc, err
}

// DocumentsByID returns those of the documents that exist, and locks them in order of ID.
func (t *Txn) DocumentsByID(ctx context.Context, ids []string, lock store.Lock) (map[string]store.Document, error) {
	ids = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(ids))), func(id string) bool { return id == "" })
	byID := map[string]store.Document{}
	if len(ids) == 0 {
		return byID, nil
	}
	docs, err := t.Documents().List(ctx, store.DocumentFilter{IDs: ids}, lock)
	if err != nil {
		return nil, err
	}
	for _, d := range docs {
		byID[d.ID] = d
	}
	return byID, nil
}

// Parents returns the documents that directly own some others, by their own ID.
func (t *Txn) Parents(ctx context.Context, docs []store.Document) (map[string]store.Document, error) {
	ids := make([]string, len(docs))
	for i, d := range docs {
		ids[i] = d.Parent
	}
	return t.DocumentsByID(ctx, ids, store.LockNone)
}

// DocumentIDs returns those of some documents.
func DocumentIDs(docs []store.Document) []string {
	ids := make([]string, len(docs))
	for i, d := range docs {
		ids[i] = d.ID
	}
	return ids
}

// DocumentsOf returns the ID of each line's document.
func DocumentsOf(heads []store.Head) []string {
	ids := make([]string, len(heads))
	for i, h := range heads {
		ids[i] = h.Document.ID
	}
	return ids
}

// Descend calls visit with some documents, none of which owns another, and then
// with all that they own, a batch at a time and each owner before its children.
func (t *Txn) Descend(ctx context.Context, roots []store.Document, lock store.Lock, visit func([]store.Document) error) error {
	rootIDs := DocumentIDs(roots)
	var walk func(batch []store.Document) error
	walk = func(batch []store.Document) error {
		if len(batch) == 0 {
			return nil
		}
		parents := DocumentIDs(batch)
		if err := visit(batch); err != nil {
			return err
		}
		for after, more := (store.Document{}), true; more; {
			children, err := t.Documents().Children(ctx, parents, after, BatchSize, lock)
			if err != nil {
				return err
			}
			if more = len(children) == BatchSize; more {
				after = children[BatchSize-1]
			}
			// Only damage can lead back to a root.
			children = slices.DeleteFunc(children, func(d store.Document) bool { return slices.Contains(rootIDs, d.ID) })
			if err := walk(children); err != nil {
				return err
			}
		}
		return nil
	}
	return walk(roots)
}

// EachBatch calls visit with the documents of a collection, or of all if that is
// empty, in order of ID.
func (t *Txn) EachBatch(ctx context.Context, collection string, visit func([]store.Document) error) error {
	filter := store.DocumentFilter{Collection: collection, Limit: BatchSize}
	for {
		docs, err := t.Documents().List(ctx, filter, store.LockNone)
		if err != nil || len(docs) == 0 {
			return err
		}
		filter.After = docs[len(docs)-1].ID
		if err := visit(docs); err != nil || len(docs) < BatchSize {
			return err
		}
	}
}
