// Package merge combines two changes to one version, three ways, and keeps up what a line on a
// branch and main have in common. Package diff merges the JSON itself.
//
// It changes only the bases in a line's lineage. Packages edit, branch and release store what is merged.
package merge

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/galley/galley/diff"
	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/lineage"
)

// Conflict is a place where two sides changed the same thing.
type Conflict struct {
	Ref address.Ref
	diff.Conflict
}

// Resolution settles a conflict.
type Resolution struct {
	Ref address.Ref
	diff.Resolution
}

// Error holds every conflict of a merge.
type Error struct{ Conflicts []Conflict }

func (e *Error) Error() string {
	var places []string
	for _, c := range e.Conflicts {
		places = append(places, fmt.Sprintf("%s %s", c.Ref, c.Path))
	}
	return "both sides changed " + fault.SomeOf(places, 0) + "; pass Resolutions, or edit the branch"
}

// Unwrap returns [fault.ErrConflict].
func (e *Error) Unwrap() error { return fault.ErrConflict }

// Wholes merges the content, attachments and references of a place. It gives an [Error] if
// changes overlap.
func Wholes(e *line.Engine, p line.Place, base lineage.Base, ours, theirs line.Whole, resolutions []Resolution) (line.Whole, error) {
	ref := e.RefOf(p.Address)
	var settled []diff.Resolution
	for _, r := range resolutions {
		if r.Ref == ref {
			settled = append(settled, r.Resolution)
		}
	}
	content, overlaps, err := Content(p, base.Content, ours.Content, theirs.Content, settled...)
	if err != nil {
		return line.Whole{}, err
	}
	if len(overlaps) > 0 {
		open := new(Error)
		for _, c := range overlaps {
			open.Conflicts = append(open.Conflicts, Conflict{ref, c})
		}
		return line.Whole{}, open
	}
	merged := line.Whole{Content: content, Schema: max(ours.Schema, theirs.Schema), Source: theirs.Source, Carried: line.Carried{
		Attachments: Sets(base.Files, ours.Carried.Attachments, theirs.Carried.Attachments, lineage.FileID),
		References:  Sets(base.References, ours.Carried.References, theirs.Carried.References, lineage.ReferenceID),
	}}
	if theirs.Source.SourceChecksum == base.SourceChecksum {
		merged.Source = ours.Source
	}
	return merged, nil
}

// Content returns the merged content of a place, or else where the changes overlap.
func Content(p line.Place, base, ours, theirs history.Content, resolutions ...diff.Resolution) (history.Content, []diff.Conflict, error) {
	merged, overlaps, err := diff.Merge(base.Copy(), ours.Copy(), theirs.Copy(), resolutions...)
	if err != nil {
		return history.Content{}, nil, fault.Mark(fault.ErrInvalid, err)
	}
	if len(overlaps) > 0 {
		return history.Content{}, overlaps, nil
	}
	c, err := p.Normalize(merged)
	return c, nil, err
}

// Sets keeps what either side added, and drops what either removed. Of the base it takes the identities.
func Sets[T any](base []string, ours, theirs []T, identity func(T) string) (merged []T) {
	has := func(members []T) map[string]bool {
		set := make(map[string]bool, len(members))
		for _, m := range members {
			set[identity(m)] = true
		}
		return set
	}
	inBase, inOurs, inTheirs := map[string]bool{}, has(ours), has(theirs)
	for _, id := range base {
		inBase[id] = true
	}
	for _, m := range ours {
		if id := identity(m); !inBase[id] || inTheirs[id] {
			merged = append(merged, m)
		}
	}
	for _, m := range theirs {
		if id := identity(m); !inBase[id] && !inOurs[id] {
			merged = append(merged, m)
		}
	}
	return merged
}

// Corrects reports whether other content changes or removes anything that some content has.
func Corrects(other, content json.RawMessage) (bool, error) {
	d, err := diff.Compare(content, other)
	return slices.ContainsFunc(d.Changes, func(c diff.Change) bool { return c.Kind == diff.Changed || c.Kind == diff.Removed }), err
}
