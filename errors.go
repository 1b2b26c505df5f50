package galley

import (
	"errors"
	"fmt"
	"strings"
	"time"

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
	ErrConflict = errors.New("conflict")
	// ErrInvalid means that the arguments or the content were refused.
	// See [ValidationError].
	ErrInvalid = errors.New("invalid")
	// ErrTooLarge means that the input is past a limit. See [LimitError].
	ErrTooLarge = errors.New("too large")
	// ErrForbidden means that the actor may not do this.
	ErrForbidden = errors.New("forbidden")
	// ErrImmutable means that the collection's history cannot be altered.
	ErrImmutable = store.ErrImmutable
	// ErrReferenced means that something still depends on what was to be removed.
	// See [ReferencedError].
	ErrReferenced = errors.New("still referenced")
	// ErrCorrupt means that stored data is damaged. Damaged content is never
	// returned.
	ErrCorrupt = store.ErrCorrupt
	// ErrStaleIndex means that a query needs [Store.Reindex] first.
	ErrStaleIndex = errors.New("the index is out of date")
	// ErrTrimmed means that a follower's cursor is older than the events that are kept.
	ErrTrimmed = errors.New("events have been trimmed")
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
	const shown = 5
	what := "changed"
	if n := len(e.Fields); n > shown {
		what = fmt.Sprintf("%s and %d more changed", strings.Join(e.Fields[:shown], ", "), n-shown)
	} else if n > 0 {
		what = strings.Join(e.Fields, ", ") + " changed"
	}
	advice := "; reload it or pass Force"
	if len(e.Conflicts) > 0 {
		advice = ", and that overlaps this save, so they cannot be merged; see the error's Conflicts"
	} else if len(e.Fields) == 0 {
		advice = ", or the base is the token of another document or branch" + advice
	}
	return fmt.Sprintf("%s by %s at %s (version %d)%s", what, who(e.By), when(e.At), e.Version, advice)
}

// Unwrap returns [ErrConflict].
func (e *ConflictError) Unwrap() error { return ErrConflict }

// FieldError is one field's problem. A validation hook returns one, or several
// through errors.Join.
type FieldError struct {
	Field   string
	Message string
}

func (e FieldError) Error() string { return e.Field + ": " + e.Message }

// ValidationError is a hook's refusal of content. It matches [ErrInvalid] and
// the error that the hook returned.
type ValidationError struct {
	Fields []FieldError // all that the hook's error holds
	cause  error
}

func (e *ValidationError) Error() string {
	return "content refused: " + strings.ReplaceAll(fmt.Sprint(e.cause), "\n", "; ")
}

// Unwrap returns [ErrInvalid] and the hook's error.
func (e *ValidationError) Unwrap() []error { return []error{ErrInvalid, e.cause} }

// LimitError names the limit that some input is past. It matches [ErrTooLarge]
// and, since such input is also unacceptable, [ErrInvalid].
type LimitError struct {
	What  string // such as "content size"
	Limit int
	Unit  string // such as "bytes"
}

func (e *LimitError) Error() string {
	return fmt.Sprintf("%s is over the limit of %d %s", e.What, e.Limit, e.Unit)
}

// Unwrap returns [ErrTooLarge] and [ErrInvalid].
func (e *LimitError) Unwrap() []error { return []error{ErrTooLarge, ErrInvalid} }

// failure matches a sentinel without repeating its text.
type failure struct {
	kind  error
	cause error
}

func (f failure) Error() string   { return f.cause.Error() }
func (f failure) Unwrap() []error { return []error{f.kind, f.cause} }

func failf(kind error, format string, args ...any) error {
	return failure{kind, fmt.Errorf(format, args...)}
}

func who(actor string) string {
	if actor == "" {
		return "an unknown actor"
	}
	return actor
}

func when(t time.Time) string { return t.UTC().Format("2006-01-02 15:04:05 UTC") }

// ignore returns err, or nil if it matches kind.
func ignore(err, kind error) error {
	if errors.Is(err, kind) {
		return nil
	}
	return err
}
