package jsontree

import (
	"slices"
	"unicode/utf16"
)

const (
	// maxRead bounds the time of one call: each level of nesting reads its bytes again.
	maxRead = 1 << 30
	// partCost bounds its memory, as each part may become a change with a path.
	partCost = 256
)

// Reader opens objects and lists until it has read its limit. The caller must treat
// values that it refuses as wholes. The zero value is ready to use.
type Reader struct{ read int }

// Lists returns the items of each version of the list at path.
func (r *Reader) Lists(path string, versions ...Value) ([][]Value, bool) {
	size := 0
	for _, v := range versions {
		size += len(v)
	}
	if r.read+size > maxRead {
		return nil, false
	}
	r.read += size
	read, lists := r.read, make([][]Value, len(versions))
	for i, v := range versions {
		for part := range v.parts {
			if read += partCost + len(path); read > maxRead {
				return nil, false
			}
			lists[i] = append(lists[i], part)
		}
	}
	r.read = read
	return lists, true
}

// Member is one name of an object, with its value in each version.
type Member struct {
	Name   Value
	Values [3]Value
}

// Members returns the members of up to three versions of the object at path, in the
// order of the normal form. An absent version has none.
func (r *Reader) Members(path string, versions ...Value) ([]Member, bool) {
	rest, ok := r.Lists(path, versions...)
	var members []Member
	for {
		var m Member
		for _, parts := range rest {
			if len(parts) > 0 && (m.Name == "" || sortsBefore(parts[0], m.Name)) {
				m.Name = parts[0]
			}
		}
		if m.Name == "" {
			return members, ok
		}
		for i, parts := range rest {
			if len(parts) > 0 && parts[0] == m.Name {
				m.Values[i], rest[i] = parts[1], parts[2:]
			}
		}
		members = append(members, m)
	}
}

func sortsBefore(a, b Value) bool {
	if a == b {
		return false
	}
	x, y := a.Text(), b.Text()
	i := 0
	for i < len(x) && i < len(y) && x[i] == y[i] {
		i++
	}
	// The orders of UTF-8 and UTF-16 differ only between characters from U+E000 on.
	if i < len(x) && i < len(y) && x[i] >= 0xEE && y[i] >= 0xEE {
		units := func(s string) []uint16 { return utf16.Encode([]rune(s[:min(len(s), 4)])) }
		return slices.Compare(units(x[i:]), units(y[i:])) < 0
	}
	return x < y
}
