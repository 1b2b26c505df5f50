package cascade

import (
	"cmp"
	"context"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/anchor"
	"github.com/galley/galley/internal/rules/lineage"
	"github.com/galley/galley/internal/rules/merge"
	"github.com/galley/galley/internal/rules/remove"
	"github.com/galley/galley/internal/rules/review"
	"github.com/galley/galley/store"
)

// DeleteVersion removes one version, and moves the pointers that were on it.
func DeleteVersion(ctx context.Context, t *line.Txn, ref address.Ref, number int, o Options) (Report, error) {
	l, err := lockLine(ctx, t, ref)
	if err != nil {
		return Report{}, err
	}
	v, err := t.OwnVersion(ctx, l, number)
	if err != nil {
		return Report{}, err
	}
	if err := admitVersion(ctx, t, l, v, o); err != nil {
		return Report{}, err
	}
	// Referrers are read while their target still exists, and judged once it is
	// known what has become of the line.
	blocking := anchor.Referrers{}
	if err := blocking.AddLine(ctx, t, l, func(r store.Incoming) bool { return r.Line != l.ID || r.Version != number }); err != nil {
		return Report{}, err
	}
	wasLive, remover := number == l.Live, remove.New(t)
	if err := deleteVersion(ctx, t, l, v.Version, o, remover); err != nil {
		return Report{}, err
	}
	report := Report{
		Removed: remover.Count, Latest: l.Latest, Draft: l.Draft, Live: l.Live,
		FellBack: wasLive && l.Live != 0, Unpublished: wasLive && l.Live == 0,
	}
	needsLive := anchor.NeedsLive(l, number)
	blocking.Keep(func(r store.Incoming) bool {
		return r.To.Version == number || l.Draft == 0 || (report.Unpublished && needsLive(r))
	})
	if report.Unpublished { // which takes its translations too
		if err := blocking.AddWithdrawn(ctx, t, l, number, func(r store.Incoming) bool { return r.To.Locale != l.Locale }); err != nil {
			return Report{}, err
		}
	}
	if report.Dangling, err = blocking.Verdict(ctx, t, o.IgnoreReferences); err != nil {
		return Report{}, err
	}
	if err := lineage.AddAuthor(ctx, t, l); err != nil {
		return Report{}, err
	}
	return report, finish(ctx, t, l, store.Event{Kind: event.VersionDeleted, Version: number})
}

func admitVersion(ctx context.Context, t *line.Txn, l *line.Line, v store.ListedVersion, o Options) error {
	bases, err := merge.InUse(ctx, t, l)
	if err != nil {
		return err
	}
	// One whose details are damaged has to be deletable.
	if d, err := line.DetailsOf(v.Version); err == nil && l.Branch != "" && d.MergedFrom != nil && v.Number != l.Draft {
		bases[v.Number] = l.Branch // an update, which tells what the later versions have from main
	}
	if v.Number == l.Published {
		if err := review.CheckDirect(l.At); err != nil {
			return err
		}
	}
	switch {
	case o.IgnoreReferences:
	case v.Pinned:
		return errPinned(v.Number)
	case bases[v.Number] != "":
		return fault.Errorf(fault.ErrReferenced, "branch %q needs version %d to show what it would merge; release or abandon the branch, or pass IgnoreReferences", bases[v.Number], v.Number)
	}
	return admitIfLive(ctx, t, l, v.Number)
}

func deleteVersion(ctx context.Context, t *line.Txn, l *line.Line, v store.Version, o Options, remover *remove.Remover) error {
	wasDraft, wasPublished, wasLive, snapshot := v.Number == l.Draft, v.Number == l.Published, v.Number == l.Live, l.LastSnapshot
	if wasDraft && l.Branch != "" {
		if err := merge.TakeBack(ctx, t, l, v.Parent); err != nil {
			return err
		}
	}
	if wasDraft {
		if err := t.Packer(l).MoveDraft(ctx, store.Body{}); err != nil {
			return err
		}
		l.Draft, l.DraftVersion.Number, l.Autosave = 0, 0, 0
	}
	if wasPublished {
		if err := t.Packer(l).MovePublished(ctx, store.Body{}); err != nil {
			return err
		}
		l.Live, l.Published, l.Shelved = 0, 0, l.Shelved && !o.NoFallback
	}
	if err := remover.DropVersions(ctx, l, v.Number); err != nil {
		return err
	}
	if wasPublished {
		if err := fallBack(ctx, t, l, wasLive && !o.NoFallback); err != nil {
			return err
		}
	}
	if wasLive && l.Live == 0 {
		if err := t.Log(ctx, l, store.Event{Kind: event.Unpublished, Version: v.Number, Snapshot: snapshot}); err != nil {
			return err
		}
	}
	switch {
	case l.Latest == 0 && l.Work != store.WorkSaves:
		return fault.Errorf(fault.ErrInvalid, "this is its only version, which its units need; delete the locale instead")
	case l.Latest == 0:
		return remover.ClearLine(ctx, l)
	case wasDraft:
		return redraft(ctx, t, l, cmp.Or(v.Parent, l.Published, l.Latest))
	}
	return nil
}

// fallBack makes the most recently published version that remains the line's last
// published one, and live if asked.
func fallBack(ctx context.Context, t *line.Txn, l *line.Line, live bool) error {
	last, err := t.Snapshots().List(ctx, store.SnapshotFilter{Lines: []int64{l.ID}, Limit: 1})
	if err != nil {
		return err
	}
	if len(last) == 0 {
		l.Shelved = false
		return nil
	}
	v, err := t.Version(ctx, l, last[0].Version)
	if err != nil {
		return err
	}
	if live {
		_, err := t.GoLive(ctx, l, v, "")
		return err
	}
	l.Published = v.Number
	return t.Packer(l).MovePublished(ctx, v.Body)
}

// redraft gives a line that has lost its draft another.
func redraft(ctx context.Context, t *line.Txn, l *line.Line, number int) error {
	if l.Work != store.WorkSaves {
		l.Work = store.WorkUnits
	}
	heir, err := t.Version(ctx, l, number)
	if err != nil {
		return err
	}
	if err := lineage.Continue(ctx, t, l, heir.Number); err != nil {
		return err
	}
	return t.MoveDraft(ctx, l, heir)
}
