// Package release publishes several lines as one, from a list or from a branch, and takes that back.
//
// It opens and closes snapshots, adds a branch's changes to main through packages edit and unit,
// closes the branch, and notifies. A release is an ID on its snapshots, with no record of its own.
//
// Every line of a release is stamped anew before any goes live, so that the whole has one instant.
// That is later than what the same transaction did to the lines before, because a rollback tells
// from the times what was live.
package release

import (
	"context"

	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/anchor"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/internal/rules/publish"
	"github.com/galley/galley/internal/rules/review"
	"github.com/galley/galley/store"
)

// Release is what a release did.
type Release struct {
	ID        string // empty if nothing went live
	Snapshots []publish.Snapshot
	Diverged  []store.Address // the drafts on main that had to be left without a branch's change
}

// List makes all the items live, or none.
func List(ctx context.Context, t *line.Txn, items []publish.Item, ignoreReferences bool) (Release, error) {
	lines, versions, err := publish.LockAll(ctx, t, items)
	if err != nil {
		return Release{}, err
	}
	r := Release{ID: line.NewID()}
	var live []*line.Line
	for i, l := range lines {
		if versions[i].Number == l.Live {
			continue
		}
		if err := releaseItem(ctx, t, l, versions[i], r.ID); err != nil {
			return Release{}, t.About(l, err)
		}
		live = append(live, l)
	}
	if len(live) == 0 {
		return Release{}, nil
	}
	if r.Snapshots, err = checkFinal(ctx, t, live, ignoreReferences); err != nil {
		return Release{}, err
	}
	return r, t.LogBranch(ctx, "", event.Released, r.ID)
}

func releaseItem(ctx context.Context, t *line.Txn, l *line.Line, v store.Version, id string) error {
	if err := review.CheckDirect(l.At); err != nil {
		return err
	}
	if _, err := t.GoLive(ctx, l, v, id); err != nil {
		return err
	}
	if err := commit.Line(ctx, t, l); err != nil {
		return err
	}
	return publish.TellAuthor(ctx, t, l, v)
}

// checkFinal validates lines that have gone live together, so that they can refer to each other,
// and returns their snapshots.
func checkFinal(ctx context.Context, t *line.Txn, live []*line.Line, ignoreReferences bool) (snapshots []publish.Snapshot, err error) {
	snapshots = make([]publish.Snapshot, len(live))
	for i, l := range live {
		if snapshots[i], err = checkLive(ctx, t, l, ignoreReferences); err != nil {
			return nil, t.About(l, err)
		}
	}
	return snapshots, nil
}

func checkLive(ctx context.Context, t *line.Txn, l *line.Line, ignoreReferences bool) (publish.Snapshot, error) {
	v, err := t.Version(ctx, l, l.Live)
	if err != nil {
		return publish.Snapshot{}, err
	}
	if _, err := publish.Check(ctx, t, l, v); err != nil {
		return publish.Snapshot{}, err
	}
	if !ignoreReferences {
		if err := anchor.CheckTargets(ctx, t, l); err != nil {
			return publish.Snapshot{}, err
		}
	}
	return publish.SnapshotOf(ctx, t, l, l.LastSnapshot)
}
