package glossary_test

import (
	"bytes"
	"io"
	"strings"
	"testing"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/translate/glossary"
)

func TestMain(m *testing.M) { testdb.Main(m) }

// of builds a glossary from concepts such as "c1|en:cart|fr:panier|fr:!chariot|note=text", in
// which ! forbids a term, and a term's description follows a ~.
func of(concepts ...string) (g glossary.Glossary) {
	for _, spec := range concepts {
		parts := strings.Split(spec, "|")
		c := glossary.Concept{ID: parts[0]}
		for _, part := range parts[1:] {
			if note, is := strings.CutPrefix(part, "note="); is {
				c.Note = note
				continue
			}
			var t glossary.Term
			t.Lang, t.Text, _ = strings.Cut(part, ":")
			t.Text, t.Description, _ = strings.Cut(t.Text, "~")
			t.Text, t.Forbidden = strings.CutPrefix(t.Text, "!")
			c.Terms = append(c.Terms, t)
		}
		g.Concepts = append(g.Concepts, c)
	}
	return g
}

func withoutIDs(g glossary.Glossary) glossary.Glossary {
	return glossary.Glossary{Concepts: Map(g.Concepts, func(c glossary.Concept) glossary.Concept {
		c.ID = ""
		return c
	})}
}

func read(text string, languages ...string) (glossary.Glossary, error) {
	return glossary.Read(strings.NewReader(text), &glossary.ReadOptions{Languages: languages})
}

func written(write func(io.Writer) error) string {
	var b bytes.Buffer
	OK(write(&b))
	return b.String()
}
