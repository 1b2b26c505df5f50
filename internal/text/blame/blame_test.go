package blame_test

import (
	"strings"
	"testing"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/text/blame"
)

func TestItems(t *testing.T) {
	defer Recover(t)
	got := Must(blame.Items([]byte(`{"z": 1.50, "a/b": "one\n\nthree\n", "e": "", "l": [{}, [], null, {"k": "a\\n\":"}]}`)))
	Equal(got, []blame.Item{
		{"/a~1b", 1, "one"}, {"/a~1b", 2, ""}, {"/a~1b", 3, "three"}, {"/e", 1, ""},
		{"/l/0", 0, "{}"}, {"/l/1", 0, "[]"}, {"/l/2", 0, "null"}, {"/l/3/k", 1, `a\n":`}, {"/z", 0, "1.50"},
	})
	Equal(Must(blame.Items([]byte(`{}`))), []blame.Item{{"", 0, "{}"}})
	True(strings.Contains(Err(blame.Items([]byte(`{"a":`))).Error(), "not valid JSON"))
}

var traces = []struct {
	child, parent string
	want          []int
}{
	{`{"a":1,"c":3,"d":1.0}`, `{"a":1,"b":2,"c":3,"d":1}`, []int{0, 2, -1}},
	{`{"t":"new\none\ntwo\nlast","z":1}`, `{"t":"one\ngone\ntwo","z":1}`, []int{-1, 0, 2, -1, 3}},
	{`[{"id":2,"t":"b"},{"id":1,"t":"A"},{"id":3,"t":"a"}]`, `[{"id":1,"t":"a"},{"id":2,"t":"b"}]`, []int{2, 3, 0, -1, -1, -1}},
	{`["c","a","x","b"]`, `["a","b","c"]`, []int{2, 0, -1, 1}},
	{`[{"n":0},{"k":"kept words here","n":2}]`, `[{"k":"kept words here","n":1}]`, []int{-1, 0, -1}},
	{`{"a":{},"b":[],"c":{},"d":[1],"e":2}`, `{"a":{"x":1},"b":[1],"c":{},"d":[],"e":2}`, []int{-1, -1, 2, -1, 4}},
	{`{"a":"x"}`, ``, []int{-1}},
}

func TestTrace(t *testing.T) {
	defer Recover(t)
	for _, c := range traces {
		Equal(Must(blame.Trace([]byte(c.child), []byte(c.parent))), c.want)
	}
}

func FuzzTrace(f *testing.F) {
	for _, c := range traces {
		f.Add([]byte(c.child), []byte(c.parent))
	}
	f.Fuzz(func(t *testing.T, child, parent []byte) {
		defer Recover(t)
		origins, err := blame.Trace(child, parent)
		if err != nil {
			return
		}
		now, before := Must(blame.Items(child)), Must(blame.Items(parent))
		Equal(len(origins), len(now))
		used := map[int]bool{}
		for i, origin := range origins {
			if origin >= 0 {
				True(now[i].Text == before[origin].Text && !used[origin], i, origin)
				used[origin] = true
			}
		}
	})
}
