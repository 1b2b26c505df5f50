// Package unit is the units of packages translate and catalog: it shows a locale's as a [Sheet],
// stores changes to them, assembles them into a line's draft, and merges those of a branch. Package
// assembly says what other features may do with such a line.
//
// It alone writes units in the course of an edit. It adds versions through package edit, and
// commits their line. It publishes nothing.
package unit

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"unicode/utf8"

	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/internal/rules/segment"
	"github.com/galley/galley/store"
)

// The statuses that a unit is stored with, which translate.Status shows as they are. One
// without a status has been removed on a branch, and hides main's.
const (
	Draft    = "draft"
	Machine  = "machine"
	Reviewed = "reviewed"
)

// Reserved starts the key of a unit that is not a string of the document, but a setting or
// an earlier translation.
const Reserved = "\x01"

// LocalesKey is the key of the unit that lists a catalog's enabled locales, between spaces.
const LocalesKey = Reserved + "locales"

const (
	// MaxKeyBytes limits a unit's key.
	MaxKeyBytes = segment.MaxKeyBytes
	// maxTextBytes lets a unit's three texts fit in a line of an export, however they are escaped.
	maxTextBytes = 4 << 20
)

// Check refuses a unit that could not be stored or exported.
func Check(u store.Unit) error {
	if !utf8.ValidString(u.Source) || !utf8.ValidString(u.Text) || !utf8.ValidString(u.Base) {
		return fault.Errorf(fault.ErrInvalid, "the text of %.200q is not valid UTF-8", u.Key)
	}
	if max(len(u.Source), len(u.Text), len(u.Base)) > maxTextBytes {
		return fault.OverLimit("a unit's text or source", maxTextBytes, "bytes")
	}
	if err := check.Name("a unit's key", u.Key, MaxKeyBytes); err != nil {
		return err
	}
	if err := check.Text("a unit's details", u.Details, check.MaxMetadata); err != nil {
		return err
	}
	return check.Fields("unit", u.Status, u.By)
}

// Stored returns a unit as a line keeps it. A draft, and work on a branch, is not yet
// something to reuse.
func Stored(l *line.Line, u store.Unit) store.Unit {
	if u.Line, u.Memory = l.ID, ""; l.Branch == "" {
		if u.Base = ""; u.Status != Draft && u.Source != "" && u.Text != "" {
			u.Memory = memoryOf(l.At, u.Source)
		}
	}
	return u
}

// memoryOf is what the translation memory finds a source text by.
func memoryOf(p line.Place, source string) string {
	sum := sha256.Sum256([]byte(p.Policy.SourceLocale + " " + p.Locale + " " + source))
	return hex.EncodeToString(sum[:12])
}

// Commit commits a line whose units have changed.
func Commit(ctx context.Context, t *line.Txn, l *line.Line) error {
	l.Work, l.Token = store.WorkUnits, line.NewToken(l.Line, l.DraftVersion)
	l.EditedAt, l.EditedBy = t.Stamp(l.Line), line.ActorFrom(ctx).ID
	return commit.Edited(ctx, t, l, store.Event{Kind: event.UnitsEdited})
}
