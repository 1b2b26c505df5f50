package align

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	. "github.com/galley/galley/internal/tests/expect"
)

// kept checks that the hunks turn a into b, and returns how many tokens they keep.
func kept(a, b Strings, hunks []Hunk) int {
	var got Strings
	end, n := 0, len(a)
	for i, h := range hunks {
		True(i == 0 || h.A0 > end, hunks)
		got = append(got, a[end:h.A0]...)
		True(len(got) == h.B0, hunks)
		got, end, n = append(got, b[h.B0:h.B1]...), h.A1, n-(h.A1-h.A0)
	}
	True(slices.Equal(append(got, a[end:]...), b), a, b, hunks)
	return n
}

func longestCommon(a, b Strings) int {
	row := make([]int, len(b)+1)
	for _, token := range a {
		above := slices.Clone(row)
		for j := range b {
			if row[j+1] = max(row[j], above[j+1]); token == b[j] {
				row[j+1] = above[j] + 1
			}
		}
	}
	return row[len(b)]
}

func TestSmallestWithinBudgetAndCorrectBeyond(t *testing.T) {
	defer Recover(t)
	r := rand.New(rand.NewPCG(1, 1))
	random := func(kinds int) Strings {
		s := make(Strings, r.IntN(40))
		for i := range s {
			s[i] = strconv.Itoa(r.IntN(kinds))
		}
		return s
	}
	coarser := 0
	for range 3000 {
		kinds := 1 + r.IntN(1+r.IntN(60))
		a, b := random(kinds), random(kinds)
		most := longestCommon(a, b)
		True(kept(a, b, Diff(a, b, new(Budget))) == most, a, b)
		if kept(a, b, Diff(a, b, &Budget{spent: Steps - r.IntN(1000)})) < most {
			coarser++
		}
	}
	True(coarser > 100, coarser)
}
