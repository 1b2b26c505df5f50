package diff_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/clipperhouse/uax29/v2/graphemes"
	jsonpatch "github.com/evanphx/json-patch/v5"

	"github.com/galley/galley/diff"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/text/normal"
)

func form(value json.RawMessage) string {
	if len(value) == 0 {
		return ""
	}
	return string(Must(normal.Form(value)))
}

func checkPatch(before, after json.RawMessage) diff.Diff {
	d := Must(diff.Compare(before, after))
	got, err := Must(jsonpatch.DecodePatch(d.Patch())).Apply(before)
	True(err == nil && form(got) == form(after), err, string(before), string(after), string(d.Patch()))
	return d
}

func checkWords(before, after string) {
	runs := diff.Words(before, after)
	for skip, text := range map[diff.Op]string{diff.Insert: before, diff.Delete: after} {
		ends := map[int]bool{}
		for g := graphemes.FromString(text); g.Next(); {
			ends[g.End()] = true
		}
		got := ""
		for i, run := range runs {
			True(run.Text != "" && (i == 0 || run.Op != runs[i-1].Op), runs)
			if run.Op != skip {
				got += run.Text
				True(ends[len(got)] || !utf8.ValidString(text), text, runs)
			}
		}
		True(got == text, text, runs)
	}
}

// checkMerge merges, and checks what must hold for any three values.
func checkMerge(base, ours, theirs json.RawMessage) (json.RawMessage, []diff.Conflict) {
	all := fmt.Sprintf("%s\n%s\n%s", base, ours, theirs)
	for _, sides := range [][2]json.RawMessage{{ours, base}, {base, ours}, {ours, ours}} {
		merged, conflicts := merge(base, sides[0], sides[1])
		True(len(conflicts) == 0 && string(merged) == form(ours), all)
	}
	merged, conflicts := merge(base, ours, theirs)
	True(string(merged) == form(merged) && (merged == nil || conflicts == nil), all)

	swapped, mirrored := merge(base, theirs, ours)
	True(len(swapped) == len(merged), all)
	Equal(Map(mirrored, func(c diff.Conflict) diff.Conflict { c.Ours, c.Theirs = c.Theirs, c.Ours; return c }), conflicts)

	for pick := range 3 {
		resolved := Map(conflicts, func(c diff.Conflict) diff.Resolution {
			return c.Resolve([]json.RawMessage{c.Ours, c.Theirs, nil}[pick])
		})
		result, left := merge(base, ours, theirs, resolved...)
		True(len(left) == 0 && string(result) == form(result), all)
	}
	return merged, conflicts
}

// generator makes documents and edits them. Each new word, id and number is unique,
// so a test can see where it went. Small values that repeat are among them.
type generator struct {
	*rand.Rand
	serial int
}

var pieces = []string{" ", " ", " ", ". ", "\n", "\r\n", "the", "猫", "。", "שלום", "👩‍👩‍👧", "\u200d", "🇩", "\u0301", "ท", "ำ", "\u0600", "ᄀ", "\"", "\\", "<", "\x00"}

func (g *generator) word() string {
	g.serial++
	return "Q" + strings.Map(func(r rune) rune { return r - '0' + 'a' }, fmt.Sprint(g.serial)) + "Q"
}

func (g *generator) text(n int) (s string) {
	for range g.IntN(n) {
		if g.IntN(2) == 0 {
			s += " " + g.word() + " "
		} else {
			s += pieces[g.IntN(len(pieces))]
		}
	}
	return s
}

func (g *generator) value(depth int) any {
	switch kind := g.IntN(4 + 4*min(depth, 1)); kind {
	case 0:
		return []any{nil, true, json.Number("1.0"), json.Number("1"), json.Number("123456789012345678901")}[g.IntN(5)]
	case 1, 2, 3:
		return g.text(30)
	case 4:
		return g.object(depth)
	default:
		list := []any{}
		for range g.IntN(8) {
			if kind == 5 {
				list = append(list, g.value(depth-1))
			} else {
				list = append(list, map[string]any{"id": g.word(), "v": g.value(depth - 1)})
			}
		}
		return list
	}
}

func (g *generator) object(depth int) map[string]any {
	object := map[string]any{}
	for range 1 + g.IntN(4) {
		object[[]string{"a", "b", "0", "-", "~/", "é", "😀", "\uffff", "\"", "id"}[g.IntN(10)]] = g.value(depth - 1)
	}
	return object
}

// edit returns a copy of v with one change.
func (g *generator) edit(v any) any {
	switch v := v.(type) {
	case string:
		parts := strings.SplitAfter(v, " ")
		i := g.IntN(len(parts))
		return strings.Join(slices.Replace(parts, i, i+g.IntN(2), g.text(3)+" "), "")
	case map[string]any:
		v = maps.Clone(v)
		names := slices.Sorted(maps.Keys(v))
		if action := g.IntN(12); action == 0 || len(v) == 0 {
			v[g.word()] = g.value(1)
		} else if name := names[g.IntN(len(v))]; action == 1 && name != "id" {
			delete(v, name)
		} else if name != "id" { // a new id makes a new item, with old words in it
			v[name] = g.edit(v[name])
		}
		return v
	case []any:
		v = slices.Clone(v)
		switch action, i := g.IntN(6), g.IntN(max(len(v), 1)); {
		case action == 0 || len(v) == 0:
			return slices.Insert(v, g.IntN(len(v)+1), []any{g.value(0), map[string]any{"id": g.word()}}[g.IntN(2)])
		case action == 1:
			return slices.Delete(v, i, i+1)
		case action <= 3:
			item, to := v[i], g.IntN(len(v))
			return slices.Insert(slices.Delete(v, i, i+1), to, item)
		default:
			v[i] = g.edit(v[i])
			return v
		}
	}
	return g.value(0)
}

func (g *generator) edited(v any, most int) json.RawMessage {
	for range 1 + g.IntN(most) {
		v = g.edit(v)
	}
	return Must(json.Marshal(v))
}

func TestPatchGivesTheOtherSide(t *testing.T) {
	defer Recover(t)
	g := generator{Rand: rand.New(rand.NewPCG(1, 2))}
	for range 400 {
		doc := g.object(3)
		checkPatch(g.edited(doc, 10), g.edited(doc, 10))
		shuffled := func() json.RawMessage { return Must(json.Marshal(g.Perm(g.IntN(12)))) }
		checkPatch(shuffled(), shuffled())
	}
}

func TestRunsRebuildBothSides(t *testing.T) {
	defer Recover(t)
	g := generator{Rand: rand.New(rand.NewPCG(3, 4))}
	for range 1000 {
		text := g.text(40)
		checkWords(text, g.edit(g.edit(text)).(string))
		checkWords(text, g.text(40))
	}
}

func TestCleanMergeHoldsBothSides(t *testing.T) {
	defer Recover(t)
	g := generator{Rand: rand.New(rand.NewPCG(5, 6))}
	const rounds = 300
	clean := 0
	for range rounds {
		doc := g.object(2)
		base, ours, theirs := Must(json.Marshal(doc)), g.edited(doc, 3), g.edited(doc, 3)
		merged, conflicts := checkMerge(base, ours, theirs)
		if len(conflicts) > 0 {
			continue
		}
		clean++
		// A word is there, once, if a side added it or neither removed it.
		var counts [4]map[string]int
		for i, doc := range [][]byte{base, ours, theirs, merged} {
			counts[i] = map[string]int{}
			for k, word := range strings.Split(string(doc), "Q") {
				counts[i][word] += k % 2
			}
		}
		for _, side := range counts {
			for word := range side {
				want := max(counts[1][word]+counts[2][word]-counts[0][word], 0)
				True(counts[3][word] == want, word, string(base), string(ours), string(theirs), string(merged))
			}
		}
	}
	True(clean > rounds/3 && clean < rounds, clean)
}

func TestCleanMergeHoldsBothOrders(t *testing.T) {
	defer Recover(t)
	r := rand.New(rand.NewPCG(7, 8))
	base := []int{0, 1, 2, 3, 4, 5, 6, 7}
	moved := func() []int {
		i := r.IntN(len(base))
		return slices.Insert(slices.Delete(slices.Clone(base), i, i+1), r.IntN(len(base)), i)
	}
	clean := 0
	for range 300 {
		ours, theirs := moved(), moved()
		merged, conflicts := checkMerge(Must(json.Marshal(base)), Must(json.Marshal(ours)), Must(json.Marshal(theirs)))
		if len(conflicts) > 0 {
			continue
		}
		clean++
		var got []int
		OK(json.Unmarshal(merged, &got))
		for y := range base {
			for x := range y {
				reversed := func(list []int) bool { return slices.Index(list, x) > slices.Index(list, y) }
				True(reversed(got) == (reversed(ours) || reversed(theirs)), ours, theirs, got)
			}
		}
	}
	True(clean > 150, clean)
}

func FuzzWords(f *testing.F) {
	for _, c := range wordDiffs {
		f.Add(c.before, c.after)
	}
	f.Fuzz(func(t *testing.T, before, after string) {
		defer Recover(t)
		checkWords(before, after)
	})
}

func FuzzCompare(f *testing.F) {
	for _, c := range comparisons {
		f.Add([]byte(raw(c.before)), []byte(raw(c.after)))
	}
	f.Fuzz(func(t *testing.T, before, after []byte) {
		defer Recover(t)
		d, err := diff.Compare(before, after)
		if err != nil || len(before) == 0 || len(after) == 0 {
			return
		}
		True((d.Unified() == "") == (form(before) == form(after)))
		// The patch library wants an object at the top, and takes an empty name for its parent.
		if !strings.Contains(form(before)+form(after), `"":`) {
			checkPatch(fmt.Appendf(nil, `{"v":%s}`, before), fmt.Appendf(nil, `{"v":%s}`, after))
		}
	})
}

func FuzzMerge(f *testing.F) {
	for _, c := range valueMerges {
		f.Add([]byte(raw(c.base)), []byte(raw(c.ours)), []byte(raw(c.theirs)))
	}
	for _, c := range textMerges {
		f.Add([]byte(quote(c.base)), []byte(quote(c.ours)), []byte(quote(c.theirs)))
	}
	f.Fuzz(func(t *testing.T, base, ours, theirs []byte) {
		defer Recover(t)
		if _, _, err := diff.Merge(base, ours, theirs); err == nil {
			checkMerge(base, ours, theirs)
		}
	})
}
