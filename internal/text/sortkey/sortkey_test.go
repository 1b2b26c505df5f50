package sortkey

import (
	"strings"
	"testing"
	"unicode/utf8"

	. "github.com/galley/galley/internal/tests/expect"
)

func TestOrder(t *testing.T) {
	defer Recover(t)
	// Each group holds the spellings of one value.
	ascending := func(encode func(string) (string, bool), groups ...string) {
		last := Lowest
		for _, group := range groups {
			spellings := strings.Split(group, "|")
			want, _ := encode(spellings[0])
			True(Above(last) <= want && want < Highest && len(want) <= 300 && utf8.ValidString(want) && !strings.Contains(want, "\x00"), group)
			for _, text := range spellings {
				key, ok := encode(text)
				True(ok && key == want, text)
			}
			last = want
		}
	}
	ascending(Number, "-1e400", "-10", "-1.51", "-1.5|-15e-1", "-1", "-0.001", "0|-0|0.0e9", "1e-400", "0.5", "1|1.00|01", "1.5", "1.51", "10|1E+1",
		"9007199254740992", "9007199254740993")
	ascending(Time, "0000-01-01T00:00:00+14:00", "1969-12-31", "2030-01-02|2030-01-02T02:00:00+02:00", "2030-01-02T00:00:00.000000001Z", "9999-12-31")
	ascending(Bool, "false", "true")
	ascending(func(text string) (string, bool) { return Text(text), true }, "", "\x00", "a", "A", "a b", "Äb", "ac", "Z", strings.Repeat("語", 999), "\U0010ffff")
	True(Text(strings.Repeat("a", 999)+"b") != Text(strings.Repeat("a", 999)+"c"))
	True(TextFloor("É") <= Text("e") && Text("É") < TextCeiling("e") && TextCeiling("e") < Text("e\x00"))
	for _, text := range []string{"", "NaN", "1.", " 1", "0x1", "2030-13-01"} {
		_, number := Number(text)
		_, instant := Time(text)
		True(!number && !instant, text)
	}
}
