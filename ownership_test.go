package galley_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

// overlap starts second while first is done but not committed, and returns second's
// error. Without the right lock, second would finish early and miss what first did.
func overlap(e Env, first, second func(Env) error) error {
	done := make(chan error, 1)
	OK(e.Transact(e.Ctx, func(_ context.Context, tx *galley.Store) error {
		OK(first(e.On(tx)))
		go func() { done <- second(e) }()
		time.Sleep(50 * time.Millisecond)
		return nil
	}))
	return <-done
}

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

func TestRacesOverOwnership(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		move := func(child, parent string) func(Env) error {
			return func(e Env) error { return e.Documents().Move(e.Ctx, Key(child), Key(parent), 0) }
		}
		create := func(parent, child string) func(Env) error {
			return func(e Env) error { return e.TryChild(parent, child, 0) }
		}
		e.Create(Key("a"), "a")
		e.Create(Key("c"), "c")
		e.AddChildren("a", "b")
		e.AddChildren("c", "d")
		Is(overlap(e, move("a", "d"), move("c", "b")), galley.ErrInvalid, "own itself")

		OK(overlap(e, create("b", "e"), create("b", "f")))
		Equal(e.ChildOrder("b"), "e1 f2")
		OK(overlap(e, create("f", "g"), Deleting(Key("b"))))
		Is(Err(e.Documents().Get(e.Ctx, Key("g"))), galley.ErrNotFound)
		Is(overlap(e, Deleting(Key("c")), create("a", "h")), galley.ErrNotFound, "its parent")
		Equal(e.QueryInt("SELECT count(*) FROM galley_documents"), 0)

		// Moves that start together may deadlock, which is retried.
		e.Create(Key("0"), "0")
		e.Create(Key("1"), "1")
		for range 5 {
			var errs [2]error
			together(e, 2, func(i int) { errs[i] = move(fmt.Sprint(i), fmt.Sprint(1-i))(e) })
			winner := 0
			if errs[0] != nil {
				winner = 1
			}
			OK(errs[winner])
			Is(errs[1-winner], galley.ErrInvalid, "own itself")
			OK(e.Documents().Move(e.Ctx, Key(fmt.Sprint(winner)), galley.Ref{}, 0))
		}
	})
}
