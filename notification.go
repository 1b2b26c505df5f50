package galley

import (
	"context"
	"slices"
	"time"

	"github.com/galley/galley/store"
)

// NotificationKind says what a user is told. Later releases may add kinds.
type NotificationKind string

// The kinds of notification. Nobody is told of what they did themselves.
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

// inbox selects the actor's notifications.
func inbox(ctx context.Context, unread bool) (store.NotificationFilter, error) {
	id := ActorFrom(ctx).ID
	return store.NotificationFilter{Recipient: id, Unread: unread}, checkName("the actor's ID", id, maxKeyBytes)
}

// List returns the actor's notifications, newest first.
func (r NotificationRepo) List(ctx context.Context, opts *NotificationListOptions) (Page[Notification], error) {
	o := orZero(opts)
	return read(ctx, r.s, "list notifications", Ref{}, func(t *txn) (Page[Notification], error) {
		filter, err := inbox(ctx, o.Unread)
		if err != nil {
			return Page[Notification]{}, err
		}
		return pager[int64, store.Notification, Notification]{
			fetch: func(last int64, n int) ([]store.Notification, error) {
				return t.Notifications().List(ctx, filter, last, false, n)
			},
			key: func(n store.Notification) int64 { return n.Seq },
			item: func(n store.Notification) (Notification, bool, error) {
				return Notification{n.ID, NotificationKind(n.Kind), t.refOf(n.Address), n.Actor, n.At, n.Read}, true, nil
			},
		}.page(PageOptions{o.Limit, o.Cursor})
	})
}

// Unread counts the actor's notifications that have not been read.
func (r NotificationRepo) Unread(ctx context.Context) (int, error) {
	return read(ctx, r.s, "count notifications", Ref{}, func(t *txn) (int, error) {
		filter, err := inbox(ctx, true)
		return unlessFailed(&err, func() (int, error) { return t.Notifications().Count(ctx, filter) }), err
	})
}

// MarkRead marks one of the actor's notifications as read.
func (r NotificationRepo) MarkRead(ctx context.Context, id string) error {
	return change(ctx, r.s, "mark a notification", Ref{}, func(t *txn) error {
		filter, err := inbox(ctx, false)
		if filter.ID = id; err == nil {
			err = checkName("the notification's ID", id, maxNameBytes)
		}
		if n := unlessFailed(&err, func() (int, error) { return t.Notifications().MarkRead(ctx, filter) }); err == nil && n == 0 {
			err = failf(ErrNotFound, "%s has no notification %q", filter.Recipient, id)
		}
		return err
	})
}

// MarkAllRead marks all the actor's notifications as read.
func (r NotificationRepo) MarkAllRead(ctx context.Context) error {
	return change(ctx, r.s, "mark notifications", Ref{}, func(t *txn) error {
		filter, err := inbox(ctx, true)
		if err == nil {
			_, err = t.Notifications().MarkRead(ctx, filter)
		}
		return err
	})
}

// notify sends n once to each of the recipients but the actor.
func (t *txn) notify(ctx context.Context, n store.Notification, recipients []string) error {
	n.Actor, n.At = ActorFrom(ctx).ID, t.time()
	for _, n.Recipient = range slices.Compact(slices.Sorted(slices.Values(recipients))) {
		if n.Recipient == "" || n.Recipient == n.Actor {
			continue
		}
		n.ID = newID()
		if err := t.Notifications().Insert(ctx, n); err != nil {
			return err
		}
	}
	return nil
}

// notifyAuthor tells the person who wrote a version that it has been published.
func (t *txn) notifyAuthor(ctx context.Context, l *line, v store.Version) error {
	if v.System {
		return nil
	}
	return t.notify(ctx, store.Notification{Kind: string(NotificationPublished), Document: l.Document, Address: l.at.Address}, []string{v.Author})
}

// notifyParticipants tells those who worked on a branch that it has been released.
func (t *txn) notifyParticipants(ctx context.Context, b store.Branch, changes []*line) (err error) {
	var people []string
	for _, l := range changes {
		people = append(people, unlessFailed(&err, func() ([]string, error) { return t.authors(ctx, b, l) })...)
	}
	for _, r := range unlessFailed(&err, func() ([]store.Review, error) { return t.Reviews().List(ctx, b.Name) }) {
		people = append(people, r.Reviewer, r.RequestedBy)
	}
	if err != nil {
		return err
	}
	return t.notify(ctx, store.Notification{Kind: string(NotificationPublished), Address: store.Address{Branch: b.Name}}, append(people, b.Owner))
}
