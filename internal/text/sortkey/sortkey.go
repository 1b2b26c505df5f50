// Package sortkey encodes values as text whose bytes sort as the values do. A change
// to it needs a new version of the index.
package sortkey

import (
	"crypto/sha256"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/galley/galley/internal/text/terms"
)

// Every key is at least Lowest and below Highest, so the empty string can stand for no
// value.
const (
	Lowest  = "0"
	Highest = "9"
)

const maxBytes = 200

// Text sorts without regard to case and accents, by its first 200 bytes. The keys of
// different texts differ.
func Text(text string) string {
	key := TextFloor(text)
	if key[1:len(key)-1] == text {
		return key
	}
	sum := sha256.Sum256([]byte(text))
	return fmt.Sprintf("%s%x", key, sum[:12])
}

// TextFloor is the lowest key of any text that sorts with this one, and TextCeiling is
// above them all.
func TextFloor(text string) string {
	folded := terms.Fold(text[:min(len(text), 4*maxBytes)])
	folded = strings.Map(func(r rune) rune { return max(r, '\x03') }, strings.ToValidUTF8(folded[:min(len(folded), maxBytes)], ""))
	return "1" + folded + "\x01"
}

// TextCeiling is described at TextFloor.
func TextCeiling(text string) string { return strings.TrimSuffix(TextFloor(text), "\x01") + "\x02" }

var number = regexp.MustCompile(`^(-?)(\d+)(?:\.(\d+))?(?:[eE]([-+]?\d{1,6}))?$`)

// Number encodes a decimal number exactly, up to 200 digits, and reports whether text is one.
func Number(text string) (string, bool) {
	m := number.FindStringSubmatch(text)
	if m == nil {
		return "", false
	}
	digits := strings.TrimLeft(m[2]+m[3], "0")
	if digits == "" {
		return "2", true
	}
	const bias = 1_000_000_000 // more than content has digits
	exponent, _ := strconv.Atoi(m[4])
	key := fmt.Sprintf("%010d%s", bias+exponent+len(digits)-len(m[3]), strings.TrimRight(digits[:min(len(digits), maxBytes)], "0"))
	if m[1] == "" {
		return "3" + key, true
	}
	return "1" + strings.Map(func(r rune) rune { return '0' + '9' - r }, key) + "~", true
}

// Time encodes an RFC 3339 time or a date, which is midnight in UTC, and reports whether
// text is one.
func Time(text string) (string, bool) {
	t, err := time.Parse(time.RFC3339, text)
	if err != nil {
		t, err = time.Parse(time.DateOnly, text)
	}
	const bias = 100_000_000_000 // puts the year 0 above zero
	return fmt.Sprintf("1%012d%09d", bias+t.Unix(), t.Nanosecond()), err == nil
}

// Bool encodes true or false, and reports whether text is one of them.
func Bool(text string) (string, bool) { return "1" + text, text == "true" || text == "false" }

// Above returns the lowest string above a key.
func Above(key string) string { return key + "\x01" }
