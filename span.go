package galley

import (
	"unicode/utf16"
	"unicode/utf8"

	"github.com/galley/galley/internal/text/pointer"
)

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
		return Span{}, failf(ErrInvalid,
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

func (s Span) check(c content) error {
	text, ok := pointer.Text(pointer.Find(c.bytes, s.Field))
	if !ok {
		return failf(ErrInvalid, "the span's field %.200q is not a text in this version", s.Field)
	}
	if n := utf8.RuneCountInString(text); s.Start < 0 || s.End < s.Start || s.End > n {
		return failf(ErrInvalid, "the span from %d to %d does not lie inside %.200q, which has %d code points", s.Start, s.End, s.Field, n)
	}
	return nil
}
