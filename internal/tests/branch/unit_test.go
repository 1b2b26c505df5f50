package branch

import (
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
	"github.com/galley/galley/translate"
)

func translator(e Env) *translate.Service {
	return Must(translate.New(e.Store, map[string]translate.Schema{"posts": {Entity: "post", Fields: []translate.Field{{Path: "title"}}}}))
}

func titleUnit(e Env, ref galley.Ref) translate.Unit {
	return Must(translator(e).Get(e.Ctx, ref)).Units[0]
}

func editTitle(e Env, ref galley.Ref, text string) {
	Must(translator(e).Edit(e.Ctx, ref, titleUnit(e, ref).Key, galley.Force, text, nil))
}

func confirmTitle(e Env, ref galley.Ref) {
	Must(translator(e).Confirm(e.Ctx, ref, titleUnit(e, ref).Key, galley.Force))
}

func assemble(e Env, ref galley.Ref) galley.Draft {
	return Must(translator(e).Assemble(e.Ctx, ref, galley.Force, nil))
}

func TestATranslationShowsNoAttachmentOfADiscardedSource(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		fr := In("fr", Hello)
		e.StartLive(Hello)
		work := e.Branched("b", Hello)
		Must(e.Drafts().Save(e.Ctx, work, galley.Force, Post{Title: "title", Body: "body"}, &galley.SaveOptions{Attachments: PNGs("embargoed")}))
		editTitle(e, OnBranch("b", fr), "titre")
		assemble(e, OnBranch("b", fr))
		forkDiscard(e, work)
		Equal(e.AttachedBytes(fr, Must(e.ReleaseBranch("b")).Snapshots[0].Version), nil)

		// A file of its own goes out.
		editTitle(e, e.Branched("c", fr), "Titre")
		e.AttachPNG(OnBranch("c", fr), assemble(e, OnBranch("c", fr)).Version, "french")
		Must(e.ReleaseBranch("c"))
		Equal(e.AttachedBytes(fr, Must(e.Snapshots().Live(e.Ctx, fr)).Version), []string{"french"})
	})
}

func TestATranslationShowsNoAttachmentOfADeletedDraft(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		fr := In("fr", Hello)
		e.StartLive(Hello)
		Must(e.Drafts().Save(e.Ctx, Hello, galley.Force, Post{Title: "title", Body: "body"}, &galley.SaveOptions{Attachments: PNGs("embargoed")}))
		OK(translator(e).FollowDraft(e.Ctx, fr, true))
		editTitle(e, fr, "titre")
		draft := assemble(e, fr)
		Is(Err(e.Snapshots().Publish(e.Ctx, fr, draft.Token, nil)), galley.ErrInvalid)
		Must(e.Versions().Delete(e.Ctx, Hello, 2, nil))
		Is(Err(e.Snapshots().Publish(e.Ctx, fr, draft.Token, nil)), galley.ErrInvalid)
	})
}

func TestALaterConfirmationSurvivesAnotherBranchsMerge(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		fr := In("fr", Hello)
		e.StartLive(Hello)
		editTitle(e, fr, "titre")
		Must(translator(e).Publish(e.Ctx, fr, galley.Force, nil))
		e.Clock.Add(time.Hour)
		confirmTitle(e, e.Branched("first", fr))
		e.Clock.Add(time.Hour)
		e.SavePost(e.Branched("second", Hello), "Title", "body")
		confirmTitle(e, OnBranch("second", fr))
		assemble(e, OnBranch("second", fr))
		e.Clock.Add(time.Hour)
		Must(e.Branches().Merge(e.Ctx, "first", nil))
		e.Clock.Add(time.Hour)
		Equal(Must(e.ReleaseBranch("second")).Diverged, nil)
		Equal(titleUnit(e, fr).Stale, false)
	})
}

func TestAConfirmationAfterAMergeIsMergedWhateverTheClock(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		fr := In("fr", Hello)
		e.StartLive(Hello)
		work := e.Branched("b", fr)
		editTitle(e, work, "titre")
		e.Clock.Add(time.Minute)
		e.MergeB()
		e.Clock.Add(-time.Second) // another process
		confirmTitle(e, work)
		e.Clock.Add(time.Minute)
		e.MergeB()
		Equal(titleUnit(e, fr).Status, translate.StatusReviewed)
	})
}

func TestWhoEditedUnitsOnMainCannotApproveThem(t *testing.T) {
	Each(t, Reviewed, func(e Env) {
		fr := In("fr", Hello)
		e.StartReviewed(Hello)
		editTitle(e, fr, "titre")
		editTitle(e.As("translator"), fr, "my own words")
		work := e.Branched("b", fr)
		Equal(Title(assemble(e, work).Content), "my own words")
		Is(e.Approve("b", "translator"), galley.ErrForbidden)
	})
}
