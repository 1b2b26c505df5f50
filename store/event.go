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
}

// EventFilter selects events.
type EventFilter struct {
	Collection   string
	Key          string
	Documents    []string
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
}
