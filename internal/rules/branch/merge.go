package branch

import (
	"cmp"
	"context"
	"slices"

	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/internal/rules/edit"
	"github.com/galley/galley/internal/rules/merge"
	"github.com/galley/galley/internal/rules/retention"
	"github.com/galley/galley/internal/rules/review"
	"github.com/galley/galley/internal/rules/unit"
	"github.com/galley/galley/store"
)

// This file merges a branch into main's drafts, and main into a branch.

// MergeOptions are those of a merge in either direction.
type MergeOptions struct {
	Message     string
	Resolutions []merge.Resolution
}

// Merge brings a branch's changes into main's drafts, and returns the new ones.
func Merge(ctx context.Context, t *line.Txn, name string, o MergeOptions) ([]edit.Draft, error) {
	return mergeAll(ctx, t, name, false, func(l *line.Line) (*Landing, error) { return mergeLine(ctx, t, l, o) })
}

// Update brings what main shows into the lines that a branch has forked, and returns the new drafts.
func Update(ctx context.Context, t *line.Txn, name string, o MergeOptions) ([]edit.Draft, error) {
	return mergeAll(ctx, t, name, true, func(l *line.Line) (*Landing, error) { return updateLine(ctx, t, l, o) })
}

// mergeAll runs step on the lines that lockForks gives. Content is validated once all
// has landed, so that hooks see the final state.
func mergeAll(ctx context.Context, t *line.Txn, name string, undone bool, step func(*line.Line) (*Landing, error)) ([]edit.Draft, error) {
	if _, err := t.LockBranch(ctx, name, line.ActionBranch); err != nil {
		return nil, err
	}
	changes, err := lockForks(ctx, t, name, undone)
	if err != nil {
		return nil, err
	}
	var landed []*Landing
	err = EachChange(t, changes, func(l *line.Line) error {
		m, err := step(l)
		if err == nil && m != nil && m.changed {
			landed = append(landed, m)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	drafts := make([]edit.Draft, len(landed))
	for i, m := range landed {
		if err := t.Validate(ctx, m.into.At, m.Content, false, m.into.At.Policy.Validate); err != nil {
			return nil, t.About(m.into, err)
		}
		drafts[i] = m.Draft(t, m.into)
	}
	return drafts, nil
}

func mergeLine(ctx context.Context, t *line.Txn, l *line.Line, o MergeOptions) (*Landing, error) {
	if err := AdmitChange(ctx, t, l, l.Main, line.ActionEdit); err != nil {
		return nil, err
	}
	if unit.Has(l) {
		return nil, mergeUnits(ctx, t, l, o)
	}
	m, err := Onto(ctx, t, l, l.Main.DraftVersion, o)
	if err != nil {
		return nil, err
	}
	if err := m.land(ctx, t, l); err != nil {
		return nil, err
	}
	l.Seal(l.Draft)
	l.Main.Seal(l.Main.Draft)
	l.Merged, l.MergedAs = l.Draft, l.Main.Draft
	return m, commitBoth(ctx, t, l)
}

func updateLine(ctx context.Context, t *line.Txn, l *line.Line, o MergeOptions) (*Landing, error) {
	if !Behind(l) {
		return nil, nil
	}
	if err := AdmitChange(ctx, t, l.Main, l, line.ActionEdit); err != nil {
		return nil, err
	}
	if unit.Has(l) {
		return nil, unit.Update(ctx, t, l, o.Resolutions)
	}
	theirs, err := t.Version(ctx, l.Main, l.Main.ForBranches())
	if err != nil {
		return nil, err
	}
	base, err := merge.Base(ctx, t, l, theirs)
	if err != nil {
		return nil, err
	}
	o.Message = cmp.Or(o.Message, "Updated from main")
	m, err := mergeSides(ctx, t, l.At, base, side{l, l.DraftVersion}, side{l.Main, theirs}, o)
	if err != nil {
		return nil, err
	}
	if err := m.land(ctx, t, l); err != nil {
		return nil, err
	}
	l.Base = theirs.Number
	l.Main.Seal(l.Base)
	return m, commitBoth(ctx, t, l)
}

// commitBoth commits a line on a branch, and then its main.
func commitBoth(ctx context.Context, t *line.Txn, l *line.Line) error {
	if err := commit.Line(ctx, t, l); err != nil {
		return err
	}
	if err := retention.Prune(ctx, t, l.Main); err != nil {
		return err
	}
	return commit.Line(ctx, t, l.Main)
}

// mergeUnits is mergeLine for a line of units. They land as units, to be assembled on main.
func mergeUnits(ctx context.Context, t *line.Txn, l *line.Line, o MergeOptions) error {
	main := l.Main
	if err := review.CheckEditable(main); err != nil {
		return err
	}
	if err := main.At.CheckEnabled(); err != nil {
		return err
	}
	pairs, err := unit.Resolved(ctx, t, l, o.Resolutions, false)
	if err != nil {
		return err
	}
	fresh := main.Draft == 0
	if fresh {
		m, err := Onto(ctx, t, l, store.Version{}, o)
		if err != nil {
			return err
		}
		if err := edit.AddPlaceholder(ctx, t, main, m.Edit); err != nil {
			return err
		}
	}
	moved, _, err := unit.Move(ctx, t, l, pairs)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(pairs, func(p unit.Pair) bool { return p.Rewritten }) {
		err = unit.Commit(ctx, t, l) // what it has assembled holds a text that was rejected
	} else if moved {
		err = commit.Line(ctx, t, l) // so that its later edits are dated after main's copies
	}
	if err != nil || (!moved && !fresh) {
		return err
	}
	return unit.Commit(ctx, t, main)
}
