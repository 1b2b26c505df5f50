package glossary_test

import (
	"bytes"
	"io"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/translate/glossary"
)

func TestRealFiles(t *testing.T) {
	defer Recover(t)
	open := func(name string, languages ...string) glossary.Glossary {
		g := Must(read(string(Must(os.ReadFile(testdb.Shared(t, "data/glossaries/"+name)))), languages...))
		Equal(Must(read(written(g.WriteTBX))), g)
		True(Must(read(written(g.WriteCSV))).Equal(g), name)
		return g
	}
	words := func(c glossary.Concept) string {
		return strings.Join(Map(c.Terms, func(t glossary.Term) string { return t.Lang + ":" + t.Text }), "|")
	}

	ibm := open("v2-ibm.tbx").Concepts
	Equal(Map(ibm, words), []string{
		"en:navigation trail|en:branch|fr:historique de navigation", "en:bill acceptor|fr:accepteur de billets",
		"en:scheduled operation|fr:opération planifiée", "en:samples gallery|fr:galerie d'exemples", "en:front end|fr:avant-guichet",
	})
	Equal(ibm[1].Subject, `Hardware \ Other Processing Units and Specialized Devices`)
	Equal(ibm[4].Terms[1].PartOfSpeech, "nom")
	True(strings.HasSuffix(ibm[4].Terms[0].Description, "lanes and IBM lanes with a paystation."), ibm[4])

	oracle := open("v2-oracle.tbx").Concepts
	Equal(Map(oracle, words), []string{
		"en:Provincial Reporting Establishment|en:PRE|pt:Entidade de Supervisão de Província|pt:PRE", "en:Target Value|pt:Valor a Atingir",
	})
	Equal(oracle[0].Terms[2].Description, "Termo específico aos EUA.")

	maryland := open("v2-maryland.tbx").Concepts
	Equal(Map(maryland, words), []string{"fr:copiste|fr:scribe|fr:écrivain|it:scriba|it:amanuense|it:copista|it:trascrittore|" +
		"es:copista|es:escriba|es:escribano|es:amanuense|en:scribe|en:copyist"})
	Equal(maryland[0].ID, "eid-VocCod-211.01")
	True(strings.HasSuffix(maryland[0].Definition, "copie ou d'écriture"), maryland[0])

	Equal(open("v2-win1254.tbx"), of("id1|en:term with: éá and İı|tr:tr term with: éá and İı"))

	astronomy := open("v3-basic-astronomy.tbx")
	terms, forbidden := 0, []string(nil)
	for _, c := range astronomy.Concepts {
		for _, term := range c.Terms {
			if terms++; term.Forbidden {
				forbidden = append(forbidden, term.Text)
			}
		}
	}
	Equal([]int{len(astronomy.Concepts), terms}, []int{45, 113})
	Equal(forbidden, []string{"galactic cluster", "carbon cycle", "ciclo del carbono-nitrógeno-oxígeno", "ciclo del carbono"})
	Equal(words(astronomy.Concepts[0]), "en:open cluster|en:galactic cluster|es:cúmulo abierto")
	Equal(astronomy.Concepts[1].Subject, "Stellar Birth")
	Equal(astronomy.Check("en", "es", "Two black holes", "Dos agujeros negros"), nil)

	Equal(withoutIDs(open("tolgee-glossary.csv", "en")), of(
		"|en:Imported Term One~Imported description|cs:Importovaný Term Jeden", "|en:Imported Term Two~Another desc|cs:Importovaný Term Dva"))
	Equal(withoutIDs(open("okapi-two-column.csv", "en", "fr")), of(
		"|en:source 1|fr:target 1", "|en:source 2|fr:target 2", "|en:source 3|fr:target 3", "|en:source 3|fr:target 3"))
	shop := withoutIDs(open("multilingual-glossary.csv", "en")).Concepts
	Equal(len(shop), 12)
	Equal(shop[2:4], of(`|en:AI assistant|fr:assistant IA|de:KI-Assistent|ja:AIアシスタント|note=Preferred over "Copilot" or "bot"`,
		"|en:Cart|fr:Panier|de:Warenkorb|ja:カート").Concepts)
}

var csvSamples = []string{
	"Term [en],Term [fr_ca]\ncart,panier\n\"a, b; c\",été\n",
	"\ufeffTERM [EN];term[fr-CA]\r\n\r\ncart;panier\r\n;\r\n\"a, b; c\";été",
	"en\tfr-CA\t\t\r cart \t\"panier\" \ra, b; c\tété\r",
	"sep=|\nen|fr-CA\ncart|panier\na, b; c|été\n",
	"Our terms;\n\nEnglish;fr-CA;Unused\ncart;panier\n\"a, b; c\";été\n",
	"source,target\ncart,panier\n\"a, b; c\",été\n",
	"cart\tpanier\na, b; c\tété\n",
	"cart;panier\n\"a, b; c\";été\n",
}

func TestCSVAsSpreadsheetsSaveIt(t *testing.T) {
	defer Recover(t)
	first := Must(read(csvSamples[0]))
	Equal(withoutIDs(first), of("|en:cart|fr-CA:panier", "|en:a, b; c|fr-CA:été"))
	for _, text := range csvSamples {
		Equal(Must(read(text, "en", "fr-ca")), first)
	}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		Equal(Must(read(Must(unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(csvSamples[0])))), first)
	}
	legacy := &glossary.ReadOptions{Encoding: "windows-1252"}
	Equal(Must(glossary.Read(strings.NewReader(strings.ReplaceAll(csvSamples[0], "é", "\xe9")), legacy)), first)
	Equal(Must(glossary.Read(strings.NewReader(csvSamples[1]), legacy)), first) // its mark decides
	Equal(Must(read("en,de\nnew,neu\ncart,Korb")).Concepts[1].ID, first.Concepts[0].ID)

	for text, want := range map[string]string{
		"no,no":                           "|en:no|es:no",
		"en,es\n\"Cart\" button,5\" disk": `|en:"Cart" button|es:5" disk`,
		"en,es\n'tis,'=1":                 "|en:'tis|es:=1",
		"Concept ID,en,Note [es],es\nk,a,\"x\ny\",b":                 "|en:a|es:b~x\ny",
		"term,translatable,es\nGalley,No,":                           "|en:Galley|es:Galley",
		"term,forbidden,es\nslave,Yes,esclavo":                       "|en:!slave|es:esclavo",
		"es,Status [es],es,Status [es],es\na,obsolete,b,preferred,c": "|es:b|es:!a|es:c",
		"en,es,Description [es]\na,,unsure":                          "|en:a|note=unsure",
	} {
		Equal(withoutIDs(Must(read(text, "en", "es"))), of(want))
	}
}

const tbxSample = `<tbx xmlns="urn:iso:std:iso:30042:ed-2" xmlns:m="urn:m"><text><body><conceptEntry id="k">
<transacGrp><note>imported</note></transacGrp><note>one
two
   three</note><langSec xml:lang="EN_us">
<termSec><term>old</term><m:administrativeStatus>deprecatedTerm-admn-sts</m:administrativeStatus></termSec>
<termSec><term>H<hi>2</hi><![CDATA[<O>]]></term></termSec><termSec><term/></termSec>
<termSec><term>water</term><termNote type="administrativeStatus">preferred</termNote></termSec>
</langSec></conceptEntry></body></text></tbx>`

func TestTBX(t *testing.T) {
	defer Recover(t)
	want := of("k|en-US:water|en-US:!old|en-US:H2<O>|note=one\ntwo three")
	Equal(Must(read(tbxSample)), want)
	Equal(Must(read(Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(tbxSample)))), want)
}

func TestReadRefuses(t *testing.T) {
	defer Recover(t)
	const entry = `<termEntry id="a"><langSet xml:lang="en"><tig><term>a</term></tig></langSet></termEntry>`
	for _, c := range []struct {
		text, says string
		line       int
	}{
		{"\n", "empty", 1},
		{"cart,panier", "ReadOptions.Languages", 1},
		{"term,fr\na,b", `"term" has no language`, 1},
		{"id,en,fr\n1,a,b", "Indonesian", 1},
		{"en,Status [fr]", "no column of terms in fr", 1},
		{"en,fr\r\na,b\r\nsummer,\xe9t\xe9", "ReadOptions.Encoding", 3},
		{"\xff\xfee\x00n\x00\n\x00\x00\xd8", "encoding", 2},
		{"en,fr\n\"a\nb\",c\n\"d,e\nf,\"g\"\n", "not closed", 4},
		{"en,fr\na,b,c", "column 3", 2},
		{"en,fr,Klingon\na,b,c", `"Klingon" is not known`, 2},
		{"en,note\n,b", "no term", 2},
		{"en,status\na,obsolet", `"obsolet"`, 2},
		{"Concept ID,en\n1,a\n1,b", "also on line 2", 3},
		{"en,fr\na,\x00", "NUL", 2},
		{"```csv\nen,fr\na,b\n```", "Markdown", 1},
		{"PK\x03\x04", "workbook", 1},
		{"<?xml version='1.0'?>\n<xliff/>", "<xliff>", 2},
		{"<martif>\n" + entry, "ends inside", 2},
		{"<martif>" + entry + "\n" + entry + "</martif>", "also on line 1", 2},
		{"<martif><termEntry>\n<langSet/></termEntry></martif>", "xml:lang", 2},
		{"<martif>\n<termEntry/></martif>", "no term", 2},
		{"<martif><entry>\n<langSet/></entry></martif>", "outside", 2},
	} {
		err := Err(read(c.text))
		Is(err, galley.ErrInvalid, c.says)
		Equal(As[*galley.LineError](err).Line, c.line)
	}
	Is(Err(read("a,b;c", "en", "fr")), galley.ErrInvalid, "sep=")
	Is(Err(read("a|b", "en", "fr")), galley.ErrInvalid, "divides")
	Is(Err(read("a,b", "english")), galley.ErrInvalid, "english")
	Is(Err(glossary.Read(strings.NewReader("a"), &glossary.ReadOptions{Encoding: "morse"})), galley.ErrInvalid, "morse")
	Is(Err(glossary.Read(iotest.ErrReader(io.ErrClosedPipe), nil)), io.ErrClosedPipe)
	Is(Err(read("<martif>"+strings.Repeat("<a>", 300))), galley.ErrTooLarge, "line 1")
	Is(Err(read("en,fr\n"+strings.Repeat(",", 20000))), galley.ErrTooLarge, "line 2")
	Is(Err(glossary.Read(bytes.NewReader(make([]byte, 64<<20+1)), nil)), galley.ErrTooLarge)
}

func FuzzRead(f *testing.F) {
	for _, seed := range append(csvSamples, tbxSample) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		defer Recover(t)
		g, err := read(text, "en", "fr")
		if err != nil {
			Is(err, galley.ErrInvalid)
			True(As[*galley.LineError](err).Line > 0, err)
			return
		}
		True(Must(read(written(g.WriteCSV))).Equal(g), g)
	})
}
