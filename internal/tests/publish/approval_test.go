package publish

import (
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestAuthorsOutliveRetentionTrimAndExport(t *testing.T) {
	Each(t, galley.Collection{RequireReview: true, MaxVersions: 1}, func(e Env) {
		e.As("first").CreateFields(Hello, "a=1")
		e.SetFields(Hello, "b=1")
		e.SetFields(e.Branched("b", Hello), "c=1")
		file := e.As("attacher").AttachPNG(HelloB, e.Draft(HelloB).Version, "logo")
		OK(e.Attachments().Remove(e.As("remover").Ctx, HelloB, file.Version, file.ID))
		Must(e.Events().Trim(e.Ctx, e.InHours(1)))
		Equal(e.EventKinds(), nil)
		for _, e := range []Env{e.Moved(), e} {
			for _, author := range []string{"first", "attacher", "remover"} {
				Is(e.Approve("b", author), galley.ErrForbidden)
			}
			e.ApproveAndRelease("b")
		}

		// What readers have had is nobody's pending work.
		e.SetFields(e.Branched("c", Hello), "c=2")
		OK(e.Approve("c", "first"))
	})
}

func TestAuthorsFollowTheirWorkToAnotherBranch(t *testing.T) {
	Each(t, Reviewed, func(e Env) {
		e.As("writer").CreateFields(e.Branched("one", Hello), "a=1")
		Must(e.Branches().Merge(e.Ctx, "one", nil))
		OK(e.Branches().Abandon(e.Ctx, "one"))
		Must(e.Branches().Delete(e.Ctx, "one", nil))
		e.As("attacher").AttachPNG(Hello, e.Draft(Hello).Version, "logo")
		e.SetFields(e.Branched("b", Hello), "")
		e.As("later").SetFields(Hello, "b=1")
		OK(e.Approve("b", "later"))
		e.UpdateB()
		for _, author := range []string{"writer", "attacher", "later"} {
			Is(e.Approve("b", author), galley.ErrForbidden)
		}
	})
}

func TestAnApprovalEndsWithWhatItWouldReplace(t *testing.T) {
	Each(t, Reviewed, func(e Env) {
		e.CreateFields(e.Branched("start", Hello), "price=10")
		e.ApproveAndRelease("start")
		e.SetFields(e.Branched("b", Hello), "price=20")
		OK(e.Approve("b", "reviewer-1"))
		seen := e.ReviewStatus("b").Token
		e.StartReviewed(Key("unrelated"))
		True(e.ReviewStatus("b").Approved)

		e.SetFields(e.Branched("fix", Hello), "price=5")
		e.ApproveAndRelease("fix")
		True(!e.ReviewStatus("b").Approved)
		Is(Err(e.Reviews().Approve(e.As("reviewer-1").Ctx, "b", seen, "")), galley.ErrConflict)
		c := As[*galley.MergeError](Err(e.ReleaseBranch("b"))).Conflicts[0]
		Is(Err(e.Branches().Release(e.Ctx, "b", &galley.ReleaseOptions{Resolutions: []galley.Resolution{c.Resolve(c.Theirs)}})), galley.ErrForbidden)

		c = As[*galley.MergeError](Err(e.Branches().Update(e.Ctx, "b", nil))).Conflicts[0]
		Must(e.Branches().Update(e.Ctx, "b", &galley.MergeOptions{Resolutions: []galley.Resolution{c.Resolve(c.Ours)}}))
		Is(Err(e.ReleaseBranch("b")), galley.ErrForbidden)
		e.HasLiveFields(Hello, "price=5")
		e.ApproveAndRelease("b")
		e.HasLiveFields(Hello, "price=20")
	})
}

func TestAnApprovalEndsWithATakedownAndARequestForChangesDoesNot(t *testing.T) {
	Each(t, Reviewed, func(e Env) {
		e.StartReviewed(Hello)
		e.Save(e.Branched("b", Hello), "approved")
		OK(e.Approve("b", "reviewer-1"))
		e.Save(e.Branched("c", Hello), "refused")
		seen := Must(e.Reviews().Request(e.Ctx, "c", []string{"reviewer-2"}, nil)).Token
		Must(e.Reviews().RequestChanges(e.As("reviewer-2").Ctx, "c", seen, "no"))
		e.Unpublish(e.Branched("down", Hello))
		e.ApproveAndRelease("down")
		Is(Err(e.ReleaseBranch("b")), galley.ErrForbidden)
		e.NotLive(Hello)
		True(e.ReviewStatus("c").Reviews[0].Holds)
	})
}

func TestAnApprovedTakedownEndsWithANewRelease(t *testing.T) {
	Each(t, Reviewed, func(e Env) {
		e.StartReviewed(Hello)
		e.Unpublish(e.Branched("b", Hello))
		OK(e.Approve("b", "reviewer-1"))
		e.Save(e.Branched("fix", Hello), "fixed")
		e.ApproveAndRelease("fix")
		Is(Err(e.ReleaseBranch("b")), galley.ErrForbidden)
		e.ApproveAndRelease("b")
		e.NotLive(Hello)
	})
}

func TestALateFileOnMainIsNeitherApprovedNorInTheWay(t *testing.T) {
	Each(t, Reviewed, func(e Env) {
		for _, name := range []string{"pending", "updated"} {
			ref := Key(name)
			e.CreateFields(ref, "a=1")
			e.SetFields(e.Branched(name, ref), "a=2")
			OK(e.Approve(name, "reviewer-1"))
			e.As("editor-2").AttachPNG(ref, 1, "late")
		}
		Must(e.ReleaseBranch("pending"))
		Equal([][]string{e.LiveFiles(Key("pending")), e.DraftFiles(Key("pending"))}, [][]string{nil, {"late"}})
		Must(e.Branches().Update(e.Ctx, "updated", nil))
		Is(Err(e.ReleaseBranch("updated")), galley.ErrForbidden)
		Is(e.Approve("updated", "editor-2"), galley.ErrForbidden)
		e.ApproveAndRelease("updated")
		Equal(e.LiveFiles(Key("updated")), []string{"late"})
	})
}
