// Package upgrade gives the open branches of format 1 what format 2 records when it happens: their
// merge bases, and their authors. It works those out from versions, times and events, once.
//
// It writes the lineage of lines that have none, and the reviews of their branches.
package upgrade

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/lineage"
	"github.com/galley/galley/internal/rules/review"
	"github.com/galley/galley/store"
)

// Branches upgrades the open branches' lines in a collection, or in all if that is empty. It is
// safe to repeat.
func Branches(ctx context.Context, t *line.Txn, collection string) error {
	open, err := t.Branches().List(ctx, store.BranchFilter{State: line.BranchOpen})
	if err != nil {
		return err
	}
	for _, b := range open {
		// What is damaged merges with conflicts, and must not keep the store from opening.
		if err := upgradeBranch(ctx, t, b, collection); err != nil && !errors.Is(err, fault.ErrCorrupt) {
			return fmt.Errorf("branch %q: %w", b.Name, err)
		}
	}
	return nil
}

func upgradeBranch(ctx context.Context, t *line.Txn, b store.Branch, collection string) error {
	heads, err := t.Lines().OnBranch(ctx, b.Name, 0, 0)
	if err != nil {
		return err
	}
	old := false
	for _, h := range heads {
		if h.Line.Draft == 0 || (collection != "" && h.Document.Collection != collection) {
			continue
		}
		written, err := upgradeLine(ctx, t, b, h)
		if err != nil && !errors.Is(err, fault.ErrCorrupt) {
			return err
		}
		old = old || (written && h.Line.Fork != 0) // every fork of format 2 has a record
	}
	if !old {
		return nil
	}
	return upgradeReviews(ctx, t, b)
}

func upgradeLine(ctx context.Context, t *line.Txn, b store.Branch, h store.Head) (written bool, err error) {
	r, err := lineage.Read(ctx, t, h.Line.ID)
	if err != nil || r.Exists() {
		return false, err
	}
	l, err := t.Load(ctx, t.PlaceOf(address.OfLine(h.Document, h.Line)), store.LockEdit)
	if err != nil {
		return false, err
	}
	if r.Authors, err = authorsOf(ctx, t, b, l); err != nil {
		return false, err
	}
	if err := inferBases(ctx, t, l, r); err != nil {
		return false, err
	}
	return true, r.Write(ctx, t)
}

// upgradeReviews makes the decisions that hold cover what the release would replace now.
func upgradeReviews(ctx context.Context, t *line.Txn, b store.Branch) error {
	status, err := review.StatusOf(ctx, t, b)
	if err != nil {
		return err
	}
	for _, r := range status.Reviews {
		if r.Seen == status.Token || r.Seen != review.ChangesOf(status.Token) {
			continue
		}
		r.Seen = status.Token
		if err := t.Reviews().Put(ctx, r.Review); err != nil {
			return err
		}
	}
	return nil
}

// authorsOf returns who had a hand in a line, or in the unpublished draft that it builds on, by
// their events.
func authorsOf(ctx context.Context, t *line.Txn, b store.Branch, l *line.Line) (authors []string, err error) {
	filter := l.Events(event.Attached, event.Detached, event.VersionDeleted, event.UnitsEdited)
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
	main := l.Main
	if events = nil; l.Base > main.Published {
		events, err = t.Events().List(ctx, main.Events(event.Created, event.Saved, event.Autosaved, event.Restored, event.Merged, event.UnitsEdited))
	}
	for _, e := range events {
		if e.Address != main.At.Address {
			continue
		}
		// Where nothing is live, a branch sees main's units as they are.
		if (e.Version > main.Published && e.Version <= l.Base) || (e.Kind == event.UnitsEdited && main.Live == 0) {
			authors = append(authors, e.Actor)
		}
		if e.Kind == event.Created { // what came before went with the locale
			break
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(authors))), err
}
