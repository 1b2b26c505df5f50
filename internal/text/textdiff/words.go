package textdiff

import (
	"strings"

	"github.com/galley/galley/internal/text/align"
)

// Words returns the differences between two texts as hunks of bytes. It compares
// lines, and then the words of the lines that differ.
func Words(before, after string, budget *align.Budget) []align.Hunk {
	var out []align.Hunk
	a, b := Lines(before), Lines(after)
	for _, lines := range align.Diff(a, b, budget) {
		at := inBytes(lines, a, b, align.Hunk{})
		if at.A0 == at.A1 || at.B0 == at.B1 {
			out = append(out, at)
			continue
		}
		x, y := splitWords(before[at.A0:at.A1]), splitWords(after[at.B0:at.B1])
		for i, words := range align.Diff(x, y, budget) {
			h := inBytes(words, x, y, at)
			// A changed phrase reads better whole than around each of its spaces.
			if last := len(out) - 1; i > 0 && strings.Trim(before[out[last].A1:h.A0], " ") == "" {
				out[last].A1, out[last].B1 = h.A1, h.B1
			} else {
				out = append(out, h)
			}
		}
	}
	return out
}

// inBytes turns a hunk of tokens into one of bytes, for texts that start at origin.
func inBytes(h align.Hunk, a, b Tokens, origin align.Hunk) align.Hunk {
	return align.Hunk{
		A0: origin.A0 + int(a.cuts[h.A0]), A1: origin.A0 + int(a.cuts[h.A1]),
		B0: origin.B0 + int(b.cuts[h.B0]), B1: origin.B0 + int(b.cuts[h.B1]),
	}
}
