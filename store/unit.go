package store

import (
	"context"
	"time"
)

// Unit is one translatable string of a line. Line with Key is unique. Source, Text and
// Base are UTF-8 that may hold NUL.
type Unit struct {
	Line   int64
	Key    string // at most 1,024 bytes
	Source string
	Text   string
	// Base is, on a branch, the text that main had for it.
	Base    string
	Status  string
	By      string
	At      time.Time
	Details string // opaque to the adapter
	// Memory is what the translation memory finds it by. It is empty for a unit that is
	// not in that.
	Memory string
}

// Recalled is a unit with where it is.
type Recalled struct {
	Unit
	Document Document
	Locale   string
}

// Units stores [Unit] records.
type Units interface {
	// Put inserts or replaces units, which are all different. There may be very many.
	Put(ctx context.Context, units []Unit) error
	// List returns the units of lines that have one of keys, or all if that is nil, by
	// line and key.
	List(ctx context.Context, lines []int64, keys []string) ([]Unit, error)
	// Recall returns up to n units for each of some values of Memory. For each value,
	// those with the given status come first, and then the newest.
	Recall(ctx context.Context, memories []string, status string, viewer *Viewer, n int) ([]Recalled, error)
	// Delete removes and counts the units that List would return.
	Delete(ctx context.Context, lines []int64, keys []string) (int, error)
}
