package galley

import (
	"cmp"
	"context"
	"slices"

	"github.com/galley/galley/store"
)

// RollbackOptions are the options of [ReleaseRepo.Rollback].
type RollbackOptions struct {
	// DryRun returns the same report, or error, and changes nothing.
	DryRun bool
	// IgnoreReferences rolls back even if that leaves references that readers cannot
	// follow.
	IgnoreReferences bool
}

// RollbackReport says what rolling a release back did.
type RollbackReport struct {
	Snapshots   []Snapshot // what is live again
	Unpublished []Ref      // what had nothing live before the release
	Dangling    []Link     // the references to those that were ignored
}

// Rollback gives each document of a release what was live before it, all or none.
// The released content stays, as pending drafts. It gives [ErrConflict] if any has
// been published or unpublished since, and [ErrNotFound] if what was live before has
// been pruned. A collection that requires review gives [ErrForbidden].
func (r ReleaseRepo) Rollback(ctx context.Context, id string, opts *RollbackOptions) (RollbackReport, error) {
	o := orZero(opts)
	return rehearse(ctx, r.s, o.DryRun, "roll back release", Ref{}, func(t *txn) (report RollbackReport, err error) {
		lines, err := t.lockRelease(ctx, id)
		if err != nil {
			return report, err
		}
		var withdrawn []*line
		var live []*line
		for _, l := range lines {
			if err := t.rollBack(ctx, l); err != nil {
				return report, t.about(l, err)
			}
			if l.Live != 0 {
				live = append(live, l)
			} else {
				withdrawn, report.Unpublished = append(withdrawn, l), append(report.Unpublished, t.refOf(l.at.Address))
			}
		}
		// The release's own drafts may go on referring to each other.
		blocking := referrers{}
		for _, l := range withdrawn {
			err := blocking.addLine(ctx, t, l, func(r store.Incoming) bool {
				return l.needsLive(l.Published)(r) && (r.Live || !slices.ContainsFunc(lines, func(o *line) bool { return o.ID == r.Line }))
			})
			if err != nil {
				return report, err
			}
		}
		if report.Dangling, err = blocking.verdict(ctx, t, o.IgnoreReferences); err != nil {
			return report, err
		}
		if report.Snapshots, err = t.checkFinal(ctx, live, o.IgnoreReferences); err != nil {
			return report, err
		}
		return report, t.logBranch(ctx, "", EventRolledBack, id)
	})
}

// lockRelease returns the lines of a release, each of which must still have it live.
func (t *txn) lockRelease(ctx context.Context, id string) ([]*line, error) {
	if err := checkName("the release's ID", id, maxNameBytes); err != nil {
		return nil, err
	}
	snapshots, err := t.Snapshots().List(ctx, store.SnapshotFilter{Release: id})
	if err == nil && len(snapshots) == 0 {
		err = failf(ErrNotFound, "no snapshot belongs to release %q", id)
	}
	of := group(snapshots, func(s store.Publication) int64 { return s.Line })
	heads := unlessFailed(&err, func() ([]store.Head, error) { return t.Lines().ByID(ctx, sortedKeys(of)) })
	if err == nil {
		_, err = t.documentsByID(ctx, pluck(heads, func(h store.Head) string { return h.Document.ID }), store.LockExclusive)
	}
	if err != nil {
		return nil, err
	}
	return gather(heads, func(h store.Head) (*line, bool, error) {
		ref := t.refOf(lineAddress(h.Document, h.Line))
		l, err := t.lock(ctx, ref, request{action: ActionPublish}, store.LockExclusive)
		if err == nil {
			t.stamp(l.Line)
			err = cmp.Or(l.checkUnreviewed(), t.checkLive(ctx, l, &of[h.Line.ID][0].Number))
		}
		return l, true, t.unlessUnseen(ctx, lineAddress(h.Document, h.Line), h.Document, aboutRef(ref, err))
	})
}

// rollBack undoes a line's live snapshot.
func (t *txn) rollBack(ctx context.Context, l *line) error {
	live, err := t.publication(ctx, l, l.LastSnapshot)
	var before store.Publication
	if err == nil && live.From.After(l.FirstPublishedAt) {
		before, err = t.publication(ctx, l, l.LastSnapshot-1)
	}
	if err != nil {
		return err
	}
	if before.Until.Equal(live.From) {
		v, err := t.version(ctx, l, before.Version)
		if err == nil {
			_, err = t.goLive(ctx, l, v)
		}
		if err != nil {
			return err
		}
	} else if err := t.unpublish(ctx, l); err != nil {
		return err
	}
	return t.commit(ctx, l)
}
