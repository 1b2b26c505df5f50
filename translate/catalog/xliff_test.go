package catalog_test

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/xliff"
)

func decode(file string) *xliff.Document { return Must(xliff.Decode(strings.NewReader(file))) }

func encode(doc *xliff.Document) string {
	var file strings.Builder
	OK(xliff.Encode(&file, doc))
	return file.String()
}

func fillXLIFF(file string, with texts) string {
	doc := decode(file)
	for i, u := range doc.Files[0].Units {
		if text, given := with[u.Key]; given {
			doc.Files[0].Units[i].Target, doc.Files[0].Units[i].State = text, xliff.StateTranslated
		}
	}
	return encode(doc)
}

func TestExportXLIFF(t *testing.T) {
	each(t, func(e env) {
		Must(e.st.Drafts().Create(e.ctx, pageRef, page("Home", "Text", "One"), nil))
		Must(e.tr.Translate(e.ctx, french, machine{}, nil))
		Must(e.tr.Edit(e.ctx, french, title, galley.Force, "Accueil", &translate.EditOptions{Reviewed: true}))
		e.save(page("Home", "Text", "First", "Second"))
		for format, version := range map[translate.FileFormat]string{"": "2.0", translate.XLIFF12: "1.2"} {
			doc := decode(e.export(french, format))
			meta := doc.Files[0].Meta
			Equal([]string{doc.Version, doc.SourceLang, doc.TargetLang, meta["entity_type"], meta["entity_id"], meta["source_version"]},
				[]string{version, "en", "fr", "page", "a1", "2"})
			units := texts{}
			for _, u := range doc.Files[0].Units {
				units[u.Key] = fmt.Sprintf("%s|%s|%s|%t|%d|%s", u.Source, u.Target, u.State, u.Machine, u.MaxLength, u.Notes)
			}
			Equal(units, texts{
				title: "Home|Accueil|reviewed|false|10|[A heading]",
				body:  "Text|Text*|translated|true|0|[]",
				tab0:  "First|One*|initial|true|0|[The source has changed since this was translated.]",
				tab1:  "Second||initial|false|0|[]",
			})
		}

		// A bundle of several documents is imported into each in turn.
		other := galley.Ref{Collection: "pages", Key: "b2"}
		Must(e.st.Drafts().Create(e.ctx, other, page("Shop", ""), nil))
		other.Locale = "fr"
		bundle := decode(fill(e.export(other, ""), texts{"page.b2.title": "Boutique"}))
		bundle.Files = append(bundle.Files, decode(e.export(french, "")).Files...)
		Equal(e.take(french, encode(bundle), nil), texts{"page.b2.title": "unknown", title: "unchanged", body: "imported", tab0: "unchanged", tab1: "empty"})
		Equal(e.units(french), texts{title: "reviewed: Accueil", body: "reviewed: Text*", tab0: "stale: One*"})
		Equal(e.take(other, encode(bundle), nil)["page.b2.title"], "imported")
	})
}

const fromATool = `<?xml version="1.0" encoding="UTF-8"?>
<xliff xmlns="urn:oasis:names:tc:xliff:document:2.0" version="2.0" srcLang="en_us" trgLang="DE"><file id="f">
<unit id="split"><segment><source>A.</source><target>Ä.</target></segment><ignorable><source> </source></ignorable><segment><source>B.</source><target>Be.</target></segment></unit>
<unit id="half"><segment><source>A. </source><target>Ä. </target></segment><segment><source>B.</source></segment></unit>
<unit id="absent"><segment><source>C</source></segment></unit>
<unit id="empty"><segment><source>D</source><target/></segment></unit>
<unit id="initial"><segment state="initial"><source>E</source><target>É</target></segment></unit>
<unit id="code"><segment><source>F</source><target>Ef<ph id="1"/></target></segment></unit>
<unit id="extra"><segment><source>G</source><target>Ge</target></segment></unit>
</file><file id="g">
<unit id="initial"><segment><source>E</source><target>Eh</target></segment></unit>
</file></xliff>`

func TestXLIFFFromElsewhere(t *testing.T) {
	each(t, func(e env) {
		e.put("", texts{"split": "A. B.", "half": "A. B.", "absent": "C", "empty": "D", "initial": "E", "code": "F"})
		e.put("de", texts{"absent": "Ce", "empty": "De"})
		dry := &translate.ImportOptions{DryRun: true, Overwrite: true}
		clean := Must(e.try(german, fromATool, dry))
		declared := func(encoding string) string { return strings.Replace(fromATool, "UTF-8", encoding, 1) }
		for _, file := range []string{
			"\ufeff" + fromATool, strings.ReplaceAll(fromATool, "\n", "\r\n"),
			Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(declared("UTF-16"))),
			Must(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(declared("UTF-16"))),
		} {
			Equal(Must(e.try(german, file, dry)), clean)
		}
		report := Must(e.try(german, Must(charmap.Windows1252.NewEncoder().String(declared("windows-1252"))), overwrite))
		Equal(report, clean)
		Equal(Map(report.Keys, func(k translate.KeyReport) string { return fmt.Sprint(k.Line, " ", k.Outcome) }), []string{
			"3 imported", "4 partial", "5 empty", "6 empty", "7 imported", "8 placeholder-mismatch", "9 unknown", "11 kept",
		})
		Equal(e.publish("de"), texts{"split": "Ä. Be.", "absent": "Ce", "empty": "De", "initial": "É"})

		_, err := e.try(german, strings.Replace(fromATool, "<target/>", "<target>", 1), nil)
		Is(err, galley.ErrInvalid, "target")
		Equal(As[*galley.LineError](err).Line, 6)
		Is(Err(e.try(german, declared("klingon"), nil)), galley.ErrInvalid, "klingon")
		Is(Err(e.try(german, "<html/>", nil)), galley.ErrInvalid, "not XLIFF")
		Is(Err(e.try(german, strings.Replace(fromATool, "<unit", strings.Repeat(`<group id="g">`, 201)+"<unit", 1), nil)), galley.ErrTooLarge)

		// The source's file brings back a key with its text and its note.
		Must(e.SetContext(e.ctx, "code", "A note"))
		source := e.export(appRef, "")
		OK(e.DeleteKeys(e.ctx, "code"))
		Equal(e.take(appRef, source, nil)["code"], "imported")
		restored := Must(e.Keys(e.ctx))[1]
		Equal([]string{restored.Name, restored.Source, restored.Context}, []string{"code", "F", "A note"})
	})
}
