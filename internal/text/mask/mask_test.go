package mask_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/galley/galley/internal/bench/corpus"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/internal/text/mask"
	"github.com/galley/galley/internal/text/placeholder"
)

var xmlParts = regexp.MustCompile(`<[^>]*>|&\w+;|[^<&]+`)

// shout is an engine that changes every letter that it sees, and the spacing at both ends.
func shout(run string) string {
	return "\n " + xmlParts.ReplaceAllStringFunc(run, func(part string) string {
		if part[0] == '<' || part[0] == '&' {
			return part
		}
		return strings.ToUpper(part)
	}) + " \n"
}

var samples = []struct {
	syntax     mask.Syntax
	text, want string
}{
	{mask.Plain, " \tHi {name},\r\n\r\n  a < b & c\u00a0\n", " \tHI {name},\r\n\r\n  A < B & C\u00a0\n"},
	{mask.Plain, "{{ user }} has %d of %2$s, %(unit)s, 5%% or 50%off ${cost} %{n}", "{{ user }} HAS %d OF %2$s, %(unit)s, 5%% OR 50%OFF ${cost} %{n}"},
	{mask.Plain, "{{#if vip}}dear{{/if}} {% trans x %} <0>go</0> <link>on</link> if <5 or >9", "{{#if vip}}DEAR{{/if}} {% trans x %} <0>GO</0> <link>ON</link> IF <5 OR >9"},
	{mask.Plain, "got {n, plural, offset:1 =0 {none} one { # by {g, select, she {her #} other {them}}} other {'#' '{' it''s {d, date, short}}}.",
		"GOT {n, plural, offset:1 =0 {NONE} one { # BY {g, select, she {HER #} other {THEM}}} other {'#' '{' IT''S {d, date, short}}}."},
	{mask.Plain, "see https://a.example/b_(c)?d=e&f, or\x0b*not* `this`\xff", "SEE https://a.example/b_(c)?d=e&f, OR\x0b*NOT* `THIS`\xff"},
	{mask.HTML, "<p class=\"a>b\">caf&eacute; &amp; <a href='/x?{y}'>tea\n  <b>time</b></a><br>now&nbsp;on<!-- a <b> --></p>\n\n<ul><li>one<li><i>two</ul>",
		"<p class=\"a>b\">CAFÉ &amp; <a href='/x?{y}'>TEA\n  <b>TIME</b></a><br>NOW&nbsp;ON<!-- a <b> --></p>\n\n<ul><li>ONE<li><i>TWO</ul>"},
	{mask.HTML, `<!doctype html><script>if (a<b) x("<script>")</script>run <code>go <b>vet</b></code> <span translate="no">a <span>b</span> c</span> d <img alt="pic">`,
		`<!doctype html><script>if (a<b) x("<script>")</script>RUN <code>go <b>vet</b></code> <span translate="no">a <span>b</span> c</span> D <img alt="pic">`},
	{mask.Markdown, "---\nslug: a\n---\n# top {#top}\n\n> a **b _c_**  \n> d\\\ne \\* f\n\n- [x] g\n\n    h\n\n      code\n1. ~~i~~ snake_case\n\nj\n===\n\n\tcode\n",
		"---\nslug: a\n---\n# TOP {#top}\n\n> A **B _C_**  \n> D\\\nE \\* F\n\n- [x] G\n\n    H\n\n      code\n1. ~~I~~ SNAKE_CASE\n\nJ\n===\n\n\tcode\n"},
	{mask.Markdown, "a `b` ``c ` d`` e\n````go\n{n, plural, x\n```\ny\n````\n- ~~~\n  z\n  ~~~\nf ` g\n\nh ` i\n```\nopen", "A `b` ``c ` d`` E\n````go\n{n, plural, x\n```\ny\n````\n- ~~~\n  z\n  ~~~\nF ` G\n\nH ` I\n```\nopen"},
	{mask.Markdown, "[a](/b_(c) \"d)\") [![e](f.png)](<g h>) [i][ref] [ref] [ref][] [j] k[^n] <me@a.example>\n\n[ref]:\n  /url 'title'\n[^n]: note",
		"[A](/b_(c) \"d)\") [![E](f.png)](<g h>) [I][ref] [ref] [ref][] [J] K[^n] <me@a.example>\n\n[ref]:\n  /url 'title'\n[^n]: NOTE"},
	{mask.Markdown, "> [!note]\n\na | b\n:-|-:\n`c|d` | e\n\nf | g", "> [!note]\n\nA | B\n:-|-:\n`c|d` | E\n\nF | G"},
}

func TestOnlyWordsChange(t *testing.T) {
	for _, c := range samples {
		t.Run("", func(t *testing.T) {
			defer Recover(t)
			m := Must(mask.New(c.text, c.syntax))
			Equal(Must(m.Restore(Map(m.Runs, shout))), c.want)
		})
	}
}

func TestSentencesStayWhole(t *testing.T) {
	defer Recover(t)
	Equal(Must(mask.New("## A\nRead [the\nguide](/g), {who}.\n- B\n- 42\n\nC|D\n-|-", mask.Markdown)).Runs,
		[]string{"A", `Read <g id="1">the <x id="3"/>guide</g>, <x id="7"/>.`, "B", "C", "D"})
	Equal(Must(mask.New("<p>It&#39;s <b>on</b></p><p>{n}</p>", mask.HTML)).Runs, []string{`It's <g id="3">on</g>`})
}

func TestAnswers(t *testing.T) {
	for _, c := range []struct {
		syntax                    mask.Syntax
		text, answer, want, fault string
	}{
		{mask.Plain, "{a} of {b}", `<x id="2"></x> no <x id='0' />`, "{b} no {a}", ""},
		{mask.Plain, "the {a}", `l'<x id="1"/>`, "l’{a}", ""},
		{mask.Plain, "a b", "c\n\nd", "c d", ""},
		{mask.Plain, "see http://a.example", `<x id="1"/>を見る`, "http://a.example を見る", ""},
		{mask.Markdown, "a **b** c", `d<g id="1"> e </g>f*in`, `d **e** f\*in`, ""},
		{mask.HTML, "a", "&lt;script&gt; &amp;", "&lt;script&gt; &amp;", ""},
		{mask.Plain, "a {b}", "c", "", `lacks "{b}"`},
		{mask.Plain, "a {b}", `c <x id="1"/><x id="1"/>`, "", `repeats "{b}"`},
		{mask.Plain, "a {b}", `c <x id="0"/>`, "", "not sent"},
		{mask.Plain, "a {b}", `c <g id="1"/>`, "", "not sent"},
		{mask.Plain, "a {b}", `c <x id="1">`, "", "well-formed"},
		{mask.Plain, "a {b}", `<x id="1"/>`, "", "no words"},
		{mask.Plain, "a", "b {c}", "", `adds the markup "{c}"`},
		{mask.Plain, "a", "b %s", "", "adds %s"},
		{mask.Plain, "%s of %s", `<x id="2"/> no <x id="0"/>`, "", "keep their order"},
		{mask.Plain, "{n, plural, other {a}}", "b } c", "", "malformed"},
		{mask.HTML, "a <b>c</b>", `d <g id="1"/> e`, "", "nothing between"},
		{mask.Markdown, "a _b_", `c<g id="1">d</g>e`, "", "breaks the markup"},
		{mask.Markdown, "May 1", "1. Mai", "", "adds the markup"},
		{mask.Markdown, "a [b](c)", `d!<g id="1">e</g>`, "", "breaks the markup"},
		{mask.Markdown, "a\nb\nc", `d<x id="1"/><x id="3"/>e`, "", "breaks the markup"},
	} {
		got, err := Must(mask.New(c.text, c.syntax)).Restore([]string{c.answer})
		if got != c.want || (err != nil) != (c.fault != "") || err != nil && !strings.Contains(err.Error(), c.fault) {
			t.Errorf("%q answered by %q gives %q, %v", c.text, c.answer, got, err)
		}
	}
}

func TestRefusedSources(t *testing.T) {
	defer Recover(t)
	for text, fault := range map[string]string{"{n, plural, one {a}}": `no "other"`, strings.Repeat("<code>", 300): "never closed"} {
		err := Err(mask.New(text, mask.HTML))
		True(err != nil && strings.Contains(err.Error(), fault), err)
	}
}

func TestRealMarkdown(t *testing.T) {
	defer Recover(t)
	testdb.Long(t)
	kept, pages := regexp.MustCompile("\\]\\([^()\\s]+\\)|href=\"[^\"]*\"|\n"), 0
	for r, err := range corpus.Read[corpus.Revision](testdb.Shared(t, "data/history/history.jsonl.zst")) {
		if Must(r, err).Rev != 1 {
			continue
		}
		m := Must(mask.New(r.Body, mask.Markdown))
		Equal(Must(m.Restore(m.Runs)), r.Body)
		Equal(kept.FindAllString(Must(m.Restore(Map(m.Runs, shout))), -1), kept.FindAllString(r.Body, -1))
		if pages++; pages == 5 {
			break
		}
	}
	Equal(pages, 5)
}

func FuzzIdentity(f *testing.F) {
	for _, c := range samples {
		f.Add(c.text, uint8(c.syntax))
	}
	f.Fuzz(func(t *testing.T, text string, syntax uint8) {
		m, err := mask.New(text, mask.Syntax(syntax%3))
		if err != nil || placeholder.Check(text, text) != nil {
			t.Skip("the source is malformed")
		}
		if got, err := m.Restore(m.Runs); got != text || err != nil {
			t.Fatalf("%q, sent as %q, comes back as %q, %v", text, m.Runs, got, err)
		}
	})
}
