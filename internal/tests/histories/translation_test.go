package histories

import (
	"slices"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
)

// translation is the French of a page whose source stays live. Each source text is its
// cell's key, so a unit is known wherever its item moves.
type translation struct{}

var schema = translate.Schema{Entity: "page", Fields: []translate.Field{{Path: "title"}, {Path: "body"}, {Path: "tabs[].label"}}}

var tabs = []string{"cat", "dog", "owl"}

type article struct {
	Title string `json:"title"`
	Body  string `json:"body"`
	Tabs  []tab  `json:"tabs"`
}

// tab has no id. Its icon is not translated, and tells which one it is.
type tab struct {
	Icon  string `json:"icon"`
	Label string `json:"label"`
}

func articleWith(order []string) article {
	return article{"title", "body", Map(order, func(key string) tab { return tab{key, key} })}
}

func (t translation) create(at place, start values) {
	d := Must(at.st.Drafts().Create(at.ctx, at.ref, articleWith(tabs), nil))
	Must(at.st.Snapshots().Publish(at.ctx, at.ref, d.Token, nil))
	for _, c := range start.cells() {
		t.write(at, step{cell: c, word: start[c]}, "")
	}
}

func (translation) reorder(at place, s step) {
	d := Must(at.st.Drafts().Save(at.ctx, at.ref, at.get().Token, articleWith(s.order), nil))
	if !s.pending {
		Must(at.st.Snapshots().Publish(at.ctx, at.ref, d.Token, nil))
	}
}

func (translation) write(at place, s step, _ string) bool {
	ref := at.in(s.cell.locale)
	units := Must(at.tr.Get(at.ctx, ref)).Units
	u := units[slices.IndexFunc(units, func(u translate.Unit) bool { return u.Source == s.cell.key })]
	Must(at.tr.Edit(at.ctx, ref, u.Key, u.Token, s.word, nil))
	return false
}

func (translation) publish(at place, locale string) {
	Must(at.tr.Publish(at.ctx, at.in(locale), galley.Force, &translate.PublishOptions{AllowGaps: true}))
}

func (translation) draft(at place) values {
	words := values{}
	for _, u := range Must(at.tr.Get(at.ctx, at.in("fr"))).Units {
		if u.Stale { // no source text ever changes
			u.Text += ", made from " + u.OldSource
		}
		words.add(cell{"fr", u.Source, unit}, u.Text)
	}
	return words
}

func (translation) live(_ place, s galley.Snapshot, into values) {
	var a article
	OK(s.Decode(&a))
	Equal(slices.Sorted(slices.Values(Map(a.Tabs, func(t tab) string { return t.Icon }))), tabs)
	for _, t := range append(a.Tabs, tab{"title", a.Title}, tab{"body", a.Body}) {
		if t.Label != t.Icon { // a gap has the source's text
			into.add(cell{s.Ref.Locale, t.Icon, unit}, t.Label)
		}
	}
}
