package line

import (
	"context"
	"errors"

	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/store"
)

// This file finds and locks branches. A write on a branch holds it shared, and whatever judges
// the branch as a whole holds it exclusively.

// The states of a branch.
const (
	BranchOpen      = "open"
	BranchReleased  = "released"
	BranchAbandoned = "abandoned"
)

// CheckBranchName refuses what cannot name a branch.
func CheckBranchName(name string) error { return check.Name("the branch's name", name, check.MaxName) }

// CheckOpen refuses a branch that takes no more changes.
func CheckOpen(b store.Branch) error {
	if b.State == BranchOpen {
		return nil
	}
	return fault.Errorf(fault.ErrInvalid, "branch %q was %s at %s; start a new one", b.Name, b.State, fault.When(b.ClosedAt))
}

// StoredBranch returns a branch, and asks for no right.
func (t *Txn) StoredBranch(ctx context.Context, name string, lock store.Lock) (store.Branch, error) {
	if err := CheckBranchName(name); err != nil {
		return store.Branch{}, err
	}
	b, err := t.Branches().Get(ctx, name, lock)
	if errors.Is(err, fault.ErrNotFound) {
		return b, fault.Errorf(fault.ErrNotFound, "there is no branch %q", name)
	}
	return b, err
}

// Branch returns a branch, if the actor is entitled to the action.
func (t *Txn) Branch(ctx context.Context, name string, action Action, lock store.Lock) (store.Branch, error) {
	if err := t.Authorize(ctx, action, store.Address{Branch: name}, store.Document{}); err != nil {
		return store.Branch{}, err
	}
	return t.StoredBranch(ctx, name, lock)
}

// LockBranch locks an open branch against every other write.
func (t *Txn) LockBranch(ctx context.Context, name string, action Action) (store.Branch, error) {
	b, err := t.Branch(ctx, name, action, store.LockExclusive)
	if err != nil {
		return b, err
	}
	return b, CheckOpen(b)
}

// Enter makes sure that a place's branch, if it has one, exists. If its line is going to be
// locked, the branch also stays open and unreviewed until the transaction ends.
func (t *Txn) Enter(ctx context.Context, p Place, lock store.Lock) error {
	if p.Branch == "" {
		return nil
	}
	b, err := t.StoredBranch(ctx, p.Branch, min(lock, store.LockShared))
	if err != nil || lock == store.LockNone {
		return err
	}
	return CheckOpen(b)
}

// LockBranchLines locks the documents of a branch, which must be locked itself, and
// returns its lines.
func (t *Txn) LockBranchLines(ctx context.Context, name string, lock store.Lock) ([]store.Head, error) {
	heads, err := t.Lines().OnBranch(ctx, name, 0, 0)
	if err != nil {
		return nil, err
	}
	if _, err := t.DocumentsByID(ctx, DocumentsOf(heads), lock); err != nil {
		return nil, err
	}
	return t.Lines().OnBranch(ctx, name, 0, 0) // a document may have been deleted meanwhile
}
