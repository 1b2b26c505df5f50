package past

import (
	"encoding/json"
	"testing"

	"github.com/galley/galley"
	"github.com/galley/galley/diff"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestDiffAnyTwoPoints(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		type at = galley.Point
		changes := func(from, to at) []string {
			return Map(Must(e.Versions().Diff(e.Ctx, from, to)).Changes, func(c diff.Change) string {
				return string(c.Kind) + " " + c.Path + string(c.Before) + string(c.After)
			})
		}
		e.StartB("a=1")
		e.SetFields(Hello, "a=2")
		e.Publish(Hello)
		e.SetFields(Hello, "a=3")
		e.SetFields(HelloB, "a=b")
		Equal(changes(at{Ref: Hello, Snapshot: 1}, at{Ref: Hello}), []string{`changed /a"1""3"`})
		Equal(changes(at{Ref: HelloB, Live: true}, at{Ref: HelloB}), []string{`changed /a"2""b"`})
		Equal(changes(at{Ref: HelloB, Version: 3}, at{Ref: Hello, Version: 3}), []string{`changed /a"b""3"`})
		Equal(changes(at{Ref: HelloB, Version: 1}, at{Ref: HelloB, Snapshot: 1}), nil)

		// A reordered block is a move.
		list := Key("list")
		Must(e.Drafts().Create(e.Ctx, list, json.RawMessage(`{"l":[{"id":1},{"id":2},{"id":3,"kind":"quote"}]}`), nil))
		Must(e.Drafts().Save(e.Ctx, list, galley.Force, json.RawMessage(`{"l":[{"id":3,"kind":"quote"},{"id":1},{"id":2}]}`), nil))
		Equal(changes(at{Ref: list, Version: 1}, at{Ref: list}), []string{"moved /l/0"})

		for _, absent := range []at{{Ref: list, Live: true}, {Ref: Hello, Version: 9}, {Ref: Hello, Version: -1}, {Ref: Hello, Snapshot: 3}, {Ref: Hello, Snapshot: -1}, {Ref: OnBranch("x", Hello), Live: true}} {
			Is(Err(e.Versions().Diff(e.Ctx, absent, at{Ref: Hello})), galley.ErrNotFound)
		}
		Is(Err(e.Versions().Diff(e.Ctx, at{Ref: Hello}, at{Ref: Hello, Version: 1, Live: true})), galley.ErrInvalid, "at most one")
	})
}
