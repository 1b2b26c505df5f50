package cascade

import (
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
	"github.com/galley/galley/translate"
)

func helloIn(locale string) galley.Ref {
	return galley.Ref{Collection: "posts", Key: "hello", Locale: locale}
}

// releaseTranslated releases Hello, and then publishes a French page that is assembled from it.
func releaseTranslated(e Env) (release string) {
	e.Create(Hello, "Hello")
	release = Must(e.Releases().Publish(e.Ctx, e.ReleaseItems(Hello), nil)).ID
	tr := Must(translate.New(e.Store, map[string]translate.Schema{"posts": {Fields: []translate.Field{{Path: "title"}}}}))
	for _, locale := range []string{"fr", "it"} {
		Must(tr.Edit(e.Ctx, helloIn(locale), "posts.hello.title", galley.Force, locale, nil))
	}
	Must(tr.Publish(e.Ctx, helloIn("fr"), galley.Force, nil))
	return release
}

// withdrawals are the ways to take Hello's source from readers.
var withdrawals = map[string]func(e Env, release string, ignore bool) ([]galley.Link, error){
	"unpublish": func(e Env, _ string, ignore bool) (dangling []galley.Link, err error) {
		err = e.Snapshots().Unpublish(e.Ctx, Hello, &galley.UnpublishOptions{IgnoreReferences: ignore, Dangling: &dangling})
		return dangling, err
	},
	"roll back": func(e Env, release string, ignore bool) ([]galley.Link, error) {
		r, err := e.Releases().Rollback(e.Ctx, release, &galley.RollbackOptions{IgnoreReferences: ignore})
		return r.Dangling, err
	},
	"delete the live version": func(e Env, _ string, ignore bool) ([]galley.Link, error) {
		r, err := e.Versions().Delete(e.Ctx, Hello, 1, &galley.DeleteOptions{IgnoreReferences: ignore})
		return r.Dangling, err
	},
	"delete the locale": func(e Env, _ string, ignore bool) ([]galley.Link, error) {
		r, err := e.DeleteLocale(e.Ctx, helloIn("en"), &galley.DeleteOptions{IgnoreReferences: ignore})
		return r.Dangling, err
	},
}

func TestWithdrawingASourceHeedsReferencesToItsTranslations(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		targets := func(links []galley.Link) []galley.Ref {
			return Map(links, func(l galley.Link) galley.Ref { return l.To })
		}
		for name, withdraw := range withdrawals {
			e.T.Log(name)
			release := releaseTranslated(e)
			e.PutLive(helloIn("de"), Object{"title": "Hallo"})
			// Only French leaves with the source: German is saved directly, and Italian is not live.
			OK(e.TryReferrer(Key("referrer"), LinksTo(helloIn("de"), helloIn("fr"), helloIn("it"))...))

			blocked := As[*galley.ReferencedError](Err(withdraw(e, release, false)))
			Equal(targets(blocked.Referrers), []galley.Ref{helloIn("fr")})
			Equal(e.Live(helloIn("fr")), "fr")

			Equal(targets(Must(withdraw(e, release, true))), []galley.Ref{helloIn("fr")})
			Is(Err(e.Snapshots().Live(e.Ctx, helloIn("fr"))), galley.ErrNotFound)
			Must(e.Delete(e.Ctx, Key("referrer"), nil))
			Must(e.Delete(e.Ctx, Hello, nil))
		}
	})
}

func TestASourceMayReferToItsOwnTranslation(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		for name, withdraw := range withdrawals {
			e.T.Log(name)
			release := releaseTranslated(e)
			e.SaveWith(Hello, "Hello", galley.SaveOptions{References: LinksTo(helloIn("fr"))})
			Equal(Must(withdraw(e, release, false)), nil)
			Must(e.Delete(e.Ctx, Hello, nil))
		}
	})
}

func TestASourceThatFallsBackKeepsItsTranslations(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		releaseTranslated(e)
		OK(e.TryReferrer(Key("referrer"), LinksTo(helloIn("fr"))...))
		e.Save(Hello, "Hi")
		e.Publish(Hello)
		True(e.DropVersion(Hello, 2, galley.DeleteOptions{}).FellBack)
		Equal(e.Live(helloIn("fr")), "fr")
	})
}
