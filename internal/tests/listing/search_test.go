package listing

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
	"github.com/galley/galley/internal/tests/testdb"
)

func findSnippet(e Env, query string) string {
	return Must(e.Search(e.Ctx, query, nil)).Items[0].Snippet.HTML()
}

func TestSearch(t *testing.T) {
	Each(t, Searchable, func(e Env) {
		filler := strings.Repeat("filler ", 60)
		for _, p := range [][3]string{
			{"once", "One", "a fox or not <b>near</b>"}, {"thrice", "Two", "fox fox fox and so on again"}, {"heading", "Fox", "five other words go here"},
			{"fr", "Crème brûlée", "ŒUVRE à Łódź, Straße\x00nul"}, {"zh", "首都", "我们在北京大学学习Go语言"}, {"ja", "案内", "東京都のガイドブックを読む"},
			{"long", "Long", filler + "needle " + filler}, {"bare", filler + "pin", ""}, {"word", "", strings.Repeat("я", 5000)},
		} {
			e.PutLive(Key(p[0]), Object{"title": p[1], "body": p[2], "other": "undeclared"})
		}
		e.PutLive(In("de", Key("once")), Object{"title": "Fuchs"})
		e.Save(e.Branched("b", Key("fr")), "branched")
		e.Save(Key("zh"), "pending")
		for want, queries := range map[string][]string{
			"heading thrice once": {"fox", "FOX", `"fox`, "fox*", "-fox", "^fox", "(fox", "fox:*", "!fox &", "'fox\\", "fox\x00", "\xfffox", strings.Repeat("fox ", 9999)},
			"once":                {"fox OR", "NOT fox", "NEAR(fox b)"},
			"fr":                  {"creme BRULEE", "cre\u0300me", "oeuvre lodz strasse", "nul"},
			"zh":                  {"北京", "北京大学", "学", "ｇｏ语言"},
			"ja":                  {"東京", "ガイド", "ｶﾞｲﾄﾞ", "読む"},
			"word":                {strings.Repeat("Я", 5000)},
			"":                    {"", " ", `"`, "*", "fo", "fox OR creme", "heading:fox", "'; DROP TABLE galley_texts; --", "北大", "カイト", "undeclared", "pending", "branched", "fuchs"},
		} {
			for _, query := range queries {
				True(e.Hits(query) == want, query, e.Hits(query), want)
			}
		}
		Equal(Must(e.Search(e.Ctx, "fuchs", &galley.SearchOptions{Locale: "de"})).Items[0].Ref, In("de", Key("once")))
		Is(Err(e.Search(e.Ctx, "fox", &galley.SearchOptions{Cursor: "?"})), galley.ErrInvalid, "cursor")

		Equal(findSnippet(e, "near"), "a fox or not &lt;b&gt;<mark>near</mark>&lt;/b&gt;")
		Equal(findSnippet(e, "北京大学"), "我们在<mark>北京大学</mark>学习Go语言")
		Equal(findSnippet(e, "fox"), "five other words go here")
		Equal(findSnippet(e, "needle"), "…"+filler[:35]+"<mark>needle</mark> "+filler[:153]+"…")
		Equal(findSnippet(e, "pin"), "…"+filler[:35]+"<mark>pin</mark>")
		Is(Err(e.Reopen(galley.Collection{}).Search(e.Ctx, "fox", nil)), galley.ErrInvalid, "Searched")
	})
}

func TestRemovedTextLeavesTheIndex(t *testing.T) {
	Each(t, Searchable, func(e Env) {
		e.PutLive(Key("stays"), Object{"title": "other"})
		// FTS5 stores a term without what it shares with the one before, so each has its own first letter.
		for word, remove := range map[string]func(galley.Ref) error{
			"qqdeleted":     func(ref galley.Ref) error { return Err(e.Delete(e.Ctx, ref, nil)) },
			"vvlocale":      func(ref galley.Ref) error { return Err(e.DeleteLocale(e.Ctx, In("en", ref), nil)) },
			"wwversion":     func(ref galley.Ref) error { return Err(e.Versions().Delete(e.Ctx, ref, 1, nil)) },
			"xxunpublished": func(ref galley.Ref) error { return e.Snapshots().Unpublish(e.Ctx, ref, nil) },
			"yyarchived":    func(ref galley.Ref) error { return Err(e.Archive(e.Ctx, ref, nil)) },
			"zzreplaced": func(ref galley.Ref) error {
				return Err(e.Snapshots().Publish(e.Ctx, ref, e.Save(ref, "new").Token, nil))
			},
		} {
			ref := Key(word[:1])
			searchable := func() bool {
				return slices.ContainsFunc(e.TablesHolding(word), func(table string) bool { return strings.HasPrefix(table, "texts") })
			}
			e.PutLive(ref, Object{"title": word})
			True(e.Hits(word) == ref.Key && searchable(), word)
			OK(remove(ref))
			True(e.Hits(word) == "" && !searchable(), word)
			if word < "x" {
				Equal(e.TablesHolding(word), nil)
			}
		}
		OK(e.Unarchive(e.Ctx, Key("y")))
		Equal(e.Hits("yyarchived"), "y")
	})
}

func TestSearchAtSize(t *testing.T) {
	testdb.Long(t)
	Each(t, Searchable, func(e Env) {
		e.Load(func(put func(string, any)) { // past 500 matches, PostgreSQL ranks another way
			for i := range 510 {
				put("document", Object{"collection": "posts", "key": fmt.Sprint(i)})
				put("version", Object{"published": true, "content": Object{"title": fmt.Sprint("w", i), "body": "w505"}})
			}
		})
		hits := Must(e.Search(e.Ctx, "w505", &galley.SearchOptions{Limit: 1000})).Items
		True(len(hits) == 510 && hits[0].Ref.Key == "505", len(hits), hits[0].Ref)

		var words strings.Builder // more than a tsvector holds
		for i := range 300_000 {
			fmt.Fprint(&words, "x", i, " ")
		}
		e.PutLive(Hello, Object{"body": words.String()})
		Equal(e.Hits("x0 x15000")+e.Hits("x299999"), "hello")
	})
}
