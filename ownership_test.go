package galley_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func (e env) tryChild(parent, k string, position int) error {
	return Err(e.Drafts().Create(e.ctx, key(k), post{Title: k}, &galley.CreateOptions{Parent: key(parent), Position: position}))
}

func (e env) addChildren(parent string, keys ...string) {
	for _, k := range keys {
		OK(e.tryChild(parent, k, 0))
	}
}

// childOrder returns each child's key and position, read two to a page.
func (e env) childOrder(parent string) string {
	var order []string
	for o := (galley.ChildListOptions{Limit: 2}); ; {
		page := Must(e.Documents().Children(e.ctx, key(parent), &o))
		order = append(order, Map(page.Items, func(d galley.Document) string { return fmt.Sprint(d.Ref.Key, d.Position) })...)
		if o.Cursor = page.Next; o.Cursor == "" {
			return strings.Join(order, " ")
		}
	}
}

// overlap starts second while first is done but not committed, and returns second's
// error. Without the right lock, second would finish early and miss what first did.
func (e env) overlap(first, second func(env) error) error {
	done := make(chan error, 1)
	OK(e.Transact(e.ctx, func(_ context.Context, tx *galley.Store) error {
		OK(first(e.on(tx)))
		go func() { done <- second(e) }()
		time.Sleep(50 * time.Millisecond)
		return nil
	}))
	return <-done
}

func TestChildrenAreOrderedAndMove(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(key("x"), "x")
		e.create(key("y"), "y")
		e.addChildren("x", "a", "b", "c")
		OK(e.tryChild("x", "d", 7))
		e.addChildren("y", "e")
		Is(e.tryChild("x", "f", 2), galley.ErrExists, "position 2")
		Is(e.tryChild("x", "f", -1), galley.ErrInvalid)
		Is(e.tryChild("z", "f", 0), galley.ErrNotFound, "its parent posts/z")
		Is(Err(e.Drafts().Create(e.ctx, in("fr", key("a")), post{}, &galley.CreateOptions{Parent: key("y")})), galley.ErrExists, "move it")
		Equal(e.refusingTo(galley.ActionReadDraft, "b").childOrder("x"), "a1 c3 d7")

		e.publish(key("c"))
		pending := e.save(key("c"), "pending")
		for _, m := range []struct {
			child, parent string
			position      int
			want          string
		}{
			{"c", "x", 1, "c1 a2 b3 d7"}, {"c", "x", 3, "a1 b2 c3 d7"}, {"c", "x", 3, "a1 b2 c3 d7"}, {"a", "x", 5, "b2 c3 a5 d7"},
			{"b", "x", 0, "c2 a4 d6 b7"}, {"e", "x", 4, "c2 e4 a5 d7 b8"}, {"c", "y", 0, "c1"}, {"x", "c", 0, "x1"},
		} {
			OK(e.Documents().Move(e.ctx, key(m.child), key(m.parent), m.position))
			Equal(e.childOrder(m.parent), m.want)
		}
		Equal(e.draft(key("c")), pending)
		Equal(e.live(key("c")), "c")

		Is(e.Documents().Move(e.ctx, key("y"), key("a"), 0), galley.ErrInvalid, "own itself")
		Is(e.Documents().Move(e.ctx, key("y"), key("y"), 0), galley.ErrInvalid, "own itself")
		Is(e.Documents().Move(e.ctx, key("x"), galley.Ref{}, 1), galley.ErrInvalid, "needs a parent")
		OK(e.Documents().Move(e.ctx, key("x"), galley.Ref{}, 0))
		True(e.summaryOf(key("x")).Parent == galley.Ref{} && e.childOrder("c") == "" && e.events()[0] == galley.EventMoved)
	})
}

func TestRacesOverOwnership(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		move := func(child, parent string) func(env) error {
			return func(e env) error { return e.Documents().Move(e.ctx, key(child), key(parent), 0) }
		}
		create := func(parent, child string) func(env) error {
			return func(e env) error { return e.tryChild(parent, child, 0) }
		}
		e.create(key("a"), "a")
		e.create(key("c"), "c")
		e.addChildren("a", "b")
		e.addChildren("c", "d")
		Is(e.overlap(move("a", "d"), move("c", "b")), galley.ErrInvalid, "own itself")

		OK(e.overlap(create("b", "e"), create("b", "f")))
		Equal(e.childOrder("b"), "e1 f2")
		OK(e.overlap(create("f", "g"), deleting(key("b"))))
		Is(Err(e.Documents().Get(e.ctx, key("g"))), galley.ErrNotFound)
		Is(e.overlap(deleting(key("c")), create("a", "h")), galley.ErrNotFound, "its parent")
		Equal(e.count("SELECT count(*) FROM galley_documents"), 0)

		// Moves that start together may deadlock, which is retried.
		e.create(key("0"), "0")
		e.create(key("1"), "1")
		for range 5 {
			var errs [2]error
			e.together(2, func(i int) { errs[i] = move(fmt.Sprint(i), fmt.Sprint(1-i))(e) })
			winner := 0
			if errs[0] != nil {
				winner = 1
			}
			OK(errs[winner])
			Is(errs[1-winner], galley.ErrInvalid, "own itself")
			OK(e.Documents().Move(e.ctx, key(fmt.Sprint(winner)), galley.Ref{}, 0))
		}
	})
}
