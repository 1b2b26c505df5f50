package past

import (
	"context"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// Point names content: a version, a snapshot, what is live, or, with only a Ref, the draft.
type Point struct {
	Ref               address.Ref
	Version, Snapshot int
	Live              bool
}

// located is a version with the line that stores it.
type located struct {
	line *line.Line
	store.Version
}

// Contents returns what is stored at each point.
func Contents(ctx context.Context, t *line.Txn, points ...Point) ([]history.Content, error) {
	contents := make([]history.Content, len(points))
	for i, p := range points {
		v, err := locate(ctx, t, p, false)
		if err != nil {
			return nil, err
		}
		if contents[i], err = t.Content(ctx, v.Version); err != nil {
			return nil, err
		}
	}
	return contents, nil
}

// locate returns the version at a point. asEditor asks for the right to read drafts, whatever
// the point.
func locate(ctx context.Context, t *line.Txn, p Point, asEditor bool) (located, error) {
	action, ref := line.ActionReadDraft, p.Ref
	switch published := p.Live || p.Snapshot != 0; {
	case (p.Live && p.Snapshot != 0) || (published && p.Version != 0):
		return located{}, fault.Errorf(fault.ErrInvalid, "a point has at most one of Version, Snapshot and Live")
	case published:
		main, err := t.Published(ctx, ref)
		if err != nil {
			return located{}, err
		}
		if ref = t.RefOf(main.Address); !asEditor && p.Live {
			action = line.ActionRead
		} else if !asEditor {
			action = line.ActionReadPast
		}
	}
	l, err := t.Find(ctx, ref, action)
	if err != nil {
		return located{}, err
	}
	number := p.Version
	switch {
	case p.Live && l.Live == 0:
		return located{}, fault.Errorf(fault.ErrNotFound, "nothing is published there")
	case p.Live:
		number = l.Live
	case p.Snapshot != 0:
		s, err := t.Publication(ctx, l, p.Snapshot)
		if err != nil {
			return located{}, err
		}
		number = s.Version
	case number == 0:
		number = l.Draft
	}
	v, err := t.Version(ctx, l, number)
	return located{l.Owner(number), v}, err
}
