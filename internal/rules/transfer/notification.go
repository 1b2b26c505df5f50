package transfer

import (
	"context"
	"errors"

	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// This file exports and imports notifications.

func (x *exporter) notifications(ctx context.Context) error {
	for after := int64(0); ; {
		found, err := x.t.Notifications().List(ctx, store.NotificationFilter{Documents: x.chosen}, after, true, page.MaxSize)
		if err != nil || len(found) == 0 {
			return err
		}
		for _, n := range found {
			e := notificationEntry{n.ID, n.Recipient, n.Kind, nameEntry{n.Document, n.Collection, n.Key}, n.Locale, n.Branch, n.Actor, n.At, n.Read}
			if err := x.put(entry{Notification: &e}); err != nil {
				return err
			}
			after = n.Seq
		}
	}
}

// adoptNotification leaves out one whose subject has been deleted since an earlier run.
func adoptNotification(ctx context.Context, t *line.Txn, e notificationEntry) error {
	n := store.Notification{
		ID: e.ID, Recipient: e.Recipient, Kind: e.Kind, Document: e.Document.ID, Actor: e.Actor, At: line.Instant(e.At), Read: e.Read,
		Address: store.Address{Collection: e.Document.Collection, Key: e.Document.Key, Locale: e.Locale, Branch: e.Branch},
	}
	if err := check.Fields("notification", n.Recipient, n.Kind, n.Document, n.Collection, n.Key, n.Locale, n.Branch, n.Actor); err != nil {
		return err
	}
	if !line.IsID(n.ID) {
		return fault.Errorf(fault.ErrInvalid, `a notification needs a ULID as its "id"`)
	}
	if n.Branch != "" {
		if _, err := t.StoredBranch(ctx, n.Branch, store.LockShared); errors.Is(err, fault.ErrNotFound) {
			return nil
		} else if err != nil {
			return err
		}
	}
	docs, err := t.DocumentsByID(ctx, []string{n.Document}, store.LockShared)
	if err != nil || docs[n.Document].ID != n.Document {
		return err
	}
	return t.Notifications().Insert(ctx, n)
}
