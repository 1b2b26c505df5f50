package cascade

import (
	"context"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestArchiveHidesAndLosesNothing(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		book, fr := Key("book"), In("fr", Hello)
		e.Create(Key("shelf"), "shelf")
		e.AddChildren("shelf", "book")
		e.AddChildren("book", "hello", "earlier")
		OK(e.Documents().AddAlias(e.Ctx, Hello, "url"))
		e.Create(fr, "")
		e.AttachPNG(Hello, 1, "cat")
		e.Publish(Key("earlier"))
		was := e.Publish(Hello)
		e.SaveWith(Hello, "pending", galley.SaveOptions{References: LinksTo(book)})
		e.SaveWith(book, "2", galley.SaveOptions{References: LinksTo(Hello)})
		history, token := e.History(Hello), e.Draft(Hello).Token
		Must(e.Archive(e.Ctx, Key("earlier"), nil))
		e.Clock.Add(time.Hour)

		Is(Err(e.Archive(e.Ctx, fr, nil)), galley.ErrInvalid, "whole document")
		Is(Err(e.RefusingTo(galley.ActionPublish, "hello").Archive(e.Ctx, book, nil)), galley.ErrForbidden)
		Equal(Must(e.Archive(e.Ctx, book, &galley.ArchiveOptions{DryRun: true})), galley.ArchiveReport{Documents: 2})
		Equal(e.Live(Hello), "hello")
		Equal(Must(e.Archive(e.Ctx, book, nil)), galley.ArchiveReport{Documents: 2})
		Equal(Must(e.Archive(e.Ctx, book, nil)), galley.ArchiveReport{})
		e.Sound()

		Is(Err(e.Snapshots().Live(e.Ctx, Hello)), galley.ErrNotFound)
		Is(Err(e.Snapshots().Get(e.Ctx, Hello, 1)), galley.ErrNotFound)
		Equal(Must(e.Snapshots().LiveMany(e.Ctx, []galley.Ref{Hello})), nil)
		reader := e.RefusingTo(galley.ActionReadDraft, "hello")
		Is(Err(reader.Attachments().List(e.Ctx, Hello, 1, nil)), galley.ErrForbidden)
		Is(Err(reader.Documents().Resolve(e.Ctx, "url")), galley.ErrNotFound)
		Equal(Must(e.References().To(e.Ctx, book, nil)).Items, nil)
		Equal(e.ChildOrder("shelf"), "")
		archivedAt := Must(e.Documents().Children(e.Ctx, Key("shelf"), &galley.ChildListOptions{Archived: true})).Items[0].ArchivedAt
		True(e.Draft(fr).Archived && !archivedAt.IsZero())
		for _, err := range []error{
			Err(e.Drafts().Save(e.Ctx, Hello, token, Post{}, nil)), Err(e.Snapshots().Publish(e.Ctx, Hello, token, nil)),
			e.TryChild("book", "new", 0), e.TryReferrer(Key("new"), LinksTo(Hello)...),
			e.Documents().Move(e.Ctx, Hello, Key("shelf"), 0), e.Unarchive(e.Ctx, Hello),
		} {
			Is(err, galley.ErrInvalid, "is archived")
		}
		Is(Err(e.Drafts().Create(e.Ctx, In("de", Hello), Post{}, nil)), galley.ErrExists, "archived")

		// Validation would refuse all of this by now.
		e = e.Reopen(galley.Collection{Validate: refuseAnyContent})
		OK(e.Unarchive(e.Ctx, book))
		OK(e.Unarchive(e.Ctx, book))
		Equal(e.History(Hello), history)
		Equal(e.AttachedBytes(Hello, 2), []string{"cat"})
		True(e.Live(Hello) == "hello" && e.Draft(Hello).Token == token && e.Draft(Hello).Snapshot == 2 && e.Draft(fr).State == galley.StateDraft)
		Equal(Must(e.Snapshots().AsOf(e.Ctx, Hello, was.PublishedAt)).Number, 1)
		Is(Err(e.Snapshots().AsOf(e.Ctx, Hello, archivedAt)), galley.ErrNotFound, "nothing was live")
		Equal(e.ChildOrder("book"), "hello1")
		OK(e.Unarchive(e.Ctx, Key("earlier")))
		Equal(e.Live(Key("earlier")), "earlier")
	})
}

func refuseAnyContent(context.Context, galley.Candidate) error { return ErrHost }

func TestDeletingFromAnArchivedDocument(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "1")
		for _, title := range []string{"2", "3"} {
			e.Publish(Hello)
			e.Save(Hello, title)
		}
		e.Publish(Hello)
		dropArchived := func(version int, o galley.DeleteOptions) {
			Must(e.Archive(e.Ctx, Hello, nil))
			Equal(e.DropVersion(Hello, version, o).Live, 0)
			OK(e.Unarchive(e.Ctx, Hello))
		}
		dropArchived(3, galley.DeleteOptions{})
		Equal(e.Live(Hello), "2")
		dropArchived(2, galley.DeleteOptions{NoFallback: true})
		Equal(e.Draft(Hello).State, galley.StateUnpublished)
	})
}
