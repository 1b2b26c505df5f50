package publish

import (
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestReviewFromRequestToRelease(t *testing.T) {
	Each(t, Reviewed, func(e Env) {
		one, two, reviews := e.As("reviewer-1").Ctx, e.As("reviewer-2").Ctx, e.Reviews()
		work := e.Branched("work", Hello)
		e.Create(work, "first")
		Is(Err(e.ReleaseBranch("work")), galley.ErrForbidden, "it has none")
		Equal(len(Must(e.Branches().Release(e.Ctx, "work", &galley.ReleaseOptions{DryRun: true})).Snapshots), 1)
		Is(Err(reviews.Request(e.Ctx, "work", nil, nil)), galley.ErrInvalid, "needs a reviewer")
		Is(Err(reviews.Request(e.Ctx, "work", []string{""}, nil)), galley.ErrInvalid, "reviewer's ID")
		Is(Err(reviews.Request(e.Ctx, "work", make([]string, 101), nil)), galley.ErrTooLarge, "100")
		Is(Err(reviews.Request(e.Ctx, "none", []string{"reviewer-1"}, nil)), galley.ErrNotFound)

		status := Must(reviews.Request(e.Ctx, "work", []string{"reviewer-1", "reviewer-2", "reviewer-1"}, &galley.ReviewOptions{Message: "Please"}))
		seen := status.Token
		Equal(len(status.Reviews), 2)
		Is(Err(reviews.Approve(e.As("stranger").Ctx, "work", seen, "")), galley.ErrForbidden, "not asked")
		Is(Err(reviews.Approve(one, "work", galley.Force, "")), galley.ErrInvalid, "Token")
		Is(Err(reviews.Approve(one, "work", "", "")), galley.ErrInvalid, "Token")
		Is(Err(reviews.Approve(one, "work", seen, strings.Repeat("x", 2001))), galley.ErrTooLarge, "comment")
		Is(Err(e.RefusingTo(galley.ActionReadDraft, "hello").Reviews().Approve(one, "work", seen, "")), galley.ErrForbidden)
		Is(Err(e.RefusingTo(galley.ActionReview, "").Reviews().Approve(one, "work", seen, "")), galley.ErrForbidden)

		status = Must(reviews.Approve(one, "work", seen, "Fine"))
		True(status.Approved)
		now := e.Clock.Now()
		Equal(status.Reviews[0], galley.Review{
			Reviewer: "reviewer-1", RequestedBy: "editor-1", RequestedAt: now, Message: "Please",
			Decision: galley.DecisionApproved, Comment: "Fine", DecidedAt: now, Holds: true,
		})
		True(!Must(reviews.RequestChanges(two, "work", seen, "No")).Approved)
		True(!Must(reviews.Request(e.Ctx, "work", []string{"reviewer-2"}, nil)).Approved)
		Is(Err(e.ReleaseBranch("work")), galley.ErrForbidden, "reviewer-2 has requested changes")
		True(Must(reviews.Approve(two, "work", seen, "After all")).Approved)

		e.Save(work, "second")
		Is(Err(reviews.Approve(one, "work", seen, "")), galley.ErrConflict, "changed since")
		Is(Err(e.ReleaseBranch("work")), galley.ErrForbidden, "it has changed since")
		status = Must(reviews.Approve(one, "work", e.ReviewStatus("work").Token, ""))
		Equal(Map(status.Reviews, func(r galley.Review) bool { return r.Holds }), []bool{false, false, false, true})
		Must(e.ReleaseBranch("work"))
		Equal(e.Live(Hello), "second")
		Equal(e.ReviewStatus("work"), status)
		Is(Err(reviews.RequestChanges(one, "work", status.Token, "")), galley.ErrInvalid, "was released")
	})
}

func TestApprovalHoldsForExactlyWhatItSaw(t *testing.T) {
	Each(t, Reviewed, func(e Env) {
		e.StartReviewed(Hello)
		work, added := e.Branched("work", Hello), e.Branched("work", In("fr", Hello))
		e.Autosave(work, "seen")
		OK(e.Approve("work", "reviewer-1"))
		e.Autosave(work, "seen")
		e.Save(work, "seen", "seen")
		e.Annotate(work, 2, "a remark")
		OK(e.Versions().Pin(e.Ctx, work, 2))
		Must(e.Branches().Update(e.Ctx, "work", nil))
		True(e.ReviewStatus("work").Approved)

		var image galley.AttachmentInfo
		for i, c := range []struct{ change, undo func() }{
			{func() { e.Save(work, "unseen") }, func() { e.Save(work, "seen") }},
			{func() { e.Autosave(work, "unseen") }, func() { e.Autosave(work, "seen") }},
			{func() { e.Restore(work, 3) }, func() { Must(e.Versions().Delete(e.Ctx, work, e.Draft(work).Version, nil)) }},
			{func() { image = e.AttachPNG(work, e.Draft(work).Version, "png") }, func() { OK(e.Attachments().Remove(e.Ctx, work, image.Version, image.ID)) }},
			{func() { e.Create(added, "unseen") }, func() { Must(e.DeleteLocale(e.Ctx, added, nil)) }},
			{
				func() { e.SaveWith(work, "seen", galley.SaveOptions{References: LinksTo(Hello)}) },
				func() { e.SaveWith(work, "seen", galley.SaveOptions{References: []galley.Reference{}}) },
			},
			{change: func() { e.SaveWith(work, "seen", galley.SaveOptions{Attachments: PNGs("png")}) }},
		} {
			OK(e.Approve("work", "reviewer-1"))
			seen := e.ReviewStatus("work").Token
			c.change()
			Is(Err(e.ReleaseBranch("work")), galley.ErrForbidden, "changed since reviewer-1")
			Is(Err(e.Reviews().Approve(e.As("reviewer-1").Ctx, "work", seen, "")), galley.ErrConflict)
			if c.undo != nil {
				c.undo()
				True(Title(e.Draft(work).Content) == "seen" && !e.ReviewStatus("work").Approved, i)
			}
		}
	})
}

func TestApprovalDoesNotCoverAMergedResult(t *testing.T) {
	Each(t, Reviewed, func(e Env) {
		e.StartReviewed(Hello)
		e.SavePost(e.Branched("first", Hello), "first", "body")
		e.SavePost(e.Branched("apart", Hello), "title", "apart")
		e.SavePost(e.Branched("overlap", Hello), "overlap", "body")
		OK(e.Approve("apart", "reviewer-1"))
		OK(e.Approve("overlap", "reviewer-1"))
		e.ApproveAndRelease("first")

		conflict := As[*galley.MergeError](Err(e.ReleaseBranch("overlap"))).Conflicts[0]
		o := &galley.ReleaseOptions{Resolutions: []galley.Resolution{conflict.Resolve([]byte(`"unseen"`))}}
		Is(Err(e.Branches().Release(e.Ctx, "overlap", o)), galley.ErrForbidden, "differ from what was approved")
		Is(Err(e.ReleaseBranch("apart")), galley.ErrConflict, "update the branch")
		Must(e.Branches().Update(e.Ctx, "apart", nil))
		Is(Err(e.ReleaseBranch("apart")), galley.ErrForbidden, "changed since")
		Equal(e.Live(Hello), "first")
		e.ApproveAndRelease("apart")
		Equal(e.LiveAndDraft(Hello)[0], Post{Title: "first", Body: "apart"})
	})
}

func TestAuthorsCannotApproveTheirOwnWork(t *testing.T) {
	Each(t, Reviewed, func(e Env) {
		e.As("earlier").StartReviewed(Hello)
		work, fresh := e.Branched("work", Hello), Key("fresh")
		e.As("deleter").Save(work, "theirs")
		e.As("saver").Save(work, "theirs, and more")
		Must(e.Versions().Delete(e.As("deleter").Ctx, work, 2, nil))
		image := e.As("attacher").AttachPNG(work, 3, "png")
		OK(e.Attachments().Remove(e.As("detacher").Ctx, work, 3, image.ID))
		// A draft on main comes up for review through a save that changes nothing.
		e.As("drafter").Create(fresh, "fresh")
		e.Save(e.Branched("work", fresh), "fresh")

		for _, author := range []string{"editor-1", "saver", "deleter", "attacher", "detacher", "drafter"} {
			Is(e.Approve("work", author), galley.ErrForbidden, author, "own work")
		}
		Must(e.Reviews().RequestChanges(e.Ctx, "work", e.ReviewStatus("work").Token, "Not ready"))
		OK(e.Approve("work", "earlier"))
		OK(e.Reopen(galley.Collection{RequireReview: true, AllowSelfApproval: true}).Approve("work", "editor-1"))
		Must(e.ReleaseBranch("work"))
		Equal(e.Live(fresh), "fresh")
	})
}

func TestRequiredReviewLocksEveryOtherRoute(t *testing.T) {
	owner := galley.Ref{Collection: "folders", Key: "owner"}
	EachWith(t, galley.Config{Collections: []galley.Collection{{Name: "posts", RequireReview: true}, {Name: "folders"}}}, func(e Env) {
		e.StartReviewed(Hello)
		e.SaveWith(e.Branched("second", Hello), "approved", galley.SaveOptions{Attachments: PNGs("png")})
		release := e.ApproveAndRelease("second")
		e.Create(owner, "")
		OK(e.Documents().Move(e.Ctx, Hello, owner, 0))
		french := In("fr", Hello)
		e.Create(french, "unreviewed")
		e.Save(e.Branched("work", Hello), "unreviewed")
		e.Save(e.Branched("work", owner), "needs no review")

		ctx, force, all := e.Ctx, galley.Force, &galley.DeleteOptions{IgnoreReferences: true, Purge: true, NoFallback: true}
		before := e.ExportText()
		for _, err := range []error{
			Err(e.Drafts().Save(ctx, Hello, force, Post{}, nil)),
			Err(e.Drafts().Autosave(ctx, Hello, force, Post{}, nil)),
			Err(e.Drafts().Restore(ctx, Hello, force, 1, nil)),
			Err(e.Branches().Merge(ctx, "work", nil)),
			Err(e.Snapshots().Publish(ctx, Hello, force, &galley.PublishOptions{Version: 1})),
			Err(e.Snapshots().Publish(ctx, french, force, nil)),
			e.Snapshots().Unpublish(ctx, Hello, nil),
			Err(e.Releases().Publish(ctx, e.ReleaseItems(owner, french), nil)),
			Err(e.Releases().Rollback(ctx, release.ID, nil)),
			Err(e.Attachments().Add(ctx, Hello, 2, PNGs("other")[0])),
			Err(e.Attachments().Add(ctx, Hello, 1, PNGs("other")[0])),
			e.Attachments().Remove(ctx, Hello, 2, e.AttachedTo(Hello, 2)[0].ID),
			Err(e.Versions().Delete(ctx, Hello, 2, all)),
			Err(e.DeleteLocale(ctx, In("en", Hello), all)),
			Err(e.Delete(ctx, Hello, all)),
			Err(e.Delete(ctx, owner, all)),
		} {
			Is(err, galley.ErrForbidden, "requires review")
		}
		Is(Err(e.ReleaseBranch("work")), galley.ErrForbidden, "needs an approval")
		Is(Err(e.Attachments().Add(ctx, e.Branched("work", Hello), 2, PNGs("other")[0])), galley.ErrInvalid, "belongs to main")
		Equal(e.ExportText(), before)

		// Unarchiving can only bring back what was approved.
		OK(e.Approve("work", "reviewer-1"))
		Must(e.Archive(ctx, Hello, nil))
		Is(Err(e.Snapshots().Live(ctx, Hello)), galley.ErrNotFound)
		Is(Err(e.Versions().Delete(ctx, Hello, 2, all)), galley.ErrForbidden)
		Is(Err(e.ReleaseBranch("work")), galley.ErrConflict, "archived")
		OK(e.Unarchive(ctx, Hello))
		Equal(e.Live(Hello), "approved")
		Is(Err(e.Snapshots().Live(ctx, french)), galley.ErrNotFound)
		Must(e.Archive(ctx, Hello, nil))
		Must(e.Delete(ctx, Hello, nil))
		True(!e.ReviewStatus("work").Approved)
	})
}

func TestRetentionSparesWhatAReviewNeeds(t *testing.T) {
	Each(t, galley.Collection{RequireReview: true, MaxVersions: 1, PrunePublished: true}, func(e Env) {
		e.StartReviewed(Hello)
		slow := e.Branched("slow", Hello)
		e.SavePost(slow, "title", "reviewed")
		OK(e.Approve("slow", "reviewer-1"))
		e.SavePost(slow, "title", "revised")
		for _, name := range []string{"second", "third"} {
			e.SavePost(e.Branched(name, Hello), name, "body")
			e.ApproveAndRelease(name)
		}
		Equal(Must(e.Versions().Prune(e.Ctx, slow))+Must(e.Versions().Prune(e.Ctx, Hello)), 0)
		Equal(e.Numbers(Hello), []int{3, 1})
		Equal(e.Numbers(slow), []int{3, 2, 1})
		Must(e.Branches().Update(e.Ctx, "slow", nil))
		e.ApproveAndRelease("slow")
		Equal(e.LiveAndDraft(Hello)[0], Post{Title: "third", Body: "revised"})
		Equal(e.Numbers(Hello), []int{4})
	})
}

func TestReviewsAndReleasesSurviveExport(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartLive(Hello)
		e.Save(e.Branched("done", Hello), "released")
		release := e.ApproveAndRelease("done")
		work := e.Branched("work", Key("new"))
		OK(e.TryReferrer(work, LinksTo(Hello)...))
		OK(e.Approve("work", "reviewer-1"))
		e.AttachPNG(work, 1, "png")
		OK(e.Approve("work", "reviewer-2"))
		Must(e.Reviews().Request(e.Ctx, "work", []string{"reviewer-3"}, &galley.ReviewOptions{Message: "Né 😀"}))
		OK(e.Notifications().MarkRead(e.Ctx, e.NotificationsOf("editor-1")[1].ID))

		text, other := e.ExportText(), e.OnOtherEngine().Reopen(galley.Collection{})
		for range 2 {
			Equal(Must(other.ImportText(text)).Check.Violations, nil)
			Equal(other.ExportText(), text)
		}
		for _, branch := range []string{"done", "work"} {
			Equal(other.ReviewStatus(branch), e.ReviewStatus(branch))
		}
		for _, user := range []string{"editor-1", "reviewer-1", "reviewer-3"} {
			Equal(other.NotificationsOf(user), e.NotificationsOf(user))
		}
		Must(other.Releases().Rollback(e.Ctx, release.ID, nil))
		Equal(other.Live(Hello), "title")
		Equal(len(Must(other.Reopen(Reviewed).ReleaseBranch("work")).Snapshots), 1)
		other.Sound()
	})
}

func TestAnAuthorStaysOneWhenTheirVersionIsPruned(t *testing.T) {
	Each(t, galley.Collection{RequireReview: true, MaxVersions: 1}, func(e Env) {
		e.As("author").Create(Hello, "all by the author")
		e.Save(Hello, "all by the author.")
		e.Save(e.Branched("b", Hello), "all by the author.")
		Is(e.Approve("b", "author"), galley.ErrForbidden)
	})
}

func TestAnAuthorStaysOneWhenTheirVersionIsDeleted(t *testing.T) {
	Each(t, Reviewed, func(e Env) {
		author := e.As("author")
		author.Create(Hello, "all by the author")
		e.Save(e.Branched("b", Hello), "all by the author")
		Is(e.Approve("b", "author"), galley.ErrForbidden)
		Must(e.Versions().Delete(author.Ctx, Hello, 1, &galley.DeleteOptions{IgnoreReferences: true}))
		Is(e.Approve("b", "author"), galley.ErrForbidden)
	})
}

func TestReviewIgnoresAHiddenDocumentThatLeftTheBranch(t *testing.T) {
	Each(t, Reviewed, func(e Env) {
		e.Create(e.Branched("work", Hello), "first")
		secret := galley.Ref{Collection: Hello.Collection, Key: "secret", Locale: "en", Branch: "work"}
		private := &galley.CreateOptions{Audience: galley.Audience{Visibility: galley.VisibilityPrivate}}
		Must(e.Drafts().Create(e.Ctx, secret, Post{Title: "title", Body: "body"}, private))
		Is(e.Approve("work", "reviewer-1"), galley.ErrForbidden, "cannot see")
		Must(e.DeleteLocale(e.Ctx, secret, nil))
		OK(e.Approve("work", "reviewer-1"))
	})
}
