package index

import (
	"encoding/json"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/policy"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/text/pointer"
	"github.com/galley/galley/internal/text/sortkey"
	"github.com/galley/galley/internal/text/terms"
	"github.com/galley/galley/store"
)

// This file reads a collection's indexed values and searched text out of content.

const (
	maxTags          = 1000
	maxSearchedBytes = 1 << 20
	// maxTermBytes keeps a text's distinct terms within what PostgreSQL can index.
	maxTermBytes, termOverhead = 400_000, 16
)

// Key encodes one value, given as text, and reports whether it is of the field's type.
func Key(f policy.Field, text string) (string, bool) {
	switch f.Type {
	case Number:
		return sortkey.Number(text)
	case Time:
		return sortkey.Time(text)
	case Bool:
		return sortkey.Bool(text)
	}
	return sortkey.Text(text), true
}

// Expects describes a field's values, for errors.
func Expects(f policy.Field) string {
	return map[string]string{
		Text: "text", Number: "a number", Time: "an RFC 3339 time or a date",
		Bool: "true or false", Tags: "a list of at most 1,000 texts",
	}[f.Type]
}

// keysOf returns the keys of a field's values in some content, and reports whether what
// is there is of the field's type.
func keysOf(f policy.Field, c history.Content) (keys []string, ok bool) {
	raw := pointer.Find(c.Bytes, f.Path)
	text, quoted := pointer.Text(raw)
	switch {
	case raw == nil || string(raw) == "null" || (f.Type == Time && string(raw) == `""`):
		return nil, true
	case f.Type == Tags:
		var tags []string
		if tooManyTags(raw) || json.Unmarshal(raw, &tags) != nil {
			return nil, false
		}
		for _, tag := range tags {
			keys = append(keys, sortkey.Text(tag))
		}
		slices.Sort(keys)
		return slices.Compact(keys), true
	case quoted != (f.Type == Text || f.Type == Time):
		return nil, false
	case !quoted:
		text = string(raw)
	}
	if key, ok := Key(f, text); ok {
		return []string{key}, true
	}
	return nil, false
}

// tooManyTags stops at the first item past the limit: a long list of short texts takes many
// times its size to decode.
func tooManyTags(raw []byte) bool {
	return len(raw) > maxTags && raw[0] == '[' && pointer.Find(raw, strconv.Itoa(maxTags)) != nil
}

// CheckTypes refuses content that lists would not find by its values.
func CheckTypes(c *policy.Collection, of history.Content) error {
	var problems []error
	for _, f := range c.Indexed {
		if _, ok := keysOf(f, of); !ok {
			var problem error = fault.FieldError{Field: f.Path, Message: "must be " + Expects(f)}
			if f.Type == Tags && tooManyTags(pointer.Find(of.Bytes, f.Path)) {
				problem = fault.Mark(fault.OverLimit("a field", maxTags, "tags"), problem)
			}
			problems = append(problems, problem)
		}
	}
	if len(problems) > 0 {
		return &fault.ValidationError{Cause: errors.Join(problems...)}
	}
	return nil
}

// valuesOf returns the index rows of some content, in their stored order. A field that can
// be sorted by always has one, with an empty key if it has no value.
func valuesOf(c *policy.Collection, lineID int64, live bool, of history.Content) (values []store.Value) {
	for _, f := range slices.SortedFunc(slices.Values(c.Indexed), func(a, b policy.Field) int { return strings.Compare(a.Path, b.Path) }) {
		keys, _ := keysOf(f, of)
		if len(keys) == 0 && f.Type != Tags {
			keys = []string{""}
		}
		for _, key := range keys {
			values = append(values, store.Value{Line: lineID, Live: live, Field: f.Path, Key: key})
		}
	}
	return values
}

// SearchedTexts returns the heading's texts and the body's, up to the limit.
func SearchedTexts(c *policy.Collection, content []byte) (parts [2][]string) {
	room := maxSearchedBytes
	for i, path := range c.Searched {
		for _, text := range pointer.Texts(content, path) {
			text = text[:min(len(text), room)]
			parts[min(i, 1)], room = append(parts[min(i, 1)], text), room-len(text)
		}
	}
	return parts
}

func textOf(c *policy.Collection, of history.Content) store.Text {
	var found [2][]string
	seen, room := map[string]bool{}, maxTermBytes
	for i, texts := range SearchedTexts(c, of.Bytes) {
		for _, text := range texts {
			for term := range terms.Of(text) {
				if !seen[term.Text] {
					if room -= len(term.Text) + termOverhead; room < 0 {
						continue
					}
					seen[term.Text] = true
				}
				found[i] = append(found[i], term.Text)
			}
		}
	}
	return store.Text{Heading: found[0], Body: found[1]}
}
