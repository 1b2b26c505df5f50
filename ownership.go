package galley

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/galley/galley/store"
)

// maxPosition leaves room to shift siblings on any platform.
const maxPosition = 1_000_000_000

// ChildListOptions are the options of [DocumentRepo.Children].
type ChildListOptions struct {
	Limit    int    // as in [PageOptions]
	Cursor   string // as in [PageOptions]
	Archived bool   // list archived children too
}

// childKey is a child's place in its parent's list.
type childKey struct {
	Position int
	ID       string
}

// Children returns the documents that one owns directly, in order of position.
// It is for editors, and leaves out those whose drafts the actor may not read. One
// that was created on a branch is listed only if ref names that.
func (r DocumentRepo) Children(ctx context.Context, ref Ref, opts *ChildListOptions) (Page[Document], error) {
	o := orZero(opts)
	return view(ctx, r.s, "list children of", ref, func(t *txn) (Page[Document], error) {
		parent, err := t.document(ctx, ref, ActionReadDraft, store.LockNone)
		if err != nil {
			return Page[Document]{}, err
		}
		var lines map[string][]store.Line
		page, err := pager[childKey, store.Document, store.Document]{
			fetch: func(last childKey, n int) ([]store.Document, error) {
				if err := checkText("the cursor", last.ID, maxKeyBytes); err != nil {
					return nil, err
				}
				after := store.Document{Parent: parent.ID, Position: last.Position, ID: last.ID}
				children, err := t.Documents().Children(ctx, []string{parent.ID}, after, n, store.LockNone)
				lines = linesByDocument(unlessFailed(&err, func() ([]store.Line, error) { return t.Lines().List(ctx, idsOf(children)) }))
				return children, err
			},
			key: func(d store.Document) childKey { return childKey{d.Position, d.ID} },
			item: func(d store.Document) (store.Document, bool, error) {
				inView := slices.ContainsFunc(lines[d.ID], func(l store.Line) bool { return l.Branch == "" || l.Branch == ref.Branch })
				if !inView || (d.ArchivedWith != "" && !o.Archived) {
					return d, false, nil
				}
				ok, err := t.may(ctx, ActionReadDraft, addressOf(d), d)
				return d, ok, err
			},
		}.page(PageOptions{o.Limit, o.Cursor})
		if err != nil {
			return Page[Document]{}, err
		}
		items, err := t.summarize(ctx, page.Items)
		return Page[Document]{items, page.Next}, err
	})
}

// Move gives a document a parent, or none if that is zero, and a position under
// it. Position 0 is after the last child. If the position is taken, siblings shift
// to make room. No content, token or live snapshot changes. It gives [ErrInvalid]
// if the document would come to own itself.
func (r DocumentRepo) Move(ctx context.Context, ref, parent Ref, position int) error {
	return change(ctx, r.s, "move", ref, func(t *txn) error {
		doc, owner, err := t.lockToMove(ctx, ref, parent, position)
		if err != nil {
			return err
		}
		if position, err = t.makeRoom(ctx, doc, owner.ID, position); err != nil {
			return err
		}
		if doc.Parent == owner.ID && doc.Position == position {
			return nil
		}
		doc.Parent, doc.Position = owner.ID, position
		if err := t.Documents().Update(ctx, doc); err != nil {
			return err
		}
		return t.logDocument(ctx, doc, EventMoved)
	})
}

// lockToMove locks a document, its new parent and all that own that parent. Two
// moves that would form a cycle each lock the other's document, so one sees the
// other.
func (t *txn) lockToMove(ctx context.Context, ref, parent Ref, position int) (doc, owner store.Document, err error) {
	// A first look lets the locks be taken in order, which avoids most deadlocks.
	if doc, err = t.document(ctx, ref, ActionEdit, store.LockNone); err != nil {
		return doc, owner, err
	}
	if owner, err = t.parent(ctx, parent, position, store.LockNone); err != nil {
		return doc, owner, err
	}
	chain, err := t.owners(ctx, owner.ID, store.LockNone)
	if err == nil {
		_, err = t.documentsByID(ctx, append(chain, doc.ID, doc.Parent), store.LockEdit)
	}
	if err != nil {
		return doc, owner, err
	}

	if doc, err = t.document(ctx, ref, ActionEdit, store.LockEdit); err != nil {
		return doc, owner, err
	}
	if owner, err = t.parent(ctx, parent, position, store.LockEdit); err != nil {
		return doc, owner, err
	}
	if chain, err = t.owners(ctx, owner.ID, store.LockEdit); slices.Contains(chain, doc.ID) {
		err = failf(ErrInvalid, "under %.200s it would own itself", parent)
	}
	return doc, owner, err
}

// owners returns the IDs of a document and of all that own it, from the bottom up.
func (t *txn) owners(ctx context.Context, id string, lock store.Lock) (chain []string, err error) {
	for id != "" && !slices.Contains(chain, id) {
		docs, err := t.documentsByID(ctx, []string{id}, lock)
		if err != nil {
			return nil, err
		}
		chain, id = append(chain, id), docs[id].Parent
	}
	return chain, nil
}

// parent returns the document that is to own another, or zero if ref is. Its lock
// guards the positions of its children.
func (t *txn) parent(ctx context.Context, ref Ref, position int, lock store.Lock) (doc store.Document, err error) {
	switch {
	case checkPosition(position) != nil:
		return doc, checkPosition(position)
	case ref == Ref{} && position != 0:
		return doc, failf(ErrInvalid, "a position needs a parent")
	case ref == Ref{}:
		return doc, nil
	}
	if doc, err = t.document(ctx, ref, ActionEdit, lock); err != nil {
		return doc, fmt.Errorf("its parent %.200s: %w", ref, err)
	}
	return doc, nil
}

func checkPosition(position int) error {
	if position > maxPosition {
		return &LimitError{"the position", maxPosition, "places"}
	}
	if position < 0 {
		return failf(ErrInvalid, "position %d is not between 1 and %d", position, maxPosition)
	}
	return nil
}

// vacantPosition returns the position for a new child: the one asked for, or else
// the one after the last.
func (t *txn) vacantPosition(ctx context.Context, parent string, position int) (int, error) {
	if parent == "" {
		return 0, nil
	}
	if position == 0 {
		return t.nextPosition(ctx, parent)
	}
	taken, err := t.positionTaken(ctx, parent, position)
	if taken {
		err = failf(ErrExists, "position %d under its parent is taken; add it at the end, and move it", position)
	}
	return position, err
}

// nextPosition returns the one after the last. It keeps to the limit, or an export could not be imported.
func (t *txn) nextPosition(ctx context.Context, parent string) (int, error) {
	last, err := t.Documents().LastPosition(ctx, parent)
	return last + 1, cmp.Or(err, checkPosition(last+1))
}

func (t *txn) positionTaken(ctx context.Context, parent string, position int) (bool, error) {
	next, err := t.Documents().Children(ctx, []string{parent}, store.Document{Parent: parent, Position: position}, 1, store.LockNone)
	return len(next) > 0 && next[0].Position == position, err
}

// makeRoom frees a position for a document that moves, and returns it.
func (t *txn) makeRoom(ctx context.Context, doc store.Document, parent string, position int) (int, error) {
	if parent == "" {
		return 0, nil
	}
	among := doc.Parent == parent
	if position == 0 && !among {
		return t.nextPosition(ctx, parent)
	}
	if position == 0 {
		last, err := t.Documents().LastPosition(ctx, parent)
		if err != nil {
			return 0, err
		}
		position = last
	}
	if among && position == doc.Position {
		return position, nil
	}
	switch taken, err := t.positionTaken(ctx, parent, position); {
	case !taken:
		return position, err
	case !among:
		if _, err := t.nextPosition(ctx, parent); err != nil { // the last child moves there
			return 0, err
		}
		return position, t.Documents().Shift(ctx, parent, position, math.MaxInt32, 1)
	case position < doc.Position:
		return position, t.Documents().Shift(ctx, parent, position, doc.Position-1, 1)
	}
	return position, t.Documents().Shift(ctx, parent, doc.Position+1, position, -1)
}

// descend calls visit with some documents, none of which owns another, and then
// with all that they own, a batch at a time and each owner before its children.
func (t *txn) descend(ctx context.Context, roots []store.Document, lock store.Lock, visit func([]store.Document) error) error {
	rootIDs := idsOf(roots)
	var walk func(batch []store.Document) error
	walk = func(batch []store.Document) error {
		if len(batch) == 0 {
			return nil
		}
		parents := idsOf(batch)
		if err := visit(batch); err != nil {
			return err
		}
		for after, more := (store.Document{}), true; more; {
			children, err := t.Documents().Children(ctx, parents, after, batchSize, lock)
			if err != nil {
				return err
			}
			if more = len(children) == batchSize; more {
				after = children[batchSize-1]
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

// eachBatch calls visit with the documents of a collection, or of all if that is
// empty, in order of ID.
func (t *txn) eachBatch(ctx context.Context, collection string, visit func([]store.Document) error) error {
	filter := store.DocumentFilter{Collection: collection, Limit: batchSize}
	for {
		docs, err := t.Documents().List(ctx, filter, store.LockNone)
		if err != nil || len(docs) == 0 {
			return err
		}
		filter.After = docs[len(docs)-1].ID
		if err := visit(docs); err != nil || len(docs) < batchSize {
			return err
		}
	}
}
