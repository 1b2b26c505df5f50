package release

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/assembly"
	"github.com/galley/galley/internal/rules/branch"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/internal/rules/edit"
	"github.com/galley/galley/internal/rules/notify"
	"github.com/galley/galley/internal/rules/retention"
	"github.com/galley/galley/internal/rules/review"
	"github.com/galley/galley/internal/rules/unit"
	"github.com/galley/galley/store"
)

// This file releases a branch.

// BranchOptions are those of releasing a branch.
type BranchOptions struct {
	branch.MergeOptions
	IgnoreReferences bool
	// Preview says that the release will be rolled back. That is what reviewers look at, so it
	// cannot need their approval.
	Preview bool
}

// branchRelease is one in progress.
type branchRelease struct {
	Release
	t        *line.Txn
	merge    branch.MergeOptions
	reviewed bool         // one of its collections requires review
	live     []*line.Line // those on main that have a new snapshot
}

// Branch publishes a branch's changes as one, and closes the branch.
func Branch(ctx context.Context, t *line.Txn, name string, o BranchOptions) (Release, error) {
	b, err := t.LockBranch(ctx, name, line.ActionPublish)
	if err != nil {
		return Release{}, err
	}
	changes, err := branch.LockChanges(ctx, t, name)
	if err != nil {
		return Release{}, err
	}
	r := &branchRelease{Release: Release{ID: line.NewID()}, t: t, merge: o.MergeOptions}
	r.reviewed = slices.ContainsFunc(changes, func(l *line.Line) bool { return l.At.Policy.RequireReview })
	if r.reviewed && !o.Preview {
		if err := review.CheckApproved(ctx, t, b); err != nil {
			return Release{}, err
		}
	}
	for _, l := range changes {
		t.StampAnew(l.Main.Line)
	}
	if err := branch.EachChange(t, changes, func(l *line.Line) error { return r.change(ctx, l) }); err != nil {
		return Release{}, err
	}
	if err := branch.Close(ctx, t, b, line.BranchReleased); err != nil {
		return Release{}, err
	}
	for _, l := range r.live { // now that the branch needs no merge base
		if err := retention.Prune(ctx, t, l); err != nil {
			return Release{}, err
		}
		if err := commit.Line(ctx, t, l); err != nil {
			return Release{}, err
		}
	}
	if len(r.live) == 0 {
		r.ID = ""
	} else if err := tellParticipants(ctx, t, b, changes); err != nil {
		return Release{}, err
	}
	if r.Snapshots, err = checkFinal(ctx, t, r.live, o.IgnoreReferences); err != nil {
		return Release{}, err
	}
	return r.Release, t.LogBranch(ctx, name, event.Released, r.ID)
}

func tellParticipants(ctx context.Context, t *line.Txn, b store.Branch, changes []*line.Line) error {
	people, err := review.Participants(ctx, t, b, changes)
	if err != nil {
		return err
	}
	return notify.OfBranch(ctx, t, b.Name, notify.Published, people...)
}

// change releases one line of the branch.
func (r *branchRelease) change(ctx context.Context, l *line.Line) error {
	if err := branch.AdmitChange(ctx, r.t, l, l.Main, line.ActionPublish); err != nil {
		return err
	}
	step, was := r.draft, l.Main.LastSnapshot
	if unit.Has(l) {
		step = r.units
	}
	diverged, err := step(ctx, l)
	if err != nil {
		return err
	}
	if diverged {
		r.Diverged = append(r.Diverged, l.Main.At.Address)
	}
	if l.Main.LastSnapshot != was {
		r.live = append(r.live, l.Main)
	}
	return nil
}

// units is draft for a line of units. What it assembled goes live, and its units follow. One that a
// colleague has changed on main stays as it is.
func (r *branchRelease) units(ctx context.Context, l *line.Line) (diverged bool, err error) {
	t, main := r.t, l.Main
	if err := assembly.CheckCurrent(l); err != nil {
		return false, err
	}
	pairs, err := unit.Pairs(ctx, t, l)
	if err != nil {
		return false, err
	}
	inStep := main.Work != store.WorkUnits
	main.Work = max(main.Work, store.WorkAssembled)
	if diverged, err = r.draft(ctx, l); err != nil {
		return false, err
	}
	moved, left, err := unit.Move(ctx, t, l, pairs)
	if err != nil {
		return false, err
	}
	// A draft that diverged only has to be assembled again.
	if diverged || left || (moved && (!inStep || main.DraftVersion.Checksum != l.DraftVersion.Checksum)) {
		return left, unit.Commit(ctx, t, main)
	}
	return false, nil
}

// draft makes a branch's draft live on main, merged with what is live there, and reports whether
// main's pending draft had to be left without it.
func (r *branchRelease) draft(ctx context.Context, l *line.Line) (diverged bool, err error) {
	t, main := r.t, l.Main
	// With nothing live, the branch goes out as it is.
	target, err := t.VersionIfStored(ctx, main, cmp.Or(main.Live, l.Base))
	if err != nil {
		return false, err
	}
	out, err := branch.Onto(ctx, t, l, target, r.merge)
	if err != nil {
		return false, err
	}
	if r.reviewed {
		if err := review.CheckAsApproved(ctx, t, l, out.AsTheirs, *out.Anchors.Origin); err != nil {
			return false, err
		}
	}
	if err := out.Prepare(ctx, t); err != nil {
		return false, err
	}
	if same, err := holds(ctx, t, main, target, out.Edit); err != nil || (same && main.Live != 0) {
		return false, err
	}
	before, wasPending := *main, main.Draft != target.Number
	var pending *branch.Landing
	if wasPending {
		if pending, err = r.mergePending(ctx, l); err != nil {
			return false, err
		}
	}
	if err := t.Insert(ctx, main); err != nil {
		return false, err
	}
	if err := addUnlessHeld(ctx, t, main, out.Edit); err != nil {
		return false, err
	}
	if _, err := t.GoLive(ctx, main, main.DraftVersion, r.ID); err != nil {
		return false, err
	}
	if wasPending {
		if err := keepPending(ctx, t, main, &before, pending); err != nil {
			return false, err
		}
	}
	return wasPending && pending == nil, commit.Line(ctx, t, main)
}

// mergePending merges a branch's change with main's pending draft. It returns nil if they overlap,
// or if the result would be refused.
func (r *branchRelease) mergePending(ctx context.Context, l *line.Line) (*branch.Landing, error) {
	m, err := branch.Onto(ctx, r.t, l, l.Main.DraftVersion, r.merge)
	if err == nil && m.Content.Sum != l.Main.DraftVersion.Checksum {
		err = m.Prepare(ctx, r.t) // publishing it later would not
	}
	if _, refused := errors.AsType[*fault.ValidationError](err); refused || errors.Is(err, fault.ErrConflict) || errors.Is(err, fault.ErrTooLarge) {
		return nil, nil
	}
	return m, err
}

// keepPending puts a draft that was pending before a release back in front of editors: merged with
// the release, or, if it could not be, as it was, with its token.
func keepPending(ctx context.Context, t *line.Txn, l, before *line.Line, merged *branch.Landing) error {
	if merged != nil {
		same, err := holds(ctx, t, l, before.DraftVersion, merged.Edit)
		if err != nil {
			return err
		}
		if !same {
			return addUnlessHeld(ctx, t, l, merged.Edit)
		}
	}
	if err := t.MoveDraft(ctx, l, before.DraftVersion); err != nil {
		return err
	}
	l.Token, l.EditedAt, l.EditedBy = before.Token, before.EditedAt, before.EditedBy
	return nil
}

// holds reports whether a version has the content and anchors of a merge.
func holds(ctx context.Context, t *line.Txn, l *line.Line, v store.Version, e edit.Edit) (bool, error) {
	if v.Checksum != e.Content.Sum {
		return false, nil
	}
	d, err := line.DetailsOf(v)
	if err != nil {
		return false, err
	}
	has, err := t.CarriedBy(ctx, l, v)
	if err != nil {
		return false, err
	}
	return !d.Placeholder && has.Same(*e.Anchors.Origin) && d.SourceChecksum == e.SourceChecksum, nil
}

// addUnlessHeld makes a merge the draft, without hooks.
func addUnlessHeld(ctx context.Context, t *line.Txn, l *line.Line, e edit.Edit) error {
	if same, err := holds(ctx, t, l, l.DraftVersion, e); err != nil || same {
		return err
	}
	if err := e.CheckFor(l); err != nil {
		return err
	}
	return edit.Add(ctx, t, l, e)
}
