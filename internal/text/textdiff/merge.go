package textdiff

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/galley/galley/internal/text/align"
)

// Merge combines two edits of a text, by line and then by word, and reports
// whether it could. Each side has its own budget, so that it does not matter
// which is which.
func Merge(base, ours, theirs string, budgets *[2]align.Budget) (string, bool) {
	if !strings.ContainsFunc(base, func(r rune) bool { return unicode.IsSpace(r) || isFullStop(r) }) {
		return settle(base, ours, theirs, nil)
	}
	byWord := func(base, ours, theirs string) (string, bool) {
		return level{splitTerms, wordsApart, nil}.merge(base, ours, theirs, budgets)
	}
	linesApart := func(_ Tokens, from, to int, _ bool) bool { return from < to }
	return level{Lines, linesApart, byWord}.merge(base, ours, theirs, budgets)
}

type mergeFunc func(base, ours, theirs string) (string, bool)

// settle merges one stretch. Where the sides changed it differently, finer decides.
func settle(base, ours, theirs string, finer mergeFunc) (string, bool) {
	switch {
	case ours == base:
		return theirs, true
	case theirs == base || theirs == ours:
		return ours, true
	case finer == nil:
		return "", false
	}
	return finer(base, ours, theirs)
}

// level is one way to cut a text for merging.
type level struct {
	split func(string) Tokens
	// apart reports whether the unchanged tokens between two edits make them independent.
	apart func(base Tokens, from, to int, numeric bool) bool
	finer mergeFunc
}

func (l level) merge(baseText, ours, theirs string, budgets *[2]align.Budget) (string, bool) {
	base, sides := l.split(baseText), [2]Tokens{l.split(ours), l.split(theirs)}
	edits := [2][]align.Hunk{align.Diff(base, sides[0], &budgets[0]), align.Diff(base, sides[1], &budgets[1])}
	first := func() int { // the side whose next edit comes first
		if len(edits[0]) == 0 || len(edits[1]) > 0 && edits[1][0].A0 < edits[0][0].A0 {
			return 1
		}
		return 0
	}
	numeric := func(at int) bool { // an edit that starts here involves a digit
		for s, e := range edits {
			if len(e) > 0 && e[0].A0 == at && (hasDigit(base.Span(at, e[0].A1)) || hasDigit(sides[s].Span(e[0].B0, e[0].B1))) {
				return true
			}
		}
		return false
	}
	var out strings.Builder
	var shift [2]int // how far each side's tokens are ahead of the base's
	end := 0
	for len(edits[0])+len(edits[1]) > 0 {
		// Gather a stretch of edits that are not apart.
		start, shiftAtStart := edits[first()][0].A0, shift
		out.WriteString(base.Span(end, start))
		end = start
		for digits := false; len(edits[0])+len(edits[1]) > 0; {
			s := first()
			h := edits[s][0]
			digits = digits || numeric(h.A0)
			if l.apart(base, end, h.A0, digits) {
				break
			}
			end, shift[s], edits[s] = max(end, h.A1), h.B1-h.A1, edits[s][1:]
		}
		text, ok := settle(base.Span(start, end),
			sides[0].Span(start+shiftAtStart[0], end+shift[0]),
			sides[1].Span(start+shiftAtStart[1], end+shift[1]), l.finer)
		if !ok {
			return "", false
		}
		out.WriteString(text)
	}
	out.WriteString(base.Span(end, base.Len()))
	return out.String(), true
}

// wordsApart asks for the end of a line or sentence between two edits, or else a
// word. Next to a number it asks for three, because the parts of "3 March 2024"
// belong together. Three characters of an unspaced script count as a word.
func wordsApart(base Tokens, from, to int, numeric bool) bool {
	const word = 3
	need := word
	if numeric {
		need = 3 * word
	}
	for i := from; i < to; i++ {
		token := base.At(i)
		r, _ := utf8.DecodeRuneInString(token)
		switch {
		case strings.HasSuffix(token, "\n") || isFullStop(r):
			return true
		case unicode.IsSpace(r):
			if i > 0 && i+1 < base.Len() && sentenceBreak(base.At(i-1), base.At(i+1)) {
				return true
			}
		case unspaced(r):
			need--
		case !hasDigit(token):
			need -= word
		}
		if need <= 0 {
			return true
		}
	}
	return false
}

// sentenceBreak reports whether a sentence ends between two terms. "Dr. Who",
// "3. März" and "Jan. 3" hold no such end.
func sentenceBreak(before, after string) bool {
	before = strings.TrimRight(before, `"')]*_”’»`)
	last, _ := utf8.DecodeLastRuneInString(before)
	next, _ := utf8.DecodeRuneInString(after)
	return unicode.Is(unicode.Sentence_Terminal, last) && utf8.RuneCountInString(before) > 3 &&
		!unicode.IsLower(next) && !unicode.IsDigit(next)
}

// isFullStop reports whether r ends a sentence with no space after it.
func isFullStop(r rune) bool { return r == '。' || r == '！' || r == '？' }

func hasDigit(s string) bool { return strings.ContainsFunc(s, unicode.IsDigit) }
