package main

import (
	"context"
	"crypto/rand"
	"slices"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

func TestMain(m *testing.M) { testdb.Main(m) }

func open(t *testing.T, db testdb.DB) *galley.Store {
	return Must(galley.Open(t.Context(), db.Open(t), galley.Config{Collections: []galley.Collection{items}}))
}

func owner(t *testing.T) context.Context {
	return galley.WithActor(t.Context(), galley.Actor{ID: "designer-1"})
}

// create saves a valid item after one change to it.
func create(t *testing.T, st *galley.Store, change func(*Item)) (galley.Draft, error) {
	item := Item{Type: "guideline", Title: rand.Text(), Format: "markdown", Body: ""}
	change(&item)
	return st.Drafts().Create(owner(t), on("", ""), item, &galley.CreateOptions{SaveOptions: *because("Add it")})
}

func refusedFields(_ galley.Draft, err error) []string {
	return Map(As[*galley.ValidationError](err).Fields, func(f galley.FieldError) string { return f.Field })
}

func TestLimits(t *testing.T) {
	text := func(n int) string { return strings.Repeat("語", n) } // limits count characters, not bytes
	testdb.Each(t, func(t *testing.T, db testdb.DB) {
		defer Recover(t)
		st := open(t, db)
		for _, limit := range []struct {
			field    string
			set      func(*Item, int)
			ok, over int
		}{
			{"title", func(i *Item, n int) { i.Title = text(n) }, 1, 0},
			{"title", func(i *Item, n int) { i.Title = text(n) }, 500, 501},
			{"category", func(i *Item, n int) { i.Category = text(n) }, 200, 201},
			{"description", func(i *Item, n int) { i.Description = text(n) }, 5000, 5001},
			{"tags", func(i *Item, n int) { i.Tags = slices.Repeat([]string{"tag"}, n) }, 20, 21},
			{"tags", func(i *Item, n int) { i.Tags = []string{"tag", text(n)} }, 1, 0},
			{"tags", func(i *Item, n int) { i.Tags = []string{"tag", text(n)} }, 100, 101},
		} {
			Must(create(t, st, func(i *Item) { limit.set(i, limit.ok) }))
			Equal(refusedFields(create(t, st, func(i *Item) { limit.set(i, limit.over) })), []string{limit.field})
		}

		object := map[string]string{"a": "b"}
		Must(create(t, st, func(i *Item) { i.Type, i.Format, i.Body = "asset", "structured", object }))
		Must(create(t, st, func(i *Item) { i.Type, i.Format, i.Body = "opinion", "richtext", "<p>Hello</p>" }))
		Equal(refusedFields(create(t, st, func(i *Item) { i.Type, i.Format = "rumour", "pdf" })), []string{"type", "format"})
		Equal(refusedFields(create(t, st, func(i *Item) { i.Body = object })), []string{"body"})
		Equal(refusedFields(create(t, st, func(i *Item) { i.Format = "structured" })), []string{"body"})

		var d galley.Draft
		var item Item
		for title, slug := range map[string]string{" Buttons & Links, 2nd ed.": "buttons-links-2nd-ed", "Кнопка écrite": "knopka-ecrite"} {
			d = Must(create(t, st, func(i *Item) { i.Title, i.Slug = title, "ignored" }))
			OK(d.Decode(&item))
			Equal(item.Slug, slug)
			Is(Err(create(t, st, func(i *Item) { i.Title = title + "!" })), galley.ErrExists, slug)
		}
		Is(Err(st.Drafts().Get(t.Context(), d.Ref)), galley.ErrNotFound) // it is private

		item.Title = "Another"
		Is(Err(st.Drafts().Save(owner(t), d.Ref, d.Token, item, because(" "))), galley.ErrInvalid, "requires a message")
		Is(Err(st.Snapshots().Publish(owner(t), d.Ref, d.Token, nil)), galley.ErrForbidden, "requires review")
		Is(Err(st.Versions().Delete(owner(t), d.Ref, 1, nil)), galley.ErrImmutable)
	})
}

func TestLargestBody(t *testing.T) {
	testdb.Long(t)
	defer Recover(t)
	st, body := open(t, testdb.SQLite(t)), strings.Repeat("a", 50<<20)
	d := Must(create(t, st, func(i *Item) { i.Body = body }))
	var item Item
	OK(Must(st.Drafts().Get(owner(t), d.Ref)).Decode(&item))
	True(item.Body == body)
	Equal(refusedFields(create(t, st, func(i *Item) { i.Body = body + "a" })), []string{"body"})
}
