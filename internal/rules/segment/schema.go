package segment

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/galley/galley/internal/base/fault"
)

// Schema is translate.Schema. Its JSON is part of the stored format.
type Schema struct {
	Entity    string  `json:"entity,omitempty"`
	Fields    []Field `json:"fields,omitempty"`
	Blocks    []Block `json:"blocks,omitempty"`
	IDField   string  `json:"id_field,omitempty"`
	TypeField string  `json:"type_field,omitempty"`
}

// Field is translate.Field. Only its path decides what is assembled, so only that is stored.
type Field struct {
	Path      string `json:"path"`
	Context   string `json:"-"`
	MaxLength int    `json:"-"`
	Markup    string `json:"-"`
}

// Block is translate.Block.
type Block struct {
	Kind   string  `json:"kind"`
	Type   string  `json:"type,omitempty"`
	In     string  `json:"in,omitempty"`
	Fields []Field `json:"fields,omitempty"`
}

// Check refuses a schema that is malformed or ambiguous.
func (s Schema) Check() error {
	if err := checkFields(s.Fields); err != nil {
		return err
	}
	for _, b := range s.Blocks {
		if b.Kind == "" || (b.Type == "" && b.In == "") {
			return fault.Errorf(fault.ErrInvalid, "a block needs a Kind, and a Type or an In")
		}
		if slices.ContainsFunc(s.Fields, func(f Field) bool { return steps(f.Path)[0] == b.Kind }) {
			return fault.Errorf(fault.ErrInvalid, "%q is both a block's Kind and the start of a field's path, so their keys could collide", b.Kind)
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
			return fault.Errorf(fault.ErrInvalid, `%q is not a path such as "meta.title" or "tabs[].label"`, f.Path)
		case slices.ContainsFunc(fields[:i], func(o Field) bool { return o.Path == f.Path }):
			return fault.Errorf(fault.ErrInvalid, "field %q is declared twice", f.Path)
		case f.MaxLength < 0 || !slices.Contains([]string{"", "markdown", "html"}, f.Markup):
			return fault.Errorf(fault.ErrInvalid, "field %q has a negative MaxLength or an unknown Markup", f.Path)
		}
	}
	return nil
}

const everyItem = "[]"

func steps(path string) []string {
	return strings.Split(strings.ReplaceAll(path, everyItem, "."+everyItem), ".")
}
