package diff

import (
	"strings"

	"github.com/galley/galley/internal/text/jsontree"
)

// item is one list item, followed through the base, ours and theirs.
type item struct {
	versions
	index int // in the path of a conflict
}

// lists merges item by item. It writes nothing and reports false if the conflict
// is over the list as a whole.
func (m *merger) lists(path string, v versions) bool {
	lists, ok := m.reader.Lists(path, v[:]...)
	if !ok {
		return false
	}
	keys := jsontree.Keys(lists)
	var matches [2]jsontree.Matching
	for s := range matches {
		matches[s] = jsontree.Match(keys[0], keys[s+1], &m.budgets[s])
	}
	items, orders := identify(lists, keys, matches)
	if swapsClash(items, keys, matches) || doubles(items) {
		return false
	}
	order, ok := mergeOrder(items, orders, &m.budgets)
	if !ok {
		return false
	}
	m.out = append(m.out, '[')
	for _, n := range order {
		m.part("", jsontree.Index(path, items[n].index), items[n].versions)
	}
	m.out = append(m.out, ']')
	return true
}

// identify returns every item, the base's first, and each side's order as indexes
// into them. What both sides added under one key is one item.
func identify(lists [][]jsontree.Value, keys [][]string, matches [2]jsontree.Matching) (items []item, orders [2][]int) {
	for i, value := range lists[0] {
		items = append(items, item{versions{value}, i})
	}
	weAdded := map[string][]int{}
	for s, match := range matches {
		for j, n := range match.From {
			switch key := keys[s+1][j]; {
			case n >= 0:
			case s == 1 && len(weAdded[key]) > 0:
				n, weAdded[key] = weAdded[key][0], weAdded[key][1:]
				items[n].index = min(items[n].index, j)
			default:
				n, items = len(items), append(items, item{index: j})
				if s == 0 {
					weAdded[key] = append(weAdded[key], n)
				}
			}
			items[n].versions[s+1], orders[s] = lists[s+1][j], append(orders[s], n)
		}
	}
	return items, orders
}

// swapsClash reports whether one side put other items in the place of an item
// without an id, which may have been an edit, while the other changed it differently.
func swapsClash(items []item, keys [][]string, matches [2]jsontree.Matching) bool {
	numbers := map[string]int{}
	swapped := map[int][2]int{} // for an item, the number of what each side put there
	for s, match := range matches {
		for _, swap := range match.Swaps {
			added := make([]string, len(swap.After))
			for k, j := range swap.After {
				added[k] = keys[s+1][j]
			}
			all := strings.Join(added, ",")
			if numbers[all] == 0 {
				numbers[all] = len(numbers) + 1
			}
			number := numbers[all]
			for _, i := range swap.Before {
				both := swapped[i]
				both[s] = number
				swapped[i] = both
			}
		}
	}
	for i, both := range swapped {
		if v := items[i].versions; both[0] != both[1] && v[1] != v[0] && v[2] != v[0] {
			return true
		}
	}
	return false
}

// doubles reports whether the sides brought the same value in as different items, as
// when one renames a tag to what the other adds. Merged, it would be there twice.
func doubles(items []item) bool {
	brought := map[jsontree.Value][2]bool{}
	for _, it := range items {
		for s, value := range it.versions[1:] {
			if value != "" && value != it.versions[0] && it.versions[1] != it.versions[2] {
				by := brought[value]
				if by[s] = true; by[1-s] {
					return true
				}
				brought[value] = by
			}
		}
	}
	return false
}
