package galley_test

import (
	"context"
	"fmt"
	"log"
	"time"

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

func ExampleScheduleRepo_Publish() {
	ctx := galley.WithActor(context.Background(), galley.Actor{ID: "editor-1"})
	backend, err := sqlite.Open(ctx, sqlite.Memory)
	if err != nil {
		log.Fatal(err)
	}
	now := time.Date(2030, 3, 1, 17, 0, 0, 0, time.UTC)
	st, err := galley.Open(ctx, backend, galley.Config{
		Collections: []galley.Collection{{Name: "posts"}},
		Now:         func() time.Time { return now },
	})
	if err != nil {
		log.Fatal(err)
	}

	ref := galley.Ref{Collection: "posts", Key: "launch"}
	d, err := st.Drafts().Create(ctx, ref, map[string]string{"title": "Out today"}, nil)
	if err != nil {
		log.Fatal(err)
	}
	s, err := st.Schedules().Publish(ctx, ref, d.Token, now.Add(16*time.Hour), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(s.Action, "version", s.Items[0].Version, "at", s.At.Format(time.DateTime))

	// This edit stays pending.
	if _, err := st.Drafts().Save(ctx, ref, d.Token, map[string]string{"title": "Still being written"}, nil); err != nil {
		log.Fatal(err)
	}

	now = s.At
	report, err := st.Schedules().RunDue(ctx)
	if err != nil {
		log.Fatal(err)
	}
	live, err := st.Snapshots().Live(ctx, ref)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(report.Done, "done:", string(live.Content))
	if err := st.Close(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// publish version 1 at 2030-03-02 09:00:00
	// 1 done: {"title":"Out today"}
}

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
