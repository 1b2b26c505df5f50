package galley_test

import (
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func TestWithoutDraftsEachSaveGoesLive(t *testing.T) {
	each(t, galley.Collection{Versioning: galley.WithoutDrafts}, func(e env) {
		Equal(e.create(hello, "one").State, galley.StatePublished)
		e.clock.add(time.Second)
		d := e.save(hello, "two", "two")
		live := Must(e.Snapshots().Live(e.ctx, hello))
		True(live.Number == 2 && live.PublishedAt.Equal(e.version(hello, 2).CreatedAt), live)
		Is(Err(e.Drafts().Autosave(e.ctx, hello, d.Token, post{}, nil)), galley.ErrInvalid, "no drafts")
		Must(e.Drafts().Restore(e.ctx, hello, d.Token, 1, nil))
		Equal(e.live(hello), "one")
		Equal(e.numbers(hello), []int{3, 2, 1})
	})
}

func TestTurningDraftsOnKeepsContentVisible(t *testing.T) {
	each(t, galley.Collection{Versioning: galley.Unversioned}, func(e env) {
		stale := e.create(hello, "one").Token
		e.save(hello, "two", "three")
		Is(Err(e.Drafts().Save(e.ctx, hello, stale, post{}, nil)), galley.ErrConflict)
		Equal(e.numbers(hello), []int{3})
		Equal(e.count("SELECT (SELECT count(*) FROM galley_blobs) + (SELECT count(*) FROM galley_snapshots)"), 2)

		e = e.reopen(galley.Collection{})
		Equal(e.draft(hello).State, galley.StatePublished)
		e.save(hello, "four")
		Equal(e.live(hello), "three")
	})
}

func TestSingleton(t *testing.T) {
	each(t, galley.Collection{Singleton: true}, func(e env) {
		global := galley.Ref{Collection: "posts"}
		e.publish(e.create(global, "header").Ref)
		Equal(e.live(global), "header")
		Is(Err(e.Drafts().Create(e.ctx, global, post{}, nil)), galley.ErrExists)
		Is(Err(e.Drafts().Create(e.ctx, hello, post{}, nil)), galley.ErrInvalid, "singleton")
	})
}

func TestImmutableHistory(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(hello, "one")
		e = e.reopen(galley.Collection{Immutable: true})
		e.autosave(hello, "t")
		e.autosave(hello, "two")
		Equal(e.save(hello, "two").Version, 2)
		Is(Err(e.Versions().Prune(e.ctx, hello)), galley.ErrImmutable)
		for _, statement := range []string{"UPDATE galley_versions SET author = 'x' WHERE number = 2", "DELETE FROM galley_versions"} {
			True(e.exec(statement) != nil, statement)
		}
		// A process with an outdated config runs into the trigger too.
		outdated := e.reopen(galley.Collection{MaxVersions: 1})
		e.reopen(galley.Collection{Immutable: true})
		Is(Err(outdated.Versions().Prune(e.ctx, hello)), galley.ErrImmutable)
		Equal(e.numbers(hello), []int{2, 1})
	})
}

func TestLocales(t *testing.T) {
	each(t, galley.Collection{SourceLocale: "DE", Locales: []string{"pt_br", "zh-hant", "es-419"}}, func(e env) {
		policy, _ := e.Collection("posts")
		Equal(policy.Locales, []string{"de", "pt-BR", "zh-Hant", "es-419"})
		Equal(policy.AutosaveInterval, 2*time.Second)

		source := e.create(in("de", hello), "hallo")
		Equal(source.Ref, hello)
		Is(Err(e.Drafts().Get(e.ctx, in("pt-BR", hello))), galley.ErrNotFound, "pt-BR")
		d := e.create(in("PT_br", hello), "olá")
		True(d.Ref.Locale == "pt-BR" && d.Version == 1 && d.DocumentID == source.DocumentID, d)
		Is(Err(e.Drafts().Save(e.ctx, d.Ref, source.Token, post{}, nil)), galley.ErrConflict)
		Is(Err(e.Drafts().Create(e.ctx, in("fr", hello), post{}, nil)), galley.ErrInvalid, "fr is not enabled")
		for _, bad := range []string{"english", "e", "en--US", "en US", "é", "1a"} {
			Is(Err(e.Drafts().Get(e.ctx, in(bad, hello))), galley.ErrInvalid, "language tag")
		}
	})
}

func TestBadConfig(t *testing.T) {
	eachDB(t, func(e env) {
		backend := e.db.Open(e.t)
		for cause, collections := range map[string][]galley.Collection{
			"empty":          {{}},
			"twice":          {{Name: "a"}, {Name: "a"}},
			"negative":       {{Name: "a", MaxVersions: -1}},
			"Immutable":      {{Name: "a", Immutable: true, MaxAge: 1}},
			`"/meta/slug"`:   {{Name: "a", Indexed: []galley.Field{{Path: "meta.slug"}}}},
			`"/tabs/*/text"`: {{Name: "a", Searched: []string{"tabs[].text"}}},
			"language tag":   {{Name: "a", Locales: []string{"?"}}},
		} {
			Is(Err(galley.Open(e.ctx, backend, galley.Config{Collections: collections})), galley.ErrInvalid, cause)
		}
	})
}
