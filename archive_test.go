package galley_test

import (
	"context"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func TestArchiveHidesAndLosesNothing(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		book, fr := key("book"), in("fr", hello)
		e.create(key("shelf"), "shelf")
		e.addChildren("shelf", "book")
		e.addChildren("book", "hello", "earlier")
		OK(e.Documents().AddAlias(e.ctx, hello, "url"))
		e.create(fr, "")
		e.attachPNG(hello, 1, "cat")
		e.publish(key("earlier"))
		was := e.publish(hello)
		e.saveAnchored(hello, "pending", galley.SaveOptions{References: linksTo(book)})
		e.saveAnchored(book, "2", galley.SaveOptions{References: linksTo(hello)})
		history, token := e.history(hello), e.draft(hello).Token
		Must(e.Archive(e.ctx, key("earlier"), nil))
		e.clock.add(time.Hour)

		Is(Err(e.Archive(e.ctx, fr, nil)), galley.ErrInvalid, "whole document")
		Is(Err(e.refusingTo(galley.ActionPublish, "hello").Archive(e.ctx, book, nil)), galley.ErrForbidden)
		Equal(Must(e.Archive(e.ctx, book, &galley.ArchiveOptions{DryRun: true})), galley.ArchiveReport{Documents: 2})
		Equal(e.live(hello), "hello")
		Equal(Must(e.Archive(e.ctx, book, nil)), galley.ArchiveReport{Documents: 2})
		Equal(Must(e.Archive(e.ctx, book, nil)), galley.ArchiveReport{})
		e.sound()

		Is(Err(e.Snapshots().Live(e.ctx, hello)), galley.ErrNotFound)
		Is(Err(e.Snapshots().Get(e.ctx, hello, 1)), galley.ErrNotFound)
		Equal(Must(e.Snapshots().LiveMany(e.ctx, []galley.Ref{hello})), nil)
		reader := e.refusingTo(galley.ActionReadDraft, "hello")
		Is(Err(reader.Attachments().List(e.ctx, hello, 1, nil)), galley.ErrForbidden)
		Is(Err(reader.Documents().Resolve(e.ctx, "url")), galley.ErrNotFound)
		Equal(Must(e.References().To(e.ctx, book, nil)).Items, nil)
		Equal(e.childOrder("shelf"), "")
		archivedAt := Must(e.Documents().Children(e.ctx, key("shelf"), &galley.ChildListOptions{Archived: true})).Items[0].ArchivedAt
		True(e.draft(fr).Archived && !archivedAt.IsZero())
		for _, err := range []error{
			Err(e.Drafts().Save(e.ctx, hello, token, post{}, nil)), Err(e.Snapshots().Publish(e.ctx, hello, token, nil)),
			e.tryChild("book", "new", 0), e.tryReferrer(key("new"), linksTo(hello)...),
			e.Documents().Move(e.ctx, hello, key("shelf"), 0), e.Unarchive(e.ctx, hello),
		} {
			Is(err, galley.ErrInvalid, "is archived")
		}
		Is(Err(e.Drafts().Create(e.ctx, in("de", hello), post{}, nil)), galley.ErrExists, "archived")

		// Validation would refuse all of this by now.
		e = e.reopen(galley.Collection{Validate: refuseAnyContent})
		OK(e.Unarchive(e.ctx, book))
		OK(e.Unarchive(e.ctx, book))
		Equal(e.history(hello), history)
		Equal(e.attachedBytes(hello, 2), []string{"cat"})
		True(e.live(hello) == "hello" && e.draft(hello).Token == token && e.draft(hello).Snapshot == 2 && e.draft(fr).State == galley.StateDraft)
		Equal(Must(e.Snapshots().AsOf(e.ctx, hello, was.PublishedAt)).Number, 1)
		Is(Err(e.Snapshots().AsOf(e.ctx, hello, archivedAt)), galley.ErrNotFound, "nothing was live")
		Equal(e.childOrder("book"), "hello1")
		OK(e.Unarchive(e.ctx, key("earlier")))
		Equal(e.live(key("earlier")), "earlier")
	})
}

func refuseAnyContent(context.Context, galley.Candidate) error { return errHost }

func TestDeletingFromAnArchivedDocument(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(hello, "1")
		for _, title := range []string{"2", "3"} {
			e.publish(hello)
			e.save(hello, title)
		}
		e.publish(hello)
		dropArchived := func(version int, o galley.DeleteOptions) {
			Must(e.Archive(e.ctx, hello, nil))
			Equal(e.dropVersion(hello, version, o).Live, 0)
			OK(e.Unarchive(e.ctx, hello))
		}
		dropArchived(3, galley.DeleteOptions{})
		Equal(e.live(hello), "2")
		dropArchived(2, galley.DeleteOptions{NoFallback: true})
		Equal(e.draft(hello).State, galley.StateUnpublished)
	})
}
