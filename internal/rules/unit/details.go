package unit

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/store"
)

// This file is a unit with its details, and the aspects of one that change independently.

// Unit is a stored unit with its details decoded. One without a status is none.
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

	// These are for catalogs. A value has CreatedBy and CreatedAt once it has been changed.
	Context   string    `json:"context,omitempty"`
	CreatedBy string    `json:"created_by,omitempty"`
	CreatedAt time.Time `json:"created_at,omitzero"`
	// WrittenBy and WrittenAt are those of its text, once something else of it has changed.
	WrittenBy string    `json:"written_by,omitempty"`
	WrittenAt time.Time `json:"written_at,omitzero"`
	// ID stays with a key through its renames. One of format 1 is known by its first name.
	ID       string `json:"id,omitempty"`
	Formerly names  `json:"formerly,omitempty"`
}

// details is all that a row stores beside its columns.
type details struct {
	Info
	Taken *taken `json:"taken,omitempty"` // on a branch
}

// New returns a unit that gets the actor and the time when it is stored.
func New(key, source, text, status string) Unit {
	return Unit{Unit: store.Unit{Key: key, Source: source, Text: text, Status: status}}
}

func decode(row store.Unit) (Unit, *taken, error) {
	var d details
	if row.Details != "" && json.Unmarshal([]byte(row.Details), &d) != nil {
		return Unit{}, nil, fmt.Errorf("%w: the details of unit %q", fault.ErrCorrupt, row.Key)
	}
	row.Line, row.Details, row.Memory = 0, "", ""
	return Unit{row, d.Info}, d.Taken, nil
}

func (u Unit) encode(t *taken) (store.Unit, error) {
	if u.Info == (Info{}) && t == nil {
		return u.Unit, nil
	}
	text, err := json.Marshal(details{u.Info, t})
	if u.Details = string(text); err != nil {
		return u.Unit, fault.Errorf(fault.ErrInvalid, "unit %q: %w", u.Key, err)
	}
	return u.Unit, nil
}

func (u Unit) exists() bool { return u.Status != "" }

func (u Unit) id() string { return cmp.Or(u.ID, u.Key) }

// Written returns who gave a unit its text, and when.
func (u Unit) Written() (string, time.Time) {
	if u.WrittenAt.IsZero() {
		return u.By, u.At
	}
	return u.WrittenBy, u.WrittenAt
}

// Created returns who added a catalog's key, or first gave it a value, and when.
func (u Unit) Created() (string, time.Time) {
	if u.CreatedAt.IsZero() {
		return u.By, u.At
	}
	return u.CreatedBy, u.CreatedAt
}

// Sum returns a short hash of some texts.
func Sum(parts ...string) []byte {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", parts))
	return sum[:12]
}

// aspect is a part of a unit that is merged by itself.
type aspect int

const (
	name     aspect = iota // of a catalog's key, which is empty once that is deleted
	text                   // which is empty for a unit that is not there
	note                   // of a catalog's key
	standing               // the source that the text is for, and its status
	aspects
)

// get returns an aspect. One that a row's details record is kept short.
func (u Unit) get(a aspect) string {
	const short = 1000
	switch {
	case !u.exists():
		return ""
	case a == name:
		return u.Key
	case a == text:
		return u.Text
	case a == standing:
		return sourceMark(u.Source) + u.Status
	case len(u.Context) > short:
		return hex.EncodeToString(Sum(u.Context))
	}
	return u.Context
}

func sourceMark(source string) string { return hex.EncodeToString(Sum(source)[:8]) + " " }

// with returns the unit with an aspect of another, and who changed that.
func (u Unit) with(a aspect, from Unit) Unit {
	if a == name || a == note {
		u.WrittenBy, u.WrittenAt = u.Written()
		if u.By, u.At = from.By, from.At; a == name {
			u.ID, u.Key = u.id(), from.Key
		} else {
			u.Context = from.Context
		}
		return u
	}
	if u.exists() && from.exists() {
		from.Key, from.Context, from.ID, from.Formerly = u.Key, u.Context, u.ID, u.Formerly
		if !from.CreatedAt.IsZero() || !u.CreatedAt.IsZero() {
			from.CreatedBy, from.CreatedAt = u.Created()
		}
	}
	return from
}

// names are those that a catalog's unit had before, oldest first. Each follows the number of the
// last version of its line that can have it, and a space, and ends in [Reserved].
type names string

// maxNames bounds them.
const maxNames = 16

// Earlier returns the names that a catalog's unit has had, newest first.
func (u Unit) Earlier() (all []string) {
	for entry := range strings.SplitSeq(string(u.Formerly), Reserved) {
		if _, name, found := strings.Cut(entry, " "); found {
			all = slices.Insert(all, 0, name)
		}
	}
	return all
}

// nameIn returns the name that a version of its line has the unit under.
func (u Unit) nameIn(version int) string {
	for entry := range strings.SplitSeq(string(u.Formerly), Reserved) {
		digits, name, _ := strings.Cut(entry, " ")
		if until, _ := strconv.Atoi(digits); until >= version {
			return name
		}
	}
	return u.Key
}

func (n names) with(name string, until int) names {
	entries := strings.SplitAfter(string(n), Reserved)
	if _, last, _ := strings.Cut(entries[max(len(entries)-2, 0)], " "); last == name+Reserved {
		entries = entries[:len(entries)-2]
	}
	if len(entries) > maxNames { // the oldest is the likeliest to be still live
		entries = slices.Delete(entries, 1, 2)
	}
	return names(strings.Join(entries, "") + strconv.Itoa(until) + " " + name + Reserved)
}
