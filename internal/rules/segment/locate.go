package segment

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

	"github.com/galley/galley/internal/base/fault"
)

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

// Escape makes a part of a key free of dots and control characters.
func Escape(part string) string {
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
	found   []Segment
	unnamed map[string]int // how many blocks of each kind have had no id
}

// Locate returns the segments of a document's content.
func (s Schema) Locate(collection, key string, content json.RawMessage) ([]Segment, error) {
	if err := s.Check(); err != nil {
		return nil, err
	}
	dec := jsontext.NewDecoder(bytes.NewBuffer(content))
	tree, err := parse(dec)
	if err == nil && len(bytes.Trim(content[dec.InputOffset():], " \t\r\n")) > 0 {
		err = errors.New("there is more after its end")
	}
	if err != nil {
		return nil, fault.Errorf(fault.ErrInvalid, "the content is not valid JSON: %w", err)
	}
	s.IDField, s.TypeField = cmp.Or(s.IDField, "id"), cmp.Or(s.TypeField, "type")
	prefix := Escape(cmp.Or(s.Entity, collection)) + "." + Escape(cmp.Or(key, collection))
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
			return nil, fault.Errorf(fault.ErrInvalid, "two texts have the key %q; give each block an id of its own", l.Key)
		case len(l.Key) > MaxKeyBytes:
			return nil, fault.OverLimit(fmt.Sprintf("the key %.100q", l.Key), MaxKeyBytes, "bytes")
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
		at := x.root.with(Escape(b.Kind))
		if id := n.member(x.IDField).text; id != "" {
			at = at.with(Escape(id))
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
			x.found = append(x.found, Segment{at.key, n.text, f, at.family, n.start, n.end})
		}
	case path[0] != everyItem:
		x.follow(n.member(path[0]), at.with(Escape(path[0])), path[1:], f)
	case n.kind == '[':
		for i, item := range n.children {
			switch id := item.member(x.IDField).text; {
			case id == "":
				x.follow(item, at.at(strconv.Itoa(i)), path[1:], f)
			case strings.Trim(id, "0123456789") == "": // which would read as a position
				x.follow(item, at.with("@"+id), path[1:], f)
			default:
				x.follow(item, at.with(Escape(id)), path[1:], f)
			}
		}
	}
}
