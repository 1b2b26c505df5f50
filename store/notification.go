package store

import (
	"context"
	"time"
)

// Notification tells one user of something. ID is unique.
type Notification struct {
	Seq       int64 // assigned by Insert; greater than that of any inserted before
	ID        string
	Recipient string
	Kind      string
	Document  string // empty if it is about a branch
	Address
	Actor string
	At    time.Time
	Read  bool
}

// NotificationFilter selects notifications.
type NotificationFilter struct {
	Recipient string
	ID        string
	Documents []string
	Branch    string
	Unread    bool
}

// Notifications stores [Notification] records.
type Notifications interface {
	// Insert adds n, ignoring its Seq, unless its ID is taken.
	Insert(ctx context.Context, n Notification) error
	// List returns up to limit matching notifications by Seq, descending unless
	// ascending is set. With a Seq other than 0 in after, it starts beyond that one.
	List(ctx context.Context, f NotificationFilter, after int64, ascending bool, limit int) ([]Notification, error)
	// Count counts the matching notifications.
	Count(ctx context.Context, f NotificationFilter) (int, error)
	// MarkRead sets Read on the matching notifications, and counts them.
	MarkRead(ctx context.Context, f NotificationFilter) (int, error)
	// Delete removes the matching notifications, and counts them.
	Delete(ctx context.Context, f NotificationFilter) (int, error)
}
