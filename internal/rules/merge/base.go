package merge

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/galley/galley/diff"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/lineage"
	"github.com/galley/galley/internal/text/pointer"
	"github.com/galley/galley/store"
)

// This file reads and moves what a line on a branch has in common with main.

// Base returns what a line on a branch has in common with a version on main, ready to merge with.
// It has no content if they have nothing, and then whatever differs is a conflict.
func Base(ctx context.Context, t *line.Txn, l *line.Line, version int) (lineage.Base, error) {
	r, err := lineage.Read(ctx, t, l.ID)
	if err != nil {
		return lineage.Base{}, err
	}
	return upgraded(ctx, t, l, r, r.BaseFor(version))
}

func upgraded(ctx context.Context, t *line.Txn, l *line.Line, r *lineage.Record, b lineage.Base) (lineage.Base, error) {
	b, err := r.Load(ctx, t, b)
	if err != nil || b.Content.Bytes == nil {
		return b, err
	}
	c, schema, err := t.Upgrade(ctx, l.At, b.Content, b.Schema)
	b.SetContent(c)
	b.Schema = schema
	return b, err
}

// Differs reports whether a line on a branch has a change of its own. One that was taken back
// must not count, or a release would publish the draft on main that it forked.
func Differs(ctx context.Context, t *line.Txn, l *line.Line, r *lineage.Record) (bool, error) {
	now, err := lineage.Outline(ctx, t, l, l.DraftVersion)
	return !now.Same(r.Bases[0]), err
}

// Meet records that the draft of a line on a branch has been merged into main's.
func Meet(ctx context.Context, t *line.Txn, l *line.Line) error {
	merged, err := lineage.BaseOf(ctx, t, l, l.DraftVersion)
	if err != nil {
		return err
	}
	merged.Merged = l.Draft
	return lineage.Change(ctx, t, l.ID, func(r *lineage.Record) bool {
		r.Meet(l.Main.Line, merged)
		return true
	})
}

// Take records that a version on main has been merged into a line on a branch.
func Take(ctx context.Context, t *line.Txn, l *line.Line, v store.Version) error {
	r, err := lineage.Read(ctx, t, l.ID)
	if err != nil {
		return err
	}
	taken, err := lineage.BaseOf(ctx, t, l.Main, v)
	if err != nil {
		return err
	}
	if err := shift(ctx, t, l, r, r.BaseFor(v.Number), taken); err != nil {
		return err
	}
	r.Taken, r.TakenAfter = taken, l.Main.LastSnapshot
	return r.Write(ctx, t)
}

// Taken returns what a line on a branch last took from main, upgraded. Its files and references
// come from the versions that still have them.
func Taken(ctx context.Context, t *line.Txn, l *line.Line, r *lineage.Record) (w line.Whole, err error) {
	b, err := upgraded(ctx, t, l, r, r.Taken)
	if err != nil {
		return w, err
	}
	if b.Content.Bytes == nil {
		return w, fault.Missing("version", l.Base, l.Main.LastVersion)
	}
	w = line.Whole{Content: b.Content, Schema: b.Schema, Source: b.Source}
	files, references := slices.Clone(b.Files), slices.Clone(b.References)
	for _, scope := range []store.Scope{l.Main.Scope(l.Base), {Lines: []int64{l.ID, l.Main.ID}}} {
		if len(files)+len(references) == 0 {
			break
		}
		attachments, err := t.Attachments().List(ctx, store.AnchorFilter{Scope: scope})
		if err != nil {
			return w, err
		}
		targets, err := t.LockTargets(ctx, scope)
		if err != nil {
			return w, err
		}
		w.Carried.Attachments = append(w.Carried.Attachments, pick(&files, attachments, lineage.FileID)...)
		w.Carried.References = append(w.Carried.References, pick(&references, targets, lineage.ReferenceID)...)
	}
	return w, nil
}

// pick returns a member for each identity that is wanted, and leaves those that have none.
func pick[T any](wanted *[]string, members []T, identity func(T) string) (picked []T) {
	for _, m := range members {
		if i := slices.Index(*wanted, identity(m)); i >= 0 {
			picked, *wanted = append(picked, m), slices.Delete(*wanted, i, i+1)
		}
	}
	return picked
}

// shift records that a line on a branch has taken main's change from one base to another, which
// is then part of all that they have in common.
func shift(ctx context.Context, t *line.Txn, l *line.Line, r *lineage.Record, from, to lineage.Base) error {
	for i, b := range r.Bases {
		if b.Same(from) {
			r.Bases[i] = to
			r.Bases[i].Merged = b.Merged
			continue
		}
		var sides [3]lineage.Base
		for j, side := range []lineage.Base{from, b, to} {
			var err error
			if sides[j], err = upgraded(ctx, t, l, r, side); err != nil {
				return err
			}
		}
		draft, err := t.Content(ctx, l.Main.DraftVersion)
		if err != nil {
			return err
		}
		ofDraft := b.Merged != 0 && b.Merged == r.BaseFor(l.Main.Draft).Merged
		r.Bases[i], err = basesBy(sides[0], sides[1], sides[2], func(c diff.Conflict) json.RawMessage {
			// Where main's draft has kept its own value against a merge, that is what they have in common now.
			if ofDraft && bytes.Equal(pointer.Find(draft.Bytes, c.Path), c.Theirs) {
				return c.Theirs
			}
			return c.Ours
		})
		if r.Bases[i].Merged = b.Merged; err != nil {
			return err
		}
	}
	return nil
}

// DropRemoved takes the files and references that main's draft has removed since out of those of a
// line on a branch, and reports whether there were any.
func DropRemoved(ctx context.Context, t *line.Txn, l *line.Line, own *line.Carried) (dropped bool, err error) {
	r, err := lineage.Read(ctx, t, l.ID)
	if err != nil {
		return false, err
	}
	base, had := r.BaseFor(l.Main.Draft), len(own.Attachments)+len(own.References)
	now, err := lineage.Outline(ctx, t, l.Main, l.Main.DraftVersion)
	own.Attachments = slices.DeleteFunc(own.Attachments, func(a store.Attachment) bool {
		return slices.Contains(base.Files, lineage.FileID(a)) && !slices.Contains(now.Files, lineage.FileID(a))
	})
	own.References = slices.DeleteFunc(own.References, func(r store.Outgoing) bool {
		return slices.Contains(base.References, lineage.ReferenceID(r)) && !slices.Contains(now.References, lineage.ReferenceID(r))
	})
	return len(own.Attachments)+len(own.References) < had, err
}

// InUse returns the versions of a line that open branches name as their base, or as their last
// merge, each with the name of one such branch. No merge needs them, but a discard on the branch
// and a screen that shows its changes do.
func InUse(ctx context.Context, t *line.Txn, l *line.Line) (map[int]string, error) {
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

// BaseAt returns the version on main that one on a branch last took content from, by an update
// or the fork, and when that was.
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

// TakeBack records that a line on a branch is to lose its draft to an earlier version. If that
// draft is an update, main's changes go with it, which must not look as if the line had undone them.
func TakeBack(ctx context.Context, t *line.Txn, l *line.Line, earlier int) error {
	d, err := line.DetailsOf(l.DraftVersion)
	if err != nil || d.MergedFrom == nil || earlier == 0 {
		return nil //nolint:nilerr // a version whose details are damaged has to be deletable
	}
	r, err := lineage.Read(ctx, t, l.ID)
	if err != nil {
		return err
	}
	v, err := t.Version(ctx, l, earlier)
	if err != nil {
		return err
	}
	from, err := lineage.BaseOf(ctx, t, l, l.DraftVersion)
	if err != nil {
		return err
	}
	to, err := lineage.BaseOf(ctx, t, l, v)
	if err != nil {
		return err
	}
	if l.Base, _, err = BaseAt(ctx, t, l, earlier); err != nil {
		return err
	}
	if err := shift(ctx, t, l, r, from, to); err != nil {
		return err
	}
	if v, err = t.VersionIfStored(ctx, l.Main, l.Base); err != nil {
		return err
	}
	if r.Taken, r.TakenAfter = r.Bases[0], -1; v.Number != 0 {
		if r.Taken, err = lineage.BaseOf(ctx, t, l.Main, v); err != nil {
			return err
		}
	}
	return r.Write(ctx, t)
}
