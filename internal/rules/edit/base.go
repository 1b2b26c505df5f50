package edit

import (
	"context"
	"errors"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/assembly"
	"github.com/galley/galley/internal/rules/merge"
)

// This file keeps a write from overwriting what it has not seen.

// lock returns a line that may be saved to directly.
func lock(ctx context.Context, t *line.Txn, ref address.Ref, base line.Base) (*line.Line, error) {
	l, err := t.LockAt(ctx, ref, line.ActionEdit, base)
	if err != nil {
		return nil, err
	}
	return l, assembly.CheckSaves(l)
}

// lockCurrent is lock for a write that cannot be merged.
func lockCurrent(ctx context.Context, t *line.Txn, ref address.Ref, base line.Base) (*line.Line, error) {
	l, err := lock(ctx, t, ref, base)
	if err != nil {
		return nil, err
	}
	return l, checkBase(ctx, t, l, base)
}

// checkBase refuses an edit with a stale base, unless the conflict window has passed.
func checkBase(ctx context.Context, t *line.Txn, l *line.Line, base line.Base) error {
	window := l.At.Policy.ConflictWindow
	if l.Current(base) || (window > 0 && t.Now().Sub(l.EditedAt) > window) {
		return nil
	}
	return t.Conflict(ctx, l, base)
}

// mergeWithDraft merges an edit whose base is stale with the line's draft.
func mergeWithDraft(ctx context.Context, t *line.Txn, l *line.Line, e *Edit) error {
	base, err := t.BaseVersion(ctx, l, e.base)
	if errors.Is(err, fault.ErrNotFound) {
		return t.Conflict(ctx, l, e.base)
	} else if err != nil {
		return err
	}
	was, err := t.Whole(ctx, l, base)
	if err != nil {
		return err
	}
	now, err := t.Whole(ctx, l, l.DraftVersion)
	if err != nil {
		return err
	}
	merged, overlaps, err := merge.Content(l.At, was.Content, now.Content, e.Content)
	if err != nil {
		return err
	}
	if len(overlaps) > 0 {
		return t.Conflict(ctx, l, e.base, overlaps...)
	}
	e.Content, e.merged = merged, e.Kind == line.KindSave
	return nil
}
