package galley_test

import (
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
)

func (e env) translator() *translate.Service {
	return Must(translate.New(e.Store, map[string]translate.Schema{"posts": {Entity: "post", Fields: []translate.Field{{Path: "title"}}}}))
}

func (e env) titleUnit(ref galley.Ref) translate.Unit {
	return Must(e.translator().Get(e.ctx, ref)).Units[0]
}

func (e env) editTitle(ref galley.Ref, text string) {
	Must(e.translator().Edit(e.ctx, ref, e.titleUnit(ref).Key, galley.Force, text, nil))
}

func (e env) confirmTitle(ref galley.Ref) {
	Must(e.translator().Confirm(e.ctx, ref, e.titleUnit(ref).Key, galley.Force))
}

func (e env) assemble(ref galley.Ref) galley.Draft {
	return Must(e.translator().Assemble(e.ctx, ref, galley.Force, nil))
}

func TestATranslationShowsNoAttachmentOfADiscardedSource(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		fr := in("fr", hello)
		e.releaseStart(hello)
		work := e.releaseRef("b", hello)
		Must(e.Drafts().Save(e.ctx, work, galley.Force, post{"title", "body"}, &galley.SaveOptions{Attachments: pngUploads("embargoed")}))
		e.editTitle(forkOn("b", fr), "titre")
		e.assemble(forkOn("b", fr))
		e.forkDiscard(work)
		Is(Err(e.releaseBranch("b")), galley.ErrInvalid, "has not been published")

		// A file of its own goes out.
		e.attachPNG(forkOn("b", fr), e.assemble(forkOn("b", fr)).Version, "french")
		Must(e.releaseBranch("b"))
		Equal(e.attachedBytes(fr, Must(e.Snapshots().Live(e.ctx, fr)).Version), []string{"french"})
	})
}

func TestATranslationShowsNoAttachmentOfADeletedDraft(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		fr := in("fr", hello)
		e.releaseStart(hello)
		Must(e.Drafts().Save(e.ctx, hello, galley.Force, post{"title", "body"}, &galley.SaveOptions{Attachments: pngUploads("embargoed")}))
		OK(e.translator().FollowDraft(e.ctx, fr, true))
		e.editTitle(fr, "titre")
		draft := e.assemble(fr)
		Is(Err(e.Snapshots().Publish(e.ctx, fr, draft.Token, nil)), galley.ErrInvalid)
		Must(e.Versions().Delete(e.ctx, hello, 2, nil))
		Is(Err(e.Snapshots().Publish(e.ctx, fr, draft.Token, nil)), galley.ErrInvalid)
	})
}

func TestALaterConfirmationSurvivesAnotherBranchsMerge(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		fr := in("fr", hello)
		e.releaseStart(hello)
		e.editTitle(fr, "titre")
		Must(e.translator().Publish(e.ctx, fr, galley.Force, nil))
		e.clock.add(time.Hour)
		e.confirmTitle(e.releaseRef("first", fr))
		e.clock.add(time.Hour)
		e.releaseSave(e.releaseRef("second", hello), "Title", "body")
		e.confirmTitle(forkOn("second", fr))
		e.assemble(forkOn("second", fr))
		e.clock.add(time.Hour)
		Must(e.Branches().Merge(e.ctx, "first", nil))
		e.clock.add(time.Hour)
		Equal(Must(e.releaseBranch("second")).Diverged, nil)
		Equal(e.titleUnit(fr).Stale, false)
	})
}

func TestAConfirmationAfterAMergeIsMergedWhateverTheClock(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		fr := in("fr", hello)
		e.releaseStart(hello)
		work := e.releaseRef("b", fr)
		e.editTitle(work, "titre")
		e.clock.add(time.Minute)
		e.mergeB()
		e.clock.add(-time.Second) // another process
		e.confirmTitle(work)
		e.clock.add(time.Minute)
		e.mergeB()
		Equal(e.titleUnit(fr).Status, translate.StatusReviewed)
	})
}

func TestWhoEditedUnitsOnMainCannotApproveThem(t *testing.T) {
	each(t, reviewPolicy, func(e env) {
		fr := in("fr", hello)
		e.reviewStart(hello)
		e.editTitle(fr, "titre")
		e.as("translator").editTitle(fr, "my own words")
		work := e.releaseRef("b", fr)
		Equal(title(e.assemble(work).Content), "my own words")
		Is(e.reviewApprove("b", "translator"), galley.ErrForbidden)
	})
}
