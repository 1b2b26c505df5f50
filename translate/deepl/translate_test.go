package deepl_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/translate/deepl"
)

func plain(texts ...string) []translate.Segment {
	return Map(texts, func(text string) translate.Segment { return translate.Segment{Text: text} })
}

func texts(results []translate.Result) []string {
	return Map(results, func(r translate.Result) string { return Must(r.Text, r.Err) })
}

func (s *server) batches() []int { return Map(s.requests, func(r request) int { return len(r.Text) }) }

func TestSyntaxSurvives(t *testing.T) {
	defer Recover(t)
	s, c := start(t, deepl.Options{})
	results := Must(c.Translate(t.Context(), "en", "de", []translate.Segment{
		{Text: "  é & <\x0b%s\r\n\r\nb\t"},
		{Text: "{who} has {n, plural, =0 {no files} one {# file} other {# files in {{dir}}}}."},
		{Text: `<p>Go <a href="/a?b=c&amp;d">home</a> &amp; run <code>ls -l</code></p>`, Markup: translate.MarkupHTML},
		{Text: "# Set up\n\n- Run `go vet`, **then\n  read** [this](/a_b).\n\n```sh\nmake\n```\n", Markup: translate.MarkupMarkdown},
		{Text: " {n} / 10 "},
		{},
	}))
	Equal(texts(results), []string{
		"  É & <\x0b%s\r\n\r\nB\t",
		"{who} HAS {n, plural, =0 {NO FILES} one {# FILE} other {# FILES IN {{dir}}}}.",
		`<p>GO <a href="/a?b=c&amp;d">HOME</a> &amp; RUN <code>ls -l</code></p>`,
		"# SET UP\n\n- RUN `go vet`, **THEN\n  READ** [THIS](/a_b).\n\n```sh\nmake\n```\n",
		" {n} / 10 ",
		"",
	})
	Equal(results[0], translate.Result{Text: results[0].Text, Provider: "deepl", Cost: 6})
	total := 0.0
	for _, r := range results {
		total += r.Cost
	}
	Equal([]int{int(total), s.calls}, []int{s.billed, 1})
}

func TestSegmentsFailAlone(t *testing.T) {
	defer Recover(t)
	s, c := start(t, deepl.Options{})
	s.engine = strings.NewReplacer(`drop <x id="1"/>`, "weg").Replace
	segments := append(plain("drop {a}", "{n, plural, one {a}}", "a\xff", "b\n"+strings.Repeat("c", 128<<10), "keep {a}"), translate.Segment{Text: "a", Markup: "rtf"})
	r := Must(c.Translate(t.Context(), "en", "de", segments))
	True(r[0].Text == "" && r[0].Cost == 5 && strings.Contains(r[0].Err.Error(), `lacks "{a}"`), r[0])
	Is(r[1].Err, galley.ErrInvalid, `"other"`)
	Is(r[2].Err, galley.ErrInvalid, "UTF-8")
	Is(r[3].Err, galley.ErrTooLarge, "paragraph")
	Equal(texts(r[4:5]), []string{"keep {a}"})
	Is(r[5].Err, galley.ErrInvalid, "Markup")
	Equal(s.batches(), []int{2})
}

func TestBatches(t *testing.T) {
	defer Recover(t)
	s, c := start(t, deepl.Options{Context: "A shop.", Formality: deepl.Informal})
	run := func(segments []translate.Segment, batches ...int) {
		s.requests = nil
		Equal(texts(Must(c.Translate(t.Context(), "en", "de", segments))), Map(segments, func(s translate.Segment) string { return strings.ToUpper(s.Text) }))
		Equal(s.batches(), batches)
	}
	var many []string
	for i := range 101 {
		many = append(many, fmt.Sprint("text ", i))
	}
	run(nil)
	run(plain(many...), 50, 50, 1)
	run(plain(append(many[:49:49], "a\nb")...), 49, 2)
	run(plain(strings.Join(many, "\n\n")), 50, 50, 1)
	// Escapes count: each of these paragraphs takes 54,000 bytes.
	run(plain(strings.Repeat(strings.Repeat(`é"&`, 6000)+"\n\n", 3)), 2, 1)

	run(plain("a"), 1)
	fits := strings.Repeat("a", 128<<10-s.requests[0].size)
	run(plain(fits, "a"), 1, 1)

	run([]translate.Segment{{Text: "a", Context: "A button."}, {Text: "b", Context: "A button."}, {Text: "c"}, {Text: "d", Context: strings.Repeat("é", 1e5)}}, 2, 1, 1)
	Equal(Map(s.requests, func(r request) string { return r.Context }), []string{"A button.\nA shop.", "A shop.", strings.Repeat("é", 4000)})
	Equal(s.requests[0].Formality, "prefer_less")
}

func TestPaidResultsAreReturned(t *testing.T) {
	defer Recover(t)
	s, c := start(t, deepl.Options{})
	s.quota = 55
	results, err := c.Translate(t.Context(), "en", "de", plain(slices.Repeat([]string{"a"}, 60)...))
	Is(err, deepl.ErrQuota, "Quota exceeded")
	Equal(texts(results), slices.Repeat([]string{"A"}, 50))

	s.billed = 0
	results, err = c.Translate(t.Context(), "en", "de", plain("a", strings.Repeat("b\n", 60), "c"))
	Is(err, deepl.ErrQuota)
	Equal(Map(results, func(r translate.Result) float64 { return r.Cost }), []float64{1, 50})
	Is(results[1].Err, deepl.ErrQuota)
}

func TestThroughTheService(t *testing.T) {
	defer Recover(t)
	s, c := start(t, deepl.Options{})
	ctx := galley.WithActor(t.Context(), galley.Actor{ID: "editor-1"})
	st := Must(galley.Open(ctx, testdb.SQLite(t).Open(t), galley.Config{Collections: []galley.Collection{{Name: "pages"}}}))
	tr := Must(translate.New(st, map[string]translate.Schema{"pages": {Fields: []translate.Field{
		{Path: "a", Context: "Heading"}, {Path: "b", Context: "Text", Markup: translate.MarkupMarkdown},
	}}}))
	ref := galley.Ref{Collection: "pages", Key: "home"}
	draft := Must(st.Drafts().Create(ctx, ref, map[string]string{"a": "Hi {name}", "b": "See [prices](/p)."}, nil))
	Must(st.Snapshots().Publish(ctx, ref, draft.Token, nil))
	ref.Locale = "pt-BR"

	s.quota = 5
	reports, err := tr.Translate(ctx, ref, c, nil)
	Is(err, deepl.ErrQuota)
	Equal(reports, []translate.MachineReport{{Locale: "pt-BR", Translated: 1, Cost: 3}})
	s.quota = 0
	Equal(Must(tr.Translate(ctx, ref, c, nil)), []translate.MachineReport{{Locale: "pt-BR", Translated: 1, Cost: 11}})
	Equal(Map(Must(tr.Get(ctx, ref)).Units, func(u translate.Unit) string { return u.Provider + " " + u.Text }), []string{"deepl HI {name}", "deepl SEE [PRICES](/p)."})
	Equal(s.billed, 14)
	Equal(len(Must(st.Check(ctx, nil)).Violations), 0)
}
