package unit

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"
	"strings"

	"github.com/galley/galley/diff"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/merge"
	"github.com/galley/galley/store"
)

// This file merges units. A line on a branch holds only those that were changed there, each
// with the text that it replaced.

// Has reports whether a line on a branch, or its main, has units.
func Has(l *line.Line) bool { return l.Work != store.WorkSaves || l.Main.Work != store.WorkSaves }

// Pair is a unit on a branch, and main's with the same key.
type Pair struct {
	own, main store.Unit
	Rewritten bool // a resolution has changed own's text
}

// superseded reports whether only main has changed the text, as it may after a merge, or
// whether a person there has vouched for the text that a machine replaced on the branch.
func (p Pair) superseded() bool {
	if p.own.Status == Machine && p.main.Status == Reviewed && p.own.Source == p.main.Source && p.main.Text == p.own.Base {
		return true
	}
	return p.own.Text == p.own.Base && p.main.Text != p.own.Text && (p.main.Key == "" || !p.own.At.After(p.main.At))
}

// overlaps reports whether both sides have changed the unit, differently.
func (p Pair) overlaps() bool {
	return p.main.Text != p.own.Base && p.main.Text != p.own.Text && !p.superseded()
}

// Pairs returns those of a line on a branch.
func Pairs(ctx context.Context, t *line.Txn, l *line.Line) ([]Pair, error) {
	if l.Main.Draft != 0 && (l.Main.Work == store.WorkSaves) != (l.Work == store.WorkSaves) {
		return nil, fault.Errorf(fault.ErrConflict, "it is saved directly on one side, and assembled from units on the other; delete its locale on one of them")
	}
	own, err := t.Units().List(ctx, []int64{l.ID}, nil)
	if err != nil {
		return nil, err
	}
	keys := make([]string, len(own))
	for i, u := range own {
		keys[i] = u.Key
	}
	onMain, err := t.Units().List(ctx, []int64{l.Main.ID}, keys)
	if err != nil {
		return nil, err
	}
	byKey := make(map[string]store.Unit, len(onMain))
	for _, u := range onMain {
		byKey[u.Key] = u
	}
	pairs := make([]Pair, len(own))
	for i, u := range own {
		pairs[i] = pairOf(u, byKey[u.Key])
	}
	return pairs, nil
}

// pairOf merges a catalog's enabled locales as a set, since no host could resolve those.
func pairOf(own, main store.Unit) Pair {
	p := Pair{own: own, main: main}
	if own.Key == LocalesKey && p.overlaps() {
		both := merge.Sets(strings.Fields(own.Base), strings.Fields(main.Text), strings.Fields(own.Text), strings.Clone)
		slices.Sort(both)
		p.own.Text, p.own.Base = strings.Join(both, " "), main.Text
	}
	return p
}

// Resolved is Pairs with each overlap settled on the branch's unit, or else a [merge.Error]. Main
// is the side that is merged into, unless this is an update.
func Resolved(ctx context.Context, t *line.Txn, l *line.Line, resolutions []merge.Resolution, update bool) ([]Pair, error) {
	pairs, err := Pairs(ctx, t, l)
	if err != nil {
		return nil, err
	}
	open := new(merge.Error)
	for i, p := range pairs {
		if !p.overlaps() {
			continue
		}
		c := merge.Conflict{
			Ref:      t.RefOf(l.At.Address),
			Conflict: diff.Conflict{Path: p.own.Key, Base: quote(p.own.Base), Ours: quote(p.main.Text), Theirs: quote(p.own.Text)},
		}
		if update {
			c.Ours, c.Theirs = c.Theirs, c.Ours
		}
		at := slices.IndexFunc(resolutions, func(r merge.Resolution) bool {
			return r.Ref == c.Ref && r.Path == c.Path && bytes.Equal(r.Base, c.Base) && bytes.Equal(r.Ours, c.Ours) && bytes.Equal(r.Theirs, c.Theirs)
		})
		if at < 0 {
			open.Conflicts = append(open.Conflicts, c)
			continue
		}
		var text string
		if value := resolutions[at].Value; len(value) > 0 && json.Unmarshal(value, &text) != nil {
			return nil, fault.Errorf(fault.ErrInvalid, "the resolution for %.200q is not a JSON string", c.Path)
		}
		switch p.Rewritten = text != p.own.Text; {
		case text == "" && p.main.Key == "":
			p.own = store.Unit{By: line.ActorFrom(ctx).ID, At: t.Stamp(l.Line)}
		case text == p.main.Text:
			p.own = p.main
		case p.Rewritten:
			p.own.Text, p.own.Status, p.own.By, p.own.At = text, Draft, line.ActorFrom(ctx).ID, t.Stamp(l.Line)
		}
		p.own.Key, p.own.Base = c.Path, p.main.Text
		pairs[i] = p
	}
	if len(open.Conflicts) > 0 {
		return nil, open
	}
	return pairs, nil
}

func quote(text string) json.RawMessage {
	raw, _ := json.Marshal(text) // a string always marshals
	return raw
}

// Move gives main the branch's units, except those that overlap, and reports whether any moved,
// and whether any were left. The caller commits the lines.
func Move(ctx context.Context, t *line.Txn, l *line.Line, pairs []Pair) (moved, left bool, err error) {
	var rows []store.Unit
	var removed []string
	for _, p := range pairs {
		if left = left || p.overlaps(); p.overlaps() || p.superseded() {
			continue
		}
		if u := Stored(l.Main, p.own); u.Status == "" && p.main.Key != "" {
			moved, removed = true, append(removed, u.Key)
		} else if u.Status != "" && u != p.main && (u.Text != p.main.Text || u.At.After(p.main.At)) {
			if u.Text != p.main.Text { // a file that was exported before now must not replace it unseen
				u.At = t.Stamp(l.Main.Line)
			}
			moved, rows = true, append(rows, u)
		}
		p.own.Base = p.own.Text
		rows = append(rows, Stored(l, p.own))
	}
	return moved, left, replace(ctx, t, l.Main, removed, rows)
}

// Update brings a line of units up to main, whose units it reads through to already. It only
// has to settle overlaps, and be assembled again.
func Update(ctx context.Context, t *line.Txn, l *line.Line, resolutions []merge.Resolution) error {
	pairs, err := Resolved(ctx, t, l, resolutions, true)
	if err != nil {
		return err
	}
	var rows []store.Unit
	var superseded []string
	for _, p := range pairs {
		if p.superseded() {
			superseded = append(superseded, p.own.Key)
		} else {
			rows = append(rows, Stored(l, p.own))
		}
	}
	if err := replace(ctx, t, l, superseded, rows); err != nil {
		return err
	}
	l.Base = l.Main.ForBranches()
	return Commit(ctx, t, l)
}
