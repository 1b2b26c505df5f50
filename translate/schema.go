package translate

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
)

// Markup is the syntax in a text, which a [Translator] must leave intact.
type Markup string

// The kinds of markup.
const (
	MarkupNone     Markup = ""
	MarkupMarkdown Markup = "markdown"
	MarkupHTML     Markup = "html"
)

// Schema declares what is translatable in a collection's content.
type Schema struct {
	// Entity starts each key, as "page" does in page.a1.meta.title. The default is the
	// collection's name.
	Entity string
	// Fields are those of the document itself.
	Fields []Field
	// Blocks are found at any depth.
	Blocks []Block
	// IDField and TypeField name the members that identify a block. They default to "id" and "type".
	IDField, TypeField string
}

// Field is a translatable text.
type Field struct {
	// Path has names joined by dots, and [] after that of a list: "meta.title", "tabs[].label".
	// What is not a string there, or is blank, is left alone.
	Path    string
	Context string // a note for translators
	// MaxLength limits a translation, in Unicode code points. 0 is no limit.
	MaxLength int
	Markup    Markup
}

// Block declares the fields of the objects that have a type, or lie in lists of a name, or both.
type Block struct {
	// Kind goes into the key before the block's id, as "widget" does in page.a1.widget.w7.content.
	Kind   string
	Type   string
	In     string // the name of the list, such as "containers"
	Fields []Field
}

func (s Schema) check() error {
	if err := checkFields(s.Fields); err != nil {
		return err
	}
	for _, b := range s.Blocks {
		if b.Kind == "" || (b.Type == "" && b.In == "") {
			return fault.Errorf(galley.ErrInvalid, "a block needs a Kind, and a Type or an In")
		}
		if slices.ContainsFunc(s.Fields, func(f Field) bool { return steps(f.Path)[0] == b.Kind }) {
			return fault.Errorf(galley.ErrInvalid, "%q is both a block's Kind and the start of a field's path, so their keys could collide", b.Kind)
		}
		if err := checkFields(b.Fields); err != nil {
			return fmt.Errorf("block %s: %w", cmp.Or(b.Type, b.In), err)
		}
	}
	return nil
}

func checkFields(fields []Field) error {
	malformed := func(step string) bool { return step == "" || (step != everyItem && strings.ContainsAny(step, "[]")) }
	for i, f := range fields {
		switch {
		case strings.HasPrefix(f.Path, "/") || slices.ContainsFunc(steps(f.Path), malformed):
			return fault.Errorf(galley.ErrInvalid, `%q is not a path such as "meta.title" or "tabs[].label"`, f.Path)
		case slices.ContainsFunc(fields[:i], func(o Field) bool { return o.Path == f.Path }):
			return fault.Errorf(galley.ErrInvalid, "field %q is declared twice", f.Path)
		case f.MaxLength < 0 || !slices.Contains([]Markup{MarkupNone, MarkupMarkdown, MarkupHTML}, f.Markup):
			return fault.Errorf(galley.ErrInvalid, "field %q has a negative MaxLength or an unknown Markup", f.Path)
		}
	}
	return nil
}

const everyItem = "[]"

func steps(path string) []string {
	return strings.Split(strings.ReplaceAll(path, everyItem, "."+everyItem), ".")
}
