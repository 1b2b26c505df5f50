package jsontree_test

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/text/jsontree"
	"github.com/galley/galley/internal/text/normal"
	"github.com/galley/galley/internal/text/pointer"
)

// FuzzJSON holds packages normal, jsontree and pointer to encoding/json.
func FuzzJSON(f *testing.F) {
	for _, seed := range []string{
		` {"b": [1.0, -0, 1e999, {}, [], null], "a": {"~/": "\u00e9\\\"]", "": true, "id": "x"}} `,
		`{"😀":1,"\uffff":2,"\n":"\ufffd"}`, `[{"id":1,"a":"b"},{"id":1},{"id":"1","type":"c"}]`,
		`{"a":1,"a":2}`, `"\ud800"`, "\"\xff\"", `[1,]`, `1 2`,
	} {
		f.Add([]byte(seed), "/a/~0~1")
		f.Add([]byte(seed), "/0/a")
	}
	f.Add([]byte(`{"b":[1]}`), "/b/00")
	f.Fuzz(func(t *testing.T, raw []byte, path string) {
		defer Recover(t)
		_, err := normal.Marshal(string(raw))
		Equal(err == nil, utf8.Valid(raw))

		form, err := normal.Form(raw)
		if err != nil {
			// encoding/json mends bad characters, and takes the last of duplicate keys.
			True(!json.Valid(raw) || !utf8.Valid(raw) || bytes.Contains(bytes.ToLower(raw), []byte(`\ud`)) || strings.Contains(err.Error(), "duplicate key"), err)
			return
		}
		if normal.Deeper(form, 50) { // checking each level against its whole takes cubic time
			return
		}
		want := decode(raw)
		True(utf8.Valid(raw))
		Equal(decode(form), want)
		Equal(Must(normal.Form(Must(normal.Marshal(want)))), form)

		depth, leaves, texts := walk(form, "", jsontree.Value(form), want)
		True(!normal.Deeper(raw, depth) && normal.Deeper(raw, depth-1), depth)
		Equal(slices.Collect(jsontree.Value(form).Leaves), leaves)
		Equal(pointer.Texts(form, ""), texts)

		found := pointer.Find(form, path)
		want, there := lookUp(want, path)
		if Equal(found != nil, there); there {
			Equal(decode(found), want)
		}
	})
}

func decode(raw []byte) (value any) {
	True(json.Valid(raw), string(raw))
	dec := json.NewDecoder(bytes.NewReader(raw))
	dec.UseNumber()
	OK(dec.Decode(&value))
	return value
}

// walk checks the value at a path and all below it.
func walk(doc []byte, path string, v jsontree.Value, want any) (depth int, leaves []jsontree.Value, texts []string) {
	Equal(decode(v.Bytes()), want)
	Equal(string(pointer.Find(doc, path)), string(v))
	Equal(string(pointer.Follow(doc, path)(doc)), string(v))
	enter := func(path string, v jsontree.Value, want any, isText bool) {
		below, moreLeaves, moreTexts := walk(doc, path, v, want)
		if depth, leaves = max(depth, below+1), append(leaves, moreLeaves...); isText {
			texts = append(texts, moreTexts...)
		}
	}
	switch want := want.(type) {
	case string:
		texts = []string{want}
		Equal(v.Text(), want)
	case []any:
		depth = 1
		lists, _ := new(jsontree.Reader).Lists(path, v)
		Equal(len(lists[0]), len(want))
		for i, item := range lists[0] {
			enter(jsontree.Index(path, i), item, want[i], true)
		}
	case map[string]any:
		depth = 1
		names := slices.SortedFunc(maps.Keys(want), func(a, b string) int {
			return slices.Compare(utf16.Encode([]rune(a)), utf16.Encode([]rune(b)))
		})
		members, _ := new(jsontree.Reader).Members(path, v)
		Equal(Map(members, func(m jsontree.Member) string { return m.Name.Text() }), names)
		for i, m := range members {
			enter(jsontree.Field(path, m.Name), m.Values[0], want[names[i]], names[i] != "id" && names[i] != "type")
		}
	}
	if leaves == nil {
		leaves = []jsontree.Value{v}
	}
	return depth, leaves, texts
}

// lookUp follows a top-level name, or a pointer as RFC 6901 has it.
func lookUp(value any, path string) (_ any, there bool) {
	var steps []string
	if rest, isPointer := strings.CutPrefix(path, "/"); isPointer {
		steps = Map(strings.Split(rest, "/"), strings.NewReplacer("~1", "/", "~0", "~").Replace)
	} else if path != "" {
		steps = []string{path}
	}
	for _, step := range steps {
		members, _ := value.(map[string]any)
		if list, isList := value.([]any); isList {
			members = map[string]any{}
			for i, item := range list {
				members[strconv.Itoa(i)] = item
			}
		}
		if value, there = members[step]; !there {
			return nil, false
		}
	}
	return value, true
}
