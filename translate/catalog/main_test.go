package catalog_test

import (
	"context"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/translate/catalog"
)

func TestMain(m *testing.M) { testdb.Main(m) }

type texts = map[string]string

var (
	appRef  = galley.Ref{Collection: "strings", Key: "app"}
	german  = galley.Ref{Collection: "strings", Key: "app", Locale: "de"}
	pageRef = galley.Ref{Collection: "pages", Key: "a1"}
	french  = galley.Ref{Collection: "pages", Key: "a1", Locale: "fr"}
)

// env is a store on a real database, used by editor-1. It has the catalog app, with de enabled.
type env struct {
	*catalog.Project
	st      *galley.Store
	tr      *translate.Service
	ctx     context.Context
	elapsed *atomic.Int64 // the clock also moves a millisecond with each reading
}

func newEnv(t testing.TB, db testdb.DB) env {
	e := env{ctx: t.Context(), elapsed: new(atomic.Int64)}.as("editor-1")
	e.st = Must(galley.Open(e.ctx, db.Open(t), galley.Config{
		Collections: []galley.Collection{
			{Name: "strings", Catalog: true},
			{Name: "slow", Catalog: true, ConflictWindow: time.Hour, Locales: []string{"en", "de"}},
			{Name: "strict", Catalog: true, StrictTokens: true},
			{Name: "reviewed", Catalog: true, RequireReview: true},
			{Name: "pages"},
		},
		CacheBytes: -1,
		Now: func() time.Time {
			return time.Date(2030, 1, 2, 10, 0, 0, 0, time.UTC).Add(time.Duration(e.elapsed.Add(int64(time.Millisecond))))
		},
	}))
	e.tr = Must(translate.New(e.st, map[string]translate.Schema{"pages": {Entity: "page", Fields: []translate.Field{
		{Path: "title", Context: "A heading", MaxLength: 10}, {Path: "body"}, {Path: "tabs[].label"},
	}}}))
	e.Project = Must(catalog.Create(e.ctx, e.st, appRef, []string{"de"}, nil))
	return e
}

// each runs a test on both engines, and ends with a deep check.
func each(t *testing.T, test func(env)) {
	testdb.Each(t, func(t *testing.T, db testdb.DB) {
		defer Recover(t)
		e := newEnv(t, db)
		test(e)
		Equal(Must(e.st.Check(galley.WithActor(e.ctx, galley.Actor{System: true}), &galley.CheckOptions{Deep: true})).Violations, nil)
	})
}

func (e env) as(actor string) env {
	e.ctx = galley.WithActor(e.ctx, galley.Actor{ID: actor})
	return e
}

func (e env) wait(d time.Duration) { e.elapsed.Add(int64(d)) }

// put forces values in, with their keys.
func (e env) put(locale string, values texts) {
	changes := map[string]catalog.Change{}
	for key, text := range values {
		changes[key] = catalog.Change{Text: text, Base: galley.Force}
	}
	Must(e.SetMany(e.ctx, locale, changes, &catalog.SetOptions{AddKeys: true, IgnorePlaceholders: true}))
}

func (e env) get(locale, key string) catalog.Value { return Must(e.Get(e.ctx, locale, key)) }

func (e env) publish(locale string) texts { return content(Must(e.Publish(e.ctx, locale, nil))) }

func content(s galley.Snapshot) (all texts) {
	OK(s.Decode(&all))
	return all
}

// units returns each unit that has a text, as "status: text", or "stale: text".
func (e env) units(ref galley.Ref) texts {
	all := texts{}
	for _, u := range Must(e.tr.Get(e.ctx, ref)).Units {
		if u.Stale {
			all[u.Key] = "stale: " + u.Text
		} else if u.Text != "" {
			all[u.Key] = string(u.Status) + ": " + u.Text
		}
	}
	return all
}

func (e env) export(ref galley.Ref, format translate.FileFormat) string {
	var file strings.Builder
	OK(e.tr.Export(e.ctx, ref, &file, &translate.ExportOptions{Format: format}))
	return file.String()
}

func (e env) try(ref galley.Ref, file string, opts *translate.ImportOptions) (translate.ImportReport, error) {
	return e.tr.Import(e.ctx, ref, strings.NewReader(file), opts)
}

// take imports a file, and returns each key's outcome.
func (e env) take(ref galley.Ref, file string, opts *translate.ImportOptions) texts {
	outcomes := texts{}
	for _, k := range Must(e.try(ref, file, opts)).Keys {
		outcomes[k.Key] = string(k.Outcome)
	}
	return outcomes
}

// machine translates by adding a mark.
type machine struct{}

func (machine) Translate(_ context.Context, _, _ string, segments []translate.Segment) ([]translate.Result, error) {
	return Map(segments, func(s translate.Segment) translate.Result {
		return translate.Result{Text: s.Text + "*", Provider: "mark"}
	}), nil
}
