package xliff_test

import (
	"bytes"
	"encoding/xml"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/xliff"
)

func corpus(t *testing.T, pattern string) []string {
	return Must(filepath.Glob(filepath.Join(testdb.Shared(t, "data/xliff"), pattern)))
}

func decodeFile(path string) (*xliff.Document, error) {
	return xliff.Decode(bytes.NewReader(Must(os.ReadFile(path))))
}

// losesNoText reads a file with encoding/xml alone, and asserts that doc has
// each of its units, and each run of text in their sources and targets.
func losesNoText(path string, doc *xliff.Document) {
	all, count := units(doc), 0
	var open []string
	for d := xml.NewDecoder(bytes.NewReader(Must(os.ReadFile(path)))); ; {
		token, err := d.Token()
		if err != nil {
			True(len(open) == 0 && count == len(all), path, err, count)
			return
		}
		switch token := token.(type) {
		case xml.StartElement:
			if open = append(open, token.Name.Local); token.Name.Local == "unit" || token.Name.Local == "trans-unit" {
				count++
			}
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			at := slices.IndexFunc(open, func(name string) bool { return name == "source" || name == "target" })
			if at > 0 && slices.Contains([]string{"segment", "ignorable", "trans-unit"}, open[at-1]) && len(bytes.TrimSpace(token)) > 0 {
				text := map[string]string{"source": all[count-1].Source, "target": all[count-1].Target}[open[at]]
				True(strings.Contains(text, string(token)), path, text, string(token))
			}
		}
	}
}

func TestValidAndToolFiles(t *testing.T) {
	defer Recover(t)
	paths := slices.Concat(corpus(t, "oasis-suite/valid/*.xlf"), corpus(t, "tools/*/*.*xl*f*"))
	Equal(len(paths), 25+28)
	written := map[string][]string{}
	for _, path := range paths {
		doc, err := decodeFile(path)
		True(err == nil, path, err)
		losesNoText(path, doc)
		for _, doc.Version = range []string{doc.Version, "2.0"} {
			written[doc.Version] = append(written[doc.Version], survives(doc))
		}
	}
	for version, texts := range written {
		validate(t, version, texts...)
	}
}

func TestTextsOfToolFiles(t *testing.T) {
	defer Recover(t)
	for _, c := range []struct {
		path           string
		unit           int
		source, target string
	}{
		{"angular/translatedFile.xlf2", 4, "Eintrag {{number()}} von {{total()}} hinzugefügt.", "Entry {{number()}} of total {{total()}} added."},
		{"memsource/test.mxliff", 0, "Hello World.", ""},
		{"okapi/htmltest.html.xlf", 1, `Text in <g id="1">bold</g>.`, `Text in <g id="1">bold</g>.`},
		{"okapi/update_target_output.xlf", 0, "How is <b>your</b> day?", "Wie geht <b>es</b> Heute?"},
		{"trados/Test_stati*", 1, "Segmento 1", "Segment 1"},
		{"trados/simpleTest*", 12, "Before <a href='link.htm'/> after.", ""},
	} {
		hasTexts(units(Must(decodeFile(corpus(t, "tools/"+c.path)[0])))[c.unit], c.source, c.target)
	}
}

func TestInvalidOASISFiles(t *testing.T) {
	defer Recover(t)
	paths := corpus(t, "oasis-suite/invalid/*.xlf")
	Equal(len(paths), 119)
	unpaired := regexp.MustCompile(`IsolatedOn|NonIsolated|Lone|BeforeS`)
	for _, path := range paths {
		if doc, err := decodeFile(path); err != nil {
			True(As[*xliff.LineError](err).Line > 1, path, err)
		} else {
			True(!unpaired.MatchString(filepath.Base(path)), path)
			losesNoText(path, doc)
			survives(doc)
		}
	}
}
