package galley_test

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
	"github.com/galley/galley/internal/tests/testdb"
)

var exportConfig = galley.Config{Collections: []galley.Collection{
	{Name: "posts", Schema: 2}, {Name: "ledger", Immutable: true}, {Name: "header", Singleton: true, Versioning: galley.WithoutDrafts},
}}

func (e env) exportText(refs ...galley.Ref) string {
	var out strings.Builder
	Must(e.Export(e.ctx, &out, &galley.ExportOptions{Refs: refs}))
	return out.String()
}

func (e env) importText(text string) (galley.ImportReport, error) {
	return e.Import(e.ctx, strings.NewReader(text), nil)
}

// onOtherEngine returns an empty store on the engine that e does not use.
func (e env) onOtherEngine() env {
	if strings.HasSuffix(e.t.Name(), "sqlite") {
		return newEnv(e.t, testdb.Postgres(e.t)).open(exportConfig)
	}
	return newEnv(e.t, testdb.SQLite(e.t)).open(exportConfig)
}

// fillForExport stores every kind of record, in nine documents.
func (e env) fillForExport() {
	start := func(ref galley.Ref, o galley.CreateOptions) {
		Must(e.Drafts().Create(e.ctx, ref, post{Title: "Né 😀 " + ref.Key}, &o))
	}
	image := galley.Upload{Kind: "cover", MediaType: "image/png", Metadata: map[string]string{"prompt": "<sea>"}, Data: []byte{0, 1, 255}}
	start(key("child"), galley.CreateOptions{}) // older than its parent
	start(hello, galley.CreateOptions{Aliases: []string{"https://example.com/b", "a"}, SaveOptions: galley.SaveOptions{Attachments: []galley.Upload{image, {}}}})
	OK(e.Documents().Move(e.ctx, key("child"), hello, 7))
	e.publish(hello)
	for i := range 34 { // past the end of a block of deltas
		e.save(hello, fmt.Sprint("title ", i))
	}
	Must(e.Drafts().Save(e.ctx, hello, galley.Force, json.RawMessage(`{"title":"\u0000\ufeff\u2028\r\n<&>","n":1.50,"big":12345678901234567890}`), nil))
	e.rollback(hello, 20)
	Must(e.Versions().Delete(e.ctx, hello, 5, nil))
	Must(e.Drafts().Restore(e.ctx, hello, e.draft(hello).Token, 3, nil))
	e.autosave(hello, "open")
	OK(e.Versions().Pin(e.ctx, hello, 2))
	OK(e.Versions().MarkViewed(e.ctx, hello, 3))
	Must(e.Annotations().Add(e.ctx, hello, 1, galley.AnnotationQuestion, "why?", &galley.AnnotateOptions{Span: galley.Span{Field: "title", Start: 3, End: 4}}))
	Must(e.Annotations().Add(e.ctx, hello, 1, galley.AnnotationApproval, nil, nil))
	Must(e.by(galley.Actor{ID: "job", System: true}).Drafts().Create(e.ctx, in("fr", hello), post{Title: "Salut"}, &galley.CreateOptions{SaveOptions: galley.SaveOptions{
		Message: "traduit", Metadata: map[string]string{"job": "7"}, SourceVersion: 1, Attachments: []galley.Upload{image},
		Generation: &galley.Generation{ModelSettings: galley.ModelSettings{Model: "m", Temperature: new(0.0)}, Seed: new(int64(1) << 60), Cost: 0.1, Duration: time.Second},
	}}))
	e.publish(in("fr", hello))
	OK(e.Snapshots().Unpublish(e.ctx, in("fr", hello), nil))
	e.create(in("de", hello), "Hallo")
	Must(e.DeleteLocale(e.ctx, in("de", hello), nil))

	e.create(key("gone"), "gone")
	start(key("linker"), galley.CreateOptions{SaveOptions: galley.SaveOptions{References: []galley.Reference{
		{To: key("gone")}, {Kind: galley.ReferenceEmbed, To: hello, Version: 2}, {To: in("fr", hello)},
	}}})
	Must(e.Delete(e.ctx, key("gone"), &galley.DeleteOptions{IgnoreReferences: true}))
	e.create(key("gone"), "another under the same key")

	e.create(key("shelf"), "shelf")
	start(key("shelved"), galley.CreateOptions{Parent: key("shelf")})
	e.publish(key("shelved"))
	Must(e.Archive(e.ctx, key("shelf"), nil))
	e.create(key("empty"), "empty")
	Must(e.Versions().Delete(e.ctx, key("empty"), 1, nil))
	e.create(galley.Ref{Collection: "ledger", Key: "1"}, "entry")
	e.create(galley.Ref{Collection: "header"}, "header")
}

// observe returns what a host can read, so that a field that the format lacked would show.
func (e env) observe() (seen []any) {
	for _, ref := range []galley.Ref{hello, in("fr", hello), key("child"), key("linker"), {Collection: "header"}} {
		seen = append(seen, Must(e.Documents().Get(e.ctx, ref)), e.draft(ref), e.history(ref), e.version(ref, 1),
			Must(e.Snapshots().List(e.ctx, ref, nil)), Must(e.Attachments().ListAll(e.ctx, ref, nil)),
			Must(e.Annotations().List(e.ctx, ref, 1, nil)), Must(e.References().From(e.ctx, ref, 1)))
	}
	return append(seen, Must(e.Documents().Get(e.ctx, key("shelved"))), Must(e.Events().List(e.ctx, &galley.EventListOptions{Limit: 1000})).Items)
}

func TestExportRestoresExactlyOnTheOtherEngine(t *testing.T) {
	eachWith(t, exportConfig, func(e env) {
		e.fillForExport()
		var out strings.Builder
		var written, read []galley.Progress
		total := Must(e.Export(e.ctx, &out, &galley.ExportOptions{Progress: func(p galley.Progress) { written = append(written, p) }}))
		Equal(total, galley.Progress{Documents: 9, Versions: 45, Events: len(e.events())})
		Equal(len(written), 10)

		// An import that is stopped leaves a sound store, and can be run again.
		other := e.onOtherEngine()
		ctx, stop := context.WithCancel(e.ctx)
		defer stop()
		report, err := other.Import(ctx, strings.NewReader(out.String()), &galley.ImportOptions{Progress: func(p galley.Progress) {
			if read = append(read, p); p.Documents == 3 {
				stop()
			}
		}})
		Is(err, context.Canceled)
		Equal(read, written[:3])
		Equal(report.Progress, written[2])
		other.sound()
		report = Must(other.importText(out.String()))
		Equal(report, galley.ImportReport{
			Progress: galley.Progress{Documents: 6, Versions: 45 - written[2].Versions, Events: total.Events},
			Skipped:  3, Check: galley.Report{Documents: 9, Versions: 45},
		})
		report = Must(other.importText(out.String() + out.String()))
		Equal(report.Progress, galley.Progress{})
		Equal(other.exportText(), out.String())
		Equal(other.observe(), e.observe())

		// The copy carries on where the original was.
		Equal(other.autosave(hello, "still open").Version, e.draft(hello).Version)
		Equal(other.create(in("de", hello), "wieder").Version, 2)
		OK(other.Unarchive(e.ctx, key("shelf")))
		Equal(other.live(key("shelved")), "Né 😀 shelved")
		True(other.exec("UPDATE galley_versions SET author = 'x'") != nil)
		other.sound()
	})
}

type exportFullDisk struct{}

func (exportFullDisk) Write([]byte) (int, error) { return 0, io.ErrShortWrite }

func TestExportChosenDocuments(t *testing.T) {
	eachWith(t, exportConfig, func(e env) {
		e.create(hello, "novel")
		for _, k := range []string{"one", "two"} {
			Must(e.Drafts().Create(e.ctx, key(k), post{Title: k}, &galley.CreateOptions{Parent: hello}))
		}
		Must(e.Drafts().Create(e.ctx, key("review"), post{}, &galley.CreateOptions{SaveOptions: galley.SaveOptions{References: []galley.Reference{{To: hello}}}}))
		Equal(e.exportText(key("two"), hello, in("fr", hello)), e.exportText(hello))
		Is(Err(e.Export(e.ctx, io.Discard, &galley.ExportOptions{Refs: []galley.Ref{key("none")}})), galley.ErrNotFound, "posts/none")
		Is(Err(e.Export(e.ctx, exportFullDisk{}, nil)), io.ErrShortWrite)

		other := e.onOtherEngine()
		dangling := func() bool { return Must(other.References().From(e.ctx, key("review"), 1))[0].Dangling }
		Equal(Must(other.importText(e.exportText(key("review")))).Progress, galley.Progress{Documents: 1, Versions: 1, Events: 1})
		True(dangling())
		Is(Err(other.importText(e.exportText(key("two")))), galley.ErrInvalid, "line 2", "posts/hello is not in the store")
		Must(other.Import(e.ctx, strings.NewReader(e.exportText(key("two"))), &galley.ImportOptions{Detach: true}))
		Equal(Must(other.Documents().Get(e.ctx, key("two"))).Parent, galley.Ref{})
		Equal(Must(other.importText(e.exportText())).Progress, galley.Progress{Documents: 2, Versions: 2, Events: 2})
		True(!dangling())
		other.sound()

		// An import never merges, and never passes over what the store lacks.
		e.publish(key("one"))
		Is(Err(other.importText(e.exportText(key("one")))), galley.ErrExists, "without snapshot 1")
		e.save(key("one"), "newer")
		Is(Err(other.importText(e.exportText(key("one")))), galley.ErrExists, "version 2")
		Must(other.Delete(e.ctx, key("two"), nil))
		other.create(key("two"), "two")
		Is(Err(other.importText(e.exportText(key("two")))), galley.ErrExists, "another document")
	})
}

func TestMaintenanceAsksAuthorize(t *testing.T) {
	eachWith(t, galley.Config{Authorize: func(_ context.Context, a galley.Access) error {
		if a.Action == galley.ActionMaintain {
			return errors.New("no")
		}
		return nil
	}}, func(e env) {
		for _, err := range []error{Err(e.Check(e.ctx, nil)), Err(e.Repair(e.ctx, nil)), Err(e.Export(e.ctx, exportFullDisk{}, nil)), Err(e.importText("{"))} {
			Is(err, galley.ErrForbidden)
		}
	})
}

func TestLoweringTheLimitStrandsNoHistory(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(hello, strings.Repeat("x", 2000))
		e.save(hello, "short")
		lowered := e.onOtherEngine().reopen(galley.Collection{MaxContentBytes: 1000})
		Equal(Must(lowered.importText(e.exportText())).Versions, 2)
	})
}
