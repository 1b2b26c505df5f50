package xmlfile_test

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"

	"github.com/galley/galley/internal/files/xmlfile"
	. "github.com/galley/galley/internal/tests/expect"
)

func load(text string) (root *xmlfile.Element, err error) {
	err = xmlfile.Read(strings.NewReader(text), func(r *xmlfile.Reader, e *xmlfile.Element) error {
		root = e
		return r.Load(e)
	})
	return root, err
}

func skip(in io.Reader) error {
	return xmlfile.Read(in, func(*xmlfile.Reader, *xmlfile.Element) error { return nil })
}

func TestEncodingsAndLineEnds(t *testing.T) {
	defer Recover(t)
	for _, c := range []struct {
		declared string
		actual   encoding.Encoding
		text     string
	}{
		{"UTF-8", unicode.UTF8BOM, "é😀\ufffd"},
		{"ISO-8859-1", unicode.UTF8BOM, "é"},
		{"utf-16", unicode.UTF8, "é"},
		{"us-ascii", unicode.UTF8, "e"},
		{"UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "é😀"},
		{"UTF-8", unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "é😀"},
		{"UTF-16LE", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "é😀"},
		{"UTF-16BE", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "é😀"},
		{"ISO-8859-1", charmap.ISO8859_1, "été"},
		{"windows-1254", charmap.Windows1254, "ığş"},
		{"Shift_JIS", japanese.ShiftJIS, "表示"},
	} {
		for _, eol := range []string{"\n", "\r\n", "\r"} {
			text := fmt.Sprintf("<?xml version='1.0' encoding='%s'?>\n<a>%s\n<b/>&#13;</a>\n", c.declared, c.text)
			root := Must(load(Must(c.actual.NewEncoder().String(strings.ReplaceAll(text, "\n", eol)))))
			Equal(root.Text(), c.text+"\n\r")
			Equal(root.Content[1].Element.Line, 3)
		}
	}
}

func TestNamesAndAttributes(t *testing.T) {
	defer Recover(t)
	root := Must(load("<!DOCTYPE a SYSTEM 'absent.dtd'><a xmlns='one' xmlns:p='two' v='1\n\t2&#10;' p:v='3' xml:lang='fr'>" +
		"<p:b xmlns:p='three'/><p:b/><c xmlns=''/><c><![CDATA[&#xD800;]]></c></a><!-- end -->"))
	Equal([]string{root.Attr("v"), root.AttrIn("two", "v"), root.AttrIn(xmlfile.NamespaceXML, "lang")}, []string{"1  2\n", "3", "fr"})
	Equal(Map(root.Content, func(n xmlfile.Node) string { return n.Element.Name.Space }), []string{"three", "two", "", "one"})
	Equal(root.Text(), "&#xD800;")
}

func TestChildrenSkipsWhatIsNotRead(t *testing.T) {
	defer Recover(t)
	var seen []string
	OK(xmlfile.Read(strings.NewReader("<a><b><x/></b>text<c><d><x/></d></c><e/></a>"), func(r *xmlfile.Reader, _ *xmlfile.Element) error {
		var visit func(*xmlfile.Element) error
		visit = func(e *xmlfile.Element) error {
			if seen = append(seen, e.Name.Local); e.Name.Local == "c" {
				return r.Children(visit)
			}
			return nil
		}
		return r.Children(visit)
	}))
	Equal(seen, []string{"b", "c", "d", "e"})
}

func TestMalformed(t *testing.T) {
	defer Recover(t)
	for text, want := range map[string]string{
		"":                           "line 1: the file is empty",
		"\n\n{}":                     "line 3: not XML",
		"<a/>\ntext":                 "line 2: not XML",
		"<a/><![CDATA[ ]]>":          "line 1: not XML",
		"<a/>\n<a/>":                 "line 2: a second root",
		"<a/></a>":                   "closes nothing",
		"<a>\n<b>\n</a>":             "line 3: <b> of line 2 is closed by </a>",
		"<a>\n<b>\n":                 "line 3: the file ends inside <b> of line 2",
		"<a>\n<b c='":                "line 2: malformed XML",
		"<a b='1' b='2'/>":           "attribute b twice",
		"<a b='1'c='2'/>":            "no space",
		"<a p:b='1'/>":               "p:b is not declared",
		"\n<?xml version='1.0'?><a>": "line 2: the XML declaration",
		"<a><!DOCTYPE a></a>":        "unexpected declaration",
		"<a>\r\n<!-- \v --></a>":     "line 2: XML does not allow the character U+000B",
		"<a>&#11;</a>":               "U+000B",
		"<a>\n&#xD83D;</a>":          "line 2: &#xD83D; is half",
		"<a b='&#57343;'/>":          "is half",
		"<a>\n\xe9</a>":              "line 2: byte 0xE9 is not UTF-8",
		"\xff\xfe<\x00\x00\xd8a\x00": "half a surrogate",
		"\xff\xfe<\x00a":             "ends within a character",
		"\xff\xfe\x00\x00":           "UTF-32",
		"PK\x03\x04":                 "archive",

		"<a><b xmlns:p='x'/><p:b/></a>":                            "p:b is not declared",
		"<!DOCTYPE a [<!ENTITY e 'text'>]>\n<a>&e;</a>":            "line 2: invalid character entity &e;",
		"<?xml version='1.0' encoding='EBCDIC-X'?><a/>":            `"EBCDIC-X" is not supported`,
		"<?xml version='1.0' encoding='latin1'?>\n<a>é</a>":        "line 2: the file declares latin1",
		"<?xml version='1.0' encoding='Shift_JIS'?>\n<a>\x81 </a>": "line 2: the text is not valid Shift_JIS",
	} {
		for _, err := range []error{skip(strings.NewReader(text)), Err(load(text))} {
			True(strings.Contains(As[*xmlfile.Error](err).Error(), want), text, err)
		}
	}
}

func TestLimits(t *testing.T) {
	defer Recover(t)
	nested := func(n int) string { return strings.Repeat("<a>", n) + strings.Repeat("</a>", n) }
	Must(load(nested(200)))
	Is(Err(load(nested(201))), xmlfile.ErrTooLarge, "200")
	Is(skip(strings.NewReader(nested(201))), xmlfile.ErrTooLarge)
	broken := errors.New("broken")
	Is(skip(io.MultiReader(strings.NewReader("<a/>"), iotest.ErrReader(broken))), broken)
	if !testing.Short() {
		Is(skip(endless{}), xmlfile.ErrTooLarge, "100 MB")
	}
}

type endless struct{}

func (endless) Read(p []byte) (int, error) { return len(p), nil }
