// Package terms turns text into what search matches by, the same way for documents
// and for queries, and for both databases. A change to it needs a new version of
// the index.
package terms

import (
	"iter"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

const maxTermBytes = 64

// Term is a folded word, and where it is in its text.
type Term struct {
	Text       string
	Start, End int // in bytes
}

// letters are those that have no decomposition, but that people type without the stroke.
var letters = strings.NewReplacer("ø", "o", "ł", "l", "đ", "d", "ð", "d", "ħ", "h", "ı", "i", "æ", "ae", "œ", "oe", "þ", "th")

// Fold removes case, accents and differences of width. Marks that spell a sound, as in
// kana and the scripts of India, stay.
func Fold(text string) string {
	if isASCII(text) {
		return strings.ToLower(text)
	}
	bare := strings.Map(func(r rune) rune {
		if isAccent(r) {
			return -1
		}
		return r
	}, norm.NFKD.String(cases.Fold().String(norm.NFKD.String(text))))
	return letters.Replace(norm.NFC.String(bare))
}

func isASCII(text string) bool {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

func isAccent(r rune) bool {
	const tatweel, softHyphen = 0x640, 0xad
	return r == tatweel || r == softHyphen || unicode.Is(unicode.Variation_Selector, r) ||
		(r >= 0x300 && r < 0x900 && unicode.Is(unicode.Mn, r))
}

// unspaced reports whether a character is of a script whose words are not set apart,
// or, like Korean, have their endings attached.
func unspaced(r rune) bool {
	return r >= 0xe00 && (r == 'ー' || r == 'ｰ' ||
		unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Hangul, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar))
}

func isLetter(r rune) bool { return unicode.IsLetter(r) || unicode.IsNumber(r) }

// extends reports whether a character belongs to the one before it.
func extends(r rune) bool {
	return r >= 0xad && (unicode.IsMark(r) || r == 0xad || r == 'ﾞ' || r == 'ﾟ' || (r >= 0x1160 && r < 0x1200))
}

// Of yields the terms of a document's text, in order. Where words are not set apart,
// each character and each pair of neighbours is a term, so any part of a run is found.
func Of(text string) iter.Seq[Term] {
	return func(yield func(Term) bool) {
		var previous Term // the unspaced character before, if any
		for start := 0; start < len(text); {
			first, size := utf8.DecodeRuneInString(text[start:])
			if !isLetter(first) {
				start += size
				continue
			}
			end, single := start+size, unspaced(first)
			for _, r := range text[end:] {
				if !extends(r) && (single || !isLetter(r) || unspaced(r)) {
					break
				}
				end += utf8.RuneLen(r)
			}
			t := Term{clean(text[start:end]), start, end}
			if start = end; t.Text == "" {
				continue
			}
			if single && previous.Text != "" && previous.End == t.Start && !yield(Term{cut(previous.Text + t.Text), previous.Start, t.End}) {
				return
			}
			if previous = (Term{}); single {
				previous = t
			}
			if !yield(t) {
				return
			}
		}
	}
}

// clean folds a word, and drops the punctuation that folding can bring out, as from ½.
func clean(word string) string {
	if !isASCII(word) {
		word = strings.Map(func(r rune) rune {
			if isLetter(r) || unicode.IsMark(r) {
				return r
			}
			return -1
		}, Fold(word))
	}
	return cut(strings.ToLower(word))
}

func cut(term string) string {
	if len(term) <= maxTermBytes {
		return term
	}
	return strings.ToValidUTF8(term[:maxTermBytes], "")
}

// Query returns the distinct terms that a text must all have to match a query. A
// character that is in a pair adds nothing, and is left out.
func Query(query string) (distinct []string) {
	var found []Term
	for t := range Of(query) {
		if n := len(found) - 1; n >= 0 && t.Start == found[n].Start {
			found[n] = t // a pair, in place of its first character
		} else if n < 0 || t.End != found[n].End {
			found = append(found, t)
		}
	}
	seen := map[string]bool{}
	for _, t := range found {
		if !seen[t.Text] {
			distinct, seen[t.Text] = append(distinct, t.Text), true
		}
	}
	return distinct
}
