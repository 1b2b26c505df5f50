// Package pointer finds values in JSON by their path.
package pointer

import (
	"bytes"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// Split returns the steps of a path. That is a JSON Pointer (RFC 6901), or, if it
// does not start with a slash, the name of a top-level field.
func Split(path string) []string {
	if path != "" && !strings.HasPrefix(path, "/") {
		return []string{path}
	}
	var steps []string
	for step := range jsontext.Pointer(path).Tokens() {
		steps = append(steps, step)
	}
	return steps
}

// Find returns the value at a path in valid JSON, or nil.
func Find(doc []byte, path string) []byte {
	dec := jsontext.NewDecoder(bytes.NewBuffer(doc), jsontext.AllowDuplicateNames(true))
	for _, step := range Split(path) {
		if !enter(dec, step) {
			return nil
		}
	}
	value, err := dec.ReadValue()
	if err != nil {
		return nil
	}
	return value
}

// enter moves into the next value, up to the start of one member or item.
func enter(dec *jsontext.Decoder, step string) bool {
	open, err := dec.ReadToken()
	isObject := open.Kind() == '{'
	if err != nil || (!isObject && open.Kind() != '[') {
		return false
	}
	for i := 0; dec.PeekKind() != '}' && dec.PeekKind() != ']'; i++ {
		name := strconv.Itoa(i)
		if isObject {
			token, err := dec.ReadToken()
			if err != nil {
				return false
			}
			name = token.String()
		}
		if name == step {
			return true
		}
		if dec.SkipValue() != nil {
			return false
		}
	}
	return false
}

// Text returns the string that a JSON value is, and whether it is one.
func Text(value []byte) (string, bool) {
	text, err := jsontext.AppendUnquote(nil, value)
	return string(text), err == nil
}
