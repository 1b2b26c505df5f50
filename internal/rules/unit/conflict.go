package unit

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"slices"

	"github.com/galley/galley/diff"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/merge"
	"github.com/galley/galley/store"
)

// This file reports where both sides have changed a unit, and applies the host's resolutions.

// settle resolves each clash with the unit that other picks, or else gives a [merge.Error]. It
// reports whether that has changed what the branch shows. Main is the side that is merged into,
// unless this is an update.
func (m *Merger) settle(ctx context.Context, sh *Sheet, other func(*strand) Unit, update bool) (rewritten bool, err error) {
	open, by := new(merge.Error), Unit{Unit: store.Unit{By: line.ActorFrom(ctx).ID, At: m.t.Stamp(sh.line.Line)}}
	for _, s := range sh.strands {
		for _, a := range s.aspects() {
			deleted := s.key != nil && (!s.key.shown().exists() || (!s.key.row.exists() && other(s) == s.row)) // its key, that is
			if (deleted && !s.old) || !s.clashes(a, other(s)) {
				continue
			}
			c := merge.Conflict{Ref: m.t.RefOf(sh.line.At.Address), Conflict: s.conflict(a, other(s))}
			if update {
				c.Ours, c.Theirs = c.Theirs, c.Ours
			}
			value, found, err := m.resolution(c, a == name && s.own.exists() && other(s).exists())
			if err != nil {
				return false, err
			}
			if !found {
				if n := len(open.Conflicts); n == 0 || open.Conflicts[n-1].Path != c.Path {
					open.Conflicts = append(open.Conflicts, c)
				}
				continue
			}
			was := s.own
			s.resolve(a, other(s), value, by)
			sh.replaced, sh.dirty[s], rewritten = appendReplaced(sh.replaced, was, s.own), true, rewritten || s.own != was
		}
	}
	if len(open.Conflicts) > 0 {
		return false, open
	}
	return rewritten, nil
}

// resolution returns the text that the host has given for a conflict, which is nil to remove the unit.
func (m *Merger) resolution(c merge.Conflict, isName bool) (value *string, found bool, err error) {
	at := slices.IndexFunc(m.resolutions, func(r merge.Resolution) bool {
		return r.Ref == c.Ref && r.Path == c.Path && bytes.Equal(r.Base, c.Base) && bytes.Equal(r.Ours, c.Ours) && bytes.Equal(r.Theirs, c.Theirs)
	})
	if at < 0 {
		return nil, false, nil
	}
	if raw := m.resolutions[at].Value; len(raw) > 0 && json.Unmarshal(raw, &value) != nil {
		return nil, false, fault.Errorf(fault.ErrInvalid, "the resolution for %.200q is not a JSON string", c.Path)
	}
	if isName {
		err = CheckKey(*cmp.Or(value, new(string)))
	}
	return value, true, err
}

func mainUnit(s *strand) Unit { return s.row }

// liveUnit is what readers have, or else what an update brings.
func liveUnit(s *strand) Unit { return s.live }

// conflict describes a clash, with main as ours. A side that lacks the unit has an empty text, or
// nothing at all if the other's text is empty too.
func (s *strand) conflict(a aspect, other Unit) diff.Conflict {
	c := diff.Conflict{Path: cmp.Or(s.own.Key, s.Key), Base: quote(s.Base[text]), Ours: quote(other.Text), Theirs: quote(s.own.Text)}
	switch bare := other.Text == s.own.Text; {
	case !other.exists() && bare:
		c.Ours = nil
	case !s.own.exists() && bare:
		c.Theirs = nil
	case !other.exists() || !s.own.exists():
	case a == name:
		c = diff.Conflict{Path: s.Base[name] + "#name", Base: quote(s.Base[name]), Ours: quote(other.Key), Theirs: quote(s.own.Key)}
	case a == note:
		c = diff.Conflict{Path: c.Path + "#note", Base: quote(s.Base[note]), Ours: quote(other.Context), Theirs: quote(s.own.Context)}
	}
	return c
}

// resolve settles a clash with a value, which is nil to remove the unit. by has who does so, and when.
func (s *strand) resolve(a aspect, other Unit, value *string, by Unit) {
	v := *cmp.Or(value, new(string))
	if s.isKey && (!other.exists() || !s.own.exists()) {
		kept := cmp.Or(other, s.own)
		if value == nil || (v == "" && kept.Text != "") {
			kept = Unit{}
		} else if v != kept.Text {
			kept = kept.with(text, by.saying(v, Reviewed))
		}
		for a := range aspects {
			s.Base[a], s.Merged[a] = other.get(a), false
		}
		s.own = kept
		return
	}
	switch by.Key, by.Context = v, v; {
	case a != text:
		s.own = s.own.with(a, by)
	case v == s.own.Text:
	case v == other.Text:
		s.own, s.Base[standing] = s.own.with(text, other), other.get(standing)
	case v == "" && !s.isKey:
		s.own = Unit{}
	default:
		by.Key, by.Context, by.Source = s.Key, "", cmp.Or(s.own.Source, other.Source)
		s.own = s.own.with(text, by.saying(v, Draft))
	}
	s.Base[a], s.Merged[a] = other.get(a), other.get(a) == s.row.get(a)
}

func (u Unit) saying(text, status string) Unit {
	u.Text, u.Status = text, status
	return u
}

func quote(text string) json.RawMessage {
	raw, _ := json.Marshal(text) // a string always marshals
	return raw
}
