// Package xmlfile reads XML files strictly and within limits, in the encodings
// that tools save them in. It expands no declared entity and fetches nothing.
package xmlfile

import (
	"errors"
	"fmt"
	"strings"
)

// The limits of a file.
const (
	MaxBytes = 100 << 20
	MaxDepth = 200
)

// NamespaceXML is the namespace of xml:lang and xml:space.
const NamespaceXML = "http://www.w3.org/XML/1998/namespace"

// ErrTooLarge is a file past MaxBytes or MaxDepth.
var ErrTooLarge = errors.New("too large")

// Error is a fault in a file, on a line counted from 1.
type Error struct {
	Line int
	Err  error
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }
func (e *Error) Unwrap() error { return e.Err }

func errorf(line int, format string, args ...any) error {
	return &Error{Line: line, Err: fmt.Errorf(format, args...)}
}

// Name is the name of an element or attribute. Space is what Prefix is bound to.
type Name struct{ Space, Prefix, Local string }

// String returns the name as the file spells it.
func (n Name) String() string {
	if n.Prefix == "" {
		return n.Local
	}
	return n.Prefix + ":" + n.Local
}

// Attr is an attribute. Namespace declarations are not among them.
type Attr struct {
	Name  Name
	Value string
}

// Element is a start tag and, after Reader.Load, its content.
type Element struct {
	Name    Name
	Attrs   []Attr
	Line    int
	Content []Node
}

// Node is a child element or, if Element is nil, a run of text or CDATA.
type Node struct {
	Element *Element
	Text    string
}

// Attr returns the value of an attribute that has no namespace, or "".
func (e *Element) Attr(local string) string { return e.AttrIn("", local) }

// AttrIn returns the value of an attribute in a namespace, or "".
func (e *Element) AttrIn(space, local string) string {
	for _, a := range e.Attrs {
		if a.Name.Local == local && a.Name.Space == space {
			return a.Value
		}
	}
	return ""
}

// Elements yields the children of a loaded element.
func (e *Element) Elements(yield func(*Element) bool) {
	for _, n := range e.Content {
		if n.Element != nil && !yield(n.Element) {
			return
		}
	}
}

// Text returns all the text of a loaded element, that of its descendants included.
func (e *Element) Text() string {
	var b strings.Builder
	e.writeText(&b)
	return b.String()
}

func (e *Element) writeText(b *strings.Builder) {
	for _, n := range e.Content {
		if n.Element != nil {
			n.Element.writeText(b)
		}
		b.WriteString(n.Text)
	}
}

// Errorf returns an *Error on the element's line.
func (e *Element) Errorf(format string, args ...any) error {
	return errorf(e.Line, format, args...)
}

// IsChar reports whether XML 1.0 can hold a character.
func IsChar(r rune) bool {
	if r < 0x20 {
		return r == '\t' || r == '\n' || r == '\r'
	}
	return r < 0xD800 || r >= 0xE000 && r <= 0xFFFD || r >= 0x10000 && r <= 0x10FFFF
}

// IsSpace reports whether a text holds nothing but XML's white space.
func IsSpace(s string) bool { return strings.TrimLeft(s, " \t\r\n") == "" }
