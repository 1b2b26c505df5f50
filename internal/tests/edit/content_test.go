package edit

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestNormalForm(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		for given, want := range map[string]string{
			` { "b" : [ 1, {"z":null, "y":true} ], "a":{} } `:             `{"a":{},"b":[1,{"y":true,"z":null}]}`,
			`{"n":[9007199254740993,1e400,-0,1.50,1E+2]}`:                 `{"n":[9007199254740993,1e400,-0,1.50,1E+2]}`,
			`{"s":"\u0000\ufeff\r\n\u003c\/\ud83d\ude00\u2028 e\u0301 "}`: "{\"s\":\"\\u0000\ufeff\\r\\n</😀\u2028 e\u0301 \"}",
		} {
			ref := Must(e.Drafts().Create(e.Ctx, Key(""), json.RawMessage(given), nil)).Ref
			Equal(string(e.Draft(ref).Content), want)
		}
		nested := map[string]any{"raw": json.RawMessage(`"\ufffd"`), "n": json.Number("1.10"), "text": `\ufffd <&>`}
		Equal(string(Must(e.Drafts().Create(e.Ctx, Hello, nested, nil)).Content), "{\"n\":1.10,\"raw\":\"\ufffd\",\"text\":\"\\\\ufffd <&>\"}")
	})
}

func TestBadContentIsRefused(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		for cause, contents := range map[string][]any{
			"JSON object":    {nil, "text", 7, []int{}, []byte(`{}`), json.RawMessage(`[]`), (*Post)(nil)},
			"duplicate key":  {json.RawMessage(`{"a":{"b":1,"\u0062":2}}`), map[string]any{"a": json.RawMessage(`{"b":1,"b":2}`)}},
			"invalid UTF-8":  {json.RawMessage("{\"a\":\"\xff\"}"), Post{Title: "\xff"}, map[string]int{"\xff": 1}},
			"not valid JSON": {json.RawMessage(`{"a":"\ud800"}`), json.RawMessage(`{} {}`), json.RawMessage(nil), map[string]any{"a": math.NaN()}},
		} {
			for _, content := range contents {
				Is(Err(e.Drafts().Create(e.Ctx, Hello, content, nil)), galley.ErrInvalid, cause)
			}
		}
		Equal(e.QueryInt("SELECT count(*) FROM galley_documents"), 0)
	})
}

func TestLimits(t *testing.T) {
	Each(t, galley.Collection{MaxContentBytes: 2000}, func(e Env) {
		nest := func(depth int) json.RawMessage {
			return json.RawMessage(`{"s":"[\"[","a":` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + "}")
		}
		Must(e.Drafts().Create(e.Ctx, Key(""), nest(200), nil))
		Is(Err(e.Drafts().Create(e.Ctx, Hello, nest(201), nil)), galley.ErrTooLarge, "nesting", "200")

		e.Create(Key(""), strings.Repeat("<", 2000-len(`{"title":""}`)))
		Is(Err(e.Drafts().Create(e.Ctx, Hello, Post{Title: strings.Repeat("a", 1989)}, nil)), galley.ErrTooLarge, "content size", "2000")

		for _, k := range []string{strings.Repeat("é", 256), `'; DROP TABLE galley_lines; -- ? $1 %_\`, "A", "a", " a"} {
			e.Create(Key(k), k)
			Equal(Title(e.Draft(Key(k)).Content), k)
		}
		Is(Err(e.Drafts().Create(e.Ctx, Key(strings.Repeat("k", 513)), Post{}, nil)), galley.ErrTooLarge, "key", "512")
		for _, k := range []string{"", "a\x00b", "\xff"} {
			Is(Err(e.Drafts().Get(e.Ctx, Key(k))), galley.ErrInvalid, "the key")
		}
		Is(Err(e.Drafts().Create(e.As("\x00").Ctx, Hello, Post{}, nil)), galley.ErrInvalid, "actor")
	})
}

func TestFiftyMiBBody(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		body := strings.Repeat(Letters(Seeded(), 1<<16), 50<<4)
		first, second := json.RawMessage(`{"body":"`+body+`"}`), json.RawMessage(`{"body":"edit `+body+`"}`)
		d := Must(e.Drafts().Create(e.Ctx, Hello, first, nil))
		Must(e.Drafts().Save(e.Ctx, Hello, d.Token, second, nil))
		True(string(e.Version(Hello, 1).Content) == string(first))
		Is(Err(e.Drafts().Save(e.Ctx, Hello, galley.Force, make(json.RawMessage, 64<<20+1), nil)), galley.ErrTooLarge)
	})
}

func TestCacheIsNeverStaleOrShared(t *testing.T) {
	config := galley.Config{Collections: []galley.Collection{{Name: "posts"}}, CacheBytes: 1 << 20}
	EachWith(t, config, func(e Env) {
		other := e.Open(config)
		clear(e.Create(Hello, "one").Content)
		clear(e.Publish(Hello).Content)
		clear(e.Version(Hello, 1).Content)
		Equal(e.Live(Hello), "one")
		other.Save(Hello, "two")
		other.Publish(Hello)
		Equal(e.Live(Hello), "two")
		other.Autosave(Hello, "a")
		Equal(Title(e.Version(Hello, 3).Content), "a")
		other.Autosave(Hello, "b")
		Equal(Title(e.Version(Hello, 3).Content), "b")
	})
}
