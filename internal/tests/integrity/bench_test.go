package integrity

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/bench/corpus"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
	"github.com/galley/galley/internal/tests/testdb"
)

// Benchmark100kVersions has 1,000 documents of 100 generated versions each.
func Benchmark100kVersions(b *testing.B) {
	const documents, versions = 1000, 100
	settings := func(n int) galley.ModelSettings {
		return galley.ModelSettings{Provider: "example", Model: "large", MaxTokens: n + 1}
	}
	BenchEach(b, galley.Collection{}, func(b *testing.B, e Env) {
		e.Load(func(put func(string, any)) {
			for d := range documents {
				put("document", Object{"collection": "posts", "key": fmt.Sprint(d)})
				for n := range versions {
					put("version", Object{"content": Post{Title: fmt.Sprint(d, n)}, "generation": settings(n), "published": n%5 == 0})
				}
			}
		})
		b.Run("Find", func(b *testing.B) {
			defer Recover(b)
			for b.Loop() {
				n := rand.N(versions)
				True(Must(e.Versions().FindBySignature(e.Ctx, Key(fmt.Sprint(rand.N(documents))), settings(n).Signature())).Number == n+1)
			}
		})
		b.Run("Check", func(b *testing.B) {
			defer Recover(b)
			for b.Loop() {
				Equal(Must(e.Check(e.Ctx, nil)), galley.Report{Documents: documents, Versions: documents * versions})
			}
		})
	})
}

func BenchmarkDeepCheckOfRealHistory(b *testing.B) {
	history := testdb.Shared(b, "data/history/history.jsonl.zst")
	BenchEach(b, galley.Collection{}, func(b *testing.B, e Env) {
		for rev, err := range corpus.Read[corpus.Revision](history) {
			OK(err)
			if rev.Rev == 1 {
				Must(e.Drafts().Create(e.Ctx, Key(rev.Doc), rev.Page(), nil))
			} else {
				Must(e.Drafts().Save(e.Ctx, Key(rev.Doc), galley.Force, rev.Page(), nil))
			}
			if rev.Rev%5 == 0 {
				e.Publish(Key(rev.Doc))
			}
		}
		for b.Loop() {
			e.Sound()
		}
	})
}
