package galley_test

import (
	"context"
	"fmt"
	"maps"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func TestMergeAgainAfterADiscard(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.forkStart("a=0 b=0")
		e.forkSet(forkHello, "a=1")
		e.mergeB()
		e.forkDiscard(hello)
		e.mergeB()
		e.forkIs(hello, "a=1 b=0")

		// The merge before the discarded one is the base, so even a revert arrives.
		e.publish(hello)
		for _, fields := range []string{"a=2", "a=0"} {
			e.forkSet(forkHello, fields)
			e.mergeB()
			e.forkDiscard(hello)
			e.mergeB()
			e.forkIs(hello, fields+" b=0")
			e.forkDiscard(hello)
		}
		e.forkSet(forkHello, "a=3")
		e.mergeB()
		Equal(string(Must(e.Branches().Release(e.ctx, "b", nil)).Snapshots[0].Content), `{"a":"3","b":"0"}`)
	})
}

func TestUpdateCrossesAMerge(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.forkStart("a=0 b=0")
		e.forkSet(forkHello, "a=1")
		e.forkSet(hello, "b=1")
		e.publish(hello)

		// Deleting an update takes the base back with it.
		Must(e.Versions().Delete(e.ctx, forkHello, e.mergeUpdateB()[0].Version, nil))
		e.mergeB()
		e.forkIs(hello, "a=1 b=1")

		e.forkSet(forkHello, "a=2")
		e.mergeUpdateB()
		Equal(e.mergeUpdateB(), nil)
		e.forkSet(hello, "b=0")
		e.mergeB()
		e.forkIs(hello, "a=2 b=0")
	})
}

// Each side counts up fields of its own, so no step may conflict or lose an edit.
func TestRandomMergesLoseNothing(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.forkStart("main=0 branch=0")
		r, draft := seeded(), map[string]string{"main": "0", "branch": "0"}
		live, branch := maps.Clone(draft), maps.Clone(draft)
		e.forkSet(forkHello, "branch=1")
		branch["branch"] = "1"
		for step := 2; step < 120; step++ {
			switch value := fmt.Sprint(step); r.IntN(9) {
			case 0, 1:
				e.forkSet(hello, "main="+value)
				draft["main"] = value
			case 2, 3:
				e.forkSet(forkHello, "branch="+value)
				branch["branch"] = value
			case 4:
				e.publish(hello)
				live = maps.Clone(draft)
			case 5:
				e.forkDiscard(hello)
				draft = maps.Clone(live)
			case 6, 7:
				e.mergeB()
				draft["branch"] = branch["branch"]
				Equal(forkWith(e.draft(hello).Content, ""), draft)
			case 8:
				e.mergeUpdateB()
				branch["main"] = live["main"]
				Equal(forkWith(e.draft(forkHello).Content, ""), branch)
			}
		}
		Must(e.Branches().Release(e.ctx, "b", nil))
		live["branch"], draft["branch"] = branch["branch"], branch["branch"]
		Equal(forkWith(Must(e.Snapshots().Live(e.ctx, hello)).Content, ""), live)
		Equal(forkWith(e.draft(hello).Content, ""), draft)
	})
}

func TestAnUpdateIsKeptForTheVersionsAfterIt(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.releaseStart(hello)
		work := e.releaseRef("b", hello)
		e.releaseSave(work, "mine", "body")
		e.releaseSave(hello, "title", "mistake")
		e.publish(hello)
		update := e.mergeUpdateB()[0].Version
		e.releaseSave(work, "mine 2", "mistake")
		e.releaseSave(work, "mine 3", "mistake")
		Is(Err(e.Versions().Delete(e.ctx, work, update, nil)), galley.ErrReferenced, "merge")
		Must(e.Versions().Delete(e.ctx, work, update+2, nil))
		e.releaseSave(hello, "title", "body")
		e.publish(hello)
		Must(e.releaseBranch("b"))
		Equal(e.releaseSides(hello)[0], post{"mine 2", "body"})
	})
}

func TestADiscardStaysOutWhenMainLosesAnAttachment(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(hello, "secret draft")
		file := e.attachPNG(hello, 1, "png")
		work := e.releaseRef("b", hello)
		e.save(work, "oops")
		e.forkDiscard(work)
		Equal(len(e.forkChanges()), 0)
		OK(e.Attachments().Remove(e.ctx, hello, 1, file.ID))
		Must(e.releaseBranch("b"))
		Is(Err(e.Snapshots().Live(e.ctx, hello)), galley.ErrNotFound)
	})
}

func TestADiscardStaysOutWhenItIsUpgraded(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(hello, "secret draft")
		e = e.reopen(galley.Collection{Schema: 1, Upgrade: func(_ context.Context, c galley.Candidate, _ int) (any, error) {
			return post{title(c.Content), "new field"}, nil
		}})
		for _, name := range []string{"plain", "undone first"} {
			work := e.releaseRef(name, hello)
			if e.save(work, "oops"); name != "plain" {
				e.restoreVersion(work, 1)
			}
			e.forkDiscard(work)
			Must(e.releaseBranch(name))
			Is(Err(e.Snapshots().Live(e.ctx, hello)), galley.ErrNotFound)
		}
	})
}

func TestAnAttachmentThatTheBaseGetsLaterIsMerged(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.releaseStart(hello)
		work := e.releaseRef("b", hello)
		Must(e.Drafts().Save(e.ctx, work, galley.Force, post{"title", "body"}, &galley.SaveOptions{Attachments: pngUploads("png")}))
		e.releaseSave(hello, "second", "body")
		e.publish(hello)
		e.attachPNG(hello, 1, "png")
		Must(e.releaseBranch("b"))
		Equal(e.attachedBytes(hello, Must(e.Snapshots().Live(e.ctx, hello)).Version), []string{"png"})
	})
}

func TestARestoredSourceVersionIsReleased(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		fr := in("fr", hello)
		e.create(hello, "one")
		e.publish(hello)
		Must(e.Drafts().Create(e.ctx, fr, post{Title: "un"}, &galley.CreateOptions{SaveOptions: galley.SaveOptions{SourceVersion: 1}}))
		e.publish(fr)
		e.save(hello, "one!")
		source := e.publish(hello)
		work := e.releaseRef("b", fr)
		good := Must(e.Drafts().Save(e.ctx, work, galley.Force, post{Title: "un"}, &galley.SaveOptions{SourceVersion: 2}))
		Equal(len(e.forkChanges()), 1)
		e.save(work, "oops")
		e.restoreVersion(work, good.Version)
		Must(e.releaseBranch("b"))
		Equal(Must(e.Snapshots().Live(e.ctx, fr)).SourceChecksum, source.Checksum)
	})
}
