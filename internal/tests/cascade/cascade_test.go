package cascade

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestDeletingAVersionMovesThePointers(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		fr, plain := In("fr", Hello), galley.DeleteOptions{}
		e.Create(fr, "un")
		french := e.Publish(fr)
		e.Create(Hello, "1")
		e.Save(Hello, "2", "3", "4", "5")
		for _, n := range []int{1, 3, 2, 4} {
			e.Rollback(Hello, n)
		}
		Must(e.Drafts().Discard(e.Ctx, Hello, galley.Force, nil))
		e.SaveWith(Hello, "6", galley.SaveOptions{Attachments: PNGs("cat"), References: LinksTo(fr)})
		e.Annotate(Hello, 6, "why?")
		stale := e.Draft(Hello).Token

		OK(e.Versions().Pin(e.Ctx, Hello, 6))
		Is(Err(e.Versions().Delete(e.Ctx, Hello, 6, nil)), galley.ErrReferenced, "version 6 is pinned")
		Is(Deleting(Hello)(e), galley.ErrReferenced, "version 6 is pinned")
		Equal(e.DropVersion(Hello, 6, galley.DeleteOptions{IgnoreReferences: true}), galley.DeleteReport{
			Removed: galley.Removed{Versions: 1, Attachments: 1, Files: 1, Annotations: 1, References: 1}, Latest: 5, Draft: 4, Live: 4,
		})
		Is(Err(e.Drafts().Save(e.Ctx, Hello, stale, Post{}, nil)), galley.ErrConflict)
		Is(Err(e.Versions().Delete(e.Ctx, Hello, 6, nil)), galley.ErrNotFound, "deleted")
		Is(Err(e.RefusingTo(galley.ActionPublish, "hello").Versions().Delete(e.Ctx, Hello, 4, nil)), galley.ErrForbidden)

		once := galley.Removed{Versions: 1, Snapshots: 1}
		Equal(e.DropVersion(Hello, 4, plain), galley.DeleteReport{Removed: once, Latest: 5, Draft: 3, Live: 2, FellBack: true})
		True(e.Live(Hello) == "2" && Title(e.Draft(Hello).Content) == "3" && e.Version(Hello, 5).Parent == 3)
		Equal(e.EventKinds()[:2], []galley.EventKind{galley.EventVersionDeleted, galley.EventPublished})
		Equal(e.DropVersion(Hello, 2, galley.DeleteOptions{NoFallback: true}), galley.DeleteReport{
			Removed: galley.Removed{Versions: 1, Snapshots: 2}, Latest: 5, Draft: 3, Unpublished: true,
		})
		Equal(e.DropVersion(Hello, 3, plain), galley.DeleteReport{Removed: once, Latest: 5, Draft: 1})
		e.Publish(Hello)
		last := e.DropVersion(Hello, 1, plain) // version 5 was never published, and stays so
		True(last.Unpublished && !last.FellBack && last.Live == 0 && last.Draft == 5, last)
		Equal(e.DropVersion(Hello, 5, plain), galley.DeleteReport{Removed: galley.Removed{Versions: 1}})
		Is(Err(e.Drafts().Get(e.Ctx, Hello)), galley.ErrNotFound)
		Equal(e.Create(Hello, "7").Version, 7)
		Equal(Must(e.Snapshots().Live(e.Ctx, fr)), french)
	})
}

func TestDeletingALocaleAndADocument(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		book, fr, other := Key("book"), In("fr", Hello), Key("other")
		e.Create(other, "other")
		e.Create(book, "book")
		e.AddChildren("book", "hello")
		e.AddChildren("hello", "note")
		e.Create(fr, "un")
		OK(e.Documents().AddAlias(e.Ctx, Hello, "url"))
		for _, ref := range []galley.Ref{other, Hello, fr} {
			e.AttachPNG(ref, 1, "shared")
			e.Annotate(ref, 1, "why?")
			e.Publish(ref)
		}
		e.AttachPNG(fr, 1, "French")
		e.Save(fr, "deux")
		// What goes together cannot block itself, whichever way it points.
		e.SaveWith(book, "2", galley.SaveOptions{References: LinksTo(Key("note"), other)})
		e.SaveWith(Key("note"), "2", galley.SaveOptions{References: []galley.Reference{{To: book, Version: 1}}})

		Is(Err(e.DeleteLocale(e.Ctx, Hello, nil)), galley.ErrInvalid, "name the locale")
		Is(Deleting(fr)(e), galley.ErrInvalid, "whole document")
		Is(Deleting(galley.Ref{Collection: "posts", Key: "book", Branch: "spring"})(e), galley.ErrInvalid, "whole document")
		Is(Deleting(book)(e.RefusingTo(galley.ActionDelete, "note")), galley.ErrForbidden)

		report := e.AfterDryRun(galley.DeleteOptions{}, func(o *galley.DeleteOptions) (galley.DeleteReport, error) { return e.DeleteLocale(e.Ctx, fr, o) })
		Equal(report, galley.DeleteReport{Removed: galley.Removed{Locales: 1, Versions: 2, Snapshots: 1, Attachments: 4, Files: 1, Annotations: 1}})
		True(len(e.SummaryOf(Hello).Locales) == 1 && e.Live(Hello) == "hello")
		Equal(e.AttachedBytes(Hello, 1), []string{"shared"})
		True(e.Create(fr, "trois").Version == 3 && e.Publish(fr).Number == 2)

		id := e.Draft(Hello).DocumentID
		report = e.AfterDryRun(galley.DeleteOptions{}, func(o *galley.DeleteOptions) (galley.DeleteReport, error) { return e.Delete(e.Ctx, book, o) })
		Equal(report, galley.DeleteReport{Removed: galley.Removed{
			Documents: 3, Locales: 4, Aliases: 1, Versions: 6, Snapshots: 2, Attachments: 1, Files: 1, Annotations: 1, References: 3,
		}})
		Is(Deleting(book)(e), galley.ErrNotFound)
		Is(Err(e.Documents().Resolve(e.Ctx, "url")), galley.ErrNotFound)
		Equal(Must(e.Events().List(e.Ctx, &galley.EventListOptions{Collection: "posts", Key: "hello"})).Items[0].Kind, galley.EventDeleted)
		Equal(e.AttachedBytes(other, 1), []string{"shared"})
		again := e.Create(Hello, "new")
		True(again.Version == 1 && again.DocumentID != id)
	})
}

func TestDeletingMoreChildrenThanABatch(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		OK(e.Transact(e.Ctx, func(_ context.Context, tx *galley.Store) error {
			e.On(tx).Create(Hello, "book")
			for i := range 258 {
				e.On(tx).AddChildren("hello", fmt.Sprint(i))
			}
			return nil
		}))
		e.AddChildren("257", "leaf")
		OK(e.TryReferrer(Key("other"), LinksTo(Key("leaf"))...))
		Is(Deleting(Hello)(e), galley.ErrReferenced, "posts/other")
		Equal(Must(e.Delete(e.Ctx, Hello, &galley.DeleteOptions{IgnoreReferences: true})).Documents, 260)
	})
}

func TestOnlyPurgingRemovesImmutableVersions(t *testing.T) {
	EachWith(t, galley.Config{Collections: []galley.Collection{{Name: "posts"}, {Name: "terms", Immutable: true}}}, func(e Env) {
		owned, alone := galley.Ref{Collection: "terms", Key: "owned"}, galley.Ref{Collection: "terms", Key: "alone"}
		purge := &galley.DeleteOptions{Purge: true, IgnoreReferences: true}
		e.Create(Hello, "owner")
		e.Create(alone, "1")
		Must(e.Drafts().Create(e.Ctx, owned, Post{}, &galley.CreateOptions{Parent: Hello}))
		Must(e.Delete(e.Ctx, Hello, &galley.DeleteOptions{Purge: true, DryRun: true}))
		for _, err := range []error{
			Err(e.Versions().Delete(e.Ctx, owned, 1, purge)), Err(e.DeleteLocale(e.Ctx, In("en", owned), purge)),
			Err(e.Versions().Prune(e.Ctx, owned)), e.Attachments().Remove(e.Ctx, owned, 1, e.AttachPNG(owned, 1, "seal").ID),
			Deleting(owned)(e), Deleting(Hello)(e),
		} {
			Is(err, galley.ErrImmutable)
		}
		Must(e.Archive(e.Ctx, Hello, nil))
		Equal(Must(e.Delete(e.Ctx, Hello, purge)).Versions, 2)
		True(e.Exec("DELETE FROM galley_versions") != nil && e.Exec("UPDATE galley_versions SET author = ''") != nil)
		Equal(Must(e.Delete(e.Ctx, alone, purge)).Versions, 1)
	})
}

func TestSQLiteReplacesNoImmutableVersion(t *testing.T) {
	Each(t, galley.Collection{Immutable: true}, func(e Env) {
		if strings.HasSuffix(e.T.Name(), "sqlite") { // PostgreSQL has no REPLACE
			e.Create(Hello, "hello")
			True(strings.Contains(fmt.Sprint(e.Exec("REPLACE INTO galley_versions SELECT * FROM galley_versions")), "immutable"))
		}
	})
}
