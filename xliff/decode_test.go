package xliff_test

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/xliff"
)

func decode(text string) (*xliff.Document, error) { return xliff.Decode(strings.NewReader(text)) }

func file2(content string) string {
	return `<xliff xmlns="urn:oasis:names:tc:xliff:document:2.0" version="2.0" srcLang="en" trgLang="fr"><file id="f">` + content + `</file></xliff>`
}

func file1(content string) string {
	return `<xliff xmlns="urn:oasis:names:tc:xliff:document:1.2" xmlns:sdl="http://sdl.com/FileTypes/SdlXliff/1.0" version="1.2">` +
		`<file original="f" source-language="en" target-language="fr"><body>` + content + `</body></file></xliff>`
}

func unit2(content string) string { return file2(`<unit id="u">` + content + `</unit>`) }
func unit1(content string) string { return file1(`<trans-unit id="u">` + content + `</trans-unit>`) }

func segment(source, target string) string {
	return `<segment><source>` + source + `</source><target>` + target + `</target></segment>`
}

func units(doc *xliff.Document) (all []xliff.Unit) {
	for _, f := range doc.Files {
		all = append(all, f.Units...)
	}
	return all
}

func only(text string) xliff.Unit {
	all := units(Must(decode(text)))
	Equal(len(all), 1)
	return all[0]
}

func hasTexts(u xliff.Unit, source, target string) {
	Equal([]string{u.Source, u.Target}, []string{source, target})
}

func TestSpacingIsKeptAndNoneAdded(t *testing.T) {
	defer Recover(t)
	hasTexts(only(unit2(segment(" a  b\n", "<mrk id='m'>\tc</mrk> "))), " a  b\n", "\tc ")
	hasTexts(only(unit1(`<source xml:space="default"> a </source><target><mrk>b</mrk></target>`)), " a ", "b")
	marked := "\n <mrk mtype='seg' mid='1'>a</mrk>\n"
	segmented := "<seg-source>" + marked + "</seg-source><target>" + marked + "</target>"
	hasTexts(only(unit1("<source>\n a\n</source>"+segmented)), "\n a\n", "\n a\n")
	hasTexts(only(unit1("<source>a</source>"+segmented)), "a", "a") // indented by a formatter
}

func TestSegmentsAreJoinedInOrder(t *testing.T) {
	defer Recover(t)
	space := `<ignorable><source> </source></ignorable>`
	u := only(unit2(`<segment><source>A.</source><target order="3">a.</target></segment>` + space +
		`<segment><source>B.</source><target order="1">b.</target></segment>` + space))
	hasTexts(u, "A. B. ", "b. a. ")
	Equal(u.Partial, false)
	hasTexts(only(unit2(segment("A", "a")+`<ignorable><source> </source><target/></ignorable>`+segment("B", "b"))), "A B", "ab")
}

func TestEveryFileAndGroupIsRead(t *testing.T) {
	defer Recover(t)
	unit := func(id string) string { return "\n<unit id='" + id + "'>" + segment("a", "b") + "</unit>" }
	doc := Must(decode(file2(`<group id="1"><group id="2">` + unit("a") + `</group>` + unit("b") + `</group></file><file id="g">` + unit("a"))))
	Equal(Map(doc.Files, func(f xliff.File) string { return f.ID }), []string{"f", "g"})
	Equal(Map(units(doc), func(u xliff.Unit) string { return u.Key }), []string{"a", "b", "a"})
	Equal(Map(units(doc), func(u xliff.Unit) int { return u.Line }), []int{2, 3, 4})
}

func TestPartialUnits(t *testing.T) {
	defer Recover(t)
	const source = `<source>A. B.</source><seg-source><mrk mtype="seg" mid="1">A.</mrk> <mrk mtype="seg" mid="2">B.</mrk></seg-source>`
	for _, text := range []string{
		unit2(segment("A. ", "a. ") + segment("B.", "")),
		unit2(segment("A. ", "a. ") + `<segment><source>B.</source></segment>`),
		unit1(source + `<target state="final"><mrk mtype="seg" mid="1">a.</mrk> <mrk mtype="seg" mid="2"/></target>`),
		unit1(source + `<target><mrk mtype="seg" mid="1">a.</mrk> <mrk mtype="seg" mid="2"><x id="1"/></mrk></target>`),
		unit1(source + `<target><mrk mtype="seg" mid="1">a.</mrk> </target>`),
	} {
		Equal(only(text), xliff.Unit{Key: "u", Source: "A. B.", Target: "a. B.", Partial: true, State: xliff.StateInitial, Line: 1})
	}
	hasTexts(only(unit1(source+`<target><mrk mtype="seg" mid="1"/> <mrk mtype="seg" mid="2"/></target>`)), "A. B.", "")
	Equal(only(unit1(source+`<target>a, b.</target>`)).Partial, false)
}

func TestInlineCodes(t *testing.T) {
	defer Recover(t)
	u := only(unit2(`<originalData><data id="b">&lt;b></data><data id="e">&lt;/b></data><data id="n">%d<cp hex="1"/></data></originalData>` +
		segment(`<pc id="1" dataRefStart="b" dataRefEnd="e"><mrk id="m">A</mrk></pc><ph id="2" dataRef="n"/>`,
			`<ph id="2" disp="[n]"/><sc id="1"/><sm id="m"/>a<em startRef="m"/><ec startRef="1"/><ph id="3" copyOf="2"/><ph id="4"/>`)))
	hasTexts(u, "<b>A</b>%d\x01", "%d\x01<b>a</b>%d\x01"+`<ph id="4"/>`)
	Equal(u.Unresolved, []string{"4"})

	u = only(unit1(`<source><bpt id="1">[<sub>t</sub>]</bpt>A<ept id="1">[/]</ept><x id="n" equiv-text="{{n}}"/><g id="g">B</g></source>` +
		`<target><x id="n"/><g id="g">b</g><bx id="1"/>a<mrk mtype="x-sdl-deleted">gone</mrk><ex id="1"/></target>`))
	hasTexts(u, `[t]A[/]{{n}}<g id="g">B</g>`, `{{n}}<g id="g">b</g>[t]a[/]`)
	Equal(u.Unresolved, []string{"g"})
}

func TestCDATAAndRawHTML(t *testing.T) {
	defer Recover(t)
	hasTexts(only(unit2(segment(`a<![CDATA[<b>&amp;]]>&amp;lt;<!-- no -->c`, `<em>a</em><br/><a href="x&amp;y">b</a>`))),
		"a<b>&amp;&lt;c", `<em>a</em><br/><a href="x&amp;y">b</a>`)
}

func TestVersionsAndLanguages(t *testing.T) {
	defer Recover(t)
	two, one := unit2(segment("a", "b")), unit1(`<source>a</source><target>b</target>`)
	for text, version := range map[string]string{
		strings.Replace(two, ` xmlns="urn:oasis:names:tc:xliff:document:2.0"`, "", 1):  "2.0",
		strings.Replace(two, `version="2.0"`, `version="2.1"`, 1):                      "2.1",
		strings.NewReplacer("</", "</x:", "<", "<x:", "xmlns", "xmlns:x").Replace(two): "2.0",
		strings.ReplaceAll(two, "2.0", "2.2"):                                          "2.2",
		strings.ReplaceAll(one, "1.2", "1.1"):                                          "1.1",
	} {
		doc := Must(decode(strings.NewReplacer(`"en"`, `"EN_us"`, `"fr"`, `"zh-cn"`).Replace(text)))
		Equal([]string{doc.Version, doc.SourceLang, doc.TargetLang}, []string{version, "en-US", "zh-CN"})
		hasTexts(doc.Files[0].Units[0], "a", "b")
	}
	Equal(Must(decode(strings.NewReplacer(` target-language="fr"`, "", "<target>", `<target xml:lang="de">`).Replace(one))).TargetLang, "de")
}

func TestEmptyTargetIsUntranslated(t *testing.T) {
	defer Recover(t)
	for _, text := range []string{
		unit2(`<segment state="final"><source>a</source><target/></segment>`),
		unit2(`<segment><source>a</source></segment>`),
		unit1(`<source>a</source><target state="final"/><alt-trans><target>b</target></alt-trans>`),
	} {
		Equal(only(text), xliff.Unit{Key: "u", Source: "a", State: xliff.StateInitial, Line: 1})
	}
}

func TestStates(t *testing.T) {
	defer Recover(t)
	with := func(attrs string) string {
		return `<segment ` + attrs + `><source>a</source><target>b</target></segment>`
	}
	const texts = `<source>a</source><target>b</target>`
	for _, c := range []struct {
		text    string
		state   xliff.State
		machine bool
	}{
		{unit2(with("")), xliff.StateTranslated, false},
		{unit2(with(`state="new"`)), xliff.StateInitial, false},
		{unit2(with(`state="final"`) + with(`state="reviewed" subState="x:MT"`)), xliff.StateReviewed, true},
		{unit2(`<segment><source>a</source><target state="final">b</target></segment>`), xliff.StateFinal, false},
		{unit1(`<source>a</source><target state="needs-review-l10n" state-qualifier="leveraged-mt">b</target>`), xliff.StateTranslated, true},
		{file1(`<trans-unit id="u" approved="yes">` + texts + `</trans-unit>`), xliff.StateReviewed, false},
		{unit1(texts + `<sdl:seg-defs><sdl:seg conf="ApprovedSignOff" origin="nmt"/></sdl:seg-defs>`), xliff.StateFinal, true},
	} {
		u := only(c.text)
		True(u.State == c.state && u.Machine == c.machine && u.Target != "", c.text, u)
	}
}

func TestUTF16WithCRLF(t *testing.T) {
	defer Recover(t)
	text := "<?xml version='1.0'?>\n" + unit2(segment("a\nb", "é\n😀"))
	saved := Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n")))
	Equal(only(saved), only("\ufeff"+text))
	hasTexts(only(saved), "a\nb", "é\n😀")
}

func TestRefusedFiles(t *testing.T) {
	defer Recover(t)
	ok := segment("a", "b")
	for _, c := range [][2]string{
		{"\n<html/>", "not XLIFF"},
		{"\n<xliff version='3.0'/>", `version "3.0"`},
		{"\n<xliff version='2.0'/>", "no srcLang"},
		{"\n<xliff version='1.2'/>", "no <file>"},
		{unit2(ok + "</unit>\n<unit id='u'>" + ok), `"u" is already used on line 1`},
		{unit1("<source/></trans-unit>\n<trans-unit id='u'><source/>"), "already used"},
		{file1("</body></file>\n<file source-language='en' target-language='de'><body>"), "de here and fr earlier"},
		{file2("\n<trans-unit id='u'><source>a</source></trans-unit>"), "does not belong here in XLIFF 2.0"},
		{unit2(ok + "\n<target>c</target>"), "does not belong directly"},
		{unit2("\n<segment><source>a</source><target/>b</segment>"), "text outside"},
		{unit1("<source/><target/>\n<target/>"), "a second <target>"},
		{unit2(segment("a", "\n<sc id='1'/>b")), "unpaired"},
		{unit2(segment("a", "\n<cp hex='D800'/>")), "not a character"},
		{unit2(segment("a", "\nR&D")), "write & as &amp;"},
		{unit2("<segment><source/>\n<target order='2'/></segment>"), "not between 1 and 1"},
		{file2("\n<unit id='u' xmlns:p='urn:oasis:names:tc:xliff:pgs:1.0' p:switch='plural:n'>" + ok + "</unit>"), "variants"},
	} {
		err := As[*xliff.LineError](Err(decode(c[0])))
		True(err.Line == 2 && strings.Contains(err.Error(), c[1]), c, err)
	}
	Is(Err(decode(unit2(segment(strings.Repeat("<mrk>", 200), "")))), xliff.ErrTooLarge)
}

func TestResolvedTextIsLimited(t *testing.T) {
	testdb.Long(t)
	defer Recover(t)
	data := `<originalData><data id="d">` + strings.Repeat("x", 1<<20) + `</data></originalData>`
	Is(Err(decode(unit2(data+segment(strings.Repeat(`<ph id="1" dataRef="d"/>`, 101), "")))), xliff.ErrTooLarge, "resolved")
}
