package crowdin_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/store"
	"github.com/galley/galley/store/sqlite"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/translate/crowdin"
)

func TestMain(m *testing.M) { testdb.Main(m) }

var (
	home   = galley.Ref{Collection: "pages", Key: "home"}
	homeFr = galley.Ref{Collection: "pages", Key: "home", Locale: "fr"}
)

const (
	title = "pages.home.title"
	body  = "pages.home.body"
)

// world is a store and a Crowdin project, with a client between them.
type world struct {
	*fake
	ctx    context.Context
	st     *galley.Store
	tr     *translate.Service
	client *crowdin.Client
}

func run(t *testing.T, test func(*world)) {
	t.Parallel()
	defer Recover(t)
	runOn(t, Must(sqlite.Open(t.Context(), sqlite.Memory)), test)
}

func runOn(t *testing.T, backend store.Backend, test func(*world)) {
	defer Recover(t)
	w := &world{fake: newFake(t), ctx: galley.WithActor(t.Context(), galley.Actor{ID: "editor"})}
	w.st = Must(galley.Open(w.ctx, backend, galley.Config{Collections: []galley.Collection{
		{Name: "pages", Locales: []string{"fr", "es", "de"}}, {Name: "Site: header", Singleton: true},
		{Name: "ui", Catalog: true}, {Name: "glossaries", MaxVersions: 1, PruneAnchored: true},
	}}))
	defer w.st.Close()
	schema := translate.Schema{Fields: []translate.Field{{Path: "title", Context: "The heading"}, {Path: "body"}}}
	w.tr = Must(translate.New(w.st, map[string]translate.Schema{"pages": schema, "Site: header": schema}))
	w.client = w.connect(token)
	test(w)
	Equal(Must(w.st.Check(w.ctx, nil)).Violations, nil)
}

func (w *world) connect(token string) *crowdin.Client {
	return Must(crowdin.New(w.tr, token, project, &crowdin.Options{
		BaseURL: w.api.URL + "/api/v2/", Languages: map[string]string{"es": "es-ES"}, RetryWait: time.Millisecond,
	}))
}

func (w *world) write(ref galley.Ref, title, body string) {
	content := map[string]string{"title": title, "body": body}
	_, err := w.st.Drafts().Create(w.ctx, ref, content, nil)
	if errors.Is(err, galley.ErrExists) {
		_, err = w.st.Drafts().Save(w.ctx, ref, galley.Force, content, nil)
	}
	OK(err)
}

// start uploads the home page, and returns its file.
func (w *world) start() int {
	w.write(home, "Welcome", "Menu")
	return w.upload(home, nil).FileID
}

func (w *world) upload(ref galley.Ref, opts *crowdin.UploadOptions) crowdin.UploadReport {
	return Must(w.client.Upload(w.ctx, ref, opts))
}

// download also checks that doing it again changes nothing.
func (w *world) download(ref galley.Ref) crowdin.DownloadReport {
	report, events := Must(w.client.Download(w.ctx, ref, nil)), w.events()
	Equal(Must(w.client.Download(w.ctx, ref, nil)).Count(translate.OutcomeImported), 0)
	Equal(w.events(), events)
	return report
}

// events returns the store's changes, the latest first.
func (w *world) events() []galley.Event {
	return Must(w.st.Events().List(w.ctx, nil)).Items
}

// units describes a translation, as "Bienvenue:draft Menu:reviewed:stale".
func (w *world) units(ref galley.Ref) string {
	return strings.Join(Map(Must(w.tr.Get(w.ctx, ref)).Units, func(u translate.Unit) string {
		return fmt.Sprintf("%s:%s%s", u.Text, u.Status, map[bool]string{true: ":stale"}[u.Stale])
	}), " ")
}

// machine puts a prefix before each text.
type machine string

func (m machine) Translate(_ context.Context, _, _ string, segments []translate.Segment) ([]translate.Result, error) {
	return Map(segments, func(s translate.Segment) translate.Result { return translate.Result{Text: string(m) + s.Text} }), nil
}
