package jsontree

import (
	"slices"
	"strings"
	"unicode"

	"github.com/galley/galley/internal/text/align"
)

// pair holds places in the two lists of a Swap.
type pair struct{ before, after int }

// alike finds the items of a swap that are edits of each other: their words overlap
// by at least enough, and neither overlaps as much with any other.
func alike(s Swap, before, after []string, enough float64, budget *align.Budget) []pair {
	if len(s.Before) == 0 || len(s.After) == 0 {
		return nil
	}
	size := func(keys []string, at []int) (n int) {
		for _, i := range at {
			n += len(keys[i])
		}
		return n
	}
	if !budget.Spend(size(before, s.Before)*len(s.After) + size(after, s.After)*len(s.Before)) {
		return nil
	}
	later := make([][]string, len(s.After))
	for j, at := range s.After {
		later[j] = vocabulary(Value(after[at]))
	}
	forBefore, forAfter := make([]best, len(s.Before)), make([]best, len(s.After))
	for i, at := range s.Before {
		words := vocabulary(Value(before[at]))
		for j := range later {
			score := overlap(words, later[j])
			forBefore[i].offer(j, score)
			forAfter[j].offer(i, score)
		}
	}
	var pairs []pair
	for i, b := range forBefore {
		if b.score >= enough && b.index >= 0 && forAfter[b.index].index == i {
			pairs = append(pairs, pair{i, b.index})
		}
	}
	return pairs
}

// inOrder returns as many of the pairs as do not cross.
func inOrder(pairs []pair) (kept []pair) {
	places := make([]int, len(pairs))
	for k, p := range pairs {
		places[k] = p.after
	}
	for k, rises := range align.Rising(places) {
		if rises {
			kept = append(kept, pairs[k])
		}
	}
	return kept
}

// best is the candidate with the highest score. Its index is -1 after a tie.
type best struct {
	index int
	score float64
}

func (b *best) offer(index int, score float64) {
	if score > b.score {
		*b = best{index, score}
	} else if score == b.score {
		b.index = -1
	}
}

// vocabulary returns the distinct words in a value's leaves, sorted. Each Han
// character is a word.
func vocabulary(v Value) []string {
	var words []string
	for leaf := range v.Leaves {
		text := string(leaf)
		if Kind(leaf) == String {
			text = leaf.Text()
		}
		for word := range strings.FieldsFuncSeq(text, func(r rune) bool {
			if unicode.Is(unicode.Han, r) {
				words = append(words, string(r))
				return true
			}
			return unicode.IsSpace(r) || unicode.IsPunct(r)
		}) {
			words = append(words, word)
		}
	}
	slices.Sort(words)
	return slices.Compact(words)
}

// overlap returns the share of two vocabularies that is common, from 0 to 1.
func overlap(a, b []string) float64 {
	common, total := 0, max(len(a)+len(b), 1)
	for len(a) > 0 && len(b) > 0 {
		switch order := strings.Compare(a[0], b[0]); {
		case order < 0:
			a = a[1:]
		case order > 0:
			b = b[1:]
		default:
			a, b, common = a[1:], b[1:], common+2
		}
	}
	return float64(common) / float64(total)
}
