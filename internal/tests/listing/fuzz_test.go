package listing

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/slug"
)

// fuzzed returns a store on each engine, for all the inputs of a target.
func fuzzed(f *testing.F) (stores []Env) {
	for _, engine := range testdb.Engines() {
		stores = append(stores, NewEnv(f, engine.New(f)).Reopen(galley.Collection{Searched: []string{"title", "body"}, Indexed: []galley.Field{
			{Path: "title"}, {Path: "n", Type: galley.FieldNumber}, {Path: "at", Type: galley.FieldTime}, {Path: "ok", Type: galley.FieldBool},
		}}))
	}
	return stores
}

// FuzzCursors passes what a client may send for a page's cursor, the feed's, or a base token.
func FuzzCursors(f *testing.F) {
	defer Recover(f)
	stores := fuzzed(f)
	for _, e := range stores {
		fillEachList(e)
	}
	for _, seed := range []string{
		"", "2", "-1", "4294967295", "9223372036854775807", "2-0000000000000000-A", `"a"`, `"\u0000"`, "\xff", "null",
		`{"Time":"2030-01-02T10:00:00Z","Position":1,"Key":"1a","Line":2,"Version":1,"Seq":1,"Number":2,"ID":"A"}`,
		`{"Time":"0000-01-01T00:00:00+23:00","Viewed":"0000-01-01T00:00:00Z","Due":"0000-01-01T00:00:00Z","Line":1,"Seq":1,"Number":-1}`,
		`{"Position":4294967296,"Line":1,"Version":4294967296,"Seq":4294967296,"Number":4294967296}`, `{"Key":"\u0000","ID":"\u0000","Position":1}`,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		defer Recover(t)
		for _, e := range stores {
			readEachList(e, text)
			readEachList(e, base64.RawURLEncoding.EncodeToString([]byte(text)))

			feed, _, _ := strings.Cut(Must(e.Events().Cursor(e.Ctx)), "-")
			endsAlike("the feed", text, followFrom(e))
			endsAlike("the feed", feed+"-"+text, followFrom(e))

			before := e.Draft(Hello)
			_, rest, _ := strings.Cut(string(before.Token), "-")
			for _, base := range []galley.Token{galley.Token(text), galley.Token(text + "-" + rest + "x")} {
				_, err := e.Drafts().Save(e.Ctx, Hello, base, Post{Title: "lost"}, nil)
				True(errors.Is(err, galley.ErrConflict) || errors.Is(err, galley.ErrInvalid), err)
			}
			Equal(e.Draft(Hello), before)
		}
	})
}

func fillEachList(e Env) {
	e.Create(Hello, "word")
	Must(e.Branches().Create(e.Ctx, "spring", nil))
	Must(e.Branches().Create(e.Ctx, "winter", nil))
	for _, name := range []string{"a", "b", "c"} {
		e.Clock.Add(time.Minute)
		e.Save(Hello, "word "+name)
		e.Publish(Hello)
		Must(e.Attachments().Add(e.Ctx, Hello, 1, galley.Upload{Kind: "note", MediaType: "text/plain", Data: []byte(name)}))
		Must(e.Annotations().Add(e.Ctx, Hello, 1, galley.AnnotationQuestion, name, nil))
		Must(e.Drafts().Create(e.Ctx, Key(name), Post{Title: name + " word"}, &galley.CreateOptions{
			Parent: Hello, SaveOptions: galley.SaveOptions{References: []galley.Reference{{To: Hello}}},
		}))
		e.Publish(Key(name))
		Must(e.Schedules().Publish(e.Ctx, Key(name), galley.Force, e.Clock.Now().Add(time.Hour), nil))
		Must(e.Drafts().Save(e.Ctx, galley.Ref{Collection: "posts", Key: name, Branch: "spring"}, galley.Force, Post{Title: name}, nil))
	}
	Must(e.Reviews().Request(e.Ctx, "spring", []string{"editor-2"}, nil))
}

func readEachList(e Env, cursor string) {
	for _, sort := range []galley.Sort{galley.SortCreated, galley.SortPosition, galley.SortBy("title")} {
		endsAlike(string(sort), cursor, func(c string) (galley.Page[galley.Item], error) {
			return e.List(e.Ctx, "posts", &galley.Query{Cursor: c, Parent: Hello, Sort: sort, WithoutContent: true})
		})
	}
	for _, viewed := range []bool{false, true} {
		endsAlike("versions", cursor, func(c string) (galley.Page[galley.VersionInfo], error) {
			return e.Versions().List(e.Ctx, Hello, &galley.ListOptions{Cursor: c, ByLastViewed: viewed})
		})
	}
	endsAlike("search", cursor, func(c string) (galley.Page[galley.Hit], error) {
		return e.Search(e.Ctx, "word", &galley.SearchOptions{Cursor: c})
	})
	endsAlike("snapshots", cursor, func(c string) (galley.Page[galley.SnapshotInfo], error) {
		return e.Snapshots().List(e.Ctx, Hello, &galley.PageOptions{Cursor: c})
	})
	endsAlike("a field", cursor, func(c string) (galley.Page[galley.FieldValue], error) {
		return e.Versions().FieldHistory(e.Ctx, Hello, "title", &galley.FieldHistoryOptions{Cursor: c})
	})
	endsAlike("children", cursor, func(c string) (galley.Page[galley.Document], error) {
		return e.Documents().Children(e.Ctx, Hello, &galley.ChildListOptions{Cursor: c})
	})
	endsAlike("attachments", cursor, func(c string) (galley.Page[galley.AttachmentInfo], error) {
		return e.Attachments().ListAll(e.Ctx, Hello, &galley.AttachmentListOptions{Cursor: c})
	})
	endsAlike("annotations", cursor, func(c string) (galley.Page[galley.Annotation], error) {
		return e.Annotations().List(e.Ctx, Hello, 1, &galley.AnnotationListOptions{Cursor: c})
	})
	endsAlike("references", cursor, func(c string) (galley.Page[galley.Link], error) {
		return e.References().To(e.Ctx, Hello, &galley.ReferenceListOptions{Cursor: c})
	})
	endsAlike("branches", cursor, func(c string) (galley.Page[galley.Branch], error) {
		return e.Branches().List(e.Ctx, &galley.BranchListOptions{Cursor: c})
	})
	endsAlike("changes", cursor, func(c string) (galley.Page[galley.Change], error) {
		return e.Branches().Changes(e.Ctx, "spring", &galley.PageOptions{Cursor: c})
	})
	endsAlike("schedules", cursor, func(c string) (galley.Page[galley.Schedule], error) {
		return e.Schedules().List(e.Ctx, &galley.ScheduleListOptions{Cursor: c})
	})
	endsAlike("events", cursor, func(c string) (galley.Page[galley.Event], error) {
		return e.Events().List(e.Ctx, &galley.EventListOptions{Cursor: c, Limit: 100})
	})
	endsAlike("notifications", cursor, func(c string) (galley.Page[galley.Notification], error) {
		return e.Notifications().List(e.As("editor-2").Ctx, &galley.NotificationListOptions{Cursor: c})
	})
}

// followFrom returns the feed as a list that has one page.
func followFrom(e Env) func(cursor string) (galley.Page[galley.Event], error) {
	return func(cursor string) (page galley.Page[galley.Event], _ error) {
		for event, err := range e.Events().Follow(e.Ctx, cursor, &galley.FollowOptions{CatchUp: true}) {
			if err != nil {
				return page, err
			}
			page.Items = append(page.Items, event)
		}
		return page, nil
	}
}

// endsAlike asserts that a cursor is refused, or gives the last so many items of its list.
func endsAlike[T any](name, cursor string, list func(cursor string) (galley.Page[T], error)) {
	page, err := list(cursor)
	if err != nil {
		Is(fmt.Errorf("%s: %w", name, err), galley.ErrInvalid)
		return
	}
	all := Must(list("")).Items
	True(len(all) > 0 && len(page.Items) <= len(all), name)
	Equal(page.Items, all[len(all)-len(page.Items):])
}

var slugShape = regexp.MustCompile(`^([a-z0-9]+(-[a-z0-9]+)*)?$`)

// FuzzTypedText uses what a person may type as a search, a filter's value, a title and a selection.
func FuzzTypedText(f *testing.F) {
	defer Recover(f)
	stores := fuzzed(f)
	for _, e := range stores {
		for i, title := range []string{"Café au lait", "日本語 1.5", "and or not"} {
			Must(e.Drafts().Create(e.Ctx, Key(title), map[string]any{"title": title, "n": i - 1, "at": fmt.Sprintf("203%d-01-02", i), "ok": i > 0}, nil))
			e.Publish(Key(title))
		}
		e.Create(Hello, "")
	}
	for i, seed := range []string{
		"", "a😀b", "CAFE", "本語", `"and" OR -not* & (a:b) 'c' \`, "a\x00b", "\xff", "-1e0", "true", "2031-01-02T01:00:00+01:00",
		"<b>½</b> ﷺ", strings.Repeat("Щи да ", 50),
	} {
		f.Add(seed, i%3, i%5)
	}
	f.Fuzz(func(t *testing.T, text string, start, end int) {
		defer Recover(t)
		Equal(findBy(stores[0], text), findBy(stores[1], text))

		made := slug.Make(text)
		True(slugShape.MatchString(made) && len(made) <= 80 && (made == "") == (strings.TrimSpace(text) == ""), made)
		Equal(slug.Make(made), made)

		units := utf16.Encode([]rune(text))
		between := func(i int) bool { return i == len(units) || (i >= 0 && i < len(units) && units[i]&0xfc00 != 0xdc00) }
		span, err := galley.SpanFromUTF16("title", text, start, end)
		if start > end || !between(start) || !between(end) {
			Is(err, galley.ErrInvalid)
			return
		}
		Equal(Must(span, err), galley.Span{Field: "title", Start: len(utf16.Decode(units[:start])), End: len(utf16.Decode(units[:end]))})
		from, to := span.UTF16(text)
		Equal([]int{from, to}, []int{start, end})
	})
}

// findBy returns what each use of a text finds, while a document has it as its title.
func findBy(e Env, text string) (found [][]string) {
	keys := func(items []galley.Item) []string {
		return slices.Sorted(slices.Values(Map(items, func(i galley.Item) string { return i.Ref.Key })))
	}
	undo := errors.New("undo")
	Is(e.Transact(e.Ctx, func(ctx context.Context, st *galley.Store) error {
		e.Ctx, e.Store = ctx, st
		e.Save(Hello, strings.ToValidUTF8(text, " "))
		e.Publish(Hello)
		hits := Must(e.Search(e.Ctx, text, nil)).Items
		found = append(found, keys(Map(hits, func(h galley.Hit) galley.Item {
			True(utf8.ValidString(h.Snippet.String()) && strings.Contains(Title(h.Content), strings.Trim(h.Snippet.String(), "…")), h.Snippet)
			return h.Item
		})))
		if len(text) <= 2000 && strings.ContainsAny(text, "abcdefghijklmnopqrstuvwxyz") {
			True(slices.Contains(found[0], Hello.Key), "a search for a title misses it")
		}
		for _, field := range []string{"title", "n", "at", "ok"} {
			for _, filter := range []galley.Filter{galley.Equals(field, text), galley.AtLeast(field, text), galley.AtMost(field, text)} {
				page, err := e.List(e.Ctx, "posts", &galley.Query{Where: []galley.Filter{filter}, WithoutContent: true})
				True(err == nil || (field != "title" && errors.Is(err, galley.ErrInvalid)), err)
				found = append(found, keys(page.Items))
				True(field != "title" || !utf8.ValidString(text) || slices.Contains(keys(page.Items), Hello.Key), "a filter misses its own value")
			}
		}
		return undo
	}), undo)
	return found
}
