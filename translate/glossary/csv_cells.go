package glossary

import (
	"strings"
	"unicode/utf8"
)

const maxColumns = 16384 // as in a spreadsheet

// row is a record that is not blank, without the empty cells at its end.
type row struct {
	line  int
	cells []string
}

// scanner splits CSV into rows. encoding/csv will not do: it drops the CR of a CRLF inside a
// cell, and once it allows bare quotes, it lets an unclosed one swallow the rest of the file.
type scanner struct {
	rest      string
	line      int
	delimiter byte
}

// next returns the next row, which has no cells at the end of the text.
func (s *scanner) next() (r row, err error) {
	for len(r.cells) == 0 && s.rest != "" {
		r.line = s.line
		for n, more := 1, true; more; n++ {
			if n > maxColumns {
				return row{}, tooMany(r.line, "a row", maxColumns, "cells")
			}
			cell, err := s.cell()
			if err != nil {
				return row{}, err
			}
			if cell = unguard(cell); cell != "" {
				r.cells = append(append(r.cells, make([]string, n-1-len(r.cells))...), cell)
			}
			if more = s.rest != "" && s.rest[0] == s.delimiter; more {
				s.rest = s.rest[1:]
			}
		}
		s.rest = strings.TrimPrefix(strings.TrimPrefix(s.rest, "\r"), "\n")
		s.line++
	}
	return r, nil
}

// cell reads up to a delimiter or the end of a line.
func (s *scanner) cell() (string, error) {
	end := strings.IndexAny(s.rest, string(s.delimiter)+"\r\n")
	if end < 0 {
		end = len(s.rest)
	}
	bare := strings.TrimSpace(s.rest[:end])
	if !strings.HasPrefix(bare, `"`) {
		s.rest = s.rest[end:]
		return bare, nil
	}
	_, body, _ := strings.Cut(s.rest, `"`)
	for i := 0; i < len(body); i++ {
		switch {
		case body[i] != '"':
			continue
		case strings.HasPrefix(body[i:], `""`):
			i++
			continue
		}
		after := strings.TrimLeftFunc(body[i+1:], func(r rune) bool { return r != rune(s.delimiter) && (r == ' ' || r == '\t') })
		if after == "" || after[0] == s.delimiter || after[0] == '\r' || after[0] == '\n' {
			s.rest, s.line = after, s.line+lineBreaks(body[:i])
			return strings.ReplaceAll(body[:i], `""`, `"`), nil
		}
		if len(after) > len(s.rest)-end { // only a word is quoted, as in: "Cart" button
			s.rest = s.rest[end:]
			return bare, nil
		}
		break
	}
	return "", at(s.line, "the quote that opens the cell %.40q is not closed at the cell's end; a quote inside is written twice", bare)
}

// needsGuard reports whether a spreadsheet could run a text, or reading would change it.
func needsGuard(text string) bool {
	text = strings.TrimLeft(text, "'")
	first, _ := utf8.DecodeRuneInString(text)
	return strings.ContainsRune("=+-@＝＋－＠", first) || text != strings.TrimSpace(text)
}

// guard puts an apostrophe before a text that needs one. That includes a text that looks
// guarded already, so that unguard is exact.
func guard(text string) string {
	if needsGuard(text) {
		return "'" + text
	}
	return text
}

func unguard(cell string) string {
	if text, guarded := strings.CutPrefix(cell, "'"); guarded && needsGuard(text) {
		return text
	}
	return strings.TrimSpace(cell)
}
