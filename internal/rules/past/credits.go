package past

import (
	"context"
	"errors"
	"slices"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// This file records who wrote what, before the versions that tell are gone.

// Credits returns who wrote what a line on a branch has of its own, for a version by the actor.
func Credits(ctx context.Context, t *line.Txn, l *line.Line) (line.Credits, error) {
	found, err := blameFrom(ctx, t, located{l, l.DraftVersion}, func(v located) bool { return v.Line == l.ID })
	return creditsOf(found, line.ActorFrom(ctx).ID), err
}

func creditsOf(found []Attribution, author string) line.Credits {
	var credits []line.Credit
	for _, a := range found {
		if a.Version != 0 {
			credits = append(credits, line.Credit{Path: a.Path, Text: a.Text, Author: a.Author})
		}
	}
	return line.NewCredits(credits, author)
}

// Bequeath gives the children of some versions that are to be pruned the credits for what those wrote.
func Bequeath(ctx context.Context, t *line.Txn, l *line.Line, doomed []store.Version) error {
	numbers, authors, credited := make([]int, len(doomed)), map[string]bool{}, false
	for i, v := range doomed {
		d, _ := line.DetailsOf(v) // damage must not stop a save
		numbers[i], authors[v.Author], credited = v.Number, true, credited || len(d.Credits) > 0
	}
	isDoomed := func(number int) bool { _, found := slices.BinarySearch(numbers, number); return found }
	later, err := t.Versions().List(ctx, store.VersionFilter{Lines: []int64{l.ID}, Min: numbers[0], Needing: numbers})
	if err != nil {
		return err
	}
	for _, v := range later {
		if isDoomed(v.Number) || !isDoomed(v.Parent) || (!credited && len(authors) == 1 && authors[v.Author]) {
			continue
		}
		found, err := blameFrom(ctx, t, located{l, v.Version}, func(o located) bool { return o.Line != l.ID || isDoomed(o.Number) })
		if errors.Is(err, fault.ErrCorrupt) {
			continue
		} else if err != nil {
			return err
		}
		d, _ := line.DetailsOf(v.Version) // which blame has read
		d.Credits = creditsOf(found, v.Author)
		if v.Details = d.Encode(); v.Number == l.Draft {
			l.DraftVersion = v.Version
		}
		if err := t.Versions().Update(ctx, v.Version); err != nil {
			return err
		}
	}
	return nil
}
