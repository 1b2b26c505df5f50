package galley

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/galley/galley/store"
)

// This file works out what a line on a branch and main have in common.

// mergeBase returns the part of a line on a branch that a version on main has seen:
// the line's base, or what it has merged into that version since, or both. It has no
// content if that is not stored, and then whatever differs is a conflict.
func (t *txn) mergeBase(ctx context.Context, l *line, target store.Version) (edit, error) {
	return t.inCommon(ctx, l, l.Draft, l.Base, target.Number)
}

// inCommon is mergeBase for any of the line's versions, own, with the base that it had.
func (t *txn) inCommon(ctx context.Context, l *line, own, base, target int) (edit, error) {
	_, taken, err := t.baseAt(ctx, l, own)
	fromMain := unlessFailed(&err, func() (edit, error) { return t.editAsTaken(ctx, l.main, base, taken) })
	if err != nil || l.MergedAs == 0 {
		return fromMain, err
	}
	merged, landed, err := t.lastMerged(ctx, l, own, base, target)
	if err != nil || merged == 0 {
		return fromMain, err
	}
	fromBranch, err := t.editAsTaken(ctx, l, merged, landed)
	if err != nil {
		return fromBranch, err
	}
	then, _, err := t.baseAt(ctx, l, merged)
	if err != nil || then == base || fromMain.content.bytes == nil {
		return fromBranch, err
	}
	// An update has crossed the merge, so each of the two holds what the other lacks.
	older, err := t.inCommon(ctx, l, merged, then, base)
	both := unlessFailed(&err, func() (edit, error) { return t.mergeEdits(l.at, older, fromMain, fromBranch, nil) })
	if errors.Is(err, ErrConflict) {
		return fromBranch, nil
	}
	return both, err
}

// editAsTaken returns a version as it was when the other side took it over, or an
// empty edit if it is gone. What was attached to it later must not look as if that
// side had removed it.
func (t *txn) editAsTaken(ctx context.Context, l *line, number int, taken time.Time) (edit, error) {
	v, err := t.version(ctx, l, number)
	if err != nil {
		return edit{carried: new(carried)}, ignore(err, ErrNotFound)
	}
	e, err := t.editFrom(ctx, l, v)
	if err == nil {
		*e.carried = e.carried.asTaken(v, taken)
	}
	return e, err
}

// asTaken leaves out what was attached to a version after it had been taken over.
func (c carried) asTaken(v store.Version, taken time.Time) carried {
	late := func(a store.Attachment) bool { return a.At.After(v.At) && !a.At.Before(taken) }
	return carried{slices.DeleteFunc(slices.Clone(c.attachments), late), c.references}
}

// differsFromBase reports whether a line on a branch has a change of its own. One that was
// taken back must not count, or a release would publish the draft on main that it forked.
func (t *txn) differsFromBase(ctx context.Context, l *line) (bool, error) {
	base, err := t.version(ctx, l.main, l.Base)
	after := unlessFailed(&err, func() (details, error) { return detailsOf(l.draft) })
	restored := l.draft.Kind == string(VersionRestore)
	discarded := restored && after.RestoredFrom == 0 // the base again, whatever hooks made of it
	if err != nil || (base.Checksum != l.draft.Checksum && !discarded) {
		return ignore(err, ErrNotFound) == nil, ignore(err, ErrNotFound)
	}
	_, taken, err := t.baseAt(ctx, l, l.Draft)
	was := unlessFailed(&err, func() (carried, error) { return t.carriedBy(ctx, l.main, base) })
	now := unlessFailed(&err, func() (carried, error) { return t.carriedBy(ctx, l, l.draft) })
	before := unlessFailed(&err, func() (details, error) { return detailsOf(base) })
	// A restore keeps the draft's source where the restored version has none.
	resourced := before.SourceChecksum != after.SourceChecksum && !discarded && (!restored || before.SourceChecksum != "")
	fromMain := func(a store.Attachment) bool {
		return (discarded && !a.At.After(l.draft.At)) || slices.ContainsFunc(was.attachments, func(b store.Attachment) bool { return b.ID == a.ID })
	}
	forked, own := was.asTaken(base, taken), carried{group(now.attachments, fromMain)[false], now.references}
	return err == nil && (resourced || len(own.beyond(forked)) > 0 || len(forked.beyond(now)) > 0), err
}

// baseAt returns the version on main that one on a branch last took content from, by
// an update or the fork, and when that was.
func (t *txn) baseAt(ctx context.Context, l *line, number int) (int, time.Time, error) {
	versions, err := t.Versions().List(ctx, store.VersionFilter{Lines: []int64{l.ID}, Max: number})
	for _, v := range versions {
		if v.Kind != string(VersionMerge) {
			continue
		}
		if d, err := detailsOf(v.Version); err != nil || d.MergedFrom != nil {
			return orZero(d.MergedFrom).Version, v.At, err
		}
	}
	return l.Fork, lastOf(versions).At, err
}

// lastMerged returns the newest version of a line on a branch, up to highest, that
// target comes of, and when it landed. It returns 0 if base comes of it too. The
// lineage alone cannot tell, because the last merge may have been discarded.
func (t *txn) lastMerged(ctx context.Context, l *line, highest, base, target int) (int, time.Time, error) {
	versions, err := t.Versions().List(ctx, store.VersionFilter{Lines: []int64{l.main.ID}, Min: min(l.Fork, l.MergedAs)})
	next := target
	for _, v := range versions {
		if v.Number != next {
			continue
		}
		next = v.Parent
		d, err := detailsOf(v.Version)
		from := orZero(d.MergedFrom)
		if v.Number == l.MergedAs {
			from = VersionRef{Branch: l.Branch, Version: l.Merged}
		}
		if err == nil && (from.Branch != l.Branch || from.Version > highest) {
			continue
		}
		if err != nil || descends(versions, base, v.Number) {
			return 0, v.At, err
		}
		own, err := t.version(ctx, l, from.Version)
		if err = ignore(err, ErrNotFound); err != nil || from.names(own) {
			return own.Number, v.At, err
		}
	}
	return 0, time.Time{}, err
}

// names reports whether v is the version meant, and not one that has its number on a
// later branch of the same name.
func (r VersionRef) names(v store.Version) bool { return v.Number != 0 && (r.ID == "" || r.ID == v.ID) }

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
