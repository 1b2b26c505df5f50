package galley_test

import (
	"context"
	"fmt"
	"log"

	"github.com/galley/galley"
	"github.com/galley/galley/store/sqlite"
)

func ExampleEventRepo() {
	ctx := galley.WithActor(context.Background(), galley.Actor{ID: "editor-1"})
	backend, err := sqlite.Open(ctx, sqlite.Memory)
	if err != nil {
		log.Fatal(err)
	}
	st, err := galley.Open(ctx, backend, galley.Config{Collections: []galley.Collection{{Name: "posts"}}})
	if err != nil {
		log.Fatal(err)
	}

	// Each round publishes a post, and then follows on from the stored cursor.
	cursor := ""
	follow := &galley.FollowOptions{Kinds: []galley.EventKind{galley.EventPublished}, CatchUp: true}
	for _, key := range []string{"first", "second"} {
		d, err := st.Drafts().Create(ctx, galley.Ref{Collection: "posts", Key: key}, map[string]string{"title": key}, nil)
		if err != nil {
			log.Fatal(err)
		}
		if _, err := st.Snapshots().Publish(ctx, d.Ref, d.Token, nil); err != nil {
			log.Fatal(err)
		}
		for event, err := range st.Events().Follow(ctx, cursor, follow) {
			if err != nil {
				log.Fatal(err)
			}
			fmt.Println("purge", event.Ref)
			cursor = event.Cursor
		}
	}

	// The audit log has the same events, newest first.
	page, err := st.Events().List(ctx, &galley.EventListOptions{Collection: "posts", Key: "first"})
	if err != nil {
		log.Fatal(err)
	}
	for _, event := range page.Items {
		fmt.Println(event.Actor, event.Kind, event.Ref)
	}
	if err := st.Close(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// purge posts/first
	// purge posts/second
	// editor-1 published posts/first
	// editor-1 created posts/first
}
