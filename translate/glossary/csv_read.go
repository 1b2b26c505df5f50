package glossary

import (
	"regexp"
	"strings"
)

// sampled is how many rows decide the delimiter.
const sampled = 100

var sepLine = regexp.MustCompile(`^"?(?i:sep)=([,;\t|])"?[,;\t]*(\r\n|\r|\n|$)`)

func readCSV(text string, languages []string) (g Glossary, err error) {
	s, columns, err := layout(text, languages)
	if err != nil {
		return g, err
	}
	ids := map[string]int{}
	for {
		r, err := s.next()
		if err != nil || r.cells == nil {
			return g, err
		}
		c, err := conceptOf(r, columns)
		if err != nil {
			return g, err
		}
		if line := ids[c.ID]; line != 0 && c.ID != "" {
			return g, at(r.line, "the ID %.70q is also on line %d", c.ID, line)
		}
		g.Concepts, ids[c.ID] = append(g.Concepts, c), r.line
	}
}

// layout finds the delimiter and the columns, and returns a scanner at the first row of terms.
func layout(text string, languages []string) (s scanner, columns []column, err error) {
	start, delimiters := scanner{rest: text, line: 1}, ",;\t"
	if m := sepLine.FindStringSubmatch(text); m != nil {
		start, delimiters = scanner{rest: text[len(m[0]):], line: 2}, m[1]
	}
	for i := range delimiters {
		start.delimiter = delimiters[i]
		after, header, line := findHeader(start, languages)
		if header != nil {
			return after, header, link(header, languages, line)
		}
	}
	if strings.TrimSpace(start.rest) == "" {
		return s, nil, at(1, "the file is empty")
	}
	if len(languages) == 0 {
		return s, nil, at(start.line, `there is no header that names the languages, as "Term [en],Term [fr]" does; add one, or give ReadOptions.Languages`)
	}
	for i, tag := range languages {
		columns = append(columns, column{name: tag, field: term, lang: tag, term: i})
	}
	best, tied := -1, false
	for i := range delimiters {
		start.delimiter = delimiters[i]
		if n := splitRows(start); n > best {
			s, best, tied = start, n, false
		} else if n == best && n > 0 {
			tied = true
		}
	}
	switch {
	case tied:
		err = at(s.line, `more than one delimiter fits; add a header, or a first line such as "sep=;"`)
	case best == 0 && len(languages) > 1:
		s.delimiter = delimiters[0]
		if _, err = s.next(); err == nil {
			err = at(start.line, "no comma, semicolon or tab divides the rows into %d languages", len(languages))
		}
	}
	return s, columns, err
}

// findHeader looks at the first row, and past the rows of one cell that a title makes.
func findHeader(s scanner, languages []string) (after scanner, columns []column, line int) {
	for range 5 {
		r, _ := s.next() // a fault means another delimiter, or comes up again
		if columns = headerOf(r, languages); columns != nil || len(r.cells) != 1 || strings.Contains(r.cells[0], "[") {
			return s, columns, r.line
		}
	}
	return s, nil, 0
}

// splitRows counts the first rows that the delimiter divides.
func splitRows(s scanner) (n int) {
	for range sampled {
		r, err := s.next()
		if err != nil {
			break
		}
		if len(r.cells) > 1 {
			n++
		}
	}
	return n
}

func conceptOf(r row, columns []column) (c Concept, err error) {
	var terms []rated
	place := map[int]int{} // by column, in terms
	for i, cell := range r.cells {
		switch {
		case cell == "":
		case i >= len(columns) || columns[i].name == "":
			return c, at(r.line, "%.40q is in column %d, which has no header or language; a cell that holds the delimiter needs quotes", cell, i+1)
		case columns[i].field == unknown:
			return c, at(r.line, `the column %.70q is not known; name it like "Term [en]" or "Note", or remove it`, columns[i].name)
		case columns[i].field == term && strings.TrimSpace(cell) != "":
			place[i], terms = len(terms), append(terms, rated{Term: Term{Lang: columns[i].lang, Text: cell}})
		}
	}
	if len(terms) == 0 {
		return c, at(r.line, "the row has no term")
	}
	fixed := false
	for i, cell := range r.cells {
		if cell == "" {
			continue
		}
		col, t, valid := columns[i], &rated{}, true
		if n, there := place[col.term]; there {
			t = &terms[n]
		} else if col.field == description { // it is still about the concept
			col.field = note
		}
		switch col.field {
		case conceptID:
			c.ID = cell
		case definition:
			c.Definition = paragraphs(c.Definition, cell)
		case subject:
			c.Subject = paragraphs(c.Subject, cell)
		case note:
			c.Note = paragraphs(c.Note, cell)
		case description:
			t.Description = paragraphs(t.Description, cell)
		case partOfSpeech:
			t.PartOfSpeech = cell
		case status:
			valid = t.rate(cell)
		case forbidden:
			var yes bool
			yes, valid = answers[strings.ToLower(cell)]
			t.Forbidden = t.Forbidden || yes
		case translatable:
			var yes bool
			yes, valid = answers[strings.ToLower(cell)]
			fixed = !yes
		}
		if !valid {
			return c, at(r.line, "%.40q is not a value of the column %q; a status is such as preferred or obsolete, and a flag yes or no", cell, col.name)
		}
	}
	for i, col := range columns {
		if _, there := place[i]; fixed && col.field == term && !there {
			terms = append(terms, rated{Term: Term{Lang: col.lang, Text: terms[0].Text}})
		}
	}
	c.Terms = ranked(terms)
	return c, nil
}

var answers = map[string]bool{
	"yes": true, "y": true, "true": true, "1": true, "x": true,
	"no": false, "n": false, "false": false, "0": false,
}
