package branch

import (
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

// offerAndWithdraw merges a field from branch b, lets main carry on, and removes the field on b.
func offerAndWithdraw(e Env, meanwhile func()) {
	e.StartB("a=1")
	e.SetFields(HelloB, "offer=1")
	e.MergeB()
	meanwhile()
	OK(e.Put(HelloB, Object{"a": "1"}))
}

func TestAWithdrawnChangeLeavesMainsDraft(t *testing.T) {
	for name, finish := range map[string]func(Env){
		"merge":   func(e Env) { e.MergeB() },
		"release": func(e Env) { Equal(Must(e.ReleaseBranch("b")).Snapshots, nil) },
	} {
		t.Run(name, func(t *testing.T) {
			Each(t, galley.Collection{}, func(e Env) {
				offerAndWithdraw(e, func() { e.SetFields(Hello, "pending=1") })
				finish(e)
				e.HasFields(Hello, "a=1 pending=1")
				e.HasLiveFields(Hello, "a=1")
			})
		})
	}
}

func TestLostHistoryChangesNoRelease(t *testing.T) {
	for name, posts := range map[string]galley.Collection{"all": {}, "three": {MaxVersions: 3}, "one": {MaxVersions: 1, PrunePublished: true}} {
		t.Run(name, func(t *testing.T) {
			Each(t, posts, func(e Env) {
				offerAndWithdraw(e, func() {
					e.SetFields(Hello, "a=2")
					e.SetFields(Hello, "a=3")
					e.Publish(Hello)
				})
				e.MergeB()
				Must(e.Events().Trim(e.Ctx, e.InHours(1)))
				for _, e := range []Env{e.Moved(), e} {
					Equal(Must(e.ReleaseBranch("b")).Diverged, nil)
					e.HasLiveFields(Hello, "a=3")
					e.HasFields(Hello, "a=3")
				}
			})
		})
	}
}

func TestDeletingOldVersionsChangesNoMerge(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartB("a=1 b=1")
		e.SetFields(HelloB, "a=2")
		e.MergeB()
		e.SetFields(Hello, "b=2")
		e.Publish(Hello)
		e.SetFields(HelloB, "a=3")
		anyway := &galley.DeleteOptions{IgnoreReferences: true}
		Must(e.Versions().Delete(e.Ctx, HelloB, 2, anyway))
		Must(e.Versions().Delete(e.Ctx, Hello, 2, anyway))
		Must(e.Versions().Delete(e.Ctx, Hello, 1, anyway))
		e.HasFields(HelloB, "a=3 b=1")
		e.MergeB()
		Must(e.ReleaseBranch("b"))
		e.HasLiveFields(Hello, "a=3 b=2")
	})
}

func TestAReleaseKeepsACorrectionOfWhatIsNotLive(t *testing.T) {
	for name, published := range map[string]bool{"published": true, "pending": false} {
		t.Run(name, func(t *testing.T) {
			Each(t, galley.Collection{}, func(e Env) {
				e.StartB("a=1 fact=wrong")
				e.SetFields(HelloB, "a=2")
				if !published {
					e.Unpublish(Hello)
				}
				e.SetFields(Hello, "fact=right")
				if published {
					e.Publish(Hello)
					e.Unpublish(Hello)
				} else {
					Is(Err(e.ReleaseBranch("b")), galley.ErrConflict, "update")
					e.UpdateB()
				}
				Must(e.ReleaseBranch("b"))
				e.HasLiveFields(Hello, "a=2 fact=right")
			})
		})
	}
}

func TestARemovedFileStaysRemoved(t *testing.T) {
	for name, between := range map[string]func(Env){
		"release": func(Env) {}, "merge": func(e Env) { e.MergeB() }, "update": func(e Env) { e.UpdateB() },
		"unpublished": func(e Env) { e.Unpublish(Hello) }, "discard": func(e Env) { e.Discard(HelloB); e.SetFields(HelloB, "a=3") },
	} {
		t.Run(name, func(t *testing.T) {
			Each(t, galley.Collection{}, func(e Env) {
				e.StartB("a=1")
				file := e.AttachPNG(Hello, 1, "unlicensed")
				e.AttachPNG(Hello, 1, "kept")
				e.SetFields(HelloB, "a=2")
				OK(e.Attachments().Remove(e.Ctx, Hello, 1, file.ID))
				between(e)
				Must(e.ReleaseBranch("b"))
				Equal([][]string{e.LiveFiles(Hello), e.DraftFiles(Hello)}, [][]string{{"kept"}, {"kept"}})
			})
		})
	}
}

func TestAFileAddedToMainsDraftAfterAForkStaysPending(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.CreateFields(Hello, "a=1")
		e.SetFields(e.Branched("b", Hello), "a=2")
		e.As("editor-2").AttachPNG(Hello, 1, "private")
		Equal(e.DraftFiles(HelloB), nil)
		Must(e.ReleaseBranch("b"))
		Equal([][]string{e.LiveFiles(Hello), e.DraftFiles(Hello)}, [][]string{nil, {"private"}})
	})
}

func TestBlameOutlivesABranch(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartB("a=1 b=1 c=1")
		e.As("one").SetFields(HelloB, "a=2")
		e.As("two").SetFields(HelloB, "b=2")
		Must(e.As("releaser").ReleaseBranch("b"))
		Must(e.Branches().Delete(e.Ctx, "b", nil))
		for _, e := range []Env{e.Moved(), e} {
			blame := Must(e.Versions().Blame(e.Ctx, galley.Point{Ref: Hello}))
			Equal(Map(blame, func(a galley.Attribution) string { return a.Author }), []string{"one", "two", "editor-1"})
		}
	})
}

func TestAReleaseKeepsLiveAnchorsAndLeavesPendingOnes(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		shown, pending := Key("shown"), Key("pending")
		e.StartLive(shown)
		e.StartLive(pending)
		e.StartB("a=1")
		e.SaveFields(HelloB, "a=2", &galley.SaveOptions{Attachments: PNGs("branch"), References: []galley.Reference{}})
		e.SaveFields(Hello, "", &galley.SaveOptions{References: LinksTo(shown)})
		e.AttachPNG(Hello, e.Publish(Hello).Version, "shown")
		e.SaveFields(Hello, "", &galley.SaveOptions{References: LinksTo(shown, pending)})
		e.AttachPNG(Hello, e.Draft(Hello).Version, "pending")
		live := Must(e.ReleaseBranch("b")).Snapshots[0]
		Equal([][]string{e.LiveFiles(Hello), e.DraftFiles(Hello)}, [][]string{{"branch", "shown"}, {"branch", "pending", "shown"}})
		Equal(e.TargetsOf(Hello, live.Version), []galley.Ref{shown})
		Equal(len(e.TargetsOf(Hello, e.Draft(Hello).Version)), 2)
	})
}

func TestAFileRemovedFromMainAfterAMergeStaysRemoved(t *testing.T) {
	for name, published := range map[string]bool{"published": true, "pending": false} {
		t.Run(name, func(t *testing.T) {
			Each(t, galley.Collection{}, func(e Env) {
				e.StartB("a=1")
				e.SaveFields(HelloB, "a=2", &galley.SaveOptions{Attachments: PNGs("unlicensed")})
				merged := e.MergeB()[0].Version
				if published {
					e.Publish(Hello)
				}
				OK(e.Attachments().Remove(e.Ctx, Hello, merged, e.AttachedTo(Hello, merged)[0].ID))
				e.SetFields(HelloB, "a=3")
				e.MergeB()
				Equal(e.DraftFiles(Hello), nil)
				Must(e.ReleaseBranch("b"))
				Equal([][]string{e.LiveFiles(Hello), e.DraftFiles(Hello)}, [][]string{nil, nil})
			})
		})
	}
}

func TestAReleaseDoesNotBringBackAMergedTextThatMainCorrected(t *testing.T) {
	for name, published := range map[string]bool{"published": true, "pending": false} {
		t.Run(name, func(t *testing.T) {
			Each(t, galley.Collection{}, func(e Env) {
				e.StartB("a=1 fact=old")
				e.SetFields(HelloB, "fact=wrong")
				e.MergeB()
				e.SetFields(Hello, "fact=right")
				if published {
					e.Publish(Hello)
				}
				e.SetFields(HelloB, "a=2")
				if err := Err(e.ReleaseBranch("b")); err != nil {
					Is(err, galley.ErrConflict)
				}
				live := WithFields(Must(e.Snapshots().Live(e.Ctx, Hello)).Content, "")
				True(live["fact"] != "wrong", live)
				Equal(WithFields(e.Draft(Hello).Content, "")["fact"], "right")
			})
		})
	}
}
