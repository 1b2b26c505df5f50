package branch

import (
	"context"
	"errors"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/lineage"
	"github.com/galley/galley/internal/rules/merge"
	"github.com/galley/galley/internal/rules/review"
	"github.com/galley/galley/internal/rules/unit"
	"github.com/galley/galley/store"
)

// This file finds what a branch has changed.

// Change is a line on a branch, with what it has for main.
type Change struct {
	*line.Line
	// Own says that it has something for readers. Without that, it only takes back what it has merged.
	Own bool
	// Unpublish says that it is to be taken from readers.
	Unpublish bool
}

func (c Change) counts() bool { return c.Line != nil && (c.Own || c.Unpublish || c.Merged != 0) }

// Lines returns those of some changes.
func Lines(changes []Change) []*line.Line {
	lines := make([]*line.Line, len(changes))
	for i, c := range changes {
		lines[i] = c.Line
	}
	return lines
}

// Changes lists the lines that a branch has changed, in the order that it started to, leaving
// out what the actor may not read.
func Changes(ctx context.Context, t *line.Txn, name string, o page.Options) (page.Page[Change], error) {
	if _, err := Get(ctx, t, name); err != nil {
		return page.Page[Change]{}, err
	}
	return page.List[int64, store.Head, Change]{
		Fetch: func(last int64, n int) ([]store.Head, error) { return t.Lines().OnBranch(ctx, name, last, n) },
		Key:   func(h store.Head) int64 { return h.Line.ID },
		Item: func(h store.Head) (Change, bool, error) {
			c, err := changeAt(ctx, t, h, store.LockNone)
			if err != nil || !c.counts() {
				return c, false, err
			}
			ok, err := t.May(ctx, line.ActionReadDraft, c.At.Address, c.Doc)
			return c, ok, err
		},
	}.Page(o)
}

// Behind reports whether main has something new for a line on a branch.
func Behind(l *line.Line) bool {
	return !l.Closed && l.Main.Draft != 0 && l.Base != l.Main.ForBranches()
}

// changeAt returns a stored line on a branch, or no line if that is empty.
func changeAt(ctx context.Context, t *line.Txn, h store.Head, lock store.Lock) (c Change, err error) {
	if h.Line.Draft == 0 {
		return c, nil
	}
	if c.Line, err = t.Load(ctx, t.PlaceOf(address.OfLine(h.Document, h.Line)), lock); err != nil {
		return c, err
	}
	r, err := lineage.Read(ctx, t, c.ID)
	if err != nil {
		return c, t.About(c.Line, err)
	}
	c.Unpublish = r.Unpublish
	if c.Own = c.Base == 0 || unit.Has(c.Line) || review.AwaitsFirst(c.Line); !c.Own {
		c.Own, err = merge.Differs(ctx, t, c.Line, r)
	}
	return c, err
}

// LockChanges returns the changes of a locked branch, locked, with each source before its
// translations.
func LockChanges(ctx context.Context, t *line.Txn, name string) ([]Change, error) {
	return lockForks(ctx, t, name, false)
}

// lockForks is LockChanges that, with undone set, adds the lines whose change was
// taken back. They do not read through to main any more, so they need updates too.
func lockForks(ctx context.Context, t *line.Txn, name string, undone bool) ([]Change, error) {
	heads, err := t.LockBranchLines(ctx, name, store.LockEdit)
	if err != nil {
		return nil, err
	}
	var sources, translations []Change
	for _, h := range heads {
		c, err := changeAt(ctx, t, h, store.LockEdit)
		switch wanted := c.counts() || (undone && c.Line != nil && c.Doc.ArchivedWith == ""); {
		case err != nil:
			return nil, err
		case wanted && c.At.IsSource():
			sources = append(sources, c)
		case wanted:
			translations = append(translations, c)
		}
	}
	return append(sources, translations...), nil
}

// EachChange runs step on each line. It goes on after conflicts, to report them all.
func EachChange(t *line.Txn, changes []Change, step func(Change) error) error {
	all := new(merge.Error)
	for _, c := range changes {
		err := step(c)
		if conflicts, ok := errors.AsType[*merge.Error](err); ok {
			all.Conflicts = append(all.Conflicts, conflicts.Conflicts...)
		} else if err != nil {
			return t.About(c.Line, err)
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
