package xliff

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/galley/galley/internal/files/xmlfile"
)

// A parser would turn a literal CR into LF, and in an attribute any of CR, LF
// and tab into a space.
var (
	textEscaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", "\r", "&#xD;")
	attrEscaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", "\r", "&#xD;", "\n", "&#xA;", "\t", "&#x9;", `"`, "&quot;")
)

func (e *encoder) raw(markup ...string) {
	for _, s := range markup {
		e.out.WriteString(s)
	}
}

// attr writes an attribute unless it is empty.
func (e *encoder) attr(name, value string) {
	if value != "" {
		e.raw(" ", name, `="`, attrEscaper.Replace(value), `"`)
	}
}

// content ends the start tag that is open, and writes the text and the end tag.
func (e *encoder) content(name, text string) {
	e.raw(">")
	from := 0
	for i, c := range text {
		if !xmlfile.IsChar(c) {
			e.raw(textEscaper.Replace(text[from:i]))
			fmt.Fprintf(&e.out, `<cp hex="%04X"/>`, c)
			from = i + len(string(c))
		}
	}
	e.raw(textEscaper.Replace(text[from:]), "</", name, ">\n")
}

type note struct{ mark, text string }

func plainNotes(texts []string) (notes []note) {
	for _, text := range texts {
		if text != "" {
			notes = append(notes, note{text: text})
		}
	}
	return notes
}

func fileNotes(f File) []note {
	notes := plainNotes(f.Notes)
	for _, name := range slices.Sorted(maps.Keys(f.Meta)) {
		notes = append(notes, note{ownPrefix + name, f.Meta[name]})
	}
	return notes
}

func (e *encoder) notes(indent, container string, notes []note) {
	if len(notes) == 0 {
		return
	}
	e.raw(indent, "<", container, ">\n")
	for _, n := range notes {
		e.note(indent, n)
	}
	e.raw(indent, "</", container, ">\n")
}

func (e *encoder) note(parentIndent string, n note) {
	e.raw(parentIndent, "  <note")
	if e.major == 1 {
		e.attr("from", n.mark)
	} else {
		e.attr("category", n.mark)
	}
	e.content("note", n.text)
}
