package document

import (
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestSummaryAndAliases(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		const url = "https://example.com/1"
		docs := e.Documents()
		e.Create(Key("book"), "book")
		d := Must(e.Drafts().Create(e.Ctx, Hello, Post{}, &galley.CreateOptions{Parent: Key("book"), Aliases: []string{url}}))
		e.Publish(Hello)
		e.Save(Hello, "2")
		Must(e.Drafts().Discard(e.Ctx, Hello, galley.Force, nil))
		e.Create(In("de", Hello), "eins")
		OK(docs.AddAlias(e.Ctx, Hello, "one"))
		OK(docs.AddAlias(e.Ctx, Hello, "one"))
		Equal(e.EventKinds()[:2], []galley.EventKind{galley.EventAliasAdded, galley.EventCreated})
		Equal(e.SummaryOf(In("fr", Hello)), galley.Document{
			Ref: Hello, ID: d.DocumentID, CreatedAt: e.Clock.Now(), Parent: Key("book"), Position: 1, Aliases: []string{url, "one"},
			Audience: galley.Audience{Visibility: galley.VisibilityPublic, Owner: "editor-1"},
			Locales: []galley.LocaleSummary{
				{Locale: "de", State: galley.StateDraft, Latest: 1, Draft: 1},
				{Locale: "en", State: galley.StatePublished, Latest: 2, Draft: 1, Live: 1},
			},
		})

		Equal(Must(docs.Resolve(e.Ctx, url)), Hello)
		Is(Err(docs.Resolve(e.Ctx, "One")), galley.ErrNotFound)
		Is(Err(e.RefusingTo(galley.ActionRead, "hello").Documents().Resolve(e.Ctx, url)), galley.ErrNotFound)
		Is(docs.AddAlias(e.Ctx, Key("book"), url), galley.ErrExists, url)
		Is(Err(e.Drafts().Create(e.Ctx, Key("copy"), Post{}, &galley.CreateOptions{Aliases: []string{url}})), galley.ErrExists)
		Is(Err(docs.Get(e.Ctx, Key("copy"))), galley.ErrNotFound)
		Is(docs.AddAlias(e.Ctx, Hello, strings.Repeat("x", 2049)), galley.ErrTooLarge)
		Is(docs.RemoveAlias(e.Ctx, Hello, ""), galley.ErrInvalid)
		Is(docs.AddAlias(e.Ctx, galley.Ref{Collection: "posts", Key: "hello", Branch: "spring"}, "two"), galley.ErrInvalid, "branch")

		OK(docs.RemoveAlias(e.Ctx, Key("book"), url))
		Equal(Must(docs.Resolve(e.Ctx, url)), Hello)
		OK(docs.RemoveAlias(e.Ctx, Hello, url))
		OK(docs.AddAlias(e.Ctx, Key("book"), url))
		Equal(Must(docs.Resolve(e.Ctx, url)), Key("book"))
	})
}
