package translate

import (
	"cmp"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/rules/segment"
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

func (s Schema) stated() segment.Schema {
	stated := segment.Schema{Entity: s.Entity, Fields: statedFields(s.Fields), IDField: s.IDField, TypeField: s.TypeField}
	for _, b := range s.Blocks {
		stated.Blocks = append(stated.Blocks, segment.Block{Kind: b.Kind, Type: b.Type, In: b.In, Fields: statedFields(b.Fields)})
	}
	return stated
}

func statedFields(fields []Field) (stated []segment.Field) {
	for _, f := range fields {
		stated = append(stated, segment.Field{Path: f.Path, Context: f.Context, MaxLength: f.MaxLength, Markup: string(f.Markup)})
	}
	return stated
}

func (s Schema) entity(ref galley.Ref) string { return cmp.Or(s.Entity, ref.Collection) }
