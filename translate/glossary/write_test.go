package glossary_test

import (
	"encoding/csv"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate/glossary"
)

var pieces = []string{"a", "é", "語", "😀", "'", "''", "=", "+", "-", "@", "＝", " ", "\u00a0", "\t", "\r", "\n", "\r\n",
	`"`, ",", ";", "<", "&amp;", "]]>", "_x0041_", "_", "x", "1", "\ufeff", "\ufffd", "sep=;"}

func random(r *rand.Rand) (g glossary.Glossary) {
	text := func() (s string) {
		for range r.IntN(4) {
			s += pieces[r.IntN(len(pieces))]
		}
		return s
	}
	for i := range r.IntN(5) {
		c := glossary.Concept{ID: text() + "." + strconv.Itoa(i), Definition: text(), Subject: text(), Note: text()}
		for _, lang := range []string{"en", "pt-BR", "fil"}[r.IntN(3):] {
			for range 1 + r.IntN(3) {
				c.Terms = append(c.Terms, glossary.Term{Lang: lang, Text: text() + "w" + text(), Description: text(), PartOfSpeech: text()})
			}
			c.Terms[len(c.Terms)-1].Forbidden = r.IntN(3) == 0
		}
		g.Concepts = append(g.Concepts, c)
	}
	return g
}

// survivesCSV also has the standard library read the file, to see the cells as a spreadsheet does.
func survivesCSV(g glossary.Glossary) {
	file := written(g.WriteCSV)
	back := Must(read(file))
	True(back.Equal(g), g, back)
	Equal(back.Pairs("en", "fil"), g.Pairs("en", "fil"))
	for _, row := range Must(csv.NewReader(strings.NewReader(file)).ReadAll()) {
		for _, cell := range row {
			True(strings.IndexAny(cell, "=+-@＝＋－＠ \t\r\n") != 0, cell)
		}
	}
}

func TestRoundTrips(t *testing.T) {
	defer Recover(t)
	r := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		g := random(r)
		survivesCSV(g)
		Equal(Must(read(written(g.WriteTBX))), g)
	}
}

func TestWrite(t *testing.T) {
	defer Recover(t)
	g := of("7|EN:'tis|fr:=1|fr:'=1|fr:!a,b")
	group := "Term [fr],Description [fr],Part of Speech [fr],Status [fr],"
	Equal(written(g.WriteCSV), "\ufeff"+strings.ReplaceAll(group, "[fr]", "[en]")+strings.Repeat(group, 3)+
		"Concept Definition,Concept Subject,Concept Note\r\n"+`'tis,,,,"'=1",,,preferred,"''=1",,,,"a,b",,,not recommended,,,`+"\r\n")
	True(strings.Contains(written(g.WriteTBX), `<termEntry id="_x0037_">`))

	var b strings.Builder
	Is(of("a|en:a", "k|en:cart~a\vb").WriteTBX(&b), galley.ErrInvalid, `"k"`, `description of the term "cart"`, "U+000B")
	Is(of("k|en:a|note=\x00").WriteCSV(&b), galley.ErrInvalid, "note", "U+0000")
	Is(of("k"+strings.Repeat("|en:a", 5000)).WriteCSV(&b), galley.ErrTooLarge)
	Equal(b.String(), "")
}

func FuzzWrite(f *testing.F) {
	for _, seed := range pieces {
		f.Add(seed+"a", seed)
	}
	f.Fuzz(func(t *testing.T, text, other string) {
		defer Recover(t)
		g := glossary.Glossary{Concepts: []glossary.Concept{{ID: text, Note: other, Terms: []glossary.Term{{Lang: "en", Text: text, Description: other}}}}}
		var b strings.Builder
		if err := g.WriteTBX(&b); err != nil {
			Is(err, galley.ErrInvalid)
			return
		}
		Equal(Must(read(b.String())), g)
		survivesCSV(g)
	})
}
