package crowdin

import (
	"cmp"
	"slices"

	"github.com/galley/galley/translate/glossary"
)

// permitted returns the texts that may be used in a language, the one to use first.
func permitted(c glossary.Concept, lang string) (texts []string) {
	for _, t := range c.Terms {
		if t.Lang == lang && !t.Forbidden {
			texts = append(texts, t.Text)
		}
	}
	return texts
}

// same reports whether two concepts are equal, and prefer the same terms.
func same(a, b glossary.Concept) bool {
	return glossary.Glossary{Concepts: []glossary.Concept{a}}.Equal(glossary.Glossary{Concepts: []glossary.Concept{b}}) &&
		!slices.ContainsFunc(a.Terms, func(t glossary.Term) bool {
			return !t.Forbidden && permitted(a, t.Lang)[0] != permitted(b, t.Lang)[0]
		})
}

// pair maps indexes of left to those of the same concepts in right, the best matches first. Crowdin
// keeps no foreign ID, so terms count most.
func pair(left, right []glossary.Concept) map[int]int {
	type word struct{ lang, text string }
	holders := map[word][]int{}
	words := func(c glossary.Concept) []word {
		all := []word{{text: c.ID}}
		for _, t := range c.Terms {
			all = append(all, word{t.Lang, t.Text})
		}
		return all
	}
	for j, c := range right {
		for _, w := range words(c) {
			holders[w] = append(holders[w], j)
		}
	}
	type match struct{ i, j, score int }
	var matches []match
	for i, c := range left {
		shared := map[int]int{}
		for _, w := range words(c) {
			for _, j := range holders[w] {
				shared[j]++
			}
		}
		for j, n := range shared {
			score := 2 * n
			if c.Definition == right[j].Definition {
				score++
			}
			if same(c, right[j]) {
				score += 1 << 20
			}
			matches = append(matches, match{i, j, score})
		}
	}
	slices.SortFunc(matches, func(a, b match) int { return cmp.Or(b.score-a.score, a.i-b.i, a.j-b.j) })
	pairs, taken := map[int]int{}, map[int]bool{}
	for _, m := range matches {
		if _, paired := pairs[m.i]; !paired && !taken[m.j] {
			pairs[m.i], taken[m.j] = m.j, true
		}
	}
	return pairs
}

// pairTerms is pair for the terms of a concept. Those of one language that are left over count as
// respelled.
func pairTerms(left, right []glossary.Term) map[int]int {
	pairs, taken := map[int]int{}, map[int]bool{}
	for _, fit := range []func(a, b glossary.Term) bool{
		func(a, b glossary.Term) bool { return a == b },
		func(a, b glossary.Term) bool { return a.Lang == b.Lang && a.Text == b.Text },
		func(a, b glossary.Term) bool { return a.Lang == b.Lang },
	} {
		for i, a := range left {
			for j, b := range right {
				if _, paired := pairs[i]; !paired && !taken[j] && fit(a, b) {
					pairs[i], taken[j] = j, true
				}
			}
		}
	}
	return pairs
}
