package galley

import (
	"cmp"
	"context"

	"github.com/galley/galley/store"
)

// Delete removes one version, with its snapshots and everything anchored to it.
//
// If it was the draft, that falls back to its nearest remaining ancestor. If it was
// live, the remaining version that was published most recently goes live, unless
// there is none or opts says otherwise. It gives [ErrReferenced] if the version is
// pinned or a merge base of an open branch, or if others refer to a locale that would
// be left unpublished or empty, and [ErrImmutable] in an immutable collection.
func (r VersionRepo) Delete(ctx context.Context, ref Ref, number int, opts *DeleteOptions) (DeleteReport, error) {
	o := orZero(opts)
	return rehearse(ctx, r.s, o.DryRun, "delete a version of", ref, func(t *txn) (report DeleteReport, err error) {
		l, err := t.lockToDelete(ctx, ref)
		if err != nil {
			return report, err
		}
		v, err := t.ownVersion(ctx, l, number)
		if err == nil {
			err = t.admitVersionDelete(ctx, l, v, o)
		}
		if err != nil {
			return report, err
		}
		// Referrers are read while their target still exists, and judged once it is
		// known what has become of the line.
		blocking := referrers{}
		if err := blocking.addLine(ctx, t, l, func(r store.Incoming) bool { return r.Line != l.ID || r.Version != number }); err != nil {
			return report, err
		}
		if err := t.deleteVersion(ctx, l, v.Version, o, &report); err != nil {
			return report, err
		}
		blocking.keep(func(r store.Incoming) bool {
			return r.To.Version == number || l.Draft == 0 || (report.Unpublished && l.needsLive(number)(r))
		})
		if report.Dangling, err = blocking.verdict(ctx, t, o.IgnoreReferences); err != nil {
			return report, err
		}
		report.Latest, report.Draft, report.Live = l.Latest, l.Draft, l.Live
		return report, t.finishDelete(ctx, l, Event{Kind: EventVersionDeleted, Version: number})
	})
}

func (t *txn) admitVersionDelete(ctx context.Context, l *line, v store.ListedVersion, o DeleteOptions) error {
	bases, err := t.mergeBases(ctx, l)
	d := unlessFailed(&err, func() (details, error) { return detailsOf(v.Version) })
	if err == nil && l.Branch != "" && d.MergedFrom != nil && v.Number != l.Draft {
		bases[v.Number] = l.Branch // an update, the only record of what the later versions have from main
	}
	switch err = ignore(err, ErrCorrupt); {
	case err != nil:
		return err
	case v.Number == l.Published && l.checkUnreviewed() != nil:
		return l.checkUnreviewed()
	case o.IgnoreReferences:
	case v.Pinned:
		return errPinned(v.Number)
	case bases[v.Number] != "":
		return failf(ErrReferenced, "branch %q needs version %d to merge; release or abandon the branch, or pass IgnoreReferences", bases[v.Number], v.Number)
	}
	return t.admitIfLive(ctx, l, v.Number)
}

// deleteVersion removes a version and moves the pointers that were on it.
func (t *txn) deleteVersion(ctx context.Context, l *line, v store.Version, o DeleteOptions, report *DeleteReport) error {
	wasDraft, wasPublished, wasLive, snapshot := v.Number == l.Draft, v.Number == l.Published, v.Number == l.Live, l.LastSnapshot
	if wasDraft {
		if err := t.shiftHeat(ctx, l, &l.draft.Blob, store.Version{}); err != nil {
			return err
		}
		l.Draft, l.draft.Number, l.Autosave = 0, 0, 0
	}
	if wasPublished {
		if err := t.shiftHeat(ctx, l, &l.publishedBlob, store.Version{}); err != nil {
			return err
		}
		l.Live, l.Published, l.Shelved = 0, 0, l.Shelved && !o.NoFallback
	}
	if err := t.removeVersions(ctx, l, []int{v.Number}, &report.Removed); err != nil {
		return err
	}
	if wasPublished {
		if err := t.fallBack(ctx, l, wasLive && !o.NoFallback); err != nil {
			return err
		}
	}
	report.FellBack, report.Unpublished = wasLive && l.Live != 0, wasLive && l.Live == 0
	if report.Unpublished {
		if err := t.log(ctx, l, Event{Kind: EventUnpublished, Version: v.Number, Snapshot: snapshot}); err != nil {
			return err
		}
	}
	switch {
	case l.Latest == 0 && l.Work != store.WorkSaves:
		return failf(ErrInvalid, "this is its only version, which its units need; delete the locale instead")
	case l.Latest == 0:
		return t.clearLine(ctx, l, &report.Removed)
	case !wasDraft:
		return nil
	}
	if l.Work != store.WorkSaves {
		l.Work = store.WorkUnits
	}
	heir, err := t.version(ctx, l, cmp.Or(v.Parent, l.Published, l.Latest))
	if err == nil && l.Branch != "" { // without an update that went, it would seem to undo main's changes
		l.Base, _, err = t.baseAt(ctx, l, heir.Number)
	}
	if err != nil {
		return err
	}
	return t.moveDraft(ctx, l, heir)
}

// fallBack makes the most recently published version that remains the line's last
// published one, and live if asked.
func (t *txn) fallBack(ctx context.Context, l *line, live bool) error {
	last, err := t.Snapshots().List(ctx, store.SnapshotFilter{Lines: []int64{l.ID}, Limit: 1})
	if len(last) == 0 {
		l.Shelved = false
		return err
	}
	v, err := t.version(ctx, l, last[0].Version)
	if err != nil {
		return err
	}
	if live {
		_, err := t.goLive(ctx, l, v)
		return err
	}
	l.Published = v.Number
	return t.shiftHeat(ctx, l, &l.publishedBlob, v)
}
