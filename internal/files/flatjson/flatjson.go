// Package flatjson reads translation files in flat JSON, nested JSON and ARB, and
// writes flat JSON.
package flatjson

import (
	"errors"
	"fmt"
)

const (
	maxBytes = 100 << 20
	maxDepth = 200

	metaKey   = "_meta"
	localeKey = "@@locale"
)

// ErrTooLarge is a file of more than 100 MB, or one nested more than 200 deep.
var ErrTooLarge = errors.New("the file is too large")

// File is the texts of one language.
type File struct {
	Meta    map[string]string // the "_meta" object; nil if it is absent or empty
	Entries []Entry           // in the order of the file
}

// Entry is one text. Write uses only Key and Text.
type Entry struct {
	Key, Text string
	Context   string // the description in an ARB file
	Line      int    // where the key stands, from 1
}

// Error is a fault at one line of a file.
type Error struct {
	Line int
	Err  error
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }
