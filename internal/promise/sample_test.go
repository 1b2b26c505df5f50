package promise

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/translate/catalog"
)

type post struct {
	Title string   `json:"title"`
	Body  string   `json:"body,omitempty"`
	Price int      `json:"price,omitempty"`
	Tags  []string `json:"tags,omitempty"`
}

var (
	sampleTime = time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	schemas    = map[string]translate.Schema{"posts": {Fields: []translate.Field{{Path: "title"}}}}
	settings   = galley.ModelSettings{Provider: "example", Model: "large", Temperature: new(0.5), Extra: map[string]string{"tone": "plain"}}
)

func sampleConfig(now time.Time) galley.Config {
	return galley.Config{Now: func() time.Time { return now }, CacheBytes: -1, Collections: []galley.Collection{
		{
			Name: "posts", Searched: []string{"title", "body"},
			Indexed: []galley.Field{{Path: "title", Unique: true}, {Path: "price", Type: galley.FieldNumber}, {Path: "tags", Type: galley.FieldTags}},
		},
		{Name: "rules", Immutable: true, RequireReview: true},
		{Name: "strings", Catalog: true},
	}}
}

func at(key, locale, branch string) galley.Ref {
	return galley.Ref{Collection: "posts", Key: key, Locale: locale, Branch: branch}
}

func as(ctx context.Context, id string) context.Context {
	return galley.WithActor(ctx, galley.Actor{ID: id, Teams: []string{"team-1"}})
}

// longPost returns versions that need each of the codecs.
func longPost(n int) post {
	p := post{Title: "Café 東京", Price: n, Tags: []string{"news"}, Body: strings.Repeat("A line of text.\n", 30)}
	if n%10 == 0 {
		p.Body += strings.Repeat(fmt.Sprintf("Only version %d has this. ", n), 20)
	}
	return p
}

// fill gives a store every kind of record.
func fill(ctx context.Context, st *galley.Store) {
	ctx, reviewer := as(ctx, "editor-1"), as(ctx, "reviewer-1")
	drafts, long, child := st.Drafts(), at("long", "", ""), at("child", "", "")
	Must(drafts.Create(ctx, long, longPost(1), &galley.CreateOptions{Aliases: []string{"https://example.com/long"}}))
	for n := 2; n <= 35; n++ {
		d := Must(drafts.Save(ctx, long, galley.Force, longPost(n), nil))
		if n == 5 || n == 33 {
			Must(st.Snapshots().Publish(reviewer, long, d.Token, nil))
		}
	}
	OK(st.Versions().Pin(ctx, long, 2))
	OK(st.Versions().MarkViewed(ctx, long, 3))
	Must(st.Versions().Delete(ctx, long, 7, nil))

	d := Must(drafts.Create(ctx, child, post{Title: "Child"}, &galley.CreateOptions{
		Parent: long, Audience: galley.Audience{Visibility: galley.VisibilityTeam},
		SaveOptions: galley.SaveOptions{
			Message: "A message", Metadata: map[string]string{"tool": "x"}, Generation: &galley.Generation{ModelSettings: settings, Cost: 0.25},
			References:  []galley.Reference{{To: long}, {Kind: galley.ReferenceExtends, To: long, Version: 4}},
			Attachments: []galley.Upload{{Kind: "image", MediaType: "image/png", Data: []byte{0, 1, 2}}},
		},
	}))
	Must(st.Annotations().Add(ctx, child, 1, galley.AnnotationQuestion, "why?", &galley.AnnotateOptions{Span: galley.Span{Field: "title", End: 2}}))
	Must(st.Schedules().Publish(ctx, child, d.Token, sampleTime.Add(time.Hour), nil))
	Must(drafts.Autosave(ctx, child, d.Token, post{Title: "Child, half typed"}, nil))

	for _, key := range []string{"archived", "deleted"} {
		d := Must(drafts.Create(ctx, at(key, "", ""), post{Title: key}, &galley.CreateOptions{Audience: galley.Audience{Visibility: galley.VisibilityPrivate}}))
		Must(st.Snapshots().Publish(ctx, d.Ref, d.Token, nil))
	}
	Must(st.Archive(ctx, at("archived", "", ""), nil))
	Must(st.Delete(ctx, at("deleted", "", ""), nil))

	for _, name := range []string{"released", "open"} {
		Must(st.Branches().Create(ctx, name, nil))
		Must(drafts.Create(ctx, galley.Ref{Collection: "rules", Key: name, Branch: name}, post{Title: name}, nil))
		if name == "open" {
			changed := longPost(33)
			changed.Tags = nil
			Must(drafts.Save(ctx, at("long", "", name), galley.Force, changed, nil))
		}
		Must(st.Reviews().Approve(reviewer, name, Must(st.Reviews().Request(ctx, name, []string{"reviewer-1"}, nil)).Token, "Good"))
	}
	Must(st.Branches().Release(ctx, "released", nil))

	tr := Must(translate.New(st, schemas))
	Must(tr.Edit(ctx, at("long", "fr", ""), "posts.long.title", galley.Force, "Café à Tokyo", &translate.EditOptions{Reviewed: true}))
	Must(tr.Publish(ctx, at("long", "fr", ""), galley.Force, nil))
	app := Must(catalog.Create(ctx, st, galley.Ref{Collection: "strings", Key: "app"}, []string{"de"}, nil))
	Must(app.AddKey(ctx, "save", "Save", "A button"))
	Must(app.Set(ctx, "de", "save", "", "Speichern", nil))
	Must(app.Publish(ctx, "de", nil))
	for _, err := range st.Events().Follow(ctx, "", &galley.FollowOptions{CatchUp: true}) {
		OK(err)
	}
}

// use reads and changes what fill stored, in each way that depends on how that was encoded.
func use(ctx context.Context, st *galley.Store) {
	ctx = as(ctx, "editor-1")
	long, child := at("long", "", ""), at("child", "", "")
	for _, info := range Must(st.Versions().List(ctx, long, &galley.ListOptions{Limit: 100})).Items {
		var p post
		OK(Must(st.Versions().Get(ctx, long, info.Number)).Decode(&p))
		Equal(p, longPost(info.Number))
	}
	Equal(Must(st.Snapshots().Live(ctx, long)).Version, 33)
	Equal(Must(st.Documents().Resolve(ctx, "https://example.com/long")), long)
	Equal(Must(st.Lookup(ctx, "posts", "title", "Café 東京", &galley.Query{Where: []galley.Filter{galley.Between("price", 30, 33), galley.HasTag("tags", "news")}})).Ref, long)
	Equal(len(Must(st.Search(ctx, "CAFE 東京 line", nil)).Items), 1)
	Equal(Must(st.Versions().FindBySignature(ctx, child, settings.Signature())).Number, 1)
	Equal(Must(st.Attachments().Get(ctx, child, 2, Must(st.Attachments().List(ctx, child, 2, nil)).Items[0].ID)).Data, []byte{0, 1, 2})
	Is(Err(st.Drafts().Get(galley.WithActor(ctx, galley.Actor{ID: "outsider"}), child)), galley.ErrNotFound)
	Is(Err(st.Versions().Delete(ctx, long, 4, nil)), galley.ErrReferenced)
	Equal(Must(st.Notifications().Unread(ctx)), 4)
	Equal(Must(Must(translate.New(st, schemas)).Get(ctx, at("long", "fr", ""))).Status, translate.StatusPublished)
	Equal(Must(Must(catalog.Open(st, galley.Ref{Collection: "strings", Key: "app"})).Get(ctx, "de", "save")).Text, "Speichern")

	cursor := Must(st.Events().Cursor(ctx))
	Equal(Must(st.Drafts().Autosave(ctx, child, Must(st.Drafts().Get(ctx, child)).Token, post{Title: "Child, typed"}, nil)).Version, 2)
	for event, err := range st.Events().Follow(ctx, cursor, &galley.FollowOptions{CatchUp: true}) {
		Equal(Must(event, err).Kind, galley.EventAutosaved)
		cursor = ""
	}
	Equal(cursor, "")
	Equal(Must(st.Schedules().RunDue(ctx)).Done, 1)
	Equal(len(Must(st.Branches().Release(ctx, "open", nil)).Snapshots), 2) // its approval still holds
	OK(st.Unarchive(ctx, at("archived", "", "")))
	Must(st.Snapshots().Live(ctx, at("archived", "", "")))
}
