package upgrade

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/lineage"
	"github.com/galley/galley/internal/rules/merge"
	"github.com/galley/galley/store"
)

// This file works out what a line of format 1 has in common with main.

func inferBases(ctx context.Context, t *line.Txn, l *line.Line, r *lineage.Record) (err error) {
	main := l.Main
	_, taken, err := merge.BaseAt(ctx, t, l, l.Draft)
	if err != nil {
		return err
	}
	if r.Taken, err = asTaken(ctx, t, main, l.Base, taken); err != nil {
		return err
	}
	if main.PublishedAt.Before(taken) {
		r.TakenAfter = main.LastSnapshot
	}
	if r.Bases[0], err = originOf(ctx, t, l); err != nil || l.MergedAs == 0 {
		return err
	}
	for i, target := range []int{cmp.Or(main.Published, main.Draft), main.Draft} {
		b, err := inCommon(ctx, t, l, l.Draft, l.Base, target)
		if err != nil {
			return err
		}
		if i == 1 && !b.Same(r.Bases[1]) {
			b.Merged = l.Merged
		}
		if r.Bases = append(r.Bases, b); i == 0 {
			r.Assign(0, math.MaxInt, 1)
		} else {
			r.Assign(main.Draft, main.Draft, 2)
			r.Assign(main.LastVersion+1, math.MaxInt, 2)
		}
	}
	return nil
}

// originOf returns the line as it would be without its own changes.
func originOf(ctx context.Context, t *line.Txn, l *line.Line) (lineage.Base, error) {
	d, err := line.DetailsOf(l.DraftVersion)
	if err != nil {
		return lineage.Base{}, err
	}
	if l.DraftVersion.Kind == line.KindRestore && d.RestoredFrom == 0 { // a discard, whatever hooks made of it
		return asTaken(ctx, t, l, l.Draft, l.DraftVersion.At)
	}
	base, own := l.Base, l.Draft
	if l.MergedAs != 0 { // an update may have brought its own changes back
		base, own = l.Fork, l.Fork+1
	}
	_, taken, err := merge.BaseAt(ctx, t, l, own)
	if err != nil {
		return lineage.Base{}, err
	}
	return asTaken(ctx, t, l.Main, base, taken)
}

// inCommon returns the part of one of a line's versions, own, that a version on main has seen: the
// base that it had, or what it has merged into that version since, or both.
func inCommon(ctx context.Context, t *line.Txn, l *line.Line, own, base, target int) (lineage.Base, error) {
	_, taken, err := merge.BaseAt(ctx, t, l, own)
	if err != nil {
		return lineage.Base{}, err
	}
	fromMain, err := asTaken(ctx, t, l.Main, base, taken)
	if err != nil {
		return fromMain, err
	}
	merged, landed, err := lastMerged(ctx, t, l, own, base, target)
	if err != nil || merged == 0 {
		return fromMain, err
	}
	fromBranch, err := asTaken(ctx, t, l, merged, landed)
	if err != nil {
		return fromBranch, err
	}
	then, _, err := merge.BaseAt(ctx, t, l, merged)
	if err != nil || then == base || fromMain.Content.Bytes == nil {
		return fromBranch, err
	}
	// An update has crossed the merge, so each of the two holds what the other lacks.
	older, err := inCommon(ctx, t, l, merged, then, base)
	if err != nil {
		return older, err
	}
	return merge.Bases(older, fromBranch, fromMain)
}

// asTaken returns a version as it was when the other side took it over, or nothing if it is
// gone. What was attached to it later must not look as if that side had removed it.
func asTaken(ctx context.Context, t *line.Txn, l *line.Line, number int, taken time.Time) (lineage.Base, error) {
	v, err := t.VersionIfStored(ctx, l, number)
	if err != nil || v.Number == 0 {
		return lineage.Base{}, err
	}
	w, err := t.StoredWhole(ctx, l, v)
	w.Carried.Attachments = slices.DeleteFunc(w.Carried.Attachments, func(a store.Attachment) bool { return a.At.After(v.At) && !a.At.Before(taken) })
	return lineage.NewBase(w), err
}

// lastMerged returns the newest version of a line on a branch, up to highest, that
// target comes of, and when it landed. It returns 0 if base comes of it too. The
// lineage alone cannot tell, because the last merge may have been discarded.
func lastMerged(ctx context.Context, t *line.Txn, l *line.Line, highest, base, target int) (int, time.Time, error) {
	versions, err := t.Versions().List(ctx, store.VersionFilter{Lines: []int64{l.Main.ID}, Min: min(l.Fork, l.MergedAs)})
	if err != nil {
		return 0, time.Time{}, err
	}
	next := target
	for _, v := range versions {
		if v.Number != next {
			continue
		}
		next = v.Parent
		d, err := line.DetailsOf(v.Version)
		if err != nil {
			return 0, time.Time{}, err
		}
		from := d.SecondParent()
		if v.Number == l.MergedAs {
			from = line.VersionRef{Branch: l.Branch, Version: l.Merged}
		}
		if from.Branch != l.Branch || from.Version > highest {
			continue
		}
		if descends(versions, base, v.Number) {
			break
		}
		if own, err := t.VersionIfStored(ctx, l, from.Version); err != nil || from.Names(own) {
			return own.Number, v.At, err
		}
	}
	return 0, time.Time{}, nil
}

// descends reports whether a version is, or comes of, another, given those between
// them from the newest down.
func descends(versions []store.ListedVersion, number, ancestor int) bool {
	for _, v := range versions {
		if v.Number == number && number != ancestor {
			number = v.Parent
		}
	}
	return number == ancestor
}
