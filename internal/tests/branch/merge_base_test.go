package branch

import (
	"context"
	"fmt"
	"maps"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestMergeAgainAfterADiscard(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartB("a=0 b=0")
		e.SetFields(HelloB, "a=1")
		e.MergeB()
		forkDiscard(e, Hello)
		e.MergeB()
		e.HasFields(Hello, "a=1 b=0")

		// The merge before the discarded one is the base, so even a revert arrives.
		e.Publish(Hello)
		for _, fields := range []string{"a=2", "a=0"} {
			e.SetFields(HelloB, fields)
			e.MergeB()
			forkDiscard(e, Hello)
			e.MergeB()
			e.HasFields(Hello, fields+" b=0")
			forkDiscard(e, Hello)
		}
		e.SetFields(HelloB, "a=3")
		e.MergeB()
		Equal(string(Must(e.Branches().Release(e.Ctx, "b", nil)).Snapshots[0].Content), `{"a":"3","b":"0"}`)
	})
}

func TestUpdateCrossesAMerge(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartB("a=0 b=0")
		e.SetFields(HelloB, "a=1")
		e.SetFields(Hello, "b=1")
		e.Publish(Hello)

		// Deleting an update takes the base back with it.
		Must(e.Versions().Delete(e.Ctx, HelloB, e.UpdateB()[0].Version, nil))
		e.MergeB()
		e.HasFields(Hello, "a=1 b=1")

		e.SetFields(HelloB, "a=2")
		e.UpdateB()
		Equal(e.UpdateB(), nil)
		e.SetFields(Hello, "b=0")
		e.MergeB()
		e.HasFields(Hello, "a=2 b=0")
	})
}

// Each side counts up fields of its own, so no step may conflict or lose an edit.
func TestRandomMergesLoseNothing(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartB("main=0 branch=0")
		r, draft := Seeded(), map[string]string{"main": "0", "branch": "0"}
		live, branch := maps.Clone(draft), maps.Clone(draft)
		e.SetFields(HelloB, "branch=1")
		branch["branch"] = "1"
		for step := 2; step < 120; step++ {
			switch value := fmt.Sprint(step); r.IntN(9) {
			case 0, 1:
				e.SetFields(Hello, "main="+value)
				draft["main"] = value
			case 2, 3:
				e.SetFields(HelloB, "branch="+value)
				branch["branch"] = value
			case 4:
				e.Publish(Hello)
				live = maps.Clone(draft)
			case 5:
				forkDiscard(e, Hello)
				draft = maps.Clone(live)
			case 6, 7:
				e.MergeB()
				draft["branch"] = branch["branch"]
				Equal(WithFields(e.Draft(Hello).Content, ""), draft)
			case 8:
				e.UpdateB()
				branch["main"] = live["main"]
				Equal(WithFields(e.Draft(HelloB).Content, ""), branch)
			}
		}
		Must(e.Branches().Release(e.Ctx, "b", nil))
		live["branch"], draft["branch"] = branch["branch"], branch["branch"]
		Equal(WithFields(Must(e.Snapshots().Live(e.Ctx, Hello)).Content, ""), live)
		Equal(WithFields(e.Draft(Hello).Content, ""), draft)
	})
}

func TestAnUpdateIsKeptForTheVersionsAfterIt(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartLive(Hello)
		work := e.Branched("b", Hello)
		e.SavePost(work, "mine", "body")
		e.SavePost(Hello, "title", "mistake")
		e.Publish(Hello)
		update := e.UpdateB()[0].Version
		e.SavePost(work, "mine 2", "mistake")
		e.SavePost(work, "mine 3", "mistake")
		Is(Err(e.Versions().Delete(e.Ctx, work, update, nil)), galley.ErrReferenced, "merge")
		Must(e.Versions().Delete(e.Ctx, work, update+2, nil))
		e.SavePost(Hello, "title", "body")
		e.Publish(Hello)
		Must(e.ReleaseBranch("b"))
		Equal(e.LiveAndDraft(Hello)[0], Post{Title: "mine 2", Body: "body"})
	})
}

func TestADiscardStaysOutWhenMainLosesAnAttachment(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "secret draft")
		file := e.AttachPNG(Hello, 1, "png")
		work := e.Branched("b", Hello)
		e.Save(work, "oops")
		forkDiscard(e, work)
		Equal(len(e.ChangesB()), 0)
		OK(e.Attachments().Remove(e.Ctx, Hello, 1, file.ID))
		Must(e.ReleaseBranch("b"))
		Is(Err(e.Snapshots().Live(e.Ctx, Hello)), galley.ErrNotFound)
	})
}

func TestADiscardStaysOutWhenItIsUpgraded(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "secret draft")
		e = e.Reopen(galley.Collection{Schema: 1, Upgrade: func(_ context.Context, c galley.Candidate, _ int) (any, error) {
			return Post{Title: Title(c.Content), Body: "new field"}, nil
		}})
		for _, name := range []string{"plain", "undone first"} {
			work := e.Branched(name, Hello)
			if e.Save(work, "oops"); name != "plain" {
				e.Restore(work, 1)
			}
			forkDiscard(e, work)
			Must(e.ReleaseBranch(name))
			Is(Err(e.Snapshots().Live(e.Ctx, Hello)), galley.ErrNotFound)
		}
	})
}

func TestAnAttachmentThatTheBaseGetsLaterIsMerged(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartLive(Hello)
		work := e.Branched("b", Hello)
		Must(e.Drafts().Save(e.Ctx, work, galley.Force, Post{Title: "title", Body: "body"}, &galley.SaveOptions{Attachments: PNGs("png")}))
		e.SavePost(Hello, "second", "body")
		e.Publish(Hello)
		e.AttachPNG(Hello, 1, "png")
		Must(e.ReleaseBranch("b"))
		Equal(e.AttachedBytes(Hello, Must(e.Snapshots().Live(e.Ctx, Hello)).Version), []string{"png"})
	})
}

func TestARestoredSourceVersionIsReleased(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		fr := In("fr", Hello)
		e.Create(Hello, "one")
		e.Publish(Hello)
		Must(e.Drafts().Create(e.Ctx, fr, Post{Title: "un"}, &galley.CreateOptions{SaveOptions: galley.SaveOptions{SourceVersion: 1}}))
		e.Publish(fr)
		e.Save(Hello, "one!")
		source := e.Publish(Hello)
		work := e.Branched("b", fr)
		good := Must(e.Drafts().Save(e.Ctx, work, galley.Force, Post{Title: "un"}, &galley.SaveOptions{SourceVersion: 2}))
		Equal(len(e.ChangesB()), 1)
		e.Save(work, "oops")
		e.Restore(work, good.Version)
		Must(e.ReleaseBranch("b"))
		Equal(Must(e.Snapshots().Live(e.Ctx, fr)).SourceChecksum, source.Checksum)
	})
}
