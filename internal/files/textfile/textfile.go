// Package textfile reads text as editors and other systems save it.
package textfile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"iter"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/transform"
)

// NewReader drops a byte-order mark, and turns UTF-16 into UTF-8. UTF-16 without
// a mark is recognised if it starts with an ASCII character. Other bytes pass
// unchanged, valid or not, and what is not valid UTF-16 becomes a byte that is not
// valid UTF-8, so that the caller's one check refuses both, with their line.
func NewReader(r io.Reader) io.Reader {
	in := bufio.NewReader(r)
	head, _ := in.Peek(3) // an error comes again with the next read
	decode := func(order binary.ByteOrder) io.Reader {
		if order.Uint16(head) == '\ufeff' {
			_, _ = in.Discard(2) // these bytes are buffered
		}
		return transform.NewReader(in, fromUTF16{order: order})
	}
	switch {
	case len(head) < 2:
	case bytes.Equal(head, []byte("\xef\xbb\xbf")):
		_, _ = in.Discard(len(head)) // these bytes are buffered
	case head[0] == 0xff && head[1] == 0xfe, head[0] != 0 && head[1] == 0:
		return decode(binary.LittleEndian)
	case head[0] == 0xfe && head[1] == 0xff, head[0] == 0 && head[1] != 0:
		return decode(binary.BigEndian)
	}
	return in
}

// fromUTF16 is here because the usual decoder hides damage behind U+FFFD.
type fromUTF16 struct {
	transform.NopResetter
	order binary.ByteOrder
}

func (d fromUTF16) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		rest := src[read:]
		if len(rest) < 4 && !atEOF {
			return written, read, transform.ErrShortSrc
		}
		if len(dst)-written < utf8.UTFMax {
			return written, read, transform.ErrShortDst
		}
		r, size := rune(-1), min(len(rest), 2)
		if size == 2 {
			r = rune(d.order.Uint16(rest))
		}
		if utf16.IsSurrogate(r) && len(rest) >= 4 {
			if pair := utf16.DecodeRune(r, rune(d.order.Uint16(rest[2:]))); pair != utf8.RuneError {
				r, size = pair, 4
			}
		}
		if read += size; utf8.ValidRune(r) {
			written += utf8.EncodeRune(dst[written:], r)
		} else {
			dst[written] = 0xff
			written++
		}
	}
	return written, read, nil
}

// Line is a line without the spacing around it. Text lasts until the next line
// is read.
type Line struct {
	Number int
	Text   []byte
}

// ErrLineTooLong is a line past the limit.
var ErrLineTooLong = errors.New("the line is too long")

// ErrEncoding is a line that is not valid UTF-8, or UTF-16 in a file of that.
var ErrEncoding = errors.New("the text is not UTF-8 or valid UTF-16; save the file as UTF-8")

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
