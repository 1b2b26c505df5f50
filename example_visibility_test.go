package galley_test

import (
	"context"
	"fmt"
	"log"

	"github.com/galley/galley"
	"github.com/galley/galley/store/sqlite"
)

func ExampleDocumentRepo_SetAudience() {
	ctx := context.Background()
	backend, err := sqlite.Open(ctx, sqlite.Memory)
	if err != nil {
		log.Fatal(err)
	}
	st, err := galley.Open(ctx, backend, galley.Config{Collections: []galley.Collection{
		{Name: "notes", Versioning: galley.WithoutDrafts, Visibility: galley.VisibilityPrivate},
	}})
	if err != nil {
		log.Fatal(err)
	}
	defer st.Close()
	owner := galley.WithActor(ctx, galley.Actor{ID: "editor-1", Teams: []string{"design"}})
	colleague := galley.WithActor(ctx, galley.Actor{ID: "editor-2", Teams: []string{"design"}})

	ref := galley.Ref{Collection: "notes", Key: "plan"}
	if _, err := st.Drafts().Create(owner, ref, map[string]string{"title": "The plan"}, nil); err != nil {
		log.Fatal(err)
	}
	_, err = st.Drafts().Get(colleague, ref)
	fmt.Println(err)

	if err := st.Documents().SetAudience(owner, ref, galley.Audience{Visibility: galley.VisibilityTeam}, nil); err != nil {
		log.Fatal(err)
	}
	fmt.Println(st.Count(colleague, "notes", nil))
	fmt.Println(st.Count(ctx, "notes", nil))
	// Output:
	// galley: get draft notes/plan: there is no such document
	// 1 <nil>
	// 0 <nil>
}
