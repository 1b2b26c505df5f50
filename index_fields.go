package galley

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/galley/galley/internal/text/pointer"
	"github.com/galley/galley/internal/text/sortkey"
	"github.com/galley/galley/internal/text/terms"
	"github.com/galley/galley/store"
)

// FieldType says how an indexed field's values compare.
type FieldType string

// The types of field.
const (
	// FieldText is matched exactly, and sorted without regard to case and accents.
	FieldText   FieldType = ""
	FieldNumber FieldType = "number"
	FieldTime   FieldType = "time" // RFC 3339, or a date
	FieldBool   FieldType = "boolean"
	FieldTags   FieldType = "tags" // a list of up to 1,000 texts
)

// Field declares a field that lists can filter and sort by. It may be absent or null.
// Saving a value of another type is a [ValidationError].
type Field struct {
	// Path is a top-level name, such as "slug", or a JSON Pointer, such as "/meta/slug".
	// Queries name the field by it.
	Path string
	Type FieldType
	// Unique refuses, with [ErrExists], a value that another document has in the same
	// locale: among drafts, among what is live, or on a branch. An empty text is no value.
	Unique bool
}

const (
	maxFields = 64
	maxTags   = 1000
	// indexVersion changes when the same declaration would give other rows.
	indexVersion = 1
)

func (c *Collection) checkFields() error {
	if len(c.Indexed) > maxFields || len(c.Searched) > maxFields {
		return &LimitError{"Indexed or Searched", maxFields, "fields"}
	}
	for i, f := range c.Indexed {
		switch {
		case !slices.Contains([]FieldType{FieldText, FieldNumber, FieldTime, FieldBool, FieldTags}, f.Type):
			return failf(ErrInvalid, "field %q has the unknown type %q", f.Path, f.Type)
		case slices.ContainsFunc(c.Indexed[:i], func(o Field) bool { return o.Path == f.Path }):
			return failf(ErrInvalid, "field %q is declared twice", f.Path)
		}
	}
	var err error
	for _, path := range append(pluck(c.Indexed, func(f Field) string { return f.Path }), c.Searched...) {
		err = cmp.Or(err, checkName("a field's path", path, maxNameBytes), checkUndotted(path))
	}
	return err
}

// checkUndotted refuses a name that looks like a path, and would silently match nothing.
func checkUndotted(path string) error {
	if strings.HasPrefix(path, "/") || !strings.ContainsAny(path, "./[") {
		return nil
	}
	return failf(ErrInvalid, "field %q is read as one top-level name; give a JSON Pointer, such as %q for a nested field",
		path, "/"+strings.NewReplacer(".", "/", "[]", "/*", "[", "/", "]", "").Replace(path))
}

func (c *Collection) field(path string) (Field, error) {
	i := slices.IndexFunc(c.Indexed, func(f Field) bool { return f.Path == path })
	if i < 0 {
		return Field{}, failf(ErrInvalid, "field %.200q is not among the collection's Indexed", path)
	}
	return c.Indexed[i], nil
}

// A line records a short hash of each declaration that it was indexed by. So a changed
// declaration shows on the lines themselves, and a rebuild can stop and go on.
func hashDeclaration(parts ...string) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%d %q", indexVersion, parts))
	return fmt.Sprintf("%x", sum[:4])
}

func (f Field) signature() string { return hashDeclaration("field", f.Path, string(f.Type)) }

func (c *Collection) searchSignature() string {
	return hashDeclaration(append([]string{"search"}, c.Searched...)...)
}

// signature is empty if the collection declares nothing.
func (c *Collection) signature() string {
	parts := pluck(c.Indexed, Field.signature)
	for _, f := range c.Indexed {
		if f.Unique { // no query needs this part, but Reindex then looks for duplicates
			parts = append(parts, hashDeclaration("unique", f.Path))
		}
	}
	if len(c.Searched) > 0 {
		parts = append(parts, c.searchSignature())
	}
	slices.Sort(parts)
	return strings.Join(parts, " ")
}

// key encodes one value, given as text, and reports whether it is of the field's type.
func (f Field) key(text string) (string, bool) {
	switch f.Type {
	case FieldNumber:
		return sortkey.Number(text)
	case FieldTime:
		return sortkey.Time(text)
	case FieldBool:
		return sortkey.Bool(text)
	}
	return sortkey.Text(text), true
}

func (f Field) expects() string {
	return map[FieldType]string{
		FieldText: "text", FieldNumber: "a number", FieldTime: "an RFC 3339 time or a date",
		FieldBool: "true or false", FieldTags: "a list of at most 1,000 texts",
	}[f.Type]
}

// keys returns the keys of the field's values in some content, and reports whether what
// is there is of the field's type.
func (f Field) keys(c content) (keys []string, ok bool) {
	raw := pointer.Find(c.bytes, f.Path)
	text, quoted := pointer.Text(raw)
	switch {
	case raw == nil || string(raw) == "null" || (f.Type == FieldTime && string(raw) == `""`):
		return nil, true
	case f.Type == FieldTags:
		var tags []string
		if tooManyTags(raw) || json.Unmarshal(raw, &tags) != nil {
			return nil, false
		}
		return slices.Compact(slices.Sorted(slices.Values(pluck(tags, sortkey.Text)))), true
	case quoted != (f.Type == FieldText || f.Type == FieldTime):
		return nil, false
	case !quoted:
		text = string(raw)
	}
	if key, ok := f.key(text); ok {
		return []string{key}, true
	}
	return nil, false
}

// tooManyTags stops at the first item past the limit: a long list of short texts takes many
// times its size to decode.
func tooManyTags(raw []byte) bool {
	return len(raw) > maxTags && raw[0] == '[' && pointer.Find(raw, strconv.Itoa(maxTags)) != nil
}

// checkTypes refuses content that lists would not find by its values.
func (c *Collection) checkTypes(of content) error {
	var problems []error
	for _, f := range c.Indexed {
		if _, ok := f.keys(of); !ok {
			var problem error = FieldError{f.Path, "must be " + f.expects()}
			if f.Type == FieldTags && tooManyTags(pointer.Find(of.bytes, f.Path)) {
				problem = failure{&LimitError{"a field", maxTags, "tags"}, problem}
			}
			problems = append(problems, problem)
		}
	}
	if err := errors.Join(problems...); err != nil {
		return &ValidationError{Fields: fieldErrors(err), cause: err}
	}
	return nil
}

// values returns the index rows of some content, in their stored order. A field that can
// be sorted by always has one, with an empty key if it has no value.
func (c *Collection) values(line int64, live bool, of content) (values []store.Value) {
	for _, f := range slices.SortedFunc(slices.Values(c.Indexed), func(a, b Field) int { return strings.Compare(a.Path, b.Path) }) {
		keys, _ := f.keys(of)
		if len(keys) == 0 && f.Type != FieldTags {
			keys = []string{""}
		}
		for _, key := range keys {
			values = append(values, store.Value{Line: line, Live: live, Field: f.Path, Key: key})
		}
	}
	return values
}

const (
	maxSearchedBytes = 1 << 20
	// maxTermBytes keeps a text's distinct terms within what PostgreSQL can index.
	maxTermBytes, termOverhead = 400_000, 16
)

// searchedTexts returns the heading's texts and the body's, up to the limit.
func (c *Collection) searchedTexts(of content) (parts [2][]string) {
	room := maxSearchedBytes
	for i, path := range c.Searched {
		for _, text := range pointer.Texts(of.bytes, path) {
			text = text[:min(len(text), room)]
			parts[min(i, 1)], room = append(parts[min(i, 1)], text), room-len(text)
		}
	}
	return parts
}

func (c *Collection) text(of content) store.Text {
	var found [2][]string
	seen, room := map[string]bool{}, maxTermBytes
	for i, texts := range c.searchedTexts(of) {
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
