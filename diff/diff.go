// Package diff compares and merges JSON documents and the texts in them. It needs
// no store.
//
// The same input always gives the same result. Work is counted, not timed: past a
// fixed amount, a diff gets coarser but stays correct, and a merge reports a
// conflict where it cannot look closer.
//
// Values come back in Galley's normal form: keys sorted, no spacing, and every
// number's digits as they were written. A nil value is one that is absent.
package diff

import (
	"encoding/json"
	"fmt"

	"github.com/galley/galley/internal/text/align"
	"github.com/galley/galley/internal/text/jsontree"
)

// Kind says what happened to a value.
type Kind string

// The kinds of change.
const (
	Added   Kind = "added"
	Removed Kind = "removed"
	Changed Kind = "changed"
	Moved   Kind = "moved"
)

// Change is one difference between two documents.
type Change struct {
	Kind Kind `json:"kind"`
	// Path is a JSON Pointer into the later document, or, for Removed, the earlier.
	Path string `json:"path"`
	// From is where a Moved item was in the earlier document.
	From string `json:"from,omitempty"`
	// Before and After are nil where there is no value, and for Moved: the edits to
	// a moved item are changes of their own.
	Before json.RawMessage `json:"before,omitempty"`
	After  json.RawMessage `json:"after,omitempty"`
	// Words compares the two sides when both are strings.
	Words []Run `json:"words,omitempty"`
}

// Diff is all that differs between two documents.
type Diff struct {
	Changes []Change `json:"changes"`

	patch []operation
}

// Compare returns the changes from one JSON value to another. List items that are
// objects with a unique "id", a string or a number, are matched by it, and others
// by value. It fails only on invalid JSON, which includes duplicate keys.
func Compare(before, after json.RawMessage) (Diff, error) {
	values, err := parse([]string{"before", "after"}, before, after)
	if err != nil {
		return Diff{}, err
	}
	c := comparer{Diff: Diff{Changes: []Change{}}}
	c.compare("", "", values[0], values[1])
	return c.Diff, nil
}

func parse(names []string, raws ...json.RawMessage) (values [3]jsontree.Value, err error) {
	for i, raw := range raws {
		if values[i], err = jsontree.Parse(names[i], raw); err != nil {
			return values, fmt.Errorf("diff: %w", err)
		}
	}
	return values, nil
}

type comparer struct {
	Diff
	reader jsontree.Reader
	budget align.Budget
}

// compare records the changes to the value that was at old and is at path. The
// patch has by then put every list around it into its final order.
func (c *comparer) compare(old, path string, before, after jsontree.Value) {
	kind := jsontree.Kind(before, after)
	switch {
	case before == after:
	case before == "":
		added := Change{Kind: Added, Path: path, After: after.Bytes()}
		c.Changes, c.patch = append(c.Changes, added), append(c.patch, operation{op: "add", path: path, value: after})
	case after == "":
		removed := Change{Kind: Removed, Path: old, Before: before.Bytes()}
		c.Changes, c.patch = append(c.Changes, removed), append(c.patch, operation{op: "remove", path: path})
	case kind == jsontree.Object && c.objects(old, path, before, after):
	case kind == jsontree.List && c.lists(old, path, before, after):
	default:
		changed := Change{Kind: Changed, Path: path, Before: before.Bytes(), After: after.Bytes()}
		if kind == jsontree.String {
			changed.Words = words(before.Text(), after.Text(), &c.budget)
		}
		c.Changes, c.patch = append(c.Changes, changed), append(c.patch, operation{op: "replace", path: path, value: after})
	}
}

// objects compares member by member, unless the work limit forbids it.
func (c *comparer) objects(old, path string, before, after jsontree.Value) bool {
	members, ok := c.reader.Members(path, before, after)
	for _, m := range members {
		if m.Values[0] != m.Values[1] {
			c.compare(jsontree.Field(old, m.Name), jsontree.Field(path, m.Name), m.Values[0], m.Values[1])
		}
	}
	return ok
}

// lists compares item by item, unless the work limit forbids it.
func (c *comparer) lists(old, path string, before, after jsontree.Value) bool {
	items, ok := c.reader.Lists(path, before, after)
	if !ok {
		return false
	}
	keys := jsontree.Keys(items)
	match := jsontree.Match(keys[0], keys[1], &c.budget)
	removed := 0
	for i, j := range match.To {
		if j < 0 {
			c.compare(jsontree.Index(old, i), jsontree.Index(path, i-removed), items[0][i], "")
			removed++
		}
	}
	c.patch = append(c.patch, moves(path, match)...)
	for j, i := range match.From {
		if match.Moved[j] {
			c.Changes = append(c.Changes, Change{Kind: Moved, Path: jsontree.Index(path, j), From: jsontree.Index(old, i)})
		}
		if i < 0 {
			c.compare("", jsontree.Index(path, j), "", items[1][j])
		} else if items[0][i] != items[1][j] {
			c.compare(jsontree.Index(old, i), jsontree.Index(path, j), items[0][i], items[1][j])
		}
	}
	return true
}
