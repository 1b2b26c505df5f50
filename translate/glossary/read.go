package glossary

import (
	"bytes"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/files/textfile"
	"github.com/galley/galley/internal/text/locale"
)

const maxBytes = 64 << 20

// ReadOptions tell what a CSV file does not say about itself. A TBX file needs none.
type ReadOptions struct {
	// Languages are those of the columns of a file without a header. In a file with one, the
	// first is that of a column named "term" or "source", and the second that of "target".
	Languages []string
	// Encoding is that of a file without a byte-order mark, such as "windows-1252" or
	// "shift_jis". The default is UTF-8.
	Encoding string
}

var startsXML = regexp.MustCompile(`^\s*<([?!]|(\w+:)?(martif|tbx|xliff|tmx|html)[\s>/])`)

// Read reads TBX version 2 or 3, or CSV, and tells them apart by their content. A concept
// without an ID gets one that depends on its first term. opts may be nil.
//
// A fault in the file is a [*galley.LineError] that matches [galley.ErrInvalid]. A file of
// more than 64 MiB gives [galley.ErrTooLarge].
func Read(r io.Reader, opts *ReadOptions) (Glossary, error) {
	if opts == nil {
		opts = &ReadOptions{}
	}
	g, err := read(r, *opts)
	if err != nil {
		return Glossary{}, fmt.Errorf("glossary: read: %w", err)
	}
	g.identify()
	return g, nil
}

func read(r io.Reader, opts ReadOptions) (g Glossary, err error) {
	languages := make([]string, len(opts.Languages))
	for i, tag := range opts.Languages {
		if languages[i], err = locale.Normalize(tag); err != nil {
			return g, invalid("ReadOptions.Languages: %w", err)
		}
	}
	raw, err := io.ReadAll(io.LimitReader(r, maxBytes+1))
	if err != nil {
		return g, err
	}
	if len(raw) > maxBytes {
		return g, &galley.LimitError{What: "the file", Limit: maxBytes, Unit: "bytes"}
	}
	data, err := io.ReadAll(textfile.NewReader(bytes.NewReader(raw)))
	switch {
	case err != nil:
		return g, invalid("%w", err)
	case startsXML.Match(data):
		return readTBX(raw)
	case bytes.HasPrefix(raw, []byte("PK\x03\x04")), bytes.HasPrefix(raw, []byte("\xd0\xcf\x11\xe0")):
		return g, at(1, "this is a workbook or an archive; save it as CSV")
	case bytes.HasPrefix(data, []byte("```")):
		return g, at(1, "the text is in a Markdown code fence; remove its first and last lines")
	}
	text, err := decode(raw, data, opts.Encoding)
	if err != nil {
		return g, err
	}
	return readCSV(text, languages)
}

// decode returns a CSV file as UTF-8. data is raw as package textfile gives it.
func decode(raw, data []byte, name string) (string, error) {
	converted := !bytes.HasSuffix(raw, data)
	if name != "" {
		encoding, err := htmlindex.Get(name)
		if err != nil {
			return "", invalid("ReadOptions.Encoding: %.70q is not a known encoding", name)
		}
		if canonical, _ := htmlindex.Name(encoding); canonical != "utf-8" && bytes.Equal(raw, data) {
			if data, err = encoding.NewDecoder().Bytes(raw); err != nil {
				return "", invalid("%w", err)
			}
			converted = true
		}
	}
	text := string(data)
	for i, r := range text {
		if r == 0 {
			return "", at(1+lineBreaks(text[:i]), "the text has a NUL character; save the file as UTF-8 CSV")
		}
		// A decoder writes U+FFFD for what it cannot read.
		if r == utf8.RuneError && (converted || !strings.HasPrefix(text[i:], "\ufffd")) {
			return "", at(1+lineBreaks(text[:i]), "the text is not in the expected encoding; "+
				"save the file as UTF-8, or name its encoding, such as windows-1252, in ReadOptions.Encoding")
		}
	}
	return text, nil
}

func lineBreaks(s string) int {
	return strings.Count(s, "\n") + strings.Count(s, "\r") - strings.Count(s, "\r\n")
}

// at returns an error about a line of a file.
func at(line int, format string, args ...any) error {
	return &galley.LineError{Line: line, Err: invalid(format, args...)}
}

// rated is a term as a file gives it.
type rated struct {
	Term
	preferred bool
}

// rate applies a status, in the words of TBX or of Crowdin, and reports whether it is known.
func (t *rated) rate(status string) bool {
	switch strings.TrimSuffix(strings.TrimSuffix(squeeze(status), "admnsts"), "term") {
	case "preferred":
		t.preferred = true
	case "deprecated", "superseded", "notrecommended", "obsolete", "forbidden":
		t.Forbidden = true
	case "", "admitted", "approved", "draft", "standardized", "legal", "regulated":
	default:
		return false
	}
	return true
}

var spacing = strings.NewReplacer(" ", "", "_", "", "-", "", "\u00a0", "")

// squeeze spells a name one way: Part of Speech and part_of_speech are partofspeech.
func squeeze(name string) string { return spacing.Replace(strings.ToLower(name)) }

// ranked returns the terms by language, with those that are preferred first in each.
func ranked(read []rated) (terms []Term) {
	var tags []string
	first, rest := map[string][]Term{}, map[string][]Term{}
	for _, t := range read {
		if first[t.Lang] == nil && rest[t.Lang] == nil {
			tags = append(tags, t.Lang)
		}
		if t.preferred {
			first[t.Lang] = append(first[t.Lang], t.Term)
		} else {
			rest[t.Lang] = append(rest[t.Lang], t.Term)
		}
	}
	for _, tag := range tags {
		terms = append(append(terms, first[tag]...), rest[tag]...)
	}
	return terms
}

// preferred returns the index of the term to use among those of one language, or -1.
func preferred(terms []Term) int {
	return slices.IndexFunc(terms, func(t Term) bool { return !t.Forbidden })
}

// paragraphs joins the texts that are not empty.
func paragraphs(texts ...string) string {
	return strings.Join(slices.DeleteFunc(slices.Clone(texts), func(s string) bool { return s == "" }), "\n")
}

func tooMany(line int, what string, limit int, unit string) error {
	return &galley.LineError{Line: line, Err: &galley.LimitError{What: what, Limit: limit, Unit: unit}}
}
