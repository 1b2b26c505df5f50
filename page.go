package galley

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
)

const (
	defaultPageSize = 20
	maxPageSize     = 1000
)

// Page is one part of a list.
type Page[T any] struct {
	Items []T
	// Next is the cursor of the following page. It is empty on the last.
	Next string
}

// PageOptions select a page. The options of every other list have these fields too.
type PageOptions struct {
	// Limit is the size of the page: 20 by default, and at most 1,000.
	Limit int
	// Cursor is the Next of the page before, or empty for the first.
	Cursor string
}

// pager makes pages of items T from records R, which have keys K in their order.
type pager[K, R, T any] struct {
	// fetch returns up to n records after the one with the key last, which is zero
	// at the start.
	fetch func(last K, n int) ([]R, error)
	key   func(R) K
	// item converts a record, or leaves it out.
	item func(R) (T, bool, error)
}

// page fills a page however many records are left out, and takes its cursor from
// the last that is shown. So neither reveals what the actor may not see.
func (p pager[K, R, T]) page(o PageOptions) (Page[T], error) {
	if o.Limit < 0 {
		return Page[T]{}, failf(ErrInvalid, "Limit is negative")
	}
	limit := min(cmp.Or(o.Limit, defaultPageSize), maxPageSize)
	last, err := parseCursor[K](o.Cursor)
	if err != nil {
		return Page[T]{}, err
	}
	page, shown := Page[T]{Items: make([]T, 0, min(limit, defaultPageSize))}, last
	for n := limit + 1; ; n = min(2*n, maxPageSize) {
		records, err := p.fetch(last, n)
		if err != nil {
			return page, err
		}
		for _, r := range records {
			item, ok, err := p.item(r)
			if err != nil {
				return page, err
			}
			if last = p.key(r); !ok {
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

func parseCursor[K any](cursor string) (K, error) {
	var key K
	if cursor == "" {
		return key, nil
	}
	if text, err := base64.RawURLEncoding.DecodeString(cursor); err != nil || json.Unmarshal(text, &key) != nil {
		return key, failf(ErrInvalid, "the cursor %.50q did not come from this list", cursor)
	}
	return key, nil
}
