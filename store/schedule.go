package store

import (
	"context"
	"time"
)

// Schedule is something that is to happen at a time. ID is unique.
type Schedule struct {
	Seq     int64 // assigned by Insert; greater than that of any inserted before
	ID      string
	Due     time.Time
	Branch  string
	Details string // opaque to the adapter
	Failure string // empty while it is pending
	Items   []ScheduleItem
}

// ScheduleItem is a line that a schedule concerns.
type ScheduleItem struct {
	Line    int64
	Version int // the one that it pins, or 0
}

// ScheduleFilter selects schedules.
type ScheduleFilter struct {
	ID     string
	Branch string
	// Scope, if it has Lines, gives only those with an item in it.
	Scope
	Failed bool      // only those with a Failure
	DueBy  time.Time // only those without one, whose Due is not later
	After  Schedule  // only those that come later, by Due and Seq
	Limit  int
}

// Schedules stores [Schedule] records.
type Schedules interface {
	// Insert adds s with its items, ignoring its Seq. It returns ErrExists, at once
	// and leaving the transaction usable, if the ID is taken.
	Insert(ctx context.Context, s Schedule) error
	// Update sets Due, Details and Failure on the schedule with s's ID.
	Update(ctx context.Context, s Schedule) error
	// List locks and returns the matching schedules by Due and Seq, with their items in
	// the order given. One that stops matching while its lock is awaited is left out.
	List(ctx context.Context, f ScheduleFilter, lock Lock) ([]Schedule, error)
	// Delete removes a schedule with its items.
	Delete(ctx context.Context, id string) error
}
