package galley_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

var findSearched = galley.Collection{Indexed: []galley.Field{{Path: "title"}}, Searched: []string{"title", "body"}}

// findHits returns the keys of all hits, reading one a page.
func (e env) findHits(query string) string {
	var keys []string
	for o, more := (galley.SearchOptions{Limit: 1}), true; more; more = o.Cursor != "" {
		page := Must(e.Search(e.ctx, query, &o))
		keys, o.Cursor = append(keys, Map(page.Items, func(h galley.Hit) string { return h.Ref.Key })...), page.Next
	}
	return strings.Join(keys, " ")
}

func (e env) findSnippet(query string) string {
	return Must(e.Search(e.ctx, query, nil)).Items[0].Snippet.HTML()
}

func TestSearch(t *testing.T) {
	each(t, findSearched, func(e env) {
		filler := strings.Repeat("filler ", 60)
		for _, p := range [][3]string{
			{"once", "One", "a fox or not <b>near</b>"}, {"thrice", "Two", "fox fox fox and so on again"}, {"heading", "Fox", "five other words go here"},
			{"fr", "Crème brûlée", "ŒUVRE à Łódź, Straße\x00nul"}, {"zh", "首都", "我们在北京大学学习Go语言"}, {"ja", "案内", "東京都のガイドブックを読む"},
			{"long", "Long", filler + "needle " + filler}, {"bare", filler + "pin", ""}, {"word", "", strings.Repeat("я", 5000)},
		} {
			e.findLive(key(p[0]), object{"title": p[1], "body": p[2], "other": "undeclared"})
		}
		e.findLive(in("de", key("once")), object{"title": "Fuchs"})
		e.save(e.releaseRef("b", key("fr")), "branched")
		e.save(key("zh"), "pending")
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
				True(e.findHits(query) == want, query, e.findHits(query), want)
			}
		}
		Equal(Must(e.Search(e.ctx, "fuchs", &galley.SearchOptions{Locale: "de"})).Items[0].Ref, in("de", key("once")))
		Is(Err(e.Search(e.ctx, "fox", &galley.SearchOptions{Cursor: "?"})), galley.ErrInvalid, "cursor")

		Equal(e.findSnippet("near"), "a fox or not &lt;b&gt;<mark>near</mark>&lt;/b&gt;")
		Equal(e.findSnippet("北京大学"), "我们在<mark>北京大学</mark>学习Go语言")
		Equal(e.findSnippet("fox"), "five other words go here")
		Equal(e.findSnippet("needle"), "…"+filler[:35]+"<mark>needle</mark> "+filler[:153]+"…")
		Equal(e.findSnippet("pin"), "…"+filler[:35]+"<mark>pin</mark>")
		Is(Err(e.reopen(galley.Collection{}).Search(e.ctx, "fox", nil)), galley.ErrInvalid, "Searched")
	})
}

func TestRemovedTextLeavesTheIndex(t *testing.T) {
	each(t, findSearched, func(e env) {
		e.findLive(key("stays"), object{"title": "other"})
		// FTS5 stores a term without what it shares with the one before, so each has its own first letter.
		for word, remove := range map[string]func(galley.Ref) error{
			"qqdeleted":     func(ref galley.Ref) error { return Err(e.Delete(e.ctx, ref, nil)) },
			"vvlocale":      func(ref galley.Ref) error { return Err(e.DeleteLocale(e.ctx, in("en", ref), nil)) },
			"wwversion":     func(ref galley.Ref) error { return Err(e.Versions().Delete(e.ctx, ref, 1, nil)) },
			"xxunpublished": func(ref galley.Ref) error { return e.Snapshots().Unpublish(e.ctx, ref, nil) },
			"yyarchived":    func(ref galley.Ref) error { return Err(e.Archive(e.ctx, ref, nil)) },
			"zzreplaced": func(ref galley.Ref) error {
				return Err(e.Snapshots().Publish(e.ctx, ref, e.save(ref, "new").Token, nil))
			},
		} {
			ref := key(word[:1])
			searchable := func() bool {
				return slices.ContainsFunc(e.tablesHolding(word), func(table string) bool { return strings.HasPrefix(table, "texts") })
			}
			e.findLive(ref, object{"title": word})
			True(e.findHits(word) == ref.Key && searchable(), word)
			OK(remove(ref))
			True(e.findHits(word) == "" && !searchable(), word)
			if word < "x" {
				Equal(e.tablesHolding(word), nil)
			}
		}
		OK(e.Unarchive(e.ctx, key("y")))
		Equal(e.findHits("yyarchived"), "y")
	})
}

func TestSearchAtSize(t *testing.T) {
	testdb.Long(t)
	each(t, findSearched, func(e env) {
		e.load(func(put func(string, any)) { // past 500 matches, PostgreSQL ranks another way
			for i := range 510 {
				put("document", object{"collection": "posts", "key": fmt.Sprint(i)})
				put("version", object{"published": true, "content": object{"title": fmt.Sprint("w", i), "body": "w505"}})
			}
		})
		hits := Must(e.Search(e.ctx, "w505", &galley.SearchOptions{Limit: 1000})).Items
		True(len(hits) == 510 && hits[0].Ref.Key == "505", len(hits), hits[0].Ref)

		var words strings.Builder // more than a tsvector holds
		for i := range 300_000 {
			fmt.Fprint(&words, "x", i, " ")
		}
		e.findLive(hello, object{"body": words.String()})
		Equal(e.findHits("x0 x15000")+e.findHits("x299999"), "hello")
	})
}
