package galley_test

import (
	"context"
	"fmt"
	"log"

	"github.com/galley/galley"
	"github.com/galley/galley/store/sqlite"
)

func ExampleStore_Search() {
	ctx := context.Background()
	backend, err := sqlite.Open(ctx, sqlite.Memory)
	if err != nil {
		log.Fatal(err)
	}
	st, err := galley.Open(ctx, backend, galley.Config{Collections: []galley.Collection{
		{Name: "places", Versioning: galley.WithoutDrafts, Searched: []string{"title", "body"}},
	}})
	if err != nil {
		log.Fatal(err)
	}
	defer st.Close()
	if _, err := st.Reindex(ctx, nil); err != nil { // in case the declarations have changed
		log.Fatal(err)
	}

	for key, place := range map[string]map[string]string{
		"corner":  {"title": "The corner café", "body": "A café with tea & cake."},
		"station": {"title": "東京駅", "body": "東京駅の中に CAFE があります。"},
	} {
		if _, err := st.Drafts().Create(ctx, galley.Ref{Collection: "places", Key: key}, place, nil); err != nil {
			log.Fatal(err)
		}
	}
	for _, query := range []string{`"cafe`, "東京"} {
		page, err := st.Search(ctx, query, nil)
		if err != nil {
			log.Fatal(err)
		}
		for _, hit := range page.Items {
			fmt.Println(hit.Ref, hit.Snippet.HTML())
		}
	}
	// Output:
	// places/corner A <mark>café</mark> with tea &amp; cake.
	// places/station 東京駅の中に <mark>CAFE</mark> があります。
	// places/station <mark>東京</mark>駅の中に CAFE があります。
}
