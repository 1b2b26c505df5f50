package branch

import (
	"context"
	"errors"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/merge"
	"github.com/galley/galley/internal/rules/review"
	"github.com/galley/galley/internal/rules/unit"
	"github.com/galley/galley/store"
)

// This file finds what a branch has changed.

// Changes lists the lines that a branch has changed, in the order that it started to, leaving
// out what the actor may not read.
func Changes(ctx context.Context, t *line.Txn, name string, o page.Options) (page.Page[*line.Line], error) {
	if _, err := Get(ctx, t, name); err != nil {
		return page.Page[*line.Line]{}, err
	}
	return page.List[int64, store.Head, *line.Line]{
		Fetch: func(last int64, n int) ([]store.Head, error) { return t.Lines().OnBranch(ctx, name, last, n) },
		Key:   func(h store.Head) int64 { return h.Line.ID },
		Item: func(h store.Head) (*line.Line, bool, error) {
			l, changed, err := changeAt(ctx, t, h, store.LockNone)
			if err != nil || !changed {
				return nil, false, err
			}
			ok, err := t.May(ctx, line.ActionReadDraft, l.At.Address, l.Doc)
			return l, ok, err
		},
	}.Page(o)
}

// Behind reports whether main has something new for a line on a branch.
func Behind(l *line.Line) bool {
	return !l.Closed && l.Main.Draft != 0 && l.Base != l.Main.ForBranches()
}

// changeAt returns a stored line on a branch, unless it is empty, and whether it has anything for main.
func changeAt(ctx context.Context, t *line.Txn, h store.Head, lock store.Lock) (l *line.Line, changed bool, err error) {
	if h.Line.Draft == 0 {
		return nil, false, nil
	}
	if l, err = t.Load(ctx, t.PlaceOf(address.OfLine(h.Document, h.Line)), lock); err != nil {
		return nil, false, err
	}
	if l.Base == 0 || l.Merged != 0 || unit.Has(l) || review.AwaitsFirst(l) {
		return l, true, nil
	}
	changed, err = merge.DiffersFromBase(ctx, t, l)
	return l, changed, err
}

// LockChanges returns the changes of a locked branch, locked, with each source before its
// translations.
func LockChanges(ctx context.Context, t *line.Txn, name string) ([]*line.Line, error) {
	return lockForks(ctx, t, name, false)
}

// lockForks is LockChanges that, with undone set, adds the lines whose change was
// taken back. They do not read through to main any more, so they need updates too.
func lockForks(ctx context.Context, t *line.Txn, name string, undone bool) ([]*line.Line, error) {
	heads, err := t.LockBranchLines(ctx, name, store.LockEdit)
	if err != nil {
		return nil, err
	}
	var sources, translations []*line.Line
	for _, h := range heads {
		l, changed, err := changeAt(ctx, t, h, store.LockEdit)
		switch wanted := changed || (undone && l != nil && l.Doc.ArchivedWith == ""); {
		case err != nil:
			return nil, err
		case wanted && l.At.IsSource():
			sources = append(sources, l)
		case wanted:
			translations = append(translations, l)
		}
	}
	return append(sources, translations...), nil
}

// EachChange runs step on each line. It goes on after conflicts, to report them all.
func EachChange(t *line.Txn, changes []*line.Line, step func(*line.Line) error) error {
	all := new(merge.Error)
	for _, l := range changes {
		err := step(l)
		if conflicts, ok := errors.AsType[*merge.Error](err); ok {
			all.Conflicts = append(all.Conflicts, conflicts.Conflicts...)
		} else if err != nil {
			return t.About(l, err)
		}
	}
	if len(all.Conflicts) > 0 {
		return all
	}
	return nil
}

// AdmitChange asks whether the actor may take content from one line to another.
func AdmitChange(ctx context.Context, t *line.Txn, from, to *line.Line, action line.Action) error {
	if _, err := t.Policy(to.At.Collection); err != nil {
		return err
	}
	if to.Draft == 0 && action == line.ActionEdit {
		action = line.ActionCreate
	}
	if err := t.MustSee(ctx, from.At.Address, from.Doc); err != nil {
		return err
	}
	if err := t.Authorize(ctx, action, to.At.Address, to.Doc); err != nil {
		return err
	}
	if to.Doc.ArchivedWith != "" {
		return fault.Errorf(fault.ErrConflict, "it has been archived; unarchive it, or delete its locale on the branch")
	}
	return nil
}
