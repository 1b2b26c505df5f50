package translate_test

import (
	"context"
	"encoding/json"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/store"
	"github.com/galley/galley/translate"
)

func TestMain(m *testing.M) { testdb.Main(m) }

var pageSchema = translate.Schema{
	Entity: "page",
	Fields: []translate.Field{{Path: "meta.title", Context: "In the tab", MaxLength: 30}},
	Blocks: []translate.Block{
		{Kind: "container", In: "containers", Fields: []translate.Field{{Path: "settings.title"}}},
		{Kind: "widget", Type: "markdown-text", Fields: []translate.Field{{Path: "content", Markup: translate.MarkupMarkdown}}},
		{Kind: "widget", Type: "tabs-widget", Fields: []translate.Field{{Path: "tabs[].label"}}},
		{Kind: "widget", Type: "layout-container-widget", Fields: []translate.Field{{Path: "nestedPageName"}}},
	},
}

var (
	home = galley.Ref{Collection: "pages", Key: "a1"}
	fr   = in("fr", home)
	de   = in("de", home)
)

const titleKey, bodyKey = "page.a1.meta.title", "page.a1.widget.w7.content"

func in(locale string, ref galley.Ref) galley.Ref {
	ref.Locale = locale
	return ref
}

func on(branch string, ref galley.Ref) galley.Ref {
	ref.Branch = branch
	return ref
}

type object = map[string]any

// page has a title, a body unless that is empty, and tabs without ids.
func page(title, body string, tabs ...string) object {
	widgets := []object{{"id": "w9", "type": "tabs-widget", "tabs": Map(tabs, func(label string) object { return object{"label": label} })}}
	if body != "" {
		widgets = append([]object{{"id": "w7", "type": "markdown-text", "content": body}}, widgets...)
	}
	return object{"meta": object{"title": title}, "containers": []object{{"id": "hero", "widgets": widgets}}}
}

// watched counts a backend's transactions.
type watched struct {
	store.Backend
	open, runs atomic.Int64
}

func (w *watched) Run(ctx context.Context, mode store.Mode, fn func(store.Tx) error) error {
	w.runs.Add(1)
	w.open.Add(1)
	defer w.open.Add(-1)
	return w.Backend.Run(ctx, mode, fn)
}

// env is a store on a real database, used by editor-1. Its clock ticks each time it is read.
type env struct {
	*translate.Service
	t       *testing.T
	ctx     context.Context
	db      testdb.DB
	st      *galley.Store
	backend *watched
	clock   *atomic.Int64 // Unix milliseconds
}

// each runs a test on both engines, with one collection, named pages. It ends with a deep check.
func each(t *testing.T, pages galley.Collection, test func(env)) {
	testdb.Each(t, func(t *testing.T, db testdb.DB) {
		defer Recover(t)
		e := env{t: t, ctx: t.Context(), db: db, clock: new(atomic.Int64)}.as("editor-1")
		e.clock.Store(time.Date(2030, 1, 2, 10, 0, 0, 0, time.UTC).UnixMilli())
		e = e.open(pages, nil)
		test(e)
		e.sound()
	})
}

func (e env) open(pages galley.Collection, authorize func(context.Context, galley.Access) error) env {
	pages.Name, e.backend = "pages", &watched{Backend: e.db.Open(e.t)}
	config := galley.Config{Collections: []galley.Collection{pages}, Authorize: authorize, CacheBytes: -1, Now: e.now}
	e.st = Must(galley.Open(e.ctx, e.backend, config))
	e.Service = Must(translate.New(e.st, map[string]translate.Schema{"pages": pageSchema}))
	return e
}

func (e env) now() time.Time { return time.UnixMilli(e.clock.Add(1)) }

func (e env) system() context.Context { return galley.WithActor(e.ctx, galley.Actor{System: true}) }

func (e env) sound() {
	Equal(Must(e.st.Check(e.system(), &galley.CheckOptions{Deep: true})).Violations, nil)
}

func (e env) as(actor string) env {
	e.ctx = galley.WithActor(e.ctx, galley.Actor{ID: actor})
	return e
}

// write creates or saves a document.
func (e env) write(ref galley.Ref, content any) galley.Draft {
	if d, err := e.st.Drafts().Get(e.ctx, ref); err == nil {
		return Must(e.st.Drafts().Save(e.ctx, ref, d.Token, content, nil))
	}
	return Must(e.st.Drafts().Create(e.ctx, ref, content, nil))
}

// ship writes and publishes it.
func (e env) ship(ref galley.Ref, content any) galley.Snapshot {
	return Must(e.st.Snapshots().Publish(e.ctx, ref, e.write(ref, content).Token, nil))
}

func (e env) get(ref galley.Ref) translate.Translation { return Must(e.Get(e.ctx, ref)) }

func (e env) edit(ref galley.Ref, key, text string) {
	Must(e.Edit(e.ctx, ref, key, galley.Force, text, nil))
}

func (e env) publish(ref galley.Ref) galley.Snapshot {
	return Must(e.Publish(e.ctx, ref, e.get(ref).Token, nil))
}

func (e env) assemble(ref galley.Ref) galley.Draft {
	return Must(e.Assemble(e.ctx, ref, e.get(ref).Token, nil))
}

// fill translates by machine, and returns the texts that were sent.
func (e env) fill(ref galley.Ref) []string {
	m := &machine{env: e}
	Must(e.Translate(e.ctx, ref, m, nil))
	return m.sent
}

// units shows each unit as its text and status, with ! if it is stale.
func (e env) units(ref galley.Ref) string {
	return strings.Join(Map(e.get(ref).Units, func(u translate.Unit) string {
		if u.Stale {
			u.Status += "!"
		}
		return strings.TrimSpace(u.Text + " " + string(u.Status))
	}), ", ")
}

// live shows the texts that readers see in a locale, or nothing.
func (e env) live(ref galley.Ref) string {
	s, err := e.st.Snapshots().Live(e.ctx, ref)
	if err != nil {
		Is(err, galley.ErrNotFound)
		return ""
	}
	return textsIn(s.Content)
}

func textsIn(content json.RawMessage) string {
	return strings.Join(Map(Must(pageSchema.Extract(home, content)), func(s translate.Segment) string { return s.Text }), ", ")
}

// machine puts the locale before each text, and asserts that it is called outside a transaction.
type machine struct {
	env
	sent []string
	// then may change the outcome of a call.
	then func([]translate.Result) ([]translate.Result, error)
}

func (m *machine) Translate(_ context.Context, from, to string, segments []translate.Segment) ([]translate.Result, error) {
	Equal(m.backend.open.Load(), 0)
	Equal(from, "en")
	results := Map(segments, func(s translate.Segment) translate.Result {
		m.sent = append(m.sent, s.Text)
		return translate.Result{Text: to + ":" + s.Text, Provider: "prefix", Cost: 1}
	})
	if m.then != nil {
		return m.then(results)
	}
	return results, nil
}

func (e env) review(ref galley.Ref, key, text string) {
	Must(e.Edit(e.ctx, ref, key, galley.Force, text, &translate.EditOptions{Reviewed: true}))
}
