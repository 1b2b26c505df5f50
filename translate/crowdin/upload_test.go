package crowdin_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/translate/crowdin"
)

func TestNamesLeadBackToDocuments(t *testing.T) {
	run(t, func(w *world) {
		refs := []galley.Ref{{Collection: "Site: header"}, {Collection: "pages", Key: "a", Branch: "b"}}
		for _, key := range []string{"a", "A", "^a", "a.b", "a~2eb", "a/b", `\:*?"<>| %`, "é", "..", "a.xliff", strings.Repeat("k", 221)} {
			refs = append(refs, galley.Ref{Collection: "pages", Key: key})
			w.write(refs[len(refs)-1], "Welcome", "")
		}
		Must(w.st.Branches().Create(w.ctx, "b", nil))
		w.write(refs[0], "Welcome", "")
		for _, ref := range refs {
			r := w.upload(ref, nil)
			True(r.Changed, r)
			ref.Locale = "fr"
			w.suggest(r.FileID, "fr", Must(w.tr.Get(w.ctx, ref)).Units[0].Key, r.File, true)
			Equal(w.post(nil, event("file.approved", r.File, "fr", project)), 204)
			Equal(w.units(ref), r.File+":reviewed")
		}
		Equal(w.upload(refs[len(refs)-1], &crowdin.UploadOptions{Branch: true}).Changed, true)
		Equal(w.upload(galley.Ref{Collection: "pages", Key: "a/b"}, nil).File, "galley.pages.a~2fb.xliff")
		long := galley.Ref{Collection: "pages", Key: strings.Repeat("k", 222)}
		w.write(long, "Welcome", "")
		Is(Err(w.client.Upload(w.ctx, long, nil)), galley.ErrTooLarge, "key is too long", "241 bytes")
	})
}

func TestUploadAgain(t *testing.T) {
	run(t, func(w *world) {
		file := w.start()
		Must(w.tr.Edit(w.ctx, homeFr, title, galley.Force, "Local", nil))
		Equal(w.upload(homeFr, nil), crowdin.UploadReport{File: "galley.pages.home.xliff", FileID: file, SourceVersion: 1, Strings: 2})
		w.do(func() { Equal(w.file(file).document().Files[0].Units[0].Notes, []string{"The heading"}) })
		w.write(home, "Hello", "Menu")
		Equal(w.upload(home, nil), crowdin.UploadReport{File: "galley.pages.home.xliff", FileID: file, SourceVersion: 2, Strings: 2, Changed: true})

		// The branch and the file are created, and each answer is lost.
		var lost string
		w.on("POST /api/v2/projects", func(rw http.ResponseWriter, r *http.Request) bool {
			if lost == r.URL.Path {
				return false
			}
			lost = r.URL.Path
			w.mux.ServeHTTP(httptest.NewRecorder(), r)
			refuse(rw, 504, "timeout")
			return true
		})
		r := w.upload(home, &crowdin.UploadOptions{Branch: true})
		Equal(r.Branch, "galley.pages.home.v2")
		w.do(func() { Equal([]int{len(w.branches), len(w.files), w.files[1].ID}, []int{1, 2, r.FileID}) })
	})
}

func TestPrefillStaysMachineWork(t *testing.T) {
	run(t, func(w *world) {
		es := galley.Ref{Collection: "pages", Key: "home", Locale: "es"}
		prefill := &crowdin.UploadOptions{Prefill: []string{"fr", "es", "de"}}
		file := w.start()
		Must(w.tr.Translate(w.ctx, homeFr, machine("1"), nil))
		Must(w.tr.Translate(w.ctx, es, machine(""), nil))
		Must(w.tr.Edit(w.ctx, es, title, galley.Force, "Hola", nil))
		w.do(func() { w.failJobs = true })
		True(strings.Contains(Err(w.client.Upload(w.ctx, home, prefill)).Error(), `"failed"`))
		w.do(func() { w.failJobs = false })

		w.suggest(file, "fr", body, "Carte", false)
		Equal(w.upload(home, prefill).Prefilled, map[string]int{"fr": 1, "es": 1})
		Equal(w.upload(home, prefill).Prefilled, nil)
		w.do(func() { True(w.file(file).exported("es-ES", body) == suggestion{"Menu", false}) })
		w.download(homeFr)
		w.download(es)
		Equal(w.units(homeFr)+" "+w.units(es), "1Welcome:machine Carte:draft Hola:draft Menu:machine")

		// It is known even when the unit has another text, and the file has been updated.
		Must(w.st.DeleteLocale(w.ctx, homeFr, nil))
		w.write(home, "Welcome", "Drinks")
		Must(w.tr.Translate(w.ctx, homeFr, machine("2"), nil))
		w.upload(home, nil)
		Equal(w.download(homeFr).Count(translate.OutcomeImported), 0)
		Equal(w.units(homeFr), "2Welcome:machine 2Drinks:machine")

		w.suggest(file, "fr", title, "1Welcome", true)
		w.download(homeFr)
		Equal(w.units(homeFr), "1Welcome:reviewed 2Drinks:machine")
	})
}
