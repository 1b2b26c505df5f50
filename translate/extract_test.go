package translate_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
)

const nestedPage = `{"meta": {"title": "Welcome", "n": 1.50}, "containers": [{"id": "hero", "settings": {"title": "Start"}, "widgets": [
	{"id": "w7", "type": "markdown-text", "content": "caf\u00e9"},
	{"id": "w9", "type": "tabs-widget", "tabs": [{"label": "A"}, {"label": " "}, {"id": 0, "label": "B"}, {"id": "x", "label": "C"}]},
	{"id": "w9.tabs.0", "type": "layout-container-widget", "nestedPageName": "Inner", "containers": [
		{"id": 5, "widgets": [{"type": "markdown-text", "content": "No id"}, {"id": "w8", "type": "markdown-text", "content": 7}]}]},
	{"id": "w1", "type": "image", "content": "a.png"}]}]}`

func TestExtract(t *testing.T) {
	defer Recover(t)
	segments := Must(pageSchema.Extract(home, []byte(nestedPage)))
	Equal(segments, []translate.Segment{
		{Key: titleKey, Text: "Welcome", Context: "In the tab", MaxLength: 30},
		{Key: "page.a1.container.hero.settings.title", Text: "Start"},
		{Key: bodyKey, Text: "café", Markup: translate.MarkupMarkdown},
		{Key: "page.a1.widget.w9.tabs.0.label", Text: "A"},
		{Key: "page.a1.widget.w9.tabs.@0.label", Text: "B"},
		{Key: "page.a1.widget.w9.tabs.x.label", Text: "C"},
		{Key: "page.a1.widget.w9%2Etabs%2E0.nestedPageName", Text: "Inner"},
		{Key: "page.a1.widget.@0.content", Text: "No id", Markup: translate.MarkupMarkdown},
	})
	out := Must(pageSchema.Inject(home, []byte(nestedPage), map[string]string{titleKey: `"Salut" <b>`}))
	Equal(string(out), strings.Replace(nestedPage, "Welcome", `\"Salut\" <b>`, 1))

	Is(Err(pageSchema.Inject(home, out, map[string]string{"nope": "x"})), galley.ErrInvalid, "nope")
	Is(Err(pageSchema.Inject(home, out, map[string]string{titleKey: "\xff"})), galley.ErrInvalid, "UTF-8")
	for content, says := range map[string]string{
		"": "JSON", `{"a":`: "JSON", `{} {}`: "JSON", `{"a":1,"a":2}`: "JSON",
		strings.Replace(nestedPage, `"w8", "type": "markdown-text", "content": 7`, `"w7", "type": "markdown-text", "content": "x"`, 1): bodyKey,
		strings.Replace(nestedPage, "w7", strings.Repeat("w", 2000), 1):                                                                "the key",
	} {
		Is(Err(pageSchema.Extract(home, []byte(content))), galley.ErrInvalid, says)
	}
	for says, schema := range map[string]translate.Schema{
		"not a path": {Fields: []translate.Field{{Path: "a..b"}}},
		`"/title"`:   {Fields: []translate.Field{{Path: "/title"}}},
		"twice":      {Fields: []translate.Field{{Path: "a"}, {Path: "a"}}},
		"Markup":     {Fields: []translate.Field{{Path: "a", Markup: "rtf"}}},
		"needs":      {Blocks: []translate.Block{{Kind: "w"}}},
		"collide":    {Fields: []translate.Field{{Path: "w.a"}}, Blocks: []translate.Block{{Kind: "w", Type: "t"}}},
	} {
		Is(Err(schema.Extract(home, out)), galley.ErrInvalid, says)
	}
}

// Each random page is built twice: as the source, and as it should be once translated and shuffled.
func TestExtractAndInjectOnRandomPages(t *testing.T) {
	defer Recover(t)
	r := rand.New(rand.NewPCG(1, 2))
	bits := []string{".", "%", "%2E", "@", "*", "0", "é", `"`, `\`, "\n", "\x00", "😀", "tabs", "content"}
	for range 300 {
		ids, count := map[string]bool{}, 0
		word := func() string { return bits[r.IntN(len(bits))] + bits[r.IntN(len(bits))] }
		var build func(depth int) (source, target []object)
		build = func(depth int) (source, target []object) {
			for range r.IntN(5) {
				id, text := word(), fmt.Sprint(word(), count)
				if ids[id] {
					continue
				}
				ids[id], count = true, count+1
				kind, field := "markdown-text", "content"
				var inner, innerTarget []object
				if depth < 3 && r.IntN(3) == 0 {
					kind, field = "layout-container-widget", "nestedPageName"
					inner, innerTarget = build(depth + 1)
				}
				source = append(source, object{"id": id, "type": kind, field: text, "alt": text, "widgets": inner})
				target = append(target, object{"id": id, "type": kind, field: "<" + text + ">", "alt": text, "widgets": innerTarget})
			}
			return source, target
		}
		source, target := build(0)
		texts := map[string]string{}
		for _, s := range Must(pageSchema.Extract(home, Must(json.Marshal(object{"widgets": source})))) {
			texts[s.Key] = "<" + s.Text + ">"
		}
		Equal(len(texts), count)
		r.Shuffle(len(source), func(i, j int) {
			source[i], source[j], target[i], target[j] = source[j], source[i], target[j], target[i]
		})
		var got object
		OK(json.Unmarshal(Must(pageSchema.Inject(home, Must(json.MarshalIndent(object{"moved": source}, "", " ")), texts)), &got))
		Equal(string(Must(json.Marshal(got))), string(Must(json.Marshal(object{"moved": target}))))
	}
}

func FuzzExtract(f *testing.F) {
	for _, seed := range []string{nestedPage, `{"meta":{"title":"\ud83d\ude00"}}`, `[[{"type":"markdown-text","content":"x"}]]`, `{"a":[}`, `1 2`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		defer Recover(t)
		before := bytes.Clone(content)
		segments, err := pageSchema.Extract(home, content)
		Equal(content, before)
		if err != nil {
			Is(err, galley.ErrInvalid)
			return
		}
		True(json.Valid(content))
		Equal(Must(pageSchema.Inject(home, content, nil)), before)
		texts := map[string]string{}
		for i := range segments {
			segments[i].Text += `"é`
			texts[segments[i].Key] = segments[i].Text
		}
		Equal(len(texts), len(segments))
		Equal(Must(pageSchema.Extract(home, Must(pageSchema.Inject(home, content, texts)))), segments)
	})
}
