package past

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/text/blame"
	"github.com/galley/galley/store"
)

// Attribution says who last changed one field, or one line of a text.
type Attribution struct {
	Path    string
	Line    int
	Text    string
	Branch  string
	Version int
	Author  string
	At      time.Time
}

// Blame attributes each item at a point to the version that last changed it.
func Blame(ctx context.Context, t *line.Txn, at Point) ([]Attribution, error) {
	start, err := locate(ctx, t, at, true)
	if err != nil {
		return nil, err
	}
	return blameFrom(ctx, t, start, func(located) bool { return true })
}

// blameFrom leaves the items of a version that it is not to follow unattributed.
func blameFrom(ctx context.Context, t *line.Txn, start located, follow func(located) bool) ([]Attribution, error) {
	c, err := t.Content(ctx, start.Version)
	if err != nil {
		return nil, err
	}
	items, err := blame.Items(c.Bytes)
	if err != nil {
		return nil, err
	}
	result, open := make([]Attribution, len(items)), map[int][]int{}
	for i, item := range items {
		result[i], open[i] = Attribution{Path: item.Path, Line: item.Line, Text: item.Text}, []int{i}
	}
	for suspects := []suspect{{start, c, open, map[int64]int{start.Line: start.Number}}}; len(suspects) > 0; {
		s := suspects[len(suspects)-1]
		older, err := passBlame(ctx, t, s)
		if err != nil {
			return nil, err
		}
		d, _ := line.DetailsOf(s.Version) // which passBlame has read
		for _, positions := range s.open {
			for _, i := range positions {
				a := &result[i]
				a.Branch, a.Version, a.Author, a.At = s.line.Branch, s.Number, s.Author, s.At
				if author, found := d.Credits.Of(a.Path, a.Text); found {
					a.Author = author
				}
			}
		}
		older = slices.DeleteFunc(older, func(s suspect) bool { return !follow(s.located) })
		suspects = append(suspects[:len(suspects)-1], older...)
	}
	return result, nil
}

// suspect is a version that may have made some items.
type suspect struct {
	located
	content history.Content
	// open maps the index of each such item in its content to places in the result.
	open map[int][]int
	// reached holds how far back each line was followed on the way here. An import can
	// name any second parent, so this is what ends a cycle.
	reached map[int64]int
}

// passBlame moves the items that a version's parents had already on to them.
func passBlame(ctx context.Context, t *line.Txn, s suspect) (older []suspect, err error) {
	parents, err := parentsOf(ctx, t, s.located)
	if err != nil {
		return nil, err
	}
	for _, parent := range parents {
		if last, seen := s.reached[parent.Line]; seen && parent.Number >= last {
			continue
		}
		c, err := t.Content(ctx, parent.Version)
		if err != nil {
			return nil, err
		}
		trace, err := blame.Trace(s.content.Bytes, c.Bytes)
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

// parentsOf returns those of a version's parents that are stored, and that the actor may read.
func parentsOf(ctx context.Context, t *line.Txn, child located) (parents []located, err error) {
	d, err := line.DetailsOf(child.Version)
	if err != nil {
		return nil, err
	}
	first := line.VersionRef{Branch: child.line.Branch, Version: child.Parent}
	if child.Parent == 0 {
		first = line.VersionRef{Version: child.line.Fork}
	}
	for _, named := range []line.VersionRef{first, d.SecondParent()} {
		if named.Version == 0 {
			continue
		}
		l := child.line
		if at := l.At; named.Branch != at.Branch {
			at.Branch = named.Branch
			if ok, err := t.May(ctx, line.ActionReadDraft, at.Address, l.Doc); err != nil {
				return nil, err
			} else if !ok {
				continue
			}
			if l, err = t.LineAt(ctx, at, store.LockNone); err != nil {
				return nil, err
			}
		}
		v, err := t.VersionIfStored(ctx, l, named.Version)
		if err != nil {
			return nil, err
		}
		if named.Names(v) {
			parents = append(parents, located{l, v})
		}
	}
	return parents, nil
}
