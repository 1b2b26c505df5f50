package faults

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"runtime/debug"
	"strings"
	"sync/atomic"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/retry"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/store/sqlite"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/translate/crowdin"
	"github.com/galley/galley/translate/deepl"
	"github.com/galley/galley/translate/glossary"
)

// exceedServices has a store of its own, for sources that are valid and cannot be translated.
func exceedServices(ctx context.Context) {
	s := site{Store: open(ctx, sqlite.Memory, galley.Config{Collections: []galley.Collection{{Name: "posts"}}})}
	defer s.Close()
	Must(s.Drafts().Create(ctx, hello, post{Title: "Hello, {a}"}, nil))
	exceedPlaceholders(ctx, s)
	exceedDeepL(ctx)
	exceedCrowdin(ctx, s)
	exceedExport(ctx, s)
}

// exceedExport has a text that takes five times its size in XML.
func exceedExport(ctx context.Context, s site) {
	large := Must(s.Drafts().Create(ctx, key("large"), json.RawMessage(`{"title":"`+strings.Repeat("&", 21<<20)+`"}`), nil))
	var file strings.Builder
	Is(s.translations().Export(ctx, in("de", large.Ref), &file, nil), galley.ErrTooLarge, "100 MB")
	Equal(file.Len(), 0)
}

func choices(depth int) string {
	return strings.Repeat("{a, select, other {", depth) + "b" + strings.Repeat("}}", depth)
}

func exceedPlaceholders(ctx context.Context, s site) {
	edit := func(ref galley.Ref, text string) error {
		return Err(s.translations().Edit(ctx, in("de", ref), titleKey(ref), galley.Force, text, nil))
	}
	for _, depth := range []int{201, 500_000} {
		refused("200 deep", edit(hello, choices(depth)))
		deep := Must(s.Drafts().Create(ctx, key(fmt.Sprint(depth)), post{Title: choices(depth)}, nil))
		refused("200 deep", edit(deep.Ref, "{a}"))
	}
	short := translate.Schema{Fields: []translate.Field{{Path: "title", MaxLength: 30}}}
	tr := Must(translate.New(s.Store, map[string]translate.Schema{"posts": short}))
	over(30, Err(tr.Edit(ctx, in("de", hello), titleKey(hello), galley.Force, "{a}"+text(28), nil)))
}

// flood answers for as long as the client listens.
func flood(w http.ResponseWriter, _ *http.Request) {
	_, _ = io.Copy(w, endless(`{"a":"`, "a")) // it ends with the client's hanging up
}

// cutOff asserts that an answer was read only up to a limit.
func cutOff(limit int, err error) {
	Is(err, retry.ErrTooLarge, fmt.Sprint(limit))
	debug.FreeOSMemory()
}

func exceedDeepL(ctx context.Context) {
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		flood(w, r)
	}))
	defer server.Close()
	machine := Must(deepl.New("a-key", &deepl.Options{BaseURL: server.URL}))
	send := func(text string) ([]translate.Result, error) {
		return machine.Translate(ctx, "en", "de", []translate.Segment{{Text: text}})
	}
	for _, n := range []int{128 << 10, 4 << 20} {
		err := Must(send(text(n)))[0].Err
		Is(err, galley.ErrTooLarge)
		refused("paragraph", err)
	}
	for _, depth := range []int{201, 500_000} {
		refused("200 deep", Must(send(choices(depth)))[0].Err)
	}
	refused("never closed", Must(send(strings.Repeat("<code>", 1000)))[0].Err)

	keeper := Must(deepl.New("a-key", &deepl.Options{BaseURL: server.URL, Glossary: "site"}))
	push := func(n, size int) (deepl.PushReport, error) {
		return keeper.PushGlossary(ctx, glossary.Glossary{Concepts: numbered(n, func(id string) glossary.Concept {
			return glossary.Concept{ID: id, Terms: []glossary.Term{{Lang: "en", Text: id}, {Lang: "de", Text: text(size)}}}
		})}, "en", "de")
	}
	over(10_000_000, Err(push(10_000, 1000)))
	refused("1024", Err(deepl.New("a-key", &deepl.Options{BaseURL: server.URL, Glossary: text(1025)})))
	Equal(requests.Load(), 0)

	cutOff(32<<20, Err(send("Hello")))
	Equal(requests.Load(), 1)

	blank := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, `{"glossaries":[]}`) }))
	defer blank.Close()
	keeper = Must(deepl.New("a-key", &deepl.Options{BaseURL: blank.URL, Glossary: "site"}))
	report := Must(push(1, 1025))
	True(report.Entries == 0 && strings.Contains(fmt.Sprint(report.Skipped["n0"]), "1024"), report)
}

func exceedCrowdin(ctx context.Context, s site) {
	mux := http.NewServeMux()
	server := httptest.NewServer(mux)
	defer server.Close()
	answer := func(pattern, data string) {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintf(w, `{"data":%s}`, data) })
	}
	answer("GET /projects/1/files", `[{"data":{"id":7,"name":"galley.posts.hello.xliff"}}]`)
	answer("POST /projects/1/translations/builds/files/7", `{"url":"`+server.URL+`/built"}`)
	mux.HandleFunc("GET /built", flood)
	mux.HandleFunc("GET /projects/2/files", flood)
	project := func(id int) *crowdin.Client {
		return Must(crowdin.New(s.translations(), "a-token", id, &crowdin.Options{BaseURL: server.URL}))
	}

	cutOff(100<<20, Err(project(1).Download(ctx, in("de", hello), nil)))
	cutOff(100<<20, Err(project(2).Download(ctx, in("de", hello), nil)))

	long := Must(s.Drafts().Create(ctx, key(text(240)), post{Title: "Hello"}, nil))
	over(240, Err(project(1).Upload(ctx, long.Ref, nil)))

	for _, body := range []io.Reader{strings.NewReader(string(object(4<<20 + 1))), endless(`{"events":[`, "{},")} {
		event, answer := httptest.NewRequestWithContext(ctx, http.MethodPost, "/", body), httptest.NewRecorder()
		event.Header.Set(crowdin.SecretHeader, "a-secret")
		Must(project(1).Webhook("a-secret", nil)).ServeHTTP(answer, event)
		Equal(answer.Code, http.StatusRequestEntityTooLarge)
	}
}
