package galley_test

import (
	"context"
	"fmt"
	"log"

	"github.com/galley/galley"
	"github.com/galley/galley/slug"
	"github.com/galley/galley/store/sqlite"
)

func ExampleStore_List() {
	ctx := context.Background()
	backend, err := sqlite.Open(ctx, sqlite.Memory)
	if err != nil {
		log.Fatal(err)
	}
	st, err := galley.Open(ctx, backend, galley.Config{Collections: []galley.Collection{{
		Name: "recipes", Versioning: galley.WithoutDrafts,
		Indexed: []galley.Field{{Path: "slug", Unique: true}, {Path: "minutes", Type: galley.FieldNumber}},
	}}})
	if err != nil {
		log.Fatal(err)
	}
	defer st.Close()

	for i, title := range []string{"Toast", "Crème Brûlée", "Борщ", "TOAST!"} {
		recipe := map[string]any{"slug": slug.Make(title), "minutes": 5 + 40*i}
		if _, err := st.Drafts().Create(ctx, galley.Ref{Collection: "recipes", Key: fmt.Sprint(i)}, recipe, nil); err != nil {
			fmt.Println(err)
		}
	}

	slow := galley.Query{Where: []galley.Filter{galley.AtLeast("minutes", 30)}, Sort: galley.SortBy("minutes"), Descending: true}
	page, err := st.List(ctx, "recipes", &slow)
	if err != nil {
		log.Fatal(err)
	}
	for _, item := range page.Items {
		fmt.Println(item.Ref, string(item.Content))
	}
	fmt.Println(st.Count(ctx, "recipes", &slow))

	item, err := st.Lookup(ctx, "recipes", "slug", "toast", nil)
	fmt.Println(item.Ref, err)
	// Output:
	// galley: create recipes/3: slug: "toast" of recipes/3 is taken by recipes/0
	// recipes/2 {"minutes":85,"slug":"borshch"}
	// recipes/1 {"minutes":45,"slug":"creme-brulee"}
	// 2 <nil>
	// recipes/0 <nil>
}
