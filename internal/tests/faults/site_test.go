package faults

import (
	"bytes"
	"context"
	"strings"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/translate/catalog"
)

var (
	book, chapter, sequel = key("book"), key("chapter"), key("sequel")
	news, memo, shelved   = key("news"), key("memo"), key("shelved")
	diary                 = galley.Ref{Collection: "diaries", Key: "diary"}
	notice                = galley.Ref{Collection: "notices", Key: "notice"}
	app                   = galley.Ref{Collection: "strings", Key: "app"}
)

func in(locale string, ref galley.Ref) galley.Ref {
	ref.Locale = locale
	return ref
}

func on(branch string, ref galley.Ref) galley.Ref {
	ref.Branch = branch
	return ref
}

// site is a store that has something for every write to work on.
type site struct {
	*galley.Store
	*landmarks
}

// landmarks are what the writes need to know of a site.
type landmarks struct {
	now                                                     time.Time
	announced                                               int // calls of AfterCommit
	attachment, annotation, release, schedule, notification string
	stale, review                                           galley.Token
	export                                                  []byte // of what has since been deleted
}

func (l *landmarks) config() galley.Config {
	return galley.Config{
		Collections: []galley.Collection{
			{Name: "posts", Indexed: []galley.Field{{Path: "title", Unique: true}}, Searched: []string{"title", "body"}},
			{Name: "diaries", MaxVersions: 3, MaxAge: 30 * time.Minute},
			{Name: "notices", Versioning: galley.Unversioned},
			{Name: "strings", Catalog: true},
		},
		Now:         func() time.Time { return l.now },
		Authorize:   func(context.Context, galley.Access) error { return nil },
		AfterCommit: func(context.Context, galley.Event) { l.announced++ },
	}
}

func (s site) translations() *translate.Service {
	return Must(translate.New(s.Store, map[string]translate.Schema{"posts": {Fields: []translate.Field{{Path: "title"}}}}))
}

func (s site) project() *catalog.Project { return Must(catalog.Open(s.Store, app)) }

// shouter translates into capitals.
type shouter struct{}

func (shouter) Translate(_ context.Context, _, _ string, segments []translate.Segment) ([]translate.Result, error) {
	return Map(segments, func(s translate.Segment) translate.Result {
		return translate.Result{Text: strings.ToUpper(s.Text), Provider: "shouter"}
	}), nil
}

func titleKey(ref galley.Ref) string {
	schema := translate.Schema{Entity: "posts", Fields: []translate.Field{{Path: "title"}}}
	return Must(schema.Extract(ref, []byte(`{"title":"any"}`)))[0].Key
}

// titled returns content that is long enough to be stored as a delta.
func titled(title string) post { return post{Title: title, Body: prose[:300]} }

func (s site) build(ctx context.Context) {
	create := func(ref galley.Ref, opts *galley.CreateOptions) {
		Must(s.Drafts().Create(ctx, ref, titled(ref.Key), opts))
	}
	save := func(ref galley.Ref, title string) { Must(s.Drafts().Save(ctx, ref, galley.Force, titled(title), nil)) }
	tr, later := s.translations(), s.now.Add(24*time.Hour)

	create(book, &galley.CreateOptions{Aliases: []string{"/book"}})
	create(chapter, &galley.CreateOptions{Parent: book, SaveOptions: galley.SaveOptions{References: []galley.Reference{{To: book}}}})
	create(sequel, &galley.CreateOptions{Parent: book})
	create(news, nil)
	create(key("extra"), nil)
	Must(s.Releases().Publish(ctx, Map([]galley.Ref{book, chapter, sequel, news}, forced), nil))
	save(chapter, "chapter 2")
	s.attachment = Must(s.Attachments().Add(ctx, chapter, 2, upload("a map"))).ID
	s.annotation = Must(s.Annotations().Add(ctx, chapter, 2, galley.AnnotationQuestion, "why?", nil)).ID
	s.release = Must(s.Releases().Publish(ctx, Map([]galley.Ref{chapter, key("extra")}, forced), nil)).ID
	s.stale = Must(s.Drafts().Get(ctx, chapter)).Token
	save(chapter, "chapter 3")
	OK(s.Versions().Pin(ctx, book, 1))
	create(in("de", chapter), nil)
	s.schedule = Must(s.Schedules().Publish(ctx, chapter, galley.Force, s.now.Add(time.Minute), nil)).ID

	Must(tr.Translate(ctx, in("fr", news), shouter{}, nil))
	Must(tr.Publish(ctx, in("fr", news), galley.Force, nil))
	Must(tr.Edit(ctx, in("fr", news), titleKey(news), galley.Force, "nouvelles", nil))

	create(memo, nil)
	Must(s.Drafts().Autosave(ctx, memo, galley.Force, titled("memo 2"), nil))
	create(shelved, nil)
	Must(s.Snapshots().Publish(ctx, shelved, galley.Force, nil))
	Must(s.Archive(ctx, shelved, nil))
	create(notice, nil)
	create(diary, nil)
	save(diary, "diary 2")
	save(diary, "diary 3")

	Must(s.Branches().Create(ctx, "spring", nil))
	Must(s.Drafts().Save(ctx, on("spring", sequel), galley.Force, post{Title: "sequel", Body: "in spring"}, nil))
	create(on("spring", key("blossom")), nil)
	Must(tr.Edit(ctx, on("spring", in("it", news)), titleKey(news), galley.Force, "primavera", nil))
	Must(tr.Assemble(ctx, on("spring", in("it", news)), galley.Force, nil))
	save(sequel, "sequel 2")
	Must(s.Snapshots().Publish(ctx, sequel, galley.Force, nil))
	Must(s.Branches().Create(ctx, "winter", nil))
	Must(s.Drafts().Save(ctx, on("winter", book), galley.Force, titled("book in winter"), nil))
	OK(s.Branches().Abandon(ctx, "winter"))
	Must(s.Branches().Create(ctx, "autumn", &galley.BranchOptions{Owner: "editor-2"}))
	Must(s.Drafts().Save(as(ctx, "editor-2"), on("autumn", book), galley.Force, titled("book in autumn"), nil))
	s.review = Must(s.Reviews().Request(as(ctx, "editor-2"), "autumn", []string{"editor-1"}, nil)).Token
	s.notification = Must(s.Notifications().List(ctx, nil)).Items[0].ID
	Must(s.Schedules().ReleaseBranch(ctx, "spring", later, nil))

	project := Must(catalog.Create(ctx, s.Store, app, []string{"de"}, nil))
	Must(project.AddKey(ctx, "open", "Open", ""))
	Must(project.AddKey(ctx, "close", "Close", ""))
	Must(project.Set(ctx, "de", "open", galley.Force, "Auf", nil))
	Must(project.Publish(ctx, "de", nil))
	Must(project.Set(ctx, "de", "open", galley.Force, "Öffnen", nil))

	gone := key("gone")
	create(gone, &galley.CreateOptions{Aliases: []string{"/gone"}, SaveOptions: galley.SaveOptions{
		Attachments: []galley.Upload{upload("a letter")}, References: []galley.Reference{{To: news}},
	}})
	Must(s.Snapshots().Publish(ctx, gone, galley.Force, nil))
	save(gone, "gone 2")
	var export bytes.Buffer
	Must(s.Export(ctx, &export, &galley.ExportOptions{Refs: []galley.Ref{gone}}))
	Must(s.Delete(ctx, gone, nil))
	s.export = export.Bytes()

	s.now = s.now.Add(time.Hour)
	sound(ctx, s.Store)
}
