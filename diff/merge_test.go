package diff_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/galley/galley/diff"
	. "github.com/galley/galley/internal/tests/expect"
)

func merge(base, ours, theirs json.RawMessage, resolved ...diff.Resolution) (json.RawMessage, []diff.Conflict) {
	merged, conflicts, err := diff.Merge(base, ours, theirs, resolved...)
	OK(err)
	return merged, conflicts
}

func paths(conflicts []diff.Conflict) []string {
	return Map(conflicts, func(c diff.Conflict) string { return c.Path })
}

// mergeCase wants a result, or "!" and the paths of the conflicts.
type mergeCase struct{ base, ours, theirs, want string }

func (c mergeCase) run(t *testing.T, encode func(string) json.RawMessage) {
	defer Recover(t)
	merged, conflicts := checkMerge(encode(c.base), encode(c.ours), encode(c.theirs))
	if want, ok := strings.CutPrefix(c.want, "!"); ok {
		True(len(conflicts) > 0 && strings.Join(paths(conflicts), " ") == want, c, string(merged), paths(conflicts))
	} else {
		True(string(merged) == form(encode(c.want)), c, string(merged), paths(conflicts))
	}
}

var valueMerges = []mergeCase{
	{`{'a':1,'b':1,'c':1}`, `{'a':1.10,'b':1}`, `{'a':1,'b':1e400,'c':1,'d':null}`, `{'a':1.10,'b':1e400,'d':null}`},
	{`{'a':1,'b':1}`, `{'a':2,'c':1}`, `{'a':2,'d':1}`, `{'a':2,'c':1,'d':1}`},
	{`{'a':1,'b':{'c':1},'d':[]}`, `{'a':2,'d':{}}`, `{'a':3,'b':{'c':2},'d':[1]}`, `!/a /b /d`},
	{``, `{'a':1,'b':1}`, `{'a':1,'c':1}`, `{'a':1,'b':1,'c':1}`},
	{``, `{'a':'one','l':[1]}`, `{'a':'two','l':[2]}`, `!/a /l`},
	{`{'a':1}`, ``, `{'a':2}`, `!`},
	{`[{'id':1},{'id':2}]`, `[{'id':2},{'id':1,'a':1}]`, `[{'id':1,'b':1},{'id':2}]`, `[{'id':2},{'id':1,'a':1,'b':1}]`},
	{`[{'id':1},{'id':2}]`, `[{'id':1}]`, `[{'id':2,'a':1},{'id':1}]`, `!/1`},
	{`[]`, `[{'id':1,'a':1}]`, `[{'id':2},{'id':1,'a':2}]`, `!/0/a`},
	{`['a','b']`, `['b','c','d']`, `['a','b','c','e']`, `['b','c','d','e']`},
	{`[100,200]`, `[150,200]`, `[100,250]`, `[150,250]`},
	{`[100,200]`, `[150,200]`, `[900,200]`, `!/0`},
	{`[1,2]`, `[3,4]`, `[5,6]`, `!`},
	{`[1,2]`, `[3,4]`, `[1,6]`, `!`},
	{`[1,2,0]`, `[3,4,0]`, `[3,4,0,5]`, `[3,4,0,5]`},
	{`['one two three four',1,2]`, `[1,2]`, `[1,2,'one two three four five']`, `!/0`},
	{`['a']`, `['b']`, `['a','b']`, `!`},
	{`[{'t':'It was late. We left.'}]`, `[{'t':'New'},{'t':'It was early. We left.'}]`, `[{'t':'It was late. We stayed.'}]`,
		`[{'t':'New'},{'t':'It was early. We stayed.'}]`},
}

func TestMergeValues(t *testing.T) {
	for _, c := range valueMerges {
		c.run(t, raw)
	}
}

func TestMergeOrder(t *testing.T) {
	blocks := func(ids string) json.RawMessage {
		return raw("[" + strings.Join(Map([]rune(ids), func(id rune) string { return `{'id':'` + string(id) + `'}` }), ",") + "]")
	}
	for _, c := range []mergeCase{
		{"ab", "abx", "aby", "abxy"},
		{"abc", "axbc", "bc", "xbc"},
		{"abc", "ac", "abxc", "axc"},
		{"abc", "abcx", "cab", "cabx"},
		{"abcd", "abxcd", "acdb", "axcdb"},
		{"abcdef", "bacdef", "abcdfe", "bacdfe"},
		{"abcd", "bcda", "dabc", "dbca"},
		{"abcde", "bcade", "bcaed", "bcaed"},
		{"abcd", "bcda", "bcd", "bcd"},
		{"abcde", "bcade", "bcdea", "!"},
		{"abc", "bac", "acb", "!"},
		{"ab", "xab", "abx", "!"},
		{"a", "axy", "ayx", "!"},
	} {
		c.run(t, blocks)
	}
}

var textMerges = []mergeCase{
	{"a\nb\nc\n", "A\nb\nc\n", "a\nb\nc\nd\n", "A\nb\nc\nd\n"},
	{"one\ntwo\n", "ONE\ntwo\n", "one\nTWO\n", "ONE\nTWO\n"},
	{"I like cats. Dogs bark.", "I like birds. Dogs bark.", "I like cats. Wolves bark.", "I like birds. Wolves bark."},
	{"It costs 10 now. We sold 5.", "It costs 12 now. We sold 5.", "It costs 10 now. We sold 6.", "It costs 12 now. We sold 6."},
	{"the quick brown fox", "the slow brown fox", "the quick brown dog", "the slow brown dog"},
	{"A cat sat on the mat", "The cat sat on the mat", "The cat sat on the rug", "The cat sat on the rug"},
	{"我喜欢猫。他喜欢狗。", "我喜欢鸟。他喜欢狗。", "我喜欢猫。她喜欢狗。", "我喜欢鸟。她喜欢狗。"},
	{"هذا بيت. تلك شجرة.", "هذا قصر. تلك شجرة.", "هذا بيت. هذه شجرة.", "هذا قصر. هذه شجرة."},
	{"the quick fox", "the slow fox", "the sly fox", "!"},
	{"keep\nthe old line here\nkeep\n", "keep\nkeep\n", "keep\nthe new line here\nkeep\n", "!"},
	{"one\n", "one\ntwo\n", "one\nthree\n", "!"},
	{"", "ours", "theirs", "!"},
	{"100", "150", "900", "!"},
	{"2024-03-05", "2025-03-05", "2024-03-06", "!"},
	{"3 March 2024", "4 March 2024", "3 March 2025", "!"},
	{"Jan. 3, 2024", "Feb. 3, 2024", "Jan. 30, 2024", "!"},
	{"due 2024年3月5日", "due 2025年3月5日", "due 2024年3月6日", "!"},
	{"+1 555 123 4567", "+44 555 123 4567", "+1 555 123 9999", "!"},
	{"John Smith", "Jane Smith", "John Doe", "!"},
	{"山田太郎", "川田太郎", "山田太一", "!"},
	{"my-first-blog-post", "our-first-blog-post", "my-first-blog-entry", "!"},
	{"see https://a.example/x/y now", "see https://b.example/x/y now", "see https://a.example/x/z now", "!"},
}

func TestMergeText(t *testing.T) {
	for _, c := range textMerges {
		c.run(t, quote)
	}
}

func TestResolutions(t *testing.T) {
	defer Recover(t)
	base, ours := raw(`{'l':[{'id':1},{'id':2},{'id':3}],'t':'<a>'}`), raw(`{'l':[{'id':1},{'id':3}],'t':'<b>'}`)
	theirs := raw(`{'l':[{'id':1},{'id':2,'n':1},{'id':3}],'t':'<c>'}`)
	_, conflicts := merge(base, ours, theirs)
	Equal(conflicts, []diff.Conflict{
		{Path: "/l/1", Base: raw(`{'id':2}`), Theirs: raw(`{'id':2,'n':1}`)},
		{Path: "/t", Base: raw(`'<a>'`), Ours: raw(`'<b>'`), Theirs: raw(`'<c>'`)},
	})

	// A trip through a client changes the escapes, and not the meaning.
	var resolved []diff.Resolution
	OK(json.Unmarshal(Must(json.Marshal([]diff.Resolution{conflicts[0].Resolve(conflicts[0].Theirs), conflicts[1].Resolve(nil)})), &resolved))
	merged, _ := merge(base, ours, theirs, resolved...)
	Equal(string(merged), `{"l":[{"id":1},{"id":2,"n":1},{"id":3}]}`)

	_, conflicts = merge(base, raw(`{'l':[{'id':1},{'id':3}],'t':'later'}`), theirs, resolved...)
	Equal(paths(conflicts), []string{"/t"})
}
