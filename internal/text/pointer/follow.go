package pointer

import (
	"bytes"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"
)

// Follow returns a function that finds, in other versions, the field that a path
// names in content, or returns nil. It knows the list items on the way by their ids,
// so they may have moved. Where content lacks the path, or an item has no id of its
// own, it goes by index. Every version must be valid JSON in normal form.
func Follow(content []byte, path string) func(other []byte) []byte {
	var legs []leg
	var route jsontext.Pointer
	for _, step := range Split(path) {
		here := jsontext.Pointer("").AppendToken(step)
		next := Find(content, string(here))
		if id := idOf(next); id != nil && len(withID(content, id)) == 1 {
			legs, route = append(legs, leg{route, id, step}), ""
		} else {
			route += here
		}
		content = next
	}
	return func(other []byte) []byte {
		for _, l := range legs {
			other = l.find(other)
		}
		return Find(other, string(route))
	}
}

// leg is the way to a list, and one item in it.
type leg struct {
	list  jsontext.Pointer
	id    []byte
	index string
}

// find returns the item. If several have its id, only one at its old index will do.
func (l leg) find(doc []byte) []byte {
	found := withID(Find(doc, string(l.list)), l.id)
	for index, item := range found {
		if len(found) == 1 || index == l.index {
			return item
		}
	}
	return nil
}

// withID returns the items of a list that have an id, by index.
func withID(list, id []byte) map[string][]byte {
	dec := jsontext.NewDecoder(bytes.NewBuffer(list), jsontext.AllowDuplicateNames(true))
	if open, err := dec.ReadToken(); err != nil || open.Kind() != '[' {
		return nil
	}
	found := map[string][]byte{}
	for i := 0; ; i++ {
		item, err := dec.ReadValue()
		if err != nil { // the end of the list
			return found
		}
		if bytes.Contains(item, id) && bytes.Equal(idOf(item), id) {
			found[strconv.Itoa(i)] = bytes.Clone(item)
		}
	}
}

// idOf returns the "id" of an object, if that is a string or a number.
func idOf(item []byte) []byte {
	id := Find(item, "id")
	if kind := jsontext.Value(id).Kind(); kind != '"' && kind != '0' {
		return nil
	}
	return bytes.Clone(id)
}
