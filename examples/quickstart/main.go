// Quickstart takes one post through draft, publish, edit, conflict, history and
// restore. It uses an in-memory database, so it leaves nothing behind.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/galley/galley"
	"github.com/galley/galley/store/sqlite"
)

// Post is the host's own type. Galley stores anything that marshals to a JSON object.
type Post struct {
	Title string `json:"title"`
}

func main() {
	ctx := context.Background()
	backend := must(sqlite.Open(ctx, sqlite.Memory)) // or a file name
	st := must(galley.Open(ctx, backend, galley.Config{Collections: []galley.Collection{{Name: "posts"}}}))
	defer st.Close()

	editor1 := galley.WithActor(ctx, galley.Actor{ID: "editor-1"})
	editor2 := galley.WithActor(ctx, galley.Actor{ID: "editor-2"})
	ref := galley.Ref{Collection: "posts", Key: "hello"}

	fmt.Println("1. editor-1 creates a draft.")
	first := must(st.Drafts().Create(editor1, ref, Post{Title: "Hello"}, nil))
	show(ctx, st, ref)

	fmt.Println("2. editor-1 publishes it.")
	must(st.Snapshots().Publish(editor1, ref, first.Token, nil))
	show(ctx, st, ref)

	fmt.Println("3. editor-2 edits it. Readers notice nothing.")
	must(st.Drafts().Save(editor2, ref, first.Token, Post{Title: "Hello, world"}, nil))
	show(ctx, st, ref)

	fmt.Println("4. editor-1 saves from a tab that has not seen that edit.")
	_, err := st.Drafts().Save(editor1, ref, first.Token, Post{Title: "Hi"}, nil)
	conflict, ok := errors.AsType[*galley.ConflictError](err)
	if !ok {
		log.Fatalf("want a conflict, got %v", err)
	}
	fmt.Printf("   refused: %s changed %v in version %d\n", conflict.By, conflict.Fields, conflict.Version)

	fmt.Println("5. editor-1 reloads, and publishes the edit.")
	current := must(st.Drafts().Get(editor1, ref))
	must(st.Snapshots().Publish(editor1, ref, current.Token, nil))
	show(ctx, st, ref)

	fmt.Println("6. editor-1 restores version 1, which makes a new draft.")
	must(st.Drafts().Restore(editor1, ref, current.Token, 1, nil))
	show(ctx, st, ref)

	fmt.Println("7. The history has every step.")
	for _, v := range must(st.Versions().List(ctx, ref, nil)).Items {
		fmt.Printf("   version %d: %-7s by %s  draft=%-5t live=%t\n", v.Number, v.Kind, v.Author, v.Draft, v.Live)
	}
}

// show prints what editors and readers see.
func show(ctx context.Context, st *galley.Store, ref galley.Ref) {
	draft := must(st.Drafts().Get(ctx, ref))
	fmt.Printf("   editors see %s (version %d, %s)\n", draft.Content, draft.Version, draft.State)

	live, err := st.Snapshots().Live(ctx, ref)
	if errors.Is(err, galley.ErrNotFound) {
		fmt.Println("   readers see nothing")
		return
	}
	fmt.Printf("   readers see %s (snapshot %d)\n", must(live, err).Content, live.Number)
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
