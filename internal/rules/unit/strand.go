package unit

import (
	"cmp"
	"encoding/hex"
	"slices"
	"strings"

	"github.com/galley/galley/store"
)

// This file merges one unit. What a branch shows, merges and releases all comes of [strand.onto].

// strand is one unit as a branch, main and readers have it.
type strand struct {
	own  Unit // the branch's, if stored is set
	row  Unit // main's
	gone Unit // what main has kept of one that it has deleted
	live Unit // as it was published; main's where nothing is

	stored string  // the key of own's row, which may be any that was free
	taken          // what own last had in common with main
	old    bool    // the row is of format 1
	isKey  bool    // it is a catalog's key, which exists by its name and not by its text
	key    *strand // for a catalog's value
}

// taken is what a row on a branch records besides its unit. Its JSON is part of the stored format.
type taken struct {
	Key string `json:"key"`
	// Base holds each aspect as the branch took it from main, or last gave it. The text has a column.
	Base [aspects]string `json:"base"`
	// Merged says which of those it gave.
	Merged [aspects]bool `json:"merged"`
	// Found holds a digest of each as the branch saw it before it first changed it.
	Found [aspects]string `json:"found"`
	// ID is that of the catalog's key on main that the unit is, or is a value of.
	ID string `json:"id,omitempty"`
	// Renamed says that the branch has renamed the key.
	Renamed bool `json:"renamed,omitempty"`
	// Family is set for a unit of a list item without an id, which is known by its source text.
	// Twin says that another has the same.
	Family string `json:"family,omitempty"`
	Twin   bool   `json:"twin,omitempty"`
}

// known is main's unit, or what it has kept of that.
func (s *strand) known() Unit { return cmp.Or(s.row, s.gone) }

func (s *strand) aspects() []aspect {
	switch {
	case !s.isKey:
		return []aspect{text, standing}
	case s.stored != "" && !s.own.exists():
		return []aspect{name}
	}
	return []aspect{name, text, note}
}

// changed reports whether the branch has changed an aspect since it had it in common with main. A
// machine's text does not count against one that a person has since confirmed.
func (s *strand) changed(a aspect) bool {
	outranked := s.own.Status == Machine && s.row.Status == Reviewed && s.own.Source == s.row.Source && s.row.Text == s.Base[text]
	return s.stored != "" && s.own.get(a) != s.Base[a] && !outranked
}

// owns reports whether the branch has an aspect for readers: a change, or one that it has merged,
// and that main has not changed again.
func (s *strand) owns(a aspect) bool {
	return s.changed(a) || (s.Merged[a] && s.own.get(a) == s.Base[a] && s.row.get(a) == s.Base[a] && s.row.exists() == s.own.exists())
}

// clashes reports whether another unit, main's or the live one, has changed an aspect too. Main's
// comes of the live one, so where that agrees with the branch there is nothing to clash with.
func (s *strand) clashes(a aspect, other Unit) bool {
	moved := func(u Unit) bool {
		switch {
		case s.isKey && s.Base[name] != "" && !u.exists(): // deleted there
			return s.own.exists()
		case s.isKey && !s.own.exists(): // deleted here
			return u.exists() && (u.Key != s.Base[name] || u.Text != s.Base[text] || u.get(note) != s.Base[note])
		}
		return u.get(a) != s.Base[a] && u.get(a) != s.own.get(a)
	}
	return a != standing && s.changed(a) && moved(s.row) && moved(other)
}

// onto returns another unit with some of the branch's aspects.
func (s *strand) onto(other Unit, takes func(aspect) bool) Unit {
	merged := other
	for _, a := range s.aspects() {
		switch {
		case !takes(a):
		case s.isKey && (!other.exists() || !s.own.exists()):
			return s.own
		case merged.get(a) == s.own.get(a):
		case a != standing || s.outstands(merged):
			merged = merged.with(a, s.own)
		}
	}
	return merged
}

// outstands reports whether the branch's standing replaces that of another unit. It says something
// only of its own text. Where both have changed it, a new source counts for more than a status, and
// of two new sources the later.
func (s *strand) outstands(other Unit) bool {
	resourced := func(u Unit) bool { return !strings.HasPrefix(s.Base[standing], sourceMark(u.Source)) }
	switch {
	case other.Text != s.own.Text:
		return false
	case other.get(standing) == s.Base[standing] || !s.changed(standing):
		return true
	case other.Source == s.own.Source:
		return other.Status != Reviewed && s.own.Status != Machine
	}
	return resourced(s.own) && (!resourced(other) || s.own.At.After(other.At))
}

// shows reports whether the branch sees its own aspect. As a forked page does, it goes on seeing
// what it has merged until it is updated, though main has changed that again.
func (s *strand) shows(a aspect) bool {
	return s.changed(a) || (s.Merged[a] && s.own.get(a) == s.Base[a])
}

// shown is the unit as the branch sees it.
func (s *strand) shown() Unit { return s.onto(s.live, s.shows) }

// update drops what the branch only shows, and reports whether it had any.
func (s *strand) update() (news bool) {
	for _, a := range s.aspects() {
		if s.shows(a) && !s.owns(a) {
			s.Merged[a], news = false, true
		}
	}
	return news
}

// next is main's unit after a merge or a release. What clashes stays as main has it.
func (s *strand) next() Unit {
	return s.onto(s.row, func(a aspect) bool { return s.owns(a) && !s.clashes(a, s.row) })
}

// edit makes u the branch's unit. What it saw of main's is its base from now on.
func (s *strand) edit(u Unit) {
	shown := s.shown()
	var owned [aspects]bool
	for a := range aspects {
		if owned[a] = s.shows(a); s.Found[a] == "" && u.get(a) != shown.get(a) {
			s.Found[a] = digest(shown.get(a))
		}
	}
	for a := range aspects {
		if !owned[a] {
			s.Base[a], s.Merged[a] = shown.get(a), false
		}
	}
	if u.exists() { // its values know a key by this, even if main has added the same
		u.ID = cmp.Or(s.own.ID, u.ID)
	}
	s.own = u
}

func digest(parts ...string) string { return hex.EncodeToString(Sum(parts...)[:6]) }

// isNews reports whether the branch has a change, or a confirmation, that it has not withdrawn.
func (s *strand) isNews() bool {
	return slices.ContainsFunc(s.aspects(), func(a aspect) bool {
		return s.owns(a) && digest(s.own.get(a)) != s.Found[a] && (a != standing || s.Found[text] == "")
	})
}

// rekeys reports whether the branch renames or deletes a catalog's key.
func (s *strand) rekeys() bool { return s.isKey && s.owns(name) && (!s.own.exists() || s.Renamed) }

// give records that main has been given the branch's changes.
func (s *strand) give() bool {
	var given []aspect
	for _, a := range s.aspects() {
		if s.changed(a) && !s.clashes(a, s.row) {
			given = append(given, a)
		}
	}
	for _, a := range given {
		if s.Base[a], s.Merged[a] = s.own.get(a), true; s.isKey && !s.own.exists() {
			s.Key = cmp.Or(s.row.Key, s.Key) // which readers may still have
		}
	}
	return len(given) > 0
}

// ownRow returns the row that stores the branch's unit.
func (s *strand) ownRow() (store.Unit, error) {
	u, t := s.own, s.taken
	if u.exists() {
		t.Key = u.Key
	}
	u.Key, u.Base, t.Base[text] = s.stored, t.Base[text], ""
	return u.encode(&t)
}

// strandOf returns the strand of a row on a branch, which has not been paired with main's yet.
func strandOf(row store.Unit) (*strand, error) {
	u, t, err := decode(row)
	s := &strand{stored: row.Key, old: t == nil, taken: *cmp.Or(t, &taken{Key: row.Key})}
	if s.Base[text], u.Base, u.Key = u.Base, "", s.Key; u.exists() {
		s.own = u
	}
	return s, err
}

// assume completes a row of format 1, which recorded only the text that main had.
func (s *strand) assume() {
	for _, a := range []aspect{name, note, standing} {
		if s.Base[a] = s.row.get(a); a != name && s.own.exists() && !s.own.At.After(s.row.At) {
			s.Base[a] = s.own.get(a)
		}
	}
	if s.Base[text] != "" {
		s.Base[name] = s.Key
	}
	s.Merged[text], s.Merged[name] = true, !s.own.exists()
}
