package glossary

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/files/xmlfile"
	"github.com/galley/galley/internal/text/locale"
)

// The two versions differ in their names for the three levels, so either name is taken.
var (
	entryNames    = []string{"termEntry", "conceptEntry"}
	languageLevel = []string{"langSet", "langSec"}
	termLevel     = []string{"tig", "ntig", "termSec"}
)

func readTBX(data []byte) (g Glossary, err error) {
	err = xmlfile.Read(bytes.NewReader(data), func(r *xmlfile.Reader, root *xmlfile.Element) error {
		if name := root.Name.Local; name != "martif" && name != "tbx" {
			return root.Errorf("the root element is <%.70s>, and that of TBX is <martif> or <tbx>", name)
		}
		lines := map[string]int{}
		var visit func(*xmlfile.Element) error
		visit = func(e *xmlfile.Element) error {
			switch name := e.Name.Local; {
			case slices.Contains(languageLevel, name), name == "term":
				return e.Errorf("<%s> is outside a <termEntry> or <conceptEntry>", name)
			case !slices.Contains(entryNames, name):
				return r.Children(visit)
			}
			if err := r.Load(e); err != nil {
				return err
			}
			c, err := entry(e)
			if line := lines[c.ID]; err == nil && line != 0 && c.ID != "" {
				return e.Errorf("the ID %.70q is also on line %d", c.ID, line)
			}
			g.Concepts, lines[c.ID] = append(g.Concepts, c), e.Line
			return err
		}
		return r.Children(visit)
	})
	if bad, ok := errors.AsType[*xmlfile.Error](err); ok {
		cause := bad.Err
		if errors.Is(cause, xmlfile.ErrTooLarge) {
			cause = fault.Errorf(galley.ErrTooLarge, "%w", cause)
		}
		err = at(bad.Line, "%w", cause)
	}
	return g, err
}

func entry(e *xmlfile.Element) (Concept, error) {
	about := levelOf(e, languageLevel)
	c := Concept{ID: decodeID(e.Attr("id")), Definition: about.text("definition", "explanation", "descrip"),
		Subject: about.text("subjectField"), Note: about.text("note")}
	if about.texts["term"] != nil {
		return c, e.Errorf("the entry has a term outside a <langSet> or <langSec>")
	}
	var terms []rated
	for _, set := range about.below {
		lang, err := locale.Normalize(strings.TrimSpace(cmp.Or(set.AttrIn(xmlfile.NamespaceXML, "lang"), set.Attr("lang"))))
		if err != nil {
			return c, set.Errorf("the xml:lang of <%s>: %w", set.Name.Local, err)
		}
		language := levelOf(set, termLevel)
		if language.texts["term"] != nil {
			return c, set.Errorf("<%s> has a term outside a <tig>, <ntig> or <termSec>", set.Name.Local)
		}
		shared := language.text("definition", "explanation", "descrip", "note")
		for _, group := range language.below {
			own := levelOf(group, nil)
			if len(own.texts["term"]) > 1 {
				return c, group.Errorf("<%s> has more than one term", group.Name.Local)
			}
			t := rated{Term: Term{Lang: lang, Text: own.text("term"), PartOfSpeech: own.text("partOfSpeech")}}
			t.Description = paragraphs(shared, own.text("definition", "explanation", "descrip", "context", "usageNote", "note"))
			for _, status := range slices.Concat(own.texts["administrativeStatus"], own.texts["normativeAuthorization"], own.texts["status"]) {
				t.rate(status) // each dialect may add its own
			}
			if strings.TrimSpace(t.Text) != "" { // tools write an empty term for one not yet translated
				terms = append(terms, t)
			}
		}
	}
	if c.Terms = ranked(terms); c.Terms == nil {
		return c, e.Errorf("the entry has no term")
	}
	return c, nil
}

// level is what an entry, a language or a term says about itself.
type level struct {
	texts map[string][]string // by data category
	below []*xmlfile.Element
}

func levelOf(e *xmlfile.Element, below []string) level {
	l := level{texts: map[string][]string{}}
	var walk func(*xmlfile.Element)
	walk = func(parent *xmlfile.Element) {
		for child := range parent.Elements {
			switch name := child.Name.Local; {
			case slices.Contains(below, name):
				l.below = append(l.below, child)
			case name == "transacGrp", name == "adminGrp", strings.HasPrefix(name, "termComp"): // their notes are about themselves
			case strings.HasSuffix(name, "Grp"), slices.Contains(termLevel, name):
				walk(child)
			default:
				// The category is the type in the DCA style, and the name in the DCT style.
				if name == "descrip" || name == "termNote" {
					name = cmp.Or(child.Attr("type"), name)
				}
				text := child.Text()
				if child.AttrIn(xmlfile.NamespaceXML, "space") != "preserve" {
					text = unwrap(text)
				}
				l.texts[name] = append(l.texts[name], text)
			}
		}
	}
	walk(e)
	return l
}

func (l level) text(categories ...string) string {
	var all []string
	for _, category := range categories {
		all = append(all, l.texts[category]...)
	}
	return paragraphs(all...)
}
