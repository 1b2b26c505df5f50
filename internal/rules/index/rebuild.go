package index

import (
	"context"
	"errors"
	"slices"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// rebuildBatch keeps each transaction of a rebuild short.
const rebuildBatch = 64

// Stale reports whether some lines of a collection were indexed by other declarations.
func Stale(ctx context.Context, t *line.Txn, collection string) (bool, error) {
	if err := t.Maintain(ctx); err != nil {
		return false, err
	}
	signatures, err := t.Index().Signatures(ctx, collection)
	if err != nil {
		return false, err
	}
	return slices.ContainsFunc(signatures, func(has string) bool { return has != t.Policies[collection].IndexSignature }), nil
}

// Batch is what one step of a rebuild did.
type Batch struct {
	Documents  int
	Duplicates []fault.FieldError
	Last       string // the ID to go on after, or empty at the end
}

// Rebuild indexes the stale lines of the documents that come next after an ID. It reports the
// unique values that they share with others, and refuses none.
func Rebuild(ctx context.Context, t *line.Txn, collection, after string, dryRun bool) (batch Batch, err error) {
	docs, err := t.Documents().List(ctx, store.DocumentFilter{Collection: collection, After: after, Limit: rebuildBatch}, store.LockEdit)
	if err != nil {
		return batch, err
	}
	lines, err := t.Lines().List(ctx, line.DocumentIDs(docs))
	if err != nil {
		return batch, err
	}
	stale := line.ByDocument(slices.DeleteFunc(lines, func(l store.Line) bool { return l.Indexed == t.Policies[collection].IndexSignature }))
	var claims []Claim
	for _, doc := range docs {
		batch.Last, batch.Documents = doc.ID, batch.Documents+min(len(stale[doc.ID]), 1)
		if dryRun {
			continue
		}
		for _, l := range stale[doc.ID] {
			taken, err := indexAnew(ctx, t, address.OfLine(doc, l))
			if err != nil {
				return batch, err
			}
			claims = append(claims, taken...)
		}
	}
	for _, c := range claims {
		err := c.check(ctx, t)
		if taken, ok := errors.AsType[fault.FieldError](err); ok {
			batch.Duplicates = append(batch.Duplicates, taken)
		} else if err != nil {
			return batch, err
		}
	}
	return batch, nil
}

// indexAnew indexes a line as if for the first time, so that it claims all its unique values.
func indexAnew(ctx context.Context, t *line.Txn, at store.Address) ([]Claim, error) {
	l, err := t.LineAt(ctx, t.PlaceOf(at), store.LockNone)
	if err != nil {
		return nil, err
	}
	if err := t.Index().Delete(ctx, []int64{l.ID}); err != nil {
		return nil, err
	}
	l.Stored = line.Shown{}
	claims, err := Update(ctx, t, l)
	if err != nil {
		return nil, err
	}
	return claims, t.Lines().Update(ctx, l.Line)
}
