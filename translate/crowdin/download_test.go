package crowdin_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/translate/catalog"
	"github.com/galley/galley/translate/crowdin"
	"github.com/galley/galley/translate/glossary"
)

func TestEndToEnd(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db testdb.DB) {
		runOn(t, db.Open(t), func(w *world) {
			file := w.start()
			w.suggest(file, "fr", title, "Salut", false)
			w.suggest(file, "fr", body, "Carte", false)
			Equal(w.post(nil, event("file.translated", homeFile, "fr", "777")), 204)
			Equal(w.units(homeFr), "Salut:draft Carte:draft")
			w.suggest(file, "fr", title, "Bienvenue", true)
			w.suggest(file, "fr", body, "Carte", true)
			Equal(w.post(nil, event("file.approved", homeFile, "fr", "777")), 204)
			Equal(w.units(homeFr), "Bienvenue:reviewed Carte:reviewed")
			Equal(Must(w.tr.Get(w.ctx, homeFr)).Translators, []string{"crowdin"})

			ui := Must(catalog.Create(w.ctx, w.st, galley.Ref{Collection: "ui", Key: "app"}, []string{"es"}, nil))
			Must(ui.AddKey(w.ctx, "bye", "Bye {name}", ""))
			Must(ui.AddKey(w.ctx, "hi", "Hi <b>{name}</b>", "A greeting"))
			file = w.upload(ui.Ref(""), nil).FileID
			w.suggest(file, "es-ES", "bye", "Adiós {nombre}", true)
			w.suggest(file, "es-ES", "hi", "Hola <b>{name}</b>", true)
			Equal(Must(w.client.CatchUp(w.ctx, nil)).Downloads[0].Count(translate.OutcomePlaceholders), 1)
			Equal(w.units(ui.Ref("es")), ":missing Hola <b>{name}</b>:reviewed")

			w.do(func() { w.term(0, object{"languageId": "en", "text": "cart"}) })
			True(w.sync().Saved)
			w.edit(func(g *glossary.Glossary) { g.Concepts = nil })
			Equal(w.sync(), crowdin.SyncReport{Deleted: 1})
		})
	})
}

func TestPaddingIsNoTranslation(t *testing.T) {
	run(t, func(w *world) {
		file := w.start()
		for _, pad := range []bool{false, true} {
			w.do(func() { w.alwaysPad = pad })
			Equal(w.download(homeFr), crowdin.DownloadReport{Ref: homeFr})
		}
		w.suggest(file, "fr", body, "Menu", false)
		Must(w.client.Download(w.ctx, homeFr, &crowdin.DownloadOptions{ApprovedOnly: true}))
		Equal(w.units(homeFr), ":missing :missing")
		w.download(homeFr)
		Equal(w.units(homeFr), ":missing Menu:draft")
		w.suggest(file, "fr", body, "Menu", true)
		w.download(homeFr)
		Equal(w.units(homeFr), ":missing Menu:reviewed")
	})
}

func TestLocalWorkIsKept(t *testing.T) {
	run(t, func(w *world) {
		file := w.start()
		for _, text := range []string{"Salut", "Bienvenue"} {
			w.suggest(file, "fr", title, text, true)
			w.suggest(file, "fr", body, "Carte", false)
			w.download(homeFr)
			Equal(w.units(homeFr), text+":reviewed Carte:draft")
		}
		Must(w.tr.Edit(w.ctx, homeFr, title, galley.Force, "Accueil", nil))
		Must(w.tr.Confirm(w.ctx, homeFr, body, galley.Force))
		w.suggest(file, "fr", body, "Plats", true)
		w.upload(home, nil) // which does not make Crowdin's texts any newer
		r := w.download(homeFr)
		Equal(r.Count(translate.OutcomeKept), 2)
		True(strings.HasPrefix(r.Approved.Keys[0].Detail, "editor has another draft text"), r)
		Equal(w.units(homeFr), "Accueil:draft Carte:reviewed")
		Must(w.client.Download(w.ctx, homeFr, &crowdin.DownloadOptions{Overwrite: true}))
		Equal(w.units(homeFr), "Bienvenue:reviewed Plats:reviewed")

		w.do(func() { clear(w.file(file).work) })
		w.suggest(file, "fr", title, "Coucou", false)
		Equal(Must(w.client.Download(w.ctx, homeFr, &crowdin.DownloadOptions{Overwrite: true})).Drafts.Count(translate.OutcomeKept), 1)
	})
}

func TestOldSourcesAndBranches(t *testing.T) {
	run(t, func(w *world) {
		first, branch := w.start(), &crowdin.UploadOptions{Branch: true}
		w.suggest(first, "fr", title, "Bienvenue", true)
		w.download(homeFr)
		w.write(home, "Goodbye", "Menu")
		Equal(w.download(homeFr).Count(translate.OutcomeSourceChanged), 1)
		w.upload(home, nil)
		w.download(homeFr)
		Equal(w.units(homeFr), "Bienvenue:reviewed:stale :missing")

		second := w.upload(home, branch)
		w.write(home, "Thanks", "Menu")
		third := w.upload(home, branch)
		Equal([]string{second.Branch, third.Branch, third.File}, []string{"galley.pages.home.v2", "galley.pages.home.v3", second.File})
		Equal(w.upload(home, branch).Changed, false)
		w.suggest(second.FileID, "fr", title, "Au revoir", true)
		w.suggest(second.FileID, "fr", body, "Carte", true)
		w.download(homeFr)
		Equal(w.units(homeFr), "Bienvenue:reviewed:stale Carte:reviewed")
		w.suggest(third.FileID, "fr", title, "Merci", false)
		w.suggest(third.FileID, "fr", body, "Plats", true)
		w.download(homeFr)
		Equal(w.units(homeFr), "Merci:draft Plats:reviewed")
	})
}

func TestCatchUp(t *testing.T) {
	run(t, func(w *world) {
		w.do(func() {
			for i := range 500 { // a page of other people's files
				w.files = append(w.files, &sourceFile{ID: w.next(), Name: fmt.Sprintf("galley.%d.json", i)})
			}
		})
		file := w.start()
		w.suggest(file, "fr", title, "Bienvenue", false)
		w.suggest(file, "de", title, "Willkommen", true)
		w.suggest(file, "it", title, "Benvenuti", true)
		gone := galley.Ref{Collection: "pages", Key: "gone"}
		w.write(gone, "Gone", "")
		broken := w.upload(gone, nil).FileID
		w.suggest(broken, "fr", "pages.gone.title", "Parti", true)

		w.on(fmt.Sprint("builds/files/", broken), func(rw http.ResponseWriter, _ *http.Request) bool { refuse(rw, 403, "Forbidden"); return true })
		r, err := w.client.CatchUp(w.ctx, &crowdin.DownloadOptions{ApprovedOnly: true})
		Equal(As[*crowdin.Error](err).Status, 403)
		Equal(Map(r.Downloads, func(d crowdin.DownloadReport) string { return w.units(d.Ref) }), []string{"Willkommen:reviewed :missing"})

		Must(w.st.Delete(w.ctx, gone, nil))
		r = Must(w.client.CatchUp(w.ctx, nil))
		Equal(w.units(homeFr), "Bienvenue:draft :missing")
		Equal(len(r.Skipped), 2)
		Is(r.Skipped[0], galley.ErrNotFound, "pages/gone")
		Is(r.Skipped[1], galley.ErrInvalid, "it is not enabled")
	})
}
