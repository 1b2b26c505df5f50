package translate

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/rules/unit"
)

// Segment is one translatable text of a document.
type Segment struct {
	Key       string
	Text      string
	Context   string
	MaxLength int
	Markup    Markup
}

// located is a segment with its place.
type located struct {
	Segment
	// family is the key with * for each position. Texts may move within a family.
	family     string
	start, end int
}

// Extract returns the translatable texts of a document's content. Keys are built from ids,
// so a block keeps its keys wherever it moves; only what has no id goes by position. It gives
// [galley.ErrInvalid] if two blocks of a kind have one id.
func (s Schema) Extract(ref galley.Ref, content json.RawMessage) ([]Segment, error) {
	found, err := s.locate(ref, content)
	segments := make([]Segment, len(found))
	for i, l := range found {
		segments[i] = l.Segment
	}
	return segments, err
}

// Inject returns content with texts, by key, in place of those that Extract gives. Every
// other byte stays as it is. It gives [galley.ErrInvalid] for a key that the content lacks.
func (s Schema) Inject(ref galley.Ref, content json.RawMessage, texts map[string]string) (json.RawMessage, error) {
	found, err := s.locate(ref, content)
	if err != nil {
		return nil, err
	}
	known := map[string]bool{}
	for _, l := range found {
		known[l.Key] = true
	}
	for key := range texts {
		if !known[key] {
			return nil, fault.Errorf(galley.ErrInvalid, "the content has no text with the key %q", key)
		}
	}
	return inject(content, found, texts)
}

func inject(content json.RawMessage, found []located, texts map[string]string) (out json.RawMessage, err error) {
	done := 0
	for _, l := range slices.SortedFunc(slices.Values(found), func(a, b located) int { return a.start - b.start }) {
		text, given := texts[l.Key]
		if !given {
			continue
		}
		if out, err = jsontext.AppendQuote(append(out, content[done:l.start]...), text); err != nil {
			return nil, fault.Errorf(galley.ErrInvalid, "the text of %q is not valid UTF-8", l.Key)
		}
		done = l.end
	}
	return append(out, content[done:]...), nil
}

// node is a JSON value with its place.
type node struct {
	kind       jsontext.Kind
	name       string // in its object
	text       string // of a string or a number
	start, end int
	children   []node
}

func (n node) member(name string) node {
	if i := slices.IndexFunc(n.children, func(c node) bool { return c.name == name }); i >= 0 && n.kind == '{' {
		return n.children[i]
	}
	return node{}
}

func parse(dec *jsontext.Decoder) (n node, err error) {
	if n.kind = dec.PeekKind(); n.kind != '{' && n.kind != '[' {
		raw, err := dec.ReadValue()
		n.end = int(dec.InputOffset())
		if n.start = n.end - len(raw); n.kind == '"' && err == nil {
			raw, err = jsontext.AppendUnquote(nil, raw)
		}
		if n.kind == '"' || n.kind == '0' {
			n.text = string(raw)
		}
		return n, err
	}
	_, err = dec.ReadToken()
	for err == nil && dec.PeekKind() != '}' && dec.PeekKind() != ']' {
		var name, child node
		if n.kind == '{' {
			name, err = parse(dec)
		}
		if err == nil {
			child, err = parse(dec)
		}
		child.name = name.text
		n.children = append(n.children, child)
	}
	if err == nil {
		_, err = dec.ReadToken()
	}
	return n, err
}

// escape makes a part of a key free of dots and control characters.
func escape(part string) string {
	var out strings.Builder
	for i := range len(part) {
		if c := part[i]; c < ' ' || c == 0x7f || strings.IndexByte(".%@*", c) >= 0 {
			fmt.Fprintf(&out, "%%%02X", c)
		} else {
			out.WriteByte(c)
		}
	}
	return out.String()
}

// name is a key on its way, with its family.
type name struct{ key, family string }

func (n name) with(part string) name { return name{n.key + "." + part, n.family + "." + part} }
func (n name) at(place string) name  { return name{n.key + "." + place, n.family + ".*"} }

type extractor struct {
	Schema
	root    name
	found   []located
	unnamed map[string]int // how many blocks of each kind have had no id
}

func (s Schema) entity(ref galley.Ref) string { return cmp.Or(s.Entity, ref.Collection) }

func (s Schema) locate(ref galley.Ref, content json.RawMessage) ([]located, error) {
	if err := s.check(); err != nil {
		return nil, err
	}
	dec := jsontext.NewDecoder(bytes.NewBuffer(content))
	tree, err := parse(dec)
	if err == nil && len(bytes.Trim(content[dec.InputOffset():], " \t\r\n")) > 0 {
		err = errors.New("there is more after its end")
	}
	if err != nil {
		return nil, fault.Errorf(galley.ErrInvalid, "the content is not valid JSON: %w", err)
	}
	s.IDField, s.TypeField = cmp.Or(s.IDField, "id"), cmp.Or(s.TypeField, "type")
	prefix := escape(s.entity(ref)) + "." + escape(cmp.Or(ref.Key, ref.Collection))
	x := &extractor{Schema: s, root: name{prefix, prefix}, unnamed: map[string]int{}}
	x.fields(tree, x.root, s.Fields)
	for _, child := range tree.children {
		x.blocks(child, child.name)
	}
	keys, places := map[string]bool{}, map[int]bool{}
	found := x.found[:0]
	for _, l := range x.found {
		switch {
		case places[l.start]: // two declarations reach one text; the first counts
			continue
		case keys[l.Key]:
			return nil, fault.Errorf(galley.ErrInvalid, "two texts have the key %q; give each block an id of its own", l.Key)
		case len(l.Key) > unit.MaxKeyBytes:
			return nil, &galley.LimitError{What: fmt.Sprintf("the key %.100q", l.Key), Limit: unit.MaxKeyBytes, Unit: "bytes"}
		}
		found, keys[l.Key], places[l.start] = append(found, l), true, true
	}
	return found, nil
}

// blocks visits a value that lies under a name.
func (x *extractor) blocks(n node, in string) {
	for _, b := range x.Blocks {
		if n.kind != '{' || (b.In != "" && b.In != in) || (b.Type != "" && b.Type != n.member(x.TypeField).text) {
			continue
		}
		at := x.root.with(escape(b.Kind))
		if id := n.member(x.IDField).text; id != "" {
			at = at.with(escape(id))
		} else {
			at = at.at("@" + strconv.Itoa(x.unnamed[b.Kind]))
			x.unnamed[b.Kind]++
		}
		x.fields(n, at, b.Fields)
	}
	for _, child := range n.children {
		if n.kind == '{' {
			in = child.name
		}
		x.blocks(child, in)
	}
}

func (x *extractor) fields(n node, at name, fields []Field) {
	for _, f := range fields {
		x.follow(n, at, steps(f.Path), f)
	}
}

func (x *extractor) follow(n node, at name, path []string, f Field) {
	switch {
	case len(path) == 0:
		if n.kind == '"' && strings.TrimSpace(n.text) != "" {
			x.found = append(x.found, located{Segment{at.key, n.text, f.Context, f.MaxLength, f.Markup}, at.family, n.start, n.end})
		}
	case path[0] != everyItem:
		x.follow(n.member(path[0]), at.with(escape(path[0])), path[1:], f)
	case n.kind == '[':
		for i, item := range n.children {
			switch id := item.member(x.IDField).text; {
			case id == "":
				x.follow(item, at.at(strconv.Itoa(i)), path[1:], f)
			case strings.Trim(id, "0123456789") == "": // which would read as a position
				x.follow(item, at.with("@"+id), path[1:], f)
			default:
				x.follow(item, at.with(escape(id)), path[1:], f)
			}
		}
	}
}
