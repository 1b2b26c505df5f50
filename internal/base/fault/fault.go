// Package fault holds the errors that every layer returns. Package galley exports the
// sentinels as they are, and gives each typed error a public twin.
package fault

import (
	"errors"
	"fmt"
	"strings"

	"github.com/galley/galley/store"
)

// The sentinels, which package galley documents.
var (
	ErrNotFound   = store.ErrNotFound
	ErrExists     = store.ErrExists
	ErrImmutable  = store.ErrImmutable
	ErrCorrupt    = store.ErrCorrupt
	ErrConflict   = errors.New("conflict")
	ErrInvalid    = errors.New("invalid")
	ErrTooLarge   = errors.New("too large")
	ErrForbidden  = errors.New("forbidden")
	ErrReferenced = errors.New("still referenced")
	ErrStaleIndex = errors.New("the index is out of date")
	ErrTrimmed    = errors.New("events have been trimmed")
)

type marked struct{ kind, cause error }

func (m *marked) Error() string   { return m.cause.Error() }
func (m *marked) Unwrap() []error { return []error{m.kind, m.cause} }

// Mark returns an error that matches both kind and cause, with only the text of cause.
func Mark(kind, cause error) error { return &marked{kind, cause} }

// Errorf returns an error that matches kind, without repeating its text.
func Errorf(kind error, format string, args ...any) error {
	return Mark(kind, fmt.Errorf(format, args...))
}

// LimitError names the limit that some input is past.
type LimitError struct {
	What  string
	Limit int
	Unit  string
}

// OverLimit returns a [LimitError].
func OverLimit(what string, limit int, unit string) error { return &LimitError{what, limit, unit} }

func (e *LimitError) Error() string {
	return fmt.Sprintf("%s is over the limit of %d %s", e.What, e.Limit, e.Unit)
}

// Unwrap returns [ErrTooLarge] and [ErrInvalid].
func (e *LimitError) Unwrap() []error { return []error{ErrTooLarge, ErrInvalid} }

// FieldError is one field's problem.
type FieldError struct {
	Field   string
	Message string
}

func (e FieldError) Error() string { return e.Field + ": " + e.Message }

// ValidationError is a refusal of content.
type ValidationError struct{ Cause error }

func (e *ValidationError) Error() string {
	return "content refused: " + strings.ReplaceAll(fmt.Sprint(e.Cause), "\n", "; ")
}

// Unwrap returns [ErrInvalid] and the cause.
func (e *ValidationError) Unwrap() []error { return []error{ErrInvalid, e.Cause} }
