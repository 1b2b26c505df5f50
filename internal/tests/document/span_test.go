package document

import (
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func TestSpansConvertToAndFromUTF16(t *testing.T) {
	defer Recover(t)
	const text = "a😀語𠮷"
	points := map[int]int{0: 0, 1: 1, 3: 2, 4: 3, 6: 4} // by UTF-16 offset
	for start := -1; start <= 7; start++ {
		for end := -1; end <= 7; end++ {
			span, err := galley.SpanFromUTF16("body", text, start, end)
			from, startOK := points[start]
			to, endOK := points[end]
			if !startOK || !endOK || end < start {
				Is(err, galley.ErrInvalid, "6 units")
				continue
			}
			Equal(Must(span, err), galley.Span{Field: "body", Start: from, End: to})
			from, to = span.UTF16(text)
			Equal([]int{from, to}, []int{start, end})
		}
	}
}
