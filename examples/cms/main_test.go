package main

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/translate"
)

func TestMain(m *testing.M) { testdb.Main(m) }

// site is the CMS on a loopback port, with its sample content.
type site struct {
	*server
	t   *testing.T
	url string
}

func start(t *testing.T, db testdb.DB) site {
	s := Must(open(t.Context(), string(db)))
	web := httptest.NewServer(s.routes())
	t.Cleanup(func() {
		defer Recover(t)
		web.Close()
		OK(s.st.Close())
	})
	return site{s, t, web.URL}
}

func eachSite(t *testing.T, test func(site)) {
	testdb.Each(t, func(t *testing.T, db testdb.DB) {
		defer Recover(t)
		s := start(t, db)
		test(s)
		Equal(Must(s.st.Check(t.Context(), &galley.CheckOptions{Deep: true})).Violations, nil)
	})
}

type response struct {
	http.Header
	body string
}

// call makes a request, with headers as pairs, and asserts its status.
func (s site) call(status int, method, path, body string, headers ...string) response {
	r := Must(http.NewRequestWithContext(s.t.Context(), method, s.url+path, strings.NewReader(body)))
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	answer, err := http.DefaultClient.Do(r)
	OK(err)
	defer answer.Body.Close()
	text := string(Must(io.ReadAll(answer.Body)))
	True(answer.StatusCode == status, method, path, answer.Status, text)
	return response{answer.Header, text}
}

func (s site) get(path string, headers ...string) response {
	return s.call(200, "GET", path, "", headers...)
}

func (s site) post(status int, path string, form url.Values) response {
	return s.call(status, "POST", path, form.Encode(), "Content-Type", "application/x-www-form-urlencoded")
}

func (r response) has(parts ...string) response {
	for _, part := range parts {
		True(strings.Contains(r.body, part), part, r.body)
	}
	return r
}

func TestReaders(t *testing.T) {
	eachSite(t, func(s site) {
		True(!strings.Contains(s.get("/").has("Events this autumn").body+s.get("/search?q=poetry").body, "winter"))
		s.call(404, "GET", "/p/volunteering", "")
		s.get("/search?lang=fr&q=bibliotheque+%22OR").has("No page")
		s.get("/search?lang=fr&q=PRETONS").has("<mark>prêtons</mark>")
		Equal(s.get("/p/welcome", "Accept-Language", "fr-CA").has("Bienvenue").Get("X-Translation-Stale"), "false")
		Equal(s.get("/p/welcome?lang=de").Get("Content-Language"), "en")

		first := s.get("/p/opening-hours/snapshots/1").has("at nine")
		Equal(first.Get("Cache-Control"), "public, max-age=31536000, immutable")
		s.call(304, "GET", "/p/opening-hours/snapshots/1", "", "If-None-Match", first.Get("ETag"))
		Equal(s.call(404, "GET", "/p/opening-hours/snapshots/9", "").Get("Cache-Control"), "private, no-cache")
		Equal(s.get("/admin/p/events/preview").has("winter").Get("Cache-Control"), "private, no-cache")
	})
}

func TestDraftsAPI(t *testing.T) {
	eachSite(t, func(s site) {
		const draft, script = "/api/pages/a%2Fb%3F/draft", `{"title":"<script>alert(1)</script>","body":"<b>text</b>"}`
		first := s.call(200, "PUT", draft, `{"title":"one"}`, "If-None-Match", "*").Get("ETag")
		s.call(409, "PUT", draft, `{}`, "If-None-Match", "*")
		s.call(422, "POST", "/api/pages/a%2Fb%3F/publish", "", "If-Match", first).has("body: is empty")
		second := s.call(200, "PUT", draft, script, "If-Match", first).Get("ETag")
		s.call(409, "PUT", draft, `{"title":"stale"}`, "If-Match", first).has("changed by editor-1")
		s.call(428, "PUT", draft, `{}`)
		s.call(422, "PUT", draft, `{"title":7}`, "If-Match", second)
		s.call(413, "PUT", draft, strings.Repeat(" ", maxRequestBytes+1), "If-Match", second)
		s.call(403, "PUT", draft, `{}`, "If-Match", second, "Sec-Fetch-Site", "cross-site")
		Equal(s.get(draft).Values("ETag"), []string{second})

		s.call(200, "POST", "/api/pages/a%2Fb%3F/publish", "", "If-Match", second)
		s.get("/api/pages/a%2Fb%3F/versions").has(`"Number":2`)
		s.get("/api/pages/a%2Fb%3F/versions/1").has(`{"title":"one"}`)
		for _, path := range []string{"/", "/p/a%2Fb%3F", "/search?q=alert", "/admin", "/admin/p/a%2Fb%3F", "/admin/p/a%2Fb%3F/history", "/admin/p/a%2Fb%3F/translate/de"} {
			body := s.get(path).has("&lt;script&gt;").body
			True(!strings.Contains(body, "<script>alert") && !strings.Contains(body, "<b>"), path)
		}
	})
}

func TestTranslationsAPI(t *testing.T) {
	eachSite(t, func(s site) {
		const de = "/api/pages/welcome/translations/de"
		var t translate.Translation
		OK(json.Unmarshal([]byte(s.get(de).body), &t))
		unit := de + "/units/" + t.Units[0].Key
		s.call(200, "PATCH", unit, `{"text":"Willkommen"}`, "If-Match", string(t.Units[0].Token))
		s.call(409, "PATCH", unit, `{"text":"Hallo"}`, "If-Match", string(t.Units[0].Token))
		s.call(422, "POST", de+"/publish", "", "If-Match", s.get(de).Get("ETag")).has("2 missing")
		Equal(s.get(de+"/export").has("Willkommen").Get("Content-Disposition"), "attachment; filename=welcome.de.xlf")

		file := strings.ReplaceAll(s.get(de+"/export?format=json").body, `""`, `"Text"`)
		s.call(422, "POST", "/api/pages/events/translations/de/import", file).has("the file is for page welcome")
		s.call(200, "POST", de+"/import", file).has(`"imported"`)
		s.call(200, "POST", de+"/publish", "", "If-Match", s.get(de).Get("ETag"))
		s.get("/p/welcome?lang=de").has("Willkommen")
		s.get("/api/pages/welcome/translations").has(`"Locale":"de"`, `"Locale":"fr"`)
		s.call(501, "POST", "/api/pages/welcome/translate", "")
		s.call(501, "POST", "/api/crowdin/webhook", "{}")
	})
}

func TestServices(t *testing.T) {
	eachSite(t, func(s site) {
		engine := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			defer Recover(s.t)
			var request struct{ Text []string }
			OK(json.NewDecoder(r.Body).Decode(&request))
			OK(writeJSON(w, 200, map[string]any{"translations": Map(request.Text, func(text string) map[string]any {
				return map[string]any{"text": strings.ReplaceAll(text, "hours", "Zeiten"), "billed_characters": len(text)}
			})}))
		}))
		defer engine.Close()
		True(!strings.Contains(s.get("/admin/p/opening-hours/translate/de").body, "by machine"))
		OK(s.connect(func(name string) string {
			return map[string]string{
				"DEEPL_KEY": "key", "DEEPL_URL": engine.URL,
				"CROWDIN_TOKEN": "token", "CROWDIN_URL": engine.URL, "CROWDIN_PROJECT": "1", "CROWDIN_WEBHOOK_SECRET": "a-secret-that-is-long-enough",
			}[name]
		}))
		s.call(200, "POST", "/api/pages/opening-hours/translate?lang=de", "").has(`"Translated":3`)
		s.get("/admin/p/opening-hours/translate/de").has("by machine", "Opening Zeiten")
		s.call(401, "POST", "/api/crowdin/webhook", "{}")
	})
}

func TestEditorForms(t *testing.T) {
	eachSite(t, func(s site) {
		const edit = "/admin/p/zurich-news"
		s.post(200, "/admin", url.Values{"title": {"Zürich news"}}).has("Version 1")
		submit := func(status int, action string, more ...string) response {
			d := Must(s.st.Drafts().Get(s.t.Context(), pageRef("zurich-news", "")))
			form := url.Values{"token": {string(d.Token)}, "action": {action}, "title": {"News"}, "live": {"1"}}
			for i := 0; i < len(more); i += 2 {
				form.Set(more[i], more[i+1])
			}
			return s.post(status, edit, form)
		}
		submit(422, "publish").has("body: is empty", `value="News"`)
		submit(422, "schedule", "body", "one").has("choose a date")
		submit(200, "schedule", "body", "one", "at", "2000-01-01T10:00").has("goes live on 1 Jan 2000")
		Equal(Must(s.st.Schedules().RunDue(s.t.Context())).Done, 1)
		s.get("/p/zurich-news").has("one")
		submit(200, "save", "body", "second thoughts").has("published, with changes")
		True(!strings.Contains(submit(200, "discard").body, "second thoughts"))
		submit(200, "unpublish", "body", "one").has(`class="badge unpublished"`)
		s.call(404, "GET", "/p/zurich-news", "")
		submit(413, "save", "body", strings.Repeat("x", maxRequestBytes))
	})
}

func TestIntegrityPage(t *testing.T) {
	defer Recover(t)
	db := testdb.SQLite(t)
	s := start(t, db)
	s.get("/admin/integrity").has("Everything is sound")
	Must(db.Pool(t).ExecContext(t.Context(), "UPDATE galley_lines SET latest = 9 WHERE locale = 'fr'"))
	s.get("/admin/integrity").has("Problems: 1", "repairable")
	s.post(200, "/admin/integrity", nil).has("Repaired: 1", "Everything is sound")
}
