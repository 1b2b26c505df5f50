package galley

import (
	"context"
	"slices"

	"github.com/galley/galley/store"
)

// Delete removes a closed branch with its versions, reviews and notifications, and
// the documents that exist nowhere else, and frees its name. What it gave to main
// stays. It gives [ErrInvalid] for an open branch, and [ErrImmutable] if it has
// versions in an immutable collection. Of opts, DryRun and IgnoreReferences apply.
func (r BranchRepo) Delete(ctx context.Context, name string, opts *DeleteOptions) (DeleteReport, error) {
	o := orZero(opts)
	return rehearse(ctx, r.s, o.DryRun, "delete branch", Ref{Branch: name}, func(t *txn) (report DeleteReport, err error) {
		b, err := t.branch(ctx, name, ActionDelete, store.LockExclusive)
		if err != nil {
			return report, err
		}
		if checkOpen(b) == nil {
			return report, failf(ErrInvalid, "it is open; release or abandon it first")
		}
		heads, err := t.lockBranchLines(ctx, name, store.LockExclusive)
		if err != nil {
			return report, err
		}
		for _, h := range slices.Backward(heads) { // children before the owners that they would keep
			if err := t.deleteBranchLine(ctx, newLine(t.placeOf(lineAddress(h.Document, h.Line)), h), o, &report.Removed); err != nil {
				return report, t.unlessUnseen(ctx, lineAddress(h.Document, h.Line), h.Document, err)
			}
		}
		if err := t.deleteBranchRecords(ctx, name, &report.Removed); err != nil {
			return report, err
		}
		return report, t.logBranch(ctx, name, EventBranchDeleted, "")
	})
}

func (t *txn) deleteBranchRecords(ctx context.Context, name string, n *Removed) error {
	return inTurn(
		counted(&n.Reviews, func() (int, error) { return t.Reviews().Delete(ctx, name) }),
		counted(&n.Notifications, func() (int, error) { return t.Notifications().Delete(ctx, store.NotificationFilter{Branch: name}) }),
		func() error { return t.Branches().Delete(ctx, name) },
	)
}

func (t *txn) deleteBranchLine(ctx context.Context, l *line, o DeleteOptions, n *Removed) error {
	if l.immutable() {
		return failf(ErrImmutable, "it has versions of %s, whose collection is immutable", Ref(addressOf(l.doc)))
	}
	err := inTurn(
		func() error { return t.authorize(ctx, request{action: ActionDelete}, l.at.Address, l.doc) },
		func() error { return t.checkPins(ctx, []store.Document{l.doc}, []store.Line{l.Line}, o) },
		func() error { return t.dropLines(ctx, l.Document, []int64{l.ID}, n) },
	)
	others := unlessFailed(&err, func() ([]store.Line, error) { return t.Lines().List(ctx, []string{l.Document}) })
	lastChild := unlessFailed(&err, func() (int, error) { return t.Documents().LastPosition(ctx, l.Document) })
	if err != nil || len(others) > 0 || lastChild > 0 {
		return err
	}
	if err := t.logDeleted(ctx, l.doc); err != nil {
		return err
	}
	return t.deleteRemains(ctx, []string{l.Document}, nil, n)
}
