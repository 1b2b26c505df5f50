package release

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/branch"
	"github.com/galley/galley/internal/rules/edit"
	"github.com/galley/galley/internal/rules/lineage"
	"github.com/galley/galley/internal/rules/merge"
	"github.com/galley/galley/internal/text/pointer"
	"github.com/galley/galley/store"
)

// This file keeps main's pending draft through the release of a branch.

// mergePending merges a branch's change with main's draft. It returns nil if they overlap,
// or if the result would be refused.
func (r *branchRelease) mergePending(ctx context.Context, l *line.Line) (*branch.Landing, error) {
	m, err := branch.Onto(ctx, r.t, l, l.Main.DraftVersion, r.merge)
	if err == nil && m.Content.Sum != l.Main.DraftVersion.Checksum {
		err = m.Prepare(ctx, r.t) // publishing it later would not
	}
	if _, refused := errors.AsType[*fault.ValidationError](err); refused || errors.Is(err, fault.ErrConflict) || errors.Is(err, fault.ErrTooLarge) {
		return nil, nil
	}
	return m, err
}

// lacksResolution reports whether a conflict with what is live has been settled with a value that the
// pending draft does not get, because an earlier merge has settled it otherwise there.
func (r *branchRelease) lacksResolution(l *line.Line, out, pending *branch.Landing) bool {
	return out != nil && slices.ContainsFunc(r.merge.Resolutions, func(settled merge.Resolution) bool {
		return settled.Ref == r.t.RefOf(l.At.Address) && settled.Base != nil &&
			!bytes.Equal(pointer.Find(out.Content.Bytes, settled.Path), pointer.Find(pending.Content.Bytes, settled.Path))
	})
}

// keepPending puts a draft that was pending before a release back in front of editors: merged with
// the release, or, if it could not be, as it was, with its token.
func keepPending(ctx context.Context, t *line.Txn, l, before *line.Line, merged *branch.Landing) error {
	if merged != nil {
		same, err := holds(ctx, t, l, before.DraftVersion, merged.Edit)
		if err != nil {
			return err
		}
		if !same {
			return addUnlessHeld(ctx, t, l, merged)
		}
	}
	if l.Draft == before.Draft {
		return nil
	}
	if err := lineage.Continue(ctx, t, l, before.Draft); err != nil {
		return err
	}
	if err := t.MoveDraft(ctx, l, before.DraftVersion); err != nil {
		return err
	}
	l.Token, l.EditedAt, l.EditedBy = before.Token, before.EditedAt, before.EditedBy
	return nil
}

// holds reports whether a version has the content and anchors of a merge.
func holds(ctx context.Context, t *line.Txn, l *line.Line, v store.Version, e edit.Edit) (bool, error) {
	if v.Checksum != e.Content.Sum {
		return false, nil
	}
	d, err := line.DetailsOf(v)
	if err != nil {
		return false, err
	}
	has, err := t.CarriedBy(ctx, l, v)
	if err != nil {
		return false, err
	}
	return !d.Placeholder && has.Same(*e.Anchors.Origin) && d.SourceChecksum == e.SourceChecksum, nil
}

// addUnlessHeld makes a merge the draft, without hooks.
func addUnlessHeld(ctx context.Context, t *line.Txn, l *line.Line, m *branch.Landing) error {
	e := m.Edit
	if same, err := holds(ctx, t, l, l.DraftVersion, e); err != nil || same {
		return err
	}
	if err := e.CheckFor(l); err != nil {
		return err
	}
	if err := lineage.Continue(ctx, t, l, m.Continues); err != nil {
		return err
	}
	return edit.Add(ctx, t, l, e)
}
