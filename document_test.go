package galley_test

import (
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func (e env) summaryOf(ref galley.Ref) galley.Document { return Must(e.Documents().Get(e.ctx, ref)) }

func TestSummaryAndAliases(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		const url = "https://example.com/1"
		docs := e.Documents()
		e.create(key("book"), "book")
		d := Must(e.Drafts().Create(e.ctx, hello, post{}, &galley.CreateOptions{Parent: key("book"), Aliases: []string{url}}))
		e.publish(hello)
		e.save(hello, "2")
		Must(e.Drafts().Discard(e.ctx, hello, galley.Force, nil))
		e.create(in("de", hello), "eins")
		OK(docs.AddAlias(e.ctx, hello, "one"))
		OK(docs.AddAlias(e.ctx, hello, "one"))
		Equal(e.events()[:2], []galley.EventKind{galley.EventAliasAdded, galley.EventCreated})
		Equal(e.summaryOf(in("fr", hello)), galley.Document{
			Ref: hello, ID: d.DocumentID, CreatedAt: e.clock.Now(), Parent: key("book"), Position: 1, Aliases: []string{url, "one"},
			Audience: galley.Audience{Visibility: galley.VisibilityPublic, Owner: "editor-1"},
			Locales: []galley.LocaleSummary{
				{Locale: "de", State: galley.StateDraft, Latest: 1, Draft: 1},
				{Locale: "en", State: galley.StatePublished, Latest: 2, Draft: 1, Live: 1},
			},
		})

		Equal(Must(docs.Resolve(e.ctx, url)), hello)
		Is(Err(docs.Resolve(e.ctx, "One")), galley.ErrNotFound)
		Is(Err(e.refusingTo(galley.ActionRead, "hello").Documents().Resolve(e.ctx, url)), galley.ErrNotFound)
		Is(docs.AddAlias(e.ctx, key("book"), url), galley.ErrExists, url)
		Is(Err(e.Drafts().Create(e.ctx, key("copy"), post{}, &galley.CreateOptions{Aliases: []string{url}})), galley.ErrExists)
		Is(Err(docs.Get(e.ctx, key("copy"))), galley.ErrNotFound)
		Is(docs.AddAlias(e.ctx, hello, strings.Repeat("x", 2049)), galley.ErrTooLarge)
		Is(docs.RemoveAlias(e.ctx, hello, ""), galley.ErrInvalid)
		Is(docs.AddAlias(e.ctx, galley.Ref{Collection: "posts", Key: "hello", Branch: "spring"}, "two"), galley.ErrInvalid, "branch")

		OK(docs.RemoveAlias(e.ctx, key("book"), url))
		Equal(Must(docs.Resolve(e.ctx, url)), hello)
		OK(docs.RemoveAlias(e.ctx, hello, url))
		OK(docs.AddAlias(e.ctx, key("book"), url))
		Equal(Must(docs.Resolve(e.ctx, url)), key("book"))
	})
}
