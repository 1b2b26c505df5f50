package sortkey_test

import (
	"cmp"
	"encoding/json"
	"math/big"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/text/sortkey"
	"github.com/galley/galley/internal/text/terms"
)

func FuzzOrder(f *testing.F) {
	for _, pair := range [][2]string{
		{"-1.5", "-1.55"}, {"100", "1e2"}, {"-0", "0.00"}, {"0.09", "9E-3"}, {"9007199254740993", "9007199254740992"},
		{"2030-01-02", "2030-01-02T01:00:00+01:00"}, {"0000-01-01T00:00:00+23:59", "9999-12-31T23:59:59.999999999Z"},
		{"é", "E"}, {"a", "a b"}, {"a\x00", "a\xff"}, {strings.Repeat("語", 70), strings.Repeat("語", 71)},
	} {
		f.Add(pair[0], pair[1])
	}
	f.Fuzz(func(t *testing.T, a, b string) {
		defer Recover(t)
		x, y := storable(sortkey.Text(a)), storable(sortkey.Text(b))
		Equal(x == y, a == b)
		True(sortkey.TextFloor(a) <= x && x < sortkey.TextCeiling(a), x)
		if p, q := terms.Fold(a), terms.Fold(b); p != q && len(a+b+p+q) <= 200 && utf8.ValidString(a) && utf8.ValidString(b) && !strings.ContainsFunc(a+b, unicode.IsControl) {
			Equal(cmp.Compare(x, y), cmp.Compare(p, q))
			Equal(sortkey.TextCeiling(a) <= y, p < q)
		}
		sameOrder(a, b, sortkey.Number, exact, (*big.Rat).Cmp)
		sameOrder(a, b, sortkey.Time, instant, time.Time.Compare)
	})
}

// storable asserts that both databases take a key as text, and that an open range has it.
func storable(key string) string {
	True(sortkey.Lowest <= key && key < sortkey.Highest && utf8.ValidString(key) && !strings.Contains(key, "\x00"), key)
	return key
}

// sameOrder asserts that two texts that parse reads have keys, which compare as the values do.
func sameOrder[T any](a, b string, key func(string) (string, bool), parse func(string) (T, bool), compare func(T, T) int) {
	x, hasX := key(a)
	y, hasY := key(b)
	p, isP := parse(a)
	if q, isQ := parse(b); isP && isQ {
		True(hasX && hasY)
		Equal(cmp.Compare(storable(x), storable(y)), compare(p, q))
		Equal(y < sortkey.Above(x), compare(q, p) <= 0)
	}
}

// exact reads a JSON number of up to 200 digits, unless its exponent would make that slow.
func exact(text string) (*big.Rat, bool) {
	if _, exponent, _ := strings.Cut(strings.ToLower(text), "e"); len(text) > 200 || len(exponent) > 4 || !json.Valid([]byte(text)) {
		return nil, false
	}
	return new(big.Rat).SetString(text)
}

func instant(text string) (time.Time, bool) {
	if len(text) == len(time.DateOnly) {
		text += "T00:00:00Z"
	}
	t, err := time.Parse(time.RFC3339, text)
	return t, err == nil
}
