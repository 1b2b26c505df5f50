package textfile_test

import (
	"encoding/binary"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/galley/galley/internal/files/textfile"
	. "github.com/galley/galley/internal/tests/expect"
)

func TestUTF16(t *testing.T) {
	defer Recover(t)
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		encode := func(text string, more ...uint16) string {
			return string(Must(binary.Append(nil, order, slices.Concat(utf16.Encode([]rune(text)), more))))
		}
		text := strings.Repeat("a é 語 😀 \ufffd\ufeff\n", 1000) // longer than any buffer
		for _, file := range []string{encode(text), encode("\ufeff" + text)} {
			Equal(string(Must(io.ReadAll(textfile.NewReader(strings.NewReader(file))))), text)
			Equal(string(Must(io.ReadAll(textfile.NewReader(iotest.OneByteReader(strings.NewReader(file)))))), text)
		}
		for _, damaged := range []string{
			encode("a\nb", 0xd83d), encode("a\nb", 0xd83d, 'c'), encode("a\nb", 0xde00, 0xd83d, 'c'), encode("a\nb") + "c",
		} {
			var last textfile.Line
			var err error
			for last, err = range textfile.Lines(strings.NewReader(damaged), 100) {
				True(err != nil || last.Number == 1)
			}
			Is(err, textfile.ErrEncoding)
			Equal(last.Number, 2)
		}
	}
}
