package anchor

import (
	"context"
	"encoding/json"
	"unicode/utf8"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/internal/text/pointer"
	"github.com/galley/galley/store"
)

const maxPayloadBytes = 64 << 10

// Span is a part of one text in a version's content, in code points. Its JSON is part of exports.
type Span struct {
	Field string `json:"field"`
	Start int    `json:"start"`
	End   int    `json:"end"`
}

// SpanOf returns an annotation's, which is zero if that concerns the whole version.
func SpanOf(a store.Annotation) Span { return Span{a.Field, a.Start, a.End} }

// Check refuses a span that does not lie inside a text of some content.
func (s Span) Check(c history.Content) error {
	text, ok := pointer.Text(pointer.Find(c.Bytes, s.Field))
	if !ok {
		return fault.Errorf(fault.ErrInvalid, "the span's field %.200q is not a text in this version", s.Field)
	}
	if n := utf8.RuneCountInString(text); s.Start < 0 || s.End < s.Start || s.End > n {
		return fault.Errorf(fault.ErrInvalid, "the span from %d to %d does not lie inside %.200q, which has %d code points", s.Start, s.End, s.Field, n)
	}
	return nil
}

// NewAnnotation checks what can be checked without the version.
func NewAnnotation(kind string, payload any, span Span) (store.Annotation, error) {
	if err := check.Name("the annotation's type", kind, check.MaxName); err != nil {
		return store.Annotation{}, err
	}
	if err := check.Text("the span's field", span.Field, check.MaxPath); err != nil {
		return store.Annotation{}, err
	}
	if raw, ok := payload.(json.RawMessage); ok && len(raw) == 0 {
		payload = nil
	}
	text, err := history.NormalJSON("the payload", payload, maxPayloadBytes)
	return store.Annotation{Kind: kind, Payload: string(text), Field: span.Field, Start: span.Start, End: span.End}, err
}

// Annotate puts a new annotation on a version, and seals that if it is the open autosave.
func Annotate(ctx context.Context, t *line.Txn, ref address.Ref, version int, a store.Annotation) (store.Annotation, error) {
	l, v, err := t.LockVersion(ctx, ref, line.ActionAnnotate, version)
	if err != nil {
		return a, err
	}
	if span := SpanOf(a); span != (Span{}) {
		c, err := t.Content(ctx, v.Version)
		if err != nil {
			return a, err
		}
		if err := span.Check(c); err != nil {
			return a, err
		}
	}
	last, err := t.Annotations().List(ctx, store.AnchorFilter{Scope: l.Scope(version), Reverse: true, Limit: 1})
	if err != nil {
		return a, err
	}
	a.Anchor = store.Anchor{Line: l.ID, Version: version, Seq: 1}
	if len(last) > 0 {
		a.Seq += last[0].Seq
	}
	a.ID, a.Author, a.At = line.NewID(), line.ActorFrom(ctx).ID, t.Stamp(l.Line)
	if err := t.Annotations().Insert(ctx, a); err != nil {
		return a, err
	}
	l.Seal(version)
	return a, commit.Logged(ctx, t, l, store.Event{Kind: event.Annotated, Version: version, Note: a.ID})
}

// RemoveAnnotation deletes one. Another actor's needs the right to delete.
func RemoveAnnotation(ctx context.Context, t *line.Txn, ref address.Ref, version int, id string) error {
	l, _, err := t.LockVersion(ctx, ref, line.ActionAnnotate, version)
	if err != nil {
		return err
	}
	a, err := find(ctx, t.Annotations(), "annotation", l.Scope(version), id)
	if err != nil {
		return err
	}
	if a.Author == "" || a.Author != line.ActorFrom(ctx).ID {
		if err := t.Authorize(ctx, line.ActionDelete, l.At.Address, l.Doc); err != nil {
			return err
		}
	}
	if _, err := t.Annotations().Delete(ctx, l.Scope(version), id); err != nil {
		return err
	}
	return commit.Logged(ctx, t, l, store.Event{Kind: event.AnnotationRemoved, Version: version, Note: id})
}

// Annotations lists those of a version, or only those of one kind.
func Annotations(ctx context.Context, t *line.Txn, ref address.Ref, version int, kind string, o page.Options) (page.Page[store.Annotation], error) {
	l, _, err := t.FindVersion(ctx, ref, version, false)
	if err != nil {
		return page.Page[store.Annotation]{}, err
	}
	return page.List[store.Anchor, store.Annotation, store.Annotation]{
		Fetch: fetch(ctx, t.Annotations(), store.AnchorFilter{Scope: l.Scope(version), Kind: kind}),
		Key:   func(a store.Annotation) store.Anchor { return a.Anchor },
		Item:  func(a store.Annotation) (store.Annotation, bool, error) { return a, true, nil },
	}.Page(o)
}
