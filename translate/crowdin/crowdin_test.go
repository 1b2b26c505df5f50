package crowdin_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate/crowdin"
)

func TestBadArguments(t *testing.T) {
	run(t, func(w *world) {
		Is(Err(crowdin.New(nil, token, project, nil)), galley.ErrInvalid, "nil")
		Is(Err(crowdin.New(w.tr, token+"\n", project, nil)), galley.ErrInvalid, "token")
		Is(Err(crowdin.New(w.tr, token, 0, nil)), galley.ErrInvalid, "project")
		for _, o := range []crowdin.Options{
			{BaseURL: "http://crowdin.invalid"}, {BaseURL: "api/v2"}, {BaseURL: w.api.URL + "?a"}, {RetryWait: -1},
			{Languages: map[string]string{"es": "es-ES", "es-ES": "es-ES"}}, {Languages: map[string]string{"spanish": "es-ES"}},
		} {
			Is(Err(crowdin.New(w.tr, token, project, &o)), galley.ErrInvalid)
		}
		Is(Err(w.client.Upload(w.ctx, home, nil)), galley.ErrNotFound)
		w.write(home, "", "")
		Is(Err(w.client.Upload(w.ctx, home, nil)), galley.ErrInvalid, "no text")
		Is(Err(w.client.Download(w.ctx, homeFr, nil)), galley.ErrNotFound, "upload it first")
		for tag, cause := range map[string]string{"": "no locale", "EN": "source locale", "es-ES": "taken by locale es"} {
			Is(Err(w.client.Download(w.ctx, galley.Ref{Collection: "pages", Key: "home", Locale: tag}, nil)), galley.ErrInvalid, cause)
		}
	})
}

func TestFailuresHideCredentials(t *testing.T) {
	run(t, func(w *world) {
		w.suggest(w.start(), "fr", title, "Bienvenue", true)
		fails := func(client *crowdin.Client, want string) error {
			err := Err(client.Download(w.ctx, homeFr, nil))
			text := fmt.Sprintf("%v %+v %#v", err, err, err)
			True(strings.Contains(text, want), text)
			True(!strings.Contains(text, token) && !strings.Contains(text, signature), text)
			return err
		}
		hook := Must(w.client.Webhook(secret, nil))
		printed := fmt.Sprintf("%v %+v %#v %+v %+v", w.client, w.client, w.client, *w.client, hook)
		True(!strings.Contains(printed, token) && !strings.Contains(printed, secret), printed)

		Equal(*As[*crowdin.Error](fails(w.connect(token+"2"), "401")), crowdin.Error{Status: 401, Message: "Unauthorized: Bearer [redacted]"})
		_, err := w.client.Download(w.ctx, galley.Ref{Collection: "pages", Key: "home", Locale: "pl"}, nil)
		Equal(*As[*crowdin.Error](err), crowdin.Error{Status: 400, Message: "targetLanguageId: Language not found"})

		for _, c := range []struct {
			on, want string
			answer   http.HandlerFunc
		}{
			{"/files", "307", func(rw http.ResponseWriter, r *http.Request) {
				http.Redirect(rw, r, w.downloads.URL, http.StatusTemporaryRedirect)
			}},
			{"/files", "429: Too Many", func(rw http.ResponseWriter, _ *http.Request) { refuse(rw, 429, "Too Many Requests") }},
			{"/files", "502: Bad Gateway", func(rw http.ResponseWriter, _ *http.Request) { http.Error(rw, "<html>", http.StatusBadGateway) }},
			{"/files", "not the JSON", func(rw http.ResponseWriter, _ *http.Request) { fmt.Fprint(rw, "{}") }},
			{"/builds", "not an https URL", func(rw http.ResponseWriter, _ *http.Request) {
				answer(rw, 200, object{"data": object{"url": "/signed?" + signature}})
			}},
			{"/signed", "403", func(rw http.ResponseWriter, r *http.Request) { http.Error(rw, r.URL.String(), http.StatusForbidden) }},
			{"/signed", "line 1", func(rw http.ResponseWriter, _ *http.Request) { fmt.Fprint(rw, "<xliff") }},
			{"/signed", "EOF", func(rw http.ResponseWriter, _ *http.Request) {
				conn, _, err := http.NewResponseController(rw).Hijack()
				OK(err)
				OK(conn.Close())
			}},
		} {
			w.on(c.on, func(rw http.ResponseWriter, r *http.Request) bool { c.answer(rw, r); return true })
			_ = fails(w.client, c.want)
		}
		Equal(w.units(homeFr), ":missing :missing")

		cancelled, cancel := context.WithCancel(w.ctx)
		w.on("/files", func(rw http.ResponseWriter, _ *http.Request) bool { cancel(); refuse(rw, 429, ""); return true })
		Is(Err(w.client.Download(cancelled, homeFr, nil)), context.Canceled)

		n := 0
		w.on("", func(rw http.ResponseWriter, _ *http.Request) bool {
			if n++; n%3 != 0 {
				refuse(rw, []int{0, 429, 503}[n%3], "later")
			}
			return n%3 != 0
		})
		w.download(homeFr)
		Equal(w.units(homeFr), "Bienvenue:reviewed :missing")
	})
}
