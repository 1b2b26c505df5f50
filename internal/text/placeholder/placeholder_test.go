package placeholder_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/galley/galley/internal/text/placeholder"
)

const (
	files  = "{n, plural, one{# file} other{# files}}"
	votes  = "{n, plural, =1{1 vote} other{{n} votes}}"
	inbox  = "{n, plural, =0{no mail} =1{a letter} one{# letter} other{# letters}}"
	gender = "{g, select, female{She has " + files + "} other{They have " + files + "}}"
)

// fault is part of the error, or empty if the translation is accepted.
var cases = []struct{ source, target, fault string }{
	{"Hello {name}", "{ name }, bonjour {name}", ""},
	{"Hello {name}", "Bonjour {nom}", "the translation lacks {name}, and adds {nom}"},
	{"Hello", "Bonjour {name}", "adds {name}"},
	{"Hello {name}", "Bonjour {name", "lacks {name}"},
	{"Hello {name}", "Bonjour {name}}", "belongs to no placeholder"},
	{"{0} of {1}", "{1}の{0}", ""},
	{"{a}{b}{c}{d}{e}{f}{g}", "", "has 2 more faults"},
	{"On {d, date, short}", "Le {d, date, d MMM ''yy}", ""},
	{"On {d, date}", "Le {d, time}", "has {d, time} where the source has {d, date}"},
	{"{n, number}", "{n}", "has {n} where the source has {n, number}"},
	{"{n, number}", "{n, nombre}", "lacks {n, number}"},

	// Apostrophes.
	{"The {name} of {b}", "L'{name} d'{b} n'est", ""},
	{"Open '{name}'", "„{name}“ öffnen", ""},
	{"Open '{name}'", "Öffnen", "lacks {name}"},
	{files, "{n, plural, one{l'un d'eux'} other{# d'entre eux, l'{n}}}", ""},
	{"{n, plural, other{# '{' '}'}}", "{n, plural, other{'}' # '{' it''s}}", ""},
	{files, "{n, plural, other{'#' fichiers}}", "never shows the value"},

	// Plural forms differ by language.
	{files, "{n, plural, zero{لا} one{ملف} two{ملفان} few{# ملفات} many{# ملفًا} other{# ملف}}", ""},
	{files, "{n, plural, other{{n, number}個}}", ""},
	{files, "{n}個", ""},
	{votes, "{n}票", ""},
	{votes, "{n, plural, one{# голос} few{# голоса} other{# голосов}}", ""},
	{"{n, plural, one{File} other{Files}}", "ファイル", ""},
	{"Files: {n}", files, ""},
	{"{n, selectordinal, one{#st} other{#th}}", "{n}.", ""},
	{gender, "{n, plural, other{{g, select, female{Elle} male{Il} other{Iel}} a #}}", ""},

	// Syntax that was translated or lost.
	{files, "{n, pluriel, one{{n} fichier} other{{n} fichiers}}", `the type "pluriel"`},
	{files, "{n，plural，one{{n}个} other{{n}个}}", "belongs to no placeholder"},
	{files, "{n, plural, one{# fichier} autre{# fichiers}}", `the branch "autre"`},
	{files, "{n, plural, one{# fichier}}", `no "other" branch`},
	{files, "{n, plural, one{#} one{#} other{#}}", "twice"},
	{files, "{n, plural, one{#} other{#}", "lacks a closing brace"},
	{files, "{n, plural, one{#}, other{#}}", "needs a branch"},
	{files, "{n, plural}", "needs a comma"},
	{files, "{nombre, plural, other{#}}", "lacks {n, plural}"},
	{files, "{n, selectordinal, other{#}}", "has {n, selectordinal} where"},
	{files, "{n, plural, one{# fichier} other{fichiers}}", `in the "other" branch`},
	{votes, "{n, plural, other{# voix}}", `lacks the branch "=1"`},
	{inbox, "{n, plural, =0{rien} one{#} other{#}}", `lacks the branch "=1"`},
	{inbox, "{n}通", "has {n} where the source has {n, plural}"},
	{"{n, plural, offset:1 other{#}}", "{n, plural, other{#}}", "offset:1"},
	{files, "{n, plural, offset:x other{#}}", "not a whole number"},
	{gender, "{g, select, femme{{n}} other{{n}}}", `lacks the branch "female"`},
	{"{n, plural, one{broken", "{n, plural, one{cassé", ""},
	{files, nested(201), "the translation is malformed: arguments are nested more than 200"},
	{nested(201), files, "the source is malformed"},
	{nested(200), nested(200), ""},

	{"{{a}} {{.Name}} {{- b}} {{c, number}}", "{{ c, number }} {{ .Name }} {{b}} l'{{ a }}'", ""},
	{"{{name}}", "{name}", "lacks {{name}}, and adds {name}"},
	{"{{.Name}}", "{{Name}}", "lacks {{.Name}}"},
	{"{{{html}}}", "{{{page}}}", "lacks {{html}}"},
	{"{n, plural, other{{{a}} #}}", "{n, plural, other{#}}", "lacks {{a}}"},

	{"%s has %d", "%2$d chez %1$s", ""},
	{"%s has %d", "%[2]d chez %[1]s", ""},
	{"%s %d %v", "%[2]d %v %[1]s", ""},
	{"%s has %d", "%d chez %s", "has %d where the source has %s (argument 1)"},
	{"%s and %s", "%s", "lacks %s (argument 2)"},
	{"%s", "%s %s", "adds %s (argument 2)"},
	{"%(who)s, %(n)d", "%(n)i, %(who)s", ""},
	{"%(who)s", "%(qui)s", "lacks %(who)s, and adds %(qui)s"},
	{"%@ %lld %.2f", "%@ %lld %.1f", ""},
	{"%*d", "%d", "has %d where the source has %*d"},
	{"%02d:%02d", "%02d", "lacks %02d (argument 2)"},
	{"%dms", "ms", "lacks %d"},
	{"%d minutes in %s", "%dMinuten %sban", ""},
	{"https://example.org/%s", "https://example.org/", "lacks %s"},
	{"%d%% done", "%d %% fait", ""},
	{"%d%% done", "%d % fait", "lone %"},

	// Prose.
	{"100% sure, 50% of it, 100%sure", "sûr à 100 %, 50 % de, 50\u00a0% d'eux", ""},
	{"28% of 100%", "28%-os, 100%ig, 100 %ig, 50 %-ig, %28'i, %50si, 28%s", ""},
	{"[a](/my%20file%20doc.pdf) a%20s", "[a](/%d0%bf%c3%a9%e2%80%99%2f%5d) https://example.org/%C4%B1%E3%81%8F%3E", ""},
	{`<td width="50%">`, `<td style="width:50%;height:5%">`, ""},
	{"a { color: red } @media print{p{margin:0}}", "a{color:blue}", ""},
	{`{"title": "Hello", "n": {"a": 1}} {}`, `{"title": "Bonjour", "n": {"a": 1}}`, ""},
	{"if (x) { say('hi'); } const {a, b} = c; /x{2,3}/", "if (x) { say('salut'); }", ""},
	{`{% include a.html %} {:toc} {{ t "Hi" }}`, `{%include b.html%} {{ t "Salut" }}`, ""},
	{"# Title\n![]({{ site.url }}/a.png)", "# عنوان {#title}\n![]({{site.url}}/a.png)", ""},
}

func nested(depth int) string {
	return strings.Repeat("{n, plural, other{", depth) + "#" + strings.Repeat("}}", depth)
}

func TestCheck(t *testing.T) {
	for _, c := range cases {
		err := placeholder.Check(c.source, c.target)
		if (err == nil) != (c.fault == "") || err != nil && !strings.Contains(err.Error(), c.fault) {
			t.Errorf("%.90q → %.90q: got %v, want %q", c.source, c.target, err, c.fault)
		}
	}
}

// literals returns the Text nodes, and fails unless the nodes cover [start, end).
func literals(t *testing.T, message string, nodes []placeholder.Node, start, end int) (texts []string) {
	for _, node := range nodes {
		if node.Start != start || node.End <= start {
			t.Fatalf("%q: node %+v should start at %d", message, node, start)
		}
		if start = node.End; node.Kind == placeholder.Text {
			texts = append(texts, message[node.Start:node.End])
		}
		for _, b := range node.Branches {
			if message[b.Start-1] != '{' || message[b.End] != '}' || b.End >= node.End {
				t.Fatalf("%q: branch %+v is not between braces", message, b)
			}
			texts = append(texts, literals(t, message, b.Nodes, b.Start, b.End)...)
		}
	}
	if start != end {
		t.Fatalf("%q: the nodes end at %d, not %d", message, start, end)
	}
	return texts
}

func TestParseSeparatesTextFromSyntax(t *testing.T) {
	const message = "L'{a} a {n, plural, =0{rien} other{# clés '{' {{b}}}} #1"
	nodes, err := placeholder.Parse(message)
	if err != nil {
		t.Fatal(err)
	}
	got := strings.Join(literals(t, message, nodes, 0, len(message)), "|")
	if want := "L'| a |rien| clés | | #1"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func FuzzCheck(f *testing.F) {
	for _, c := range cases {
		f.Add(c.source, c.target)
	}
	f.Fuzz(func(t *testing.T, source, target string) {
		if err := placeholder.Check(source, target); err != nil && strings.Contains(err.Error(), "\n") {
			t.Errorf("the error has several lines: %q", err)
		}
		if nodes, err := placeholder.Parse(target); err == nil {
			literals(t, target, nodes, 0, len(target))
			if err := placeholder.Check(target, target); err != nil {
				t.Errorf("%q does not match itself: %v", target, err)
			}
		}
	})
}

func BenchmarkCheck(b *testing.B) {
	run := func(name, text string) {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(2 * len(text)))
			for b.Loop() {
				if err := placeholder.Check(text, text); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
	run("plain", "The message could not be sent. Check your connection and try again.")
	run("percent", "We are 100% sure that the message could not be sent.")
	run("plural", votes)
	run("printf", "%s has %d files")
	for _, n := range []int{5_000, 50_000} {
		run(fmt.Sprint("tangled/", n), strings.Repeat("{{a, '{ {b, number, %1 %s {c} ", n))
	}
}
