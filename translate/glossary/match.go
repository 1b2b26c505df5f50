package glossary

import (
	"cmp"
	"slices"
	"strings"
)

// maxHomonyms bounds the work for a term that very many concepts have, and that so tells
// little about which is which.
const maxHomonyms = 50

// pairing says which items of two lists are the same. Each slice holds indexes into the other
// list, or -1.
type pairing struct{ left, right []int }

func newPairing(left, right int) pairing {
	return pairing{slices.Repeat([]int{-1}, left), slices.Repeat([]int{-1}, right)}
}

func (p pairing) join(i, j int) {
	if p.left[i] < 0 && p.right[j] < 0 {
		p.left[i], p.right[j] = j, i
	}
}

// joinBy pairs, in order, the items that are still single and have the same key.
func joinBy[T any](p pairing, left, right []T, key func(T) string, fit func(a, b T) bool) {
	waiting := map[string][]int{}
	for j, item := range right {
		if p.right[j] < 0 {
			k := key(item)
			waiting[k] = append(waiting[k], j)
		}
	}
	for i, item := range left {
		if p.left[i] >= 0 {
			continue
		}
		if k := key(item); len(waiting[k]) > 0 && (fit == nil || fit(item, right[waiting[k][0]])) {
			p.join(i, waiting[k][0])
			waiting[k] = waiting[k][1:]
		}
	}
}

// pairConcepts pairs by the strongest evidence first. An ID alone is the weakest, since a
// service may give a concept's number to another. edited says that right was made from left.
func pairConcepts(left, right []Concept, edited bool) pairing {
	p := newPairing(len(left), len(right))
	joinBy(p, left, right, func(c Concept) string { return c.ID + "\x00" + c.content() }, nil)
	joinBy(p, left, right, Concept.content, nil)
	joinByTerms(p, left, right)

	ids := map[string]bool{}
	for _, c := range left {
		ids[c.ID] = true
	}
	for i, j := range p.left {
		if j >= 0 && right[j].ID != "" && right[j].ID != left[i].ID && ids[right[j].ID] {
			return p // they have been renumbered
		}
	}
	joinBy(p, left, right, func(c Concept) string { return c.ID }, func(a, b Concept) bool {
		// Unrelated files both start at c1. Different words in one language give them away.
		_, groups := byLanguage(a.Terms)
		return a.ID != "" && (edited || !slices.ContainsFunc(b.Terms, func(t Term) bool { return groups[t.tag()] != nil }))
	})
	return p
}

// joinByTerms pairs concepts that share a term, those that share most first. The same ID breaks
// a tie.
func joinByTerms(p pairing, left, right []Concept) {
	key := func(t Term) string { return strings.ToLower(t.key()) }
	holders, byID := map[string][]int{}, map[string]int{}
	for j, c := range right {
		if byID[c.ID] = j; p.right[j] < 0 {
			for _, t := range c.Terms {
				holders[key(t)] = append(holders[key(t)], j)
			}
		}
	}
	type candidate struct{ i, j, score int }
	var candidates []candidate
	for i, c := range left {
		if p.left[i] >= 0 {
			continue
		}
		shared := map[int]int{}
		for _, t := range c.Terms {
			all := holders[key(t)]
			for _, j := range all[:min(len(all), maxHomonyms)] {
				shared[j] += 2
			}
		}
		if j, there := byID[c.ID]; there && c.ID != "" && shared[j] > 0 {
			shared[j]++
		}
		for j, score := range shared {
			candidates = append(candidates, candidate{i, j, score})
		}
	}
	slices.SortFunc(candidates, func(a, b candidate) int { return cmp.Or(b.score-a.score, a.i-b.i, a.j-b.j) })
	for _, c := range candidates {
		p.join(c.i, c.j)
	}
}

// pairTerms pairs the terms of one language. In an edit, a term that came in the place of one
// that went is that term respelled.
func pairTerms(left, right []Term, edited bool) pairing {
	p := newPairing(len(left), len(right))
	joinBy(p, left, right, func(t Term) string { return t.Text }, nil)
	if edited {
		joinBy(p, left, right, func(t Term) string { return flag(t.Forbidden) }, nil)
	}
	return p
}

// versions is one item on the three sides of a merge, or nil where a side lacks it.
type versions[T any] struct{ base, ours, theirs *T }

// align lines up three lists: ours in its order, and then what only theirs has.
func align[T any](base, ours, theirs []T, pair func(left, right []T, edited bool) pairing) (all []versions[T]) {
	toOurs, toTheirs := pair(base, ours, true), pair(base, theirs, true)
	added := func(items []T, origins []int) (fresh []T) {
		for i, origin := range origins {
			if origin < 0 {
				fresh = append(fresh, items[i])
			}
		}
		return fresh
	}
	item := func(items []T, i int) *T {
		if i < 0 {
			return nil
		}
		return &items[i]
	}
	theirsAdded := added(theirs, toTheirs.right)
	both, n := pair(added(ours, toOurs.right), theirsAdded, false), 0
	for i, b := range toOurs.right {
		if b >= 0 {
			all = append(all, versions[T]{&base[b], &ours[i], item(theirs, toTheirs.left[b])})
		} else {
			all = append(all, versions[T]{nil, &ours[i], item(theirsAdded, both.left[n])})
			n++
		}
	}
	for b, j := range toTheirs.left {
		if j >= 0 && toOurs.left[b] < 0 {
			all = append(all, versions[T]{&base[b], nil, &theirs[j]})
		}
	}
	for j, i := range both.right {
		if i < 0 {
			all = append(all, versions[T]{theirs: &theirsAdded[j]})
		}
	}
	return all
}
