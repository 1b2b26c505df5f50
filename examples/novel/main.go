// Novel keeps a web novel with machine translations of its chapters: ownership,
// aliases, generation settings, images and feedback, and then deletes parts of it.
// It uses an in-memory database. The translations and images are made up on the
// spot; a real host would get them from its model.
package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"log"
	"strings"
	"time"

	"github.com/galley/galley"
	"github.com/galley/galley/store/sqlite"
)

// Text is the content of a novel, a chapter or a prompt template.
type Text struct {
	Title string `json:"title"`
	Body  string `json:"body,omitempty"`
}

// Preferences are a reader's settings: one global document.
type Preferences struct {
	Provider string `json:"provider"`
	Model    string `json:"model"`
	Template string `json:"template"`
}

var (
	novel       = galley.Ref{Collection: "novels", Key: "lighthouse"}
	template    = galley.Ref{Collection: "templates", Key: "literary"}
	preferences = galley.Ref{Collection: "settings"}
)

func chapter(n int, locale string) galley.Ref {
	return galley.Ref{Collection: "chapters", Key: fmt.Sprint("lighthouse-", n), Locale: locale}
}

func sourceURL(n int) string { return fmt.Sprint("https://novels.example/lighthouse/", n) }

func main() {
	ctx := galley.WithActor(context.Background(), galley.Actor{ID: "reader-1"})
	st := must(galley.Open(ctx, must(sqlite.Open(ctx, sqlite.Memory)), galley.Config{Collections: []galley.Collection{
		{Name: "novels", SourceLocale: "ja"},
		{Name: "chapters", SourceLocale: "ja"},
		{Name: "templates"},
		{Name: "settings", Singleton: true, Versioning: galley.Unversioned},
	}}))
	defer st.Close()

	fmt.Println("1. A novel owns three chapters, each with five generated translations.")
	must(st.Drafts().Create(ctx, novel, Text{Title: "灯台"}, nil))
	must(st.Drafts().Create(ctx, template, Text{"Literary", "Translate this chapter, and keep its tone."}, nil))
	must(st.Drafts().Create(ctx, preferences, Preferences{"example", "large", "Literary"}, nil))
	for n := 1; n <= 3; n++ {
		source := Text{fmt.Sprintf("第%d話", n), "灯台守は毎晩、海を見ていた。"}
		must(st.Drafts().Create(ctx, chapter(n, ""), source, &galley.CreateOptions{Parent: novel, Aliases: []string{sourceURL(n)}}))
		for attempt := 1; attempt <= 5; attempt++ {
			translate(ctx, st, n, float64(attempt)/5)
		}
		activate(ctx, st, n, 2)
		activate(ctx, st, n, 4)
	}
	outline(ctx, st)

	fmt.Println("2. The reader opens a source URL, and asks for settings that were used before.")
	fmt.Printf("   %s is %s\n", sourceURL(2), must(st.Documents().Resolve(ctx, sourceURL(2))))
	found := translate(ctx, st, 2, 0.6)
	check(st.Versions().MarkViewed(ctx, chapter(2, "en"), found))
	for _, c := range must(st.Versions().Costs(ctx, novel)) {
		fmt.Printf("   %s: %d versions by %s cost %.3f\n", c.Ref, c.Versions, c.Model, c.Total)
	}

	fmt.Println("3. The prompt template cannot be deleted while translations pin it.")
	_, err := st.Delete(ctx, template, nil)
	blocked, ok := errors.AsType[*galley.ReferencedError](err)
	if !ok {
		log.Fatalf("want a refusal, got %v", err)
	}
	fmt.Printf("   refused: %d versions refer to it\n", len(blocked.Referrers))

	fmt.Println("4. The live translation of chapter 1 is deleted.")
	report := must(st.Versions().Delete(ctx, chapter(1, "en"), 4, nil))
	fmt.Println("   removed", describe(report))
	fmt.Printf("   fell back: %t, so version %d is live; the latest is %d\n", report.FellBack, report.Live, report.Latest)

	fmt.Println("5. Chapter 2 is deleted, after a dry run.")
	fmt.Println("   dry run", describe(must(st.Delete(ctx, chapter(2, ""), &galley.DeleteOptions{DryRun: true}))))
	fmt.Println("   removed", describe(must(st.Delete(ctx, chapter(2, ""), nil))))
	outline(ctx, st)

	fmt.Println("6. A deep check.")
	result := must(st.Check(ctx, &galley.CheckOptions{Deep: true}))
	fmt.Printf("   %d documents, %d versions, %d violations\n", result.Documents, result.Versions, len(result.Violations))
}

// translate returns the version of a chapter's translation with the reader's
// settings, and generates it only if there is none.
func translate(ctx context.Context, st *galley.Store, n int, temperature float64) (version int) {
	var p Preferences
	check(must(st.Snapshots().Live(ctx, preferences)).Decode(&p))
	settings := galley.ModelSettings{Provider: p.Provider, Model: p.Model, PromptTemplate: p.Template, Temperature: &temperature}
	ref := chapter(n, "en")
	if same, err := st.Versions().FindBySignature(ctx, ref, settings.Signature()); err == nil {
		fmt.Printf("   signature %s is version %d already; nothing to pay\n", same.Signature, same.Number)
		return same.Number
	} else if !errors.Is(err, galley.ErrNotFound) {
		log.Fatal(err)
	}

	text := Text{fmt.Sprint("Chapter ", n), fmt.Sprintf("Every night the keeper 🔦 watched the sea. (temperature %.1f)", temperature)}
	opts := galley.SaveOptions{
		SourceVersion: 1,
		Generation:    &galley.Generation{ModelSettings: settings, Cost: 0.004, Duration: 9 * time.Second},
		References:    []galley.Reference{{Kind: galley.ReferenceExtends, To: template, Version: 1}},
		Attachments: []galley.Upload{{
			Kind: "illustration", MediaType: "image/png", Data: picture(uint8(temperature * 200)),
			Metadata: map[string]string{"prompt": "a lighthouse at night", "negative_prompt": "text"},
		}},
	}
	model := galley.WithActor(ctx, galley.Actor{ID: "translator", System: true})
	draft, err := st.Drafts().Get(ctx, ref)
	if errors.Is(err, galley.ErrNotFound) {
		draft = must(st.Drafts().Create(model, ref, text, &galley.CreateOptions{SaveOptions: opts}))
	} else {
		draft = must(st.Drafts().Save(model, ref, must(draft, err).Token, text, &opts))
	}

	// A browser reports the selection "watched" in UTF-16 units, where the emoji takes two.
	span := must(galley.SpanFromUTF16("body", text.Body, 26, 33))
	feedback := map[string]string{"comment": "is there a stronger verb?"}
	must(st.Annotations().Add(ctx, ref, draft.Version, galley.AnnotationQuestion, feedback, &galley.AnnotateOptions{Span: span}))
	return draft.Version
}

// activate makes one of a chapter's translations the one that is read.
func activate(ctx context.Context, st *galley.Store, n, version int) {
	draft := must(st.Drafts().Get(ctx, chapter(n, "en")))
	must(st.Snapshots().Publish(ctx, draft.Ref, draft.Token, &galley.PublishOptions{Version: version}))
}

func outline(ctx context.Context, st *galley.Store) {
	for _, doc := range must(st.Documents().Children(ctx, novel, nil)).Items {
		var locales []string
		for _, l := range doc.Locales {
			locales = append(locales, fmt.Sprintf("%s latest %d live %d", l.Locale, l.Latest, l.Live))
		}
		images := must(st.Attachments().ListAll(ctx, doc.Ref, nil)).Items
		fmt.Printf("   %d. %s: %s; %d images\n", doc.Position, doc.Ref.Key, strings.Join(locales, ", "), len(images))
	}
}

func describe(r galley.DeleteReport) string {
	return fmt.Sprintf("documents: %d, aliases: %d, versions: %d, snapshots: %d, images: %d, annotations: %d, references: %d",
		r.Documents, r.Aliases, r.Versions, r.Snapshots, r.Files, r.Annotations, r.References)
}

func picture(shade uint8) []byte {
	var out bytes.Buffer
	check(png.Encode(&out, image.NewPaletted(image.Rect(0, 0, 64, 64), color.Palette{color.Gray{Y: shade}})))
	return out.Bytes()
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
