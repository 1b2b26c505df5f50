package cascade

import (
	"context"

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
	for _, h := range heads {
		l := t.LineOf(h)
		if err := deleteBranchLine(ctx, t, l, o, remover); err != nil {
			return Report{}, t.UnlessUnseen(ctx, l.At.Address, l.Doc, err)
		}
	}
	if err := deleteBare(ctx, t, heads, remover); err != nil {
		return Report{}, err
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
	return remover.DropLines(ctx, l.Document, []int64{l.ID})
}

// deleteBare removes the documents of some deleted lines that have no other line, and own nothing
// that stays. An owner is looked at again whenever one of its children goes.
func deleteBare(ctx context.Context, t *line.Txn, deleted []store.Head, remover *remove.Remover) error {
	lines, err := t.Lines().List(ctx, line.DocumentsOf(deleted))
	if err != nil {
		return err
	}
	bare := map[string]store.Document{}
	for _, h := range deleted {
		bare[h.Document.ID] = h.Document
	}
	for _, l := range lines {
		delete(bare, l.Document)
	}
	for _, h := range deleted {
		for doc, ok := bare[h.Document.ID]; ok; doc, ok = bare[doc.Parent] {
			if lastChild, err := t.Documents().LastPosition(ctx, doc.ID); err != nil {
				return err
			} else if lastChild > 0 {
				break
			}
			if err := logDeleted(ctx, t, doc); err != nil {
				return err
			}
			if err := remover.DropDocuments(ctx, []string{doc.ID}, nil); err != nil {
				return err
			}
			delete(bare, doc.ID)
		}
	}
	return nil
}
