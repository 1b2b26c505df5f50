package glossary

import (
	"bufio"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/galley/galley/internal/files/xmlfile"
)

const tbxStart = `<?xml version="1.0" encoding="UTF-8"?>
<martif type="TBX" xml:lang="%s">
  <martifHeader>
    <fileDesc>
      <sourceDesc><p>Galley</p></sourceDesc>
    </fileDesc>
  </martifHeader>
  <text>
    <body>
`

var escaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", "\r", "&#xD;")

// WriteTBX writes TBX version 2, in UTF-8. It writes nothing and returns [galley.ErrInvalid]
// for what [Save] refuses, and for a character that XML forbids, such as a vertical tab.
func (g Glossary) WriteTBX(w io.Writer) error {
	g, err := g.normal("TBX", xmlfile.IsChar)
	if err != nil {
		return fmt.Errorf("glossary: write TBX: %w", err)
	}
	out, lang := bufio.NewWriter(w), "en"
	element := func(indent int, name, kind, text string) {
		if text == "" {
			return
		}
		if kind != "" {
			kind = ` type="` + kind + `"`
		}
		if unwrap(text) != text {
			kind += ` xml:space="preserve"`
		}
		fmt.Fprintf(out, "%*s<%s%s>%s</%s>\n", indent, "", name, kind, escaper.Replace(text), name)
	}
	if len(g.Concepts) > 0 {
		lang = g.Concepts[0].Terms[0].Lang
	}
	fmt.Fprintf(out, tbxStart, lang)
	for _, c := range g.Concepts {
		fmt.Fprintf(out, "      <termEntry id=\"%s\">\n", encodeID(c.ID))
		element(8, "descrip", "subjectField", c.Subject)
		element(8, "descrip", "definition", c.Definition)
		element(8, "note", "", c.Note)
		tags, groups := byLanguage(c.Terms)
		for _, tag := range tags {
			fmt.Fprintf(out, "        <langSet xml:lang=\"%s\">\n", tag)
			for i, status := range statuses(groups[tag], "preferredTerm-admn-sts", "deprecatedTerm-admn-sts") {
				t := groups[tag][i]
				fmt.Fprintln(out, "          <tig>")
				element(12, "term", "", t.Text)
				element(12, "termNote", "partOfSpeech", t.PartOfSpeech)
				element(12, "termNote", "administrativeStatus", status)
				element(12, "descrip", "definition", t.Description)
				fmt.Fprintln(out, "          </tig>")
			}
			fmt.Fprintln(out, "        </langSet>")
		}
		fmt.Fprintln(out, "      </termEntry>")
	}
	fmt.Fprint(out, "    </body>\n  </text>\n</martif>\n")
	return out.Flush()
}

// An entry's id must be an XML name. What cannot be in one is written like _x0020_.
var (
	notInName = regexp.MustCompile(`^[0-9.-]|[^\w.-]|_x`)
	encoded   = regexp.MustCompile(`_x[0-9A-F]{4,6}_`)
)

func encodeID(id string) string {
	return notInName.ReplaceAllStringFunc(id, func(s string) string {
		runes := []rune(s)
		return fmt.Sprintf("_x%04X_%s", runes[0], string(runes[1:]))
	})
}

func decodeID(name string) string {
	return encoded.ReplaceAllStringFunc(name, func(s string) string {
		r, _ := strconv.ParseInt(s[2:len(s)-1], 16, 32) // the pattern allows only numbers
		return string(rune(r))
	})
}

var wrapped = regexp.MustCompile(`[ \t]*\n[ \t\n]*[ \t]`)

// unwrap takes an XML editor's layout out of a text: the spacing around it, and each line
// break that indentation follows. Other line breaks are the author's.
func unwrap(text string) string {
	return wrapped.ReplaceAllString(strings.TrimSpace(text), " ")
}
