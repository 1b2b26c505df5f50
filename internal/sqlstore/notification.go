package sqlstore

import (
	"context"
	"slices"

	"github.com/galley/galley/store"
)

type notifications struct{ *tx }

const newNotificationColumns columns = "id, recipient, kind, document, collection, key, locale, branch, actor, created_at, is_read"

func notificationFields(n *store.Notification) []any {
	return slices.Concat([]any{num(&n.Seq), text{&n.ID}, text{&n.Recipient}, text{&n.Kind}, text{&n.Document}},
		addressFields(&n.Address), []any{text{&n.Actor}, micros{&n.At}, flag{&n.Read}})
}

var insertNotification = newNotificationColumns.insertInto("galley_notifications") + " ON CONFLICT DO NOTHING"

// Insert counts all notifications as one row, so that no batch can reorder two.
func (t notifications) Insert(ctx context.Context, n store.Notification) error {
	return t.hold(ctx, row{table: "notifications"}, insertNotification, notificationFields(&n)[1:]...)
}

func (t notifications) where(statement string, f store.NotificationFilter) *query {
	q := t.build(statement+" WHERE TRUE").when(f.Recipient != "", "AND recipient = ?", f.Recipient).when(f.ID != "", "AND id = ?", f.ID)
	if len(f.Documents) > 0 {
		q.inStrings("AND document", f.Documents)
	}
	return q.when(f.Branch != "", "AND branch <> '' AND branch = ?", f.Branch).when(f.Unread, "AND NOT is_read")
}

func (t notifications) List(ctx context.Context, f store.NotificationFilter, after int64, ascending bool, limit int) ([]store.Notification, error) {
	q := t.where("SELECT seq, "+string(newNotificationColumns)+" FROM galley_notifications", f)
	if ascending {
		q.add("AND seq > ? ORDER BY seq", after)
	} else {
		q.when(after != 0, "AND seq < ?", after).add("ORDER BY seq DESC")
	}
	q.limit(limit)
	return all(ctx, t.tx, notificationFields, q.text, q.args...)
}

func (t notifications) Count(ctx context.Context, f store.NotificationFilter) (int, error) {
	q := t.where("SELECT count(*) FROM galley_notifications", f)
	return one(ctx, t.tx, intField[int], q.text, q.args...)
}

func (t notifications) MarkRead(ctx context.Context, f store.NotificationFilter) (int, error) {
	q := t.where("UPDATE galley_notifications SET is_read = TRUE", f)
	return t.exec(ctx, q.text, q.args...)
}

func (t notifications) Delete(ctx context.Context, f store.NotificationFilter) (int, error) {
	q := t.where("DELETE FROM galley_notifications", f)
	return t.exec(ctx, q.text, q.args...)
}
