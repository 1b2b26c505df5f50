package xliff_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/xliff"
)

func encode(doc *xliff.Document) (string, error) {
	var out strings.Builder
	err := xliff.Encode(&out, doc)
	True(err == nil || out.Len() == 0, "output despite", err)
	return out.String(), err
}

func document(version string, units ...xliff.Unit) *xliff.Document {
	return &xliff.Document{Version: version, SourceLang: "en", TargetLang: "fr", Files: []xliff.File{{ID: "f", Original: "o", Units: units}}}
}

// survives asserts that a document reads back as it is, less what Encode does not write.
func survives(doc *xliff.Document) string {
	text := Must(encode(doc))
	Equal(Must(encode(doc)), text)
	back := Must(decode(text))
	Equal(back.Version, map[byte]string{'1': "1.2", '2': "2.0"}[doc.Version[0]])
	Equal([]string{back.SourceLang, back.TargetLang}, []string{doc.SourceLang, doc.TargetLang})
	Equal(len(back.Files), len(doc.Files))
	for i, want := range doc.Files {
		got := back.Files[i]
		if back.Version == "1.2" && want.Original == "" && got.Original == want.ID {
			got.Original = ""
		}
		for j := range min(len(got.Units), len(want.Units)) {
			got.Units[j].Line, got.Units[j].Unresolved = want.Units[j].Line, want.Units[j].Unresolved
		}
		Equal(got, want)
	}
	return text
}

func validate(t *testing.T, version string, texts ...string) {
	if _, err := exec.LookPath("xmllint"); err != nil {
		testdb.Missing(t, "xmllint is not installed")
	}
	schema := map[string]string{"2.0": "xliff_core_2.0_as_in_2.1.xsd", "1.2": "1.2/xliff-core-1.2-strict.xsd"}[version]
	args, dir := []string{"--nonet", "--noout", "--schema", testdb.Shared(t, "data/xliff/schema/"+schema)}, t.TempDir()
	for i, text := range texts {
		args = append(args, filepath.Join(dir, fmt.Sprint(i, ".xlf")))
		OK(os.WriteFile(args[len(args)-1], []byte(text), 0o600))
	}
	out, err := exec.Command("xmllint", args...).CombinedOutput()
	True(err == nil, err, string(out))
}

var (
	awkward = []string{"", " ", "a", "a", "a b", "a_20b", "a+b", "galley:a_20b", "galley:a:2", "galley:", " a\t\n b\r\n\r", "é😀\u0085\u2028\ufeff\ufffd",
		`<b x="1">&amp;'</b>]]>`, `<ph id="1"/>`, "empty", "page.a1.widget.w9.tabs.0.label"}
	forbidden = []string{"\x00", "a\vb\x1b", "\ufffe\uffff"}
)

func TestAnyKeyAndTextSurviveAndValidate(t *testing.T) {
	defer Recover(t)
	for _, version := range []string{"2.0", "1.2"} {
		doc := document(version)
		f := &doc.Files[0]
		f.Notes, f.Meta = []string{"for <all>"}, map[string]string{"entity_id": " a&b\r\n", "source_version": "7", "a \"b\"": ""}
		for i, text := range awkward {
			state := []xliff.State{xliff.StateInitial, xliff.StateTranslated, xliff.StateReviewed, xliff.StateFinal}[i%4]
			f.Units = append(f.Units, xliff.Unit{Key: text, Source: text, Target: text + text, State: state,
				Machine: i%3 == 1, Partial: i > 0 && i%4 == 0, MaxLength: i, Notes: []string{text + "!", "second"}})
		}
		for _, text := range append(forbidden, "\xff") {
			u := xliff.Unit{Key: text, State: xliff.StateInitial}
			if version == "2.0" && text != "\xff" {
				u.Source, u.Target = text, "x"+text
			}
			f.Units = append(f.Units, u)
		}
		for _, id := range append(awkward, forbidden...) {
			doc.Files = append(doc.Files, xliff.File{ID: id})
		}
		known := survives(doc)
		doc.TargetLang = ""
		validate(t, version, known, survives(doc))
	}
}

func TestWrittenForm(t *testing.T) {
	defer Recover(t)
	doc := document("", xliff.Unit{Key: "a+b", Source: "<b>\v", Target: "x", Machine: true}, xliff.Unit{Key: "c", Source: "y", State: xliff.StateFinal})
	doc.SourceLang = "en_us"
	Equal(Must(encode(doc)), `<?xml version="1.0" encoding="UTF-8"?>
<xliff xmlns="urn:oasis:names:tc:xliff:document:2.0" version="2.0" srcLang="en-US" trgLang="fr">
  <file id="f" original="o">
    <unit id="galley:a_2Bb" name="a+b">
      <segment state="translated" subState="galley:machine">
        <source xml:space="preserve">&lt;b&gt;<cp hex="000B"/></source>
        <target xml:space="preserve">x</target>
      </segment>
    </unit>
    <unit id="c" name="c">
      <segment state="initial">
        <source xml:space="preserve">y</source>
      </segment>
    </unit>
  </file>
</xliff>
`)
	// A tool may drop the name, and other tools' ids are taken as they are.
	for id, key := range map[string]string{"galley:a_2Bb": "a+b", "a_2Bb": "a_2Bb", "a+b c": "a+b c", "galley:a_": "galley:a_", "galley:a:b": "galley:a:b"} {
		Equal(only(file2(`<unit id="`+id+`">`+segment("a", "b")+`</unit>`)).Key, key)
	}
}

func TestRefusedDocuments(t *testing.T) {
	defer Recover(t)
	for want, doc := range map[string]*xliff.Document{
		"no file":                       {SourceLang: "en"},
		"source language":               {Files: []xliff.File{{}}},
		"target language":               {SourceLang: "en", TargetLang: "French", Files: []xliff.File{{}}},
		`Meta "a" has the character`:    {SourceLang: "en", Files: []xliff.File{{Meta: map[string]string{"a": "\v"}}}},
		`version "3"`:                   document("3"),
		`state "new"`:                   document("", xliff.Unit{State: "new"}),
		"negative":                      document("", xliff.Unit{MaxLength: -1}),
		"target is not valid UTF-8":     document("", xliff.Unit{Target: "\xff"}),
		`unit "k": a note has`:          document("", xliff.Unit{Key: "k", Notes: []string{"\v"}}),
		"U+000B, which XML forbids; wr": document("1.2", xliff.Unit{Source: "\v"}),
	} {
		err := Err(encode(doc))
		True(err != nil && strings.Contains(err.Error(), want), want, err)
	}
}

// The script prints the key, source and target of each unit, as package xliff reads them.
const npmReader = `
const xliff = require('xliff'), text = require('fs').readFileSync(0, 'utf8')
xliff[process.argv[1]](text).then(doc => console.log(JSON.stringify(
  Object.entries(doc.resources.f).filter(([id]) => id !== '_additionalElements').map(([id, u]) => [id, u.source, u.target]))))`

func TestNPMPackageReadsOurFiles(t *testing.T) {
	defer Recover(t)
	if exec.Command("node", "-e", "require('xliff')").Run() != nil {
		testdb.Missing(t, "node, or the npm package xliff on NODE_PATH, is missing")
	}
	for version, function := range map[string]string{"2.0": "xliff2js", "1.2": "xliff12ToJs"} {
		doc := document(version)
		f := &doc.Files[0]
		f.Original, f.Meta = "", map[string]string{"source_version": "7"}
		var want [][3]string
		for i, text := range awkward {
			u := xliff.Unit{Key: fmt.Sprint("page.", i), Source: cmp.Or(strings.TrimSpace(text), "a"), Target: text + "é ", Notes: []string{"n"}, MaxLength: i, Machine: true}
			f.Units, want = append(f.Units, u), append(want, [3]string{u.Key, u.Source, u.Target})
		}
		node := exec.Command("node", "-e", npmReader, function)
		var stderr bytes.Buffer
		node.Stdin, node.Stderr = strings.NewReader(Must(encode(doc))), &stderr
		out, err := node.Output()
		True(err == nil, err, stderr.String())
		var got [][3]string
		OK(json.Unmarshal(out, &got))
		Equal(got, want)
	}
}
