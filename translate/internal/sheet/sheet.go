// Package sheet is one locale's units as its branch sees them, for packages translate and
// catalog to read and change.
package sheet

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/token"
	"github.com/galley/galley/internal/rules/unit"
	"github.com/galley/galley/store"
)

// IsReserved reports whether a key starts with [unit.Reserved].
func IsReserved(key string) bool { return strings.HasPrefix(key, unit.Reserved) }

// Unit is a stored unit with its details decoded.
type Unit struct {
	store.Unit
	Info
}

// Info is a unit's details. Its JSON is part of the stored format.
type Info struct {
	Provider string  `json:"provider,omitempty"`
	Cost     float64 `json:"cost,omitempty"`
	// Exported is when the file that it was imported from was exported.
	Exported time.Time `json:"exported,omitzero"`

	// These are for a catalog's keys.
	Context   string    `json:"context,omitempty"`
	CreatedBy string    `json:"created_by,omitempty"`
	CreatedAt time.Time `json:"created_at,omitzero"`
	// WrittenBy and WrittenAt are those of its text, once something else of it has changed.
	WrittenBy string    `json:"written_by,omitempty"`
	WrittenAt time.Time `json:"written_at,omitzero"`
}

// Written returns who gave a unit its text, and when.
func (u Unit) Written() (string, time.Time) {
	if u.WrittenAt.IsZero() {
		return u.By, u.At
	}
	return u.WrittenBy, u.WrittenAt
}

// New returns a unit that gets the actor and the time when it is stored.
func New(key, source, text, status string) Unit {
	return Unit{Unit: store.Unit{Key: key, Source: source, Text: text, Status: status}}
}

// Token changes with a unit, and with the source text that it stands beside.
func (u Unit) Token(source string) galley.Token {
	return Token(token.Unit, source, u.Source, u.Text, u.Status, u.By)
}

// Token returns one that stands for some texts.
func Token(kind token.Kind, parts ...string) galley.Token {
	return galley.Token(kind.Make(Sum(parts...)))
}

// Sum returns a short hash of some texts.
func Sum(parts ...string) []byte {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", parts))
	return sum[:12]
}

// CheckBase refuses a base that is not of a kind.
func CheckBase(kind token.Kind, base galley.Token) error {
	if err := kind.Check(string(base)); err != nil {
		return fault.Mark(galley.ErrInvalid, err)
	}
	return nil
}

// Pair is a published text, with its source text if that is known.
type Pair struct{ Source, Text string }

// Published returns what is live in a locale, by key.
type Published func(ctx context.Context, locale string) (map[string]Pair, error)

// Sheet is the units of one locale.
type Sheet struct {
	Locale string
	Line   unit.Line
	// Units holds them by key, with the changes that have been made here.
	Units map[string]Unit

	session *unit.Session
	changed map[string]bool
	bases   map[string]string // on a branch, the text that main had for each
}

// Open reads the units that have one of keys, or all if that is nil. A branch sees main's
// units as they were published, under its own.
func Open(ctx context.Context, s *unit.Session, locale string, keys []string, published Published) (*Sheet, error) {
	line, err := s.Line(ctx, locale)
	if err != nil {
		return nil, err
	}
	main, own, err := s.Units(ctx, locale, keys)
	sh := &Sheet{locale, line, make(map[string]Unit, len(main)), s, map[string]bool{}, map[string]string{}}
	if err == nil {
		err = sh.load(main)
	}
	if m := line.Main; err == nil && line.Branch != "" && m.Live != 0 && (m.Work == store.WorkUnits || m.Draft != m.Live) {
		var live map[string]Pair
		if live, err = published(ctx, locale); err == nil {
			sh.rewind(live, keys)
		}
	}
	if err != nil || line.Branch == "" {
		return sh, err
	}
	for key, u := range sh.Units {
		sh.bases[key] = u.Text
	}
	for _, u := range own {
		sh.bases[u.Key] = u.Base
	}
	return sh, sh.load(own)
}

func (sh *Sheet) load(units []store.Unit) error {
	for _, stored := range units {
		u := Unit{Unit: stored}
		if stored.Details != "" && json.Unmarshal([]byte(stored.Details), &u.Info) != nil {
			return fmt.Errorf("%w: the details of unit %q", galley.ErrCorrupt, u.Key)
		}
		if sh.Units[u.Key] = u; u.Status == "" {
			delete(sh.Units, u.Key)
		}
	}
	return nil
}

// rewind takes main's unpublished edits out of sight.
func (sh *Sheet) rewind(live map[string]Pair, keys []string) {
	if keys == nil {
		keys = slices.AppendSeq(slices.Collect(maps.Keys(sh.Units)), maps.Keys(live))
	}
	for _, key := range keys {
		switch u, was := sh.Units[key], live[key]; {
		case u.Text == was.Text || IsReserved(key):
		case was.Source == "" || was.Text != was.Source:
			u.Key, u.Source, u.Text, u.Status = key, cmp.Or(was.Source, u.Source), was.Text, unit.Reviewed
			sh.Units[key] = u
		case u.Source == was.Source || u.At.After(sh.Line.Main.PublishedAt):
			delete(sh.Units, key) // a gap was published, and this has filled it since
		}
	}
}

// Set puts a unit on the sheet.
func (sh *Sheet) Set(u Unit) { sh.Units[u.Key], sh.changed[u.Key] = u, true }

// Remove takes a unit off the sheet, if it is there.
func (sh *Sheet) Remove(key string) {
	if _, there := sh.Units[key]; there {
		delete(sh.Units, key)
		sh.changed[key] = true
	}
}

// Changed reports whether there is anything to save.
func (sh *Sheet) Changed() bool { return len(sh.changed) > 0 }

// Save stores the changes. first is the placeholder for a locale that has no line yet.
func (sh *Sheet) Save(ctx context.Context, first unit.Assembly) error {
	put, remove := make([]store.Unit, 0, len(sh.changed)), []string(nil)
	for _, key := range slices.Sorted(maps.Keys(sh.changed)) {
		u, there := sh.Units[key]
		if !there && sh.Line.Branch == "" {
			remove = append(remove, key)
			continue
		}
		if u.Key, u.Base, u.Details = key, sh.bases[key], ""; u.Info != (Info{}) {
			details, err := json.Marshal(u.Info)
			if u.Details = string(details); err != nil {
				return fault.Errorf(galley.ErrInvalid, "unit %q: %w", key, err)
			}
		}
		put = append(put, u.Unit)
	}
	if err := sh.session.Put(ctx, sh.Locale, put, remove, first); err != nil {
		return err
	}
	now := sh.session.Now()
	for key := range sh.changed {
		if u, there := sh.Units[key]; there && u.At.IsZero() {
			u.By, u.At = galley.ActorFrom(ctx).ID, now
			sh.Units[key] = u
		}
	}
	clear(sh.changed)
	return nil
}

// Assemble makes what has been put together from the units the line's draft, and returns its token.
func (sh *Sheet) Assemble(ctx context.Context, a unit.Assembly) (galley.Token, error) {
	if err := sh.session.Assemble(ctx, sh.Locale, a); err != nil {
		return "", err
	}
	line, err := sh.session.Line(ctx, sh.Locale)
	return galley.Token(line.Token), err
}
