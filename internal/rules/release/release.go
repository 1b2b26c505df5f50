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
	"slices"

	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/anchor"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/internal/rules/publish"
	"github.com/galley/galley/internal/rules/review"
	"github.com/galley/galley/internal/rules/schedule"
	"github.com/galley/galley/store"
)

// Release is what a release did.
type Release struct {
	ID          string // empty if readers have what they had
	Snapshots   []publish.Snapshot
	Unpublished []store.Address
	Diverged    []store.Address // the drafts on main that had to be left without a branch's change
}

// outcome is a release in progress.
type outcome struct {
	Release
	t               *line.Txn
	live, withdrawn []*line.Line // those on main that have gone to readers, or left them
}

func begin(t *line.Txn) outcome { return outcome{Release: Release{ID: line.NewID()}, t: t} }

// finish checks the whole, and tells the makers of the schedules that would undo it.
func (r *outcome) finish(ctx context.Context, ignoreReferences bool) (err error) {
	all := slices.Concat(r.live, r.withdrawn)
	if len(all) == 0 {
		r.ID = ""
	}
	if _, err := checkWithdrawn(ctx, r.t, r.withdrawn, all, ignoreReferences); err != nil {
		return err
	}
	if r.Snapshots, err = checkFinal(ctx, r.t, r.live, ignoreReferences); err != nil {
		return err
	}
	for _, l := range all {
		if err := schedule.WarnOfRelease(ctx, r.t, l, slices.Contains(r.Diverged, l.At.Address)); err != nil {
			return err
		}
	}
	r.Unpublished = addressesOf(r.withdrawn)
	return nil
}

// List makes all the items live, or takes them from readers, or does neither to any.
func List(ctx context.Context, t *line.Txn, items []publish.Item, ignoreReferences bool) (Release, error) {
	lines, versions, err := publish.LockAll(ctx, t, items)
	if err != nil {
		return Release{}, err
	}
	r := begin(t)
	for i, l := range lines {
		if err := r.item(ctx, l, versions[i]); err != nil {
			return Release{}, t.About(l, err)
		}
	}
	if len(r.live)+len(r.withdrawn) == 0 {
		return Release{}, nil
	}
	if err := r.finish(ctx, ignoreReferences); err != nil {
		return Release{}, err
	}
	return r.Release, t.LogBranch(ctx, "", event.Released, r.ID)
}

// item makes a version live, or, if that is none, takes the line from readers.
func (r *outcome) item(ctx context.Context, l *line.Line, v store.Version) error {
	if v.Number == l.Live && (v.Number != 0 || !l.Shelved) {
		return nil
	}
	if err := review.CheckDirect(l.At); err != nil {
		return err
	}
	if v.Number == 0 {
		return r.takeDown(ctx, l)
	}
	if _, err := r.t.GoLive(ctx, l, v, r.ID); err != nil {
		return err
	}
	if err := commit.Line(ctx, r.t, l); err != nil {
		return err
	}
	r.live = append(r.live, l)
	return publish.TellAuthor(ctx, r.t, l, v)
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
