package listing

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

// prose returns words whose frequencies fall off as in a language.
func prose(r *rand.Rand, words int) string {
	var text strings.Builder
	for zipf := rand.NewZipf(r, 1.1, 2, 30000); words > 0; words-- {
		fmt.Fprint(&text, "word", zipf.Uint64(), " ")
	}
	return text.String()
}

// Benchmark10kDocuments has 10,000 published documents of 300 words each.
func Benchmark10kDocuments(b *testing.B) {
	const documents = 10_000
	BenchEach(b, galley.Collection{
		Indexed:  []galley.Field{{Path: "slug", Unique: true}, {Path: "section"}, {Path: "price", Type: galley.FieldNumber}, {Path: "tags", Type: galley.FieldTags}},
		Searched: []string{"title", "body"},
	}, func(b *testing.B, e Env) {
		r := Seeded()
		e.Load(func(put func(string, any)) {
			for d := range documents {
				put("document", Object{"collection": "posts", "key": fmt.Sprint(d)})
				put("version", Object{"published": true, "content": Object{
					"slug": fmt.Sprint("post-", d), "section": fmt.Sprint(d % 5), "price": r.IntN(1000),
					"tags": []string{fmt.Sprint("tag", d%50), fmt.Sprint("group", d%13)}, "title": prose(r, 5), "body": prose(r, 300),
				}})
			}
		})
		run := func(name string, op func()) {
			b.Run(name, func(b *testing.B) {
				defer Recover(b)
				for b.Loop() {
					op()
				}
			})
		}
		list := func(name string, page int, q galley.Query) {
			q.Limit = 100
			for range page - 1 {
				q.Cursor = Must(e.List(e.Ctx, "posts", &q)).Next
			}
			run(name, func() { True(len(Must(e.List(e.Ctx, "posts", &q)).Items) == 100) })
		}
		where := func(filters ...galley.Filter) galley.Query { return galley.Query{Where: filters} }
		byPrice := galley.Query{Where: []galley.Filter{galley.AtLeast("price", 0)}, Sort: galley.SortBy("price")}
		list("OneInFive", 1, where(galley.Equals("section", "3")))
		list("OneIn13", 1, where(galley.HasTag("tags", "group3")))
		list("OneIn50", 1, where(galley.HasTag("tags", "tag3")))
		list("TwoFilters", 1, where(galley.Equals("section", "3"), galley.Between("price", 100, 400)))
		list("Page1", 1, where(galley.AtLeast("price", 0)))
		list("Page100", 100, where(galley.AtLeast("price", 0)))
		list("ByFieldPage1", 1, byPrice)
		list("ByFieldPage100", 100, byPrice)
		run("Count", func() { Equal(Must(e.Count(e.Ctx, "posts", new(where(galley.Equals("section", "3"))))), documents/5) })
		run("Lookup", func() { Equal(Must(e.Lookup(e.Ctx, "posts", "slug", "post-77", nil)).Ref, Key("77")) })
		for _, search := range [][2]string{{"InAll", "word0"}, {"TwoWords", "word3 word40"}, {"Rare", "word900"}} {
			run("Search"+search[0], func() { True(len(Must(e.Search(e.Ctx, search[1], nil)).Items) == 20) })
		}

		// editor-1 is told of 1,000 publications, and has read none.
		for d := range 1000 {
			e.Save(Key(fmt.Sprint(d)), "changed")
			e.As("editor-2").Publish(Key(fmt.Sprint(d)))
		}
		run("Unread", func() { Equal(Must(e.Notifications().Unread(e.Ctx)), 1000) })
	})
}
