package edit

import (
	"context"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/internal/rules/lineage"
	"github.com/galley/galley/internal/rules/publish"
	"github.com/galley/galley/store"
)

// StageUnpublish has the release of a branch take one of its lines from readers. Where readers
// have nothing of it, and the branch has not changed it, that is nothing to do.
func StageUnpublish(ctx context.Context, t *line.Txn, ref address.Ref, ifLive *int) error {
	l, err := t.Lock(ctx, ref, line.ActionEdit, store.LockEdit)
	if err != nil {
		return err
	}
	if err := publish.CheckLive(ctx, t, l.Main, ifLive); err != nil || (l.Unforked && l.Main.Live == 0 && !l.Main.Shelved) {
		return err
	}
	if l.Unforked {
		if err := forkAsItIs(ctx, t, l); err != nil {
			return err
		}
	}
	return setStaged(ctx, t, l, true)
}

// forkAsItIs gives a line that reads through to main a first version with no change.
func forkAsItIs(ctx context.Context, t *line.Txn, l *line.Line) error {
	w, err := t.StoredWhole(ctx, l, l.DraftVersion)
	if err != nil {
		return err
	}
	e := From(line.KindSave, w)
	e.Message, e.Placeholder = "Staged to be unpublished", l.Work != store.WorkSaves
	if err := Add(ctx, t, l, e); err != nil {
		return err
	}
	return resetOrigin(ctx, t, l)
}

// setStaged stages a line's unpublishing, or takes that back, and commits the line if it has done either.
func setStaged(ctx context.Context, t *line.Txn, l *line.Line, staged bool) error {
	r, err := lineage.Read(ctx, t, l.ID)
	if err != nil || r.Unpublish == staged {
		return err
	}
	r.Unpublish = staged
	if err := r.Write(ctx, t); err != nil {
		return err
	}
	// A new token ends the decisions on the branch.
	l.Token, l.EditedAt, l.EditedBy = line.NewToken(l.Line, l.DraftVersion), t.Stamp(l.Line), line.ActorFrom(ctx).ID
	kind := event.Discarded
	if staged {
		kind = event.UnpublishStaged
	}
	return commit.Edited(ctx, t, l, store.Event{Kind: kind, Version: l.Draft})
}
