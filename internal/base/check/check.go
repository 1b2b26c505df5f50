// Package check refuses the names, texts and times that could not be stored and exported
// alike on every database.
package check

import (
	"strings"
	"time"
	"unicode/utf8"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/text/locale"
)

// Limits, in bytes.
const (
	MaxName     = 200  // of a collection, a branch, a kind or an ID of ours
	MaxKey      = 512  // of a document's key, or an ID of the host's
	MaxPath     = 2048 // of an alias, or a path into content
	MaxMetadata = 64 << 10
)

const maxMessageCharacters = 2000

// Name checks a string that must be given.
func Name(what, s string, maxBytes int) error {
	if s == "" {
		return fault.Errorf(fault.ErrInvalid, "%s is empty", what)
	}
	return Text(what, s, maxBytes)
}

// Text checks that both databases can store s as text.
func Text(what, s string, maxBytes int) error {
	switch {
	case len(s) > maxBytes:
		return fault.OverLimit(what, maxBytes, "bytes")
	case !utf8.ValidString(s):
		return fault.Errorf(fault.ErrInvalid, "%s is not valid UTF-8", what)
	case strings.ContainsRune(s, 0):
		return fault.Errorf(fault.ErrInvalid, "%s holds a NUL character", what)
	}
	return nil
}

// Fields checks those strings of a record that are IDs or names.
func Fields(record string, fields ...string) error {
	for _, field := range fields {
		if err := Text("a field of the "+record, field, MaxKey); err != nil {
			return err
		}
	}
	return nil
}

// Message checks a text that a person wrote.
func Message(what, message string) error {
	if utf8.RuneCountInString(message) > maxMessageCharacters {
		return fault.OverLimit(what, maxMessageCharacters, "characters")
	}
	return Text(what, message, len(message))
}

// Metadata checks the host's own keys and values.
func Metadata(metadata map[string]string) error {
	size := 0
	for key, value := range metadata {
		if size += len(key) + len(value); size > MaxMetadata {
			return fault.OverLimit("the metadata", MaxMetadata, "bytes")
		}
		if !utf8.ValidString(key) || !utf8.ValidString(value) {
			return fault.Errorf(fault.ErrInvalid, "metadata %.100q is not valid UTF-8", key)
		}
	}
	return nil
}

// Locale returns a language tag as it is stored.
func Locale(tag string) (string, error) {
	tag, err := locale.Normalize(tag)
	if err != nil {
		return "", fault.Mark(fault.ErrInvalid, err)
	}
	return tag, nil
}

// IsTime reports whether a time is set, and can be written as RFC 3339.
func IsTime(t time.Time) bool { return !t.IsZero() && t.Year() >= 1 && t.Year() <= 9999 }
