package release

import (
	"context"
	"maps"
	"slices"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/anchor"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/internal/rules/publish"
	"github.com/galley/galley/internal/rules/review"
	"github.com/galley/galley/store"
)

// RolledBack is what rolling a release back did.
type RolledBack struct {
	Snapshots   []publish.Snapshot
	Unpublished []store.Address
	Dangling    []anchor.Link
}

// Rollback gives each line of a release what was live before it, all or none.
func Rollback(ctx context.Context, t *line.Txn, id string, ignoreReferences bool) (r RolledBack, err error) {
	lines, err := lockRelease(ctx, t, id)
	if err != nil {
		return r, err
	}
	var live, withdrawn []*line.Line
	for _, l := range lines {
		if err := rollBack(ctx, t, l); err != nil {
			return r, t.About(l, err)
		}
		if l.Live != 0 {
			live = append(live, l)
		} else {
			withdrawn, r.Unpublished = append(withdrawn, l), append(r.Unpublished, l.At.Address)
		}
	}
	if r.Dangling, err = checkWithdrawn(ctx, t, withdrawn, lines, ignoreReferences); err != nil {
		return r, err
	}
	if r.Snapshots, err = checkFinal(ctx, t, live, ignoreReferences); err != nil {
		return r, err
	}
	return r, t.LogBranch(ctx, "", event.RolledBack, id)
}

// lockRelease returns the lines of a release, each of which must still be as it left them.
func lockRelease(ctx context.Context, t *line.Txn, id string) ([]*line.Line, error) {
	if err := check.Name("the release's ID", id, check.MaxName); err != nil {
		return nil, err
	}
	snapshots, err := t.Snapshots().List(ctx, store.SnapshotFilter{Release: id})
	if err != nil {
		return nil, err
	}
	if len(snapshots) == 0 {
		return nil, fault.Errorf(fault.ErrNotFound, "no snapshot belongs to release %q", id)
	}
	numbers := map[int64]int{} // by line
	for _, s := range snapshots {
		numbers[s.Line] = max(numbers[s.Line], s.Number)
	}
	heads, err := t.Lines().ByID(ctx, slices.Sorted(maps.Keys(numbers)))
	if err != nil {
		return nil, err
	}
	if _, err := t.DocumentsByID(ctx, line.DocumentsOf(heads), store.LockExclusive); err != nil {
		return nil, err
	}
	lines := make([]*line.Line, len(heads))
	for i, h := range heads {
		at := address.OfLine(h.Document, h.Line)
		if lines[i], err = lockReleased(ctx, t, t.RefOf(at), numbers[h.Line.ID]); err != nil {
			return nil, t.UnlessUnseen(ctx, at, h.Document, fault.About(t.RefOf(at), err))
		}
	}
	return lines, nil
}

func lockReleased(ctx context.Context, t *line.Txn, ref address.Ref, snapshot int) (*line.Line, error) {
	l, err := t.Lock(ctx, ref, line.ActionPublish, store.LockExclusive)
	if err != nil {
		return nil, err
	}
	t.Stamp(l.Line)
	if err := review.CheckDirect(l.At); err != nil {
		return nil, err
	}
	if l.Live == 0 && l.LastSnapshot == snapshot {
		if last, err := t.Publication(ctx, l, snapshot); err != nil || last.Until.Equal(last.From) {
			return l, err // the release took it from readers
		}
	}
	return l, publish.CheckLive(ctx, t, l, &snapshot)
}

// rollBack undoes a line's last snapshot.
func rollBack(ctx context.Context, t *line.Txn, l *line.Line) error {
	live, err := t.Publication(ctx, l, l.LastSnapshot)
	if err != nil {
		return err
	}
	var before store.Publication
	if live.From.After(l.FirstPublishedAt) {
		if before, err = t.Publication(ctx, l, l.LastSnapshot-1); err != nil {
			return err
		}
	}
	if before.Until.Equal(live.From) {
		v, err := t.Version(ctx, l, before.Version)
		if err != nil {
			return err
		}
		if _, err := t.GoLive(ctx, l, v, ""); err != nil {
			return err
		}
	} else if err := t.TakeDown(ctx, l); err != nil {
		return err
	}
	return commit.Line(ctx, t, l)
}
