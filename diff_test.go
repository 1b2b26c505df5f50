package galley_test

import (
	"encoding/json"
	"testing"

	"github.com/galley/galley"
	"github.com/galley/galley/diff"
	. "github.com/galley/galley/internal/tests/expect"
)

func TestDiffAnyTwoPoints(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		type at = galley.Point
		changes := func(from, to at) []string {
			return Map(Must(e.Versions().Diff(e.ctx, from, to)).Changes, func(c diff.Change) string {
				return string(c.Kind) + " " + c.Path + string(c.Before) + string(c.After)
			})
		}
		e.forkStart("a=1")
		e.forkSet(hello, "a=2")
		e.publish(hello)
		e.forkSet(hello, "a=3")
		e.forkSet(forkHello, "a=b")
		Equal(changes(at{Ref: hello, Snapshot: 1}, at{Ref: hello}), []string{`changed /a"1""3"`})
		Equal(changes(at{Ref: forkHello, Live: true}, at{Ref: forkHello}), []string{`changed /a"2""b"`})
		Equal(changes(at{Ref: forkHello, Version: 3}, at{Ref: hello, Version: 3}), []string{`changed /a"b""3"`})
		Equal(changes(at{Ref: forkHello, Version: 1}, at{Ref: forkHello, Snapshot: 1}), nil)

		// A reordered block is a move.
		list := key("list")
		Must(e.Drafts().Create(e.ctx, list, json.RawMessage(`{"l":[{"id":1},{"id":2},{"id":3,"kind":"quote"}]}`), nil))
		Must(e.Drafts().Save(e.ctx, list, galley.Force, json.RawMessage(`{"l":[{"id":3,"kind":"quote"},{"id":1},{"id":2}]}`), nil))
		Equal(changes(at{Ref: list, Version: 1}, at{Ref: list}), []string{"moved /l/0"})

		for _, absent := range []at{{Ref: list, Live: true}, {Ref: hello, Version: 9}, {Ref: hello, Version: -1}, {Ref: hello, Snapshot: 3}, {Ref: hello, Snapshot: -1}, {Ref: forkOn("x", hello), Live: true}} {
			Is(Err(e.Versions().Diff(e.ctx, absent, at{Ref: hello})), galley.ErrNotFound)
		}
		Is(Err(e.Versions().Diff(e.ctx, at{Ref: hello}, at{Ref: hello, Version: 1, Live: true})), galley.ErrInvalid, "at most one")
	})
}
