package galley_test

import (
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

var reviewPolicy = galley.Collection{RequireReview: true}

func (e env) reviewStatus(branch string) galley.ReviewStatus {
	return Must(e.Reviews().Status(e.ctx, branch))
}

// reviewApprove asks a reviewer, who approves the branch as it is.
func (e env) reviewApprove(branch, reviewer string) error {
	status := Must(e.Reviews().Request(e.ctx, branch, []string{reviewer}, nil))
	return Err(e.Reviews().Approve(e.as(reviewer).ctx, branch, status.Token, ""))
}

func (e env) reviewAndRelease(branch string) galley.Release {
	OK(e.reviewApprove(branch, "reviewer-1"))
	return Must(e.releaseBranch(branch))
}

// reviewStart is releaseStart where review is required.
func (e env) reviewStart(ref galley.Ref) {
	Must(e.Drafts().Create(e.ctx, e.releaseRef("start-"+ref.Key, ref), post{"title", "body"}, nil))
	e.reviewAndRelease("start-" + ref.Key)
}

func TestReviewFromRequestToRelease(t *testing.T) {
	each(t, reviewPolicy, func(e env) {
		one, two, reviews := e.as("reviewer-1").ctx, e.as("reviewer-2").ctx, e.Reviews()
		work := e.releaseRef("work", hello)
		e.create(work, "first")
		Is(Err(e.releaseBranch("work")), galley.ErrForbidden, "it has none")
		Equal(len(Must(e.Branches().Release(e.ctx, "work", &galley.ReleaseOptions{DryRun: true})).Snapshots), 1)
		Is(Err(reviews.Request(e.ctx, "work", nil, nil)), galley.ErrInvalid, "needs a reviewer")
		Is(Err(reviews.Request(e.ctx, "work", []string{""}, nil)), galley.ErrInvalid, "reviewer's ID")
		Is(Err(reviews.Request(e.ctx, "work", make([]string, 101), nil)), galley.ErrTooLarge, "100")
		Is(Err(reviews.Request(e.ctx, "none", []string{"reviewer-1"}, nil)), galley.ErrNotFound)

		status := Must(reviews.Request(e.ctx, "work", []string{"reviewer-1", "reviewer-2", "reviewer-1"}, &galley.ReviewOptions{Message: "Please"}))
		seen := status.Token
		Equal(len(status.Reviews), 2)
		Is(Err(reviews.Approve(e.as("stranger").ctx, "work", seen, "")), galley.ErrForbidden, "not asked")
		Is(Err(reviews.Approve(one, "work", galley.Force, "")), galley.ErrInvalid, "Token")
		Is(Err(reviews.Approve(one, "work", "", "")), galley.ErrInvalid, "Token")
		Is(Err(reviews.Approve(one, "work", seen, strings.Repeat("x", 2001))), galley.ErrTooLarge, "comment")
		Is(Err(e.refusingTo(galley.ActionReadDraft, "hello").Reviews().Approve(one, "work", seen, "")), galley.ErrForbidden)
		Is(Err(e.refusingTo(galley.ActionReview, "").Reviews().Approve(one, "work", seen, "")), galley.ErrForbidden)

		status = Must(reviews.Approve(one, "work", seen, "Fine"))
		True(status.Approved)
		now := e.clock.Now()
		Equal(status.Reviews[0], galley.Review{
			Reviewer: "reviewer-1", RequestedBy: "editor-1", RequestedAt: now, Message: "Please",
			Decision: galley.DecisionApproved, Comment: "Fine", DecidedAt: now, Holds: true,
		})
		True(!Must(reviews.RequestChanges(two, "work", seen, "No")).Approved)
		True(!Must(reviews.Request(e.ctx, "work", []string{"reviewer-2"}, nil)).Approved)
		Is(Err(e.releaseBranch("work")), galley.ErrForbidden, "reviewer-2 has requested changes")
		True(Must(reviews.Approve(two, "work", seen, "After all")).Approved)

		e.save(work, "second")
		Is(Err(reviews.Approve(one, "work", seen, "")), galley.ErrConflict, "changed since")
		Is(Err(e.releaseBranch("work")), galley.ErrForbidden, "it has changed since")
		status = Must(reviews.Approve(one, "work", e.reviewStatus("work").Token, ""))
		Equal(Map(status.Reviews, func(r galley.Review) bool { return r.Holds }), []bool{false, false, false, true})
		Must(e.releaseBranch("work"))
		Equal(e.live(hello), "second")
		Equal(e.reviewStatus("work"), status)
		Is(Err(reviews.RequestChanges(one, "work", status.Token, "")), galley.ErrInvalid, "was released")
	})
}

func TestApprovalHoldsForExactlyWhatItSaw(t *testing.T) {
	each(t, reviewPolicy, func(e env) {
		e.reviewStart(hello)
		work, added := e.releaseRef("work", hello), e.releaseRef("work", in("fr", hello))
		e.autosave(work, "seen")
		OK(e.reviewApprove("work", "reviewer-1"))
		e.autosave(work, "seen")
		e.save(work, "seen", "seen")
		e.annotateVersion(work, 2, "a remark")
		OK(e.Versions().Pin(e.ctx, work, 2))
		Must(e.Branches().Update(e.ctx, "work", nil))
		True(e.reviewStatus("work").Approved)

		var image galley.AttachmentInfo
		for i, c := range []struct{ change, undo func() }{
			{func() { e.save(work, "unseen") }, func() { e.save(work, "seen") }},
			{func() { e.autosave(work, "unseen") }, func() { e.autosave(work, "seen") }},
			{func() { e.restoreVersion(work, 3) }, func() { Must(e.Versions().Delete(e.ctx, work, e.draft(work).Version, nil)) }},
			{func() { image = e.attachPNG(work, e.draft(work).Version, "png") }, func() { OK(e.Attachments().Remove(e.ctx, work, image.Version, image.ID)) }},
			{func() { e.create(added, "unseen") }, func() { Must(e.DeleteLocale(e.ctx, added, nil)) }},
			{
				func() { e.saveAnchored(work, "seen", galley.SaveOptions{References: linksTo(hello)}) },
				func() { e.saveAnchored(work, "seen", galley.SaveOptions{References: []galley.Reference{}}) },
			},
			{change: func() { e.saveAnchored(work, "seen", galley.SaveOptions{Attachments: pngUploads("png")}) }},
		} {
			OK(e.reviewApprove("work", "reviewer-1"))
			seen := e.reviewStatus("work").Token
			c.change()
			Is(Err(e.releaseBranch("work")), galley.ErrForbidden, "changed since reviewer-1")
			Is(Err(e.Reviews().Approve(e.as("reviewer-1").ctx, "work", seen, "")), galley.ErrConflict)
			if c.undo != nil {
				c.undo()
				True(title(e.draft(work).Content) == "seen" && !e.reviewStatus("work").Approved, i)
			}
		}
	})
}

func TestApprovalDoesNotCoverAMergedResult(t *testing.T) {
	each(t, reviewPolicy, func(e env) {
		e.reviewStart(hello)
		e.releaseSave(e.releaseRef("first", hello), "first", "body")
		e.releaseSave(e.releaseRef("apart", hello), "title", "apart")
		e.releaseSave(e.releaseRef("overlap", hello), "overlap", "body")
		OK(e.reviewApprove("apart", "reviewer-1"))
		OK(e.reviewApprove("overlap", "reviewer-1"))
		e.reviewAndRelease("first")

		conflict := As[*galley.MergeError](Err(e.releaseBranch("overlap"))).Conflicts[0]
		o := &galley.ReleaseOptions{Resolutions: []galley.Resolution{conflict.Resolve([]byte(`"unseen"`))}}
		Is(Err(e.Branches().Release(e.ctx, "overlap", o)), galley.ErrForbidden, "differ from what was approved")
		Is(Err(e.releaseBranch("apart")), galley.ErrConflict, "update the branch")
		Must(e.Branches().Update(e.ctx, "apart", nil))
		Is(Err(e.releaseBranch("apart")), galley.ErrForbidden, "changed since")
		Equal(e.live(hello), "first")
		e.reviewAndRelease("apart")
		Equal(e.releaseSides(hello)[0], post{"first", "apart"})
	})
}

func TestAuthorsCannotApproveTheirOwnWork(t *testing.T) {
	each(t, reviewPolicy, func(e env) {
		e.as("earlier").reviewStart(hello)
		work, fresh := e.releaseRef("work", hello), key("fresh")
		e.as("deleter").save(work, "theirs")
		e.as("saver").save(work, "theirs, and more")
		Must(e.Versions().Delete(e.as("deleter").ctx, work, 2, nil))
		image := e.as("attacher").attachPNG(work, 3, "png")
		OK(e.Attachments().Remove(e.as("detacher").ctx, work, 3, image.ID))
		// A draft on main comes up for review through a save that changes nothing.
		e.as("drafter").create(fresh, "fresh")
		e.save(e.releaseRef("work", fresh), "fresh")

		for _, author := range []string{"editor-1", "saver", "deleter", "attacher", "detacher", "drafter"} {
			Is(e.reviewApprove("work", author), galley.ErrForbidden, author, "own work")
		}
		Must(e.Reviews().RequestChanges(e.ctx, "work", e.reviewStatus("work").Token, "Not ready"))
		OK(e.reviewApprove("work", "earlier"))
		OK(e.reopen(galley.Collection{RequireReview: true, AllowSelfApproval: true}).reviewApprove("work", "editor-1"))
		Must(e.releaseBranch("work"))
		Equal(e.live(fresh), "fresh")
	})
}

func TestRequiredReviewLocksEveryOtherRoute(t *testing.T) {
	owner := galley.Ref{Collection: "folders", Key: "owner"}
	eachWith(t, galley.Config{Collections: []galley.Collection{{Name: "posts", RequireReview: true}, {Name: "folders"}}}, func(e env) {
		e.reviewStart(hello)
		e.saveAnchored(e.releaseRef("second", hello), "approved", galley.SaveOptions{Attachments: pngUploads("png")})
		release := e.reviewAndRelease("second")
		e.create(owner, "")
		OK(e.Documents().Move(e.ctx, hello, owner, 0))
		french := in("fr", hello)
		e.create(french, "unreviewed")
		e.save(e.releaseRef("work", hello), "unreviewed")
		e.save(e.releaseRef("work", owner), "needs no review")

		ctx, force, all := e.ctx, galley.Force, &galley.DeleteOptions{IgnoreReferences: true, Purge: true, NoFallback: true}
		before := e.exportText()
		for _, err := range []error{
			Err(e.Drafts().Save(ctx, hello, force, post{}, nil)),
			Err(e.Drafts().Autosave(ctx, hello, force, post{}, nil)),
			Err(e.Drafts().Restore(ctx, hello, force, 1, nil)),
			Err(e.Branches().Merge(ctx, "work", nil)),
			Err(e.Snapshots().Publish(ctx, hello, force, &galley.PublishOptions{Version: 1})),
			Err(e.Snapshots().Publish(ctx, french, force, nil)),
			e.Snapshots().Unpublish(ctx, hello, nil),
			Err(e.Releases().Publish(ctx, e.releaseItems(owner, french), nil)),
			Err(e.Releases().Rollback(ctx, release.ID, nil)),
			Err(e.Attachments().Add(ctx, hello, 2, pngUploads("other")[0])),
			Err(e.Attachments().Add(ctx, hello, 1, pngUploads("other")[0])),
			e.Attachments().Remove(ctx, hello, 2, e.attachedTo(hello, 2)[0].ID),
			Err(e.Versions().Delete(ctx, hello, 2, all)),
			Err(e.DeleteLocale(ctx, in("en", hello), all)),
			Err(e.Delete(ctx, hello, all)),
			Err(e.Delete(ctx, owner, all)),
		} {
			Is(err, galley.ErrForbidden, "requires review")
		}
		Is(Err(e.releaseBranch("work")), galley.ErrForbidden, "needs an approval")
		Is(Err(e.Attachments().Add(ctx, e.releaseRef("work", hello), 2, pngUploads("other")[0])), galley.ErrInvalid, "belongs to main")
		Equal(e.exportText(), before)

		// Unarchiving can only bring back what was approved.
		OK(e.reviewApprove("work", "reviewer-1"))
		Must(e.Archive(ctx, hello, nil))
		Is(Err(e.Snapshots().Live(ctx, hello)), galley.ErrNotFound)
		Is(Err(e.Versions().Delete(ctx, hello, 2, all)), galley.ErrForbidden)
		Is(Err(e.releaseBranch("work")), galley.ErrConflict, "archived")
		OK(e.Unarchive(ctx, hello))
		Equal(e.live(hello), "approved")
		Is(Err(e.Snapshots().Live(ctx, french)), galley.ErrNotFound)
		Must(e.Archive(ctx, hello, nil))
		Must(e.Delete(ctx, hello, nil))
		True(!e.reviewStatus("work").Approved)
	})
}

func TestRetentionSparesWhatAReviewNeeds(t *testing.T) {
	each(t, galley.Collection{RequireReview: true, MaxVersions: 1, PrunePublished: true}, func(e env) {
		e.reviewStart(hello)
		slow := e.releaseRef("slow", hello)
		e.releaseSave(slow, "title", "reviewed")
		OK(e.reviewApprove("slow", "reviewer-1"))
		e.releaseSave(slow, "title", "revised")
		for _, name := range []string{"second", "third"} {
			e.releaseSave(e.releaseRef(name, hello), name, "body")
			e.reviewAndRelease(name)
		}
		Equal(Must(e.Versions().Prune(e.ctx, slow))+Must(e.Versions().Prune(e.ctx, hello)), 0)
		Equal(e.numbers(hello), []int{3, 1})
		Equal(e.numbers(slow), []int{3, 2, 1})
		Must(e.Branches().Update(e.ctx, "slow", nil))
		e.reviewAndRelease("slow")
		Equal(e.releaseSides(hello)[0], post{"third", "revised"})
		Equal(e.numbers(hello), []int{4})
	})
}

func TestSaveRacesApprovalAndRelease(t *testing.T) {
	each(t, reviewPolicy, func(e env) {
		work := e.releaseRef("work", hello)
		e.create(work, "first")
		seen := Must(e.Reviews().Request(e.ctx, "work", []string{"reviewer-1"}, nil)).Token
		save := func(title string) func(env) error {
			return func(e env) error { return Err(e.Drafts().Save(e.ctx, work, galley.Force, post{Title: title}, nil)) }
		}
		approve := func(e env) error { return Err(e.Reviews().Approve(e.as("reviewer-1").ctx, "work", seen, "")) }
		release := func(e env) error { return Err(e.releaseBranch("work")) }

		Is(e.overlap(save("second"), approve), galley.ErrConflict)
		seen = e.reviewStatus("work").Token
		OK(e.overlap(approve, save("third")))
		True(!e.reviewStatus("work").Approved)

		OK(e.reviewApprove("work", "reviewer-1"))
		create := func(e env) error { return e.tryReferrer(galley.Ref{Collection: "posts", Key: "new", Branch: "work"}) }
		Is(e.overlap(create, release), galley.ErrForbidden, "changed since")
		OK(e.reviewApprove("work", "reviewer-1"))
		Is(e.overlap(release, save("late")), galley.ErrInvalid, "was released")
		Equal(e.live(hello), "third")
	})
}

func TestReviewsAndReleasesSurviveExport(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.releaseStart(hello)
		e.save(e.releaseRef("done", hello), "released")
		release := e.reviewAndRelease("done")
		work := e.releaseRef("work", key("new"))
		OK(e.tryReferrer(work, linksTo(hello)...))
		OK(e.reviewApprove("work", "reviewer-1"))
		e.attachPNG(work, 1, "png")
		OK(e.reviewApprove("work", "reviewer-2"))
		Must(e.Reviews().Request(e.ctx, "work", []string{"reviewer-3"}, &galley.ReviewOptions{Message: "Né 😀"}))
		OK(e.Notifications().MarkRead(e.ctx, e.notificationsOf("editor-1")[1].ID))

		text, other := e.exportText(), e.onOtherEngine().reopen(galley.Collection{})
		for range 2 {
			Equal(Must(other.importText(text)).Check.Violations, nil)
			Equal(other.exportText(), text)
		}
		for _, branch := range []string{"done", "work"} {
			Equal(other.reviewStatus(branch), e.reviewStatus(branch))
		}
		for _, user := range []string{"editor-1", "reviewer-1", "reviewer-3"} {
			Equal(other.notificationsOf(user), e.notificationsOf(user))
		}
		Must(other.Releases().Rollback(e.ctx, release.ID, nil))
		Equal(other.live(hello), "title")
		Equal(len(Must(other.reopen(reviewPolicy).releaseBranch("work")).Snapshots), 1)
		other.sound()
	})
}

func TestAnAuthorStaysOneWhenTheirVersionIsPruned(t *testing.T) {
	each(t, galley.Collection{RequireReview: true, MaxVersions: 1}, func(e env) {
		e.as("author").create(hello, "all by the author")
		e.save(hello, "all by the author.")
		e.save(e.releaseRef("b", hello), "all by the author.")
		Is(e.reviewApprove("b", "author"), galley.ErrForbidden)
	})
}

func TestAnAuthorStaysOneWhenTheirVersionIsDeleted(t *testing.T) {
	each(t, reviewPolicy, func(e env) {
		author := e.as("author")
		author.create(hello, "all by the author")
		e.save(e.releaseRef("b", hello), "all by the author")
		Is(e.reviewApprove("b", "author"), galley.ErrForbidden)
		Must(e.Versions().Delete(author.ctx, hello, 1, &galley.DeleteOptions{IgnoreReferences: true}))
		Is(e.reviewApprove("b", "author"), galley.ErrForbidden)
	})
}

func TestReviewIgnoresAHiddenDocumentThatLeftTheBranch(t *testing.T) {
	each(t, reviewPolicy, func(e env) {
		e.create(e.releaseRef("work", hello), "first")
		secret := galley.Ref{Collection: hello.Collection, Key: "secret", Locale: "en", Branch: "work"}
		private := &galley.CreateOptions{Audience: galley.Audience{Visibility: galley.VisibilityPrivate}}
		Must(e.Drafts().Create(e.ctx, secret, post{"title", "body"}, private))
		Is(e.reviewApprove("work", "reviewer-1"), galley.ErrForbidden, "cannot see")
		Must(e.DeleteLocale(e.ctx, secret, nil))
		OK(e.reviewApprove("work", "reviewer-1"))
	})
}
