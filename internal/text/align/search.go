package align

import (
	"math"
	"slices"
)

// side is one sequence in a search, without the tokens that the other lacks.
type side struct {
	ids     []int32 // equal tokens have equal ids
	at      []int32 // where each of ids is in the sequence
	changed []bool  // for the whole sequence
}

// search looks for a longest common subsequence, by Myers' algorithm in linear space.
type search struct {
	a, b          side
	repeats       bool // a token is twice on one side
	budget        *Budget
	ahead, behind []int // how far each diagonal has come, from either end
}

func newSearch(a, b Sequence, h Hunk, budget *Budget) *search {
	s := &search{budget: budget}
	index := map[string]int32{}
	var counts [][2]int32
	read := func(which int, seq Sequence, from, to int) side {
		out := side{ids: make([]int32, 0, to-from), changed: make([]bool, seq.Len())}
		for i := from; i < to; i++ {
			id, ok := index[seq.At(i)]
			if !ok {
				id = int32(len(counts))
				index[seq.At(i)], counts = id, append(counts, [2]int32{})
			}
			counts[id][which]++
			out.ids, out.changed[i] = append(out.ids, id), true
		}
		return out
	}
	filter := func(d *side, from int) {
		all := d.ids
		d.ids = d.ids[:0]
		for i, id := range all {
			if c := counts[id]; c[0] > 0 && c[1] > 0 {
				d.ids, d.at = append(d.ids, id), append(d.at, int32(from+i))
				s.repeats = s.repeats || c[0]+c[1] > 2
			}
		}
	}
	s.a, s.b = read(0, a, h.A0, h.A1), read(1, b, h.B0, h.B1)
	filter(&s.a, h.A0)
	filter(&s.b, h.B0)
	return s
}

func (s *search) run() {
	all := Hunk{0, len(s.a.ids), 0, len(s.b.ids)}
	if !s.repeats { // anchors alone give the best answer
		s.anchor(all)
		return
	}
	// Round d takes more than d steps, so the budget ends before the diagonals do.
	rounds := min(all.A1+all.B1, int(math.Sqrt(Steps))) + 2
	s.ahead, s.behind = make([]int, 2*rounds+1), make([]int, 2*rounds+1)
	s.solve(all, true)
}

func (s *search) keep(i, j int) { s.a.changed[s.a.at[i]], s.b.changed[s.b.at[j]] = false, false }

func (s *search) solve(h Hunk, mayAnchor bool) {
	for h.A0 < h.A1 && h.B0 < h.B1 && s.a.ids[h.A0] == s.b.ids[h.B0] {
		s.keep(h.A0, h.B0)
		h.A0, h.B0 = h.A0+1, h.B0+1
	}
	for h.A0 < h.A1 && h.B0 < h.B1 && s.a.ids[h.A1-1] == s.b.ids[h.B1-1] {
		h.A1, h.B1 = h.A1-1, h.B1-1
		s.keep(h.A1, h.B1)
	}
	if h.A0 == h.A1 || h.B0 == h.B1 {
		return
	}
	if x, y, ok := s.middle(s.a.ids[h.A0:h.A1], s.b.ids[h.B0:h.B1]); ok {
		s.solve(Hunk{h.A0, h.A0 + x, h.B0, h.B0 + y}, mayAnchor)
		s.solve(Hunk{h.A0 + x, h.A1, h.B0 + y, h.B1}, mayAnchor)
	} else if mayAnchor {
		s.anchor(h)
	}
}

// middle finds a point halfway along a shortest edit. It gives up after half of
// the steps that are left, so that one hard part leaves some for the rest.
func (s *search) middle(a, b []int32) (x, y int, ok bool) {
	n, m, zero := len(a), len(b), len(s.ahead)/2
	steps, limit := 0, (Steps-s.budget.spent)/2
	defer func() { s.budget.Spend(min(steps, limit)) }()
	s.ahead[zero+1], s.behind[zero+1] = 0, 0
	odd := (n-m)%2 != 0
	for d := 0; steps < limit; d++ {
		for k := -d; k <= d && steps < limit; k += 2 {
			from := reach(s.ahead, zero+k, k == -d, k == d)
			for x = from; x < n && x-k < m && a[x] == b[x-k]; {
				x++
			}
			s.ahead[zero+k], steps = x, steps+1+x-from
			if c := n - m - k; odd && -d < c && c < d && x+s.behind[zero+c] >= n {
				return x, x - k, true
			}
		}
		for k := -d; k <= d && steps < limit; k += 2 {
			from := reach(s.behind, zero+k, k == -d, k == d)
			for x = from; x < n && x-k < m && a[n-1-x] == b[m-1-x+k]; {
				x++
			}
			s.behind[zero+k], steps = x, steps+1+x-from
			if c := n - m - k; !odd && -d <= c && c <= d && x+s.ahead[zero+c] >= n {
				return n - x, m - x + k, true
			}
		}
	}
	return 0, 0, false
}

// reach returns how far one more edit gets on diagonal i, from a neighbouring one.
func reach(far []int, i int, lowest, highest bool) int {
	switch {
	case lowest:
		return far[i+1]
	case highest:
		return far[i-1] + 1
	}
	return max(far[i+1], far[i-1]+1)
}

// anchor keeps as many as it can of the tokens that each side has exactly once,
// and solves the gaps between them.
func (s *search) anchor(h Hunk) {
	type seen struct{ inA, inB, at int32 }
	tokens := map[int32]seen{}
	for j := h.B0; j < h.B1; j++ {
		tokens[s.b.ids[j]] = seen{inB: tokens[s.b.ids[j]].inB + 1, at: int32(j)}
	}
	for _, id := range s.a.ids[h.A0:h.A1] {
		t := tokens[id]
		t.inA++
		tokens[id] = t
	}
	var inA, inB []int
	for i := h.A0; i < h.A1; i++ {
		if t := tokens[s.a.ids[i]]; t.inA == 1 && t.inB == 1 {
			inA, inB = append(inA, i), append(inB, int(t.at))
		}
	}
	if len(inA) == 0 {
		return
	}
	for k, rises := range Rising(inB) {
		if rises {
			s.keep(inA[k], inB[k])
			s.gap(Hunk{h.A0, inA[k], h.B0, inB[k]})
			h.A0, h.B0 = inA[k]+1, inB[k]+1
		}
	}
	s.gap(h)
}

func (s *search) gap(h Hunk) {
	if s.repeats {
		s.solve(h, false)
	}
}

// Rising marks a longest increasing subsequence of distinct values.
func Rising(values []int) []bool {
	var ends []int // for each length, the index of the least value that ends one
	before := make([]int, len(values))
	for i, v := range values {
		n, _ := slices.BinarySearchFunc(ends, v, func(end, v int) int { return values[end] - v })
		if before[i] = -1; n > 0 {
			before[i] = ends[n-1]
		}
		if n == len(ends) {
			ends = append(ends, i)
		}
		ends[n] = i
	}
	marks := make([]bool, len(values))
	if len(ends) > 0 {
		for i := ends[len(ends)-1]; i >= 0; i = before[i] {
			marks[i] = true
		}
	}
	return marks
}
