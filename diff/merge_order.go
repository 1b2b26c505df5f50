package diff

import (
	"slices"

	"github.com/galley/galley/internal/text/align"
)

// mergeOrder returns the merged order of a list's items, if the sides' orders
// combine. An item that one side edited and the other removed gets a place, in case
// a resolution keeps it.
func mergeOrder(items []item, orders [2][]int, budgets *[2]align.Budget) ([]int, bool) {
	// The items that all three versions have are the frame, numbered in the base's order.
	var frame []int
	inFrame := slices.Repeat([]int{-1}, len(items))
	for n, it := range items {
		if !slices.Contains(it.versions[:], "") {
			inFrame[n], frame = len(frame), append(frame, n)
		}
	}
	var sides [2]arrangement
	for s, order := range orders {
		sides[s] = arrange(order, inFrame, len(frame))
	}
	merged, ok := mergeFrame(sides, budgets)
	if !ok {
		return nil, false
	}

	// Each other item follows the nearest one of the frame before it that the other side
	// did not take away. The start and the end of the list hold on to theirs.
	start, end := len(frame), len(frame)+1
	followers := map[int][2][]int{}
	for s, order := range orders {
		leader, passed := start, 0
		for _, n := range order {
			if f := inFrame[n]; f >= 0 {
				if passed++; passed == len(frame) {
					leader = end
				} else if !sides[1-s].moved[f] || sides[s].moved[f] {
					leader = f
				}
			} else if value, settled := items[n].settled(); value != "" || !settled {
				both := followers[leader]
				both[s] = append(both[s], n)
				followers[leader] = both
			}
		}
	}
	var out []int
	for _, f := range slices.Concat([]int{start}, merged, []int{end}) {
		if f < start {
			out = append(out, frame[f])
		}
		if out, ok = interleave(out, items, followers[f]); !ok {
			return nil, false
		}
	}
	return out, true
}

// interleave appends what the sides put in one place, ours first. What both added
// must be in that place on both sides, in the same order.
func interleave(out []int, items []item, sides [2][]int) ([]int, bool) {
	for {
		for s := range sides {
			for len(sides[s]) > 0 && items[sides[s][0]].versions[2-s] == "" {
				out, sides[s] = append(out, sides[s][0]), sides[s][1:]
			}
		}
		if len(sides[0]) == 0 || len(sides[1]) == 0 || sides[0][0] != sides[1][0] {
			return out, len(sides[0])+len(sides[1]) == 0
		}
		out, sides = append(out, sides[0][0]), [2][]int{sides[0][1:], sides[1][1:]}
	}
}

// arrangement is one side's order of the frame.
type arrangement struct {
	order []int
	place []int  // of each item in order
	moved []bool // the fewest items whose moves explain the order
}

func arrange(order, inFrame []int, size int) arrangement {
	a := arrangement{place: make([]int, size), moved: make([]bool, size)}
	for _, n := range order {
		if f := inFrame[n]; f >= 0 {
			a.place[f], a.order = len(a.order), append(a.order, f)
		}
	}
	for i, stayed := range align.Rising(a.order) {
		a.moved[a.order[i]] = !stayed
	}
	return a
}

// mergeFrame reverses each pair of items that either side reversed. It fails if no
// order does that, or if the sides moved one item to different places.
func mergeFrame(sides [2]arrangement, budgets *[2]align.Budget) ([]int, bool) {
	ours, theirs := sides[0], sides[1]
	switch {
	case slices.IsSorted(ours.order):
		return theirs.order, true
	case slices.IsSorted(theirs.order) || slices.Equal(ours.order, theirs.order):
		return ours.order, true
	}
	size := len(ours.order)
	shift := make([]int, size)
	moved := func(f int) bool { return ours.moved[f] || theirs.moved[f] }
	for f := range size {
		if !moved(f) {
			continue
		}
		if we, they := budgets[0].Spend(size), budgets[1].Spend(size); !we || !they {
			return nil, false
		}
		for g := range size {
			if moved(g) && g <= f {
				continue // counted in g's turn
			}
			first, second := min(f, g), max(f, g)
			we, they := ours.place[first] > ours.place[second], theirs.place[first] > theirs.place[second]
			if we != they && ours.moved[f] && theirs.moved[f] && !moved(g) {
				return nil, false
			}
			if we || they {
				shift[first]++
				shift[second]--
			}
		}
	}
	order := slices.Repeat([]int{-1}, size)
	for f, by := range shift {
		order[f+by] = f
	}
	return order, !slices.Contains(order, -1)
}
