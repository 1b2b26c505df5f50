package xmlfile_test

import (
	"encoding/xml"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"

	"github.com/galley/galley/internal/files/textfile"
	"github.com/galley/galley/internal/files/xmlfile"
	. "github.com/galley/galley/internal/tests/expect"
)

// FuzzEncodings holds packages xmlfile and textfile to encoding/xml and x/text.
func FuzzEncodings(f *testing.F) {
	for i, seed := range []string{
		"<a xmlns:p='u' p:b='c\td'>é\r\n<![CDATA[<]]><p:e/>&#x1F600;</a>", "<a>été</a>", "<a>表示</a>", "<a>表示😀</a>", " a \r\n\n\ufeffb",
		"<\x00a\x00>\x00\x3d\xd8\x00\xde<\x00/\x00a\x00>\x00", "<\x00a\x00>\x00\x3d\xd8<\x00/\x00a\x00>\x00", "\x00<\x00a\x00/\x00>\x00",
	} {
		f.Add(seed, uint8(i))
	}
	legacy := []string{"koi8-r", "windows-1252", "shift_jis", "gb18030", "euc-kr", "big5"}
	f.Fuzz(func(t *testing.T, data string, choice uint8) {
		defer Recover(t)
		if root, err := load(data); err != nil {
			True(As[*xmlfile.Error](err).Line > 0, err)
		} else if utf8.ValidString(data) && !strings.Contains(data, "\x00") && !strings.Contains(data, "<?xml") {
			Equal(root.Text(), innerText(data))
		}
		if !strings.HasPrefix(data, "\x00\x00") { // with a mark before it, that is UTF-32
			asUTF16("\xff\xfe"+data, unicode.LittleEndian)
		}
		asUTF16("\xfe\xff"+data, unicode.BigEndian)
		if !utf8.ValidString(data) || strings.Contains(data, "\x00") {
			return
		}
		Equal(decoded("\ufeff"+data), data)
		for line, err := range textfile.Lines(strings.NewReader("\ufeff"+data), len(data)+1) {
			Equal(string(Must(line, err).Text), strings.TrimSpace(strings.Split(data, "\n")[line.Number-1]))
		}
		for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
			file := Must(unicode.UTF16(order, unicode.UseBOM).NewEncoder().String("\n" + data))
			asUTF16(file, order)
			Equal(decoded(file[2:]), "\n"+data)
		}

		name := legacy[int(choice)%len(legacy)]
		text, charset := "<?xml version='1.0' encoding='"+name+"'?>"+data, Must(htmlindex.Get(name))
		// A file that is valid as UTF-8 too is refused, and so is U+FFFD, which a decoder writes for damage.
		if file, err := charset.NewEncoder().String(text); err == nil && !utf8.ValidString(file) && !strings.Contains(text, "\ufffd") {
			readAlike(file, Must(charset.NewDecoder().String(file)))
		}
	})
}

func decoded(file string) string {
	return string(Must(io.ReadAll(textfile.NewReader(iotest.OneByteReader(strings.NewReader(file))))))
}

// asUTF16 checks a file that has a byte-order mark. It is damaged if x/text cannot give it back.
func asUTF16(file string, order unicode.Endianness) {
	utf16 := unicode.UTF16(order, unicode.IgnoreBOM)
	text := Must(utf16.NewDecoder().String(file[2:]))
	if Must(utf16.NewEncoder().String(text)) != file[2:] {
		True(!utf8.ValidString(decoded(file)) && Err(load(file)) != nil, "damage went unseen")
		return
	}
	Equal(decoded(file), text)
	readAlike(file, text)
}

// readAlike asserts that a file reads as its text does in UTF-8.
func readAlike(file, text string) {
	got, err := load(file)
	want, wantErr := load("\ufeff" + text)
	True((err == nil) == (wantErr == nil), err, wantErr)
	Equal(got, want)
}

// innerText returns the text inside the root element, as encoding/xml reads it.
func innerText(file string) (text string) {
	for d, depth := xml.NewDecoder(strings.NewReader(file)), 0; ; {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			return text
		}
		switch token := Must(token, err).(type) {
		case xml.StartElement:
			depth++
		case xml.EndElement:
			depth--
		case xml.CharData:
			if depth > 0 {
				text += string(token)
			}
		}
	}
}
