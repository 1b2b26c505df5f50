// Package page cuts lists into pages, with opaque cursors.
package page

import (
	"cmp"
	"encoding/base64"
	"encoding/json"

	"github.com/galley/galley/internal/base/fault"
)

const defaultSize = 20

// MaxSize is the most items that a page holds. It bounds the other lists in one result too.
const MaxSize = 1000

// Page is one part of a list.
type Page[T any] struct {
	Items []T
	Next  string
}

// Options select a page.
type Options struct {
	Limit  int
	Cursor string
}

// List makes pages of items T from records R, which have keys K in their order. The JSON
// of a key is its cursor, which hosts keep.
type List[K, R, T any] struct {
	// Fetch returns up to n records after the one with the key last, which is zero
	// at the start.
	Fetch func(last K, n int) ([]R, error)
	Key   func(R) K
	// Item converts a record, or leaves it out.
	Item func(R) (T, bool, error)
}

// Page fills a page however many records are left out, and takes its cursor from
// the last that is shown. So neither reveals what the actor may not see.
func (l List[K, R, T]) Page(o Options) (Page[T], error) {
	if o.Limit < 0 {
		return Page[T]{}, fault.Errorf(fault.ErrInvalid, "Limit is negative")
	}
	limit := min(cmp.Or(o.Limit, defaultSize), MaxSize)
	last, err := ParseCursor[K](o.Cursor)
	if err != nil {
		return Page[T]{}, err
	}
	page, shown := Page[T]{Items: make([]T, 0, min(limit, defaultSize))}, last
	for n := limit + 1; ; n = min(2*n, MaxSize) {
		records, err := l.Fetch(last, n)
		if err != nil {
			return page, err
		}
		for _, r := range records {
			item, ok, err := l.Item(r)
			if err != nil {
				return page, err
			}
			if last = l.Key(r); !ok {
				continue
			}
			if len(page.Items) == limit {
				page.Next, err = cursorFor(shown)
				return page, err
			}
			page.Items, shown = append(page.Items, item), last
		}
		if len(records) < n {
			return page, nil
		}
	}
}

func cursorFor[K any](key K) (string, error) {
	text, err := json.Marshal(key)
	return base64.RawURLEncoding.EncodeToString(text), err
}

// ParseCursor returns the key that a cursor stands for, which is zero if that is empty.
func ParseCursor[K any](cursor string) (K, error) {
	var key K
	if cursor == "" {
		return key, nil
	}
	if text, err := base64.RawURLEncoding.DecodeString(cursor); err != nil || json.Unmarshal(text, &key) != nil {
		return key, fault.Errorf(fault.ErrInvalid, "the cursor %.50q did not come from this list", cursor)
	}
	return key, nil
}
