package glossary_test

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate/glossary"
)

func TestMerge(t *testing.T) {
	list := func(s string) glossary.Glossary { return of(strings.Fields(s)...) }
	for name, c := range map[string]struct{ base, ours, theirs, want, conflict string }{
		"separate fields":  {"1|en:a|fr:b", "1|en:a~x|fr:b", "1|en:a|fr:!b|de:c|note=n", "1|en:a~x|fr:!b|de:c|note=n", ""},
		"one field":        {"1|en:a", "1|en:a|note=x", "1|en:a|note=y", "1|en:a|note=x", `concept 1: note: kept "x", not "y"`},
		"both respell":     {"1|en:a|fr:b", "1|en:a|fr:c", "1|en:a|fr:d", "1|en:a|fr:c", `concept 1, term "c" in fr: text: kept "c", not "d"`},
		"respell and edit": {"1|en:a", "1|en:a~x", "1|en:b", "1|en:b~x", ""},
		"renumbered":       {"1|en:a 2|en:b", "1|en:a|fr:x 2|en:b", "1|en:b|de:y 2|en:a", "1|en:a|fr:x 2|en:b|de:y", ""},
		"number reused":    {"1|en:a 2|en:b", "1|en:a 2|en:b", "1|en:b 2|en:c|note=n", "2|en:b |en:c|note=n", ""},
		"homonyms": {"1|en:bank|de:Bank 2|en:bank|de:Ufer", "1|en:bank|de:Bank 2|en:bank|de:Ufer|fr:rive", "1|en:bank|de:Ufer|note=n",
			"2|en:bank|de:Ufer|fr:rive|note=n", ""},
		"each deletes":     {"1|en:a 2|en:b 3|en:c", "2|en:b 3|en:c", "1|en:a 3|en:c", "3|en:c", ""},
		"they delete":      {"1|en:a", "1|en:a|fr:b", "", "1|en:a|fr:b", `concept 1: concept: kept "en: a; fr: b", not ""`},
		"we delete":        {"1|en:a|fr:b", "1|en:a", "1|en:a|fr:b~x", "1|en:a", `concept 1, term "b" in fr: term: kept "", not "fr: b (description: x)"`},
		"no term left":     {"1|en:a|fr:b", "1|en:a", "1|fr:b", "1|en:a", `concept 1: concept: kept "en: a", not "fr: b"`},
		"their preference": {"1|en:a|en:b", "1|en:a|en:b|en:c", "1|en:b|en:a", "1|en:b|en:a|en:c", ""},
		"union":            {"", "1|en:a|fr:b 2|en:c", "7|EN:a|fr:d|note=n 8|en:e", "1|en:a|fr:b|fr:d|note=n 2|en:c 8|en:e", ""},
		"union by ID":      {"", "1|en:a", "1|fr:b", "1|en:a|fr:b", ""},
		"unrelated files":  {"", "1|en:a", "1|en:b", "1|en:a |en:b", ""},
	} {
		t.Run(name, func(t *testing.T) {
			defer Recover(t)
			ours, theirs, want := list(c.ours), list(c.theirs), list(c.want)
			got, conflicts := glossary.Merge(list(c.base), ours, theirs)
			for i := range min(len(want.Concepts), len(got.Concepts)) {
				if id := got.Concepts[i].ID; want.Concepts[i].ID == "" && len(id) > 1 { // a new one
					want.Concepts[i].ID = id
				}
			}
			Equal(got, want)
			Equal(strings.Join(Map(conflicts, glossary.Conflict.String), "\n"), c.conflict)
			Equal([]glossary.Glossary{ours, theirs}, []glossary.Glossary{list(c.ours), list(c.theirs)})
		})
	}
}

// With so few words, concepts keep sharing terms and IDs by accident.
func TestMergeLaws(t *testing.T) {
	defer Recover(t)
	r := rand.New(rand.NewPCG(3, 4))
	small := func() glossary.Glossary {
		var specs []string
		for _, id := range r.Perm(4)[r.IntN(4):] {
			spec := strconv.Itoa(id) + []string{"", "|note=x", "|note=y"}[r.IntN(3)]
			for _, n := range r.Perm(5)[:1+r.IntN(3)] {
				spec += "|" + []string{"en:", "fr:"}[n%2] + []string{"", "", "!"}[r.IntN(3)] + strconv.Itoa(n) + []string{"", "~d"}[r.IntN(2)]
			}
			specs = append(specs, spec)
		}
		return of(specs...)
	}
	for range 300 {
		base, edit := small(), small()
		for _, sides := range [][2]glossary.Glossary{{base, edit}, {edit, base}, {edit, edit}} {
			got, conflicts := glossary.Merge(base, sides[0], sides[1])
			True(got.Equal(edit) && conflicts == nil, base, sides, got, conflicts)
		}
		got, _ := glossary.Merge(base, edit, small())
		survivesCSV(withoutIDs(got))
		Equal(len(Must(read(written(got.WriteTBX))).Concepts), len(got.Concepts))
	}
}

func TestEqual(t *testing.T) {
	defer Recover(t)
	g := of("1|en:a|pt-BR:b", "2|en:c")
	True(g.Equal(of("x|en:c", "y|pt_br:b|en:a")))
	True(!slices.ContainsFunc([]glossary.Glossary{
		of("1|en:a|pt-BR:!b", "2|en:c"), of("1|en:a", "2|en:c|pt-BR:b"), of("1|en:a|pt-BR:b", "2|en:c", "3|en:c"), of("1|en:a|pt-BR:b", "2|en:c~d"),
	}, g.Equal))
}

func BenchmarkMerge(b *testing.B) {
	base, theirs := large(), withoutIDs(large())
	for i := range theirs.Concepts {
		theirs.Concepts[i].Note = "edited"
	}
	for b.Loop() {
		glossary.Merge(base, base, theirs)
	}
}
