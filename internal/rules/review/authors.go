package review

import (
	"context"
	"errors"
	"slices"

	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// This file works out who had a hand in a branch.

// Participants returns the owner and the reviewers of a branch, and the authors of its changes.
func Participants(ctx context.Context, t *line.Txn, b store.Branch, changes []*line.Line) ([]string, error) {
	people := []string{b.Owner}
	for _, l := range changes {
		authors, err := authorsOf(ctx, t, b, l)
		if err != nil {
			return nil, err
		}
		people = append(people, authors...)
	}
	reviews, err := t.Reviews().List(ctx, b.Name)
	if err != nil {
		return nil, err
	}
	for _, r := range reviews {
		people = append(people, r.Reviewer, r.RequestedBy)
	}
	return people, nil
}

// authorsOf returns who had a hand in a line on a branch, or in the unpublished draft on
// main that it builds on.
func authorsOf(ctx context.Context, t *line.Txn, b store.Branch, l *line.Line) (authors []string, err error) {
	main, err := t.LineAt(ctx, l.At.OnMain(), store.LockNone)
	if err != nil {
		return nil, err
	}
	filters := []store.VersionFilter{{Lines: []int64{l.ID}}}
	if l.Base > main.Published {
		filters = append(filters, store.VersionFilter{Lines: []int64{main.ID}, Min: main.Published + 1, Max: l.Base})
	}
	for _, f := range filters {
		versions, err := t.Versions().List(ctx, f)
		if err != nil {
			return nil, err
		}
		for _, v := range versions {
			authors = append(authors, v.Author)
		}
	}
	filter := l.Events(versionlessEdits()...)
	filter.Since = b.CreatedAt
	events, err := t.Events().List(ctx, filter)
	if err != nil {
		return nil, err
	}
	for _, e := range events {
		if e.Address == l.At.Address {
			authors = append(authors, e.Actor)
		}
	}
	if l.Base <= main.Published {
		return authors, nil
	}
	onMain, err := savers(ctx, t, main, l.Base)
	return append(authors, onMain...), err
}

// savers returns who saved main's unpublished versions up to a number, by their events. Those
// outlive a version that is pruned or deleted, as its text does in the next.
func savers(ctx context.Context, t *line.Txn, main *line.Line, highest int) (actors []string, err error) {
	events, err := t.Events().List(ctx, main.Events(event.Created, event.Saved, event.Autosaved, event.Restored, event.Merged, event.UnitsEdited))
	if err != nil {
		return nil, err
	}
	for _, e := range events {
		if e.Address != main.At.Address {
			continue
		}
		// Where nothing is live, a branch sees main's units as they are.
		if (e.Version > main.Published && e.Version <= highest) || (e.Kind == event.UnitsEdited && main.Live == 0) {
			actors = append(actors, e.Actor)
		}
		if e.Kind == event.Created { // what came before went with the locale
			break
		}
	}
	return actors, nil
}

// versionlessEdits are the kinds of event that make their actor an author, and leave no
// version to say so.
func versionlessEdits() []string {
	return []string{event.Attached, event.Detached, event.VersionDeleted, event.UnitsEdited}
}

// NeedsEvent reports whether an event is the only trace of someone's work on an open
// branch, without which they could approve it.
func NeedsEvent(ctx context.Context, t *line.Txn, e store.Event) (bool, error) {
	if e.Branch == "" || !slices.Contains(versionlessEdits(), e.Kind) {
		return false, nil
	}
	b, err := t.Branches().Get(ctx, e.Branch, store.LockNone)
	if errors.Is(err, fault.ErrNotFound) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	return b.State == line.BranchOpen && !e.At.Before(b.CreatedAt), nil
}
