package model_test

import (
	"slices"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

// verifyLists compares lists, counts, look-ups and search, as any one actor gets them.
func (m *machine) verifyLists() {
	actor, locale, least, word := pick(m, outsider, outsider, "editor-1", "editor-2"), pick(m, locales...), 1+m.below(3), pick(m, words...)
	ctx := m.as(actor)
	visible := func(l *line) bool {
		return l.Ref.Branch == "" && l.Ref.Locale == locale && !m.s.archived(l.Ref) &&
			m.s.sees(actor, l.Ref) && !m.s.Policy.refuses(actor, galley.ActionRead, l.Ref)
	}
	live := func(l *line) bool { return visible(l) && l.Live != 0 }
	for _, c := range m.s.Policy.collections() {
		for _, drafts := range []bool{false, true} {
			listed, number := live, (*line).shown
			if drafts {
				listed, number = visible, func(l *line) int { return l.Draft }
			}
			got, want, titled := map[galley.Ref]string{}, map[galley.Ref]string{}, []galley.Ref{}
			for _, l := range m.s.lines(func(l *line) bool { return listed(l) && l.Ref.Collection == c.Name }) {
				p := l.Versions[number(l)].Page
				if p.N >= least {
					want[l.Ref] = string(p.json())
				}
				if p.Title == word {
					titled = append(titled, l.Ref)
				}
			}
			query := &galley.Query{Drafts: drafts, Locale: locale, Where: []galley.Filter{galley.AtLeast("n", least)}}
			items := Must(m.reader.List(ctx, c.Name, query)).Items
			for _, item := range items {
				got[item.Ref] = string(item.Content)
			}
			Equal(got, want)
			Equal([]int{len(items), Must(m.reader.Count(ctx, c.Name, query))}, []int{len(want), len(want)})
			if m.s.unique(c.Name) {
				item, err := m.reader.Lookup(ctx, c.Name, "title", word, &galley.Query{Drafts: drafts, Locale: locale})
				if Is(err, when(len(titled) == 0, galley.ErrNotFound)); err == nil {
					Equal([]galley.Ref{item.Ref}, titled)
				}
			}
		}
	}
	hits := Map(Must(m.reader.Search(ctx, word, &galley.SearchOptions{Locale: locale})).Items, func(h galley.Hit) galley.Ref { return h.Ref })
	slices.SortFunc(hits, byName)
	Equal(hits, Map(m.s.lines(func(l *line) bool { return live(l) && l.Versions[l.Live].Page.Title == word }), refOf))

	refs := slices.SortedFunc(slices.Values(Map(documents, func(doc galley.Ref) galley.Ref { return in(locale, doc) })), byName)
	got, want := Must(m.reader.Snapshots().LiveMany(ctx, refs)), m.s.lines(live)
	Equal(Map(got, func(s galley.Snapshot) galley.Ref { return s.Ref }), Map(want, refOf))
	for i, l := range want {
		m.sameSnapshot(got[i], l, l.LastSnapshot)
	}
}

func (s *state) unique(collection string) bool { return s.Policy.Unique && collection == "notes" }

// claims refuses a title that a line has taken since before, if another document has it in the same view.
func (s *state) claims(before *state) error {
	for _, l := range s.lines(func(l *line) bool { return s.unique(l.Ref.Collection) }) {
		was := before.line(l.Ref)
		for _, doc := range documents {
			if doc.Collection != l.Ref.Collection || doc.Key == l.Ref.Key {
				continue
			}
			ref := on(l.Ref.Branch, in(l.Ref.Locale, doc))
			_, theirs := s.view(ref)
			live, other := l.title(l.Live), s.line(ref)
			if draft := l.title(l.Draft); (draft != was.title(was.Draft) && draft == theirs.Page.Title) ||
				(live != "" && live != was.title(was.Live) && live == other.title(other.Live)) {
				return galley.ErrExists
			}
		}
	}
	return nil
}

func (l *line) title(number int) string { return l.Versions[number].Page.Title }
