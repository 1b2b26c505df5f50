package galley_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func (e env) notificationsOf(user string) []galley.Notification {
	return Must(e.Notifications().List(e.as(user).ctx, nil)).Items
}

func (e env) notificationTexts(user string) []string {
	return Map(e.notificationsOf(user), func(n galley.Notification) string { return fmt.Sprint(n.Kind, " ", n.Ref, " ", n.Actor) })
}

func TestNotificationsReachThoseConcernedAndGoWithTheirSubject(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		Must(e.Branches().Create(e.ctx, "work", &galley.BranchOptions{Owner: "owner"}))
		e.as("author").create(e.releaseRef("work", hello), "first")
		request := func(e env) galley.Token {
			return Must(e.Reviews().Request(e.ctx, "work", []string{"reviewer-1", "editor-1"}, nil)).Token
		}
		Is(e.Transact(e.ctx, func(_ context.Context, tx *galley.Store) error {
			request(e.on(tx))
			Equal(len(e.on(tx).notificationsOf("reviewer-1")), 1)
			return errHost
		}), errHost)
		Equal(e.notificationsOf("reviewer-1"), nil)

		request(e)
		Must(e.Reviews().RequestChanges(e.as("reviewer-1").ctx, "work", request(e), ""))
		Must(e.Reviews().Approve(e.as("reviewer-1").ctx, "work", e.reviewStatus("work").Token, ""))
		Must(e.Branches().Release(e.ctx, "work", &galley.ReleaseOptions{DryRun: true}))
		Must(e.releaseBranch("work"))
		released, decisions := "published @work editor-1", []string{"review-completed @work reviewer-1", "changes-requested @work reviewer-1"}
		Equal(e.notificationTexts("reviewer-1"), []string{released, "review-requested @work editor-1"})
		Equal(e.notificationTexts("owner"), append([]string{released}, decisions...))
		Equal(e.notificationTexts("editor-1"), decisions)

		e.as("author").save(hello, "second")
		e.publish(hello)
		e.as("author").create(in("fr", hello), "deuxième")
		e.by(galley.Actor{ID: "job", System: true}).save(hello, "third")
		e.create(key("own"), "own")
		Must(e.Releases().Publish(e.ctx, e.releaseItems(hello, in("fr", hello), key("own")), nil))
		published := []string{fmt.Sprint("published ", in("fr", hello), " editor-1"), "published posts/hello editor-1"}
		Equal(e.notificationTexts("author"), append(published, released))
		Equal(e.notificationTexts("job"), nil)
		Equal(e.notificationTexts("editor-1"), decisions)

		removed := Must(e.Branches().Delete(e.ctx, "work", nil)).Removed
		Equal([]int{removed.Reviews, removed.Notifications}, []int{3, 8})
		Equal(e.notificationTexts("author"), published)
		Must(e.Branches().Create(e.ctx, "work", nil))
		Equal(e.reviewStatus("work").Reviews, nil)
		Must(e.DeleteLocale(e.ctx, in("fr", hello), nil))
		e.sound()
		Equal(Must(e.Delete(e.ctx, hello, nil)).Notifications, 2)
		Equal(e.count("SELECT count(*) FROM galley_notifications")+e.count("SELECT count(*) FROM galley_reviews"), 0)
	})
}

func TestNotificationsPageAndAreMarkedPerUser(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		for _, name := range []string{"a", "b", "c"} {
			Must(e.Branches().Create(e.ctx, name, nil))
			Must(e.Reviews().Request(e.ctx, name, []string{"reviewer-1", "reviewer-2"}, nil))
		}
		inbox, one, two := e.Notifications(), e.as("reviewer-1").ctx, e.as("reviewer-2").ctx
		branches := func(p galley.Page[galley.Notification]) []string {
			return Map(p.Items, func(n galley.Notification) string { return n.Ref.Branch })
		}
		first := Must(inbox.List(one, &galley.NotificationListOptions{Limit: 2}))
		last := Must(inbox.List(one, &galley.NotificationListOptions{Limit: 2, Cursor: first.Next}))
		Equal(append(branches(first), branches(last)...), []string{"c", "b", "a"})
		Equal(last.Next, "")

		id := first.Items[1].ID
		Is(inbox.MarkRead(two, id), galley.ErrNotFound)
		Is(inbox.MarkRead(one, ""), galley.ErrInvalid)
		OK(inbox.MarkRead(one, id))
		OK(inbox.MarkRead(one, id))
		Equal(branches(Must(inbox.List(one, &galley.NotificationListOptions{Unread: true}))), []string{"c", "a"})
		True(e.notificationsOf("reviewer-1")[1].Read)
		Equal(Must(inbox.Unread(one)), 2)
		OK(inbox.MarkAllRead(one))

		nobody := e.as("").ctx
		for _, err := range []error{Err(inbox.List(nobody, nil)), Err(inbox.Unread(nobody)), inbox.MarkRead(nobody, id), inbox.MarkAllRead(nobody)} {
			Is(err, galley.ErrInvalid, "actor")
		}
		Equal([]int{Must(inbox.Unread(one)), Must(inbox.Unread(two))}, []int{0, 3})
	})
}
