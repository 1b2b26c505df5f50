package unit

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/segment"
)

// This file pairs a page's units on a branch with main's, and with what is live. A unit goes by its
// key, unless that is only a position: then it goes by its source text.

func (sh *Sheet) pairPage(ctx context.Context) error {
	own, err := sh.readOwn(ctx)
	if err != nil {
		return err
	}
	byKey := map[string]*strand{}
	for _, key := range slices.Sorted(maps.Keys(sh.Units)) {
		byKey[key] = &strand{row: sh.Units[key], live: sh.Units[key]}
		sh.strands = append(sh.strands, byKey[key])
	}
	if err := sh.rewindPage(ctx, byKey); err != nil {
		return err
	}
	bySource := map[string][]*strand{}
	for _, s := range sh.strands {
		u := cmp.Or(s.row, s.live)
		if bySource[u.Source] = append(bySource[u.Source], s); byKey[u.Key] == nil {
			byKey[u.Key] = s
		}
	}
	own = slices.DeleteFunc(own, func(o *strand) bool {
		s := byKey[o.Key]
		return s != nil && (o.Family == "" || cmp.Or(s.row, s.live).Source == o.own.Source) && s.adopt(o)
	})
	for _, o := range own {
		moved := func(s *strand) bool { return segment.InFamily(cmp.Or(s.row, s.live).Key, o.Family) && s.adopt(o) }
		if o.Family == "" || o.Twin || (!slices.ContainsFunc(bySource[o.own.Source], moved) && !byKey[formerKey(o.own.Source)].adopt(o)) {
			sh.strands = append(sh.strands, o)
		}
	}
	shown := map[string]bool{}
	for _, s := range sh.strands {
		shown[s.live.Key] = true
	}
	sh.show(func(s *strand) string {
		key := cmp.Or(s.live.Key, s.Key, s.row.Key)
		if !s.live.exists() && s.Family != "" && shown[key] {
			key = segment.Spare(s.Family, func(key string) bool { return shown[key] })
		}
		shown[key] = shown[key] || s.stored != ""
		return key
	})
	return nil
}

// rewindPage takes main's unpublished edits out of sight. Where the page has its source's text
// and no unit says so, that was a gap.
func (sh *Sheet) rewindPage(ctx context.Context, byKey map[string]*strand) error {
	if sh.schema == nil {
		return nil
	}
	shown, err := sh.shownVersion(ctx)
	if err != nil || shown.Number == 0 {
		return err
	}
	source, err := sh.sourceOf(ctx, shown)
	if err != nil {
		return err
	}
	texts := sh.TextsOf(shown)
	segments, _ := sh.locate(source) // what cannot be taken apart has none
	if source.Number == 0 {          // it has been deleted, so only the units tell what they were made from
		segments, _ = sh.locate(shown)
		for i, seg := range segments {
			segments[i].Text = sh.Units[seg.Key].Source
		}
	}
	for _, s := range sh.strands {
		if !IsReserved(s.row.Key) {
			s.live = Unit{}
		}
	}
	for i, row := range match(segments, sh.Units) {
		seg, s := segments[i], byKey[row.Key]
		live := row.published(seg.Text, shown.unhooked(texts[seg.Key], row.Text))
		if live.Text == "" || (live.Text == seg.Text && live != row) {
			continue
		}
		if s == nil || (seg.Positional() && row.Source != seg.Text) {
			s = new(strand)
			sh.strands = append(sh.strands, s)
		}
		live.Key = seg.Key
		s.live = live
	}
	return nil
}

// sourceOf returns the source that a version of the page was made from, on main or else on the
// branch, or none if that has been deleted.
func (sh *Sheet) sourceOf(ctx context.Context, v Version) (Version, error) {
	s := sh.session
	source, err := s.fetch(ctx, s.at.Policy.SourceLocale)
	if err != nil {
		return Version{}, err
	}
	for _, l := range []*line.Line{source.Main, source} {
		if found, err := s.t.SourceVersion(ctx, l, v.Source); err != nil {
			return Version{}, err
		} else if found.Number != 0 {
			return s.upgraded(ctx, l, found.Number)
		}
	}
	return Version{}, nil
}

// claim returns the key that the branch's unit for a segment is to be set under.
func (t *Table) claim(i int) string {
	seg, was := t.Segments[i], t.Matched[i]
	if !seg.Positional() {
		// A stale text that a gap was published in place of is hidden, but is what this replaces.
		s, follows := t.strandAt(seg.Key), t.byKey[FollowKey] != nil && t.byKey[FollowKey].row.exists()
		if !was.exists() && s.stored == "" && s.row.Source != seg.Text && !follows {
			s.live = s.row
		}
		return seg.Key
	}
	key := was.Key
	if was.Source != seg.Text {
		t.replace(was, Unit{})
		if key = seg.Key; t.byKey[key] != nil {
			key = segment.Spare(seg.Family, func(key string) bool { return t.byKey[key] != nil })
		}
		t.strandAt(key).Twin = slices.ContainsFunc(t.Matched, func(u Unit) bool { return u.Source == seg.Text && segment.InFamily(u.Key, seg.Family) })
	}
	t.strandAt(key).Family = seg.Family
	return key
}
