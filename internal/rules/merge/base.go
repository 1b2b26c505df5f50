package merge

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// This file works out what a line on a branch and main have in common.

// Base returns the part of a line on a branch that a version on main has seen: the line's base, or
// what it has merged into that version since, or both. It has no content if that is not stored,
// and then whatever differs is a conflict.
func Base(ctx context.Context, t *line.Txn, l *line.Line, target store.Version) (line.Whole, error) {
	return inCommon(ctx, t, l, l.Draft, l.Base, target.Number)
}

// inCommon is Base for any of the line's versions, own, with the base that it had.
func inCommon(ctx context.Context, t *line.Txn, l *line.Line, own, base, target int) (line.Whole, error) {
	_, taken, err := BaseAt(ctx, t, l, own)
	if err != nil {
		return line.Whole{}, err
	}
	fromMain, err := wholeAsTaken(ctx, t, l.Main, base, taken)
	if err != nil || l.MergedAs == 0 {
		return fromMain, err
	}
	merged, landed, err := lastMerged(ctx, t, l, own, base, target)
	if err != nil || merged == 0 {
		return fromMain, err
	}
	fromBranch, err := wholeAsTaken(ctx, t, l, merged, landed)
	if err != nil {
		return fromBranch, err
	}
	then, _, err := BaseAt(ctx, t, l, merged)
	if err != nil || then == base || fromMain.Content.Bytes == nil {
		return fromBranch, err
	}
	// An update has crossed the merge, so each of the two holds what the other lacks.
	older, err := inCommon(ctx, t, l, merged, then, base)
	if err != nil {
		return line.Whole{}, err
	}
	both, err := Wholes(t.Engine, l.At, older, fromMain, fromBranch, nil)
	if errors.Is(err, fault.ErrConflict) {
		return fromBranch, nil
	}
	return both, err
}

// wholeAsTaken returns a version as it was when the other side took it over, or nothing if it is
// gone. What was attached to it later must not look as if that side had removed it.
func wholeAsTaken(ctx context.Context, t *line.Txn, l *line.Line, number int, taken time.Time) (line.Whole, error) {
	v, err := t.VersionIfStored(ctx, l, number)
	if err != nil || v.Number == 0 {
		return line.Whole{}, err
	}
	w, err := t.Whole(ctx, l, v)
	w.Carried = asTaken(w.Carried, v, taken)
	return w, err
}

// asTaken leaves out what was attached to a version after it had been taken over.
func asTaken(c line.Carried, v store.Version, taken time.Time) line.Carried {
	c.Attachments = slices.DeleteFunc(slices.Clone(c.Attachments), func(a store.Attachment) bool { return a.At.After(v.At) && !a.At.Before(taken) })
	return c
}

// DiffersFromBase reports whether a line on a branch has a change of its own. One that was
// taken back must not count, or a release would publish the draft on main that it forked.
func DiffersFromBase(ctx context.Context, t *line.Txn, l *line.Line) (bool, error) {
	base, err := t.VersionIfStored(ctx, l.Main, l.Base)
	if err != nil || base.Number == 0 {
		return err == nil, err
	}
	draft := l.DraftVersion
	after, err := line.DetailsOf(draft)
	if err != nil {
		return false, err
	}
	restored := draft.Kind == line.KindRestore
	discarded := restored && after.RestoredFrom == 0 // the base again, whatever hooks made of it
	if base.Checksum != draft.Checksum && !discarded {
		return true, nil
	}
	reanchored, err := carriesOther(ctx, t, l, base, discarded)
	if err != nil {
		return false, err
	}
	before, err := line.DetailsOf(base)
	if err != nil {
		return false, err
	}
	// A restore keeps the draft's source where the restored version has none.
	resourced := before.SourceChecksum != after.SourceChecksum && !discarded && (!restored || before.SourceChecksum != "")
	return reanchored || resourced, nil
}

// carriesOther reports whether a line on a branch has added or removed a file or a reference.
func carriesOther(ctx context.Context, t *line.Txn, l *line.Line, base store.Version, discarded bool) (bool, error) {
	_, taken, err := BaseAt(ctx, t, l, l.Draft)
	if err != nil {
		return false, err
	}
	was, err := t.CarriedBy(ctx, l.Main, base)
	if err != nil {
		return false, err
	}
	now, err := t.CarriedBy(ctx, l, l.DraftVersion)
	if err != nil {
		return false, err
	}
	fromMain := func(a store.Attachment) bool {
		return (discarded && !a.At.After(l.DraftVersion.At)) || slices.ContainsFunc(was.Attachments, func(b store.Attachment) bool { return b.ID == a.ID })
	}
	forked := asTaken(was, base, taken)
	own := line.Carried{Attachments: slices.DeleteFunc(slices.Clone(now.Attachments), fromMain), References: now.References}
	return !own.Within(forked) || !forked.Within(now), nil
}

// BaseAt returns the version on main that one on a branch last took content from, by
// an update or the fork, and when that was.
func BaseAt(ctx context.Context, t *line.Txn, l *line.Line, number int) (base int, taken time.Time, err error) {
	versions, err := t.Versions().List(ctx, store.VersionFilter{Lines: []int64{l.ID}, Max: number})
	if err != nil {
		return 0, taken, err
	}
	for _, v := range versions {
		if taken = v.At; v.Kind != line.KindMerge {
			continue
		}
		if d, err := line.DetailsOf(v.Version); err != nil || d.MergedFrom != nil {
			return d.SecondParent().Version, taken, err
		}
	}
	return l.Fork, taken, nil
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

// Needed returns the versions of a line that open branches will merge against,
// each with the name of one such branch.
func Needed(ctx context.Context, t *line.Txn, l *line.Line) (map[int]string, error) {
	if l.Branch != "" {
		return map[int]string{l.Merged: l.Branch}, nil
	}
	forks, err := t.ForksOf(ctx, l)
	if err != nil {
		return nil, err
	}
	bases := map[int]string{}
	for _, fork := range forks {
		if !fork.Closed {
			bases[fork.Base], bases[fork.MergedAs] = fork.Branch, fork.Branch
		}
	}
	return bases, nil
}
