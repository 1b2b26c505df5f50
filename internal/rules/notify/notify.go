// Package notify sends notifications, and keeps each actor's inbox. The rule that has something
// to tell decides to whom.
//
// It writes notifications, and nothing else.
package notify

import (
	"context"
	"slices"

	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// The kinds of notification.
const (
	ReviewRequested   = "review-requested"
	ReviewCompleted   = "review-completed"
	ChangesRequested  = "changes-requested"
	Published         = "published"
	WorkDeleted       = "work-deleted"
	ScheduleCancelled = "schedule-cancelled"
	ScheduleOutdated  = "schedule-outdated"
)

// OfLine tells some actors of something that happened to a line.
func OfLine(ctx context.Context, t *line.Txn, l *line.Line, kind string, recipients ...string) error {
	return send(ctx, t, store.Notification{Kind: kind, Document: l.Document, Address: l.At.Address}, recipients)
}

// OfBranch tells some actors of something that happened to a branch.
func OfBranch(ctx context.Context, t *line.Txn, branch, kind string, recipients ...string) error {
	return send(ctx, t, store.Notification{Kind: kind, Address: store.Address{Branch: branch}}, recipients)
}

// Warn tells an actor of a side effect on a line, even if they have caused it themselves.
func Warn(ctx context.Context, t *line.Txn, l *line.Line, kind, recipient string) error {
	if recipient == "" {
		return nil
	}
	return t.Notifications().Insert(ctx, store.Notification{
		ID: line.NewID(), Recipient: recipient, Kind: kind, Document: l.Document, Address: l.At.Address, Actor: line.ActorFrom(ctx).ID, At: t.Now(),
	})
}

// send sends n once to each of the recipients but the actor.
func send(ctx context.Context, t *line.Txn, n store.Notification, recipients []string) error {
	n.Actor, n.At = line.ActorFrom(ctx).ID, t.Now()
	for _, n.Recipient = range slices.Compact(slices.Sorted(slices.Values(recipients))) {
		if n.Recipient == "" || n.Recipient == n.Actor {
			continue
		}
		n.ID = line.NewID()
		if err := t.Notifications().Insert(ctx, n); err != nil {
			return err
		}
	}
	return nil
}

// inbox selects the actor's notifications.
func inbox(ctx context.Context, unread bool) (store.NotificationFilter, error) {
	id := line.ActorFrom(ctx).ID
	return store.NotificationFilter{Recipient: id, Unread: unread}, check.Name("the actor's ID", id, check.MaxKey)
}

// List returns the actor's notifications, newest first.
func List(ctx context.Context, t *line.Txn, unread bool, o page.Options) (page.Page[store.Notification], error) {
	filter, err := inbox(ctx, unread)
	if err != nil {
		return page.Page[store.Notification]{}, err
	}
	return page.List[int64, store.Notification, store.Notification]{
		Fetch: func(last int64, n int) ([]store.Notification, error) {
			return t.Notifications().List(ctx, filter, last, false, n)
		},
		Key:  func(n store.Notification) int64 { return n.Seq },
		Item: func(n store.Notification) (store.Notification, bool, error) { return n, true, nil },
	}.Page(o)
}

// Unread counts the actor's notifications that have not been read.
func Unread(ctx context.Context, t *line.Txn) (int, error) {
	filter, err := inbox(ctx, true)
	if err != nil {
		return 0, err
	}
	return t.Notifications().Count(ctx, filter)
}

// MarkRead marks one of the actor's notifications as read.
func MarkRead(ctx context.Context, t *line.Txn, id string) error {
	filter, err := inbox(ctx, false)
	if err != nil {
		return err
	}
	if err := check.Name("the notification's ID", id, check.MaxName); err != nil {
		return err
	}
	filter.ID = id
	if n, err := t.Notifications().MarkRead(ctx, filter); err != nil || n > 0 {
		return err
	}
	return fault.Errorf(fault.ErrNotFound, "%s has no notification %q", filter.Recipient, id)
}

// MarkAllRead marks all the actor's notifications as read.
func MarkAllRead(ctx context.Context, t *line.Txn) error {
	filter, err := inbox(ctx, true)
	if err != nil {
		return err
	}
	_, err = t.Notifications().MarkRead(ctx, filter)
	return err
}
