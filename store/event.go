package store

import (
	"context"
	"time"
)

// Event is one committed change. It outlives its document.
type Event struct {
	// ID is assigned by Append. It is positive, never reused, and greater than
	// that of any event whose Append returned earlier in the same transaction, or
	// in one that had committed by then.
	ID       int64
	Kind     string
	Document string
	Address
	Version  int
	Snapshot int
	Actor    string
	System   bool
	Forced   bool
	At       time.Time
	Note     string
	// Audience is who may see it once its document is gone. Until then the document's
	// own counts.
	Audience
	// Position is its place in the [Feed]. Only that sets it.
	Position int64
}

// EventFilter selects events.
type EventFilter struct {
	Collection   string
	Key          string
	Branch       string
	OnMain       bool // only those without a Branch
	Documents    []string
	Viewer       *Viewer
	Actor        string
	Kinds        []string
	Since, Until time.Time // Since <= At < Until
	Before       int64     // only IDs below this
	After        int64     // only IDs above this
	Ascending    bool
	Limit        int
}

// Events stores [Event] records.
type Events interface {
	// Append adds e, ignoring its ID.
	Append(ctx context.Context, e Event) error
	// List returns the matching events by ID, descending unless the filter
	// says otherwise.
	List(ctx context.Context, f EventFilter) ([]Event, error)
	// Seal gives a document's Audience to its events.
	Seal(ctx context.Context, d Document) error
}

// FeedState describes the feed.
type FeedState struct {
	ID      string // random, and fixed for the life of the database
	Trimmed int64  // the highest position that has been removed
	Last    int64  // the highest position that has been given out
	Waiting bool   // some committed events have no position until Advance is called
}

// Feed orders events so that a reader can go on from where it stopped. Positions are
// positive and never reused, and whoever sees one sees all lower ones. Of two events,
// one that was appended after the other had committed, or later in the same
// transaction, gets the higher position.
//
// A database with one writer at a time can use the ID as the position.
type Feed interface {
	// State returns the state of the feed.
	State(ctx context.Context) (FeedState, error)
	// Advance gives positions to the committed events that have none, or to the oldest
	// of them, in which case it reports that there may be more. It may wait for a
	// transaction that has called Advance, Trim or Seal, but never for one that only appends.
	Advance(ctx context.Context) (more bool, err error)
	// Read returns the matching events with positions above after, by position.
	Read(ctx context.Context, after int64, f EventFilter) ([]Event, error)
	// Trim removes and counts the events with positions up to last.
	Trim(ctx context.Context, last int64) (int, error)
}
