package unit

import (
	"cmp"
	"context"
	"time"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/segment"
	"github.com/galley/galley/store"
)

// This file writes a branch's units to main.

// move gives main what the branch owns, except what clashes, and reports whether that has changed
// anything there. The strands then hold main's new units. The caller commits the lines.
func (sh *Sheet) move(ctx context.Context, action line.Action) (moved bool, err error) {
	t, main := sh.session.t, sh.line.Main
	taken, rekeyed := map[string]bool{}, map[string]rekeying{}
	next := make([]Unit, len(sh.strands))
	for i, s := range sh.strands {
		if next[i] = s.next(); next[i].exists() && s.row.exists() && next[i].Key == s.row.Key {
			taken[s.row.Key] = true
		}
	}
	var remove []string
	var put, remains []Unit
	var gone []store.Unit
	for i, s := range sh.strands {
		u := next[i]
		if s.key != nil && !s.key.row.exists() { // a deleted key takes its values with it
			if s.changed(text) && main.ID != 0 {
				gone, sh.dirty[s] = appendReplaced(gone, s.own, Unit{}), true
				s.Base[text], s.Merged[text] = s.own.Text, true
			}
			continue
		}
		if s.give() {
			sh.dirty[s] = true
		}
		if u == s.row {
			continue
		}
		if u.exists() && (!s.row.exists() || u.Key != s.row.Key) {
			if u, err = s.place(u, taken, main.LastVersion); err != nil {
				return false, err
			}
		}
		if u.Text != s.row.Text { // a file that was exported before now must not replace it unseen
			u.At, u.WrittenAt, u.WrittenBy = t.Stamp(main.Line), time.Time{}, ""
		}
		if s.row.exists() && (!u.exists() || u.Key != s.row.Key) {
			if remove = append(remove, s.row.Key); s.isKey {
				rekeyed[s.row.Key] = rekeying{s.row.id(), u.get(name)}
			}
			if key := cmp.Or(s.key, s); key.isKey && !u.exists() {
				s.gone = s.row.remains(key.row.id(), main.LastVersion)
				remains = append(remains, s.gone)
			}
		}
		if gone = appendReplaced(gone, s.row, u); u.exists() {
			put = append(put, u)
		} else {
			u = Unit{}
		}
		if s.row = u; s.isKey && u.exists() {
			s.ID = u.id()
		}
	}
	if main.ID != 0 {
		if err := write(ctx, t, main, remove, put, gone); err != nil {
			return false, err
		}
	}
	if err := keepRemains(ctx, t, main, remains); err != nil {
		return false, err
	}
	if err := sh.session.carry(ctx, rekeyed, action); err != nil {
		return false, err
	}
	return len(remove)+len(put) > 0, sh.writeOwn(ctx)
}

// place finds the key for a unit that is new on main, or has a new name there.
func (s *strand) place(u Unit, taken map[string]bool, version int) (Unit, error) {
	switch {
	case s.key != nil:
		u.Key, u.Formerly = s.key.row.Key, ""
	case s.Family != "" && (taken[u.Key] || IsReserved(u.Key)):
		u.Key = segment.Spare(s.Family, func(key string) bool { return taken[key] })
	case taken[u.Key]:
		return u, errNameTaken(u.Key)
	case s.row.exists():
		u.Formerly = u.Formerly.with(s.row.Key, version)
	}
	taken[u.Key] = true
	return u, nil
}

func errNameTaken(key string) error {
	return fault.Errorf(fault.ErrConflict, "main and the branch have given the name %.200q to different keys; rename one of them", key)
}
