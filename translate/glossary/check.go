package glossary

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
)

// Violation is a place where a translation departs from the glossary.
type Violation struct {
	Concept string // its ID
	// Source is the concept's term that the source has. With Forbidden it may be empty.
	Source string
	// Want is the term to use. With Forbidden it is empty if the glossary offers none.
	Want string
	// Forbidden is the forbidden term that the translation has, or empty if it only lacks Want.
	Forbidden string
}

func (v Violation) String() string {
	switch {
	case v.Forbidden == "":
		return fmt.Sprintf("%q is to be translated as %q", v.Source, v.Want)
	case v.Want == "":
		return fmt.Sprintf("%q is forbidden", v.Forbidden)
	}
	return fmt.Sprintf("%q is forbidden; use %q", v.Forbidden, v.Want)
}

// What is not translated holds no terms: tags, addresses, code, identifiers and placeholders.
var (
	markup      = regexp.MustCompile("</?[a-zA-Z][^<>]*>|https?://[!#-;=?-~]+|\\]\\([^()\\s]*\\)|`[^`\n]+`|[a-zA-Z0-9]+(_[a-zA-Z0-9]+)+")
	placeholder = regexp.MustCompile(`\{\s*[\w.]+\s*(\}|,\s*(plural|selectordinal|select|number|date|time)\b)|%\(\w+\)`)
)

// Check returns the terms of source that translation renders by none of their allowed terms,
// and then the forbidden terms that it uses, each once and in the order of its text. It matches
// whole words, in any case and with regular endings; of terms that overlap, the longest counts.
// from and to are language tags.
func (g Glossary) Check(from, to, source, translation string) (violations []Violation) {
	// A full stop takes the place of what is left out, so that no term runs across it.
	source, translation = markup.ReplaceAllString(source, "."), markup.ReplaceAllString(translation, ".")
	meant := g.scan(placeholder.ReplaceAllString(source, "."), from)
	inSource := map[int]string{}
	for _, place := range meant {
		for _, h := range place {
			inSource[h.concept] = cmp.Or(inSource[h.concept], h.Text)
		}
	}
	about := func(concept int, forbidden string) Violation {
		v, terms := Violation{g.Concepts[concept].ID, inSource[concept], "", forbidden}, g.Concepts[concept].in(to)
		if i := preferred(terms); i >= 0 {
			v.Want = terms[i].Text
		}
		return v
	}

	var misused []Violation
	seen, reported := map[Violation]bool{}, map[int]bool{}
	for _, place := range g.scan(placeholder.ReplaceAllString(translation, "."), to) {
		// A word may be forbidden for one meaning and right for another. The source decides.
		if sourced := slices.DeleteFunc(slices.Clone(place), func(h hit) bool { return inSource[h.concept] == "" }); len(sourced) > 0 {
			place = sourced
		}
		if slices.ContainsFunc(place, func(h hit) bool { return !h.Forbidden }) {
			continue
		}
		if v := about(place[0].concept, place[0].Text); !seen[v] {
			misused, seen[v], reported[place[0].concept] = append(misused, v), true, true
		}
	}

	target, rendered := newPassage(translation, to, true), map[int]bool{}
	for concept := range inSource {
		rendered[concept] = slices.ContainsFunc(g.Concepts[concept].in(to), func(t Term) bool {
			return !t.Forbidden && target.find(t.Text) != nil
		})
	}
	for _, place := range meant {
		if slices.ContainsFunc(place, func(h hit) bool { return rendered[h.concept] || reported[h.concept] }) {
			continue
		}
		for _, h := range place {
			if v := about(h.concept, ""); v.Want != "" {
				violations, reported[h.concept] = append(violations, v), true
				break
			}
		}
	}
	return append(violations, misused...)
}

// hit is a term in a text.
type hit struct {
	Term
	span
	concept int
}

// scan returns the places in a text that hold a term, in order and without overlap. A place
// has several hits if several terms fit it equally well.
func (g Glossary) scan(text, tag string) (places [][]hit) {
	p := newPassage(text, tag, false)
	var hits []hit
	for i, c := range g.Concepts {
		for _, t := range c.in(tag) {
			for _, s := range p.find(t.Text) {
				hits = append(hits, hit{t, s, i})
			}
		}
	}
	rank := func(h hit) int {
		if h.exact {
			return 2*(h.end-h.start) + 1
		}
		return 2 * (h.end - h.start)
	}
	slices.SortStableFunc(hits, func(a, b hit) int { return cmp.Or(rank(b)-rank(a), a.start-b.start) })
	taken := make([]bool, len(p.words))
	for _, h := range hits {
		if last := len(places) - 1; last >= 0 && places[last][0].span == h.span {
			places[last] = append(places[last], h)
		} else if !slices.Contains(taken[h.start:h.end], true) {
			places = append(places, []hit{h})
			for i := h.start; i < h.end; i++ {
				taken[i] = true
			}
		}
	}
	slices.SortFunc(places, func(a, b []hit) int { return a[0].start - b[0].start })
	return places
}
