package xliff_test

import (
	"testing"
	"unicode/utf8"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/xliff"
)

// FuzzDecode checks that a file is refused with a line, or can be written and read again.
func FuzzDecode(f *testing.F) {
	f.Add(unit2(`<notes><note>n</note></notes><originalData><data id="d">x</data></originalData>` +
		segment(`<sc id="1" dataRef="d"/>a<cp hex="0B"/><ec startRef="1"/>`, `<pc id="1"><![CDATA[b]]></pc>`) +
		`<ignorable><source> </source></ignorable><segment state="final"><source>c</source><target order="2">d</target></segment>`))
	f.Add(unit1(`<source>a<x id="1"/></source><seg-source><mrk mtype="seg" mid="1">a</mrk><mrk mtype="seg" mid="2">b</mrk></seg-source>` +
		`<target state="new"><mrk mtype="seg" mid="1"><g id="2">c</g></mrk></target><note>n</note>`))
	f.Add("<?xml version='1.0' encoding='latin1'?><!DOCTYPE xliff>\r\n" + file2("<notes><note category='galley:a'>\xe9</note></notes>"))
	f.Add("\xff\xfe<\x00a\x00/\x00>\x00")
	f.Fuzz(func(t *testing.T, text string) {
		defer Recover(t)
		if doc, err := decode(text); err != nil {
			True(As[*xliff.LineError](err).Line > 0, err)
		} else {
			survives(doc)
		}
	})
}

func FuzzEncode(f *testing.F) {
	for _, text := range append(awkward, forbidden...) {
		f.Add(text, text)
	}
	f.Fuzz(func(t *testing.T, key, text string) {
		defer Recover(t)
		u := xliff.Unit{Key: key, Source: text, Target: text, State: xliff.StateInitial}
		doc := document("2.0", u, u)
		if doc.Files[0].ID = key; utf8.ValidString(text) {
			survives(doc)
		}
		if doc.Version = "1.2"; Err(encode(doc)) == nil {
			survives(doc)
		}
	})
}
