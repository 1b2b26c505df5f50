package index

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/policy"
)

// The types of field.
const (
	Text   = ""
	Number = "number"
	Time   = "time"
	Bool   = "boolean"
	Tags   = "tags"
)

const (
	// MaxFields bounds what a collection declares, and the filters of a query.
	MaxFields = 64
	// version changes when the same declaration would give other rows.
	version = 1
)

// CheckDeclared refuses a collection's Indexed and Searched if they could not work.
func CheckDeclared(c *policy.Collection) error {
	if len(c.Indexed) > MaxFields || len(c.Searched) > MaxFields {
		return fault.OverLimit("Indexed or Searched", MaxFields, "fields")
	}
	var paths []string
	for _, f := range c.Indexed {
		switch {
		case !slices.Contains([]string{Text, Number, Time, Bool, Tags}, f.Type):
			return fault.Errorf(fault.ErrInvalid, "field %q has the unknown type %q", f.Path, f.Type)
		case slices.Contains(paths, f.Path):
			return fault.Errorf(fault.ErrInvalid, "field %q is declared twice", f.Path)
		}
		paths = append(paths, f.Path)
	}
	for _, path := range append(paths, c.Searched...) {
		if err := checkPath(path); err != nil {
			return err
		}
	}
	return nil
}

// checkPath refuses a name that looks like a path too, since it would silently match nothing.
func checkPath(path string) error {
	if err := check.Name("a field's path", path, check.MaxName); err != nil {
		return err
	}
	if strings.HasPrefix(path, "/") || !strings.ContainsAny(path, "./[") {
		return nil
	}
	return fault.Errorf(fault.ErrInvalid, "field %q is read as one top-level name; give a JSON Pointer, such as %q for a nested field",
		path, "/"+strings.NewReplacer(".", "/", "[]", "/*", "[", "/", "]", "").Replace(path))
}

// Field returns the declaration of a path.
func Field(c *policy.Collection, path string) (policy.Field, error) {
	i := slices.IndexFunc(c.Indexed, func(f policy.Field) bool { return f.Path == path })
	if i < 0 {
		return policy.Field{}, fault.Errorf(fault.ErrInvalid, "field %.200q is not among the collection's Indexed", path)
	}
	return c.Indexed[i], nil
}

func hash(parts ...string) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%d %q", version, parts))
	return fmt.Sprintf("%x", sum[:4])
}

// FieldSignature is a field's part of [Signature].
func FieldSignature(f policy.Field) string { return hash("field", f.Path, f.Type) }

// SearchSignature is the part of [Signature] that search needs.
func SearchSignature(c *policy.Collection) string {
	return hash(append([]string{"search"}, c.Searched...)...)
}

// Signature holds a short hash of each of a collection's declarations. A line records the one that
// it was indexed by, so a changed declaration shows on the lines themselves, and a rebuild can stop
// and go on.
func Signature(c *policy.Collection) string {
	var parts []string
	for _, f := range c.Indexed {
		parts = append(parts, FieldSignature(f))
		if f.Unique { // no query needs this part, but a rebuild then looks for duplicates
			parts = append(parts, hash("unique", f.Path))
		}
	}
	if len(c.Searched) > 0 {
		parts = append(parts, SearchSignature(c))
	}
	slices.Sort(parts)
	return strings.Join(parts, " ")
}
