package diff

import (
	"encoding/json"
	"fmt"

	"github.com/galley/galley/internal/text/align"
	"github.com/galley/galley/internal/text/jsontree"
	"github.com/galley/galley/internal/text/textdiff"
)

// Conflict is a value that the two sides changed in ways that do not combine.
type Conflict struct {
	// Path is a JSON Pointer. A list item has its index in the base, or, if both
	// sides added it, the lower of its two indexes.
	Path string `json:"path"`
	// Base, Ours and Theirs are the whole values, nil where absent. For a conflict
	// over the order of a list, they are the lists.
	Base   json.RawMessage `json:"base,omitempty"`
	Ours   json.RawMessage `json:"ours,omitempty"`
	Theirs json.RawMessage `json:"theirs,omitempty"`
}

// Resolution settles a conflict. It applies only while the path and all three sides
// are still the conflict's, so it never overwrites a change that nobody has seen.
type Resolution struct {
	Conflict
	// Value takes the place of the conflict. Nil removes the field or item.
	Value json.RawMessage `json:"value,omitempty"`
}

// Resolve returns the resolution that settles c with a value, such as c.Ours.
func (c Conflict) Resolve(value json.RawMessage) Resolution { return Resolution{c, value} }

// Merge combines the changes that two sides made to a base: field by field, list
// items by id or else by value, and text by line and then by word. A nil base means
// that the sides were created independently.
//
// If there are conflicts, it returns all of them and no result. Called again with a
// resolution for each, it merges cleanly. It fails only on invalid JSON.
func Merge(base, ours, theirs json.RawMessage, resolved ...Resolution) (json.RawMessage, []Conflict, error) {
	all, err := parse(sideNames, base, ours, theirs)
	if err != nil {
		return nil, nil, err
	}
	m := merger{resolved: map[dispute]jsontree.Value{}}
	for _, r := range resolved {
		seen, err := parse(sideNames, r.Base, r.Ours, r.Theirs)
		if err == nil {
			m.resolved[dispute{r.Path, seen}], err = jsontree.Parse("diff: the value", r.Value)
		}
		if err != nil {
			return nil, nil, fmt.Errorf("%w, in the resolution for %q", err, r.Path)
		}
	}
	if m.merge("", all); len(m.conflicts) > 0 {
		return nil, m.conflicts, nil
	}
	return m.out, nil, nil
}

var sideNames = []string{"base", "ours", "theirs"}

// versions holds a value in the base, ours and theirs.
type versions [3]jsontree.Value

// settled returns the merged value, unless the sides changed it differently.
func (v versions) settled() (jsontree.Value, bool) {
	if v[1] == v[0] {
		return v[2], true
	}
	return v[1], v[2] == v[0] || v[2] == v[1]
}

type dispute struct {
	path string
	versions
}

// merger writes the merged document. No decision of its own depends on a resolution,
// which is why resolving conflicts cannot bring new ones to light.
type merger struct {
	out       []byte
	conflicts []Conflict
	resolved  map[dispute]jsontree.Value
	reader    jsontree.Reader
	budgets   [2]align.Budget
}

// merge writes one value, or nothing if it is to be absent.
func (m *merger) merge(path string, v versions) {
	value, settled := v.settled()
	kind := jsontree.Kind(v[0], v[1], v[2])
	newObject := v[0] == "" && jsontree.Kind(v[1], v[2]) == jsontree.Object
	switch {
	case settled:
		m.out = append(m.out, value...)
	case (kind == jsontree.Object || newObject) && m.objects(path, v):
	case kind == jsontree.List && m.lists(path, v):
	case kind == jsontree.String && m.texts(v):
	default:
		value, ok := m.resolved[dispute{path, v}]
		if !ok {
			m.conflicts = append(m.conflicts, Conflict{path, v[0].Bytes(), v[1].Bytes(), v[2].Bytes()})
		}
		m.out = append(m.out, value...)
	}
}

// part writes a member or item after its prefix, or nothing if it is to be absent.
func (m *merger) part(prefix jsontree.Value, path string, v versions) {
	start := len(m.out)
	if last := m.out[start-1]; last != '{' && last != '[' {
		m.out = append(m.out, ',')
	}
	m.out = append(m.out, prefix...)
	empty := len(m.out)
	if m.merge(path, v); len(m.out) == empty {
		m.out = m.out[:start]
	}
}

func (m *merger) objects(path string, v versions) bool {
	members, ok := m.reader.Members(path, v[:]...)
	if !ok {
		return false
	}
	m.out = append(m.out, '{')
	for _, member := range members {
		m.part(member.Name+":", jsontree.Field(path, member.Name), member.Values)
	}
	m.out = append(m.out, '}')
	return true
}

func (m *merger) texts(v versions) bool {
	text, ok := textdiff.Merge(v[0].Text(), v[1].Text(), v[2].Text(), &m.budgets)
	if ok {
		m.out = appendString(m.out, text)
	}
	return ok
}
