// Package jsontree looks into JSON one level at a time, and matches the members
// and items of its versions. It builds no tree, so equal parts cost no memory.
package jsontree

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/galley/galley/internal/text/normal"
)

// Value is JSON in normal form, so equal values are equal strings. The empty Value
// is one that is absent.
type Value string

// Parse checks JSON and puts it into normal form. No bytes give the absent value.
// Its error calls the JSON by name.
func Parse(name string, raw []byte) (Value, error) {
	if len(raw) == 0 {
		return "", nil
	}
	form, err := normal.Form(raw)
	if err != nil {
		return "", fmt.Errorf("%s is not valid JSON: %w", name, err)
	}
	return Value(form), nil
}

// Bytes returns a copy of the value, or nil if it is absent.
func (v Value) Bytes() []byte {
	if v == "" {
		return nil
	}
	return []byte(v)
}

// The kinds of value that have parts.
const (
	Object = '{'
	List   = '['
	String = '"'
)

// Kind returns the first byte of values that all start alike, or else 0.
func Kind(first Value, others ...Value) byte {
	if first == "" {
		return 0
	}
	for _, v := range others {
		if v == "" || v[0] != first[0] {
			return 0
		}
	}
	return first[0]
}

// Text returns the text of a String.
func (v Value) Text() string {
	if !strings.Contains(string(v), `\`) {
		return string(v[1 : len(v)-1])
	}
	text, _ := jsontext.AppendUnquote(nil, []byte(v)) // Parse has checked it
	return string(text)
}

var escaper = strings.NewReplacer("~", "~0", "/", "~1")

// Field returns the JSON Pointer of a member of the object at path.
func Field(path string, name Value) string { return path + "/" + escaper.Replace(name.Text()) }

// Index returns the JSON Pointer of an item of the list at path.
func Index(path string, i int) string { return path + "/" + strconv.Itoa(i) }

// parts yields the items of a list, or the names and values of an object in turn.
func (v Value) parts(yield func(Value) bool) {
	if len(v) <= len("[]") {
		return
	}
	start, depth := 1, 0
	for i := 1; i < len(v)-1; i++ {
		switch v[i] {
		case '"':
			i = v.closingQuote(i)
		case '{', '[':
			depth++
		case '}', ']':
			depth--
		case ',', ':':
			if depth == 0 {
				if !yield(v[start:i]) {
					return
				}
				start = i + 1
			}
		}
	}
	yield(v[start : len(v)-1])
}

func (v Value) closingQuote(i int) int {
	for {
		i += 1 + strings.IndexByte(string(v[i+1:]), '"')
		slashes := 0
		for v[i-1-slashes] == '\\' {
			slashes++
		}
		if slashes%2 == 0 {
			return i
		}
	}
}

// Leaves yields, in order, the values in v that have no members or items.
func (v Value) Leaves(yield func(Value) bool) {
	for i := 0; i < len(v); i++ {
		end := i + 1
		switch v[i] {
		case ',', ':', '}', ']':
			continue
		case '{', '[':
			if v[end] != '}' && v[end] != ']' {
				continue
			}
			end++
		case '"':
			end = v.closingQuote(i) + 1
		default:
			for end < len(v) && v[end] != ',' && v[end] != '}' && v[end] != ']' {
				end++
			}
		}
		if isName := end < len(v) && v[end] == ':'; !isName && !yield(v[i:end]) {
			return
		}
		i = end - 1
	}
}

// id returns the "id" of an object, if that is a string or a number.
func (v Value) id() Value {
	if Kind(v) != Object {
		return ""
	}
	var name Value
	for part := range v.parts {
		switch name {
		case "":
			name = part
		case `"id"`:
			if strings.IndexByte(`"-0123456789`, part[0]) < 0 {
				return ""
			}
			return part
		default:
			name = ""
		}
	}
	return ""
}
