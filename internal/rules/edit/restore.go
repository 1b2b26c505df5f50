package edit

import (
	"context"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/assembly"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/internal/rules/lineage"
	"github.com/galley/galley/internal/rules/merge"
	"github.com/galley/galley/internal/rules/schedule"
	"github.com/galley/galley/store"
)

// This file takes a draft back to an earlier version.

// Restore copies a version into a new draft, with a message and metadata of its own.
func Restore(ctx context.Context, t *line.Txn, ref address.Ref, base line.Base, version int, message string, metadata map[string]string) (Draft, error) {
	l, err := lockWhole(ctx, t, ref, base)
	if err != nil {
		return Draft{}, err
	}
	e, err := restoreOf(ctx, t, l, version)
	if err != nil {
		return Draft{}, err
	}
	defer e.Content.PackAhead()()
	e.Message, e.Metadata, e.RestoredFrom = message, metadata, version
	draft, err := save(ctx, t, l, e)
	if err != nil || l.Branch == "" || l.Unforked || version != l.Base || version > l.Fork {
		return draft, err
	}
	return draft, resetOrigin(ctx, t, l) // it is the base again, whatever hooks have made of that
}

func restoreOf(ctx context.Context, t *line.Txn, l *line.Line, version int) (Edit, error) {
	old, err := t.Version(ctx, l, version)
	if err != nil {
		return Edit{}, err
	}
	w, err := t.Whole(ctx, l, old)
	e := From(line.KindRestore, w)
	e.Authors = line.AuthorsOf(l, old)
	return e, err
}

// Discard drops the pending draft on main, or a branch's change. Of a line that is staged to be
// unpublished, it drops only that.
func Discard(ctx context.Context, t *line.Txn, ref address.Ref, base line.Base) (Draft, error) {
	l, err := t.LockAt(ctx, ref, line.ActionEdit, base)
	if err != nil {
		return Draft{}, err
	}
	staged, err := lineage.Staged(ctx, t, l)
	if err == nil && !staged {
		err = assembly.CheckSaves(l)
	}
	if err == nil {
		err = checkWhole(ctx, t, l, base)
	}
	switch {
	case err != nil:
	case staged:
		err = setStaged(ctx, t, l, false)
	case l.Branch == "":
		err = discardOnMain(ctx, t, l)
	default:
		err = discardOnBranch(ctx, t, l)
	}
	if err != nil {
		return Draft{}, err
	}
	return draftOf(ctx, t, l)
}

func discardOnMain(ctx context.Context, t *line.Txn, l *line.Line) error {
	if l.Published == 0 {
		return fault.Errorf(fault.ErrInvalid, "it was never published, or that version was deleted, so there is nothing to return to; delete it instead")
	}
	dropped := l.Draft
	if dropped == l.Published {
		return nil
	}
	published, err := t.Version(ctx, l, l.Published)
	if err != nil {
		return err
	}
	if err := schedule.DropPending(ctx, t, l, func(version int) (bool, error) { return isPending(ctx, t, l, version) }); err != nil {
		return err
	}
	if err := lineage.Continue(ctx, t, l, l.Published); err != nil {
		return err
	}
	if err := t.MoveDraft(ctx, l, published); err != nil {
		return err
	}
	return commit.Logged(ctx, t, l, store.Event{Kind: event.Discarded, Version: dropped})
}

// isPending reports whether a version is part of a line's pending draft: that, or an unpublished
// one that it comes of.
func isPending(ctx context.Context, t *line.Txn, l *line.Line, version int) (bool, error) {
	if version == 0 || version == l.Draft {
		return version != 0, nil
	}
	versions, err := t.Versions().List(ctx, store.VersionFilter{Lines: []int64{l.ID}, Min: version, Max: l.Draft})
	if err != nil {
		return false, err
	}
	next := l.Draft
	for _, v := range versions {
		if v.Number != next {
			continue
		}
		if v.Published || v.Number == version {
			return !v.Published, nil
		}
		next = v.Parent
	}
	return false, nil
}

func discardOnBranch(ctx context.Context, t *line.Txn, l *line.Line) error {
	if l.Base == 0 {
		return fault.Errorf(fault.ErrInvalid, "it was created on the branch, so there is nothing to return to; delete its locale there instead")
	}
	r, err := lineage.Read(ctx, t, l.ID)
	if err != nil || l.Unforked {
		return err
	}
	taken, err := merge.Taken(ctx, t, l, r)
	if err != nil {
		return err
	}
	e := From(line.KindRestore, taken)
	e.Message = "Discarded the changes of the branch"
	if e.discards, err = merge.Differs(ctx, t, l, r); err != nil {
		return err
	}
	if _, err := save(ctx, t, l, e); err != nil {
		return err
	}
	return resetOrigin(ctx, t, l) // whatever hooks have made of the base
}
