package crowdin_test

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/store/sqlite"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/translate/crowdin"
)

// FuzzWebhook uses a text as a webhook's body, as a document's key, and as that key in a file's name.
func FuzzWebhook(f *testing.F) {
	defer Recover(f)
	// Names are made and read before Crowdin is asked, so it need only refuse.
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusForbidden) }))
	defer server.Close()
	w := &world{ctx: f.Context()}
	w.st = Must(galley.Open(w.ctx, Must(sqlite.Open(w.ctx, sqlite.Memory)), galley.Config{Collections: []galley.Collection{{Name: "pages"}}}))
	defer w.st.Close()
	w.tr = Must(translate.New(w.st, map[string]translate.Schema{"pages": {Fields: []translate.Field{{Path: "title"}}}}))
	w.client = Must(crowdin.New(w.tr, token, project, &crowdin.Options{BaseURL: server.URL}))

	approved := event("file.approved", homeFile, "fr", project)
	for _, seed := range []string{
		approved, `{"events":[` + approved + `,1,` + approved + `]}`, approved[1:], `{"events":1}`, "[]",
		"Home", "a.b/é %", "^home", "~68ome", "~c3~a9", "~00", "a^", "a~2", "a.b", strings.Repeat("é", 40),
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		defer Recover(t)
		status, refs := w.deliver(text)
		True(status == http.StatusBadRequest || (status == http.StatusNoContent && json.Valid([]byte(text))), status)
		True(status == http.StatusNoContent || len(refs) == 0, refs)

		if name := w.nameOf(text); name != "" {
			True(legal(name) && name == strings.ToLower(name) && !strings.Contains(name, "%"), name)
			_, refs = w.deliver(event("file.approved", name, "fr", project))
			Equal(refs, []galley.Ref{{Collection: "pages", Key: text, Locale: "fr"}})
		}

		name := "galley.pages." + text + ".xliff"
		status, refs = w.deliver(event("file.translated", name, "fr", project))
		if Equal(status, http.StatusNoContent); len(refs) > 0 && refs[0].Branch == "" {
			again := w.nameOf(refs[0].Key)
			True(again == name || again == "", "a document has two names", again)
		}
	})
}

// deliver returns the webhook's status, and what it tried to download.
func (w *world) deliver(body string) (status int, refs []galley.Ref) {
	status = w.post(&crowdin.WebhookOptions{OnDownload: func(_ context.Context, r crowdin.DownloadReport, _ error) { refs = append(refs, r.Ref) }}, body)
	return status, refs
}

// nameOf returns the name of the file that a page would be uploaded as, or nothing if its key is refused.
func (w *world) nameOf(key string) string {
	ref := galley.Ref{Collection: "pages", Key: key}
	if key == "" { // Create would make one up
		return ""
	}
	if _, err := w.st.Drafts().Create(w.ctx, ref, object{"title": "Welcome"}, nil); err != nil {
		Is(err, galley.ErrInvalid)
		return ""
	}
	report, err := w.client.Upload(w.ctx, ref, nil)
	True(report.File != "" || errors.Is(err, galley.ErrTooLarge), err)
	Must(w.st.Delete(w.ctx, ref, nil))
	return report.File
}
