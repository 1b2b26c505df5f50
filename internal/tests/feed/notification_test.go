package feed

import (
	"context"
	"fmt"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func notificationTexts(e Env, user string) []string {
	return Map(e.NotificationsOf(user), func(n galley.Notification) string { return fmt.Sprint(n.Kind, " ", n.Ref, " ", n.Actor) })
}

func TestNotificationsReachThoseConcernedAndGoWithTheirSubject(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		Must(e.Branches().Create(e.Ctx, "work", &galley.BranchOptions{Owner: "owner"}))
		e.As("author").Create(e.Branched("work", Hello), "first")
		request := func(e Env) galley.Token {
			return Must(e.Reviews().Request(e.Ctx, "work", []string{"reviewer-1", "editor-1"}, nil)).Token
		}
		Is(e.Transact(e.Ctx, func(_ context.Context, tx *galley.Store) error {
			request(e.On(tx))
			Equal(len(e.On(tx).NotificationsOf("reviewer-1")), 1)
			return ErrHost
		}), ErrHost)
		Equal(e.NotificationsOf("reviewer-1"), nil)

		request(e)
		Must(e.Reviews().RequestChanges(e.As("reviewer-1").Ctx, "work", request(e), ""))
		Must(e.Reviews().Approve(e.As("reviewer-1").Ctx, "work", e.ReviewStatus("work").Token, ""))
		Must(e.Branches().Release(e.Ctx, "work", &galley.ReleaseOptions{DryRun: true}))
		Must(e.ReleaseBranch("work"))
		released, decisions := "published @work editor-1", []string{"review-completed @work reviewer-1", "changes-requested @work reviewer-1"}
		Equal(notificationTexts(e, "reviewer-1"), []string{released, "review-requested @work editor-1"})
		Equal(notificationTexts(e, "owner"), append([]string{released}, decisions...))
		Equal(notificationTexts(e, "editor-1"), decisions)

		e.As("author").Save(Hello, "second")
		e.Publish(Hello)
		e.As("author").Create(In("fr", Hello), "deuxième")
		e.By(galley.Actor{ID: "job", System: true}).Save(Hello, "third")
		e.Create(Key("own"), "own")
		Must(e.Releases().Publish(e.Ctx, e.ReleaseItems(Hello, In("fr", Hello), Key("own")), nil))
		published := []string{fmt.Sprint("published ", In("fr", Hello), " editor-1"), "published posts/hello editor-1"}
		Equal(notificationTexts(e, "author"), append(published, released))
		Equal(notificationTexts(e, "job"), nil)
		Equal(notificationTexts(e, "editor-1"), decisions)

		removed := Must(e.Branches().Delete(e.Ctx, "work", nil)).Removed
		Equal([]int{removed.Reviews, removed.Notifications}, []int{3, 8})
		Equal(notificationTexts(e, "author"), published)
		Must(e.Branches().Create(e.Ctx, "work", nil))
		Equal(e.ReviewStatus("work").Reviews, nil)
		Must(e.DeleteLocale(e.Ctx, In("fr", Hello), nil))
		e.Sound()
		Equal(Must(e.Delete(e.Ctx, Hello, nil)).Notifications, 2)
		Equal(e.QueryInt("SELECT count(*) FROM galley_notifications")+e.QueryInt("SELECT count(*) FROM galley_reviews"), 0)
	})
}

func TestNotificationsPageAndAreMarkedPerUser(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		for _, name := range []string{"a", "b", "c"} {
			Must(e.Branches().Create(e.Ctx, name, nil))
			Must(e.Reviews().Request(e.Ctx, name, []string{"reviewer-1", "reviewer-2"}, nil))
		}
		inbox, one, two := e.Notifications(), e.As("reviewer-1").Ctx, e.As("reviewer-2").Ctx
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
		True(e.NotificationsOf("reviewer-1")[1].Read)
		Equal(Must(inbox.Unread(one)), 2)
		OK(inbox.MarkAllRead(one))

		nobody := e.As("").Ctx
		for _, err := range []error{Err(inbox.List(nobody, nil)), Err(inbox.Unread(nobody)), inbox.MarkRead(nobody, id), inbox.MarkAllRead(nobody)} {
			Is(err, galley.ErrInvalid, "actor")
		}
		Equal([]int{Must(inbox.Unread(one)), Must(inbox.Unread(two))}, []int{0, 3})
	})
}
