package release

import (
	"context"
	"slices"

	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/anchor"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/store"
)

// This file takes lines from readers as part of a release, or of its rollback.

// takeDown takes a locked line on main from readers.
func (r *outcome) takeDown(ctx context.Context, l *line.Line) error {
	if l.Shelved { // a translation that would come back with its source
		l.Shelved = false
		return commit.Logged(ctx, r.t, l, store.Event{Kind: event.Unpublished, Version: l.Published})
	}
	if l.Live == 0 {
		return nil
	}
	if err := r.t.TakeDownIn(ctx, l, r.ID); err != nil {
		return err
	}
	r.withdrawn = append(r.withdrawn, l)
	return commit.Line(ctx, r.t, l)
}

// checkWithdrawn refuses to leave references to lines that have left readers, and returns those that
// it was told to ignore. The drafts of a release's lines may go on referring to each other.
func checkWithdrawn(ctx context.Context, t *line.Txn, withdrawn, all []*line.Line, ignoreReferences bool) ([]anchor.Link, error) {
	blocking := anchor.Referrers{}
	for _, l := range withdrawn {
		err := blocking.AddWithdrawn(ctx, t, l, l.Published, func(from store.Incoming) bool {
			return from.Live || !slices.ContainsFunc(all, func(o *line.Line) bool { return o.ID == from.Line })
		})
		if err != nil {
			return nil, err
		}
	}
	return blocking.Verdict(ctx, t, ignoreReferences)
}

func addressesOf(lines []*line.Line) (all []store.Address) {
	for _, l := range lines {
		all = append(all, l.At.Address)
	}
	return all
}
