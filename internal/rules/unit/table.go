package unit

import (
	"context"
	"encoding/hex"
	"maps"
	"slices"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/segment"
)

// FollowKey is the key of the unit that says that a page's translation follows the source's draft.
const FollowKey = Reserved + "follow"

// Table is a source's segments beside one locale's units.
type Table struct {
	*Sheet
	Source   Version // of a page
	Segments []segment.Segment
	// Matched holds each segment's unit, which may still be stored under another key.
	Matched []Unit
	rekeyed bool
}

// Table returns a catalog's keys beside the sheet's values.
func (sh *Sheet) Table() *Table {
	t := &Table{Sheet: sh}
	for _, key := range slices.Sorted(maps.Keys(sh.keys.Units)) {
		if u := sh.keys.Units[key]; !IsReserved(key) {
			t.Segments = append(t.Segments, segment.Segment{Key: key, Text: u.Text, Field: segment.Field{Context: u.Context}, Family: key})
			t.Matched = append(t.Matched, sh.Units[key])
		}
	}
	return t
}

// OpenPage returns a page's translation beside the source that it follows.
func (s *Session) OpenPage(ctx context.Context, locale string, schema segment.Schema) (*Table, error) {
	l, err := s.load(ctx, locale)
	if err != nil {
		return nil, err
	}
	sh, err := s.openPage(ctx, l, &schema)
	if err != nil {
		return nil, err
	}
	source, err := s.load(ctx, s.at.Policy.SourceLocale)
	if err != nil {
		return nil, err
	}
	if source.Draft == 0 {
		return nil, fault.Errorf(fault.ErrNotFound, "there is no such document in the source locale, %s", s.at.Policy.SourceLocale)
	}
	// On a branch, nothing is live, and the draft is what is live on main until it is changed.
	number := source.Live
	if _, follows := sh.Units[FollowKey]; follows || number == 0 {
		number = source.Draft
	}
	v, err := s.upgraded(ctx, source, number)
	if err != nil {
		return nil, err
	}
	return sh.beside(v)
}

func (s *Session) openPage(ctx context.Context, l *line.Line, schema *segment.Schema) (*Sheet, error) {
	sh, err := s.sheet(ctx, l, nil)
	if err != nil {
		return nil, err
	}
	if sh.schema = schema; sh.onBranch() {
		err = sh.pairPage(ctx)
	}
	return sh, err
}

func (sh *Sheet) locate(v Version) ([]segment.Segment, error) {
	at := sh.session.at
	return sh.schema.Locate(at.Collection, at.Key, v.Content)
}

// TextsOf returns the texts of a version of the page, by key. One that cannot be taken apart has none.
func (sh *Sheet) TextsOf(v Version) map[string]string {
	segments, _ := sh.locate(v)
	texts := make(map[string]string, len(segments))
	for _, seg := range segments {
		texts[seg.Key] = seg.Text
	}
	return texts
}

func (sh *Sheet) beside(source Version) (*Table, error) {
	segments, err := sh.locate(source)
	return &Table{Sheet: sh, Source: source, Segments: segments, Matched: match(segments, sh.Units)}, err
}

// match finds each segment's unit: the one with its key and text; or else one of its family with
// its text, which has moved; or else, where a move has displaced it, the remembered one; or else the
// one with its key, which is stale.
func match(segments []segment.Segment, units map[string]Unit) []Unit {
	matched := make([]Unit, len(segments))
	taken := map[string]bool{}
	var movable []int
	for i, seg := range segments {
		if u := units[seg.Key]; !seg.Positional() || u.Source == seg.Text {
			matched[i], taken[seg.Key] = u, true
		} else {
			movable = append(movable, i)
		}
	}
	if len(movable) == 0 {
		return matched
	}
	bySource := map[string][]string{}
	for _, key := range slices.Sorted(maps.Keys(units)) {
		bySource[units[key].Source] = append(bySource[units[key].Source], key)
	}
	for _, i := range movable {
		for _, key := range bySource[segments[i].Text] {
			if !taken[key] && segment.InFamily(key, segments[i].Family) {
				matched[i], taken[key] = units[key], true
				break
			}
		}
	}
	for _, i := range movable {
		for _, key := range []string{formerKey(segments[i].Text), segments[i].Key} {
			if matched[i].Key == "" && !taken[key] {
				matched[i], taken[key] = units[key], true
			}
		}
	}
	return matched
}

// Put gives a segment a unit, which New has made.
func (t *Table) Put(i int, u Unit) {
	if t.onBranch() && t.schema != nil {
		u.Key = t.claim(i)
	} else if t.schema != nil {
		t.rekey()
		if was := t.Matched[i]; was.Source != u.Source {
			t.Remember(was)
		}
		if t.Matched[i].Key == "" { // what lies under the key is another segment's, or nobody's
			t.Remember(t.Units[u.Key])
		}
	}
	t.Set(u)
	t.Matched[i] = t.Units[u.Key]
}

// rekey stores the units that have moved under their present keys, before one is written over.
func (t *Table) rekey() {
	if t.rekeyed {
		return
	}
	t.rekeyed = true
	var moved []int
	for i, u := range t.Matched {
		if u.Key != "" && u.Key != t.Segments[i].Key {
			moved = append(moved, i)
			t.put(u.Key, Unit{})
		}
	}
	for _, i := range moved {
		t.Matched[i].Key = t.Segments[i].Key
		t.Remember(t.Units[t.Segments[i].Key])
		t.Set(t.Matched[i])
	}
}

// formerKey is the key that a translation is remembered under.
func formerKey(source string) string { return Reserved + "was " + hex.EncodeToString(Sum(source)) }

// Remember keeps a page's translation of a text that is no longer in its place, for the
// translation memory.
func (t *Table) Remember(u Unit) {
	if u.Text == "" || u.Source == "" || t.schema == nil || t.onBranch() {
		return
	}
	u.Key = formerKey(u.Source)
	if t.Units[u.Key].Status != Reviewed || u.Status == Reviewed {
		t.Set(u)
	}
}

// Fresh reports whether a segment has a translation of its present text.
func (t *Table) Fresh(i int) bool {
	u := t.Matched[i]
	return u.Text != "" && (u.Source == t.Segments[i].Text || t.line.At.IsSource())
}

// Inject returns a page's source with the units that are fresh in place of their segments.
func (t *Table) Inject() (a Assembly, err error) {
	texts := map[string]string{}
	for i, seg := range t.Segments {
		if t.Fresh(i) {
			texts[seg.Key] = t.Matched[i].Text
		}
	}
	a.SourceVersion = t.Source.Number
	a.Content, err = segment.Inject(t.Source.Content, t.Segments, texts)
	return a, err
}
