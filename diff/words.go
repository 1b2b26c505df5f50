package diff

import (
	"github.com/galley/galley/internal/text/align"
	"github.com/galley/galley/internal/text/textdiff"
)

// Op says which side has a run of text.
type Op string

// The sides that a run can be on.
const (
	Equal  Op = "equal"  // both
	Delete Op = "delete" // only the earlier
	Insert Op = "insert" // only the later
)

// Run is a stretch of text in a word diff. It is never empty.
type Run struct {
	Op   Op     `json:"op"`
	Text string `json:"text"`
}

// Words compares two texts word by word, as Unicode defines words, and never splits
// a grapheme. The runs other than Insert spell before, and those other than Delete
// spell after, byte for byte.
func Words(before, after string) []Run { return words(before, after, new(align.Budget)) }

func words(before, after string, budget *align.Budget) []Run {
	var runs []Run
	add := func(op Op, text string) {
		if text != "" {
			runs = append(runs, Run{op, text})
		}
	}
	end := 0
	for _, h := range textdiff.Words(before, after, budget) {
		add(Equal, before[end:h.A0])
		add(Delete, before[h.A0:h.A1])
		add(Insert, after[h.B0:h.B1])
		end = h.A1
	}
	add(Equal, before[end:])
	return runs
}
