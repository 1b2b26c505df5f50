// Package align finds what two sequences have in common, within a counted amount
// of work.
package align

const (
	// Steps is the work that one comparison or one side of a merge may do.
	Steps = 32_000_000
	// indexCost is the steps charged for looking a token up in a map.
	indexCost = 8
)

// Budget counts steps. The zero value has all of Steps left.
type Budget struct{ spent int }

// Spend takes n steps if that many are left, and reports whether they were.
func (b *Budget) Spend(n int) bool {
	if n > Steps-b.spent {
		return false
	}
	b.spent += n
	return true
}

// Sequence is a row of tokens.
type Sequence interface {
	Len() int
	At(i int) string
}

// Strings is a Sequence in a slice.
type Strings []string

// Len returns the number of tokens.
func (s Strings) Len() int { return len(s) }

// At returns one token.
func (s Strings) At(i int) string { return s[i] }

// Hunk says that tokens A0 up to A1 of one sequence became B0 up to B1 of the other.
type Hunk struct{ A0, A1, B0, B1 int }

// Diff returns the hunks that turn a into b, in order, with equal tokens between
// them. They are as small as can be while the budget lasts, and larger after that.
func Diff(a, b Sequence, budget *Budget) []Hunk {
	h := Hunk{0, a.Len(), 0, b.Len()}
	for h.A0 < h.A1 && h.B0 < h.B1 && a.At(h.A0) == b.At(h.B0) {
		h.A0, h.B0 = h.A0+1, h.B0+1
	}
	for h.A0 < h.A1 && h.B0 < h.B1 && a.At(h.A1-1) == b.At(h.B1-1) {
		h.A1, h.B1 = h.A1-1, h.B1-1
	}
	n, m := h.A1-h.A0, h.B1-h.B0
	switch {
	case n+m == 0:
		return nil
	case n == 0 || m == 0 || !budget.Spend((n+m)*indexCost):
		return []Hunk{h}
	}
	s := newSearch(a, b, h, budget)
	s.run()
	slide(a, s.a.changed, s.b.changed)
	slide(b, s.b.changed, s.a.changed)
	return hunks(s.a.changed, s.b.changed)
}

// slide gives each run of changed tokens one standard place among those that say
// the same: opposite a change in the other sequence if it can be, or else as late
// as possible. A merge needs that, to see that both sides made the same change.
func slide(seq Sequence, changed, other []bool) {
	opposite := []bool{false} // by the number of unchanged tokens before
	for _, c := range other {
		if c {
			opposite[len(opposite)-1] = true
		} else {
			opposite = append(opposite, false)
		}
	}
	var start, end, kept int
	up := func() {
		start, end, kept = start-1, end-1, kept-1
		changed[start], changed[end] = true, false
	}
	grow := func() {
		for start > 0 && changed[start-1] {
			start--
		}
		for end < len(changed) && changed[end] {
			end++
		}
	}
	for ; end < len(changed); start = end {
		if !changed[end] {
			end, kept = end+1, kept+1
			continue
		}
		grow()
		best := 0
		for size := 0; size != end-start; { // again, if it swallowed a neighbour
			size, best = end-start, 0
			for start > 0 && seq.At(start-1) == seq.At(end-1) {
				up()
				grow()
			}
			for {
				if opposite[kept] {
					best = end
				}
				if end == len(changed) || seq.At(start) != seq.At(end) {
					break
				}
				changed[start], changed[end] = false, true
				start, end, kept = start+1, end+1, kept+1
				grow()
			}
		}
		for best > 0 && end > best {
			up()
		}
	}
}

func hunks(a, b []bool) []Hunk {
	var out []Hunk
	for i, j := 0, 0; i < len(a) || j < len(b); i, j = i+1, j+1 {
		h := Hunk{A0: i, B0: j}
		for i < len(a) && a[i] {
			i++
		}
		for j < len(b) && b[j] {
			j++
		}
		if h.A1, h.B1 = i, j; i > h.A0 || j > h.B0 {
			out = append(out, h)
		}
	}
	return out
}
