package crowdin_test

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/translate/crowdin"
)

const (
	secret   = "only-crowdin-knows"
	homeFile = "galley.pages.home.xliff"
)

func event(name, file, language string, project any) string {
	return string(Must(json.Marshal(object{
		"event": name, "targetLanguage": object{"id": language},
		"file": object{"id": project, "name": file, "branchId": nil, "project": object{"id": project}},
	})))
}

// send makes a request whose sender has already hung up.
func send(h http.Handler, method, header, secret, body string) int {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	r, answer := httptest.NewRequestWithContext(ctx, method, "/", strings.NewReader(body)), httptest.NewRecorder()
	r.Header.Set(header, secret)
	h.ServeHTTP(answer, r)
	return answer.Code
}

func (w *world) post(opts *crowdin.WebhookOptions, body string) int {
	return send(Must(w.client.Webhook(secret, opts)), "POST", crowdin.SecretHeader, secret, body)
}

func TestWebhookRefusesAndIgnores(t *testing.T) {
	run(t, func(w *world) {
		w.suggest(w.start(), "fr", title, "Bienvenue", true)
		Is(Err(w.client.Webhook("", nil)), galley.ErrInvalid, "secret")
		Is(Err(w.client.Webhook(secret, &crowdin.WebhookOptions{Header: "a b"})), galley.ErrInvalid, "header")
		h, good := Must(w.client.Webhook(secret, &crowdin.WebhookOptions{Header: "X-Key"})), event("file.approved", homeFile, "fr", project)

		w.on("", func(http.ResponseWriter, *http.Request) bool { panic("Crowdin was asked") })
		Equal(send(h, "POST", crowdin.SecretHeader, secret, good), 401)
		Equal(send(h, "POST", "X-Key", secret[1:], good), 401)
		Equal(send(h, "GET", "X-Key", secret, good), 405)
		Equal(w.post(nil, good[1:]), 400)
		Equal(w.post(nil, good+strings.Repeat(" ", 4<<20)), 413)
		for _, ignored := range []string{
			`{}`, `{"events":[1,{"event":"string.added","file":7}]}`, event("file.added", homeFile, "fr", project),
			event("file.approved", homeFile, "fr", 778), event("file.approved", homeFile, "fr", nil),
			event("file.approved", homeFile, "en", project), event("file.approved", homeFile, "es", project), event("file.approved", homeFile, "", project),
			event("file.approved", "pages.home.xliff", "fr", project), event("file.approved", "galley.pages.~68ome.xliff", "fr", project),
			event("file.approved", "galley.pages.gone.xliff", "fr", project), event("file.approved", "galley.other.a.xliff", "fr", project),
		} {
			Equal(w.post(nil, ignored), 204)
		}
		w.on("", func(rw http.ResponseWriter, _ *http.Request) bool { refuse(rw, 500, "down"); return true })
		Equal(w.post(nil, good), 502)
		Equal(w.units(homeFr), ":missing :missing")
	})
}

func TestWebhookBatchesAndRepeats(t *testing.T) {
	run(t, func(w *world) {
		file := w.start()
		w.suggest(file, "fr", title, "Bienvenue", false)
		w.suggest(file, "es-ES", title, "Hola", true)
		batch := `{"events":[` + strings.Join([]string{
			event("file.translated", homeFile, "es-ES", "777"), event("file.approved", homeFile, "es-ES", 777),
			event("file.approved", homeFile, "fr", 777), // which is not so
		}, ",") + "]}"
		var mu sync.Mutex
		var downloads, imported int
		opts := &crowdin.WebhookOptions{ApprovedOnly: true, OnDownload: func(_ context.Context, r crowdin.DownloadReport, err error) {
			mu.Lock()
			defer mu.Unlock()
			OK(err)
			downloads, imported = downloads+1, imported+r.Count(translate.OutcomeImported)
		}}
		var wg sync.WaitGroup
		for range 25 {
			wg.Go(func() { defer Recover(t); Equal(w.post(opts, batch), 204) })
		}
		wg.Wait()
		Equal([]int{downloads, imported}, []int{50, 1})
		Equal(w.units(homeFr), ":missing :missing")
		Equal(w.post(nil, batch), 204)
		Equal(w.units(homeFr), "Bienvenue:draft :missing")
	})
}
