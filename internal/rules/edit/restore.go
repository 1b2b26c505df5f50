package edit

import (
	"context"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/internal/rules/merge"
	"github.com/galley/galley/store"
)

// This file takes a draft back to an earlier version.

// Restore copies a version into a new draft, with a message and metadata of its own.
func Restore(ctx context.Context, t *line.Txn, ref address.Ref, base line.Base, version int, message string, metadata map[string]string) (Draft, error) {
	l, err := lockCurrent(ctx, t, ref, base)
	if err != nil {
		return Draft{}, err
	}
	e, err := restoreOf(ctx, t, l, version)
	if err != nil {
		return Draft{}, err
	}
	defer e.Content.PackAhead()()
	e.Message, e.Metadata, e.RestoredFrom = message, metadata, version
	return save(ctx, t, l, e)
}

func restoreOf(ctx context.Context, t *line.Txn, l *line.Line, version int) (Edit, error) {
	old, err := t.Version(ctx, l, version)
	if err != nil {
		return Edit{}, err
	}
	w, err := t.Whole(ctx, l, old)
	return From(line.KindRestore, w), err
}

// Discard drops the pending draft on main, or a branch's change.
func Discard(ctx context.Context, t *line.Txn, ref address.Ref, base line.Base) (Draft, error) {
	l, err := lockCurrent(ctx, t, ref, base)
	if err != nil {
		return Draft{}, err
	}
	if l.Branch == "" {
		err = discardOnMain(ctx, t, l)
	} else {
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
	if err := t.MoveDraft(ctx, l, published); err != nil {
		return err
	}
	return commit.Logged(ctx, t, l, store.Event{Kind: event.Discarded, Version: dropped})
}

func discardOnBranch(ctx context.Context, t *line.Txn, l *line.Line) error {
	if l.Base == 0 {
		return fault.Errorf(fault.ErrInvalid, "it was created on the branch, so there is nothing to return to; delete its locale there instead")
	}
	e, err := restoreOf(ctx, t, l.Main, l.Base)
	if err != nil || l.Unforked {
		return err
	}
	e.Message = "Discarded the changes of the branch"
	if e.discards, err = merge.DiffersFromBase(ctx, t, l); err != nil {
		return err
	}
	_, err = save(ctx, t, l, e)
	return err
}
