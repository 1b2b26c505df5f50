package branch

import (
	"cmp"
	"context"

	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/internal/rules/edit"
	"github.com/galley/galley/internal/rules/lineage"
	"github.com/galley/galley/internal/rules/merge"
	"github.com/galley/galley/internal/rules/retention"
	"github.com/galley/galley/internal/rules/unit"
	"github.com/galley/galley/store"
)

// This file merges a branch into main's drafts, and main into a branch.

// MergeOptions are those of a merge in either direction.
type MergeOptions struct {
	Message     string
	Resolutions []merge.Resolution
}

// merging is a merge in progress, in either direction.
type merging struct {
	MergeOptions
	t     *line.Txn
	units *unit.Merger
}

// Merge brings a branch's changes into main's drafts, and returns the new ones.
func Merge(ctx context.Context, t *line.Txn, name string, o MergeOptions) ([]edit.Draft, error) {
	return mergeAll(ctx, t, name, o, false, merging.toMain)
}

// Update brings what main shows into the lines that a branch has forked, and returns the new drafts.
func Update(ctx context.Context, t *line.Txn, name string, o MergeOptions) ([]edit.Draft, error) {
	return mergeAll(ctx, t, name, o, true, merging.toBranch)
}

// mergeAll runs step on the lines that lockForks gives. Content is validated once all
// has landed, so that hooks see the final state.
func mergeAll(ctx context.Context, t *line.Txn, name string, o MergeOptions, undone bool,
	step func(merging, context.Context, *line.Line) (*Landing, error),
) ([]edit.Draft, error) {
	if _, err := t.LockBranch(ctx, name, line.ActionBranch); err != nil {
		return nil, err
	}
	changes, err := lockForks(ctx, t, name, undone)
	if err != nil {
		return nil, err
	}
	var landed []*Landing
	g := merging{o, t, unit.NewMerger(t, Lines(changes), o.Resolutions)}
	err = EachChange(t, changes, func(c Change) error {
		m, err := step(g, ctx, c.Line)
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

func (g merging) toMain(ctx context.Context, l *line.Line) (*Landing, error) {
	t := g.t
	if err := AdmitChange(ctx, t, l, l.Main, line.ActionEdit); err != nil {
		return nil, err
	}
	if unit.Has(l) {
		return nil, g.units.Merge(ctx, l, func() error { return Start(ctx, t, l, g.MergeOptions) })
	}
	m, err := Onto(ctx, t, l, l.Main.DraftVersion, g.MergeOptions)
	if err != nil {
		return nil, err
	}
	if err := m.land(ctx, t, l); err != nil {
		return nil, err
	}
	l.Seal(l.Draft)
	l.Main.Seal(l.Main.Draft)
	l.Merged, l.MergedAs = l.Draft, l.Main.Draft
	if err := merge.Meet(ctx, t, l); err != nil {
		return nil, err
	}
	return m, commitBoth(ctx, t, l)
}

// Start gives main its placeholder for a line of units that a branch has begun.
func Start(ctx context.Context, t *line.Txn, l *line.Line, o MergeOptions) error {
	m, err := Onto(ctx, t, l, store.Version{}, o)
	if err != nil {
		return err
	}
	return edit.AddPlaceholder(ctx, t, l.Main, m.Edit)
}

func (g merging) toBranch(ctx context.Context, l *line.Line) (*Landing, error) {
	t, o := g.t, g.MergeOptions
	if l.Main.Draft == 0 {
		return nil, nil
	}
	theirs, err := t.Version(ctx, l.Main, l.Main.ForBranches())
	if err != nil {
		return nil, err
	}
	if news, err := g.hasNews(ctx, l, theirs); err != nil || !news {
		return nil, err
	}
	if err := AdmitChange(ctx, t, l.Main, l, line.ActionEdit); err != nil {
		return nil, err
	}
	if unit.Has(l) {
		return nil, g.units.Update(ctx, l)
	}
	base, err := merge.Base(ctx, t, l, theirs.Number)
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
	if err := merge.Take(ctx, t, l, theirs); err != nil {
		return nil, err
	}
	return m, commitBoth(ctx, t, l)
}

// hasNews reports whether what main shows has anything that a line on a branch has not been given.
// Files, references and units change without a new version.
func (g merging) hasNews(ctx context.Context, l *line.Line, shown store.Version) (bool, error) {
	if Behind(l) {
		return true, nil
	}
	if unit.Has(l) {
		return g.units.HasNews(ctx, l)
	}
	r, err := lineage.Read(ctx, g.t, l.ID)
	if err != nil {
		return false, err
	}
	now, err := lineage.Outline(ctx, g.t, l.Main, shown)
	return !now.CarriesAs(r.BaseFor(shown.Number)), err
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
