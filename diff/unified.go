package diff

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/galley/galley/internal/text/align"
	"github.com/galley/galley/internal/text/pointer"
	"github.com/galley/galley/internal/text/textdiff"
)

const contextLines = 3

// Unified renders the changes as text for people to read. Each has a heading with
// its kind and path. A changed text follows as unified hunks, other values as JSON.
func (d Diff) Unified() string {
	var out strings.Builder
	var budget align.Budget
	for _, c := range d.Changes {
		fmt.Fprintf(&out, "=== %s %s", c.Kind, label(c.Path))
		if c.Kind == Moved {
			fmt.Fprintf(&out, " from %s", label(c.From))
		}
		out.WriteByte('\n')
		before, wasText := pointer.Text(c.Before)
		after, isText := pointer.Text(c.After)
		if wasText && isText {
			writeHunks(&out, before, after, &budget)
		} else {
			writeLines(&out, '-', string(c.Before))
			writeLines(&out, '+', string(c.After))
		}
	}
	return out.String()
}

// label returns a path for a heading, quoted if it is empty or could break the line.
func label(path string) string {
	if path == "" || strings.ContainsFunc(path, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return strconv.Quote(path)
	}
	return path
}

func writeHunks(out *strings.Builder, before, after string, budget *align.Budget) {
	a, b := textdiff.Lines(before), textdiff.Lines(after)
	// Most fields end without a line feed, which is worth a note only if the other side has one.
	noteEnd := strings.HasSuffix(before, "\n") || strings.HasSuffix(after, "\n")
	write := func(sign byte, lines string) {
		writeLines(out, sign, lines)
		if noteEnd && lines != "" && !strings.HasSuffix(lines, "\n") {
			out.WriteString("\\ No newline at end of text\n")
		}
	}
	for hunks := align.Diff(a, b, budget); len(hunks) > 0; {
		n := 1
		for n < len(hunks) && hunks[n].A0-hunks[n-1].A1 <= 2*contextLines {
			n++
		}
		first, last := hunks[0], hunks[n-1]
		lead, trail := min(first.A0, contextLines), min(a.Len()-last.A1, contextLines)
		fmt.Fprintf(out, "@@ -%s +%s @@\n", lineRange(first.A0-lead, last.A1+trail), lineRange(first.B0-lead, last.B1+trail))
		at := first.A0 - lead
		for _, h := range hunks[:n] {
			write(' ', a.Span(at, h.A0))
			write('-', a.Span(h.A0, h.A1))
			write('+', b.Span(h.B0, h.B1))
			at = h.A1
		}
		write(' ', a.Span(at, at+trail))
		hunks = hunks[n:]
	}
}

// lineRange numbers lines from 1. An empty range is named for the line before it.
func lineRange(from, to int) string { return fmt.Sprintf("%d,%d", min(from+1, to), to-from) }

func writeLines(out *strings.Builder, sign byte, lines string) {
	for line := range strings.Lines(lines) {
		out.WriteByte(sign)
		out.WriteString(strings.TrimSuffix(line, "\n"))
		out.WriteByte('\n')
	}
}
