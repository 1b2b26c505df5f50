package branch

import (
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestACorrectionInADraftOlderThanWhatIsLiveStillCounts(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartB("fact=old x=0")
		e.SetFields(HelloB, "fact=wrong")
		e.MergeB()
		e.SetFields(Hello, "fact=right x=main")
		e.SetFields(e.Branched("c", Hello), "x=c")
		Equal(len(Must(e.ReleaseBranch("c")).Diverged), 1)
		Must(e.ReleaseBranch("b"))
		e.HasLiveFields(Hello, "fact=old x=c")
		e.HasFields(Hello, "fact=right x=main")
	})
}

func TestAMergedChangeThatMainCorrectedInPartConflicts(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartB("a=1")
		e.SavePost(Hello, "T", "one\nmid\ntwo")
		e.Publish(Hello)
		e.SavePost(HelloB, "T", "ONE\nmid\nTWO")
		e.MergeB()
		e.SavePost(Hello, "T", "fixed\nmid\nTWO")
		conflicts := As[*galley.MergeError](Err(e.ReleaseBranch("b"))).Conflicts
		Equal(len(conflicts), 1)
		settled := []galley.Resolution{conflicts[0].Resolve([]byte(`"one\nmid\nTWO"`))}
		Must(e.Branches().Release(e.Ctx, "b", &galley.ReleaseOptions{Resolutions: settled}))
		sides := e.LiveAndDraft(Hello)
		Equal([]string{sides[0].Body, sides[1].Body}, []string{"one\nmid\nTWO", "fixed\nmid\nTWO"})
	})
}

func TestAMergedLineThatMainCorrectedInPartConflicts(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartB("a=1")
		e.SavePost(Hello, "T", "one is before two")
		e.Publish(Hello)
		e.SavePost(HelloB, "T", "ONE is before TWO")
		e.MergeB()
		e.SavePost(Hello, "T", "fixed is before TWO")
		Equal(len(As[*galley.MergeError](Err(e.ReleaseBranch("b"))).Conflicts), 1)
	})
}

func TestADraftThatLacksAReleasesResolutionHasDiverged(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		with := func(err error, value string) []galley.Resolution {
			return []galley.Resolution{As[*galley.MergeError](err).Conflicts[0].Resolve([]byte(value))}
		}
		e.StartB("x=old")
		e.SetFields(HelloB, "x=branch")
		e.SetFields(Hello, "x=main")
		e.Publish(Hello)
		Must(e.Branches().Merge(e.Ctx, "b", &galley.MergeOptions{Resolutions: with(Err(e.Branches().Merge(e.Ctx, "b", nil)), `"branch"`)}))
		release := Must(e.Branches().Release(e.Ctx, "b", &galley.ReleaseOptions{Resolutions: with(Err(e.ReleaseBranch("b")), `"agreed"`)}))
		Equal(release.Diverged, []galley.Ref{Hello})
		e.HasLiveFields(Hello, "x=agreed")
	})
}

func TestAResolutionGivenToUpdateOutranksAnEarlierMerges(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		keepOurs := func(err error) *galley.MergeOptions {
			c := As[*galley.MergeError](err).Conflicts[0]
			return &galley.MergeOptions{Resolutions: []galley.Resolution{c.Resolve(c.Ours)}}
		}
		e.StartB("x=old y=1")
		e.SetFields(HelloB, "x=branch")
		e.SetFields(Hello, "x=main")
		e.Publish(Hello)
		e.SetFields(Hello, "y=2")
		Must(e.Branches().Merge(e.Ctx, "b", keepOurs(Err(e.Branches().Merge(e.Ctx, "b", nil)))))
		Must(e.Branches().Update(e.Ctx, "b", keepOurs(Err(e.Branches().Update(e.Ctx, "b", nil)))))
		Equal(Must(e.ReleaseBranch("b")).Diverged, nil)
		e.HasLiveFields(Hello, "x=branch y=1")
		e.HasFields(Hello, "x=branch y=2")
	})
}
