// Translate takes a nested page through publishing, export, import, publishing in French, an edit
// of the source, and the retranslation of only what changed. It uses an in-memory database, and a
// phrase book in place of a translator and of a translation service.
package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"log"
	"strings"

	"github.com/galley/galley"
	"github.com/galley/galley/store/sqlite"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/xliff"
)

const page = `{"meta": {"title": "Welcome"}, "containers": [{"id": "hero", "settings": {"title": "Start here"}, "widgets": [
	{"id": "w7", "type": "markdown-text", "content": "We open at **9**."},
	{"id": "w9", "type": "tabs-widget", "tabs": [{"label": "Prices"}, {"label": "Contact us"}]}]}]}`

var schema = translate.Schema{
	Entity: "page",
	Fields: []translate.Field{{Path: "meta.title", Context: "Shown in the browser's tab", MaxLength: 60}},
	Blocks: []translate.Block{
		{Kind: "container", In: "containers", Fields: []translate.Field{{Path: "settings.title"}}},
		{Kind: "widget", Type: "markdown-text", Fields: []translate.Field{{Path: "content", Markup: translate.MarkupMarkdown}}},
		{Kind: "widget", Type: "html-widget", Fields: []translate.Field{{Path: "content", Markup: translate.MarkupHTML}}},
		{Kind: "widget", Type: "tabs-widget", Fields: []translate.Field{{Path: "tabs[].label", MaxLength: 20}}},
		{Kind: "widget", Type: "layout-container-widget", Fields: []translate.Field{{Path: "nestedPageName"}}},
	},
}

type phraseBook map[string]string

var french = phraseBook{
	"Welcome": "Bienvenue", "Start here": "Commencez ici", "Prices": "Tarifs", "Contact us": "Nous contacter",
	"We open at **9**.": "Nous ouvrons à **9 h**.", "We open at **10**.": "Nous ouvrons à **10 h**.",
}

// Translate makes a phraseBook a translate.Translator.
func (b phraseBook) Translate(_ context.Context, _, _ string, segments []translate.Segment) (results []translate.Result, _ error) {
	for _, s := range segments {
		fmt.Printf("   sent to the machine: %s\n", s.Key)
		results = append(results, translate.Result{Text: b[s.Text], Provider: "phrase-book", Cost: float64(len(s.Text))})
	}
	return results, nil
}

func main() {
	ctx := galley.WithActor(context.Background(), galley.Actor{ID: "editor-1"})
	st := must(galley.Open(ctx, must(sqlite.Open(ctx, sqlite.Memory)), galley.Config{Collections: []galley.Collection{{Name: "pages"}}}))
	defer st.Close()
	tr := must(translate.New(st, map[string]translate.Schema{"pages": schema}))
	source, fr := galley.Ref{Collection: "pages", Key: "a1"}, galley.Ref{Collection: "pages", Key: "a1", Locale: "fr"}
	serve := func() {
		served := must(tr.Serve(ctx, source, "fr-CA,fr;q=0.9,en;q=0.5"))
		texts := must(schema.Extract(source, served.Content))
		fmt.Printf("   a reader in Québec gets %s, stale=%t: %q, %q\n", served.Locale, served.Stale, texts[0].Text, texts[2].Text)
	}

	fmt.Println("1. The page is published in English.")
	draft := must(st.Drafts().Create(ctx, source, json.RawMessage(page), nil))
	must(st.Snapshots().Publish(ctx, source, draft.Token, nil))
	serve()

	fmt.Println("2. It is exported as XLIFF, and a translator fills that in.")
	var file bytes.Buffer
	check(tr.Export(ctx, fr, &file, nil))
	doc := must(xliff.Decode(&file))
	for i, unit := range doc.Files[0].Units {
		fmt.Printf("   %-37s %q\n", unit.Key, unit.Source)
		doc.Files[0].Units[i].Target, doc.Files[0].Units[i].State = french[unit.Source], xliff.StateFinal
	}
	check(xliff.Encode(&file, doc))

	fmt.Println("3. The file is imported, and French is published.")
	report := must(tr.Import(ctx, fr, &file, nil))
	fmt.Printf("   imported %d of %d units\n", report.Count(translate.OutcomeImported), len(report.Keys))
	must(tr.Publish(ctx, fr, must(tr.Get(ctx, fr)).Token, nil))
	serve()

	fmt.Println("4. The English page changes, which makes one unit stale.")
	draft = must(st.Drafts().Save(ctx, source, draft.Token, json.RawMessage(strings.Replace(page, "**9**", "**10**", 1)), nil))
	must(st.Snapshots().Publish(ctx, source, draft.Token, nil))
	for t, err := range tr.Outdated(ctx, "pages") {
		fmt.Printf("   %s: %d fresh, %d stale, %d missing\n", must(t, err).Ref, t.Fresh, t.Stale, t.Missing)
	}
	serve()

	fmt.Println("5. Only that unit is translated again.")
	must(tr.Translate(ctx, fr, french, nil))
	must(tr.Publish(ctx, fr, must(tr.Get(ctx, fr)).Token, nil))
	serve()
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
