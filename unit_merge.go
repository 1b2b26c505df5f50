package galley

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"

	"github.com/galley/galley/diff"
	"github.com/galley/galley/internal/bridge"
	"github.com/galley/galley/store"
)

// This file merges units. A line on a branch holds only those that were changed there, each
// with the text that it replaced.

// hasUnits reports whether a line on a branch, or its main, has units.
func (l *line) hasUnits() bool { return l.Work != store.WorkSaves || l.main.Work != store.WorkSaves }

// unitPair is a unit on a branch, and main's with the same key.
type unitPair struct {
	own, main store.Unit
	rewritten bool // a resolution has changed own's text
}

// superseded reports whether only main has changed the text, as it may after a merge, or
// whether a person there has vouched for the text that a machine replaced on the branch.
func (p unitPair) superseded() bool {
	if p.own.Status == bridge.Machine && p.main.Status == bridge.Reviewed && p.own.Source == p.main.Source && p.main.Text == p.own.Base {
		return true
	}
	return p.own.Text == p.own.Base && p.main.Text != p.own.Text && (p.main.Key == "" || !p.own.At.After(p.main.At))
}

// overlaps reports whether both sides have changed the unit, differently.
func (p unitPair) overlaps() bool {
	return p.main.Text != p.own.Base && p.main.Text != p.own.Text && !p.superseded()
}

func (t *txn) unitPairs(ctx context.Context, l *line) ([]unitPair, error) {
	if l.main.Draft != 0 && (l.main.Work == store.WorkSaves) != (l.Work == store.WorkSaves) {
		return nil, failf(ErrConflict, "it is saved directly on one side, and assembled from units on the other; delete its locale on one of them")
	}
	own, err := t.Units().List(ctx, []int64{l.ID}, nil)
	key := func(u store.Unit) string { return u.Key }
	main := group(unlessFailed(&err, func() ([]store.Unit, error) { return t.Units().List(ctx, []int64{l.main.ID}, pluck(own, key)) }), key)
	return pluck(own, func(u store.Unit) unitPair { return pairOf(u, lastOf(main[u.Key])) }), err
}

// pairOf merges a catalog's enabled locales as a set, since no host could resolve those.
func pairOf(own, main store.Unit) unitPair {
	p := unitPair{own: own, main: main}
	if own.Key == bridge.LocalesKey && p.overlaps() {
		both := mergeSets(strings.Fields(own.Base), strings.Fields(main.Text), strings.Fields(own.Text), strings.Clone)
		slices.Sort(both)
		p.own.Text, p.own.Base = strings.Join(both, " "), main.Text
	}
	return p
}

// resolvedPairs is unitPairs with each overlap settled on the branch's unit, or else a
// MergeError. Main is the side that is merged into, unless this is an update.
func (t *txn) resolvedPairs(ctx context.Context, l *line, resolutions []Resolution, update bool) ([]unitPair, error) {
	pairs, err := t.unitPairs(ctx, l)
	quote := func(text string) json.RawMessage {
		raw, _ := json.Marshal(text) // a string always marshals
		return raw
	}
	open := new(MergeError)
	for i := 0; i < len(pairs) && err == nil; i++ {
		p := &pairs[i]
		if !p.overlaps() {
			continue
		}
		c := Conflict{t.refOf(l.at.Address), diff.Conflict{Path: p.own.Key, Base: quote(p.own.Base), Ours: quote(p.main.Text), Theirs: quote(p.own.Text)}}
		if update {
			c.Ours, c.Theirs = c.Theirs, c.Ours
		}
		at := slices.IndexFunc(resolutions, func(r Resolution) bool {
			return r.Ref == c.Ref && r.Path == c.Path && bytes.Equal(r.Base, c.Base) && bytes.Equal(r.Ours, c.Ours) && bytes.Equal(r.Theirs, c.Theirs)
		})
		if at < 0 {
			open.Conflicts = append(open.Conflicts, c)
			continue
		}
		var text string
		if value := resolutions[at].Value; len(value) > 0 && json.Unmarshal(value, &text) != nil {
			err = failf(ErrInvalid, "the resolution for %.200q is not a JSON string", c.Path)
		}
		switch p.rewritten = text != p.own.Text; {
		case text == "" && p.main.Key == "":
			p.own = store.Unit{By: ActorFrom(ctx).ID, At: t.stamp(l.Line)}
		case text == p.main.Text:
			p.own = p.main
		case p.rewritten:
			p.own.Text, p.own.Status, p.own.By, p.own.At = text, bridge.Draft, ActorFrom(ctx).ID, t.stamp(l.Line)
		}
		p.own.Key, p.own.Base = c.Path, p.main.Text
	}
	if err == nil && len(open.Conflicts) > 0 {
		return nil, open
	}
	return pairs, err
}

// moveUnits gives main the branch's units, except those that overlap, and reports whether
// there were any such.
func (t *txn) moveUnits(ctx context.Context, l *line, pairs []unitPair) (moved, left bool, err error) {
	var rows []store.Unit
	removed := []string{}
	for _, p := range pairs {
		if left = left || p.overlaps(); p.overlaps() || p.superseded() {
			continue
		}
		if u := l.main.stored(p.own); u.Status == "" && p.main.Key != "" {
			moved, removed = true, append(removed, u.Key)
		} else if u.Status != "" && u != p.main && (u.Text != p.main.Text || u.At.After(p.main.At)) {
			if u.Text != p.main.Text { // a file that was exported before now must not replace it unseen
				u.At = t.stamp(l.main.Line)
			}
			moved, rows = true, append(rows, u)
		}
		p.own.Base = p.own.Text
		rows = append(rows, l.stored(p.own))
	}
	if _, err = t.Units().Delete(ctx, []int64{l.main.ID}, removed); err == nil {
		err = t.Units().Put(ctx, rows)
	}
	return moved, left, err
}

// mergeUnits is Merge for a line of units. They land as units, to be assembled on main.
func (t *txn) mergeUnits(ctx context.Context, l *line, o MergeOptions) error {
	main := l.main
	err := cmp.Or(main.checkUnlocked(), main.at.checkEnabled())
	pairs := unlessFailed(&err, func() ([]unitPair, error) { return t.resolvedPairs(ctx, l, o.Resolutions, false) })
	fresh := main.Draft == 0
	if err == nil && fresh {
		var m *landing
		if m, err = t.mergeOnto(ctx, l, store.Version{}, o); err == nil {
			m.Placeholder = true
			m.anchors, err = t.planAnchors(ctx, main, m.edit)
		}
		err = cmp.Or(err, t.storeLine(ctx, main))
		if err == nil {
			err = t.addVersion(ctx, main, m.edit)
		}
	}
	if err != nil {
		return err
	}
	moved, _, err := t.moveUnits(ctx, l, pairs)
	if err == nil && slices.ContainsFunc(pairs, func(p unitPair) bool { return p.rewritten }) {
		err = t.noteUnits(ctx, l) // what it has assembled holds a text that was rejected
	} else if err == nil && moved {
		err = t.commit(ctx, l) // so that its later edits are dated after main's copies
	}
	if err != nil || (!moved && !fresh) {
		return err
	}
	return t.noteUnits(ctx, main)
}

// updateUnits is Update for a line of units, which reads through to main's already. It only
// has to settle overlaps, and be assembled again.
func (t *txn) updateUnits(ctx context.Context, l *line, o MergeOptions) error {
	pairs, err := t.resolvedPairs(ctx, l, o.Resolutions, true)
	rows, superseded := []store.Unit(nil), []string{}
	for _, p := range pairs {
		if p.superseded() {
			superseded = append(superseded, p.own.Key)
		} else {
			rows = append(rows, l.stored(p.own))
		}
	}
	if err == nil {
		_, err = t.Units().Delete(ctx, []int64{l.ID}, superseded)
	}
	if err == nil {
		err = t.Units().Put(ctx, rows)
	}
	if l.Base = l.main.shown(); err != nil {
		return err
	}
	return t.noteUnits(ctx, l)
}

// releaseUnits is releaseLine for a line of units. What it assembled goes live, and its units
// follow. One that a colleague has changed on main stays as it is.
func (t *txn) releaseUnits(ctx context.Context, l *line, reviewed bool, o MergeOptions) (diverged bool, err error) {
	main := l.main
	err = cmp.Or(t.admitChange(ctx, l, main, ActionPublish), l.checkAssembled())
	pairs := unlessFailed(&err, func() ([]unitPair, error) { return t.unitPairs(ctx, l) })
	inStep := main.Work != store.WorkUnits
	if err == nil {
		main.Work = max(main.Work, store.WorkAssembled)
		diverged, err = t.releaseLine(ctx, l, reviewed, o)
	}
	if err != nil {
		return false, err
	}
	moved, left, err := t.moveUnits(ctx, l, pairs)
	if err == nil && (diverged || left || (moved && (!inStep || main.draft.Checksum != l.draft.Checksum))) {
		err = t.noteUnits(ctx, main)
	}
	return left, err // a draft that diverged only has to be assembled again
}
