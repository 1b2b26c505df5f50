package flatjson_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"golang.org/x/text/encoding/unicode"

	"github.com/galley/galley/internal/files/flatjson"
	"github.com/galley/galley/internal/tests/testdb"
)

type (
	file    = flatjson.File
	entries = []flatjson.Entry
	meta    = map[string]string
)

var good = map[string]struct {
	text string
	want file
}{
	"flat": {`{
		"z": " a\r\n\u000b ", "empty": "",
		"_meta": {"source_version": 7, "target_lang": "zh_cn", "final": true, "by": null},
		"null": null, "@me": "é😀", "@@locale": "a key"}`,
		file{meta{"source_version": "7", "target_lang": "zh_cn", "final": "true", "by": ""}, entries{
			{"z", " a\r\n\v ", "", 2}, {"empty", "", "", 2}, {"null", "", "", 4}, {"@me", "é😀", "", 4}, {"@@locale", "a key", "", 4},
		}}},
	"nested": {`{"a": {"long": {"_meta": "x"}, "none": {},
		"tabs": ["one",
		{"label": "two"}, []]}, "": {"": "dot"}}`,
		file{nil, entries{{"a.long._meta", "x", "", 1}, {"a.tabs.0", "one", "", 2}, {"a.tabs.1.label", "two", "", 3}, {".", "dot", "", 3}}}},
	"ARB": {`{"@b": {"description": "Before"}, "@@last_modified": "2024", "@@x-final": true,
		"a": "{n}", "@a": {"placeholders": {"description": {"example": 1}}, "description": "After"},
		"b": "B", "@@locale": "pt_BR"}`,
		file{meta{"target_lang": "pt_BR"}, entries{{"a", "{n}", "After", 2}, {"b", "B", "Before", 3}}}},
	"ARB with only a locale": {`{"@@locale": "de", "a": "A"}`, file{meta{"target_lang": "de"}, entries{{"a", "A", "", 1}}}},
	"keys like metadata":     {`{"@a": "A", "_meta": "M"}`, file{nil, entries{{"@a", "A", "", 1}, {"_meta", "M", "", 1}}}},
	"empty":                  {`{}`, file{}},
}

func TestRead(t *testing.T) {
	utf16 := func(text string, order unicode.Endianness, bom unicode.BOMPolicy) string {
		encoded, err := unicode.UTF16(order, bom).NewEncoder().String(text)
		if err != nil {
			t.Fatal(err)
		}
		return encoded
	}
	for name, c := range good {
		for form, text := range map[string]string{
			"clean": c.text, "BOM": "\ufeff" + c.text, "CRLF": strings.ReplaceAll(c.text, "\n", "\r\n"),
			"UTF-16LE": utf16(c.text, unicode.LittleEndian, unicode.UseBOM),
			"UTF-16BE": utf16(c.text, unicode.BigEndian, unicode.IgnoreBOM),
		} {
			got, err := flatjson.Read(strings.NewReader(text))
			if diff := cmp.Diff(&c.want, got); err != nil || diff != "" {
				t.Errorf("%s, %s: %v\n%s", name, form, err, diff)
			}
		}
	}
}

var bad = []struct{ text, want string }{
	{"", "line 1: the file is empty"},
	{"\n[]", "line 2: the file must be a JSON object"},
	{"{\n\"a\": \"b", "line 2: the file ends before"},
	{"{\"a\": \"b\"\n\n\"c\": \"d\"}", "line 3: this is not valid JSON"},
	{"{\"a\":\n\"\\ud800 alone\"}", "line 2: this is not valid JSON"},
	{"{\n\"a\": \"b\",\n}", "line 2: this is not valid JSON: a comma is out of place"},
	{"{}\n\n{}", "line 3: more follows"},
	{"{\"\ufffd\":\n\"caf\xe9\"}", "line 2: the text is not UTF-8"},
	{"{\"a\": {\n\"b\": 12}}", `line 2: the value of "a.b" is 12`},
	{`{"a": [true]}`, `line 1: the value of "a.0" is true`},
	{"{\"a.b\": \"\",\n\"a\": {\"b\": \"\"}}", `line 2: the key "a.b" is already on line 1`},
	{"{\"a\": \"\",\n\"a\": \"\"}", `line 2: the key "a" is already on line 1`},
	{`{"_meta": {}, "_meta": {}}`, `line 1: the key "_meta" is already`},
	{`{"_meta": {"a": 1, "a": 2}}`, `line 1: "a" stands twice`},
	{`{"_meta": {"a": []}}`, `line 1: "a" in "_meta" must be`},
}

func TestReadRefuses(t *testing.T) {
	for _, c := range bad {
		_, err := flatjson.Read(strings.NewReader(c.text))
		if located, ok := errors.AsType[*flatjson.Error](err); !ok || !strings.HasPrefix(located.Error(), c.want) {
			t.Errorf("%q: got %v, want %q", c.text, err, c.want)
		}
	}
	if _, err := flatjson.Read(iotest.ErrReader(io.ErrClosedPipe)); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("a failing reader gave %v", err)
	}
}

func TestDepthLimit(t *testing.T) {
	for _, key := range []string{"a", "@a"} {
		for depth, want := range map[int]error{200: nil, 201: flatjson.ErrTooLarge} {
			text := strings.Repeat(`{"`+key+`":`, depth) + `""` + strings.Repeat("}", depth)
			if _, err := flatjson.Read(strings.NewReader(text)); !errors.Is(err, want) {
				t.Errorf("%q at depth %d: got %v, want %v", key, depth, err, want)
			}
		}
	}
}

func TestSizeLimit(t *testing.T) {
	testdb.Long(t)
	megabyte := strings.Repeat(" ", 1<<20)
	var parts []io.Reader
	for range 101 {
		parts = append(parts, strings.NewReader(megabyte))
	}
	for name, in := range map[string]io.Reader{
		"bytes":       io.MultiReader(parts...),
		"joined keys": strings.NewReader(`{"` + megabyte + `": [` + strings.Repeat(`"",`, 100) + `""]}`),
	} {
		if _, err := flatjson.Read(in); !errors.Is(err, flatjson.ErrTooLarge) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestWrite(t *testing.T) {
	var out strings.Builder
	err := flatjson.Write(&out, &file{meta{"source_version": "7", "entity_id": "12"}, entries{{Key: "z", Text: "<b>é</b> &\v"}, {Key: "a"}}})
	const want = `{
  "_meta": {
    "entity_id": "12",
    "source_version": 7
  },
  "z": "<b>é</b> &\u000b",
  "a": ""
}
`
	if err != nil || out.String() != want {
		t.Errorf("got %v\n%s", err, &out)
	}
	for want, f := range map[string]file{
		`"a" stands twice`:    {nil, entries{{Key: "a"}, {Key: "a"}}},
		`"_meta" is reserved`: {meta{"a": "b"}, entries{{Key: "_meta"}}},
		`key "\xff" is not`:   {nil, entries{{Key: "\xff"}}},
		`text of "a" is not`:  {nil, entries{{Key: "a", Text: "\xff"}}},
	} {
		out.Reset()
		if err := flatjson.Write(&out, &f); err == nil || !strings.Contains(err.Error(), want) || out.Len() > 0 {
			t.Errorf("got %v and %q, want %q and nothing", err, out.String(), want)
		}
	}
}

func roundTrip(t *testing.T, f *file) {
	var out bytes.Buffer
	if err := flatjson.Write(&out, f); err != nil {
		reserved := strings.Contains(err.Error(), `"_meta" is reserved`)
		if !reserved || len(f.Meta) == 0 && len(f.Entries) < 2 {
			t.Fatal(err)
		}
		return
	}
	got, err := flatjson.Read(&out)
	if diff := cmp.Diff(f, got, cmpopts.EquateEmpty(), cmpopts.IgnoreFields(flatjson.Entry{}, "Line", "Context")); err != nil || diff != "" {
		t.Fatalf("%v\n%s", err, diff)
	}
}

func FuzzRead(f *testing.F) {
	for _, c := range good {
		f.Add(c.text)
	}
	for _, c := range bad {
		f.Add(c.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := flatjson.Read(strings.NewReader(text))
		if err == nil {
			roundTrip(t, got)
		} else if located, ok := errors.AsType[*flatjson.Error](err); !ok || located.Line < 1 || located.Line > 1+strings.Count(text, "\n") {
			t.Errorf("no line of the file in %v", err)
		}
	})
}

func FuzzWrite(f *testing.F) {
	for _, key := range []string{"", "a.b", "@a", "@@locale", "_meta", "\x00\"\u2028"} {
		for _, version := range []string{"", "7", "007", "+1", "1e3"} {
			f.Add(key, " \r\n\v\ufeff😀\\ ", version)
		}
	}
	f.Fuzz(func(t *testing.T, key, text, version string) {
		if !utf8.ValidString(key) || !utf8.ValidString(text) || !utf8.ValidString(version) {
			t.Skip()
		}
		written := file{Entries: entries{{Key: key, Text: text}}}
		if version != "" {
			written.Meta = meta{"source_version": version}
		}
		roundTrip(t, &written)
	})
}

func BenchmarkRead(b *testing.B) {
	for _, n := range []int{5_000, 50_000} {
		var f file
		for i := range n {
			f.Entries = append(f.Entries, flatjson.Entry{Key: fmt.Sprintf("page.a1.widget.w%d.content", i), Text: "Le message n'a pas pu être envoyé à {name}."})
		}
		var out bytes.Buffer
		if err := flatjson.Write(&out, &f); err != nil {
			b.Fatal(err)
		}
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := flatjson.Read(bytes.NewReader(out.Bytes())); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
