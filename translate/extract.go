package translate

import (
	"encoding/json"
	"errors"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/rules/segment"
)

// Segment is one translatable text of a document.
type Segment struct {
	Key       string
	Text      string
	Context   string
	MaxLength int
	Markup    Markup
}

func segmentOf(s segment.Segment) Segment {
	return Segment{s.Key, s.Text, s.Context, s.MaxLength, Markup(s.Markup)}
}

// Extract returns the translatable texts of a document's content. Keys are built from ids,
// so a block keeps its keys wherever it moves; only what has no id goes by position. It gives
// [galley.ErrInvalid] if two blocks of a kind have one id.
func (s Schema) Extract(ref galley.Ref, content json.RawMessage) ([]Segment, error) {
	found, err := s.locate(ref, content)
	segments := make([]Segment, len(found))
	for i, l := range found {
		segments[i] = segmentOf(l)
	}
	return segments, err
}

// Inject returns content with texts, by key, in place of those that Extract gives. Every
// other byte stays as it is. It gives [galley.ErrInvalid] for a key that the content lacks.
func (s Schema) Inject(ref galley.Ref, content json.RawMessage, texts map[string]string) (json.RawMessage, error) {
	found, err := s.locate(ref, content)
	if err != nil {
		return nil, err
	}
	known := map[string]bool{}
	for _, l := range found {
		known[l.Key] = true
	}
	for key := range texts {
		if !known[key] {
			return nil, fault.Errorf(galley.ErrInvalid, "the content has no text with the key %q", key)
		}
	}
	return segment.Inject(content, found, texts)
}

func (s Schema) locate(ref galley.Ref, content json.RawMessage) ([]segment.Segment, error) {
	found, err := s.stated().Locate(ref.Collection, ref.Key, content)
	if limit, ok := errors.AsType[*fault.LimitError](err); ok {
		return nil, (*galley.LimitError)(limit)
	}
	return found, err
}
