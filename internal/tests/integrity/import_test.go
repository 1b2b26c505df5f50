package integrity

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/store/sqlite"
)

// adoptionExample is the file that docs/export.md shows.
func adoptionExample() string {
	_, rest, _ := strings.Cut(string(Must(os.ReadFile("../../../docs/export.md"))), "```jsonl\n")
	example, _, _ := strings.Cut(rest, "```")
	return example
}

func TestImportAdoptsAHostsContent(t *testing.T) {
	EachWith(t, ExportConfig, func(e Env) {
		file := adoptionExample()
		// A reader that fails inside a document leaves none of it.
		cut := strings.Index(file, `{"line"`)
		report, err := e.Import(e.Ctx, io.MultiReader(strings.NewReader(file[:cut]), iotest.ErrReader(io.ErrClosedPipe)), nil)
		Is(err, io.ErrClosedPipe)
		Equal(report.Documents, 0)

		report = Must(e.ImportText(file))
		Equal(report, galley.ImportReport{Progress: galley.Progress{Documents: 2, Versions: 4}, Check: galley.Report{Documents: 2, Versions: 4}})
		first := time.Date(2024, 5, 6, 7, 0, 0, 0, time.UTC)
		live := Must(e.Snapshots().AsOf(e.Ctx, Hello, first))
		Equal([]any{e.Live(Hello), live.PublishedBy, live.PublishedAt, Title(e.Draft(Hello).Content)}, []any{"Hello", "editor-1", first, "Hello, world"})
		v := e.Version(Hello, 2)
		Equal([]any{v.Author, v.Parent, v.Kind, v.Message, v.Schema}, []any{"editor-2", 1, galley.VersionImport, "Longer title", 2})
		Equal(Must(e.Documents().Get(e.Ctx, Hello)).CreatedAt, first)
		Equal(Must(e.Documents().Resolve(e.Ctx, "https://example.com/?p=17")), Hello)
		Equal(Must(e.Versions().FindBySignature(e.Ctx, In("fr", Hello), galley.ModelSettings{Model: "model-1", Temperature: new(0.2)}.Signature())).Number, 1)
		Is(Err(e.Snapshots().Live(e.Ctx, In("fr", Hello))), galley.ErrNotFound)
		Equal(Must(e.Annotations().List(e.Ctx, In("fr", Hello), 1, nil)).Items[0].Span, galley.Span{Field: "title", End: 7})
		Equal(Must(e.Attachments().List(e.Ctx, Key("notes"), 1, nil)).Items[0].Size, 2)
		Equal(Must(e.Documents().Get(e.Ctx, Key("notes"))).Parent, Hello)
		Is(e.Snapshots().Unpublish(e.Ctx, Hello, nil), galley.ErrReferenced, "posts/notes")
		Equal(e.EventKinds(), []galley.EventKind{galley.EventImported, galley.EventImported})

		// It can be run again after editing has begun, however the file was saved.
		Equal(e.Save(Hello, "edited").Version, 3)
		before := e.ExportText()
		utf16 := Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(file))
		for _, same := range []string{file, utf16, "\ufeff" + strings.ReplaceAll(file, "\n", " \r\n\r\n")} {
			Equal(Must(e.ImportText(same)).Skipped, 2)
		}
		Is(Err(e.ImportText(strings.Replace(file, "Hello, world", "Other", 1))), galley.ErrExists, "line 1", "version 2")
		Equal(e.ExportText(), before)

		// A collection without drafts stays visible, and what was archived comes back live.
		Must(e.ImportText(`{"document":{"collection":"header","id":"01ARZ3NDEKTSV4RRFFQ69G5FAV"}}
			{"version":{"content":{"title":"top"}}}
			{"reference":{"collection":"posts","key":"old"}}
			{"document":{"collection":"posts","key":"old","archived_at":"2021-01-01T00:00:00Z"}}
			{"version":{"at":"1969-01-01T00:00:00Z","content":{"title":"old"}}}
			{"snapshot":{"from":"2020-01-01 02:00:00.5+02","until":null}}`))
		Equal(e.Live(galley.Ref{Collection: "header"}), "top")
		Equal(e.EventKinds()[:2], []galley.EventKind{galley.EventImported, galley.EventImported})
		Is(Err(e.Snapshots().Live(e.Ctx, Key("old"))), galley.ErrNotFound)
		OK(e.Unarchive(e.Ctx, Key("old")))
		Equal(e.Live(Key("old")), "old")
		Equal(Must(e.Snapshots().Get(e.Ctx, Key("old"), 1)).PublishedAt, time.Date(2020, 1, 1, 0, 0, 0, 5e8, time.UTC))
		Equal(len(Must(e.References().To(e.Ctx, Key("old"), nil)).Items), 1)
	})
}

func TestImportNamesTheBadLine(t *testing.T) {
	const doc, version = `{"document":{"collection":"posts","key":"new"}}`, `{"version":{"at":"2024-01-01T00:00:00Z","content":{"title":"é"}}}`
	Each(t, galley.Collection{Locales: []string{"fr"}}, func(e Env) {
		e.Create(Hello, "hello")
		OK(e.Documents().AddAlias(e.Ctx, Hello, "taken"))
		before := e.ExportText()
		refused := func(text string, line int, kind error, says string) {
			_, err := e.ImportText(text)
			Is(err, kind, says)
			Equal(As[*galley.LineError](err).Line, line)
		}
		for bad, says := range map[string]string{
			`{"version":{"content":{`: "cut off",
			`[1]`:                     "the entry has the wrong type",
			`{}`:                      "one entry",
			version + version:         "one entry",
			"\"\xe9\"":                "not UTF-8",
			`{"version":{"content":{},"writer":"a"}}`:      "version.writer: unknown",
			`{"version":{"content":{"a":1},"content":{}}}`: "duplicate",
			`{"version":{"content":{},"author":"\ud800"}}`: "surrogate",
			`{"version":{"content":{},"author":"\u0000"}}`: "NUL",
			`{"version":{"content":{},"message":1}}`:       "version.message has the wrong type",
			`{"version":{"content":[]}}`:                   "JSON object",
			`{"version":{"content":{},"number":2.0}}`:      "whole number",
			`{"version":{}}`:                                                 `no "content"`,
			`{"version":{"content":{},"id":"17"}}`:                           "not a ULID",
			`{"version":{"content":{},"number":1}}`:                          "cannot follow 1",
			`{"version":{"content":{},"parent":9}}`:                          "parent 9",
			`{"version":{"content":{},"kind":"edit"}}`:                       "not a kind",
			`{"version":{"content":{},"checksum":"00"}}`:                     "checksum",
			`{"version":{"content":{},"at":"2023-01-01T00:00:00Z"}}`:         "from the oldest",
			`{"version":{"content":{},"at":"2024-05-06 07:08:09"}}`:          "not a time with a zone",
			`{"event":{"kind":"saved","at":"9999-12-31T23:00:00-05:00"}}`:    "years 1 and 9999",
			`{"event":{"kind":"saved"}}`:                                     `no "at"`,
			`{"line":{"locale":"en"}}`:                                       "already",
			`{"line":{"locale":"de"}}`:                                       "not enabled",
			`{"line":{"locale":"fr","state":{"last_version":2000000000}}}`:   "counters",
			`{"snapshot":{"version":2}}`:                                     "version 2",
			`{"snapshot":{"until":"2020-01-01T00:00:00Z"}}`:                  "ends before",
			`{"attachment":{}}`:                                              `no "data"`,
			`{"attachment":{"data":"aGk=","checksum":"00"}}`:                 "checksum",
			`{"annotation":{"type":"q","span":{"field":"title","end":2}}}`:   "1 code points",
			`{"reference":{"collection":"posts","key":"a","kind":"friend"}}`: "friend",
		} {
			refused(doc+"\n"+version+"\n\n"+bad+"\n"+version, 4, galley.ErrInvalid, says)
		}
		with := func(field string) string { return strings.Replace(doc, "}}", ","+field+"}}\n", 1) + version }
		refused(with(`"aliases":["free","taken"]`), 1, galley.ErrExists, "taken")
		refused(with(`"position":2`), 1, galley.ErrInvalid, "needs a parent")
		refused(with(`"entries":2`), 1, galley.ErrInvalid, "should have 2")
		refused(version, 1, galley.ErrInvalid, "no document")
		refused(doc, 1, galley.ErrInvalid, "no content")
		refused(doc+"\n"+`{"line":{"state":{"draft":5}}}`+"\n"+version, 1, galley.ErrInvalid, "contradict")
		refused(`{"document":{"collection":"pages","key":"a"}}`, 1, galley.ErrInvalid, "not declared")
		refused(`{"galley":{"format":3}}`, 1, galley.ErrInvalid, "format 3")
		refused(`{"galley":{"format":1}}`+"\n"+doc, 2, galley.ErrInvalid, `needs "entries"`)
		Is(Err(e.ImportText("\n")), galley.ErrInvalid, "empty")
		Equal(e.ExportText(), before)
	})
}

func TestImportLeavesNothingOfADamagedDocument(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		Must(e.ImportText(adoptionExample()))
		file := e.ExportText()
		lines := slices.Collect(strings.Lines(file))
		Must(e.Delete(e.Ctx, Hello, nil))
		for i, line := range lines[1:] {
			if strings.HasPrefix(line, `{"event"`) {
				break
			}
			head, tail := strings.Join(lines[:i+1], ""), strings.Join(lines[i+2:], "")
			for _, damaged := range []string{head, head + line[:len(line)/2], head + tail, head + line + line + tail} {
				report, err := e.ImportText(damaged)
				True(As[*galley.LineError](err).Line > 0 && report.Documents < 2, damaged, report)
				if report.Documents == 1 { // the first one, and all of it
					Equal(report.Versions, 3)
					Equal(len(Must(e.Annotations().List(e.Ctx, In("fr", Hello), 1, nil)).Items), 1)
					Must(e.Delete(e.Ctx, Hello, nil))
				}
			}
		}
		Is(Err(e.ImportText(strings.Join(lines[:len(lines)-1], ""))), galley.ErrInvalid, "cut off")
		Is(Err(e.ImportText(strings.Join(lines[:len(lines)-2], "")+lines[len(lines)-1])), galley.ErrInvalid, "2 events")
	})
}

func TestImportKeepsEventsThatAreAlike(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		var lines []string
		for i := range 600 { // more than a batch
			lines = append(lines, fmt.Sprintf(`{"event":{"kind":"moved","at":"2024-01-01T00:00:0%dZ"}}`, i%2))
		}
		Equal(Must(e.ImportText(strings.Join(lines[:550], "\n"))).Events, 550)
		Equal(Must(e.ImportText(strings.Join(lines, "\n"))).Events, 50)
	})
}

// FuzzImport holds that any input leaves a sound store, whose export imports to the same.
func FuzzImport(f *testing.F) {
	empty := func(t testing.TB) Env { return NewEnv(t, testdb.DB(sqlite.Memory)).Open(ExportConfig) }
	e := empty(f)
	Must(e.ImportText(adoptionExample()))
	f.Add(adoptionExample())
	f.Add(e.ExportText())
	f.Add("\xff\xfe{\x00}\x00")
	f.Add(`{"document":{"collection":"header"}}` + "\n" + `{"version":{"number":32,"content":{}}}` + "\n" + `{"version":{"content":{"a":1e999}}}`)
	first, second := empty(f), empty(f)
	// Rolling back is many times quicker than making a database for each input.
	briefly := func(e Env, use func(Env)) {
		undo := errors.New("undo")
		Is(e.Transact(e.Ctx, func(ctx context.Context, _ *galley.Store) error {
			e.Ctx = ctx
			use(e)
			return undo
		}), undo)
	}
	f.Fuzz(func(t *testing.T, text string) {
		defer Recover(t)
		briefly(first, func(e Env) {
			report, err := e.ImportText(text)
			True(err == nil || errors.Is(err, galley.ErrInvalid) || errors.Is(err, galley.ErrExists), err)
			if e.Sound(); err != nil && report.Progress == (galley.Progress{}) {
				return
			}
			file := e.ExportText()
			briefly(second, func(other Env) {
				if Must(other.ImportText(file)); err == nil { // otherwise references are still to be bound
					Equal(other.ExportText(), file)
				}
			})
		})
	})
}

func TestStoppedImportBindsItsReferences(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		Is(Err(e.Import(e.Ctx, strings.NewReader(`{"document":{"collection":"posts","key":"a"}}
			{"version":{"content":{}}}
			{"reference":{"collection":"posts","key":"b"}}
			{"document":{"collection":"posts","key":"b"}}
			{"version":{"content":{}}}
			{"document":{"collection":"posts","key":"c"}}`), nil)), galley.ErrInvalid, "line 6")
		Is(Err(e.Delete(e.Ctx, Key("b"), nil)), galley.ErrReferenced, "posts/a")
	})
}
