package unit

import (
	"cmp"
	"context"
	"encoding/hex"
	"maps"
	"slices"

	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/review"
	"github.com/galley/galley/store"
)

// This file renames and deletes a catalog's keys, and makes their values follow.

// rekeying is what becomes of a key.
type rekeying struct {
	id string
	to string // its new name, or empty if it is deleted
}

// Rekey gives keys new names, or deletes those whose new name is empty, with their values in every
// locale. On a branch, values find their keys by ID, so they need nothing.
func (sh *Sheet) Rekey(ctx context.Context, to map[string]string) error {
	rekeyed := make(map[string]rekeying, len(to))
	for _, key := range slices.Sorted(maps.Keys(to)) {
		if rekeyed[key] = (rekeying{sh.Units[key].id(), to[key]}); to[key] == "" {
			sh.Remove(key)
			continue
		}
		u := sh.Units[key].with(name, New(to[key], "", "", Reviewed))
		if !sh.onBranch() {
			u.Formerly = u.Formerly.with(key, sh.line.LastVersion)
			sh.put(key, Unit{})
		} else {
			sh.byKey[u.Key] = sh.byKey[key]
			sh.byKey[key].Renamed = true
			delete(sh.byKey, key)
			delete(sh.Units, key)
		}
		sh.put(u.Key, u)
	}
	if sh.onBranch() {
		return nil
	}
	return sh.session.carry(ctx, rekeyed, line.ActionEdit)
}

// remainsPrefix starts the key of what main keeps of a deleted key or value.
const remainsPrefix = Reserved + "gone "

func remainsKey(id string) string { return remainsPrefix + hex.EncodeToString(Sum(id)) }

// remains returns what is kept of a key or a value that is deleted: the key's ID, which branches know
// it by, and the names that readers may still have it under.
func (u Unit) remains(id string, version int) Unit {
	kept := New(remainsKey(id), "", "", Draft)
	kept.By, kept.At, kept.ID, kept.Formerly = u.By, u.At, id, u.Formerly.with(u.Key, version)
	return kept
}

// keepRemains stores some on a line, after those of earlier values of the same keys.
func keepRemains(ctx context.Context, t *line.Txn, l *line.Line, remains []Unit) error {
	if len(remains) == 0 || (l.Published == 0 && !l.At.IsSource()) {
		return nil
	}
	byKey := make(map[string]Unit, len(remains))
	for _, u := range remains {
		byKey[u.Key] = u
	}
	rows, err := t.Units().List(ctx, []int64{l.ID}, slices.Collect(maps.Keys(byKey)))
	if err != nil {
		return err
	}
	for _, row := range rows {
		earlier, _, err := decode(row)
		if err != nil {
			return err
		}
		if u := byKey[row.Key]; earlier.nameIn(l.Published) != earlier.Key { // readers have nothing later
			u.Formerly = earlier.Formerly.with(u.Earlier()[0], l.LastVersion)
			byKey[row.Key] = u
		}
	}
	return write(ctx, t, l, nil, slices.Collect(maps.Values(byKey)), nil)
}

// carry makes the values on main follow their keys, in every locale, enabled or not.
func (s *Session) carry(ctx context.Context, rekeyed map[string]rekeying, action line.Action) error {
	if len(rekeyed) == 0 {
		return nil
	}
	lines, err := s.locales(ctx)
	if err != nil {
		return err
	}
	for _, l := range lines {
		if err := s.carryIn(ctx, cmp.Or(l.Main, l), rekeyed, action); err != nil {
			return err
		}
	}
	return nil
}

func (s *Session) carryIn(ctx context.Context, l *line.Line, rekeyed map[string]rekeying, action line.Action) error {
	keys := slices.Sorted(maps.Keys(rekeyed))
	sh, err := s.sheet(ctx, l, keys)
	if err != nil || len(sh.Units) == 0 {
		return err
	}
	if err := s.t.AuthorizeWrite(ctx, action, l); err != nil {
		return err
	}
	if action == line.ActionEdit {
		if err := review.CheckEditable(l); err != nil {
			return err
		}
	}
	var put, remains []Unit
	var gone []store.Unit
	for _, key := range keys {
		if u, has := sh.Units[key]; has && rekeyed[key].to == "" {
			remains = append(remains, u.remains(rekeyed[key].id, l.LastVersion))
			if gone = appendReplaced(gone, u, Unit{}); s.deleted != nil {
				s.deleted[[2]string{l.Locale, key}] = u
			}
		} else if has {
			u.Key, u.Formerly = rekeyed[key].to, u.Formerly.with(key, l.LastVersion)
			put = append(put, u)
		}
	}
	if err := write(ctx, s.t, l, keys, put, gone); err != nil {
		return err
	}
	if err := keepRemains(ctx, s.t, l, remains); err != nil {
		return err
	}
	return Commit(ctx, s.t, l)
}

// locales returns the lines of the document's other locales than the source that have units on main.
func (s *Session) locales(ctx context.Context) (lines []*line.Line, err error) {
	stored, err := s.t.Lines().List(ctx, []string{s.doc.ID})
	if err != nil {
		return nil, err
	}
	for _, o := range stored {
		if o.Branch != "" || o.Work == store.WorkSaves || o.Locale == s.at.Policy.SourceLocale {
			continue
		}
		l, err := s.fetch(ctx, o.Locale)
		if err != nil {
			return nil, err
		}
		lines = append(lines, l)
	}
	return lines, nil
}
