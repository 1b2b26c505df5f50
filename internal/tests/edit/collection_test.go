package edit

import (
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestWithoutDraftsEachSaveGoesLive(t *testing.T) {
	Each(t, galley.Collection{Versioning: galley.WithoutDrafts}, func(e Env) {
		Equal(e.Create(Hello, "one").State, galley.StatePublished)
		e.Clock.Add(time.Second)
		d := e.Save(Hello, "two", "two")
		live := Must(e.Snapshots().Live(e.Ctx, Hello))
		True(live.Number == 2 && live.PublishedAt.Equal(e.Version(Hello, 2).CreatedAt), live)
		Is(Err(e.Drafts().Autosave(e.Ctx, Hello, d.Token, Post{}, nil)), galley.ErrInvalid, "no drafts")
		Must(e.Drafts().Restore(e.Ctx, Hello, d.Token, 1, nil))
		Equal(e.Live(Hello), "one")
		Equal(e.Numbers(Hello), []int{3, 2, 1})
	})
}

func TestTurningDraftsOnKeepsContentVisible(t *testing.T) {
	Each(t, galley.Collection{Versioning: galley.Unversioned}, func(e Env) {
		stale := e.Create(Hello, "one").Token
		e.Save(Hello, "two", "three")
		Is(Err(e.Drafts().Save(e.Ctx, Hello, stale, Post{}, nil)), galley.ErrConflict)
		Equal(e.Numbers(Hello), []int{3})
		Equal(e.QueryInt("SELECT (SELECT count(*) FROM galley_blobs) + (SELECT count(*) FROM galley_snapshots)"), 2)

		e = e.Reopen(galley.Collection{})
		Equal(e.Draft(Hello).State, galley.StatePublished)
		e.Save(Hello, "four")
		Equal(e.Live(Hello), "three")
	})
}

func TestSingleton(t *testing.T) {
	Each(t, galley.Collection{Singleton: true}, func(e Env) {
		global := galley.Ref{Collection: "posts"}
		e.Publish(e.Create(global, "header").Ref)
		Equal(e.Live(global), "header")
		Is(Err(e.Drafts().Create(e.Ctx, global, Post{}, nil)), galley.ErrExists)
		Is(Err(e.Drafts().Create(e.Ctx, Hello, Post{}, nil)), galley.ErrInvalid, "singleton")
	})
}

func TestImmutableHistory(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "one")
		e = e.Reopen(galley.Collection{Immutable: true})
		e.Autosave(Hello, "t")
		e.Autosave(Hello, "two")
		Equal(e.Save(Hello, "two").Version, 2)
		Is(Err(e.Versions().Prune(e.Ctx, Hello)), galley.ErrImmutable)
		for _, statement := range []string{"UPDATE galley_versions SET author = 'x' WHERE number = 2", "DELETE FROM galley_versions"} {
			True(e.Exec(statement) != nil, statement)
		}
		// A process with an outdated config runs into the trigger too.
		outdated := e.Reopen(galley.Collection{MaxVersions: 1})
		e.Reopen(galley.Collection{Immutable: true})
		Is(Err(outdated.Versions().Prune(e.Ctx, Hello)), galley.ErrImmutable)
		Equal(e.Numbers(Hello), []int{2, 1})
	})
}

func TestLocales(t *testing.T) {
	Each(t, galley.Collection{SourceLocale: "DE", Locales: []string{"pt_br", "zh-hant", "es-419"}}, func(e Env) {
		policy, _ := e.Collection("posts")
		Equal(policy.Locales, []string{"de", "pt-BR", "zh-Hant", "es-419"})
		Equal(policy.AutosaveInterval, 2*time.Second)

		source := e.Create(In("de", Hello), "hallo")
		Equal(source.Ref, Hello)
		Is(Err(e.Drafts().Get(e.Ctx, In("pt-BR", Hello))), galley.ErrNotFound, "pt-BR")
		d := e.Create(In("PT_br", Hello), "olá")
		True(d.Ref.Locale == "pt-BR" && d.Version == 1 && d.DocumentID == source.DocumentID, d)
		Is(Err(e.Drafts().Save(e.Ctx, d.Ref, source.Token, Post{}, nil)), galley.ErrConflict)
		Is(Err(e.Drafts().Create(e.Ctx, In("fr", Hello), Post{}, nil)), galley.ErrInvalid, "fr is not enabled")
		for _, bad := range []string{"english", "e", "en--US", "en US", "é", "1a"} {
			Is(Err(e.Drafts().Get(e.Ctx, In(bad, Hello))), galley.ErrInvalid, "language tag")
		}
	})
}

func TestBadConfig(t *testing.T) {
	EachDB(t, func(e Env) {
		backend := e.DB.Open(e.T)
		for cause, collections := range map[string][]galley.Collection{
			"empty":          {{}},
			"twice":          {{Name: "a"}, {Name: "a"}},
			"negative":       {{Name: "a", MaxVersions: -1}},
			"Immutable":      {{Name: "a", Immutable: true, MaxAge: 1}},
			`"/meta/slug"`:   {{Name: "a", Indexed: []galley.Field{{Path: "meta.slug"}}}},
			`"/tabs/*/text"`: {{Name: "a", Searched: []string{"tabs[].text"}}},
			"language tag":   {{Name: "a", Locales: []string{"?"}}},
		} {
			Is(Err(galley.Open(e.Ctx, backend, galley.Config{Collections: collections})), galley.ErrInvalid, cause)
		}
	})
}
