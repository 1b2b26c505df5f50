// Package textfile reads text as editors and other systems save it.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// NewReader drops a byte-order mark, and turns UTF-16 into UTF-8. UTF-16 without
// a mark is recognised if it starts with an ASCII character. Other bytes pass
// unchanged, valid or not.
func NewReader(r io.Reader) io.Reader {
	in := bufio.NewReader(r)
	head, _ := in.Peek(3) // an error comes again with the next read
	utf16 := func(order unicode.Endianness) io.Reader {
		return transform.NewReader(in, unicode.UTF16(order, unicode.UseBOM).NewDecoder())
	}
	switch {
	case len(head) < 2:
	case bytes.Equal(head, []byte("\xef\xbb\xbf")):
		_, _ = in.Discard(len(head)) // these bytes are buffered
	case head[0] == 0xff && head[1] == 0xfe, head[0] != 0 && head[1] == 0:
		return utf16(unicode.LittleEndian)
	case head[0] == 0xfe && head[1] == 0xff, head[0] == 0 && head[1] != 0:
		return utf16(unicode.BigEndian)
	}
	return in
}

// Line is a line without the spacing around it. Text lasts until the next line
// is read.
type Line struct {
	Number int
	Text   []byte
}

// ErrLineTooLong is a line past the limit.
var ErrLineTooLong = errors.New("the line is too long")

// ErrEncoding is a line that is not valid UTF-8.
var ErrEncoding = errors.New("the text is not UTF-8; save the file in that encoding")

// Lines yields the lines that are not blank. It ends after an error, which comes
// with the number of its line.
func Lines(r io.Reader, maxBytes int) iter.Seq2[Line, error] {
	return func(yield func(Line, error) bool) {
		scanner := bufio.NewScanner(NewReader(r))
		scanner.Buffer(nil, maxBytes)
		line := Line{Number: 1}
		for ; scanner.Scan(); line.Number++ {
			if scanner.Err() != nil {
				break // this is only the part of the line before the error
			}
			if line.Text = bytes.TrimSpace(scanner.Bytes()); !utf8.Valid(line.Text) {
				yield(line, ErrEncoding)
				return
			}
			if len(line.Text) > 0 && !yield(line, nil) {
				return
			}
		}
		if err := scanner.Err(); errors.Is(err, bufio.ErrTooLong) {
			yield(line, fmt.Errorf("%w: the limit is %d bytes", ErrLineTooLong, maxBytes))
		} else if err != nil {
			yield(line, err)
		}
	}
}
