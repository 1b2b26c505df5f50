package glossary

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"github.com/galley/galley"
)

// WriteCSV writes a row for each concept, in Crowdin's columns, as UTF-8 with a byte-order
// mark. A language's columns are repeated for its synonyms. IDs are not written. A cell that
// a spreadsheet could run as a formula gets an apostrophe before it, which [Read] takes off.
//
// It writes nothing and returns [galley.ErrInvalid] for what [Save] refuses, for a NUL, and
// for more columns than a spreadsheet has.
func (g Glossary) WriteCSV(w io.Writer) error {
	g, err := g.normal("CSV", func(r rune) bool { return r != 0 })
	if err != nil {
		return fmt.Errorf("glossary: write CSV: %w", err)
	}
	var tags, header []string
	width := map[string]int{}
	for _, c := range g.Concepts {
		used, groups := byLanguage(c.Terms)
		for _, tag := range used {
			if width[tag] == 0 {
				tags = append(tags, tag)
			}
			width[tag] = max(width[tag], len(groups[tag]))
		}
	}
	if tags == nil { // a header needs a column of terms
		tags, width["en"] = []string{"en"}, 1
	}
	for _, tag := range tags {
		for range width[tag] {
			header = append(header, "Term ["+tag+"]", "Description ["+tag+"]", "Part of Speech ["+tag+"]", "Status ["+tag+"]")
		}
	}
	if header = append(header, "Concept Definition", "Concept Subject", "Concept Note"); len(header) > maxColumns {
		return fmt.Errorf("glossary: write CSV: %w", &galley.LimitError{What: "a row", Limit: maxColumns, Unit: "cells"})
	}
	out := bufio.NewWriter(w)
	fmt.Fprint(out, "\ufeff", record(header))
	for _, c := range g.Concepts {
		_, groups := byLanguage(c.Terms)
		cells := make([]string, 0, len(header))
		for _, tag := range tags {
			terms := groups[tag]
			for i, status := range statuses(terms, "preferred", "not recommended") {
				cells = append(cells, terms[i].Text, terms[i].Description, terms[i].PartOfSpeech, status)
			}
			cells = append(cells, make([]string, 4*(width[tag]-len(terms)))...)
		}
		fmt.Fprint(out, record(append(cells, c.Definition, c.Subject, c.Note)))
	}
	return out.Flush()
}

// statuses names the status of each of one language's terms. Among synonyms it marks the one
// to use, since another tool may not keep their order.
func statuses(terms []Term, best, forbidden string) []string {
	names, first := make([]string, len(terms)), preferred(terms)
	for i, t := range terms {
		if t.Forbidden {
			names[i] = forbidden
		} else if i != first {
			names[first] = best
		}
	}
	return names
}

func record(cells []string) string {
	for i, cell := range cells {
		if cells[i] = guard(cell); cells[i] != cell || strings.ContainsAny(cell, "\",;\t\r\n") {
			cells[i] = `"` + strings.ReplaceAll(cells[i], `"`, `""`) + `"`
		}
	}
	return strings.Join(cells, ",") + "\r\n"
}
