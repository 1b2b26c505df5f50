package translate_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log"

	"github.com/galley/galley"
	"github.com/galley/galley/store/sqlite"
	"github.com/galley/galley/translate"
)

func Example() {
	check := func(_ any, err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	ctx := context.Background()
	db, err := sqlite.Open(ctx, sqlite.Memory)
	check(db, err)
	st, err := galley.Open(ctx, db, galley.Config{Collections: []galley.Collection{{Name: "pages"}}})
	check(st, err)
	defer st.Close()
	tr, err := translate.New(st, map[string]translate.Schema{"pages": {Fields: []translate.Field{{Path: "title"}}}})
	check(tr, err)

	source := galley.Ref{Collection: "pages", Key: "home"}
	draft, err := st.Drafts().Create(ctx, source, map[string]any{"title": "Welcome", "columns": 2}, nil)
	check(draft, err)
	check(st.Snapshots().Publish(ctx, source, draft.Token, nil))

	french := galley.Ref{Collection: "pages", Key: "home", Locale: "fr"}
	t, err := tr.Get(ctx, french)
	check(t, err)
	check(tr.Edit(ctx, french, t.Units[0].Key, t.Units[0].Token, "Bienvenue", nil))
	t, err = tr.Get(ctx, french)
	check(t, err)
	check(tr.Publish(ctx, french, t.Token, nil))

	served, err := tr.Serve(ctx, source, "fr-CA,en;q=0.5")
	check(served, err)
	fmt.Println(served.Locale, served.Stale, string(served.Content))
	// Output: fr false {"columns":2,"title":"Bienvenue"}
}

func ExampleSchema_Extract() {
	schema := translate.Schema{Entity: "page", Blocks: []translate.Block{
		{Kind: "widget", Type: "tabs-widget", Fields: []translate.Field{{Path: "tabs[].label"}}},
	}}
	content := json.RawMessage(`{"widgets": [{"id": "w9", "type": "tabs-widget", "tabs": [{"label": "Prices"}, {"label": "Contact"}]}]}`)
	segments, err := schema.Extract(galley.Ref{Collection: "pages", Key: "a1"}, content)
	if err != nil {
		log.Fatal(err)
	}
	for _, s := range segments {
		fmt.Println(s.Key, s.Text)
	}
	// Output:
	// page.a1.widget.w9.tabs.0.label Prices
	// page.a1.widget.w9.tabs.1.label Contact
}
