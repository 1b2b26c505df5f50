package transfer

import (
	"context"
	"errors"
	"slices"

	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/branch"
	"github.com/galley/galley/internal/rules/dossier"
	"github.com/galley/galley/internal/rules/integrity"
	"github.com/galley/galley/store"
)

// This file exports and imports branches, with their reviews.

func (x *exporter) allBranches(ctx context.Context) error {
	for filter := (store.BranchFilter{Limit: line.BatchSize}); len(x.refs) == 0; {
		branches, err := x.t.Branches().List(ctx, filter)
		if err != nil || len(branches) == 0 {
			return err
		}
		for _, b := range branches {
			if err := x.branch(ctx, b); err != nil {
				return err
			}
			filter.After = b.Name
		}
	}
	return nil
}

// branchesOf writes the branches that a chosen document needs before it.
func (x *exporter) branchesOf(ctx context.Context, d *dossier.Dossier) error {
	for _, h := range d.Lines {
		if len(x.refs) == 0 || h.Branch == "" || x.branches[h.Branch] {
			continue
		}
		x.branches[h.Branch] = true
		b, err := x.t.StoredBranch(ctx, h.Branch, store.LockNone)
		if err != nil {
			return err
		}
		if err := x.branch(ctx, b); err != nil {
			return err
		}
	}
	return nil
}

func (x *exporter) branch(ctx context.Context, b store.Branch) error {
	reviews, err := x.t.Reviews().List(ctx, b.Name)
	if err != nil {
		return err
	}
	e := branchEntry{b.ID, b.Name, b.Owner, b.Description, b.State, b.CreatedAt, b.ClosedAt, nil}
	for _, r := range reviews {
		e.Reviews = append(e.Reviews, reviewEntry{r.Reviewer, r.RequestedBy, r.RequestedAt, r.Message, r.Decision, r.Comment, r.DecidedAt, r.Seen})
	}
	return x.put(entry{Branch: &e})
}

func adoptBranch(ctx context.Context, t *line.Txn, e branchEntry) error {
	b := store.Branch{
		ID: e.ID, Name: e.Name, Owner: e.Owner, Description: e.Description, State: e.State,
		CreatedAt: line.Instant(e.CreatedAt), ClosedAt: line.Instant(e.ClosedAt),
	}
	if !line.IsID(b.ID) || !slices.Contains([]string{line.BranchOpen, line.BranchReleased, line.BranchAbandoned}, e.State) {
		return fault.Errorf(fault.ErrInvalid, `a branch needs a ULID as its "id", and a "state" of open, released or abandoned`)
	}
	if err := branch.Check(b); err != nil {
		return err
	}
	if err := t.Branches().Insert(ctx, b); errors.Is(err, fault.ErrExists) {
		if stored, err := t.StoredBranch(ctx, b.Name, store.LockNone); err != nil || stored.ID == b.ID {
			return err
		}
		return fault.Errorf(fault.ErrExists, "the store has another branch named %q", b.Name)
	} else if err != nil {
		return err
	}
	for i, r := range e.Reviews {
		if err := adoptReview(ctx, t, b.Name, i+1, r); err != nil {
			return err
		}
	}
	return nil
}

func adoptReview(ctx context.Context, t *line.Txn, name string, seq int, r reviewEntry) error {
	if err := check.Fields("review", r.Reviewer, r.RequestedBy, r.Decision, r.Seen); err != nil {
		return err
	}
	if err := check.Message("a review's message", r.Message); err != nil {
		return err
	}
	if err := check.Message("a review's comment", r.Comment); err != nil {
		return err
	}
	return t.Reviews().Put(ctx, store.Review{
		Branch: name, Seq: seq, Reviewer: r.Reviewer, RequestedBy: r.RequestedBy, RequestedAt: line.Instant(r.RequestedAt), Message: r.Message,
		Decision: r.Decision, Comment: r.Comment, DecidedAt: line.Instant(r.DecidedAt), Seen: r.Seen,
	})
}

// joinBranches ties an arriving document's lines to their branches, which must be there.
func joinBranches(ctx context.Context, t *line.Txn, d *dossier.Dossier) error {
	known := map[string]store.Branch{}
	for _, h := range d.Lines {
		if h.Branch == "" {
			continue
		}
		b, err := t.StoredBranch(ctx, h.Branch, store.LockShared)
		if errors.Is(err, fault.ErrNotFound) {
			return fault.Errorf(fault.ErrInvalid, "its branch %q is neither in the store nor earlier in the input", h.Branch)
		} else if err != nil {
			return err
		}
		h.Closed, known[b.Name] = b.State != line.BranchOpen, b
	}
	return contradiction(integrity.InLineage(t.Engine, d, known))
}
