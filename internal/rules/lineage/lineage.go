// Package lineage keeps what a line on a branch must remember: what it last had in common with
// each version on main, who had a hand in it, and what it is to do besides change content. All of
// that is written down when it happens, so nothing that is pruned, trimmed or deleted later alters it.
//
// It keeps the record in the line's own keyed rows, which every adapter stores, exports and deletes
// with the line. It touches nothing else.
package lineage

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/segment"
	"github.com/galley/galley/store"
)

// prefix starts the key of each row. No unit's key has it.
const prefix = "\x02"

// Owns reports whether a row belongs to a record, and so is no unit.
func Owns(row store.Unit) bool { return strings.HasPrefix(row.Key, prefix) }

// Record is that of one line. Its JSON is part of the stored format, and of exports.
type Record struct {
	// Bases are what the line has had in common with main. The first is its origin, which has none
	// of the line's own changes. A line that was created on its branch starts with an empty one.
	Bases []Base `json:"bases"`
	// Steps say which base each version on main has, in ascending order. Below the first, that is
	// the origin.
	Steps []Step `json:"steps,omitempty"`
	// Taken is what the line last took from main, by its fork or an update, and TakenAfter main's
	// last snapshot at the time.
	Taken      Base `json:"taken"`
	TakenAfter int  `json:"taken_after,omitempty"`
	// Authors are those whose work on the line left no version.
	Authors []string `json:"authors,omitempty"`
	// Unpublish says that releasing the branch takes the line's main from readers.
	Unpublish bool `json:"unpublish,omitempty"`
	// SawDraft says that its units were last assembled while nothing was live, and so from main's drafts.
	SawDraft bool `json:"saw_draft,omitempty"`
	// Rekeys says that it renames or deletes keys of a catalog, so that its release republishes other locales.
	Rekeys bool `json:"rekeys,omitempty"`
	// Schema is the one that a page's units were last edited by, for a release to assemble with.
	Schema *segment.Schema `json:"schema,omitempty"`

	line   int64
	exists bool
	stored []string // the keys of the rows of content
}

// Step gives a base, by its index, to the versions on main from a number on.
type Step struct {
	From int `json:"from"`
	Base int `json:"base"`
}

// Read returns the record of a line on a branch, without the content of its bases.
func Read(ctx context.Context, t *line.Txn, lineID int64) (*Record, error) {
	r := &Record{Bases: make([]Base, 1), line: lineID}
	if lineID == 0 {
		return r, nil
	}
	rows, err := t.Units().List(ctx, []int64{lineID}, []string{prefix})
	if err != nil || len(rows) == 0 {
		return r, err
	}
	return parse(rows[0])
}

func parse(row store.Unit) (*Record, error) {
	r := &Record{line: row.Line, exists: true}
	outside := func(s Step) bool { return s.Base < 0 || s.Base >= len(r.Bases) }
	absurd := func(b Base) bool { return b.Parts < 0 || b.Parts > maxParts }
	if json.Unmarshal([]byte(row.Text), r) != nil || len(r.Bases) == 0 || slices.ContainsFunc(r.Steps, outside) || slices.ContainsFunc(r.all(), absurd) {
		return nil, fmt.Errorf("%w: the record of its merges cannot be read", fault.ErrCorrupt)
	}
	r.stored = r.contentKeys()
	return r, nil
}

// Exists reports whether the record has been written.
func (r *Record) Exists() bool { return r.exists }

// Write stores the record, with the content of its new bases, and deletes that of bases that have gone.
func (r *Record) Write(ctx context.Context, t *line.Txn) error {
	header, err := json.Marshal(r)
	if err != nil {
		return err
	}
	rows, wanted := []store.Unit{{Key: prefix, Text: string(header)}}, r.contentKeys()
	gone := slices.DeleteFunc(slices.Clone(r.stored), func(key string) bool { return slices.Contains(wanted, key) })
	for _, b := range r.all() {
		for _, row := range b.rows() {
			if !slices.Contains(r.stored, row.Key) {
				rows, r.stored = append(rows, row), append(r.stored, row.Key)
			}
		}
	}
	for i := range rows {
		rows[i].Line, rows[i].At = r.line, t.Now()
	}
	if len(gone) > 0 {
		if _, err := t.Units().Delete(ctx, []int64{r.line}, gone); err != nil {
			return err
		}
	}
	r.exists, r.stored = true, wanted
	return t.Units().Put(ctx, rows)
}

func (r *Record) all() []Base { return append(slices.Clip(r.Bases), r.Taken) }

func (r *Record) contentKeys() (keys []string) {
	for _, b := range r.all() {
		keys = append(keys, b.keys()...)
	}
	return slices.Compact(slices.Sorted(slices.Values(keys)))
}

// Change reads a line's record, and writes it if change reports that it has changed that.
func Change(ctx context.Context, t *line.Txn, lineID int64, change func(*Record) bool) error {
	r, err := Read(ctx, t, lineID)
	if err != nil || !change(r) {
		return err
	}
	return r.Write(ctx, t)
}

// AddAuthor records that the actor has changed a line, if that is on a branch.
func AddAuthor(ctx context.Context, t *line.Txn, l *line.Line) error {
	actor := line.ActorFrom(ctx).ID
	if l.Branch == "" || l.Draft == 0 || actor == "" {
		return nil
	}
	return Change(ctx, t, l.ID, func(r *Record) bool {
		if slices.Contains(r.Authors, actor) {
			return false
		}
		r.Authors = append(r.Authors, actor)
		return true
	})
}

// Staged reports whether a line is on a branch that is to take it from readers.
func Staged(ctx context.Context, t *line.Txn, l *line.Line) (bool, error) {
	if l.Branch == "" {
		return false, nil
	}
	r, err := Read(ctx, t, l.ID)
	return err == nil && r.Unpublish, err
}

// Close lets go of the content that a line needed for merging. What tells its changes stays.
func Close(ctx context.Context, t *line.Txn, lineID int64) error {
	err := Change(ctx, t, lineID, func(r *Record) bool {
		r.Bases, r.Steps = r.Bases[:1], nil
		r.Bases[0].Parts, r.Taken = 0, Base{}
		return r.exists
	})
	if errors.Is(err, fault.ErrCorrupt) {
		return nil // a damaged branch must still be abandoned
	}
	return err
}

// Delete removes the records of some lines, so that what is left of their rows is units.
func Delete(ctx context.Context, t *line.Txn, lines []int64) error {
	headers, err := t.Units().List(ctx, lines, []string{prefix})
	if err != nil || len(headers) == 0 {
		return err
	}
	keys := []string{prefix}
	for _, row := range headers {
		if r, err := parse(row); err == nil { // the rows of a damaged one go with the units
			keys = append(keys, r.stored...)
		}
	}
	_, err = t.Units().Delete(ctx, lines, keys)
	return err
}

// Verify checks the record among a line's rows, if they have one, against its content.
func Verify(rows []store.Unit) error {
	i := slices.IndexFunc(rows, func(row store.Unit) bool { return row.Key == prefix })
	if i < 0 {
		return nil
	}
	r, err := parse(rows[i])
	if err != nil {
		return err
	}
	for _, b := range r.all() {
		if _, err := b.from(rows); err != nil {
			return err
		}
	}
	return nil
}
