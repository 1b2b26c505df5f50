package glossary

import (
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/language"

	"github.com/galley/galley/internal/text/locale"
)

// field is what a column holds.
type field int

const (
	unknown field = iota
	skipped       // a known field that the model has no place for
	conceptID
	definition
	subject
	note
	translatable
	term // this and those below belong to a term
	description
	partOfSpeech
	status
	forbidden
)

var fields = map[string]field{
	"conceptid": conceptID, "translatable": translatable,
	"conceptdefinition": definition, "definition": definition,
	"conceptsubject": subject, "subject": subject, "domain": subject,
	"conceptnote": note, "note": note, "notes": note, "comment": note, "comments": note,
	"term": term, "source": term, "sourceterm": term, "target": term, "targetterm": term, "translation": term,
	"description": description, "context": description,
	"partofspeech": partOfSpeech, "pos": partOfSpeech, "status": status, "forbidden": forbidden,
	"concepturl": skipped, "conceptfigure": skipped, "url": skipped, "type": skipped, "gender": skipped,
	"lemma": skipped, "casesensitive": skipped, "abbreviation": skipped,
}

var languageNames = map[string]string{
	"arabic": "ar", "bulgarian": "bg", "chinese": "zh", "czech": "cs", "danish": "da", "dutch": "nl",
	"english": "en", "estonian": "et", "finnish": "fi", "french": "fr", "german": "de", "greek": "el",
	"hebrew": "he", "hindi": "hi", "hungarian": "hu", "indonesian": "id", "italian": "it", "japanese": "ja",
	"korean": "ko", "latvian": "lv", "lithuanian": "lt", "norwegian": "no", "polish": "pl", "portuguese": "pt",
	"romanian": "ro", "russian": "ru", "slovak": "sk", "slovenian": "sl", "spanish": "es", "swedish": "sv",
	"thai": "th", "turkish": "tr", "ukrainian": "uk", "vietnamese": "vi",
}

type column struct {
	name  string
	field field
	lang  string // empty if the header does not give it
	term  int    // the column of the term that this one describes
}

var withLanguage = regexp.MustCompile(`^(.*?)\s*\[\s*(.*?)\s*\]$`)

// columnNamed reads a header's cell. given are the languages of the options.
func columnNamed(name string, given []string) column {
	c := column{name: name}
	if m := withLanguage.FindStringSubmatch(name); m != nil {
		if tag, err := locale.Normalize(m[2]); err == nil {
			c.field, c.lang = fields[squeeze(m[1])], tag
		}
		if c.field == note || c.field == definition {
			c.field = description
		}
		return c
	}
	if c.field = fields[squeeze(name)]; c.field != unknown {
		return c
	}
	if c.lang = languageNames[squeeze(name)]; c.lang == "" {
		// Most words of three letters are some language's code, so those need more evidence.
		tag, _ := locale.Normalize(name)
		if _, err := language.Parse(tag); slices.Contains(given, tag) || err == nil && len(tag) != 3 {
			c.lang = tag
		}
	}
	if c.lang != "" {
		c.field = term
	}
	return c
}

// headerOf returns the columns that a row names, or nil if it is not a header.
func headerOf(r row, given []string) (columns []column) {
	known, terms, plain := 0, 0, len(given) == 0 // plain: it cannot be a row of terms, such as "no,no"
	for _, name := range r.cells {
		c := columnNamed(name, given)
		if columns = append(columns, c); c.field == unknown {
			continue
		}
		if known++; c.field == term {
			terms++
		}
		if withLanguage.MatchString(name) {
			known++
		}
		plain = plain || len(name) > 3 || slices.ContainsFunc(given, func(tag string) bool { return base(tag) == c.lang })
	}
	if terms == 0 || known < 2 || !plain {
		return nil
	}
	return columns
}

// base returns a tag's language, without script or region.
func base(tag string) string {
	lang, _, _ := strings.Cut(strings.ReplaceAll(strings.ToLower(tag), "_", "-"), "-")
	return lang
}

// link gives each term's column a language, and each column about a term that term: the
// nearest in its language to the left, or else the first. Without a language it is the first.
func link(columns []column, given []string, line int) error {
	first := map[string]int{}
	for i := range columns {
		c := &columns[i]
		if c.field != term {
			continue
		}
		if strings.EqualFold(c.name, "id") && (i == 0 || c.name != "id") && !slices.Contains(given, "id") {
			return at(line, `the column %q could be IDs or Indonesian; name it "Concept ID" or "Term [id]"`, c.name)
		}
		if c.lang == "" {
			n := 0
			if name := squeeze(c.name); name == "translation" || strings.HasPrefix(name, "target") {
				n = 1
			}
			if n >= len(given) {
				return at(line, `the column %q has no language; give it in ReadOptions.Languages, or name the column like "Term [en]"`, c.name)
			}
			c.lang = given[n]
		}
		for _, tag := range []string{"", c.lang} {
			if _, there := first[tag]; !there {
				first[tag] = i
			}
		}
	}
	for i, c := range columns {
		if c.field == term {
			first[c.lang] = i
		}
		var there bool
		if columns[i].term, there = first[c.lang]; !there && c.field > term {
			return at(line, "the column %q has no column of terms in %s", c.name, c.lang)
		}
	}
	return nil
}
