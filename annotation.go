package galley

import (
	"cmp"
	"context"
	"encoding/json"
	"time"

	"github.com/galley/galley/store"
)

const maxPayloadBytes = 64 << 10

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
	span := orZero(opts).Span
	a, err := newAnnotation(kind, payload, span)
	if err != nil {
		return Annotation{}, describe(err, "annotate", ref)
	}
	return write(ctx, r.s, "annotate", ref, func(t *txn) (Annotation, error) {
		l, v, err := t.lockVersion(ctx, ref, ActionAnnotate, version)
		if err != nil {
			return Annotation{}, err
		}
		if span != (Span{}) {
			c, err := t.contentOf(ctx, v.Version)
			if err := cmp.Or(err, span.check(c)); err != nil {
				return Annotation{}, err
			}
		}
		last, err := t.Annotations().List(ctx, store.AnchorFilter{Scope: l.scope(version), Reverse: true, Limit: 1})
		if err != nil {
			return Annotation{}, err
		}
		a.Anchor = store.Anchor{Line: l.ID, Version: version, Seq: 1}
		if len(last) > 0 {
			a.Seq += last[0].Seq
		}
		a.ID, a.Author, a.At = newID(), ActorFrom(ctx).ID, t.stamp(l.Line)
		if err := t.Annotations().Insert(ctx, a); err != nil {
			return Annotation{}, err
		}
		l.seal(version)
		return annotationOf(a), t.note(ctx, l, Event{Kind: EventAnnotated, Version: version, Detail: a.ID})
	})
}

// newAnnotation checks what can be checked without the version.
func newAnnotation(kind AnnotationType, payload any, span Span) (store.Annotation, error) {
	if raw, ok := payload.(json.RawMessage); ok && len(raw) == 0 {
		payload = nil
	}
	text, err := normalJSON("the payload", payload, maxPayloadBytes)
	a := store.Annotation{Kind: string(kind), Payload: string(text), Field: span.Field, Start: span.Start, End: span.End}
	return a, cmp.Or(checkName("the annotation's type", a.Kind, maxNameBytes), checkText("the span's field", a.Field, maxAliasBytes), err)
}

// Remove deletes an annotation. Deleting another actor's needs [ActionDelete].
func (r AnnotationRepo) Remove(ctx context.Context, ref Ref, version int, id string) error {
	return change(ctx, r.s, "remove an annotation of", ref, func(t *txn) error {
		l, _, err := t.lockVersion(ctx, ref, ActionAnnotate, version)
		if err != nil {
			return err
		}
		a, err := findAnchored(ctx, t.Annotations(), "annotation", l.scope(version), id)
		if err == nil && (a.Author == "" || a.Author != ActorFrom(ctx).ID) {
			err = t.authorize(ctx, request{action: ActionDelete}, l.at.Address, l.doc)
		}
		if err != nil {
			return err
		}
		if _, err := t.Annotations().Delete(ctx, l.scope(version), id); err != nil {
			return err
		}
		return t.note(ctx, l, Event{Kind: EventAnnotationRemoved, Version: version, Detail: id})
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
	return read(ctx, r.s, "list annotations of", ref, func(t *txn) (Page[Annotation], error) {
		l, _, err := t.findVersion(ctx, ref, version, false)
		if err != nil {
			return Page[Annotation]{}, err
		}
		return pager[store.Anchor, store.Annotation, Annotation]{
			fetch: fetchAnchored(ctx, t.Annotations(), store.AnchorFilter{Scope: l.scope(version), Kind: string(o.Type)}),
			key:   func(a store.Annotation) store.Anchor { return a.Anchor },
			item:  func(a store.Annotation) (Annotation, bool, error) { return annotationOf(a), true, nil },
		}.page(PageOptions{o.Limit, o.Cursor})
	})
}

func spanOf(a store.Annotation) Span { return Span{a.Field, a.Start, a.End} }

func annotationOf(a store.Annotation) Annotation {
	return Annotation{
		ID: a.ID, Version: a.Version, Type: AnnotationType(a.Kind), Payload: json.RawMessage(a.Payload),
		Span: spanOf(a), Author: a.Author, CreatedAt: a.At,
	}
}
