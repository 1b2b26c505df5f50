package galley_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func (e env) annotateVersion(ref galley.Ref, version int, text string) {
	Must(e.Annotations().Add(e.ctx, ref, version, galley.AnnotationQuestion, text, nil))
}

func TestAnnotationsOnAVersion(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		notes := e.Annotations()
		e.create(hello, "1")
		content := json.RawMessage(`{"title":"a😀\n","n":1,"blocks":[{"text":"xy"}]}`)
		Must(e.Drafts().Autosave(e.ctx, hello, e.draft(hello).Token, content, nil))
		add := func(kind galley.AnnotationType, payload any, span galley.Span) (galley.Annotation, error) {
			return notes.Add(e.ctx, hello, 2, kind, payload, &galley.AnnotateOptions{Span: span})
		}
		all := []galley.Annotation{
			Must(add(galley.AnnotationObjection, post{Title: "no\x00"}, galley.Span{Field: "title", Start: 1, End: 3})),
			Must(add("mine", nil, galley.Span{})),
			Must(add(galley.AnnotationObjection, 7, galley.Span{Field: "/blocks/0/text", Start: 2, End: 2})),
		}
		var payload post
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
		Equal(e.autosave(hello, "").Version, 3)
		first := Must(notes.List(e.ctx, hello, 2, &galley.AnnotationListOptions{Limit: 2}))
		Equal(append(first.Items, Must(notes.List(e.ctx, hello, 2, &galley.AnnotationListOptions{Cursor: first.Next})).Items...), all)
		Equal(Must(notes.List(e.ctx, hello, 2, &galley.AnnotationListOptions{Type: "mine"})).Items, all[1:2])

		limited := e.refusingTo(galley.ActionDelete, "hello")
		Is(limited.Annotations().Remove(e.as("editor-2").ctx, hello, 2, all[0].ID), galley.ErrForbidden)
		OK(limited.Annotations().Remove(e.ctx, hello, 2, all[0].ID))
		Is(notes.Remove(e.ctx, hello, 3, all[1].ID), galley.ErrNotFound)
		Equal(Must(notes.List(e.ctx, hello, 2, nil)).Items, all[1:])
	})
}
