package mask

import (
	"errors"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/galley/galley/internal/text/placeholder"
)

type kind int

const (
	words   kind = iota
	fixed        // ends a run, and is not sent
	atom         // may move within its run
	address      // an atom that a letter after it would join
	wrap         // a line break inside a sentence, with the spaces around it
	entity       // a character reference
	mark         // may open or close a pair; an atom if it finds no partner
	opening
	closing
)

type token struct {
	kind kind
	text string
	// ordered atoms keep their order among themselves.
	ordered bool
	// loose atoms may read otherwise beside other words, and are not counted as markup.
	loose bool
	// A mark pairs with one of the same name.
	name          string
	opens, closes bool
	partner       int
	choice        []piece // all of an ICU choice
}

func (k token) spaced() bool { return k.kind == words || k.kind == wrap }

// maxMisses keeps a text full of unclosed markup from taking quadratic time.
const maxMisses = 200

var (
	// Blocks and calls of template languages, and Markdown's attribute lists.
	templatePattern = regexp.MustCompile(`^(?:\{\{\{[^{}]*\}\}\}|\{\{[^{}]*\}\}|\{%[^{}]*%\}|\{[#:][^{}\n]*\}|\{\})`)
	// It ends at CJK punctuation too, which no space follows.
	addressPattern = regexp.MustCompile(`^(?:https?://|mailto:)(?:[^\s\pZ<>"\x60{}()\[\]|\x{3000}-\x{303f}\x{ff00}-\x{ff20}]|\([^\s(){}]*\))+`)
)

// scanner reads a whole text, or one branch of a choice.
type scanner struct {
	*Text
	text     string
	at       int
	taken    int // where the last token ended
	inPlural bool
	tokens   []token
	block    block
}

func (s *scanner) scan() ([]piece, error) {
	for s.at < len(s.text) {
		found, err := s.placeholder()
		switch {
		case err != nil:
			return nil, err
		case s.misses > maxMisses:
			return nil, errors.New("the text has too much markup that is never closed")
		case found || s.lineBreak() || s.address() || s.html() || s.syntax == Markdown && s.inline():
			continue
		}
		r, size := utf8.DecodeRuneInString(s.rest())
		if !inXML(r) || r == utf8.RuneError && size == 1 {
			s.take(size, token{kind: atom})
		} else {
			s.at += size
		}
	}
	s.endWords()
	return s.cut(s.tokens), nil
}

func inXML(r rune) bool { return r == '\t' || r >= ' ' && r != 0xFFFE && r != 0xFFFF }

func (s *scanner) rest() string { return s.text[s.at:] }

func (s *scanner) endWords() {
	if s.at > s.taken {
		s.tokens = append(s.tokens, token{text: s.text[s.taken:s.at]})
	}
}

// take makes a token of the next n bytes, and reports whether there were any.
func (s *scanner) take(n int, k token) bool {
	if n > 0 {
		s.endWords()
		k.text = s.rest()[:n]
		s.at += n
		s.tokens, s.taken = append(s.tokens, k), s.at
	}
	return n > 0
}

func (s *scanner) match(pattern *regexp.Regexp) int { return len(pattern.FindString(s.rest())) }

func (s *scanner) placeholder() (bool, error) {
	rest, sigil := s.rest(), 0
	switch {
	case strings.HasPrefix(rest, "${"), strings.HasPrefix(rest, "%{"):
		sigil = 1
	case rest[0] == '%':
		directive, sequential := placeholder.DirectiveAt(s.text, s.at)
		return s.take(len(directive), token{kind: atom, ordered: sequential, loose: true}), nil
	case strings.HasPrefix(rest, "''"): // an escaped apostrophe, which quotes nothing
		s.at += 2
		return true, nil
	}
	node, err := placeholder.Leading(rest[sigil:], s.inPlural)
	switch {
	case err != nil:
		return false, err
	case node.Kind == placeholder.Text:
		return rest[0] == '{' && s.take(s.match(templatePattern), token{kind: atom, ordered: true}), nil
	case node.Kind != placeholder.Choice:
		// A sign before braces may as well be a currency's.
		return s.take(sigil+node.End, token{kind: atom, loose: sigil > 0}), nil
	}
	k, end := token{kind: atom, loose: true}, 0
	keep := func(syntax string) {
		s.markup[syntax]++
		k.choice = append(k.choice, piece{literal: syntax})
	}
	for _, b := range node.Branches {
		keep(rest[end : sigil+b.Start])
		end = sigil + b.End
		branch := scanner{Text: s.Text, text: rest[sigil+b.Start : end], inPlural: s.inPlural || node.Type != "select", block: block{paragraph: true}}
		pieces, err := branch.scan()
		if err != nil {
			return false, err
		}
		k.choice = append(k.choice, pieces...)
	}
	keep(rest[end : sigil+node.End])
	return s.take(sigil+node.End, k), nil
}

func (s *scanner) address() bool {
	rest := s.rest()
	if !strings.HasPrefix(rest, "http") && !strings.HasPrefix(rest, "mailto:") {
		return false
	}
	return s.take(len(strings.TrimRight(addressPattern.FindString(rest), ".,;:!?'*_~")), token{kind: address, loose: true})
}

func (s *scanner) lineBreak() bool {
	if c := s.text[s.at]; c != '\n' && c != '\r' {
		return false
	}
	next := s.at + 1
	if strings.HasPrefix(s.rest(), "\r\n") {
		next++
	}
	s.at = s.taken + len(strings.TrimRight(s.text[s.taken:s.at], " \t"))
	k, n := token{kind: fixed}, 0
	switch s.syntax {
	case Markdown:
		k.kind, n = s.startLine(s.text[next:])
	case HTML:
		n = len(s.text) - next - len(strings.TrimLeft(s.text[next:], " \t\r\n"))
		if !strings.Contains(s.text[next:next+n], "\n") {
			k = token{kind: wrap, loose: true}
		}
	}
	return s.take(next+n-s.at, k)
}
