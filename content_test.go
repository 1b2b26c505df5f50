package galley_test

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func TestNormalForm(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		for given, want := range map[string]string{
			` { "b" : [ 1, {"z":null, "y":true} ], "a":{} } `:             `{"a":{},"b":[1,{"y":true,"z":null}]}`,
			`{"n":[9007199254740993,1e400,-0,1.50,1E+2]}`:                 `{"n":[9007199254740993,1e400,-0,1.50,1E+2]}`,
			`{"s":"\u0000\ufeff\r\n\u003c\/\ud83d\ude00\u2028 e\u0301 "}`: "{\"s\":\"\\u0000\ufeff\\r\\n</😀\u2028 e\u0301 \"}",
		} {
			ref := Must(e.Drafts().Create(e.ctx, key(""), json.RawMessage(given), nil)).Ref
			Equal(string(e.draft(ref).Content), want)
		}
		nested := map[string]any{"raw": json.RawMessage(`"\ufffd"`), "n": json.Number("1.10"), "text": `\ufffd <&>`}
		Equal(string(Must(e.Drafts().Create(e.ctx, hello, nested, nil)).Content), "{\"n\":1.10,\"raw\":\"\ufffd\",\"text\":\"\\\\ufffd <&>\"}")
	})
}

func TestBadContentIsRefused(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		for cause, contents := range map[string][]any{
			"JSON object":    {nil, "text", 7, []int{}, []byte(`{}`), json.RawMessage(`[]`), (*post)(nil)},
			"duplicate key":  {json.RawMessage(`{"a":{"b":1,"\u0062":2}}`), map[string]any{"a": json.RawMessage(`{"b":1,"b":2}`)}},
			"invalid UTF-8":  {json.RawMessage("{\"a\":\"\xff\"}"), post{Title: "\xff"}, map[string]int{"\xff": 1}},
			"not valid JSON": {json.RawMessage(`{"a":"\ud800"}`), json.RawMessage(`{} {}`), json.RawMessage(nil), map[string]any{"a": math.NaN()}},
		} {
			for _, content := range contents {
				Is(Err(e.Drafts().Create(e.ctx, hello, content, nil)), galley.ErrInvalid, cause)
			}
		}
		Equal(e.count("SELECT count(*) FROM galley_documents"), 0)
	})
}

func TestLimits(t *testing.T) {
	each(t, galley.Collection{MaxContentBytes: 2000}, func(e env) {
		nest := func(depth int) json.RawMessage {
			return json.RawMessage(`{"s":"[\"[","a":` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + "}")
		}
		Must(e.Drafts().Create(e.ctx, key(""), nest(200), nil))
		Is(Err(e.Drafts().Create(e.ctx, hello, nest(201), nil)), galley.ErrTooLarge, "nesting", "200")

		e.create(key(""), strings.Repeat("<", 2000-len(`{"title":""}`)))
		Is(Err(e.Drafts().Create(e.ctx, hello, post{Title: strings.Repeat("a", 1989)}, nil)), galley.ErrTooLarge, "content size", "2000")

		for _, k := range []string{strings.Repeat("é", 256), `'; DROP TABLE galley_lines; -- ? $1 %_\`, "A", "a", " a"} {
			e.create(key(k), k)
			Equal(title(e.draft(key(k)).Content), k)
		}
		Is(Err(e.Drafts().Create(e.ctx, key(strings.Repeat("k", 513)), post{}, nil)), galley.ErrTooLarge, "key", "512")
		for _, k := range []string{"", "a\x00b", "\xff"} {
			Is(Err(e.Drafts().Get(e.ctx, key(k))), galley.ErrInvalid, "the key")
		}
		Is(Err(e.Drafts().Create(e.as("\x00").ctx, hello, post{}, nil)), galley.ErrInvalid, "actor")
	})
}

func TestFiftyMiBBody(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		body := strings.Repeat(letters(seeded(), 1<<16), 50<<4)
		first, second := json.RawMessage(`{"body":"`+body+`"}`), json.RawMessage(`{"body":"edit `+body+`"}`)
		d := Must(e.Drafts().Create(e.ctx, hello, first, nil))
		Must(e.Drafts().Save(e.ctx, hello, d.Token, second, nil))
		True(string(e.version(hello, 1).Content) == string(first))
		Is(Err(e.Drafts().Save(e.ctx, hello, galley.Force, make(json.RawMessage, 64<<20+1), nil)), galley.ErrTooLarge)
	})
}

func TestCacheIsNeverStaleOrShared(t *testing.T) {
	config := galley.Config{Collections: []galley.Collection{{Name: "posts"}}, CacheBytes: 1 << 20}
	eachWith(t, config, func(e env) {
		other := e.open(config)
		clear(e.create(hello, "one").Content)
		clear(e.publish(hello).Content)
		clear(e.version(hello, 1).Content)
		Equal(e.live(hello), "one")
		other.save(hello, "two")
		other.publish(hello)
		Equal(e.live(hello), "two")
		other.autosave(hello, "a")
		Equal(title(e.version(hello, 3).Content), "a")
		other.autosave(hello, "b")
		Equal(title(e.version(hello, 3).Content), "b")
	})
}
