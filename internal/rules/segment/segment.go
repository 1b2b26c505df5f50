// Package segment takes a page apart into its translatable texts, and puts others in their place.
//
// It touches no database.
package segment

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/galley/galley/internal/base/fault"
)

// MaxKeyBytes limits a key.
const MaxKeyBytes = 1024

// Segment is one translatable text, with its place.
type Segment struct {
	Key, Text string
	Field
	// Family is the key with * for each position. Texts may move within a family.
	Family     string
	start, end int
}

// Positional reports whether the segment's key says only where it stands.
func (s Segment) Positional() bool { return s.Family != s.Key }

// InFamily reports whether a key is of a family.
func InFamily(key, family string) bool {
	return slices.EqualFunc(strings.Split(key, "."), strings.Split(family, "."), func(part, want string) bool {
		return part == want || (want == "*" && strings.Trim(part, "@0123456789") == "")
	})
}

// Spare returns a key of a family that is not taken, at a position that no list reaches.
func Spare(family string, taken func(key string) bool) string {
	for n := 1_000_000_000; ; n++ {
		if key := strings.ReplaceAll(family, "*", strconv.Itoa(n)); !taken(key) {
			return key
		}
	}
}

// Inject returns content with texts, by key, in place of the segments that were found in it.
func Inject(content json.RawMessage, found []Segment, texts map[string]string) (out json.RawMessage, err error) {
	done := 0
	for _, l := range slices.SortedFunc(slices.Values(found), func(a, b Segment) int { return a.start - b.start }) {
		text, given := texts[l.Key]
		if !given {
			continue
		}
		if out, err = jsontext.AppendQuote(append(out, content[done:l.start]...), text); err != nil {
			return nil, fault.Errorf(fault.ErrInvalid, "the text of %q is not valid UTF-8", l.Key)
		}
		done = l.end
	}
	return append(out, content[done:]...), nil
}
