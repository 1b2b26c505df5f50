package document

import (
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestChildrenAreOrderedAndMove(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Key("x"), "x")
		e.Create(Key("y"), "y")
		e.AddChildren("x", "a", "b", "c")
		OK(e.TryChild("x", "d", 7))
		e.AddChildren("y", "e")
		Is(e.TryChild("x", "f", 2), galley.ErrExists, "position 2")
		Is(e.TryChild("x", "f", -1), galley.ErrInvalid)
		Is(e.TryChild("z", "f", 0), galley.ErrNotFound, "its parent posts/z")
		Is(Err(e.Drafts().Create(e.Ctx, In("fr", Key("a")), Post{}, &galley.CreateOptions{Parent: Key("y")})), galley.ErrExists, "move it")
		Equal(e.RefusingTo(galley.ActionReadDraft, "b").ChildOrder("x"), "a1 c3 d7")

		e.Publish(Key("c"))
		pending := e.Save(Key("c"), "pending")
		for _, m := range []struct {
			child, parent string
			position      int
			want          string
		}{
			{"c", "x", 1, "c1 a2 b3 d7"}, {"c", "x", 3, "a1 b2 c3 d7"}, {"c", "x", 3, "a1 b2 c3 d7"}, {"a", "x", 5, "b2 c3 a5 d7"},
			{"b", "x", 0, "c2 a4 d6 b7"}, {"e", "x", 4, "c2 e4 a5 d7 b8"}, {"c", "y", 0, "c1"}, {"x", "c", 0, "x1"},
		} {
			OK(e.Documents().Move(e.Ctx, Key(m.child), Key(m.parent), m.position))
			Equal(e.ChildOrder(m.parent), m.want)
		}
		Equal(e.Draft(Key("c")), pending)
		Equal(e.Live(Key("c")), "c")

		Is(e.Documents().Move(e.Ctx, Key("y"), Key("a"), 0), galley.ErrInvalid, "own itself")
		Is(e.Documents().Move(e.Ctx, Key("y"), Key("y"), 0), galley.ErrInvalid, "own itself")
		Is(e.Documents().Move(e.Ctx, Key("x"), galley.Ref{}, 1), galley.ErrInvalid, "needs a parent")
		OK(e.Documents().Move(e.Ctx, Key("x"), galley.Ref{}, 0))
		True(e.SummaryOf(Key("x")).Parent == galley.Ref{} && e.ChildOrder("c") == "" && e.EventKinds()[0] == galley.EventMoved)
	})
}
