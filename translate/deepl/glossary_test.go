package deepl_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate/deepl"
	"github.com/galley/galley/translate/glossary"
)

// terms takes an English term and its translation by turns.
func terms(lang string, texts ...string) (g glossary.Glossary) {
	for i := 0; i < len(texts); i += 2 {
		g.Concepts = append(g.Concepts, glossary.Concept{ID: fmt.Sprint(i), Terms: []glossary.Term{{Lang: "en", Text: texts[i]}, {Lang: lang, Text: texts[i+1]}}})
	}
	return g
}

func TestPushGlossary(t *testing.T) {
	defer Recover(t)
	s, c := start(t, deepl.Options{Glossary: "site"})
	s.glossaries = []*storedGlossary{{"id-0", "other", []dictionary{{"en", "de", "a\tb", "tsv"}}}}
	// Another process translates with what this one pushes.
	reader := Must(deepl.New(key, &deepl.Options{BaseURL: s.url, Glossary: "site"}))
	used := func(to string) string {
		Must(reader.Translate(t.Context(), "en-US", to, plain("a")))
		return s.requests[len(s.requests)-1].Glossary
	}
	Must(c.PushGlossary(t.Context(), terms("de"), "en", "de"))
	Equal(used("de"), "")

	long := strings.Repeat("é", 512)
	report := Must(c.PushGlossary(t.Context(), terms("de", "draft\u00a0", ` "Entwurf"`, "draft", "Skizze", "a\tb", "c", "d", "e\u2028f", "g", long+"x", "h", long, "i", " "), "en", "de"))
	Equal([]int{report.Entries, len(report.Skipped)}, []int{2, 5})
	for term, why := range map[string]string{"draft": "already", "a\tb": "tab", "d": "line break", "g": "1024", "i": "empty"} {
		Is(report.Skipped[term], galley.ErrInvalid, why)
	}
	Equal(s.glossaries[1].Dictionaries[0].Entries, "draft\t\"Entwurf\"\nh\t"+long)
	Equal([]string{used("de-CH"), used("pt-BR")}, []string{"id-1", ""})

	Must(c.PushGlossary(t.Context(), terms("pt-BR", "draft", "rascunho"), "en", "pt-BR"))
	Must(c.PushGlossary(t.Context(), terms("de", "page", "Seite"), "en", "de"))
	Equal(s.glossaries[1].Dictionaries, []dictionary{{"en", "pt", "draft\trascunho", "tsv"}, {"en", "de", "page\tSeite", "tsv"}})
	Must(c.PushGlossary(t.Context(), terms("de"), "en", "de"))
	Equal([]string{used("de"), used("pt-BR")}, []string{"", "id-1"})
	Equal([]int{len(s.glossaries), len(s.glossaries[0].Dictionaries)}, []int{2, 1})

	// Without the list, a translation would be paid for that ignores the terms.
	s.statuses = []int{403}
	Is(Err(c.Translate(t.Context(), "en", "pt", plain("a"))), deepl.ErrKey, "list the glossaries")
}

func TestPushFailures(t *testing.T) {
	defer Recover(t)
	s, c := start(t, deepl.Options{Glossary: "site"})
	g := terms("de", "a", "b")
	var huge []string
	for i := range 5000 {
		huge = append(huge, fmt.Sprintf("%01024d", i), strings.Repeat("a", 1024))
	}
	Is(Err(c.PushGlossary(t.Context(), terms("de", huge...), "en", "de")), galley.ErrTooLarge)
	Is(Err(c.PushGlossary(t.Context(), g, "en", "en-GB")), galley.ErrInvalid, "one language")
	Is(Err(c.PushGlossary(t.Context(), g, "", "de")), galley.ErrInvalid, "language tag")
	Is(Err(Must(deepl.New(key, &deepl.Options{BaseURL: s.url})).PushGlossary(t.Context(), g, "en", "de")), galley.ErrInvalid, "no name")
	Equal(s.calls, 0)

	Equal(As[*deepl.Error](Err(c.PushGlossary(t.Context(), terms("tlh", "a", "b"), "en", "tlh"))).Status, 400)
	s.statuses = []int{0, 429, 500} // creating is repeated only if it surely failed
	Equal(As[*deepl.Error](Err(c.PushGlossary(t.Context(), g, "en", "de"))).Status, 500)
	s.statuses = []int{0, 456}
	Is(Err(c.PushGlossary(t.Context(), g, "en", "de")), deepl.ErrQuota)
	Equal(len(s.glossaries), 0)
}
