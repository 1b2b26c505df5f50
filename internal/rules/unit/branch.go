package unit

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"

	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/lineage"
	"github.com/galley/galley/internal/rules/merge"
	"github.com/galley/galley/store"
)

// This file is a sheet on a branch: it pairs the branch's rows with main's, and stores its edits.

// readOwn returns the strands of the branch's rows.
func (sh *Sheet) readOwn(ctx context.Context) (own []*strand, err error) {
	sh.byKey, sh.stored, sh.dirty = map[string]*strand{}, map[string]bool{}, map[*strand]bool{}
	if sh.readers, err = sh.readersVersion(ctx); err != nil {
		return nil, err
	}
	only := sh.only
	if sh.keys == sh { // a key that has been renamed is stored under its first name
		only = nil
	}
	rows, err := sh.session.t.Units().List(ctx, []int64{sh.line.ID}, only)
	if err != nil {
		return nil, err
	}
	wanted := setOf(sh.only)
	for _, row := range slices.DeleteFunc(rows, lineage.Owns) {
		s, err := strandOf(row)
		if err != nil {
			return nil, err
		}
		if sh.stored[row.Key] = true; sh.only != nil && !wanted[s.stored] && !wanted[s.Key] && !wanted[s.Base[name]] {
			continue
		}
		own = append(own, s)
	}
	return own, nil
}

func setOf(keys []string) map[string]bool {
	set := make(map[string]bool, len(keys))
	for _, key := range keys {
		set[key] = true
	}
	return set
}

// adopt makes a strand of main's that of one of the branch's rows, unless it is another's already.
func (s *strand) adopt(own *strand) bool {
	if s == nil || s.stored != "" {
		return false
	}
	s.own, s.stored, s.taken, s.old = own.own, own.stored, own.taken, own.old
	return true
}

// show makes the sheet what the branch sees, with each strand under the key that keyOf gives it.
func (sh *Sheet) show(keyOf func(*strand) string) {
	clear(sh.Units)
	for _, own := range []bool{false, true} { // the branch's own come last, and hide others of their name
		for _, s := range sh.strands {
			if (s.stored != "") != own {
				continue
			}
			if s.old {
				s.assume()
			}
			if s.mergeLocales(); sh.session.updating && s.update() {
				sh.dirty[s] = true
			}
			u, key := s.shown(), keyOf(s)
			if other := sh.Units[key]; key == "" || (other.exists() && !u.exists()) || (other.Text != "" && u.Text == "" && !own) {
				continue
			}
			if u.Key, sh.byKey[key] = key, s; u.exists() {
				sh.Units[key] = u
			}
		}
	}
}

// mergeLocales merges a catalog's enabled locales as a set, since no host could resolve those.
func (s *strand) mergeLocales() {
	if s.own.Key == LocalesKey && s.clashes(text, s.row) {
		both := merge.Sets(strings.Fields(s.Base[text]), strings.Fields(s.row.Text), strings.Fields(s.own.Text), strings.Clone)
		slices.Sort(both)
		s.own.Text, s.Base[text] = strings.Join(both, " "), s.row.Text
	}
}

// strandAt returns the strand that has a key, which is a new one if none has.
func (sh *Sheet) strandAt(key string) *strand {
	if sh.byKey[key] == nil {
		s := &strand{isKey: sh.keys == sh && !IsReserved(key)}
		if sh.keys != nil && sh.keys != sh {
			s.key = sh.keys.byKey[key]
		}
		sh.byKey[key], sh.strands = s, append(sh.strands, s)
	}
	return sh.byKey[key]
}

// edit makes a unit, or none, the branch's own for a key.
func (sh *Sheet) edit(key string, u Unit) {
	s := sh.strandAt(key)
	s.edit(u)
	if key := cmp.Or(s.key, s); key.isKey {
		s.ID = cmp.Or(key.known().id(), key.ID, key.own.ID)
	}
	if s.Key = key; s.stored == "" {
		for s.stored = key; sh.stored[s.stored]; {
			s.stored = Reserved + line.NewID()
		}
	}
	sh.stored[s.stored], sh.dirty[s] = true, true
	if s.isKey && !u.exists() { // a key of this name will be another
		delete(sh.byKey, key)
	}
}

// writeOwn stores the strands that have changed.
func (sh *Sheet) writeOwn(ctx context.Context) error {
	t, l := sh.session.t, sh.line
	var rows []store.Unit
	for _, s := range sh.strands {
		if !sh.dirty[s] {
			continue
		}
		row, err := s.ownRow()
		if err != nil {
			return err
		}
		if row.At.IsZero() {
			row.By, row.At = line.ActorFrom(ctx).ID, t.Stamp(l.Line)
		}
		rows = append(rows, row)
	}
	clear(sh.dirty)
	if err := putRows(ctx, t, l, rows, sh.replaced); err != nil {
		return err
	}
	sh.replaced = nil
	return sh.record(ctx, false)
}

// record leaves what a review and a release need to know in the line's lineage.
func (sh *Sheet) record(ctx context.Context, assembled bool) error {
	if !sh.onBranch() || sh.line.Unforked {
		return nil
	}
	main := sh.line.Main
	return lineage.Change(ctx, sh.session.t, sh.line.ID, func(r *lineage.Record) bool {
		was, _ := json.Marshal(r) // a record always marshals
		r.Schema, r.Rekeys = sh.schema, r.Rekeys || slices.ContainsFunc(sh.strands, (*strand).rekeys)
		if assembled {
			r.SawDraft, r.TakenAfter = main.Live == 0, main.LastSnapshot
		}
		now, _ := json.Marshal(r)
		return !bytes.Equal(was, now)
	})
}

// readersVersion returns the number of what is live. Where nothing is, a release builds on what was,
// unless the branch has assembled main's drafts since.
func (sh *Sheet) readersVersion(ctx context.Context) (int, error) {
	main := sh.line.Main
	if main.Live != 0 || sh.session.releasing != sh.line {
		return main.Live, nil
	}
	r, err := lineage.Read(ctx, sh.session.t, sh.line.ID)
	if err != nil || (r.SawDraft && r.TakenAfter == main.LastSnapshot) {
		return 0, err
	}
	return main.Published, nil
}

// shownVersion returns the version whose texts the branch sees in place of main's units, if any:
// the live one, unless the units are as they were published. Where readers have none, a release takes
// what the branch has assembled.
func (sh *Sheet) shownVersion(ctx context.Context) (Version, error) {
	l, main, shown := sh.line, sh.line.Main, sh.readers
	switch {
	case shown == 0 && sh.session.releasing == l && main.Draft != 0:
		return sh.session.upgraded(ctx, l, l.Draft)
	case shown == 0 || main.Work == store.WorkSaves || (main.Work == store.WorkAssembled && main.Draft == shown):
		return Version{}, nil
	}
	return sh.session.upgraded(ctx, main, shown)
}

// published returns main's unit as it was when it had a text.
func (u Unit) published(source, text string) Unit {
	if u.exists() && u.Text == text && u.Source == source {
		return u
	}
	was := New(u.Key, source, text, Reviewed)
	was.Context, was.ID, was.CreatedBy, was.CreatedAt = u.Context, u.ID, u.CreatedBy, u.CreatedAt
	return was
}
