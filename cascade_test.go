package galley_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func deleting(ref galley.Ref) func(env) error {
	return func(e env) error { return Err(e.Delete(e.ctx, ref, nil)) }
}

// afterDryRun deletes, and asserts that a dry run before it gave the same report
// and logged nothing.
func (e env) afterDryRun(o galley.DeleteOptions, remove func(*galley.DeleteOptions) (galley.DeleteReport, error)) galley.DeleteReport {
	dry, events := o, e.events()
	dry.DryRun = true
	want := Must(remove(&dry))
	Equal(e.events(), events)
	Equal(Must(remove(&o)), want)
	return want
}

func (e env) dropVersion(ref galley.Ref, version int, o galley.DeleteOptions) galley.DeleteReport {
	return e.afterDryRun(o, func(o *galley.DeleteOptions) (galley.DeleteReport, error) {
		return e.Versions().Delete(e.ctx, ref, version, o)
	})
}

func TestDeletingAVersionMovesThePointers(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		fr, plain := in("fr", hello), galley.DeleteOptions{}
		e.create(fr, "un")
		french := e.publish(fr)
		e.create(hello, "1")
		e.save(hello, "2", "3", "4", "5")
		for _, n := range []int{1, 3, 2, 4} {
			e.rollback(hello, n)
		}
		Must(e.Drafts().Discard(e.ctx, hello, galley.Force, nil))
		e.saveAnchored(hello, "6", galley.SaveOptions{Attachments: pngUploads("cat"), References: linksTo(fr)})
		e.annotateVersion(hello, 6, "why?")
		stale := e.draft(hello).Token

		OK(e.Versions().Pin(e.ctx, hello, 6))
		Is(Err(e.Versions().Delete(e.ctx, hello, 6, nil)), galley.ErrReferenced, "version 6 is pinned")
		Is(deleting(hello)(e), galley.ErrReferenced, "version 6 is pinned")
		Equal(e.dropVersion(hello, 6, galley.DeleteOptions{IgnoreReferences: true}), galley.DeleteReport{
			Removed: galley.Removed{Versions: 1, Attachments: 1, Files: 1, Annotations: 1, References: 1}, Latest: 5, Draft: 4, Live: 4,
		})
		Is(Err(e.Drafts().Save(e.ctx, hello, stale, post{}, nil)), galley.ErrConflict)
		Is(Err(e.Versions().Delete(e.ctx, hello, 6, nil)), galley.ErrNotFound, "deleted")
		Is(Err(e.refusingTo(galley.ActionPublish, "hello").Versions().Delete(e.ctx, hello, 4, nil)), galley.ErrForbidden)

		once := galley.Removed{Versions: 1, Snapshots: 1}
		Equal(e.dropVersion(hello, 4, plain), galley.DeleteReport{Removed: once, Latest: 5, Draft: 3, Live: 2, FellBack: true})
		True(e.live(hello) == "2" && title(e.draft(hello).Content) == "3" && e.version(hello, 5).Parent == 3)
		Equal(e.events()[:2], []galley.EventKind{galley.EventVersionDeleted, galley.EventPublished})
		Equal(e.dropVersion(hello, 2, galley.DeleteOptions{NoFallback: true}), galley.DeleteReport{
			Removed: galley.Removed{Versions: 1, Snapshots: 2}, Latest: 5, Draft: 3, Unpublished: true,
		})
		Equal(e.dropVersion(hello, 3, plain), galley.DeleteReport{Removed: once, Latest: 5, Draft: 1})
		e.publish(hello)
		last := e.dropVersion(hello, 1, plain) // version 5 was never published, and stays so
		True(last.Unpublished && !last.FellBack && last.Live == 0 && last.Draft == 5, last)
		Equal(e.dropVersion(hello, 5, plain), galley.DeleteReport{Removed: galley.Removed{Versions: 1}})
		Is(Err(e.Drafts().Get(e.ctx, hello)), galley.ErrNotFound)
		Equal(e.create(hello, "7").Version, 7)
		Equal(Must(e.Snapshots().Live(e.ctx, fr)), french)
	})
}

func TestDeletingALocaleAndADocument(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		book, fr, other := key("book"), in("fr", hello), key("other")
		e.create(other, "other")
		e.create(book, "book")
		e.addChildren("book", "hello")
		e.addChildren("hello", "note")
		e.create(fr, "un")
		OK(e.Documents().AddAlias(e.ctx, hello, "url"))
		for _, ref := range []galley.Ref{other, hello, fr} {
			e.attachPNG(ref, 1, "shared")
			e.annotateVersion(ref, 1, "why?")
			e.publish(ref)
		}
		e.attachPNG(fr, 1, "French")
		e.save(fr, "deux")
		// What goes together cannot block itself, whichever way it points.
		e.saveAnchored(book, "2", galley.SaveOptions{References: linksTo(key("note"), other)})
		e.saveAnchored(key("note"), "2", galley.SaveOptions{References: []galley.Reference{{To: book, Version: 1}}})

		Is(Err(e.DeleteLocale(e.ctx, hello, nil)), galley.ErrInvalid, "name the locale")
		Is(deleting(fr)(e), galley.ErrInvalid, "whole document")
		Is(deleting(galley.Ref{Collection: "posts", Key: "book", Branch: "spring"})(e), galley.ErrInvalid, "whole document")
		Is(deleting(book)(e.refusingTo(galley.ActionDelete, "note")), galley.ErrForbidden)

		report := e.afterDryRun(galley.DeleteOptions{}, func(o *galley.DeleteOptions) (galley.DeleteReport, error) { return e.DeleteLocale(e.ctx, fr, o) })
		Equal(report, galley.DeleteReport{Removed: galley.Removed{Locales: 1, Versions: 2, Snapshots: 1, Attachments: 4, Files: 1, Annotations: 1}})
		True(len(e.summaryOf(hello).Locales) == 1 && e.live(hello) == "hello")
		Equal(e.attachedBytes(hello, 1), []string{"shared"})
		True(e.create(fr, "trois").Version == 3 && e.publish(fr).Number == 2)

		id := e.draft(hello).DocumentID
		report = e.afterDryRun(galley.DeleteOptions{}, func(o *galley.DeleteOptions) (galley.DeleteReport, error) { return e.Delete(e.ctx, book, o) })
		Equal(report, galley.DeleteReport{Removed: galley.Removed{
			Documents: 3, Locales: 4, Aliases: 1, Versions: 6, Snapshots: 2, Attachments: 1, Files: 1, Annotations: 1, References: 3,
		}})
		Is(deleting(book)(e), galley.ErrNotFound)
		Is(Err(e.Documents().Resolve(e.ctx, "url")), galley.ErrNotFound)
		Equal(Must(e.Events().List(e.ctx, &galley.EventListOptions{Collection: "posts", Key: "hello"})).Items[0].Kind, galley.EventDeleted)
		Equal(e.attachedBytes(other, 1), []string{"shared"})
		again := e.create(hello, "new")
		True(again.Version == 1 && again.DocumentID != id)
	})
}

func TestDeletingMoreChildrenThanABatch(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		OK(e.Transact(e.ctx, func(_ context.Context, tx *galley.Store) error {
			e.on(tx).create(hello, "book")
			for i := range 258 {
				e.on(tx).addChildren("hello", fmt.Sprint(i))
			}
			return nil
		}))
		e.addChildren("257", "leaf")
		OK(e.tryReferrer(key("other"), linksTo(key("leaf"))...))
		Is(deleting(hello)(e), galley.ErrReferenced, "posts/other")
		Equal(Must(e.Delete(e.ctx, hello, &galley.DeleteOptions{IgnoreReferences: true})).Documents, 260)
	})
}

func TestOnlyPurgingRemovesImmutableVersions(t *testing.T) {
	eachWith(t, galley.Config{Collections: []galley.Collection{{Name: "posts"}, {Name: "terms", Immutable: true}}}, func(e env) {
		owned, alone := galley.Ref{Collection: "terms", Key: "owned"}, galley.Ref{Collection: "terms", Key: "alone"}
		purge := &galley.DeleteOptions{Purge: true, IgnoreReferences: true}
		e.create(hello, "owner")
		e.create(alone, "1")
		Must(e.Drafts().Create(e.ctx, owned, post{}, &galley.CreateOptions{Parent: hello}))
		Must(e.Delete(e.ctx, hello, &galley.DeleteOptions{Purge: true, DryRun: true}))
		for _, err := range []error{
			Err(e.Versions().Delete(e.ctx, owned, 1, purge)), Err(e.DeleteLocale(e.ctx, in("en", owned), purge)),
			Err(e.Versions().Prune(e.ctx, owned)), e.Attachments().Remove(e.ctx, owned, 1, e.attachPNG(owned, 1, "seal").ID),
			deleting(owned)(e), deleting(hello)(e),
		} {
			Is(err, galley.ErrImmutable)
		}
		Must(e.Archive(e.ctx, hello, nil))
		Equal(Must(e.Delete(e.ctx, hello, purge)).Versions, 2)
		True(e.exec("DELETE FROM galley_versions") != nil && e.exec("UPDATE galley_versions SET author = ''") != nil)
		Equal(Must(e.Delete(e.ctx, alone, purge)).Versions, 1)
	})
}

func TestSQLiteReplacesNoImmutableVersion(t *testing.T) {
	each(t, galley.Collection{Immutable: true}, func(e env) {
		if strings.HasSuffix(e.t.Name(), "sqlite") { // PostgreSQL has no REPLACE
			e.create(hello, "hello")
			True(strings.Contains(fmt.Sprint(e.exec("REPLACE INTO galley_versions SELECT * FROM galley_versions")), "immutable"))
		}
	})
}
