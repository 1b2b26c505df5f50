package galley

import (
	"context"
	"encoding/json"
	"time"
	"unicode/utf16"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/anchor"
	"github.com/galley/galley/store"
)

// AnnotationType says what an annotation is for. A host may use its own.
type AnnotationType string

// The usual types of annotation.
const (
	AnnotationApproval     AnnotationType = "approval"
	AnnotationObjection    AnnotationType = "objection"
	AnnotationQuestion     AnnotationType = "question"
	AnnotationIllustration AnnotationType = "illustration-request"
	AnnotationFootnote     AnnotationType = "footnote"
)

// Annotation is a note on one version.
type Annotation struct {
	ID        string // a ULID
	Version   int
	Type      AnnotationType
	Payload   json.RawMessage
	Span      Span // zero if the note concerns the whole version
	Author    string
	CreatedAt time.Time
}

// Decode unmarshals the payload into v.
func (a Annotation) Decode(v any) error { return decode(a.Payload, v) }

// AnnotationRepo keeps notes on versions. They stay with their version, and only
// those who may read drafts see them.
type AnnotationRepo struct{ s *Store }

// Annotations returns the store's annotations.
func (s *Store) Annotations() AnnotationRepo { return AnnotationRepo{s} }

// AnnotateOptions are the options of [AnnotationRepo.Add].
type AnnotateOptions struct {
	Span Span
}

// Add annotates a version, and seals it if it is the open autosave. The payload is
// anything that marshals to up to 64 KiB of JSON. It gives [ErrInvalid] for a span
// that does not lie inside a text of that version.
func (r AnnotationRepo) Add(ctx context.Context, ref Ref, version int, kind AnnotationType, payload any, opts *AnnotateOptions) (Annotation, error) {
	a, err := anchor.NewAnnotation(string(kind), payload, anchor.Span(orZero(opts).Span))
	if err != nil {
		return Annotation{}, describe(err, "annotate", ref)
	}
	added, err := write(ctx, r.s, "annotate", ref, func(t *line.Txn) (store.Annotation, error) {
		return anchor.Annotate(ctx, t, addressOf(ref), version, a)
	})
	if err != nil {
		return Annotation{}, err
	}
	return annotationOf(added), nil
}

// Remove deletes an annotation. Deleting another actor's needs [ActionDelete].
func (r AnnotationRepo) Remove(ctx context.Context, ref Ref, version int, id string) error {
	return change(ctx, r.s, "remove an annotation of", ref, func(t *line.Txn) error {
		return anchor.RemoveAnnotation(ctx, t, addressOf(ref), version, id)
	})
}

// AnnotationListOptions are the options of [AnnotationRepo.List].
type AnnotationListOptions struct {
	Limit  int    // as in [PageOptions]
	Cursor string // as in [PageOptions]
	Type   AnnotationType
}

// List returns a version's annotations, oldest first.
func (r AnnotationRepo) List(ctx context.Context, ref Ref, version int, opts *AnnotationListOptions) (Page[Annotation], error) {
	o := orZero(opts)
	p, err := read(ctx, r.s, "list annotations of", ref, func(t *line.Txn) (page.Page[store.Annotation], error) {
		return anchor.Annotations(ctx, t, addressOf(ref), version, string(o.Type), pageAt(o.Limit, o.Cursor))
	})
	return pageOf(p, annotationOf), err
}

// Span is a part of one text in a version's content. It counts Unicode code
// points, and may be empty, to mark a place.
type Span struct {
	// Field is a top-level name, such as "body", or a JSON Pointer, such as
	// "/blocks/2/text".
	Field string `json:"field"`
	Start int    `json:"start"` // inclusive
	End   int    `json:"end"`   // exclusive
}

// SpanFromUTF16 converts offsets into a field's text as browsers give them, in
// UTF-16 code units. It gives [ErrInvalid] for offsets that are outside the text or
// inside a character.
func SpanFromUTF16(field, text string, start, end int) (Span, error) {
	span, units, points := Span{field, -1, -1}, 0, 0
	for _, r := range text + " " { // the space stands for the place after the last character
		if units == start {
			span.Start = points
		}
		if units == end {
			span.End = points
		}
		units, points = units+utf16.RuneLen(r), points+1
	}
	if span.Start < 0 || span.End < span.Start {
		return Span{}, fault.Errorf(ErrInvalid,
			"galley: UTF-16 offsets %d to %d do not lie between the characters of a text of %d units", start, end, units-1)
	}
	return span, nil
}

// UTF16 returns the span's offsets into its field's text as browsers take them.
func (s Span) UTF16(text string) (start, end int) {
	points := 0
	for _, r := range text {
		if points < s.Start {
			start += utf16.RuneLen(r)
		}
		if points++; points <= s.End {
			end += utf16.RuneLen(r)
		}
	}
	return start, end
}

func annotationOf(a store.Annotation) Annotation {
	return Annotation{
		ID: a.ID, Version: a.Version, Type: AnnotationType(a.Kind), Payload: json.RawMessage(a.Payload),
		Span: Span(anchor.SpanOf(a)), Author: a.Author, CreatedAt: a.At,
	}
}
