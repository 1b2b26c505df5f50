// Package textdiff compares and merges text, by line and by word.
package textdiff

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/clipperhouse/uax29/v2/graphemes"
	"github.com/clipperhouse/uax29/v2/words"
)

// Tokens is a text cut into pieces, with nothing left out.
type Tokens struct {
	text string
	cuts []uint32 // where each piece starts, and then the text's end
}

// Len returns the number of pieces.
func (t Tokens) Len() int { return len(t.cuts) - 1 }

// At returns one piece.
func (t Tokens) At(i int) string { return t.Span(i, i+1) }

// Span returns the pieces from i up to j as one text.
func (t Tokens) Span(i, j int) string { return t.text[t.cuts[i]:t.cuts[j]] }

// Lines cuts a text after each line feed.
func Lines(text string) Tokens {
	cuts := make([]uint32, 1, strings.Count(text, "\n")+2)
	for line := range strings.Lines(text) {
		cuts = append(cuts, cuts[len(cuts)-1]+uint32(len(line)))
	}
	return Tokens{text, cuts}
}

// splitWords cuts a text at Unicode's word boundaries. A few of those lie inside a
// grapheme, as before the Thai vowel sara am, and are passed over.
func splitWords(text string) Tokens {
	cuts := []uint32{0}
	clusters, end := graphemes.FromString(text), 0
	for w := words.FromString(text); w.Next() && w.End() < len(text); {
		for end < w.End() && clusters.Next() {
			end = clusters.End()
		}
		if end == w.End() {
			cuts = append(cuts, uint32(end))
		}
	}
	if text != "" {
		cuts = append(cuts, uint32(len(text)))
	}
	return Tokens{text, cuts}
}

// splitTerms is splitWords, with all that stands between two spaces as one piece,
// so that a merge never goes inside a URL, a date or a slug. Scripts that are
// written without spaces keep their pieces.
func splitTerms(text string) Tokens {
	all := splitWords(text)
	cuts, joinable := []uint32{0}, false
	for i := range all.Len() {
		r, _ := utf8.DecodeRuneInString(all.At(i))
		joins := !unicode.IsSpace(r) && !unspaced(r)
		if joins && joinable {
			cuts = cuts[:len(cuts)-1]
		}
		cuts, joinable = append(cuts, all.cuts[i+1]), joins
	}
	return Tokens{text, cuts}
}

// unspaced reports whether r belongs to writing that has no spaces between words.
func unspaced(r rune) bool {
	return r >= 0x0E00 && (strings.ContainsRune("。、，！？；：「」『』（）ー", r) || unicode.In(r,
		unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar, unicode.Tibetan))
}
