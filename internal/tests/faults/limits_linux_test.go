package faults

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/bench/dbopen"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/translate/catalog"
	"github.com/galley/galley/translate/glossary"
	"github.com/galley/galley/xliff"
)

// memoryCap bounds the whole process, the test's own input included. Only Linux enforces it.
const memoryCap = 1 << 30

func init() { jobs["limits"] = exceedLimits }

func TestInputPastEachLimitIsRefusedUnderMemoryCap(t *testing.T) {
	testdb.Long(t)
	if info, _ := debug.ReadBuildInfo(); slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("the race detector's own memory is past the cap")
	}
	each(t, func(t *testing.T, db testdb.DB) {
		out, err := child(t, "limits", db).CombinedOutput()
		if err != nil {
			t.Errorf("%v\n%.6000s", err, out)
		}
	})
}

func exceedLimits(ctx context.Context, db testdb.DB, _ []string) {
	OK(syscall.Setrlimit(syscall.RLIMIT_DATA, &syscall.Rlimit{Cur: memoryCap, Max: memoryCap}))
	Is(Err(syscall.Mmap(-1, 0, memoryCap, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_PRIVATE|syscall.MAP_ANON)), syscall.ENOMEM)
	runtime.GOMAXPROCS(2)               // the stacks of threads count too
	debug.SetMemoryLimit(memoryCap / 3) // as a host in a container would

	s := site{Store: open(ctx, db, galley.Config{Collections: []galley.Collection{
		{Name: "posts", Indexed: []galley.Field{{Path: "tags", Type: galley.FieldTags}}},
		{Name: "small", MaxContentBytes: 100}, {Name: "strings", Catalog: true},
	}})}
	ctx = as(ctx, "editor-1")
	greet(ctx, s.Store)
	Must(catalog.Create(ctx, s.Store, app, []string{"de"}, nil))
	Must(s.Branches().Create(ctx, "spring", nil))
	Must(s.Drafts().Save(ctx, on("spring", hello), galley.Force, post{Title: "Spring"}, nil))
	Must(s.Drafts().Create(ctx, key("last"), post{}, &galley.CreateOptions{Parent: hello, Position: 1_000_000_000}))
	Must(s.Drafts().Create(ctx, key("loose"), post{}, nil))
	exported := func() string {
		var out bytes.Buffer
		Must(s.Export(ctx, &out, nil))
		_, entries, _ := strings.Cut(out.String(), "\n")
		return entries
	}
	before := exported()

	exceedDeclarations(ctx, db)
	exceedArguments(ctx, s)
	if !isPostgres(db) { // these are slow, and the same on both engines
		exceedImports(ctx, s)
		exceedFiles(ctx, s)
		exceedServices(ctx)
	}
	Equal(exported(), before)
	takesWrites(ctx, s.Store)
	OK(s.Close())
}

// over asserts that an error names a limit.
func over(limit int, err error) {
	Is(err, galley.ErrTooLarge)
	Equal(As[*galley.LimitError](err).Limit, limit)
	refused("", err)
}

// refused is over for a limit that has no LimitError.
func refused(says string, err error) {
	Is(err, galley.ErrInvalid, says)
	True(len(err.Error()) < 1000, "the error repeats the input")
	debug.FreeOSMemory()
}

func text(n int) string { return strings.Repeat("a", n) }

// object returns a JSON object of n bytes.
func object(n int) json.RawMessage {
	raw := bytes.Repeat([]byte("a"), n)
	copy(raw, `{"a":"`)
	copy(raw[n-2:], `"}`)
	return raw
}

func nested(depth int) json.RawMessage {
	return json.RawMessage(strings.Repeat(`{"a":`, depth) + "1" + strings.Repeat("}", depth))
}

func numbered[T any](n int, item func(name string) T) (items []T) {
	for i := range n {
		items = append(items, item(fmt.Sprint("n", i)))
	}
	return items
}

func exceedDeclarations(ctx context.Context, db testdb.DB) {
	backend := Must(dbopen.Backend(ctx, string(db)))
	defer backend.Close()
	declare := func(c galley.Collection) error {
		return Err(galley.Open(ctx, backend, galley.Config{Collections: []galley.Collection{c}}))
	}
	over(200, declare(galley.Collection{Name: text(201)}))
	over(200, declare(galley.Collection{Name: "a", Searched: []string{text(201)}}))
	over(64, declare(galley.Collection{Name: "a", Searched: numbered(65, strings.Clone)}))
	over(512<<20, declare(galley.Collection{Name: "a", MaxContentBytes: 512<<20 + 1}))
	over(64, declare(galley.Collection{Name: "a", Indexed: numbered(65, func(path string) galley.Field { return galley.Field{Path: path} })}))
}

func exceedArguments(ctx context.Context, s site) {
	save := func(content any, opts galley.SaveOptions) error {
		return Err(s.Drafts().Save(ctx, hello, galley.Force, content, &opts))
	}
	with := func(opts galley.SaveOptions) error { return save(post{}, opts) }
	content := func(content any) error { return save(content, galley.SaveOptions{}) }
	attach := func(file galley.Upload) error { return Err(s.Attachments().Add(ctx, hello, 1, file)) }
	names := func(n int) []string { return numbered(n, strings.Clone) }

	over(64<<20, content(object(64<<20+1)))
	over(64<<20, content(post{Body: text(64 << 20)}))
	over(64<<20, attach(galley.Upload{Kind: "note", MediaType: "text/plain", Data: make([]byte, 64<<20+1)}))
	over(4<<20, Err(s.project().AddKey(ctx, "long", text(4<<20+1), "")))
	over(100, Err(s.Drafts().Create(ctx, galley.Ref{Collection: "small", Key: "a"}, object(101), nil)))
	over(200, content(nested(201)))
	over(200, content(nested(2_000_000)))

	for _, excess := range []int{1, 10 << 20} {
		over(512, Err(s.Drafts().Create(ctx, key(text(512+excess)), post{}, nil)))
		over(512, Err(s.Drafts().Save(as(ctx, text(512+excess)), hello, galley.Force, post{}, nil)))
		over(200, attach(galley.Upload{Kind: text(200 + excess), MediaType: "text/plain", Data: []byte("a")}))
		over(200, attach(galley.Upload{Kind: "note", MediaType: "text/" + text(195+excess), Data: []byte("a")}))
		over(200, Err(s.Annotations().Add(ctx, hello, 1, galley.AnnotationType(text(200+excess)), "a", nil)))
		over(200, Err(s.Branches().Create(ctx, text(200+excess), nil)))
		over(2000, with(galley.SaveOptions{Message: text(2000 + excess)}))
		over(2000, Err(s.Reviews().Request(ctx, "spring", names(1), &galley.ReviewOptions{Message: text(2000 + excess)})))
		over(64<<10, with(galley.SaveOptions{Metadata: map[string]string{"a": text(64<<10 - 1 + excess)}}))
		over(64<<10, Err(s.Annotations().Add(ctx, hello, 1, galley.AnnotationQuestion, object(64<<10+excess), nil)))
		over(2048, s.Documents().AddAlias(ctx, hello, text(2048+excess)))
		over(2048, Err(s.Versions().FieldHistory(ctx, hello, text(2048+excess), nil)))
		over(2048, Err(s.Annotations().Add(ctx, hello, 1, galley.AnnotationQuestion, "a", &galley.AnnotateOptions{Span: galley.Span{Field: text(2048 + excess)}})))
		over(1024, Err(s.project().AddKey(ctx, text(1024+excess), "a", "")))
		over(1024, Err(translate.Schema{Fields: []translate.Field{{Path: "a[].b"}}}.Extract(hello, []byte(`{"a":[{"b":"c","id":"`+text(1024+excess)+`"}]}`))))
		over(64<<10, Err(s.project().AddKey(ctx, "noted", "a", text(64<<10+excess))))
		over(200, with(galley.SaveOptions{Generation: &galley.Generation{ModelSettings: galley.ModelSettings{Model: text(200 + excess)}}}))
		over(512, Err(s.Branches().Create(ctx, "autumn", &galley.BranchOptions{Owner: text(512 + excess)})))
		over(2000, Err(s.Branches().Create(ctx, "autumn", &galley.BranchOptions{Description: text(2000 + excess)})))
		over(512, Err(s.Reviews().Request(ctx, "spring", []string{text(512 + excess)}, nil)))
		refused("language tag", Err(s.Drafts().Create(ctx, in("de-x-"+strings.Repeat("a-", 29+excess)+"a", hello), post{}, nil)))
	}

	over(1000, with(galley.SaveOptions{Attachments: numbered(1001, upload)}))
	over(1000, with(galley.SaveOptions{References: numbered(1001, func(k string) galley.Reference { return galley.Reference{To: key(k)} })}))
	over(1000, Err(s.Snapshots().LiveMany(ctx, numbered(1001, key))))
	over(1000, Err(s.List(ctx, "posts", &galley.Query{Where: []galley.Filter{galley.OneOf("tags", names(1001)...)}})))
	over(100, Err(s.Reviews().Request(ctx, "spring", names(101), nil)))
	over(64, Err(s.List(ctx, "posts", &galley.Query{Where: numbered(65, func(tag string) galley.Filter { return galley.HasTag("tags", tag) })})))

	for _, position := range []int{1_000_000_001, 0} { // 0 is after the last child, which is at the limit
		over(1_000_000_000, Err(s.Drafts().Create(ctx, key("far"), post{}, &galley.CreateOptions{Parent: hello, Position: position})))
		over(1_000_000_000, s.Documents().Move(ctx, key("loose"), hello, position))
	}
	over(1_000_000_000, s.Documents().Move(ctx, key("loose"), hello, 1_000_000_000))

	for _, n := range []int{1001, 20_000_000} {
		err := content(json.RawMessage(`{"tags":[""` + strings.Repeat(`,""`, n-1) + `]}`))
		over(1000, err)
		Equal(As[*galley.ValidationError](err).Fields[0].Field, "tags")
	}
}

// cycle reads as its text, again and again.
type cycle struct {
	text string
	at   int
}

func (c *cycle) Read(p []byte) (int, error) {
	n := copy(p, c.text[c.at:])
	c.at = (c.at + n) % len(c.text)
	return n, nil
}

// endless returns a file that has a start and no end.
func endless(start, again string) io.Reader {
	return io.MultiReader(strings.NewReader(start), &cycle{text: strings.Repeat(again, 1+(1<<20)/len(again))})
}

func exceedImports(ctx context.Context, s site) {
	const document, version = `{"document":{"collection":"posts","key":"new"}}` + "\n", `{"version":{"content":{}}}` + "\n"
	const longestLine = 64<<20/3*4 + 2<<20
	load := func(r io.Reader) error { return As[*galley.LineError](Err(s.Import(ctx, r, nil))) }
	content := func(raw []byte) error {
		return load(io.MultiReader(strings.NewReader(document+`{"version":{"content":`), bytes.NewReader(raw), strings.NewReader("}}")))
	}
	over(longestLine, load(endless(document+`{"version":{"content":{"a":"`, "a")))
	over(64<<20, content(object(64<<20+1)))
	over(200, content(nested(201)))
	Is(content(nested(2_000_000)), galley.ErrInvalid)
	over(512, load(strings.NewReader(strings.Replace(document, "new", text(513), 1)+version)))
	Is(load(strings.NewReader(document+`{"version":{"number":1000000001,"content":{}}}`)), galley.ErrInvalid, "1000000001")
	Is(load(strings.NewReader(document+version+`{"snapshot":{"number":1000000001}}`)), galley.ErrInvalid, "snapshot")
	over(1000, load(endless(document+version, `{"attachment":{"kind":"note","media_type":"text/plain","data":"aGk="}}`+"\n")))
	over(1000, load(endless(document+version, `{"reference":{"collection":"posts","key":"hello"}}`+"\n")))
}

func exceedFiles(ctx context.Context, s site) {
	const (
		xliff2 = `<xliff xmlns="urn:oasis:names:tc:xliff:document:2.0" version="2.0" srcLang="en" trgLang="de"><file id="f">`
		xliff1 = `<xliff version="1.2"><file original="f" source-language="en" datatype="plaintext"><body>`
		tbx    = `<martif type="TBX" xml:lang="en"><text><body><termEntry><langSet xml:lang="en"><tig><term>`
	)
	tooLarge := func(kind error, says string, err error) {
		Is(err, kind, says)
		debug.FreeOSMemory()
	}
	translation := func(r io.Reader) error { return Err(s.translations().Import(ctx, in("de", app), r, nil)) }
	terms := func(r io.Reader) error { return Err(glossary.Read(r, nil)) }
	deep := func(start, again string) io.Reader {
		return strings.NewReader(start + strings.Repeat(again, 1_000_000))
	}

	tooLarge(xliff.ErrTooLarge, "100 MB", Err(xliff.Decode(endless(xliff2+`<unit id="u"><segment><source>`, "a"))))
	tooLarge(xliff.ErrTooLarge, "200", Err(xliff.Decode(deep(xliff2, `<group id="g">`))))
	tooLarge(xliff.ErrTooLarge, "200", Err(xliff.Decode(deep(xliff1+`<trans-unit id="u"><source>`, `<g id="g">`))))
	codes := xliff2 + `<unit id="u"><originalData><data id="d">` + text(1<<20) + `</data></originalData><segment><source>` +
		strings.Join(numbered(2000, func(id string) string { return `<ph id="` + id + `" dataRef="d"/>` }), "") + `</source></segment></unit></file></xliff>`
	tooLarge(xliff.ErrTooLarge, "100 MB", Err(xliff.Decode(strings.NewReader(codes))))

	huge := xliff.File{ID: "f", Units: []xliff.Unit{{Key: "u", Source: text(100 << 20)}}}
	tooLarge(xliff.ErrTooLarge, "100 MB", xliff.Encode(io.Discard, &xliff.Document{SourceLang: "en", Files: []xliff.File{huge}}))

	tooLarge(galley.ErrTooLarge, "100 MB", translation(endless(xliff1, `<group/>`)))
	tooLarge(galley.ErrTooLarge, "100 MB", translation(endless(`{"a":"`, "a")))
	tooLarge(galley.ErrTooLarge, "100 MB", translation(endless("\xff\xfe{\x00\"\x00", "\x00\x4e"))) // UTF-16 that grows as UTF-8
	tooLarge(galley.ErrTooLarge, "100 MB", translation(strings.NewReader(                           // nested keys that grow when they are joined
		`{"`+text(1<<20)+`":{`+strings.Join(numbered(2000, func(key string) string { return `"` + key + `":"a"` }), ",")+`}}`)))
	tooLarge(galley.ErrTooLarge, "200", translation(deep("", `{"a":`)))
	tooLarge(galley.ErrTooLarge, "200", translation(deep(`{"a":`, `[`)))

	over(64<<20, terms(endless(tbx, "a")))
	over(64<<20, terms(endless("en,de\n", "book,Buch\n")))
	over(16384, terms(deep("en,de\nbook,Buch\na", ",b")))
	tooLarge(galley.ErrTooLarge, "200", terms(deep(tbx, "<hi>")))
	synonyms := numbered(16384/4, func(text string) glossary.Term { return glossary.Term{Lang: "en", Text: text} })
	over(16384, glossary.Glossary{Concepts: []glossary.Concept{{ID: "a", Terms: synonyms}}}.WriteCSV(io.Discard))
}
