package xmlfile

import (
	"bytes"
	"encoding/binary"
	"io"
	"regexp"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
)

var declaredEncoding = regexp.MustCompile(`^<\?xml\s[^>]*?encoding\s*=\s*["']([^"'>]*)["']`)

// readText returns a file as UTF-8 with LF line ends and only legal characters.
func readText(r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, MaxBytes+1))
	if err != nil {
		return nil, &Error{Line: lineAfter(data), Err: err}
	}
	if len(data) > MaxBytes {
		return nil, errorf(lineAfter(data), "%w: the limit of a file is %d MB", ErrTooLarge, MaxBytes>>20)
	}
	if data, err = toUTF8(data); err != nil {
		return nil, err
	}
	if bytes.IndexByte(data, '\r') >= 0 {
		data = bytes.ReplaceAll(bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
	}
	for i := 0; i < len(data); {
		c, size := utf8.DecodeRune(data[i:])
		if c == utf8.RuneError && size == 1 {
			return nil, errorf(lineAfter(data[:i]), "byte 0x%02X is not UTF-8; save the file as UTF-8, or declare its encoding", data[i])
		}
		if !IsChar(c) {
			return nil, errorf(lineAfter(data[:i]), "XML does not allow the character %U", c)
		}
		i += size
	}
	return data, nil
}

func lineAfter(text []byte) int {
	return 1 + bytes.Count(text, []byte("\n")) + bytes.Count(text, []byte("\r")) - bytes.Count(text, []byte("\r\n"))
}

// toUTF8 trusts the first bytes over the declaration, which editors leave as it
// was when they save in another encoding.
func toUTF8(data []byte) ([]byte, error) {
	starts := func(prefix string) bool { return bytes.HasPrefix(data, []byte(prefix)) }
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"), starts("<\x00\x00\x00"), starts("\x00\x00\x00<"):
		return nil, errorf(1, "the encoding UTF-32 is not supported; save the file as UTF-8")
	case starts("PK\x03\x04"), starts("\x1f\x8b"):
		return nil, errorf(1, "the file is a compressed archive; unpack it first")
	case starts("\xef\xbb\xbf"):
		return bytes.TrimLeft(data, "\ufeff"), nil
	case starts("\xff\xfe"), len(data) > 1 && data[0] != 0 && data[1] == 0:
		return fromUTF16(data, binary.LittleEndian)
	case starts("\xfe\xff"), len(data) > 1 && data[0] == 0 && data[1] != 0:
		return fromUTF16(data, binary.BigEndian)
	}
	if m := declaredEncoding.FindSubmatch(data); m != nil {
		return fromDeclared(data, string(m[1]))
	}
	return data, nil
}

// fromUTF16 refuses damage that x/text's decoder would turn into U+FFFD.
func fromUTF16(data []byte, order binary.ByteOrder) ([]byte, error) {
	out := make([]byte, 0, len(data)/2)
	for ; len(data) >= 2; data = data[2:] {
		c := rune(order.Uint16(data))
		if utf16.IsSurrogate(c) {
			if data = data[2:]; len(data) < 2 {
				return nil, errorf(lineAfter(out), "the UTF-16 text ends within a character")
			}
			if c = utf16.DecodeRune(c, rune(order.Uint16(data))); c == utf8.RuneError {
				return nil, errorf(lineAfter(out), "the UTF-16 text has half a surrogate pair")
			}
		}
		out = utf8.AppendRune(out, c)
	}
	if len(data) > 0 {
		return nil, errorf(lineAfter(out), "the UTF-16 text ends within a character")
	}
	return bytes.TrimLeft(out, "\ufeff"), nil
}

func fromDeclared(data []byte, name string) ([]byte, error) {
	switch strings.ToLower(name) {
	// A declaration that could be read byte by byte is not in UTF-16, whatever it says.
	case "utf-8", "utf8", "us-ascii", "ascii", "utf-16", "utf-16le", "utf-16be", "unicode":
		return data, nil
	}
	enc, err := htmlindex.Get(name)
	if err != nil {
		return nil, errorf(1, "the encoding %.40q is not supported; save the file as UTF-8", name)
	}
	if _, singleByte := enc.(*charmap.Charmap); singleByte && utf8.Valid(data) {
		if i := bytes.IndexFunc(data, func(c rune) bool { return c >= utf8.RuneSelf }); i >= 0 {
			return nil, errorf(lineAfter(data[:i]), "the file declares %s, but its text looks like UTF-8; correct the declaration", name)
		}
	}
	out, err := enc.NewDecoder().Bytes(data)
	if err != nil {
		return nil, errorf(1, "reading %s: %w", name, err)
	}
	if i := bytes.IndexRune(out, utf8.RuneError); i >= 0 {
		return nil, errorf(lineAfter(out[:i]), "the text is not valid %s, which the file declares", name)
	}
	return out, nil
}
