package integrity

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

// fillForExport stores every kind of record, in nine documents.
func fillForExport(e Env) {
	start := func(ref galley.Ref, o galley.CreateOptions) {
		Must(e.Drafts().Create(e.Ctx, ref, Post{Title: "Né 😀 " + ref.Key}, &o))
	}
	image := galley.Upload{Kind: "cover", MediaType: "image/png", Metadata: map[string]string{"prompt": "<sea>"}, Data: []byte{0, 1, 255}}
	start(Key("child"), galley.CreateOptions{}) // older than its parent
	start(Hello, galley.CreateOptions{Aliases: []string{"https://example.com/b", "a"}, SaveOptions: galley.SaveOptions{Attachments: []galley.Upload{image, {}}}})
	OK(e.Documents().Move(e.Ctx, Key("child"), Hello, 7))
	e.Publish(Hello)
	for i := range 34 { // past the end of a block of deltas
		e.Save(Hello, fmt.Sprint("title ", i))
	}
	Must(e.Drafts().Save(e.Ctx, Hello, galley.Force, json.RawMessage(`{"title":"\u0000\ufeff\u2028\r\n<&>","n":1.50,"big":12345678901234567890}`), nil))
	e.Rollback(Hello, 20)
	Must(e.Versions().Delete(e.Ctx, Hello, 5, nil))
	Must(e.Drafts().Restore(e.Ctx, Hello, e.Draft(Hello).Token, 3, nil))
	e.Autosave(Hello, "open")
	OK(e.Versions().Pin(e.Ctx, Hello, 2))
	OK(e.Versions().MarkViewed(e.Ctx, Hello, 3))
	Must(e.Annotations().Add(e.Ctx, Hello, 1, galley.AnnotationQuestion, "why?", &galley.AnnotateOptions{Span: galley.Span{Field: "title", Start: 3, End: 4}}))
	Must(e.Annotations().Add(e.Ctx, Hello, 1, galley.AnnotationApproval, nil, nil))
	Must(e.By(galley.Actor{ID: "job", System: true}).Drafts().Create(e.Ctx, In("fr", Hello), Post{Title: "Salut"}, &galley.CreateOptions{SaveOptions: galley.SaveOptions{
		Message: "traduit", Metadata: map[string]string{"job": "7"}, SourceVersion: 1, Attachments: []galley.Upload{image},
		Generation: &galley.Generation{ModelSettings: galley.ModelSettings{Model: "m", Temperature: new(0.0)}, Seed: new(int64(1) << 60), Cost: 0.1, Duration: time.Second},
	}}))
	e.Publish(In("fr", Hello))
	OK(e.Snapshots().Unpublish(e.Ctx, In("fr", Hello), nil))
	e.Create(In("de", Hello), "Hallo")
	Must(e.DeleteLocale(e.Ctx, In("de", Hello), nil))

	e.Create(Key("gone"), "gone")
	start(Key("linker"), galley.CreateOptions{SaveOptions: galley.SaveOptions{References: []galley.Reference{
		{To: Key("gone")}, {Kind: galley.ReferenceEmbed, To: Hello, Version: 2}, {To: In("fr", Hello)},
	}}})
	Must(e.Delete(e.Ctx, Key("gone"), &galley.DeleteOptions{IgnoreReferences: true}))
	e.Create(Key("gone"), "another under the same key")

	e.Create(Key("shelf"), "shelf")
	start(Key("shelved"), galley.CreateOptions{Parent: Key("shelf")})
	e.Publish(Key("shelved"))
	Must(e.Archive(e.Ctx, Key("shelf"), nil))
	e.Create(Key("empty"), "empty")
	Must(e.Versions().Delete(e.Ctx, Key("empty"), 1, nil))
	e.Create(galley.Ref{Collection: "ledger", Key: "1"}, "entry")
	e.Create(galley.Ref{Collection: "header"}, "header")
}

// observe returns what a host can read, so that a field that the format lacked would show.
func observe(e Env) (seen []any) {
	for _, ref := range []galley.Ref{Hello, In("fr", Hello), Key("child"), Key("linker"), {Collection: "header"}} {
		seen = append(seen, Must(e.Documents().Get(e.Ctx, ref)), e.Draft(ref), e.History(ref), e.Version(ref, 1),
			Must(e.Snapshots().List(e.Ctx, ref, nil)), Must(e.Attachments().ListAll(e.Ctx, ref, nil)),
			Must(e.Annotations().List(e.Ctx, ref, 1, nil)), Must(e.References().From(e.Ctx, ref, 1)))
	}
	return append(seen, Must(e.Documents().Get(e.Ctx, Key("shelved"))), Must(e.Events().List(e.Ctx, &galley.EventListOptions{Limit: 1000})).Items)
}

func TestExportRestoresExactlyOnTheOtherEngine(t *testing.T) {
	EachWith(t, ExportConfig, func(e Env) {
		fillForExport(e)
		var out strings.Builder
		var written, read []galley.Progress
		total := Must(e.Export(e.Ctx, &out, &galley.ExportOptions{Progress: func(p galley.Progress) { written = append(written, p) }}))
		Equal(total, galley.Progress{Documents: 9, Versions: 45, Events: len(e.EventKinds())})
		Equal(len(written), 10)

		// An import that is stopped leaves a sound store, and can be run again.
		other := e.OnOtherEngine()
		ctx, stop := context.WithCancel(e.Ctx)
		defer stop()
		report, err := other.Import(ctx, strings.NewReader(out.String()), &galley.ImportOptions{Progress: func(p galley.Progress) {
			if read = append(read, p); p.Documents == 3 {
				stop()
			}
		}})
		Is(err, context.Canceled)
		Equal(read, written[:3])
		Equal(report.Progress, written[2])
		other.Sound()
		report = Must(other.ImportText(out.String()))
		Equal(report, galley.ImportReport{
			Progress: galley.Progress{Documents: 6, Versions: 45 - written[2].Versions, Events: total.Events},
			Skipped:  3, Check: galley.Report{Documents: 9, Versions: 45},
		})
		report = Must(other.ImportText(out.String() + out.String()))
		Equal(report.Progress, galley.Progress{})
		Equal(other.ExportText(), out.String())
		Equal(observe(other), observe(e))

		// The copy carries on where the original was.
		Equal(other.Autosave(Hello, "still open").Version, e.Draft(Hello).Version)
		Equal(other.Create(In("de", Hello), "wieder").Version, 2)
		OK(other.Unarchive(e.Ctx, Key("shelf")))
		Equal(other.Live(Key("shelved")), "Né 😀 shelved")
		True(other.Exec("UPDATE galley_versions SET author = 'x'") != nil)
		other.Sound()
	})
}

type exportFullDisk struct{}

func (exportFullDisk) Write([]byte) (int, error) { return 0, io.ErrShortWrite }

func TestExportChosenDocuments(t *testing.T) {
	EachWith(t, ExportConfig, func(e Env) {
		e.Create(Hello, "novel")
		for _, k := range []string{"one", "two"} {
			Must(e.Drafts().Create(e.Ctx, Key(k), Post{Title: k}, &galley.CreateOptions{Parent: Hello}))
		}
		Must(e.Drafts().Create(e.Ctx, Key("review"), Post{}, &galley.CreateOptions{SaveOptions: galley.SaveOptions{References: []galley.Reference{{To: Hello}}}}))
		Equal(e.ExportText(Key("two"), Hello, In("fr", Hello)), e.ExportText(Hello))
		Is(Err(e.Export(e.Ctx, io.Discard, &galley.ExportOptions{Refs: []galley.Ref{Key("none")}})), galley.ErrNotFound, "posts/none")
		Is(Err(e.Export(e.Ctx, exportFullDisk{}, nil)), io.ErrShortWrite)

		other := e.OnOtherEngine()
		dangling := func() bool { return Must(other.References().From(e.Ctx, Key("review"), 1))[0].Dangling }
		Equal(Must(other.ImportText(e.ExportText(Key("review")))).Progress, galley.Progress{Documents: 1, Versions: 1, Events: 1})
		True(dangling())
		Is(Err(other.ImportText(e.ExportText(Key("two")))), galley.ErrInvalid, "line 2", "posts/hello is not in the store")
		Must(other.Import(e.Ctx, strings.NewReader(e.ExportText(Key("two"))), &galley.ImportOptions{Detach: true}))
		Equal(Must(other.Documents().Get(e.Ctx, Key("two"))).Parent, galley.Ref{})
		Equal(Must(other.ImportText(e.ExportText())).Progress, galley.Progress{Documents: 2, Versions: 2, Events: 2})
		True(!dangling())
		other.Sound()

		// An import never merges, and never passes over what the store lacks.
		e.Publish(Key("one"))
		Is(Err(other.ImportText(e.ExportText(Key("one")))), galley.ErrExists, "without snapshot 1")
		e.Save(Key("one"), "newer")
		Is(Err(other.ImportText(e.ExportText(Key("one")))), galley.ErrExists, "version 2")
		Must(other.Delete(e.Ctx, Key("two"), nil))
		other.Create(Key("two"), "two")
		Is(Err(other.ImportText(e.ExportText(Key("two")))), galley.ErrExists, "another document")
	})
}

func TestMaintenanceAsksAuthorize(t *testing.T) {
	EachWith(t, galley.Config{Authorize: func(_ context.Context, a galley.Access) error {
		if a.Action == galley.ActionMaintain {
			return errors.New("no")
		}
		return nil
	}}, func(e Env) {
		for _, err := range []error{Err(e.Check(e.Ctx, nil)), Err(e.Repair(e.Ctx, nil)), Err(e.Export(e.Ctx, exportFullDisk{}, nil)), Err(e.ImportText("{"))} {
			Is(err, galley.ErrForbidden)
		}
	})
}

func TestLoweringTheLimitStrandsNoHistory(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, strings.Repeat("x", 2000))
		e.Save(Hello, "short")
		lowered := e.OnOtherEngine().Reopen(galley.Collection{MaxContentBytes: 1000})
		Equal(Must(lowered.ImportText(e.ExportText())).Versions, 2)
	})
}
