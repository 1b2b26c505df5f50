package galley

import (
	"context"
	"errors"
	"maps"
	"time"

	"github.com/galley/galley/internal/text/blame"
	"github.com/galley/galley/store"
)

// Attribution says who last changed one field, or one line of a text.
type Attribution struct {
	Path string // a JSON Pointer
	Line int    // from 1, or 0 for a value that is not text
	Text string // the line, or the value as JSON

	Branch  string // empty for main
	Version int
	Author  string
	At      time.Time
}

// Blame attributes each field at a point, and each line of each text, to the version
// that last changed it. It follows list items that moved, and follows merges into
// their branches. What is older than the stored history goes to the oldest version.
func (r VersionRepo) Blame(ctx context.Context, at Point) ([]Attribution, error) {
	return view(ctx, r.s, "blame", at.Ref, func(t *txn) ([]Attribution, error) {
		start, err := t.point(ctx, at, true)
		c := unlessFailed(&err, func() (content, error) { return t.contentOf(ctx, start.Version) })
		items := unlessFailed(&err, func() ([]blame.Item, error) { return blame.Items(c.bytes) })
		result, open := make([]Attribution, len(items)), map[int][]int{}
		for i, item := range items {
			result[i], open[i] = Attribution{Path: item.Path, Line: item.Line, Text: item.Text}, []int{i}
		}
		for suspects := []suspect{{start, c, open, map[int64]int{start.Line: start.Number}}}; err == nil && len(suspects) > 0; {
			s := lastOf(suspects)
			var older []suspect
			older, err = t.passBlame(ctx, s)
			for _, positions := range s.open {
				for _, i := range positions {
					a := &result[i]
					a.Branch, a.Version, a.Author, a.At = s.line.Branch, s.Number, s.Author, s.At
				}
			}
			suspects = append(suspects[:len(suspects)-1], older...)
		}
		return result, err
	})
}

// suspect is a version that may have made some items.
type suspect struct {
	side
	content content
	// open maps the index of each such item in its content to places in the result.
	open map[int][]int
	// reached holds how far back each line was followed on the way here. An import can
	// name any second parent, so this is what ends a cycle.
	reached map[int64]int
}

// passBlame moves the items that a version's parents had already on to them.
func (t *txn) passBlame(ctx context.Context, s suspect) (older []suspect, err error) {
	parents, err := t.parents(ctx, s.side)
	if err != nil {
		return nil, err
	}
	for _, parent := range parents {
		if last, seen := s.reached[parent.Line]; seen && parent.Number >= last {
			continue
		}
		c, err := t.contentOf(ctx, parent.Version)
		trace := unlessFailed(&err, func() ([]int, error) { return blame.Trace(s.content.bytes, c.bytes) })
		if err != nil {
			return nil, err
		}
		next := suspect{parent, c, map[int][]int{}, maps.Clone(s.reached)}
		next.reached[parent.Line] = parent.Number
		for item, positions := range s.open {
			if was := trace[item]; was >= 0 {
				next.open[was] = append(next.open[was], positions...)
				delete(s.open, item)
			}
		}
		if len(next.open) > 0 {
			older = append(older, next)
		}
	}
	return older, nil
}

// parents returns those of a version's parents that are stored, and that the actor
// may read.
func (t *txn) parents(ctx context.Context, s side) ([]side, error) {
	d, err := detailsOf(s.Version)
	if err != nil {
		return nil, err
	}
	first := VersionRef{Branch: s.line.Branch, Version: s.Parent}
	if s.Parent == 0 {
		first = VersionRef{Version: s.line.Fork}
	}
	return gather([]VersionRef{first, orZero(d.MergedFrom)}, func(parent VersionRef) (p side, ok bool, err error) {
		if p.line = s.line; parent.Version == 0 {
			return p, false, nil
		}
		if at := s.line.at; parent.Branch != at.Branch {
			at.Branch = parent.Branch
			if ok, err := t.may(ctx, ActionReadDraft, at.Address, s.line.doc); !ok {
				return p, false, err
			}
			if p.line, err = t.lineAt(ctx, at, store.LockNone); err != nil {
				return p, false, err
			}
		}
		if p.Version, err = t.version(ctx, p.line, parent.Version); errors.Is(err, ErrNotFound) {
			return p, false, nil
		}
		return p, parent.names(p.Version), err
	})
}
