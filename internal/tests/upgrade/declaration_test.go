package upgrade

import (
	"context"
	"encoding/json"
	"path"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
	"github.com/galley/galley/store"
	"github.com/galley/galley/translate"
)

// counted counts write transactions, and can refuse them.
type counted struct {
	store.Backend
	readOnly bool
	writes   int
}

func (c *counted) Run(ctx context.Context, mode store.Mode, fn func(store.Tx) error) error {
	if mode == store.ModeWrite {
		if c.writes++; c.readOnly {
			return store.ErrReadOnly
		}
	}
	return c.Backend.Run(ctx, mode, fn)
}

func tryOpen(e Env, backend store.Backend, collections ...galley.Collection) error {
	return Err(galley.Open(e.Ctx, backend, galley.Config{Collections: collections}))
}

// recorded returns the declarations in the database.
func recorded(e Env) (all []galley.Collection) {
	OK(e.DB.Open(e.T).Run(e.Ctx, store.ModeRead, func(tx store.Tx) error {
		all = Map(Must(tx.Collections().List(e.Ctx)), func(record store.Collection) (c galley.Collection) {
			OK(json.Unmarshal([]byte(record.Declaration), &c))
			return c
		})
		return nil
	}))
	return all
}

func TestDeclarationsAreRecorded(t *testing.T) {
	posts := galley.Collection{
		Locales: []string{"pt_br"}, MaxAge: time.Hour, Indexed: []galley.Field{{Path: "slug", Unique: true}},
		Validate: func(context.Context, galley.Candidate) error { return nil },
	}
	Each(t, posts, func(e Env) {
		want, _ := e.Collection("posts")
		want.Validate = nil
		Equal(recorded(e), []galley.Collection{want})

		OK(e.Exec("UPDATE galley_collections SET declaration = '{'"))
		e.Reopen(posts)
		Equal(recorded(e), []galley.Collection{want})
	})
}

func TestOpenWritesOnlyWhatChanged(t *testing.T) {
	EachDB(t, func(e Env) {
		for name, backend := range map[string]*counted{"new": {Backend: e.DB.Open(t)}, "old": {Backend: FirstAdapter{Backend: e.DB.Open(t)}}} {
			plain, immutable := galley.Collection{Name: name}, galley.Collection{Name: name, Immutable: true}
			for i, c := range []galley.Collection{plain, immutable, plain, {Name: name, MaxVersions: 3}} {
				OK(tryOpen(e, backend, c))
				OK(tryOpen(e, backend, c))
				Equal(backend.writes, i+1)
			}
			backend.readOnly = true
			OK(tryOpen(e, backend, immutable, galley.Collection{Name: "further"}))
		}
	})
}

func TestOpenNeedsNoRightToWrite(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		if path.Base(e.T.Name()) != "postgres" || e.QueryInt("SELECT count(*) WHERE pg_has_role('pg_read_all_data', 'MEMBER')") == 0 {
			return
		}
		OK(tryOpen(e, e.DB.With("role", "pg_read_all_data").Open(t), galley.Collection{Name: "posts", MaxVersions: 3}))
		Equal(recorded(e)[0].MaxVersions, 0)
	})
}

func TestSourceLocaleStaysWhileThereAreUnits(t *testing.T) {
	Each(t, galley.Collection{SourceLocale: "de"}, func(e Env) {
		Must(e.Drafts().Create(e.Ctx, Hello, map[string]string{"title": "Hallo"}, nil))
		e = e.Reopen(galley.Collection{}) // it has no units yet
		Must(e.Drafts().Create(e.Ctx, Hello, map[string]string{"title": "Hello"}, nil))
		tr := Must(translate.New(e.Store, map[string]translate.Schema{"posts": {Fields: []translate.Field{{Path: "title"}}}}))
		french := e.Branched("b", galley.Ref{Collection: "posts", Key: "hello", Locale: "fr"})
		Must(tr.Edit(e.Ctx, french, "posts.hello.title", galley.Force, "Bonjour", nil))

		other, changed := galley.Collection{Name: "other"}, galley.Collection{Name: "posts", SourceLocale: "en-US"}
		Is(tryOpen(e, e.DB.Open(t), other, changed), galley.ErrInvalid, `collection "posts"`, `set it back to "en"`)
		Is(tryOpen(e, &counted{Backend: e.DB.Open(t), readOnly: true}, changed), galley.ErrInvalid)
		Equal(Map(recorded(e), func(c galley.Collection) string { return c.Name + " " + c.SourceLocale }), []string{"posts en"})

		e.Reopen(galley.Collection{SourceLocale: "EN", MaxVersions: 3})
		Must(e.DeleteLocale(e.Ctx, french, nil))
		e.Reopen(changed)
	})
}
