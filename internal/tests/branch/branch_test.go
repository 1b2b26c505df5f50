package branch

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestBranchLife(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		branches := e.Branches()
		for _, name := range []string{"", "main", "a\x00"} {
			Is(Err(branches.Create(e.Ctx, name, nil)), galley.ErrInvalid)
		}
		Is(Err(branches.Create(e.Ctx, strings.Repeat("n", 201), nil)), galley.ErrTooLarge)
		e.StartB("a=0")
		Is(Err(branches.Create(e.Ctx, "b", nil)), galley.ErrExists)
		other := Must(branches.Create(e.Ctx, "a", &galley.BranchOptions{Owner: "editor-2", Description: "why"}))
		Equal(Must(branches.Get(e.Ctx, "a")), other)
		names := func(o galley.BranchListOptions) []string {
			return Map(Must(branches.List(e.Ctx, &o)).Items, func(b galley.Branch) string { return b.Name })
		}
		Equal(names(galley.BranchListOptions{Cursor: Must(branches.List(e.Ctx, &galley.BranchListOptions{Limit: 1})).Next}), []string{"b"})
		Equal(names(galley.BranchListOptions{Owner: "editor-2"}), []string{"a"})

		book, chapter := OnBranch("b", Key("book")), OnBranch("b", Key("chapter"))
		e.SaveFields(HelloB, "a=1", &galley.SaveOptions{Attachments: []galley.Upload{{Data: []byte("x")}}})
		e.Create(book, "book")
		Must(e.Drafts().Create(e.Ctx, chapter, Post{}, &galley.CreateOptions{Parent: book}))
		e.Create(In("fr", book), "livre")
		Is(Err(e.Drafts().Get(e.Ctx, Key("book"))), galley.ErrNotFound)
		Is(Err(e.Drafts().Discard(e.Ctx, book, galley.Force, nil)), galley.ErrInvalid, "created on the branch")
		first := Must(branches.Changes(e.Ctx, "b", &galley.PageOptions{Limit: 3}))
		rest := Must(branches.Changes(e.Ctx, "b", &galley.PageOptions{Cursor: first.Next}))
		Equal(Map(append(first.Items, rest.Items...), func(c galley.Change) galley.Ref { return c.Ref }), []galley.Ref{HelloB, book, chapter, In("fr", book)})

		Is(Err(branches.Delete(e.Ctx, "b", nil)), galley.ErrInvalid, "open")
		OK(branches.Abandon(e.Ctx, "b"))
		Equal(names(galley.BranchListOptions{State: galley.BranchAbandoned}), []string{"b"})
		e.HasFields(HelloB, "a=1")
		for _, err := range []error{
			branches.Abandon(e.Ctx, "b"), Err(branches.Merge(e.Ctx, "b", nil)), Err(branches.Update(e.Ctx, "b", nil)),
			Err(e.Drafts().Save(e.Ctx, HelloB, galley.Force, Post{}, nil)), Err(e.Drafts().Create(e.Ctx, OnBranch("b", Key("x")), Post{}, nil)),
		} {
			Is(err, galley.ErrInvalid, "was abandoned")
		}
		plan := Must(branches.Delete(e.Ctx, "b", &galley.DeleteOptions{DryRun: true}))
		Equal(plan.Removed, galley.Removed{Documents: 2, Versions: 4, Attachments: 1, Files: 1})
		Equal(Must(branches.Delete(e.Ctx, "b", nil)), plan)
		Must(branches.Create(e.Ctx, "b", nil))
		e.HasFields(HelloB, "a=0")

		// Deleting on main takes the branches' versions too.
		e.Create(In("fr", Hello), "salut")
		e.Save(In("fr", HelloB), "bonjour")
		e.SetFields(HelloB, "a=2")
		Equal(Must(e.DeleteLocale(e.Ctx, In("fr", Hello), nil)).Versions, 2)
		Equal(Must(e.Delete(e.Ctx, Hello, nil)).Removed, galley.Removed{Documents: 1, Locales: 1, Versions: 2, Snapshots: 1})
		Equal(e.ChangesB(), nil)
	})
}

func TestBranchesHeedAuthorizeAndImmutability(t *testing.T) {
	EachWith(t, galley.Config{
		Collections: []galley.Collection{{Name: "posts", Immutable: true}},
		Authorize: func(_ context.Context, a galley.Access) error {
			if (a.Actor.ID == "guest" && a.Ref.Branch == "") || (a.Actor.ID == "outsider" && a.Ref.Branch != "") {
				return errors.New("no")
			}
			return nil
		},
	}, func(e Env) {
		e.StartB("a=0")
		guest, outsider := e.As("guest"), e.As("outsider")
		guest.SetFields(HelloB, "a=1")
		Is(Err(e.Branches().Merge(guest.Ctx, "b", nil)), galley.ErrForbidden)
		Is(Err(e.Branches().Changes(outsider.Ctx, "b", nil)), galley.ErrForbidden)
		Is(Err(e.Versions().Diff(outsider.Ctx, galley.Point{Ref: Hello}, galley.Point{Ref: HelloB})), galley.ErrForbidden)
		Equal(Must(e.Branches().List(outsider.Ctx, nil)).Items, nil)
		Must(e.Branches().Merge(e.Ctx, "b", nil))
		Equal(e.Blame(galley.Point{Ref: Hello}), []string{"/a 1: guest 2@b"})
		Equal(outsider.Blame(galley.Point{Ref: Hello}), []string{"/a 1: guest 2@"})
		OK(e.Branches().Abandon(e.Ctx, "b"))
		Is(Err(e.Branches().Delete(e.Ctx, "b", nil)), galley.ErrImmutable)
		Equal(Must(e.Delete(e.Ctx, Hello, &galley.DeleteOptions{Purge: true})).Versions, 3)
		Must(e.Branches().Delete(e.Ctx, "b", nil))
	})
}
