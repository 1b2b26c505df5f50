package galley

import (
	"errors"
	"slices"
	"time"

	"github.com/galley/galley/diff"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/anchor"
	"github.com/galley/galley/internal/rules/merge"
	"github.com/galley/galley/internal/rules/transfer"
	"github.com/galley/galley/store"
)

// Errors to test for with errors.Is.
var (
	// ErrNotFound means that the document, version or snapshot does not exist,
	// or no longer does.
	ErrNotFound = store.ErrNotFound
	// ErrExists means that a key or another unique value is taken.
	ErrExists = store.ErrExists
	// ErrConflict means that someone else changed what the caller relied on.
	// See [ConflictError].
	ErrConflict = fault.ErrConflict
	// ErrInvalid means that the arguments or the content were refused.
	// See [ValidationError].
	ErrInvalid = fault.ErrInvalid
	// ErrTooLarge means that the input is past a limit. See [LimitError].
	ErrTooLarge = fault.ErrTooLarge
	// ErrForbidden means that the actor may not do this.
	ErrForbidden = fault.ErrForbidden
	// ErrImmutable means that the collection's history cannot be altered.
	ErrImmutable = store.ErrImmutable
	// ErrReferenced means that something still depends on what was to be removed.
	// See [ReferencedError].
	ErrReferenced = fault.ErrReferenced
	// ErrCorrupt means that stored data is damaged. Damaged content is never
	// returned.
	ErrCorrupt = store.ErrCorrupt
	// ErrStaleIndex means that a query needs [Store.Reindex] first.
	ErrStaleIndex = fault.ErrStaleIndex
	// ErrTrimmed means that a follower's cursor is older than the events that are kept.
	ErrTrimmed = fault.ErrTrimmed
	// ErrReadOnly means that the database takes no writes.
	ErrReadOnly = store.ErrReadOnly
	// ErrFull means that the database has run out of space.
	ErrFull = store.ErrFull
	// ErrSchema means that Galley's tables are missing, or belong to another release.
	ErrSchema = store.ErrSchema
)

// ConflictError tells who changed a document after the caller read it. It
// matches [ErrConflict].
type ConflictError struct {
	Ref     Ref
	Token   Token // the current one
	Version int   // the current draft's
	By      string
	At      time.Time
	// Fields names the top-level fields that differ from the caller's base. It is
	// empty if that base is no longer stored.
	Fields []string
	// Conflicts holds where a save that asked to be merged overlaps those changes. Ours
	// is the stored draft, and Theirs the content that was refused.
	Conflicts []Conflict
}

func (e *ConflictError) Error() string {
	overlaps := convert(e.Conflicts, func(c Conflict) diff.Conflict { return c.Conflict })
	return (&line.ConflictError{Version: e.Version, By: e.By, At: e.At, Fields: e.Fields, Overlaps: overlaps}).Error()
}

// Unwrap returns [ErrConflict].
func (e *ConflictError) Unwrap() error { return ErrConflict }

// FieldError is one field's problem. A validation hook returns one, or several
// through errors.Join.
type FieldError struct {
	Field   string
	Message string
}

func (e FieldError) Error() string { return fault.FieldError(e).Error() }

// ValidationError is a hook's refusal of content. It matches [ErrInvalid] and
// the error that the hook returned.
type ValidationError struct {
	Fields []FieldError // all that the hook's error holds
	cause  error
}

func (e *ValidationError) Error() string { return (&fault.ValidationError{Cause: e.cause}).Error() }

// Unwrap returns [ErrInvalid] and the hook's error.
func (e *ValidationError) Unwrap() []error { return []error{ErrInvalid, e.cause} }

// LimitError names the limit that some input is past. It matches [ErrTooLarge]
// and, since such input is also unacceptable, [ErrInvalid].
type LimitError struct {
	What  string // such as "content size"
	Limit int
	Unit  string // such as "bytes"
}

func (e *LimitError) Error() string { return (*fault.LimitError)(e).Error() }

// Unwrap returns [ErrTooLarge] and [ErrInvalid].
func (e *LimitError) Unwrap() []error { return []error{ErrTooLarge, ErrInvalid} }

// The rules lie below this package, so they raise typed errors of their own. What follows gives
// each its public twin, on the way out.

// twinOf returns the public error for one of the rules', or nil.
func twinOf(err error) error {
	switch e := err.(type) { //nolint:errorlint // its callers do the unwrapping
	case *fault.LimitError:
		return (*LimitError)(e)
	case fault.FieldError:
		return FieldError(e)
	case *fault.ValidationError:
		cause := public(e.Cause)
		return &ValidationError{fieldErrors(cause), cause}
	case *line.ConflictError:
		conflicts := convert(e.Overlaps, func(c diff.Conflict) Conflict { return Conflict{Ref(e.Ref), c} })
		return &ConflictError{Ref(e.Ref), Token(e.Token), e.Version, e.By, e.At, e.Fields, conflicts}
	case *merge.Error:
		return &MergeError{convert(e.Conflicts, func(c merge.Conflict) Conflict { return Conflict{Ref(c.Ref), c.Conflict} })}
	case *anchor.ReferencedError:
		return &ReferencedError{convert(e.Referrers, linkOf), e.Hidden}
	case *anchor.DanglingError:
		return &DanglingError{Ref(e.Ref), convert(e.References, referenceOf), e.Hidden}
	case *transfer.LineError:
		return &LineError{e.Line, public(e.Err)}
	}
	return nil
}

// public returns an error with the same text, in which errors.As finds the twin of each typed error.
func public(err error) error {
	if converted := twinned(err); converted != nil {
		return converted
	}
	return err
}

// twinned copies only the wrappers that hold an internal error, which are never the host's.
// It returns nil if there is none.
func twinned(err error) error {
	if twin := twinOf(err); twin != nil {
		return twin
	}
	inner, changed := slices.Clone(causes(err)), false
	for i, cause := range inner {
		if converted := twinned(cause); converted != nil {
			inner[i], changed = converted, true
		}
	}
	switch {
	case !changed:
		return nil
	case errors.Unwrap(err) != nil:
		return &wrapsOne{err.Error(), inner[0]}
	}
	return &wrapsMany{err.Error(), inner}
}

type wrapsOne struct {
	text  string
	cause error
}

func (e *wrapsOne) Error() string { return e.text }
func (e *wrapsOne) Unwrap() error { return e.cause }

type wrapsMany struct {
	text   string
	causes []error
}

func (e *wrapsMany) Error() string   { return e.text }
func (e *wrapsMany) Unwrap() []error { return e.causes }

// fieldErrors collects the field errors in a tree, where errors.As would stop at the first.
func fieldErrors(err error) (fields []FieldError) {
	switch e := err.(type) { //nolint:errorlint // this is the unwrapping
	case FieldError:
		return []FieldError{e}
	case *FieldError:
		return []FieldError{*e}
	}
	for _, cause := range causes(err) {
		fields = append(fields, fieldErrors(cause)...)
	}
	return fields
}

func causes(err error) []error {
	if many, ok := err.(interface{ Unwrap() []error }); ok {
		return many.Unwrap()
	}
	if one := errors.Unwrap(err); one != nil {
		return []error{one}
	}
	return nil
}
