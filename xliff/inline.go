package xliff

import (
	"cmp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/galley/galley/internal/files/xmlfile"
)

// side tells the two halves of a paired code from each other and from a lone code.
type side int

const (
	alone side = iota
	opening
	closing
)

type codeKey struct {
	side side
	id   string
}

// code is one place where an inline code stands: <pc> and <g> make two.
type code struct {
	*element
	side   side
	suffix string // of the attributes that describe this place: "", "Start" or "End"
}

func (c code) key() codeKey { return codeKey{c.side, cmp.Or(c.Attr("startRef"), c.Attr("id"))} }

// meaning is what a code stands for: its original data, or failing that the
// text that the file offers in its place.
type meaning struct {
	text     string
	original bool
}

// inline turns the content of one unit into plain text.
type inline struct {
	*fileDecoder
	unit       *Unit
	data       map[string]string // <originalData> by id
	known      map[codeKey]meaning
	unresolved map[string]bool
}

// codes returns the places of an inline code, and nothing for any other element.
func codes(e *element) []code {
	switch coreName(e) {
	case "pc", "g":
		return []code{{e, opening, "Start"}, {e, closing, "End"}}
	case "sc", "bx", "bpt":
		return []code{{e, opening, ""}}
	case "ec", "ex", "ept":
		return []code{{e, closing, ""}}
	case "ph", "x", "it", "ut":
		return []code{{e, alone, ""}}
	}
	return nil
}

// isMarker recognises annotations. An <em> that ends none is HTML.
func isMarker(e *element) bool {
	name := coreName(e)
	return name == "mrk" || name == "sm" || name == "em" && e.Attr("startRef") != ""
}

func (in *inline) readData(originalData *element) error {
	if in.data == nil {
		in.data = map[string]string{}
	}
	for e := range originalData.Elements {
		if coreName(e) != "data" {
			continue
		}
		if _, taken := in.data[e.Attr("id")]; taken {
			return e.Errorf("the data id %.70q is used twice", e.Attr("id"))
		}
		text, err := in.text(e)
		if err != nil {
			return err
		}
		in.data[e.Attr("id")] = text
	}
	return nil
}

// learn records the codes of a source, for a target that gives only their ids.
func (in *inline) learn(source *element) {
	for e := range source.Elements {
		places := codes(e)
		for _, c := range places {
			if m, ok := in.own(c); ok && c.key().id != "" {
				if in.known == nil {
					in.known = map[codeKey]meaning{}
				}
				if _, taken := in.known[c.key()]; !taken {
					in.known[c.key()] = m
				}
			}
		}
		if len(places) != 1 { // what a single place holds is its data
			in.learn(e)
		}
	}
}

// own returns what a code says of itself.
func (in *inline) own(c code) (meaning, bool) {
	if ref := c.Attr("dataRef" + c.suffix); ref != "" {
		text, ok := in.data[ref]
		return meaning{text, true}, ok
	}
	if c.suffix == "" {
		if text := c.Text(); text != "" {
			return meaning{text, true}, true
		}
	}
	if text, ok := in.tagDefs[c.key()]; ok {
		return meaning{text, true}, true
	}
	text := cmp.Or(c.Attr("disp"+c.suffix), c.Attr("equiv"+c.suffix))
	if c.suffix == "" { // that of a <g> does not say which half it is for
		text = cmp.Or(text, c.Attr("equiv-text"))
	}
	return meaning{text, false}, text != ""
}

// resolve returns the text for a code, or its tag if nothing gives it a meaning.
func (in *inline) resolve(c code) (string, error) {
	m, ok := in.own(c)
	if ref := c.Attr("dataRef" + c.suffix); ref != "" && !ok {
		return "", c.Errorf("dataRef%s %.70q names no <data> of the unit", c.suffix, ref)
	}
	id := c.key().id
	if known, found := in.known[codeKey{c.side, cmp.Or(c.Attr("copyOf"), id)}]; found && (!ok || known.original && !m.original) {
		return known.text, nil
	}
	if ok {
		return m.text, nil
	}
	if !in.unresolved[id] {
		if in.unresolved == nil {
			in.unresolved = map[string]bool{}
		}
		in.unresolved[id] = true
		in.unit.Unresolved = append(in.unit.Unresolved, id)
	}
	tag := "<" + c.Name.Local + ` id="` + attrEscaper.Replace(id) + `"`
	switch c.suffix {
	case "Start":
		return tag + ">", nil
	case "End":
		return "</" + c.Name.Local + ">", nil
	}
	return tag + "/>", nil
}

// text returns the content of e, which may be nil.
func (in *inline) text(e *element) (string, error) {
	if e == nil {
		return "", nil
	}
	var b strings.Builder
	err := in.content(&b, e)
	return b.String(), err
}

// write counts all text, since many codes can refer to the same long data.
func (in *inline) write(b *strings.Builder, e *element, text string) error {
	if in.resolved += len(text); in.resolved > xmlfile.MaxBytes {
		return e.Errorf("%w: with their codes resolved, the texts pass %d MB", ErrTooLarge, xmlfile.MaxBytes>>20)
	}
	b.WriteString(text)
	return nil
}

func (in *inline) content(b *strings.Builder, e *element) (err error) {
	for _, n := range e.Content {
		if n.Element == nil {
			err = in.write(b, e, n.Text)
		} else {
			err = in.child(b, n.Element)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (in *inline) child(b *strings.Builder, e *element) error {
	var before, after string
	var err error
	switch places := codes(e); {
	case len(places) == 1:
		if before, err = in.resolve(places[0]); err != nil {
			return err
		}
		return in.write(b, e, before)
	case len(places) == 2:
		if before, err = in.resolve(places[0]); err == nil {
			after, err = in.resolve(places[1])
		}
	case isMarker(e):
		if isDeleted(e) {
			return nil
		}
	case coreName(e) == "cp":
		before, err = codePoint(e)
	default:
		before, after = markup(e)
	}
	if err != nil {
		return err
	}
	if err := in.write(b, e, before); err != nil {
		return err
	}
	if err := in.content(b, e); err != nil {
		return err
	}
	return in.write(b, e, after)
}

func codePoint(cp *element) (string, error) {
	n, err := strconv.ParseUint(cp.Attr("hex"), 16, 31)
	if err != nil || !utf8.ValidRune(rune(n)) {
		return "", cp.Errorf("<cp hex=%.20q> is not a character", cp.Attr("hex"))
	}
	return string(rune(n)), nil
}

// markup returns the tags of an element that is not XLIFF's, such as HTML that
// a tool did not escape.
func markup(e *element) (start, end string) {
	var tag strings.Builder
	tag.WriteString("<" + e.Name.String())
	for _, a := range e.Attrs {
		tag.WriteString(" " + a.Name.String() + `="` + attrEscaper.Replace(a.Value) + `"`)
	}
	if len(e.Content) == 0 {
		return tag.String() + "/>", ""
	}
	return tag.String() + ">", "</" + e.Name.String() + ">"
}
