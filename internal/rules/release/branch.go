package release

import (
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
	outcome
	merge    branch.MergeOptions
	units    *unit.Merger
	reviewed bool // one of its collections requires review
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
	lines := branch.Lines(changes)
	r := &branchRelease{outcome: begin(t), merge: o.MergeOptions, units: unit.NewMerger(t, lines, o.Resolutions)}
	r.reviewed = slices.ContainsFunc(lines, func(l *line.Line) bool { return l.At.Policy.RequireReview })
	var unapproved error
	if r.reviewed && !o.Preview {
		unapproved = review.CheckApproved(ctx, t, b)
	}
	// Where an approval has ended with a change on main, the conflicts with that say more.
	if unapproved != nil && !errors.Is(unapproved, fault.ErrConflict) {
		return Release{}, unapproved
	}
	if changes, err = r.complete(ctx, changes); err != nil {
		return Release{}, err
	}
	if err := branch.EachChange(t, changes, func(c branch.Change) error { return r.change(ctx, c) }); err != nil {
		return Release{}, err
	}
	if unapproved != nil {
		return Release{}, unapproved
	}
	if err := branch.Close(ctx, t, b, line.BranchReleased); err != nil {
		return Release{}, err
	}
	for _, l := range r.live { // now that the branch needs none of their versions
		if err := retention.Prune(ctx, t, l); err != nil {
			return Release{}, err
		}
		if err := commit.Line(ctx, t, l); err != nil {
			return Release{}, err
		}
	}
	if err := r.finish(ctx, o.IgnoreReferences); err != nil {
		return Release{}, err
	}
	if r.ID != "" {
		people, err := review.Participants(ctx, t, b, lines)
		if err != nil {
			return Release{}, err
		}
		if err := notify.OfBranch(ctx, t, b.Name, notify.Published, people...); err != nil {
			return Release{}, err
		}
	}
	return r.Release, t.LogBranch(ctx, name, event.Released, r.ID)
}

// complete adds the lines that follow the changes, and readies all for the release.
func (r *branchRelease) complete(ctx context.Context, changes []branch.Change) ([]branch.Change, error) {
	var leaving []string
	for _, c := range changes {
		if c.Unpublish {
			leaving = append(leaving, c.Document)
			continue
		}
		followers, err := r.units.Followers(ctx, c.Line)
		if err != nil {
			return nil, r.t.About(c.Line, err)
		}
		for _, l := range followers {
			changes = append(changes, branch.Change{Line: l, Own: true})
		}
	}
	for _, c := range changes {
		r.t.StampAnew(c.Main.Line)
	}
	if len(leaving) == 0 {
		return changes, nil
	}
	_, err := r.t.DocumentsByID(ctx, leaving, store.LockExclusive) // so that nothing comes to refer to them
	return changes, err
}

// change releases one line of the branch.
func (r *branchRelease) change(ctx context.Context, c branch.Change) error {
	main := c.Main
	if err := branch.AdmitChange(ctx, r.t, c.Line, main, line.ActionPublish); err != nil {
		return err
	}
	step, was := r.draft, main.LastSnapshot
	if unit.Has(c.Line) {
		step = r.assembled
	}
	diverged, err := step(ctx, c)
	if err != nil {
		return err
	}
	if diverged {
		r.Diverged = append(r.Diverged, main.At.Address)
	}
	if c.Unpublish {
		return r.takeDown(ctx, main)
	}
	if main.LastSnapshot != was {
		r.live = append(r.live, main)
	}
	return nil
}

// assembled is draft for a line of units.
func (r *branchRelease) assembled(ctx context.Context, c branch.Change) (diverged bool, err error) {
	t, l := r.t, c.Line
	isSource := func(o *line.Line) bool { return o.Document == l.Document && o.At.IsSource() }
	return r.units.Release(ctx, l, unit.Releasing{
		Withheld:       c.Unpublish || (assembly.FollowsSource(l.At, l.Line) && slices.ContainsFunc(r.withdrawn, isSource)),
		SourceReleased: slices.ContainsFunc(r.live, isSource),
		Start:          func() error { return branch.Start(ctx, t, l, r.merge) },
		GoLive: func(e edit.Edit) error {
			out, err := branch.Assembled(ctx, t, l, e, r.merge)
			if err != nil {
				return err
			}
			if isNews, err := r.admit(ctx, l, out); err != nil || !isNews {
				return err
			}
			return r.goLive(ctx, l.Main, out)
		},
	})
}

// admit readies what is to go live of a line, and reports whether that is other than what is.
func (r *branchRelease) admit(ctx context.Context, l *line.Line, out *branch.Landing) (bool, error) {
	if err := out.Prepare(ctx, r.t); err != nil {
		return false, err
	}
	if r.reviewed && !unit.Untouched(l) {
		if err := review.CheckAsApproved(ctx, r.t, l, out.AsTheirs(), *out.Anchors.Origin); err != nil {
			return false, err
		}
	}
	live, err := r.t.VersionIfStored(ctx, l.Main, l.Main.Live)
	if err != nil {
		return false, err
	}
	same, err := holds(ctx, r.t, l.Main, live, out.Edit)
	return !same, err
}

func (r *branchRelease) goLive(ctx context.Context, main *line.Line, out *branch.Landing) error {
	if err := addUnlessHeld(ctx, r.t, main, out); err != nil {
		return err
	}
	_, err := r.t.GoLive(ctx, main, main.DraftVersion, r.ID)
	return err
}
