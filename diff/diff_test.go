package diff_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/galley/galley/diff"
	. "github.com/galley/galley/internal/tests/expect"
)

// raw reads JSON in which ' stands for ".
func raw(s string) json.RawMessage {
	if s == "" {
		return nil
	}
	return json.RawMessage(strings.ReplaceAll(s, "'", `"`))
}

func quote(text string) json.RawMessage { return Must(json.Marshal(text)) }

var comparisons = []struct{ before, after, want string }{
	{`{'b': 1, 'a': '\u0041'}`, `{'a':'A','b':1}`, ``},
	{`{'n':1.0,'big':12345678901234567890}`, `{'n':1,'big':12345678901234567891}`,
		`changed /big 12345678901234567890 12345678901234567891; changed /n 1.0 1`},
	{`{'a/b':null,'c':[]}`, `{'c':{},'~':null}`, `removed /a~1b null; changed /c [] {}; added /~0 null`},
	{`{'😀':1,'\uffff':1}`, `{'\uffff':1}`, `removed /😀 1`},
	{`[{'id':1},{'id':2},{'id':3},{'id':4}]`, `[{'id':2},{'id':3},{'id':4},{'id':1,'n':0}]`, `moved /3 /0; added /3/n 0`},
	{`[{'id':1},{'id':2,'n':0}]`, `[{'id':'1'},{'id':0},{'id':2}]`, `removed /0 {"id":1}; added /0 {"id":"1"}; added /1 {"id":0}; removed /1/n 0`},
	{`[{'id':1,'n':1},{'id':1,'n':2}]`, `[{'id':1,'n':2}]`, `removed /0 {"id":1,"n":1}`},
	{`['a','b','c','d','e']`, `['e','a','x','c','d']`, `moved /0 /4; changed /2 "b" "x"`},
	{`[{'t':'one two three'}]`, `[{'t':'new'},{'t':'one two four'}]`, `added /0 {"t":"new"}; changed /1/t "one two three" "one two four"`},
	{``, `{}`, `added {}`},
}

func TestCompare(t *testing.T) {
	defer Recover(t)
	for _, c := range comparisons {
		got := Map(Must(diff.Compare(raw(c.before), raw(c.after))).Changes, func(c diff.Change) string {
			return strings.Join(strings.Fields(fmt.Sprintf("%s %s %s %s %s", c.Kind, c.Path, c.From, c.Before, c.After)), " ")
		})
		Equal(strings.Join(got, "; "), c.want)
	}
}

func TestBadJSON(t *testing.T) {
	defer Recover(t)
	for _, bad := range []string{`{`, `{'a':1,'a':2}`, "'\xff'", `1 2`} {
		says := func(err error, part string) { True(err != nil && strings.Contains(err.Error(), part), bad, err) }
		says(Err(diff.Compare(raw(`1`), raw(bad))), "after is not valid JSON")
		_, _, err := diff.Merge(raw(`1`), raw(`2`), raw(bad))
		says(err, "theirs is not valid JSON")
		_, _, err = diff.Merge(raw(`1`), raw(`2`), raw(`3`), diff.Conflict{Path: "/a"}.Resolve(raw(bad)))
		says(err, `in the resolution for "/a"`)
	}
}

var wordDiffs = []struct{ before, after, want string }{
	{"the quick brown fox", "the slow red fox", "the [quick brown]{slow red} fox"},
	{"It's 3.14, isn't it", "It's 3.15, is it", "It's [3.14]{3.15}, [isn't]{is} it"},
	{"我喜欢猫。", "我喜欢狗。", "我喜欢[猫]{狗}。"},
	{"東京のホテルです", "東京のホステルです", "東京の[ホテル]{ホステル}です"},
	{"שלום עולם יפה", "שלום עולמי יפה", "שלום [עולם]{עולמי} יפה"},
	{"كَتَبَ الولد", "كُتُب الولد", "[كَتَبَ]{كُتُب} الولد"},
	{"a 👩‍👩‍👧 👍🏽", "a 👩‍👩‍👦 👍🏽", "a [👩‍👩‍👧]{👩‍👩‍👦} 👍🏽"},
	{"🇩🇪🇫🇷", "🇩🇰🇫🇷", "[🇩🇪]{🇩🇰}🇫🇷"},
	{"cafe", "cafe\u0301", "[cafe]{cafe\u0301}"},
	{"ทำ", "คำ", "[ทำ]{คำ}"},
	{"a\r\nb", "a\nb", "a[\r\n]{\n}b"},
	{"a \xff", "a \xfe", "a [\xff]{\xfe}"},
	{"", "new", "{new}"},
	{"", "", ""},
}

func TestWords(t *testing.T) {
	defer Recover(t)
	marks := map[diff.Op]string{diff.Equal: "%s", diff.Delete: "[%s]", diff.Insert: "{%s}"}
	for _, c := range wordDiffs {
		got := Map(diff.Words(c.before, c.after), func(r diff.Run) string { return fmt.Sprintf(marks[r.Op], r.Text) })
		Equal(strings.Join(got, ""), c.want)
	}
}

func TestRenderings(t *testing.T) {
	defer Recover(t)
	d := Must(diff.Compare(raw(`{'<a>':'<b> & x','n':['<i>']}`), raw(`{'<a>':'<b> & \'','z\n':'<s>'}`)))
	Equal(d.HTML(), `<dl class="galley-diff">
<dt class="changed">changed <code dir="auto">/&lt;a&gt;</code></dt>
<dd dir="auto">&lt;b&gt; &amp; <del>x</del><ins>&#34;</ins></dd>
<dt class="removed">removed <code dir="auto">/n</code></dt>
<dd dir="auto"><del>[&#34;&lt;i&gt;&#34;]</del></dd>
<dt class="added">added <code dir="auto">/z
</code></dt>
<dd dir="auto"><ins>&#34;&lt;s&gt;&#34;</ins></dd>
</dl>
`)
	True(strings.HasSuffix(d.Unified(), "=== added \"/z\\n\"\n+\"<s>\"\n"), d.Unified())

	lines := Must(diff.Compare(quote("1\n2\n3\n4\n5\n6\n7\n8\n9\n"), quote("0\n1\n2\n3\n4\n5\n6\n7\n8\n9")))
	Equal(lines.Unified(), "=== changed \"\"\n@@ -1,3 +1,4 @@\n+0\n 1\n 2\n 3\n@@ -6,4 +7,4 @@\n 6\n 7\n 8\n-9\n+9\n\\ No newline at end of text\n")

	var decoded diff.Diff
	OK(json.Unmarshal(Must(json.Marshal(lines)), &decoded))
	Equal(decoded.Changes, lines.Changes)
	True(decoded.Patch() == nil)
	same := Must(diff.Compare(raw(`1`), raw(`1`)))
	Equal(string(Must(json.Marshal(same)))+string(same.Patch()), `{"changes":[]}[]`)
}

func TestDeepNesting(t *testing.T) {
	defer Recover(t)
	nest := func(a, b int) json.RawMessage {
		return raw(strings.Repeat(`{'k':[`, 100) + fmt.Sprintf(`%d,'-',%d`, a, b) + strings.Repeat(`]}`, 100))
	}
	Equal(Must(diff.Compare(nest(1, 2), nest(3, 2))).Changes[0].Path, strings.Repeat("/k/0", 100))
	merged, _ := merge(nest(1, 2), nest(3, 2), nest(1, 4))
	Equal(merged, nest(3, 4))
}

// Each item is charged for its path, so a long name reaches the limit with a short list.
func TestPastTheReadingLimit(t *testing.T) {
	defer Recover(t)
	name := strings.Repeat("k", 100_000)
	doc := func(first, last int) json.RawMessage {
		return raw(fmt.Sprintf(`{'%s':[%d,%s%d]}`, name, first, strings.Repeat("0,", 6000), last))
	}
	changes := checkPatch(doc(1, 2), doc(3, 2)).Changes
	True(len(changes) == 1 && changes[0].Path == "/"+name)
	_, conflicts := checkMerge(doc(1, 2), doc(3, 2), doc(1, 4))
	True(len(conflicts) == 1 && conflicts[0].Path == "/"+name)
}
