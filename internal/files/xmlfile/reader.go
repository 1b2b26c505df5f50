package xmlfile

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
)

// Reader walks a file once, from start to end.
type Reader struct {
	data     []byte
	decoder  *xml.Decoder
	open     []openElement
	pending  []Node              // content being loaded, so that each element allocates once
	spaces   map[string][]string // the bindings of each prefix, innermost last
	started  bool                // the root element has begun
	finished bool                // the file has ended, and was complete
}

type openElement struct {
	*Element
	declared []string // prefixes
}

// Read calls visit with the root element, and then checks the rest of the file.
// It returns visit's error, or an *Error.
func Read(in io.Reader, visit func(*Reader, *Element) error) error {
	data, err := readText(in)
	if err != nil {
		return err
	}
	r := &Reader{data: data, decoder: newDecoder(data), spaces: map[string][]string{"xml": {NamespaceXML}}}
	return r.Children(func(root *Element) error { return visit(r, root) })
}

func newDecoder(data []byte) *xml.Decoder {
	d := xml.NewDecoder(bytes.NewReader(data))
	d.CharsetReader = func(_ string, converted io.Reader) (io.Reader, error) { return converted, nil }
	return d
}

// Children calls visit for each child of the element being visited, and passes
// over the text between them. A child that visit does not read is skipped.
func (r *Reader) Children(visit func(*Element) error) error {
	depth := len(r.open)
	for {
		n, ended, err := r.next()
		if err != nil || r.finished || ended && len(r.open) < depth {
			return err
		}
		if n.Element != nil && len(r.open) == depth+1 {
			if err := visit(n.Element); err != nil {
				return err
			}
		}
	}
}

// Load reads the content of e, the element being visited.
func (r *Reader) Load(e *Element) error {
	first := len(r.pending)
	for {
		n, ended, err := r.next()
		if err != nil || ended {
			e.Content, r.pending = slices.Clone(r.pending[first:]), r.pending[:first]
			return err
		}
		if n.Element != nil {
			if err := r.Load(n.Element); err != nil {
				return err
			}
		}
		r.pending = append(r.pending, n)
	}
}

// next returns a start tag or a text, or reports an end tag.
func (r *Reader) next() (n Node, ended bool, err error) {
	for {
		line, _ := r.decoder.InputPos()
		offset := r.decoder.InputOffset()
		token, err := r.decoder.RawToken()
		if err != nil {
			return n, false, r.stop(err)
		}
		raw := r.data[offset:r.decoder.InputOffset()]
		switch t := token.(type) {
		case xml.StartElement:
			n.Element, err = r.start(t, raw, line)
			return n, false, err
		case xml.EndElement:
			return n, true, r.end(t, line)
		case xml.CharData:
			if len(r.open) > 0 {
				return Node{Text: string(t)}, false, checkReferences(raw, line)
			}
			if rest := bytes.TrimLeft(raw, " \t\n"); len(rest) > 0 {
				return n, false, errorf(lineAfter(raw[:len(raw)-len(rest)])+line-1, "not XML: text outside the root element: %.30q", rest)
			}
		case xml.ProcInst:
			if offset > 0 && strings.EqualFold(t.Target, "xml") {
				return n, false, errorf(line, "the XML declaration must be the very start of the file")
			}
		case xml.Directive:
			if r.started || !bytes.HasPrefix(t, []byte("DOCTYPE")) {
				return n, false, errorf(line, "unexpected declaration %.30q", raw)
			}
		}
	}
}

func (r *Reader) stop(err error) error {
	line, _ := r.decoder.InputPos()
	var syntax *xml.SyntaxError
	switch {
	case errors.As(err, &syntax) && strings.Contains(syntax.Msg, "character entity"):
		return errorf(syntax.Line, "%.100s; write & as &amp;, and other entities as their characters", syntax.Msg)
	case syntax != nil:
		return errorf(syntax.Line, "malformed XML: %.100s", syntax.Msg)
	case !errors.Is(err, io.EOF):
		return &Error{Line: line, Err: err}
	case len(r.open) > 0:
		e := r.open[len(r.open)-1]
		return errorf(line, "the file ends inside <%.70s> of line %d", e.Name, e.Line)
	case !r.started:
		return errorf(line, "the file is empty: it has no root element")
	}
	r.finished = true
	return nil
}

var surrogateReference = regexp.MustCompile(`&#(x0*[dD][89a-fA-F][0-9a-fA-F]{2}|0*(5529[6-9]|55[3-9]\d\d|56\d{3}|57[0-2]\d\d|573[0-3]\d|5734[0-3]));`)

// checkReferences finds references to surrogates, which encoding/xml turns into U+FFFD.
func checkReferences(raw []byte, line int) error {
	if !bytes.Contains(raw, []byte("&#")) || bytes.HasPrefix(raw, []byte("<![CDATA[")) {
		return nil
	}
	if at := surrogateReference.FindIndex(raw); at != nil {
		return errorf(lineAfter(raw[:at[0]])+line-1, "%.30s is half a surrogate pair, not a character", raw[at[0]:at[1]])
	}
	return nil
}

func (r *Reader) start(t xml.StartElement, raw []byte, line int) (*Element, error) {
	switch {
	case len(r.open) == MaxDepth:
		return nil, errorf(line, "%w: elements nest deeper than %d", ErrTooLarge, MaxDepth)
	case len(r.open) == 0 && r.started:
		return nil, errorf(line, "a second root element, <%.70s>", t.Name.Local)
	}
	r.started = true
	attrs, err := attributes(t, raw, line)
	if err != nil {
		return nil, err
	}
	e := &Element{Name: spelled(t.Name), Line: line, Attrs: make([]Attr, 0, len(attrs))}
	var declared []string
	for _, a := range attrs {
		prefix := a.Name.Local
		if a.Name == (xml.Name{Local: "xmlns"}) {
			prefix = ""
		} else if a.Name.Space != "xmlns" {
			e.Attrs = append(e.Attrs, Attr{Name: spelled(a.Name), Value: a.Value})
			continue
		}
		declared = append(declared, prefix)
		r.spaces[prefix] = append(r.spaces[prefix], a.Value)
	}
	r.open = append(r.open, openElement{e, declared})
	if err := r.bind(&e.Name, line); err != nil {
		return nil, err
	}
	for i := range e.Attrs {
		if name := &e.Attrs[i].Name; name.Prefix != "" {
			if err := r.bind(name, line); err != nil {
				return nil, err
			}
		}
	}
	return e, nil
}

// attributes adds what encoding/xml leaves out: attributes are distinct and set
// apart, and a literal tab or line break in a value is a space.
func attributes(t xml.StartElement, raw []byte, line int) ([]xml.Attr, error) {
	seen := map[xml.Name]bool{}
	for _, a := range t.Attr {
		if seen[a.Name] {
			return nil, errorf(line, "<%.70s> has the attribute %.70s twice", spelled(t.Name), spelled(a.Name))
		}
		seen[a.Name] = true
	}
	if err := checkReferences(raw, line); err != nil {
		return nil, err
	}
	var quote byte
	var spaced []byte
	for i, c := range raw {
		switch {
		case quote == 0 && (c == '"' || c == '\''):
			quote = c
		case quote == 0:
		case c == quote:
			if quote = 0; strings.IndexByte(" \t\n/>", raw[i+1]) < 0 {
				return nil, errorf(line, "<%.70s> has no space between two attributes", spelled(t.Name))
			}
		case c == '\t' || c == '\n':
			if spaced == nil {
				spaced = bytes.Clone(raw)
			}
			spaced[i] = ' '
		}
	}
	if spaced == nil {
		return t.Attr, nil
	}
	again, err := newDecoder(spaced).RawToken()
	if err != nil {
		return nil, &Error{Line: line, Err: err}
	}
	return again.(xml.StartElement).Attr, nil
}

func spelled(raw xml.Name) Name { return Name{Prefix: raw.Space, Local: raw.Local} }

func (r *Reader) bind(name *Name, line int) error {
	if bound := r.spaces[name.Prefix]; len(bound) > 0 {
		name.Space = bound[len(bound)-1]
	}
	if name.Prefix != "" && name.Space == "" {
		return errorf(line, "the prefix of %.70s is not declared", name)
	}
	return nil
}

func (r *Reader) end(t xml.EndElement, line int) error {
	if len(r.open) == 0 {
		return errorf(line, "</%.70s> closes nothing", spelled(t.Name))
	}
	e := r.open[len(r.open)-1]
	if t.Name.Space != e.Name.Prefix || t.Name.Local != e.Name.Local {
		return errorf(line, "<%.70s> of line %d is closed by </%.70s>", e.Name, e.Line, spelled(t.Name))
	}
	for _, prefix := range e.declared {
		r.spaces[prefix] = r.spaces[prefix][:len(r.spaces[prefix])-1]
	}
	r.open = r.open[:len(r.open)-1]
	return nil
}
