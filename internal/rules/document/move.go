package document

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// MaxPosition leaves room to shift siblings on any platform.
const MaxPosition = 1_000_000_000

// Move gives a document a parent, or none if that is zero, and a position under it.
func Move(ctx context.Context, t *line.Txn, ref, under address.Ref, position int) error {
	doc, owner, err := lockToMove(ctx, t, ref, under, position)
	if err != nil {
		return err
	}
	if position, err = makeRoom(ctx, t, doc, owner.ID, position); err != nil {
		return err
	}
	if doc.Parent == owner.ID && doc.Position == position {
		return nil
	}
	doc.Parent, doc.Position = owner.ID, position
	if err := t.Documents().Update(ctx, doc); err != nil {
		return err
	}
	return t.LogDocument(ctx, doc, event.Moved)
}

// lockToMove locks a document, its new parent and all that own that parent. Two
// moves that would form a cycle each lock the other's document, so one sees the
// other.
func lockToMove(ctx context.Context, t *line.Txn, ref, under address.Ref, position int) (doc, owner store.Document, err error) {
	look := func(lock store.Lock) (chain []string, err error) {
		if doc, err = t.Document(ctx, ref, line.ActionEdit, lock); err != nil {
			return nil, err
		}
		if owner, err = parent(ctx, t, under, position, lock); err != nil {
			return nil, err
		}
		return Owners(ctx, t, owner.ID, lock)
	}
	// A first look lets the locks be taken in order, which avoids most deadlocks.
	chain, err := look(store.LockNone)
	if err != nil {
		return doc, owner, err
	}
	if _, err := t.DocumentsByID(ctx, append(chain, doc.ID, doc.Parent), store.LockEdit); err != nil {
		return doc, owner, err
	}
	if chain, err = look(store.LockEdit); err != nil {
		return doc, owner, err
	}
	if slices.Contains(chain, doc.ID) {
		return doc, owner, fault.Errorf(fault.ErrInvalid, "under %.200s it would own itself", under)
	}
	return doc, owner, nil
}

// Owners returns the IDs of a document and of all that own it, from the bottom up.
func Owners(ctx context.Context, t *line.Txn, id string, lock store.Lock) (chain []string, err error) {
	for id != "" && !slices.Contains(chain, id) {
		docs, err := t.DocumentsByID(ctx, []string{id}, lock)
		if err != nil {
			return nil, err
		}
		chain, id = append(chain, id), docs[id].Parent
	}
	return chain, nil
}

// parent returns the document that is to own another, or zero if ref is. Its lock
// guards the positions of its children.
func parent(ctx context.Context, t *line.Txn, ref address.Ref, position int, lock store.Lock) (doc store.Document, err error) {
	if err := CheckPosition(position); err != nil {
		return doc, err
	}
	switch {
	case ref == address.Ref{} && position != 0:
		return doc, fault.Errorf(fault.ErrInvalid, "a position needs a parent")
	case ref == address.Ref{}:
		return doc, nil
	}
	if doc, err = t.Document(ctx, ref, line.ActionEdit, lock); err != nil {
		return doc, fmt.Errorf("its parent %.200s: %w", ref, err)
	}
	return doc, nil
}

// CheckPosition refuses one that no child can have. 0 is none.
func CheckPosition(position int) error {
	if position > MaxPosition {
		return fault.OverLimit("the position", MaxPosition, "places")
	}
	if position < 0 {
		return fault.Errorf(fault.ErrInvalid, "position %d is not between 1 and %d", position, MaxPosition)
	}
	return nil
}

// VacantPosition returns the position for a new child of a locked parent: the one asked for, or
// else the one after the last.
func VacantPosition(ctx context.Context, t *line.Txn, parent string, position int) (int, error) {
	if parent == "" {
		return 0, nil
	}
	if position == 0 {
		return nextPosition(ctx, t, parent)
	}
	if taken, err := positionTaken(ctx, t, parent, position); err != nil || !taken {
		return position, err
	}
	return 0, fault.Errorf(fault.ErrExists, "position %d under its parent is taken; add it at the end, and move it", position)
}

// nextPosition returns the one after the last. It keeps to the limit, or an export could not be imported.
func nextPosition(ctx context.Context, t *line.Txn, parent string) (int, error) {
	last, err := t.Documents().LastPosition(ctx, parent)
	if err != nil {
		return 0, err
	}
	return last + 1, CheckPosition(last + 1)
}

func positionTaken(ctx context.Context, t *line.Txn, parent string, position int) (bool, error) {
	next, err := t.Documents().Children(ctx, []string{parent}, store.Document{Parent: parent, Position: position}, 1, store.LockNone)
	return len(next) > 0 && next[0].Position == position, err
}

// makeRoom frees a position for a document that moves, and returns it.
func makeRoom(ctx context.Context, t *line.Txn, doc store.Document, parent string, position int) (_ int, err error) {
	if parent == "" {
		return 0, nil
	}
	among := doc.Parent == parent
	if position == 0 && !among {
		return nextPosition(ctx, t, parent)
	}
	if position == 0 {
		if position, err = t.Documents().LastPosition(ctx, parent); err != nil {
			return 0, err
		}
	}
	if among && position == doc.Position {
		return position, nil
	}
	switch taken, err := positionTaken(ctx, t, parent, position); {
	case err != nil || !taken:
		return position, err
	case !among:
		if _, err := nextPosition(ctx, t, parent); err != nil { // the last child moves there
			return 0, err
		}
		return position, t.Documents().Shift(ctx, parent, position, math.MaxInt32, 1)
	case position < doc.Position:
		return position, t.Documents().Shift(ctx, parent, position, doc.Position-1, 1)
	}
	return position, t.Documents().Shift(ctx, parent, doc.Position+1, position, -1)
}
