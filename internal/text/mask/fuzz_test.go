package mask_test

import (
	"encoding/xml"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/text/mask"
)

// FuzzRestore lets an engine write anything into one of its answers, in place of any part of it.
func FuzzRestore(f *testing.F) {
	for i, c := range samples {
		f.Add(c.text, uint8(c.syntax), uint8(i), uint8(0), uint8(1), "é &lt;b&gt;")
		f.Add(c.text, uint8(c.syntax), uint8(0), uint8(3), uint8(0), `<x id="1"/>`)
	}
	f.Add("{a} of {b}", uint8(mask.Plain), uint8(0), uint8(0), uint8(255), `<x id="2"></x> l'<x id='0' />`)
	f.Add("{a} of {b}", uint8(mask.Plain), uint8(0), uint8(0), uint8(11), "{a}")
	f.Add("a **b** c", uint8(mask.Markdown), uint8(0), uint8(0), uint8(255), `d<g id="1"> e </g>f*in`)
	f.Fuzz(func(t *testing.T, text string, syntax, run, from, length uint8, written string) {
		defer Recover(t)
		m, err := mask.New(text, mask.Syntax(syntax%3))
		if err != nil || len(m.Runs) == 0 {
			return
		}
		answers, i := slices.Clone(m.Runs), int(run)%len(m.Runs)
		sent := answers[i]
		answers[i] = sent[:min(int(from), len(sent))] + written + sent[min(int(from)+int(length), len(sent)):]
		got, err := m.Restore(answers)
		if err != nil || slices.Equal(answers, m.Runs) {
			True(err == nil || got == "", got)
			return
		}
		Equal(elements(answers[i]), elements(sent))
		True(utf8.ValidString(got) || !utf8.ValidString(text), got)
		Equal(strings.Count(got, "\n"), strings.Count(text, "\n"))
	})
}

// elements returns those of an XML fragment, sorted.
func elements(fragment string) (names []string) {
	for d := xml.NewDecoder(strings.NewReader(fragment)); d.InputOffset() < int64(len(fragment)); {
		if e, ok := Must(d.Token()).(xml.StartElement); ok {
			names = append(names, e.Name.Local+strings.TrimLeft(e.Attr[0].Value, "+-0"))
		}
	}
	slices.Sort(names)
	return names
}
