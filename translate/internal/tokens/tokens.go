// Package tokens makes those of packages translate and catalog.
package tokens

import (
	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/token"
	"github.com/galley/galley/internal/rules/unit"
)

// Of returns a token that stands for some texts.
func Of(kind token.Kind, parts ...string) galley.Token {
	return galley.Token(kind.Make(unit.Sum(parts...)))
}

// OfUnit returns one that changes with a unit, and with the source text that it stands beside.
func OfUnit(u unit.Unit, source string) galley.Token {
	return Of(token.Unit, source, u.Source, u.Text, u.Status, u.By)
}

// Check refuses a base that is not of a kind.
func Check(kind token.Kind, base galley.Token) error {
	if err := kind.Check(string(base)); err != nil {
		return fault.Mark(galley.ErrInvalid, err)
	}
	return nil
}
