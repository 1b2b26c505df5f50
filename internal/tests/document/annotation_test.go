package document

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestAnnotationsOnAVersion(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		notes := e.Annotations()
		e.Create(Hello, "1")
		content := json.RawMessage(`{"title":"a😀\n","n":1,"blocks":[{"text":"xy"}]}`)
		Must(e.Drafts().Autosave(e.Ctx, Hello, e.Draft(Hello).Token, content, nil))
		add := func(kind galley.AnnotationType, payload any, span galley.Span) (galley.Annotation, error) {
			return notes.Add(e.Ctx, Hello, 2, kind, payload, &galley.AnnotateOptions{Span: span})
		}
		all := []galley.Annotation{
			Must(add(galley.AnnotationObjection, Post{Title: "no\x00"}, galley.Span{Field: "title", Start: 1, End: 3})),
			Must(add("mine", nil, galley.Span{})),
			Must(add(galley.AnnotationObjection, 7, galley.Span{Field: "/blocks/0/text", Start: 2, End: 2})),
		}
		var payload Post
		OK(all[0].Decode(&payload))
		True(payload.Title == "no\x00" && all[0].Author == "editor-1" && all[0].Span.End == 3, all[0])
		for _, bad := range []galley.Span{
			{Field: "title", End: 4}, {Field: "title", Start: -1}, {Field: "title", Start: 2, End: 1}, {Field: "n"}, {Field: "body"}, {End: 1},
		} {
			Is(Err(add("mine", nil, bad)), galley.ErrInvalid, "span")
		}
		Is(Err(add("", nil, galley.Span{})), galley.ErrInvalid, "type is empty")
		Is(Err(add("mine", json.RawMessage("{"), galley.Span{})), galley.ErrInvalid, "payload")
		Is(Err(add("mine", strings.Repeat("x", 64<<10), galley.Span{})), galley.ErrTooLarge)

		// The text under a span never changes.
		Equal(e.Autosave(Hello, "").Version, 3)
		first := Must(notes.List(e.Ctx, Hello, 2, &galley.AnnotationListOptions{Limit: 2}))
		Equal(append(first.Items, Must(notes.List(e.Ctx, Hello, 2, &galley.AnnotationListOptions{Cursor: first.Next})).Items...), all)
		Equal(Must(notes.List(e.Ctx, Hello, 2, &galley.AnnotationListOptions{Type: "mine"})).Items, all[1:2])

		limited := e.RefusingTo(galley.ActionDelete, "hello")
		Is(limited.Annotations().Remove(e.As("editor-2").Ctx, Hello, 2, all[0].ID), galley.ErrForbidden)
		OK(limited.Annotations().Remove(e.Ctx, Hello, 2, all[0].ID))
		Is(notes.Remove(e.Ctx, Hello, 3, all[1].ID), galley.ErrNotFound)
		Equal(Must(notes.List(e.Ctx, Hello, 2, nil)).Items, all[1:])
	})
}
