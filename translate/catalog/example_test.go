package catalog_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/galley/galley"
	"github.com/galley/galley/store/sqlite"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/translate/catalog"
)

func Example() {
	ctx := galley.WithActor(context.Background(), galley.Actor{ID: "editor-1"})
	config := galley.Config{Collections: []galley.Collection{{Name: "strings", Catalog: true}}}
	st := must(galley.Open(ctx, must(sqlite.Open(ctx, sqlite.Memory)), config))
	defer st.Close()

	app := must(catalog.Create(ctx, st, galley.Ref{Collection: "strings", Key: "app"}, []string{"de"}, nil))
	must(app.AddKey(ctx, "greeting", "Hello, {name}", "On the start page"))
	must(app.Set(ctx, "de", "greeting", "", "Hallo, {name}", nil))
	live := must(app.Publish(ctx, "de", nil))
	fmt.Println(live.Number, string(live.Content))

	must(app.Set(ctx, "", "greeting", "", "Welcome, {name}", nil))
	for _, unit := range must(app.Outdated(ctx, "de")) {
		fmt.Printf("%s translates %q, not %q\n", unit.Key, unit.OldSource, unit.Source)
	}
	// Output:
	// 1 {"greeting":"Hallo, {name}"}
	// greeting translates "Hello, {name}", not "Welcome, {name}"
}

// An application's existing files become a catalog.
func Example_import() {
	ctx := context.Background()
	config := galley.Config{Collections: []galley.Collection{{Name: "strings", Catalog: true}}}
	st := must(galley.Open(ctx, must(sqlite.Open(ctx, sqlite.Memory)), config))
	defer st.Close()
	app := must(catalog.Create(ctx, st, galley.Ref{Collection: "strings", Key: "app"}, []string{"de"}, nil))
	tr := must(translate.New(st, nil))

	en := `{"menu": {"open": "Open {{file}}", "quit": "Quit"}}`
	de := `{"menu": {"open": "Öffnen", "quit": "Beenden", "print": "Drucken"}}`
	must(tr.Import(ctx, app.Ref(""), strings.NewReader(en), nil))
	for _, k := range must(tr.Import(ctx, app.Ref("de"), strings.NewReader(de), nil)).Keys {
		fmt.Printf("%s: %s %q\n", k.Key, k.Outcome, k.Detail)
	}
	// Output:
	// menu.open: placeholder-mismatch "the translation lacks {{file}}"
	// menu.quit: imported ""
	// menu.print: unknown "the source has no text with this key"
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
