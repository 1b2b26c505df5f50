package mask

import (
	"fmt"
	"html"
	"strings"
	"unicode"
)

// run is what an engine sees as one text. The id of an element is the index of its token.
type run struct {
	tokens []token
	index  int // in Text.Runs, or -1 if it has no words
	// spelling says how to write characters that the source does not have as they are.
	spelling map[rune]string
}

var (
	escapeXML = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")
	// escapes keep what an engine writes from becoming markup.
	escapes = map[Syntax]map[rune]string{
		HTML:     {'&': "&amp;", '<': "&lt;", '>': "&gt;"},
		Markdown: {'*': `\*`, '`': "\\`", '[': `\[`, ']': `\]`, '<': `\<`, '|': `\|`},
	}
)

func (t *Text) newRun(tokens []token) *run {
	r := &run{tokens: tokens, index: -1}
	r.pair()
	r.spell(t.syntax)
	var b strings.Builder
	hasWords := false
	for i, k := range tokens {
		switch k.kind {
		case words:
			hasWords = hasWords || strings.ContainsFunc(k.text, unicode.IsLetter)
			b.WriteString(escapeXML.Replace(k.text))
		case entity:
			b.WriteString(escapeXML.Replace(html.UnescapeString(k.text)))
		case opening:
			fmt.Fprintf(&b, `<%s id="%d">`, PairTag, i)
			t.markup[k.text+"…"+tokens[k.partner].text]++
		case closing:
			b.WriteString("</" + PairTag + ">")
		default:
			markup := k.text
			if k.kind == wrap {
				b.WriteByte(' ') // or the words around it would read as one
				markup += "…"    // unlike the same break at the end of a paragraph
			}
			fmt.Fprintf(&b, `<%s id="%d"/>`, AtomTag, i)
			if !k.loose {
				t.markup[markup]++
			}
		}
	}
	if hasWords {
		r.index, t.Runs = len(t.Runs), append(t.Runs, b.String())
	}
	return r
}

// pair finds the marks that nest properly.
func (r *run) pair() {
	var open []int
	waiting := map[string]int{}
	for i := range r.tokens {
		switch k := &r.tokens[i]; {
		case k.closes && waiting[k.name] > 0:
			for k.kind == mark {
				j := open[len(open)-1]
				o := &r.tokens[j]
				open = open[:len(open)-1]
				if waiting[o.name]--; o.name == k.name {
					o.kind, o.partner, k.kind, k.partner = opening, i, closing, j
				}
			}
		case k.opens:
			open = append(open, i)
			waiting[k.name]++
		}
	}
}

// spell lets the engine read caf&eacute; as a word. A character that the run writes in two ways
// stays hidden in all but one, since there would be no telling them apart afterwards.
func (r *run) spell(syntax Syntax) {
	r.spelling = map[rune]string{}
	literal := map[rune]bool{}
	for _, k := range r.tokens {
		if k.kind == words {
			for _, c := range k.text {
				literal[c] = true
			}
		}
	}
	for i, k := range r.tokens {
		if k.kind != entity {
			continue
		}
		c := []rune(html.UnescapeString(k.text))[0]
		if known := r.spelling[c]; literal[c] || unicode.IsSpace(c) || known != "" && known != k.text {
			r.tokens[i].kind = atom
		} else {
			r.spelling[c] = k.text
		}
	}
	for c, escaped := range escapes[syntax] {
		if !literal[c] && r.spelling[c] == "" {
			r.spelling[c] = escaped
		}
	}
}
