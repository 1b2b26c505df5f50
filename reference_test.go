package galley_test

import (
	"context"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func linksTo(refs ...galley.Ref) []galley.Reference {
	return Map(refs, func(to galley.Ref) galley.Reference { return galley.Reference{Kind: galley.ReferenceLink, To: to} })
}

func (e env) tryReferrer(ref galley.Ref, references ...galley.Reference) error {
	return Err(e.Drafts().Create(e.ctx, ref, post{}, &galley.CreateOptions{SaveOptions: galley.SaveOptions{References: references}}))
}

func (e env) targetsOf(ref galley.Ref, version int) []galley.Ref {
	return Map(Must(e.References().From(e.ctx, ref, version)), func(l galley.Link) galley.Ref { return l.To })
}

func TestReferencesListBothWays(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		a, fr := key("a"), in("fr", key("a"))
		e.create(a, "1")
		e.create(fr, "un")
		e.publish(fr)
		e.autosave(a, "2")
		pin, embed := galley.Reference{Kind: galley.ReferenceExtends, To: a, Version: 2}, galley.Reference{Kind: galley.ReferenceEmbed, To: fr}
		OK(e.tryReferrer(hello, pin, embed, pin))
		Equal(e.autosave(a, "3").Version, 3) // the pin sealed version 2
		e.publish(hello)
		e.save(hello, "2")
		e.saveAnchored(hello, "3", galley.SaveOptions{References: []galley.Reference{{To: a}}})

		live := []galley.Link{{Reference: pin, From: hello, FromVersion: 1, Live: true}, {Reference: embed, From: hello, FromVersion: 1, Live: true}}
		draft := galley.Link{Reference: linksTo(a)[0], From: hello, FromVersion: 3, Draft: true}
		Equal(Must(e.References().From(e.ctx, hello, 1)), live)
		first := Must(e.References().To(e.ctx, a, &galley.ReferenceListOptions{Limit: 2}))
		Equal(first.Items, live)
		Equal(Must(e.References().To(e.ctx, a, &galley.ReferenceListOptions{Cursor: first.Next})).Items, []galley.Link{draft})
		Equal(Must(e.References().To(e.ctx, fr, nil)).Items, live[1:])
		Equal(len(Must(e.References().To(e.ctx, a, &galley.ReferenceListOptions{History: true})).Items), 5)
		Equal(Must(e.refusingTo(galley.ActionReadDraft, "hello").References().To(e.ctx, a, nil)).Items, live)
		Equal(e.refusingTo(galley.ActionReadDraft, "a").targetsOf(hello, 1), []galley.Ref{fr})

		for _, bad := range []galley.Reference{
			{To: key("none")}, {To: in("de", a)}, {To: a, Version: 9}, {To: a, Version: -1}, {To: a, Kind: "likes"}, {},
		} {
			Is(e.tryReferrer(key("b"), bad), galley.ErrInvalid, "the reference to")
		}
		OK(e.tryReferrer(key("b"), galley.Reference{To: key("b")}))
		e.publish(key("b"))
		OK(deleting(key("b"))(e))
	})
}

func TestReferencesAreNeverDroppedSilently(t *testing.T) {
	// Each word of a title that starts with @ is a link.
	extract := func(_ context.Context, c galley.Candidate) (found []galley.Reference, _ error) {
		for word := range strings.FieldsSeq(title(c.Content)) {
			if k, ok := strings.CutPrefix(word, "@"); ok {
				found = append(found, galley.Reference{To: key(k)})
			} else if word == "refuse" {
				return nil, errHost
			}
		}
		return found, nil
	}
	each(t, galley.Collection{References: extract}, func(e env) {
		a, b := key("a"), key("b")
		e.create(a, "a")
		e.create(b, "b")
		OK(e.tryReferrer(hello, linksTo(a)...))
		e.save(hello, "@b @b", "none")
		Equal(e.targetsOf(hello, 2), []galley.Ref{a, b})
		Equal(e.targetsOf(hello, 3), []galley.Ref{a})
		Is(Err(e.Drafts().Save(e.ctx, hello, galley.Force, post{Title: "@c"}, nil)), galley.ErrInvalid, "posts/c")
		Is(Err(e.Drafts().Save(e.ctx, hello, galley.Force, post{Title: "refuse"}, nil)), errHost)

		// Whatever the target goes through, the reference stays.
		e.publish(a)
		OK(e.Snapshots().Unpublish(e.ctx, a, &galley.UnpublishOptions{IgnoreReferences: true}))
		e.save(a, "again")
		e.publish(a)
		Equal(e.targetsOf(hello, e.publish(hello).Version), []galley.Ref{a})

		OK(deleting(b)(e)) // only history refers to it
		True(Must(e.References().From(e.ctx, hello, 2))[1].Dangling)
		Equal(e.restoreVersion(hello, 2).Dangling, linksTo(b))
		Must(e.Delete(e.ctx, a, &galley.DeleteOptions{IgnoreReferences: true}))
		Equal(e.save(hello, "still @b").Dangling, linksTo(a, b))

		// A new document under the key inherits nothing, until a save names it.
		e.create(a, "new")
		e.create(b, "new")
		Equal(Must(e.References().To(e.ctx, b, &galley.ReferenceListOptions{History: true})).Items, nil)
		Equal(e.save(hello, "now @b").Dangling, linksTo(a))
		Equal(e.saveAnchored(hello, "now @b", galley.SaveOptions{References: linksTo(a)}).Dangling, nil)
		Equal(len(Must(e.References().To(e.ctx, a, nil)).Items), 1)
	})
}
