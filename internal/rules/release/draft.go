package release

import (
	"context"
	"errors"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/branch"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/internal/rules/lineage"
	"github.com/galley/galley/internal/rules/merge"
	"github.com/galley/galley/store"
)

// This file releases a line on a branch that is saved directly.

// draft makes a branch's draft live on main, merged with what is live there, and gives main's pending
// draft the change too. It reports whether that had to be left without it.
func (r *branchRelease) draft(ctx context.Context, c branch.Change) (diverged bool, err error) {
	t, l, main := r.t, c.Line, c.Main
	var out *branch.Landing
	if !c.Unpublish && (c.Own || main.Live != 0) {
		if out, err = r.outgoing(ctx, l); err != nil {
			return false, err
		}
		if isNews, err := r.admit(ctx, l, out); err != nil {
			return false, err
		} else if !isNews {
			out = nil
		}
	}
	pending := out
	if out == nil || main.Draft != main.Live {
		if pending, err = r.mergePending(ctx, l); err != nil {
			return false, err
		}
	}
	before := *main
	if err := t.Insert(ctx, main); err != nil {
		return false, err
	}
	if out != nil {
		if err := r.goLive(ctx, main, out); err != nil {
			return false, err
		}
	}
	if pending != out || pending == nil {
		if err := keepPending(ctx, t, main, &before, pending); err != nil {
			return false, err
		}
	}
	if diverged = pending == nil || r.lacksResolution(l, out, pending); main.Line == before.Line {
		return diverged, nil
	}
	return diverged, commit.Line(ctx, t, main)
}

// outgoing returns what is to go live of a line. It is merged with what readers have, or last had.
// A line that has taken main's draft since then goes as it is, so that main's later work does not.
func (r *branchRelease) outgoing(ctx context.Context, l *line.Line) (*branch.Landing, error) {
	t, main := r.t, l.Main
	record, err := lineage.Read(ctx, t, l.ID)
	if err != nil {
		return nil, err
	}
	var target store.Version
	if main.Live != 0 || main.Published == main.Draft || main.Published == l.Base || main.LastSnapshot != record.TakenAfter {
		if target, err = t.VersionIfStored(ctx, main, main.Published); err != nil {
			return nil, err
		}
	}
	out, err := branch.Onto(ctx, t, l, target, r.merge)
	if err != nil || main.Live != 0 || main.Draft == target.Number {
		return out, err
	}
	if target.Number == 0 {
		if target, err = t.VersionIfStored(ctx, main, l.Base); err != nil {
			return nil, err
		}
		out.Parent, out.Continues = target.Number, l.Base
	}
	edited, err := t.EditedWhileDown(ctx, main)
	if err != nil || (main.Published != 0 && !edited) {
		return out, err
	}
	dropped, err := merge.DropRemoved(ctx, t, l, out.Anchors.Origin)
	if err != nil || main.Published == 0 {
		return out, err
	}
	return out, r.checkUncorrected(ctx, l, out, dropped)
}

// checkUncorrected refuses to give readers back what main's draft has changed or dropped.
func (r *branchRelease) checkUncorrected(ctx context.Context, l *line.Line, out *branch.Landing, dropped bool) error {
	merged, err := branch.Onto(ctx, r.t, l, l.Main.DraftVersion, r.merge)
	corrected := dropped || errors.Is(err, fault.ErrConflict)
	if err == nil && !corrected {
		corrected, err = merge.Corrects(merged.Content.Copy(), out.Content.Copy())
	}
	if err == nil && !corrected {
		corrected = len(merge.Sets(nil, merged.Anchors.Origin.Attachments, out.Anchors.Origin.Attachments, lineage.FileID)) > len(merged.Anchors.Origin.Attachments)
	}
	if corrected {
		return fault.Errorf(fault.ErrConflict, "it has been unpublished, and main's draft has changed what the branch would bring back; update the branch first")
	}
	return err
}
