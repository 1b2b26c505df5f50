package galley

import (
	"context"
	"time"

	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/notify"
	"github.com/galley/galley/store"
)

// NotificationKind says what a user is told. Later releases may add kinds.
type NotificationKind string

// The kinds of notification. Nobody is told of what they did themselves, unless it affects
// their schedule.
const (
	// NotificationReviewRequested goes to each reviewer.
	NotificationReviewRequested NotificationKind = "review-requested"
	// NotificationReviewCompleted, for an approval, and NotificationChangesRequested go
	// to the branch's owner and to whoever asked for the review.
	NotificationReviewCompleted  NotificationKind = "review-completed"
	NotificationChangesRequested NotificationKind = "changes-requested"
	// NotificationPublished goes to the author of a version that is published, or to
	// the owner, authors and reviewers of a branch that is released.
	NotificationPublished NotificationKind = "published"
	// NotificationScheduleCancelled goes to the maker of a schedule whose draft has been discarded.
	NotificationScheduleCancelled NotificationKind = "schedule-cancelled"
	// NotificationScheduleOutdated goes to the maker of a schedule that would undo a release.
	NotificationScheduleOutdated NotificationKind = "schedule-outdated"
	// NotificationWorkDeleted goes to the owner of an open branch, when a document or a locale
	// that it has worked on is deleted on main. Its Ref has only the Branch.
	NotificationWorkDeleted NotificationKind = "work-deleted"
)

// Notification tells one user of something. It is written in the same transaction.
type Notification struct {
	ID    string // a ULID
	Kind  NotificationKind
	Ref   Ref // of the document, or with only a Branch
	Actor string
	At    time.Time
	Read  bool
}

// NotificationRepo holds the notifications of the context's actor. Its methods give
// [ErrInvalid] if that is unknown.
type NotificationRepo struct{ s *Store }

// Notifications returns the store's notifications.
func (s *Store) Notifications() NotificationRepo { return NotificationRepo{s} }

// NotificationListOptions are the options of [NotificationRepo.List].
type NotificationListOptions struct {
	Limit  int    // as in [PageOptions]
	Cursor string // as in [PageOptions]
	Unread bool   // leave out those that have been read
}

// List returns the actor's notifications, newest first.
func (r NotificationRepo) List(ctx context.Context, opts *NotificationListOptions) (Page[Notification], error) {
	o := orZero(opts)
	p, err := read(ctx, r.s, "list notifications", Ref{}, func(t *line.Txn) (page.Page[store.Notification], error) {
		return notify.List(ctx, t, o.Unread, pageAt(o.Limit, o.Cursor))
	})
	return pageOf(p, r.s.notificationOf), err
}

// Unread counts the actor's notifications that have not been read.
func (r NotificationRepo) Unread(ctx context.Context) (int, error) {
	return read(ctx, r.s, "count notifications", Ref{}, func(t *line.Txn) (int, error) { return notify.Unread(ctx, t) })
}

// MarkRead marks one of the actor's notifications as read.
func (r NotificationRepo) MarkRead(ctx context.Context, id string) error {
	return change(ctx, r.s, "mark a notification", Ref{}, func(t *line.Txn) error { return notify.MarkRead(ctx, t, id) })
}

// MarkAllRead marks all the actor's notifications as read.
func (r NotificationRepo) MarkAllRead(ctx context.Context) error {
	return change(ctx, r.s, "mark notifications", Ref{}, func(t *line.Txn) error { return notify.MarkAllRead(ctx, t) })
}

func (s *Store) notificationOf(n store.Notification) Notification {
	return Notification{n.ID, NotificationKind(n.Kind), s.refOf(n.Address), n.Actor, n.At, n.Read}
}
