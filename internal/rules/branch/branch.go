// Package branch makes and closes branches, lists their changes, and merges those into main's drafts
// and back. The kernel makes a line on a branch read through to main, and package release makes a
// branch's changes live.
//
// It writes branches and their lines' lineage, and adds versions and units through packages edit
// and unit. Closing a branch cancels its schedules.
package branch

import (
	"cmp"
	"context"
	"errors"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/lineage"
	"github.com/galley/galley/internal/rules/schedule"
	"github.com/galley/galley/store"
)

// Create starts a branch, which copies nothing.
func Create(ctx context.Context, t *line.Txn, name, owner, description string) (store.Branch, error) {
	b := store.Branch{
		ID: line.NewID(), Name: name, Owner: cmp.Or(owner, line.ActorFrom(ctx).ID), Description: description,
		State: line.BranchOpen, CreatedAt: t.Now(),
	}
	if err := Check(b); err != nil {
		return b, err
	}
	if err := t.Authorize(ctx, line.ActionBranch, store.Address{Branch: name}, store.Document{}); err != nil {
		return b, err
	}
	if err := t.Branches().Insert(ctx, b); errors.Is(err, fault.ErrExists) {
		return b, fault.Errorf(fault.ErrExists, "a branch has this name; choose another, or delete that one")
	} else if err != nil {
		return b, err
	}
	return b, t.LogBranch(ctx, name, event.BranchCreated, "")
}

// Check refuses a branch that could not be stored.
func Check(b store.Branch) error {
	if b.Name == address.Main {
		return fault.Errorf(fault.ErrInvalid, "main is not a name that a branch can have")
	}
	if err := line.CheckBranchName(b.Name); err != nil {
		return err
	}
	if err := check.Text("the owner", b.Owner, check.MaxKey); err != nil {
		return err
	}
	return check.Message("the description", b.Description)
}

// Get returns a branch.
func Get(ctx context.Context, t *line.Txn, name string) (store.Branch, error) {
	return t.Branch(ctx, name, line.ActionReadDraft, store.LockNone)
}

// List returns branches by name, or only those with a state or an owner, leaving out those that
// the actor may not read.
func List(ctx context.Context, t *line.Txn, state, owner string, o page.Options) (page.Page[store.Branch], error) {
	return page.List[string, store.Branch, store.Branch]{
		Fetch: func(last string, n int) ([]store.Branch, error) {
			if err := check.Text("the filter", state+owner+last, 2*check.MaxKey); err != nil {
				return nil, err
			}
			return t.Branches().List(ctx, store.BranchFilter{State: state, Owner: owner, After: last, Limit: n})
		},
		Key: func(b store.Branch) string { return b.Name },
		Item: func(b store.Branch) (store.Branch, bool, error) {
			ok, err := t.May(ctx, line.ActionReadDraft, store.Address{Branch: b.Name}, store.Document{})
			return b, ok, err
		},
	}.Page(o)
}

// Abandon closes a branch without touching main.
func Abandon(ctx context.Context, t *line.Txn, name string) error {
	b, err := t.LockBranch(ctx, name, line.ActionBranch)
	if err != nil {
		return err
	}
	if err := Close(ctx, t, b, line.BranchAbandoned); err != nil {
		return err
	}
	return t.LogBranch(ctx, name, event.BranchAbandoned, "")
}

// Close gives a locked branch its last state.
func Close(ctx context.Context, t *line.Txn, b store.Branch, state string) error {
	heads, err := t.LockBranchLines(ctx, b.Name, store.LockEdit)
	if err != nil {
		return err
	}
	for _, h := range heads {
		h.Line.Closed, h.Line.Autosave = true, 0
		if err := t.Lines().Update(ctx, h.Line); err != nil {
			return err
		}
		if err := lineage.Close(ctx, t, h.Line.ID); err != nil {
			return err
		}
	}
	if _, err := schedule.DropAll(ctx, t, store.ScheduleFilter{Branch: b.Name}); err != nil {
		return err
	}
	b.State, b.ClosedAt = state, t.Now()
	return t.Branches().Update(ctx, b)
}
