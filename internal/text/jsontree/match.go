package jsontree

import (
	"slices"
	"strings"

	"github.com/galley/galley/internal/text/align"
)

const idMark = "#" // starts no JSON value

// Keys returns what identifies each item in each version of a list: its id, unless
// some version has that id twice, or else its whole value.
func Keys(lists [][]Value) [][]string {
	keys := make([][]string, len(lists))
	lastSeen, repeated := map[string]int{}, map[string]bool{}
	for v, items := range lists {
		keys[v] = make([]string, len(items))
		for i, item := range items {
			key := string(item)
			if id := item.id(); id != "" {
				key = idMark + string(id)
				if lastSeen[key] == v+1 {
					repeated[key] = true
				}
				lastSeen[key] = v + 1
			}
			keys[v][i] = key
		}
	}
	for v, items := range lists {
		for i, item := range items {
			if repeated[keys[v][i]] {
				keys[v][i] = string(item)
			}
		}
	}
	return keys
}

func isID(key string) bool { return strings.HasPrefix(key, idMark) }

// Matching says which items of two versions of a list are the same item.
type Matching struct {
	From  []int  // for each later item, its index before, or -1
	To    []int  // for each earlier item, its index after, or -1
	Moved []bool // for each later item; the others are in their old order
	// Swaps are the places where items without ids gave way to others, and nothing
	// tells which became which.
	Swaps []Swap
}

// Swap holds the indexes of removed items, and of those added in their place.
type Swap struct{ Before, After []int }

// Match matches two versions of a list by their Keys. An item without an id is also
// matched to an edited form of itself.
func Match(before, after []string, budget *align.Budget) Matching {
	m := Matching{
		From:  slices.Repeat([]int{-1}, len(after)),
		To:    slices.Repeat([]int{-1}, len(before)),
		Moved: make([]bool, len(after)),
	}
	hunks := align.Diff(align.Strings(before), align.Strings(after), budget)
	left := map[string][]int{}
	i, j := 0, 0
	for _, h := range append(hunks, align.Hunk{A0: len(before)}) {
		for ; i < h.A0; i, j = i+1, j+1 {
			m.link(i, j)
		}
		for j = h.B1; i < h.A1; i++ {
			left[before[i]] = append(left[before[i]], i)
		}
	}
	for j, key := range after {
		if m.From[j] < 0 && len(left[key]) > 0 {
			m.link(left[key][0], j)
			m.Moved[j], left[key] = true, left[key][1:]
		}
	}
	m.linkEdits(hunks, before, after, budget)
	return m
}

// The share of words that two items must have in common to be one item, edited.
const (
	alikeInPlace   = 0.5
	alikeElsewhere = 0.75
)

// linkEdits matches the items without ids that are left: first within each hunk,
// then, as moves, across the list.
func (m *Matching) linkEdits(hunks []align.Hunk, before, after []string, budget *align.Budget) {
	within := func(h align.Hunk) Swap {
		return Swap{loose(before, m.To, h.A0, h.A1), loose(after, m.From, h.B0, h.B1)}
	}
	for _, h := range hunks {
		s := within(h)
		i, j := 0, 0
		if len(s.Before)*len(s.After) > 1 {
			for _, p := range inOrder(alike(s, before, after, alikeInPlace, budget)) {
				m.swap(s.Before[i:p.before], s.After[j:p.after])
				m.link(s.Before[p.before], s.After[p.after])
				i, j = p.before+1, p.after+1
			}
		}
		m.swap(s.Before[i:], s.After[j:])
	}
	rest := within(align.Hunk{A1: len(before), B1: len(after)})
	for _, p := range alike(rest, before, after, alikeElsewhere, budget) {
		m.link(rest.Before[p.before], rest.After[p.after])
		m.Moved[rest.After[p.after]] = true
	}
	swaps := m.Swaps
	m.Swaps = nil
	for _, s := range swaps {
		m.swap(slices.DeleteFunc(s.Before, func(i int) bool { return m.To[i] >= 0 }),
			slices.DeleteFunc(s.After, func(j int) bool { return m.From[j] >= 0 }))
	}
}

func (m *Matching) link(i, j int) { m.To[i], m.From[j] = j, i }

func (m *Matching) swap(before, after []int) {
	switch {
	case len(before) == 1 && len(after) == 1:
		m.link(before[0], after[0])
	case len(before) > 0 && len(after) > 0:
		m.Swaps = append(m.Swaps, Swap{before, after})
	}
}

// loose returns the indexes in a range whose items have neither an id nor a match.
func loose(keys []string, match []int, from, to int) []int {
	var out []int
	for i := from; i < to; i++ {
		if match[i] < 0 && !isID(keys[i]) {
			out = append(out, i)
		}
	}
	return out
}
