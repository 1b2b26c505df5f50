package line

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/galley/galley/diff"
	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/token"
	"github.com/galley/galley/store"
)

// This file makes a line's tokens, and tells a write that has not seen the draft.

// Base is what a write was based on.
type Base struct {
	Token string
	// Force overwrites whatever is there, and is recorded as that.
	Force bool
	// Checked says that the token was checked earlier, when the write was scheduled.
	Checked bool
}

// NewToken returns the line's token with a new part for the content: a version's number, a
// fingerprint that tells whether that version still holds the same content, and a nonce.
func NewToken(l store.Line, v store.Version) string {
	p := splitToken(l.Token)
	p.content = strconv.Itoa(v.Number) + "-" + fingerprint(l, v) + "-" + rand.Text()[:13]
	return p.String()
}

func fingerprint(l store.Line, v store.Version) string {
	sum := sha256.Sum256(append([]byte(l.Document+l.Locale), v.Checksum[:]...))
	return hex.EncodeToString(sum[:8])
}

// LockAt locks a line for a write that is based on base. It leaves to the caller what to do
// if that is stale.
func (t *Txn) LockAt(ctx context.Context, ref address.Ref, action Action, base Base) (*Line, error) {
	if !base.Force && !base.Checked {
		if err := token.Draft.Check(base.Token); err != nil {
			return nil, fault.Mark(fault.ErrInvalid, err)
		}
	}
	return t.lock(ctx, ref, action, base.Force, store.LockEdit)
}

// BaseVersion returns the version that a token stood for, or ErrNotFound.
func (t *Txn) BaseVersion(ctx context.Context, l *Line, base Base) (store.Version, error) {
	digits, rest, _ := strings.Cut(base.Token, "-")
	number, _ := strconv.Atoi(digits) // there is no version 0
	v, err := t.Version(ctx, l, number)
	if err != nil {
		return v, err
	}
	if !strings.HasPrefix(rest, fingerprint(l.Line, v)) {
		return v, fault.ErrNotFound
	}
	return v, nil
}

// ConflictError tells who changed a line after the caller read it.
type ConflictError struct {
	Ref      address.Ref
	Token    string
	Version  int
	By       string
	At       time.Time
	Fields   []string
	Overlaps []diff.Conflict
}

func (e *ConflictError) Error() string {
	what := "changed"
	if len(e.Fields) > 0 {
		what = fault.SomeOf(e.Fields, 0) + " changed"
	}
	advice := "; reload it or pass Force"
	if len(e.Overlaps) > 0 {
		advice = ", and that overlaps this save, so they cannot be merged; see the error's Conflicts"
	} else if len(e.Fields) == 0 {
		advice = ", or the base is the token of another document or branch" + advice
	}
	return fmt.Sprintf("%s by %s at %s (version %d)%s", what, fault.Who(e.By), fault.When(e.At), e.Version, advice)
}

// Unwrap returns [fault.ErrConflict].
func (e *ConflictError) Unwrap() error { return fault.ErrConflict }

// Conflict returns the error for a stale base. overlaps are what kept the write from being merged.
func (t *Txn) Conflict(ctx context.Context, l *Line, base Base, overlaps ...diff.Conflict) error {
	fields, err := t.changedSince(ctx, l, base)
	if err != nil && !errors.Is(err, fault.ErrNotFound) && !errors.Is(err, fault.ErrCorrupt) {
		return err
	}
	conflict := &ConflictError{t.RefOf(l.At.Address), l.Token, l.Draft, l.EditedBy, l.EditedAt, fields, overlaps}
	if token.KindOf(base.Token) == "" {
		return fault.Errorf(conflict, "the base %.40q is not a token; pass the Token of the draft that was read", base.Token)
	}
	if splitToken(base.Token).content == splitToken(l.Token).content {
		return fault.Errorf(conflict, "its files or references were changed by %s at %s; reload it or pass Force", fault.Who(l.EditedBy), fault.When(l.EditedAt))
	}
	return conflict
}

// changedSince names the top-level fields in which the draft differs from a base.
func (t *Txn) changedSince(ctx context.Context, l *Line, base Base) ([]string, error) {
	v, err := t.BaseVersion(ctx, l, base)
	if err != nil {
		return nil, err
	}
	before, err := t.fields(ctx, v)
	if err != nil {
		return nil, err
	}
	after, err := t.fields(ctx, l.DraftVersion)
	if err != nil {
		return nil, err
	}
	both := maps.Clone(before)
	maps.Copy(both, after)
	maps.DeleteFunc(both, func(name string, _ json.RawMessage) bool { return bytes.Equal(before[name], after[name]) })
	return slices.Sorted(maps.Keys(both)), nil
}

func (t *Txn) fields(ctx context.Context, v store.Version) (fields map[string]json.RawMessage, err error) {
	c, err := t.Content(ctx, v)
	if err != nil {
		return nil, err
	}
	err = json.Unmarshal(c.Bytes, &fields)
	return fields, err
}
