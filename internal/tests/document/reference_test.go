package document

import (
	"context"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestReferencesListBothWays(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		a, fr := Key("a"), In("fr", Key("a"))
		e.Create(a, "1")
		e.Create(fr, "un")
		e.Publish(fr)
		e.Autosave(a, "2")
		pin, embed := galley.Reference{Kind: galley.ReferenceExtends, To: a, Version: 2}, galley.Reference{Kind: galley.ReferenceEmbed, To: fr}
		OK(e.TryReferrer(Hello, pin, embed, pin))
		Equal(e.Autosave(a, "3").Version, 3) // the pin sealed version 2
		e.Publish(Hello)
		e.Save(Hello, "2")
		e.SaveWith(Hello, "3", galley.SaveOptions{References: []galley.Reference{{To: a}}})

		live := []galley.Link{{Reference: pin, From: Hello, FromVersion: 1, Live: true}, {Reference: embed, From: Hello, FromVersion: 1, Live: true}}
		draft := galley.Link{Reference: LinksTo(a)[0], From: Hello, FromVersion: 3, Draft: true}
		Equal(Must(e.References().From(e.Ctx, Hello, 1)), live)
		first := Must(e.References().To(e.Ctx, a, &galley.ReferenceListOptions{Limit: 2}))
		Equal(first.Items, live)
		Equal(Must(e.References().To(e.Ctx, a, &galley.ReferenceListOptions{Cursor: first.Next})).Items, []galley.Link{draft})
		Equal(Must(e.References().To(e.Ctx, fr, nil)).Items, live[1:])
		Equal(len(Must(e.References().To(e.Ctx, a, &galley.ReferenceListOptions{History: true})).Items), 5)
		Equal(Must(e.RefusingTo(galley.ActionReadDraft, "hello").References().To(e.Ctx, a, nil)).Items, live)
		Equal(e.RefusingTo(galley.ActionReadDraft, "a").TargetsOf(Hello, 1), []galley.Ref{fr})

		for _, bad := range []galley.Reference{
			{To: Key("none")}, {To: In("de", a)}, {To: a, Version: 9}, {To: a, Version: -1}, {To: a, Kind: "likes"}, {},
		} {
			Is(e.TryReferrer(Key("b"), bad), galley.ErrInvalid, "the reference to")
		}
		OK(e.TryReferrer(Key("b"), galley.Reference{To: Key("b")}))
		e.Publish(Key("b"))
		OK(Deleting(Key("b"))(e))
	})
}

func TestReferencesAreNeverDroppedSilently(t *testing.T) {
	// Each word of a title that starts with @ is a link.
	extract := func(_ context.Context, c galley.Candidate) (found []galley.Reference, _ error) {
		for word := range strings.FieldsSeq(Title(c.Content)) {
			if k, ok := strings.CutPrefix(word, "@"); ok {
				found = append(found, galley.Reference{To: Key(k)})
			} else if word == "refuse" {
				return nil, ErrHost
			}
		}
		return found, nil
	}
	Each(t, galley.Collection{References: extract}, func(e Env) {
		a, b := Key("a"), Key("b")
		e.Create(a, "a")
		e.Create(b, "b")
		OK(e.TryReferrer(Hello, LinksTo(a)...))
		e.Save(Hello, "@b @b", "none")
		Equal(e.TargetsOf(Hello, 2), []galley.Ref{a, b})
		Equal(e.TargetsOf(Hello, 3), []galley.Ref{a})
		Is(Err(e.Drafts().Save(e.Ctx, Hello, galley.Force, Post{Title: "@c"}, nil)), galley.ErrInvalid, "posts/c")
		Is(Err(e.Drafts().Save(e.Ctx, Hello, galley.Force, Post{Title: "refuse"}, nil)), ErrHost)

		// Whatever the target goes through, the reference stays.
		e.Publish(a)
		OK(e.Snapshots().Unpublish(e.Ctx, a, &galley.UnpublishOptions{IgnoreReferences: true}))
		e.Save(a, "again")
		e.Publish(a)
		Equal(e.TargetsOf(Hello, e.Publish(Hello).Version), []galley.Ref{a})

		OK(Deleting(b)(e)) // only history refers to it
		True(Must(e.References().From(e.Ctx, Hello, 2))[1].Dangling)
		Equal(e.Restore(Hello, 2).Dangling, LinksTo(b))
		Must(e.Delete(e.Ctx, a, &galley.DeleteOptions{IgnoreReferences: true}))
		Equal(e.Save(Hello, "still @b").Dangling, LinksTo(a, b))

		// A new document under the key inherits nothing, until a save names it.
		e.Create(a, "new")
		e.Create(b, "new")
		Equal(Must(e.References().To(e.Ctx, b, &galley.ReferenceListOptions{History: true})).Items, nil)
		Equal(e.Save(Hello, "now @b").Dangling, LinksTo(a))
		Equal(e.SaveWith(Hello, "now @b", galley.SaveOptions{References: LinksTo(a)}).Dangling, nil)
		Equal(len(Must(e.References().To(e.Ctx, a, nil)).Items), 1)
	})
}
