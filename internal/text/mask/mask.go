// Package mask hides placeholders and markup from a machine translation engine, and puts them
// back in its answer.
//
// A text is cut into runs: paragraphs, headings, cells and the branches of ICU choices. What lies
// between runs is never sent. Each run is sent as XML in which <x id="1"/> stands for something
// that may move but not change, and <g id="2">…</g> for markup around words.
package mask

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/galley/galley/internal/text/placeholder"
)

// The names of the XML elements.
const (
	AtomTag = "x"
	PairTag = "g"
)

// Syntax is the markup that a text has besides placeholders, tags and URLs.
type Syntax int

// The syntaxes.
const (
	Plain Syntax = iota
	Markdown
	HTML
)

// Text is a masked text.
type Text struct {
	// Runs are the XML fragments to translate. There are none if the text has no words.
	Runs []string

	source string
	syntax Syntax
	pieces []piece
	// markup counts what a translation must have too, no more and no less.
	markup map[string]int
	// labels are those of Markdown's link definitions, and misses counts searches in vain.
	labels map[string]bool
	misses int
}

// piece is text that stays as it is, or a run.
type piece struct {
	literal string
	run     *run
}

// New masks a text. It fails if the text has an ICU choice that is malformed, whose syntax cannot
// be told from its words.
func New(text string, syntax Syntax) (*Text, error) {
	t := &Text{source: text, syntax: syntax, markup: map[string]int{}}
	s := scanner{Text: t, text: text}
	if syntax == Markdown {
		t.labels = definedLabels(text)
		s.startDocument()
	}
	var err error
	if t.pieces, err = s.scan(); err != nil {
		return nil, err
	}
	return t, nil
}

// Restore returns the text with a translation in place of each of Runs. It fails unless the result
// has exactly the placeholders and markup of the source.
func (t *Text) Restore(translations []string) (string, error) {
	if len(translations) != len(t.Runs) {
		return "", fmt.Errorf("there are %d translations for %d texts", len(translations), len(t.Runs))
	}
	text, err := join(t.pieces, translations)
	if err != nil {
		return "", err
	}
	// New words can form markup, or undo that beside them, so the result is read afresh.
	again, err := New(text, t.syntax)
	if err != nil {
		return "", fmt.Errorf("the translation is malformed: %w", err)
	}
	if m, found := surplus(t.markup, again.markup); found {
		return "", fmt.Errorf("the translation breaks the markup %.200q", m)
	}
	if m, found := surplus(again.markup, t.markup); found {
		return "", fmt.Errorf("the translation adds the markup %.200q", m)
	}
	if err := placeholder.Check(t.source, text); err != nil {
		return "", err
	}
	return text, nil
}

func surplus(a, b map[string]int) (string, bool) {
	for _, m := range slices.Sorted(maps.Keys(a)) {
		if a[m] > b[m] {
			return m, true
		}
	}
	return "", false
}

func join(pieces []piece, translations []string) (string, error) {
	var b strings.Builder
	for _, p := range pieces {
		b.WriteString(p.literal)
		if p.run != nil {
			text, err := p.run.restore(translations)
			if err != nil {
				return "", err
			}
			b.WriteString(text)
		}
	}
	return b.String(), nil
}

// cut makes a run of what lies between fixed tokens.
func (t *Text) cut(tokens []token) (pieces []piece) {
	for len(tokens) > 0 {
		n := slices.IndexFunc(tokens, func(k token) bool { return k.kind == fixed })
		switch n {
		case 0:
			t.markup[tokens[0].text]++
			pieces, tokens = append(pieces, piece{literal: tokens[0].text}), tokens[1:]
			continue
		case -1:
			n = len(tokens)
		}
		before, inner, after := trim(tokens[:n])
		pieces, tokens = append(pieces, piece{before, t.newRun(inner)}, piece{literal: after}), tokens[n:]
	}
	return pieces
}

// trim takes the spacing off both ends, since engines do not keep it.
func trim(tokens []token) (before string, inner []token, after string) {
	var lead strings.Builder
	var tail []string
	for len(tokens) > 0 && tokens[0].spaced() {
		k := &tokens[0]
		rest := strings.TrimLeftFunc(k.text, unicode.IsSpace)
		lead.WriteString(k.text[:len(k.text)-len(rest)])
		if k.text = rest; rest != "" {
			break
		}
		tokens = tokens[1:]
	}
	for len(tokens) > 0 && tokens[len(tokens)-1].spaced() {
		k := &tokens[len(tokens)-1]
		rest := strings.TrimRightFunc(k.text, unicode.IsSpace)
		tail = append(tail, k.text[len(rest):])
		if k.text = rest; rest != "" {
			break
		}
		tokens = tokens[:len(tokens)-1]
	}
	slices.Reverse(tail)
	return lead.String(), tokens, strings.Join(tail, "")
}
