// Package token tells the kinds of base token apart, so that one passed to the wrong call is
// reported as that, and not as someone else's change.
package token

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// Kind is what a token stands for.
type Kind string

// The kinds.
const (
	Draft       Kind = "draft"
	Review      Kind = "review"
	Translation Kind = "translation"
	Unit        Kind = "unit"
	Value       Kind = "value"
)

// Make returns the token for a hash. A draft's is not made here: it starts with its version.
func (k Kind) Make(sum []byte) string { return fmt.Sprintf("%s-%x", k, sum) }

var shape = regexp.MustCompile(`^(?:(review|translation|unit|value)-[0-9a-f]+$|[0-9]+-[0-9a-f]{16}-)`)

// KindOf returns a token's kind, or none if Galley cannot have made it.
func KindOf(token string) Kind {
	switch match := shape.FindStringSubmatch(token); {
	case match == nil:
		return ""
	case match[1] == "":
		return Draft
	default:
		return Kind(match[1])
	}
}

// Check refuses a base that no reloading would make right.
func (k Kind) Check(base string) error {
	switch {
	case base == "" && k == Draft:
		return errors.New("the base token is empty; pass the Token of the draft that was read, or Force; a new document needs Create")
	case base == "":
		return fmt.Errorf("the base token is empty; pass the Token of the %s that was read, or Force", k)
	case strings.HasSuffix(base, `"`):
		return errors.New("the base token is in quotes; if it came from If-Match, remove them")
	}
	if kind := KindOf(base); kind != "" && kind != k {
		return fmt.Errorf("the token is that of a %s; pass the Token of the %s that was read", kind, k)
	}
	return nil
}
