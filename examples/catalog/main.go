// Catalog keeps the strings of an application, and shows a key's history and a conflict between two
// translators. It uses an in-memory database.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/galley/galley"
	"github.com/galley/galley/store/sqlite"
	"github.com/galley/galley/translate/catalog"
)

func main() {
	ctx := context.Background()
	config := galley.Config{Collections: []galley.Collection{{Name: "strings", Catalog: true}}}
	st := must(galley.Open(ctx, must(sqlite.Open(ctx, sqlite.Memory)), config))
	defer st.Close()
	one := galley.WithActor(ctx, galley.Actor{ID: "translator-1"})
	two := galley.WithActor(ctx, galley.Actor{ID: "translator-2"})

	fmt.Println("1. A project gets two keys, and German is published twice.")
	app := must(catalog.Create(one, st, galley.Ref{Collection: "strings", Key: "app"}, []string{"de"}, nil))
	must(app.AddKey(one, "greeting", "Hello, {name}", "On the start page"))
	must(app.AddKey(one, "save", "Save", "A button"))
	var seen catalog.Value
	for _, text := range []string{"Hallo, {name}", "Guten Tag, {name}"} {
		seen = must(app.Set(one, "de", "greeting", seen.Token, text, nil))
		live := must(app.Publish(one, "de", nil))
		fmt.Printf("   snapshot %d: %s\n", live.Number, live.Content)
	}
	for _, unit := range must(app.Outdated(one, "de")) {
		fmt.Printf("   %s is %s\n", unit.Key, unit.Status)
	}

	fmt.Println("2. A translation that loses a placeholder is refused.")
	_, err := app.Set(two, "de", "greeting", seen.Token, "Hallo, {Name}", nil)
	fmt.Println("  ", err)

	fmt.Println("3. translator-2 changes the greeting, and translator-1 saves without having seen that.")
	must(app.Set(two, "de", "greeting", seen.Token, "Willkommen, {name}", nil))
	_, err = app.Set(one, "de", "greeting", seen.Token, "Servus, {name}", nil)
	conflict, ok := errors.AsType[*catalog.ConflictError](err)
	if !ok {
		log.Fatalf("want a conflict, got %v", err)
	}
	fmt.Printf("   refused: %s has just made it %q\n", conflict.Current.By, conflict.Current.Text)

	fmt.Println("4. The key's history has the draft and each snapshot.")
	history := must(app.History(one, "de", "greeting", nil))
	fmt.Printf("   draft:      %q by %s\n", history.Draft.Text, history.Draft.By)
	for _, r := range history.Items {
		fmt.Printf("   snapshot %d: %q by %s\n", r.Snapshot, r.Text, r.By)
	}
	for _, run := range must(app.Compare(one, "de", "greeting", 1, catalog.Draft)) {
		fmt.Printf("   from snapshot 1 to the draft: %v %q\n", run.Op, run.Text)
	}

	fmt.Println("5. translator-1 restores the value of snapshot 1.")
	fmt.Printf("   draft: %q\n", must(app.Restore(one, "de", "greeting", history.Draft.Token, 1, nil)).Text)
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
