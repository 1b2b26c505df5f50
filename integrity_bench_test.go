package galley_test

import (
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/bench/corpus"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

// benchEach runs a benchmark on both engines, with the real clock and one
// collection, named posts.
func benchEach(b *testing.B, posts galley.Collection, bench func(*testing.B, env)) {
	posts.Name = "posts"
	for _, engine := range testdb.Engines() {
		b.Run(engine.Name, func(b *testing.B) {
			defer Recover(b)
			e := newEnv(b, engine.New(b))
			e.Store = Must(galley.Open(e.ctx, e.db.Open(b), galley.Config{Collections: []galley.Collection{posts}}))
			bench(b, e)
		})
	}
}

// load imports the entries that fill writes, and has the database analyse them.
func (e env) load(fill func(put func(kind string, entry any))) {
	r, w := io.Pipe()
	go func() {
		defer w.Close()
		defer Recover(e.t)
		fill(func(kind string, entry any) { OK(json.NewEncoder(w).Encode(map[string]any{kind: entry})) })
	}()
	defer r.Close()
	Equal(Must(e.Import(e.ctx, r, nil)).Check.Violations, nil)
	e.db.Analyze(e.t)
}

type object = map[string]any

func BenchmarkDeleteVersion(b *testing.B) {
	benchEach(b, galley.Collection{}, func(b *testing.B, e env) {
		r := seeded()
		e.create(hello, "first")
		for b.Loop() {
			b.StopTimer()
			var images []galley.Upload
			for range 3 {
				images = append(images, galley.Upload{MediaType: "image/png", Data: []byte(letters(r, 200<<10))})
			}
			d := Must(e.Drafts().Save(e.ctx, hello, galley.Force, post{Body: letters(r, 20<<10)}, &galley.SaveOptions{Attachments: images}))
			for i := range 5 {
				span := galley.Span{Field: "body", Start: i, End: 20}
				Must(e.Annotations().Add(e.ctx, hello, d.Version, galley.AnnotationQuestion, "why?", &galley.AnnotateOptions{Span: span}))
			}
			b.StartTimer()
			Equal(Must(e.Versions().Delete(e.ctx, hello, d.Version, nil)).Removed, galley.Removed{Versions: 1, Attachments: 3, Files: 3, Annotations: 5})
		}
	})
}

// Benchmark100kVersions has 1,000 documents of 100 generated versions each.
func Benchmark100kVersions(b *testing.B) {
	const documents, versions = 1000, 100
	settings := func(n int) galley.ModelSettings {
		return galley.ModelSettings{Provider: "example", Model: "large", MaxTokens: n + 1}
	}
	benchEach(b, galley.Collection{}, func(b *testing.B, e env) {
		e.load(func(put func(string, any)) {
			for d := range documents {
				put("document", object{"collection": "posts", "key": fmt.Sprint(d)})
				for n := range versions {
					put("version", object{"content": post{Title: fmt.Sprint(d, n)}, "generation": settings(n), "published": n%5 == 0})
				}
			}
		})
		b.Run("Find", func(b *testing.B) {
			defer Recover(b)
			for b.Loop() {
				n := rand.N(versions)
				True(Must(e.Versions().FindBySignature(e.ctx, key(fmt.Sprint(rand.N(documents))), settings(n).Signature())).Number == n+1)
			}
		})
		b.Run("Check", func(b *testing.B) {
			defer Recover(b)
			for b.Loop() {
				Equal(Must(e.Check(e.ctx, nil)), galley.Report{Documents: documents, Versions: documents * versions})
			}
		})
	})
}

func BenchmarkDeepCheckOfRealHistory(b *testing.B) {
	history := testdb.Shared(b, "data/history/history.jsonl.zst")
	benchEach(b, galley.Collection{}, func(b *testing.B, e env) {
		for rev, err := range corpus.Read[corpus.Revision](history) {
			OK(err)
			if rev.Rev == 1 {
				Must(e.Drafts().Create(e.ctx, key(rev.Doc), rev.Page(), nil))
			} else {
				Must(e.Drafts().Save(e.ctx, key(rev.Doc), galley.Force, rev.Page(), nil))
			}
			if rev.Rev%5 == 0 {
				e.publish(key(rev.Doc))
			}
		}
		for b.Loop() {
			e.sound()
		}
	})
}
