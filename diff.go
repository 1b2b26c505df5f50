package galley

import (
	"context"

	"github.com/galley/galley/diff"
	"github.com/galley/galley/store"
)

// Point names content: a version, a snapshot, what is live, or, with only a Ref, the
// draft.
type Point struct {
	Ref      Ref
	Version  int
	Snapshot int
	Live     bool
}

// Diff returns what changed from one point to another, which may be on different
// branches, in different locales or of different documents. It compares content as
// it is stored, without upgrading it.
func (r VersionRepo) Diff(ctx context.Context, from, to Point) (diff.Diff, error) {
	sides, err := read(ctx, r.s, "diff", to.Ref, func(t *txn) ([]content, error) {
		return gather([]Point{from, to}, func(p Point) (content, bool, error) {
			s, err := t.point(ctx, p, false)
			return unlessFailed(&err, func() (content, error) { return t.contentOf(ctx, s.Version) }), true, err
		})
	})
	if err != nil {
		return diff.Diff{}, err
	}
	d, err := diff.Compare(sides[0].copy(), sides[1].copy())
	return d, describe(err, "diff", to.Ref)
}

// point returns the version at a point, with the line that stores it. asEditor asks
// for the right to read drafts, whatever the point.
func (t *txn) point(ctx context.Context, p Point, asEditor bool) (side, error) {
	action, ref := ActionReadDraft, p.Ref
	switch published := p.Live || p.Snapshot != 0; {
	case (p.Live && p.Snapshot != 0) || (published && p.Version != 0):
		return side{}, failf(ErrInvalid, "a point has at most one of Version, Snapshot and Live")
	case published:
		main, err := t.published(ctx, ref)
		if err != nil {
			return side{}, err
		}
		if ref = t.refOf(main.Address); !asEditor && p.Live {
			action = ActionRead
		} else if !asEditor {
			action = ActionReadPast
		}
	}
	l, err := t.find(ctx, ref, action)
	if err != nil {
		return side{}, err
	}
	number := p.Version
	switch {
	case p.Live && l.Live == 0:
		return side{}, failf(ErrNotFound, "nothing is published there")
	case p.Live:
		number = l.Live
	case p.Snapshot != 0:
		var s store.Publication
		s, err = t.publication(ctx, l, p.Snapshot)
		number = s.Version
	case number == 0:
		number = l.Draft
	}
	v := unlessFailed(&err, func() (store.Version, error) { return t.version(ctx, l, number) })
	return side{l.owner(number), v}, err
}
