// Package lru caches immutable content by checksum, within a byte budget.
package lru

import (
	"container/list"
	"sync"
)

// overhead is roughly what an entry costs besides its content.
const overhead = 200

// Cache drops what was used least recently. It is safe for concurrent use.
// Nobody may modify a slice that went into it or came out of it.
type Cache struct {
	budget int

	mu      sync.Mutex
	used    int
	order   list.List
	entries map[[32]byte]*list.Element
}

type entry struct {
	sum     [32]byte
	content []byte
}

// New returns a cache of budget bytes. With none, it keeps nothing.
func New(budget int) *Cache {
	return &Cache{budget: budget, entries: map[[32]byte]*list.Element{}}
}

// Enabled reports whether the cache can keep anything.
func (c *Cache) Enabled() bool { return c.budget > 0 }

// Get returns the content with a checksum, or nil.
func (c *Cache) Get(sum [32]byte) []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	e := c.entries[sum]
	if e == nil {
		return nil
	}
	c.order.MoveToFront(e)
	return e.Value.(entry).content
}

// Admits reports whether content would push out no more than a quarter of the cache.
func (c *Cache) Admits(content []byte) bool { return cap(content)+overhead <= c.budget/4 }

// Put adds content, if the cache admits it.
func (c *Cache) Put(sum [32]byte, content []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.Admits(content) || c.entries[sum] != nil {
		return
	}
	c.entries[sum] = c.order.PushFront(entry{sum, content})
	c.used += cap(content) + overhead
	for c.used > c.budget {
		old := c.order.Remove(c.order.Back()).(entry)
		delete(c.entries, old.sum)
		c.used -= cap(old.content) + overhead
	}
}
