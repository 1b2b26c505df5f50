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

// lockWhole is lock for a write that replaces all of the draft, and cannot be merged.
func lockWhole(ctx context.Context, t *line.Txn, ref address.Ref, base line.Base) (*line.Line, error) {
	l, err := lock(ctx, t, ref, base)
	if err != nil {
		return nil, err
	}
	return l, checkWhole(ctx, t, l, base)
}

func checkWhole(ctx context.Context, t *line.Txn, l *line.Line, base line.Base) error {
	if seen := l.Seen(ctx, base); !seen.Files || !seen.References || (!seen.Content && !windowHasPassed(t, l)) {
		return t.Conflict(ctx, l, base)
	}
	return nil
}

// checkBase refuses a save that would replace what its base has not seen. What it carries forward
// it need not have seen. Content alone can be merged instead, or lose to the conflict window.
func checkBase(ctx context.Context, t *line.Txn, l *line.Line, e *Edit, mergeStale bool) error {
	seen := l.Seen(ctx, e.base)
	switch {
	case (e.Anchors.Uploads != nil && !seen.Files) || (e.Anchors.References != nil && !seen.References):
	case seen.Content:
		return nil
	case mergeStale:
		return mergeWithDraft(ctx, t, l, e)
	case windowHasPassed(t, l):
		return nil
	}
	return t.Conflict(ctx, l, e.base)
}

func windowHasPassed(t *line.Txn, l *line.Line) bool {
	p := l.At.Policy
	return !p.StrictTokens && p.ConflictWindow > 0 && t.Now().Sub(l.EditedAt) > p.ConflictWindow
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
