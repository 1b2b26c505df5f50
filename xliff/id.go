package xliff

import (
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
)

// ids hands out the ids of one scope, and counts the uses of each key.
type ids map[string]int

// next returns the key itself if it is fit to be an id and is not taken, and
// otherwise an NMTOKEN from which keyOf recovers it.
func (used ids) next(key string, fit func(string) bool) string {
	used[key]++
	switch n := used[key]; {
	case n > 1:
		return escapeID(key) + ":" + strconv.Itoa(n)
	case key == "" || strings.HasPrefix(key, ownPrefix) || !fit(key):
		return escapeID(key)
	}
	return key
}

// isToken accepts only ASCII, since validators disagree about other letters.
func isToken(s string) bool {
	return !strings.ContainsFunc(s, func(c rune) bool { return !isPlain(c) && c != '_' && c != ':' })
}

func isPlain(c rune) bool {
	return c >= 'a' && c <= 'z' || c >= 'A' && c <= 'Z' || c >= '0' && c <= '9' || c == '.' || c == '-'
}

func escapeID(key string) string {
	id := []byte(ownPrefix)
	for _, c := range []byte(key) {
		if isPlain(rune(c)) {
			id = append(id, c)
		} else {
			id = fmt.Appendf(id, "_%02X", c)
		}
	}
	return string(id)
}

// keyOf undoes ids.next, and leaves the ids of other tools as they are.
func keyOf(id string) string {
	escaped, ok := strings.CutPrefix(id, ownPrefix)
	if !ok {
		return id
	}
	escaped, repeat, repeated := strings.Cut(escaped, ":")
	if _, err := strconv.Atoi(repeat); repeated && err != nil {
		return id
	}
	parts := strings.Split(escaped, "_")
	key := []byte(parts[0])
	for _, part := range parts[1:] {
		c, err := hex.DecodeString(part[:min(2, len(part))])
		if err != nil || len(c) == 0 {
			return id
		}
		key = append(append(key, c...), part[2:]...)
	}
	return string(key)
}
