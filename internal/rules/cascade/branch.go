package cascade

import (
	"context"
	"slices"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/remove"
	"github.com/galley/galley/store"
)

// DeleteBranch removes a closed branch with its lines, and the documents that exist nowhere else.
func DeleteBranch(ctx context.Context, t *line.Txn, name string, o Options) (Report, error) {
	b, err := t.Branch(ctx, name, line.ActionDelete, store.LockExclusive)
	if err != nil {
		return Report{}, err
	}
	if b.State == line.BranchOpen {
		return Report{}, fault.Errorf(fault.ErrInvalid, "it is open; release or abandon it first")
	}
	heads, err := t.LockBranchLines(ctx, name, store.LockExclusive)
	if err != nil {
		return Report{}, err
	}
	remover := remove.New(t)
	for _, h := range slices.Backward(heads) { // children before the owners that they would keep
		l := t.LineOf(h)
		if err := deleteBranchLine(ctx, t, l, o, remover); err != nil {
			return Report{}, t.UnlessUnseen(ctx, l.At.Address, l.Doc, err)
		}
	}
	if err := remover.DropBranch(ctx, name); err != nil {
		return Report{}, err
	}
	return Report{Removed: remover.Count}, t.LogBranch(ctx, name, event.BranchDeleted, "")
}

func deleteBranchLine(ctx context.Context, t *line.Txn, l *line.Line, o Options, remover *remove.Remover) error {
	if l.Immutable() {
		return fault.Errorf(fault.ErrImmutable, "it has versions of %s, whose collection is immutable", address.Ref(address.Of(l.Doc)))
	}
	if err := t.Authorize(ctx, line.ActionDelete, l.At.Address, l.Doc); err != nil {
		return err
	}
	if err := checkPins(ctx, t, []store.Document{l.Doc}, []store.Line{l.Line}, o); err != nil {
		return err
	}
	if err := remover.DropLines(ctx, l.Document, []int64{l.ID}); err != nil {
		return err
	}
	if others, err := t.Lines().List(ctx, []string{l.Document}); err != nil || len(others) > 0 {
		return err
	}
	if lastChild, err := t.Documents().LastPosition(ctx, l.Document); err != nil || lastChild > 0 {
		return err
	}
	if err := logDeleted(ctx, t, l.Doc); err != nil {
		return err
	}
	return remover.DropDocuments(ctx, []string{l.Document}, nil)
}
