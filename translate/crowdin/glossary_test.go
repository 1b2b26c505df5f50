package crowdin_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate/crowdin"
	"github.com/galley/galley/translate/glossary"
)

var shop = galley.Ref{Collection: "glossaries", Key: "shop"}

// sync also checks that a second one changes nothing on either side.
func (w *world) sync() crowdin.SyncReport {
	report, events := Must(w.client.SyncGlossary(w.ctx, w.st, shop, 9)), w.events()
	w.do(func() { w.writes = 0 })
	Equal(Must(w.client.SyncGlossary(w.ctx, w.st, shop, 9)), crowdin.SyncReport{})
	Equal(w.events(), events)
	w.do(func() { Equal(w.writes, 0) })
	return report
}

func (w *world) load() glossary.Glossary {
	g, _, err := glossary.Load(w.ctx, w.st, shop)
	OK(err)
	return g
}

func (w *world) edit(change func(*glossary.Glossary)) {
	g := w.load()
	change(&g)
	Must(glossary.Save(w.ctx, w.st, shop, galley.Force, g))
}

func (w *world) remoteTerms() (texts []string) {
	w.do(func() { texts = Map(w.terms, func(t object) string { return fmt.Sprint(t["text"]) }) })
	slices.Sort(texts)
	return texts
}

func (w *world) remoteTerm(text string) object {
	return w.terms[slices.IndexFunc(w.terms, has("text", text))]
}

func shopTerms() glossary.Glossary {
	return glossary.Glossary{Concepts: []glossary.Concept{
		{ID: "cart", Definition: "What is about to be bought", Terms: []glossary.Term{
			{Lang: "en", Text: "cart", PartOfSpeech: "Noun"}, {Lang: "fr", Text: "panier", PartOfSpeech: "n.m."},
			{Lang: "fr", Text: "chariot"}, {Lang: "fr", Text: "caddie", Forbidden: true}, {Lang: "es", Text: "cesta"},
		}},
		{ID: "money", Definition: "Of money", Terms: []glossary.Term{{Lang: "en", Text: "bank"}, {Lang: "fr", Text: "banque"}}},
		{ID: "river", Definition: "Of a river", Terms: []glossary.Term{{Lang: "en", Text: "bank"}, {Lang: "fr", Text: "rive"}}},
	}}
}

func TestSyncGlossary(t *testing.T) {
	run(t, func(w *world) {
		Must(glossary.Save(w.ctx, w.st, shop, "", shopTerms()))
		w.do(func() {
			w.term(w.term(0, object{"languageId": "en", "text": "cart", "gender": "other"}), object{"languageId": "de", "text": "Korb"})
			w.concepts[0]["url"] = "https://example.com/cart"
			w.term(0, object{"languageId": "es-ES", "text": "oferta", "status": "obsolete"})
		})
		Equal(w.sync(), crowdin.SyncReport{Saved: true, Added: 2, Updated: 1})
		Equal(w.remoteTerms(), strings.Fields("Korb bank bank banque caddie cart cesta chariot oferta panier rive"))
		want := shopTerms()
		want.Concepts[0].Terms = append(want.Concepts[0].Terms, glossary.Term{Lang: "de", Text: "Korb"})
		want.Concepts = append(want.Concepts, glossary.Concept{ID: "crowdin-4", Terms: []glossary.Term{{Lang: "es", Text: "oferta", Forbidden: true}}})
		Equal(w.load(), want)
		w.do(func() {
			Equal([]any{w.concepts[0]["url"], w.remoteTerm("cart")["gender"], w.remoteTerm("caddie")["status"], w.remoteTerm("cesta")["languageId"]},
				[]any{"https://example.com/cart", "other", "not recommended", "es-ES"})
		})

		// The base outlasts the pruning that these saves do.
		w.edit(func(g *glossary.Glossary) { g.Concepts = slices.Delete(g.Concepts, 1, 2) })
		w.edit(func(g *glossary.Glossary) {
			terms := g.Concepts[0].Terms
			terms[1], terms[2], terms[4].Text, terms[0].Description = terms[2], terms[1], "carrito", "ours"
			g.Concepts[0].Terms = terms[:5]
		})
		w.do(func() {
			w.remoteTerm("rive")["text"], w.remoteTerm("cart")["description"] = "berge", "theirs"
			w.terms = slices.DeleteFunc(w.terms, has("text", "oferta"))
		})
		Equal(w.sync(), crowdin.SyncReport{Saved: true, Updated: 1, Deleted: 1, Conflicts: []glossary.Conflict{
			{Concept: "cart", Lang: "en", Term: "cart", Field: "description", Ours: "ours", Theirs: "theirs"},
		}})
		Equal(w.remoteTerms(), strings.Fields("bank berge caddie carrito cart chariot panier"))
		Equal(w.load().Pairs("en", "fr"), []glossary.Pair{{Source: "cart", Target: "chariot"}, {Source: "bank", Target: "berge"}})

		w.do(func() { w.remoteTerm("chariot")["status"], w.remoteTerm("panier")["status"] = "admitted", "preferred" })
		Equal(w.sync(), crowdin.SyncReport{Saved: true})
		Equal(w.load().Pairs("en", "fr")[0].Target, "panier")
		versions := Must(w.st.Versions().List(w.ctx, shop, nil)).Items
		Equal(Map(versions, func(v galley.VersionInfo) bool { return v.Pinned }), []bool{true, false})
	})
}

func TestSyncGlossaryPages(t *testing.T) {
	run(t, func(w *world) {
		Equal(w.sync(), crowdin.SyncReport{Saved: true})
		OK(w.st.Versions().Unpin(w.ctx, shop, 1))
		w.edit(func(g *glossary.Glossary) { *g = shopTerms() })
		OK(w.st.Versions().Pin(w.ctx, shop, 2))
		w.sync()
		w.do(func() {
			for i := range 500 {
				w.term(0, object{"languageId": "en", "text": fmt.Sprint("term ", i)})
			}
		})
		w.sync()
		Equal(len(w.load().Concepts), 503)
		True(Must(w.st.Versions().Get(w.ctx, shop, 2)).Pinned, "the host's pin is gone")
	})
}

func TestSyncGlossaryResumes(t *testing.T) {
	run(t, func(w *world) {
		Must(glossary.Save(w.ctx, w.st, shop, "", shopTerms()))
		Is(Err(w.client.SyncGlossary(w.ctx, w.st, shop, 0)), galley.ErrInvalid)
		Equal(As[*crowdin.Error](Err(w.client.SyncGlossary(w.ctx, w.st, shop, 8))).Status, 404)

		// Each term is added, and the answer is lost.
		w.on("POST", func(rw http.ResponseWriter, r *http.Request) bool {
			w.mux.ServeHTTP(httptest.NewRecorder(), r)
			refuse(rw, 504, "timeout")
			return true
		})
		for range 9 {
			Equal(As[*crowdin.Error](Err(w.client.SyncGlossary(w.ctx, w.st, shop, 9))).Status, 504)
		}
		w.on("", nil)
		Equal(w.sync(), crowdin.SyncReport{Updated: 1})
		Equal(w.remoteTerms(), strings.Fields("bank bank banque caddie cart cesta chariot panier rive"))
		Equal(w.load(), shopTerms())

		w.on("/terms", func(http.ResponseWriter, *http.Request) bool {
			w.edit(func(g *glossary.Glossary) { g.Concepts[1].Terms[1].Lang = "tlh" })
			return false
		})
		Is(Err(w.client.SyncGlossary(w.ctx, w.st, shop, 9)), galley.ErrConflict)
		w.on("", nil)
		err := Err(w.client.SyncGlossary(w.ctx, w.st, shop, 9))
		True(strings.Contains(err.Error(), `term "banque" in tlh`), err)
	})
}

// Few words make many homonyms, which are what could be paired wrongly.
func TestSyncGlossaryIsStable(t *testing.T) {
	run(t, func(w *world) {
		r := rand.New(rand.NewPCG(7, 1))
		pick := func(from ...string) string { return from[r.IntN(len(from))] }
		word := func() glossary.Term {
			return glossary.Term{Lang: pick("en", "fr"), Text: pick("a", "A", "b", "c", "d", "e"), PartOfSpeech: pick("", "Noun", "n."), Forbidden: r.IntN(5) == 0}
		}
		w.sync()
		for range 40 {
			w.edit(func(g *glossary.Glossary) {
				g.Concepts = append(g.Concepts, glossary.Concept{Terms: []glossary.Term{word()}})
				c := &g.Concepts[r.IntN(len(g.Concepts))]
				c.Terms, c.Note = append([]glossary.Term{word()}, c.Terms[r.IntN(2):]...), pick("", "x")
				g.Concepts = slices.DeleteFunc(g.Concepts, func(glossary.Concept) bool { return r.IntN(10) == 0 })
			})
			w.do(func() {
				concept, t := 0, word()
				if i := r.IntN(len(w.concepts) + 1); i > 0 {
					concept = w.concepts[i-1]["id"].(int)
				}
				w.term(concept, object{"languageId": t.Lang, "text": t.Text, "status": pick("", "preferred", "obsolete")})
				w.terms = slices.DeleteFunc(w.terms, func(object) bool { return r.IntN(15) == 0 })
			})
			w.sync()
			var local []string
			for _, c := range w.load().Concepts {
				local = append(local, Map(c.Terms, func(t glossary.Term) string { return t.Text })...)
			}
			Equal(w.remoteTerms(), slices.Sorted(slices.Values(local)))
		}
	})
}
