package galley_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func TestBranchLife(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		branches := e.Branches()
		for _, name := range []string{"", "main", "a\x00"} {
			Is(Err(branches.Create(e.ctx, name, nil)), galley.ErrInvalid)
		}
		Is(Err(branches.Create(e.ctx, strings.Repeat("n", 201), nil)), galley.ErrTooLarge)
		e.forkStart("a=0")
		Is(Err(branches.Create(e.ctx, "b", nil)), galley.ErrExists)
		other := Must(branches.Create(e.ctx, "a", &galley.BranchOptions{Owner: "editor-2", Description: "why"}))
		Equal(Must(branches.Get(e.ctx, "a")), other)
		names := func(o galley.BranchListOptions) []string {
			return Map(Must(branches.List(e.ctx, &o)).Items, func(b galley.Branch) string { return b.Name })
		}
		Equal(names(galley.BranchListOptions{Cursor: Must(branches.List(e.ctx, &galley.BranchListOptions{Limit: 1})).Next}), []string{"b"})
		Equal(names(galley.BranchListOptions{Owner: "editor-2"}), []string{"a"})

		book, chapter := forkOn("b", key("book")), forkOn("b", key("chapter"))
		e.forkSave(forkHello, "a=1", &galley.SaveOptions{Attachments: []galley.Upload{{Data: []byte("x")}}})
		e.create(book, "book")
		Must(e.Drafts().Create(e.ctx, chapter, post{}, &galley.CreateOptions{Parent: book}))
		e.create(in("fr", book), "livre")
		Is(Err(e.Drafts().Get(e.ctx, key("book"))), galley.ErrNotFound)
		Is(Err(e.Drafts().Discard(e.ctx, book, galley.Force, nil)), galley.ErrInvalid, "created on the branch")
		first := Must(branches.Changes(e.ctx, "b", &galley.PageOptions{Limit: 3}))
		rest := Must(branches.Changes(e.ctx, "b", &galley.PageOptions{Cursor: first.Next}))
		Equal(Map(append(first.Items, rest.Items...), func(c galley.Change) galley.Ref { return c.Ref }), []galley.Ref{forkHello, book, chapter, in("fr", book)})

		Is(Err(branches.Delete(e.ctx, "b", nil)), galley.ErrInvalid, "open")
		OK(branches.Abandon(e.ctx, "b"))
		Equal(names(galley.BranchListOptions{State: galley.BranchAbandoned}), []string{"b"})
		e.forkIs(forkHello, "a=1")
		for _, err := range []error{
			branches.Abandon(e.ctx, "b"), Err(branches.Merge(e.ctx, "b", nil)), Err(branches.Update(e.ctx, "b", nil)),
			Err(e.Drafts().Save(e.ctx, forkHello, galley.Force, post{}, nil)), Err(e.Drafts().Create(e.ctx, forkOn("b", key("x")), post{}, nil)),
		} {
			Is(err, galley.ErrInvalid, "was abandoned")
		}
		plan := Must(branches.Delete(e.ctx, "b", &galley.DeleteOptions{DryRun: true}))
		Equal(plan.Removed, galley.Removed{Documents: 2, Versions: 4, Attachments: 1, Files: 1})
		Equal(Must(branches.Delete(e.ctx, "b", nil)), plan)
		Must(branches.Create(e.ctx, "b", nil))
		e.forkIs(forkHello, "a=0")

		// Deleting on main takes the branches' versions too.
		e.create(in("fr", hello), "salut")
		e.save(in("fr", forkHello), "bonjour")
		e.forkSet(forkHello, "a=2")
		Equal(Must(e.DeleteLocale(e.ctx, in("fr", hello), nil)).Versions, 2)
		Equal(Must(e.Delete(e.ctx, hello, nil)).Removed, galley.Removed{Documents: 1, Locales: 1, Versions: 2, Snapshots: 1})
		Equal(e.forkChanges(), nil)
	})
}

func TestBranchesHeedAuthorizeAndImmutability(t *testing.T) {
	eachWith(t, galley.Config{
		Collections: []galley.Collection{{Name: "posts", Immutable: true}},
		Authorize: func(_ context.Context, a galley.Access) error {
			if (a.Actor.ID == "guest" && a.Ref.Branch == "") || (a.Actor.ID == "outsider" && a.Ref.Branch != "") {
				return errors.New("no")
			}
			return nil
		},
	}, func(e env) {
		e.forkStart("a=0")
		guest, outsider := e.as("guest"), e.as("outsider")
		guest.forkSet(forkHello, "a=1")
		Is(Err(e.Branches().Merge(guest.ctx, "b", nil)), galley.ErrForbidden)
		Is(Err(e.Branches().Changes(outsider.ctx, "b", nil)), galley.ErrForbidden)
		Is(Err(e.Versions().Diff(outsider.ctx, galley.Point{Ref: hello}, galley.Point{Ref: forkHello})), galley.ErrForbidden)
		Equal(Must(e.Branches().List(outsider.ctx, nil)).Items, nil)
		Must(e.Branches().Merge(e.ctx, "b", nil))
		Equal(e.blameOf(galley.Point{Ref: hello}), []string{"/a 1: guest 2@b"})
		Equal(outsider.blameOf(galley.Point{Ref: hello}), []string{"/a 1: editor-1 2@"})
		OK(e.Branches().Abandon(e.ctx, "b"))
		Is(Err(e.Branches().Delete(e.ctx, "b", nil)), galley.ErrImmutable)
		Equal(Must(e.Delete(e.ctx, hello, &galley.DeleteOptions{Purge: true})).Versions, 3)
		Must(e.Branches().Delete(e.ctx, "b", nil))
	})
}
