package publish

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
	"github.com/galley/galley/internal/tests/testdb"
)

func staged(e Env) []bool {
	return Map(e.ChangesB(), func(c galley.Change) bool { return c.Unpublish })
}

func TestABranchTakesContentDown(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartB("a=1")
		e.Unpublish(HelloB)
		e.Unpublish(HelloB)
		Equal(staged(e), []bool{true})
		Equal(len(e.ListKinds(galley.EventListOptions{Kinds: []galley.EventKind{galley.EventUnpublishStaged}})), 1)
		e.MergeB()
		e.SetFields(Hello, "a=2")
		e.Publish(Hello)
		e.UpdateB()
		Equal(staged(e), []bool{true})
		Equal(Must(e.Branches().Release(e.Ctx, "b", &galley.ReleaseOptions{DryRun: true})).Unpublished, []galley.Ref{Hello})
		e.HasLiveFields(Hello, "a=2")
		e.Sound()

		for _, e := range []Env{e.Moved(), e} {
			e.Clock.Add(time.Hour)
			release := Must(e.ReleaseBranch("b"))
			Equal([]any{release.Unpublished, len(release.Snapshots)}, []any{[]galley.Ref{Hello}, 0})
			e.NotLive(Hello)
			Is(Err(e.Snapshots().AsOf(e.Ctx, Hello, e.InHours(1))), galley.ErrNotFound)
			Is(Err(e.Snapshots().AsOf(e.Ctx, Hello, e.InHours(0))), galley.ErrNotFound)
			Equal(e.Draft(Hello).Status, galley.Status{State: galley.StateUnpublished})
			for _, e := range []Env{e.Moved(), e} {
				Equal(len(Must(e.Releases().Rollback(e.Ctx, release.ID, nil)).Snapshots), 1)
				e.HasLiveFields(Hello, "a=2")
				Is(Err(e.Releases().Rollback(e.Ctx, release.ID, nil)), galley.ErrConflict)
			}
		}
	})
}

func TestATakedownPublishesNoEdit(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartB("a=1 b=1")
		e.SetFields(HelloB, "a=2")
		e.Unpublish(HelloB)
		e.SetFields(Hello, "b=2")
		cursor := Must(e.Events().Cursor(e.Ctx))
		release := Must(e.ReleaseBranch("b"))
		True(!slices.Contains(EventTexts(e.Follow(cursor, galley.FollowOptions{})), "published hello"))
		e.NotLive(Hello)
		e.HasFields(Hello, "a=2 b=2")
		for _, s := range Must(e.Snapshots().List(e.Ctx, Hello, nil)).Items {
			Equal(s.Version, 1)
		}
		Must(e.Releases().Rollback(e.Ctx, release.ID, nil))
		e.HasLiveFields(Hello, "a=1 b=1")
		e.HasFields(Hello, "a=2 b=2")
	})
}

func TestDiscardTakesOnlyTheStagingBack(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartB("a=1")
		e.SetFields(HelloB, "a=2")
		e.Unpublish(HelloB)
		Is(Err(e.DeleteLocale(e.Ctx, In("en", HelloB), nil)), galley.ErrInvalid)
		e.Discard(HelloB)
		Equal(staged(e), []bool{false})
		Equal(Must(e.ReleaseBranch("b")).Unpublished, nil)
		e.HasLiveFields(Hello, "a=2")
	})
}

func TestADiscardedTakedownRepublishesNothing(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartB("a=1")
		e.Unpublish(HelloB)
		e.Discard(HelloB)
		e.Unpublish(Hello)
		Equal(Must(e.ReleaseBranch("b")).ID, "")
		e.NotLive(Hello)
	})
}

func TestATakedownOfWhatIsNotLivePublishesNothing(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartB("a=1")
		never, fresh := Key("never"), Key("fresh")
		e.Create(never, "draft")
		e.Save(OnBranch("b", never), "edited")
		e.Create(OnBranch("b", fresh), "new")
		Is(e.Snapshots().Unpublish(e.Ctx, OnBranch("b", Key("missing")), nil), galley.ErrNotFound)
		Is(e.Snapshots().Unpublish(e.Ctx, HelloB, &galley.UnpublishOptions{IfLive: new(7)}), galley.ErrConflict)
		for _, ref := range []galley.Ref{Hello, never, fresh} {
			e.Unpublish(OnBranch("b", ref))
		}
		e.Unpublish(Hello)
		release := Must(e.ReleaseBranch("b"))
		Equal([]int{len(release.Snapshots), len(release.Unpublished)}, []int{0, 0})
		Equal([]string{Title(e.Draft(never).Content), Title(e.Draft(fresh).Content)}, []string{"edited", "new"})
		Is(e.Snapshots().Unpublish(e.Ctx, HelloB, nil), galley.ErrInvalid)
	})
}

func TestATakedownHeedsReferencesAtTheRelease(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartB("a=1")
		menu := Key("menu")
		OK(e.TryReferrer(menu, LinksTo(Hello)...))
		e.Publish(menu)
		e.Unpublish(HelloB)
		Is(Err(e.ReleaseBranch("b")), galley.ErrReferenced)
		Must(e.Branches().Release(e.Ctx, "b", &galley.ReleaseOptions{DryRun: true, IgnoreReferences: true}))

		e.SaveWith(OnBranch("b", menu), "without the link", galley.SaveOptions{References: []galley.Reference{}})
		release := Must(e.ReleaseBranch("b"))
		e.NotLive(Hello)
		Equal(len(Must(e.Releases().Rollback(e.Ctx, release.ID, nil)).Snapshots), 2)
	})
}

func TestAReleaseDoesNotLinkToWhatItTakesDown(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartB("a=1")
		e.Unpublish(HelloB)
		OK(e.TryReferrer(OnBranch("b", Key("menu")), LinksTo(Hello)...))
		True(Err(e.ReleaseBranch("b")) != nil)
		e.HasLiveFields(Hello, "a=1")
		e.NotLive(Key("menu"))
	})
}

func TestOneLocaleLeavesAReviewedCollection(t *testing.T) {
	Each(t, Reviewed, func(e Env) {
		french := In("fr", Hello)
		e.Create(e.Branched("start", Hello), "Hello")
		e.Create(e.Branched("start", french), "Bonjour")
		e.ApproveAndRelease("start")
		Is(e.Snapshots().Unpublish(e.Ctx, french, nil), galley.ErrForbidden)
		Is(Err(e.Releases().Publish(e.Ctx, []galley.ReleaseItem{{Ref: french, Unpublish: true}}, nil)), galley.ErrForbidden)
		Is(Err(e.Schedules().Release(e.Ctx, []galley.ReleaseItem{{Ref: french, Unpublish: true}}, e.InHours(1), nil)), galley.ErrForbidden)

		e.Save(e.Branched("b", french), "Salut")
		OK(e.Approve("b", "reviewer-1"))
		e.As("editor-2").Unpublish(OnBranch("b", french))
		Is(Err(e.ReleaseBranch("b")), galley.ErrForbidden)
		Is(e.Approve("b", "editor-2"), galley.ErrForbidden)
		OK(e.Approve("b", "reviewer-1"))
		e.Discard(OnBranch("b", french))
		Is(Err(e.ReleaseBranch("b")), galley.ErrForbidden)

		e.Unpublish(OnBranch("b", french))
		release := e.ApproveAndRelease("b")
		Is(Err(e.Releases().Rollback(e.Ctx, release.ID, nil)), galley.ErrForbidden)
		Must(e.Archive(e.Ctx, Hello, nil))
		OK(e.Unarchive(e.Ctx, Hello))
		e.NotLive(french)
		Equal(e.Live(Hello), "Hello")
	})
}

func TestStagingNeedsEditAndReleasingNeedsPublish(t *testing.T) {
	config := galley.Config{Collections: []galley.Collection{{Name: "posts"}}, Authorize: func(_ context.Context, a galley.Access) error {
		if a.Ref.Key != "" && a.Actor.ID == "no-"+string(a.Action) {
			return ErrHost
		}
		return nil
	}}
	EachWith(t, config, func(e Env) {
		noEdit, noPublish := e.As("no-"+string(galley.ActionEdit)), e.As("no-"+string(galley.ActionPublish))
		e.StartB("a=1")
		Is(e.Snapshots().Unpublish(noEdit.Ctx, HelloB, nil), galley.ErrForbidden)
		noPublish.Unpublish(HelloB)
		Is(Err(noPublish.ReleaseBranch("b")), galley.ErrForbidden)
		Is(Err(e.Releases().Publish(noPublish.Ctx, []galley.ReleaseItem{{Ref: Hello, Unpublish: true}}, nil)), galley.ErrForbidden)
		e.HasLiveFields(Hello, "a=1")
	})
}

func TestAScheduledBranchCoversItsTakedowns(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartB("a=1")
		e.SetFields(HelloB, "a=2")
		Must(e.Schedules().ReleaseBranch(e.Ctx, "b", e.InHours(1), nil))
		e.Unpublish(HelloB)
		Must(e.Schedules().ReleaseBranch(e.Ctx, "b", e.InHours(2), nil))
		e.RunDue(1, 0, 1)
		e.HasLiveFields(Hello, "a=1")
		e.RunDue(1, 1, 0)
		e.NotLive(Hello)
	})
}

func TestAListReleaseUnpublishes(t *testing.T) {
	Each(t, UniqueTitles, func(e Env) {
		old, menu, next := Key("old"), Key("menu"), Key("next")
		e.StartLive(old)
		OK(e.TryReferrer(menu, LinksTo(old)...))
		e.Publish(menu)
		e.Create(next, "next")
		down := func(refs ...galley.Ref) []galley.ReleaseItem {
			return Map(refs, func(ref galley.Ref) galley.ReleaseItem { return galley.ReleaseItem{Ref: ref, Unpublish: true} })
		}
		publish := func(items []galley.ReleaseItem) (galley.Release, error) {
			return e.Releases().Publish(e.Ctx, items, nil)
		}
		Is(Err(publish(append(e.ReleaseItems(next), down(old)...))), galley.ErrReferenced)
		Is(Err(publish(append(e.ReleaseItems(old), down(old)...))), galley.ErrInvalid)
		Is(Err(publish(down(Key("missing")))), galley.ErrNotFound)
		Equal(Must(publish(down(next))).ID, "")
		e.NotLive(next)

		release := Must(publish(append(down(old, menu), e.ReleaseItems(next)...)))
		Equal([]int{len(release.Snapshots), len(release.Unpublished)}, []int{1, 2})
		Equal([]string{e.Hits("title"), e.Keys(Where())}, []string{"", "next"})
		report := Must(e.Releases().Rollback(e.Ctx, release.ID, nil))
		Equal([]any{len(report.Snapshots), report.Unpublished, e.Hits("title")}, []any{2, []galley.Ref{next}, "old"})

		release = Must(publish(down(menu)))
		e.Publish(menu)
		e.Unpublish(menu)
		Is(Err(e.Releases().Rollback(e.Ctx, release.ID, nil)), galley.ErrConflict)
	})
}

func TestAScheduledListUnpublishes(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		next := Key("next")
		e.StartLive(Hello)
		e.Create(next, "next")
		Must(e.Schedules().Release(e.Ctx, append(e.ReleaseItems(next), galley.ReleaseItem{Ref: Hello, Unpublish: true}), e.InHours(1), nil))
		e.Save(Hello, "dropped")
		e.Discard(Hello)
		for _, e := range []Env{e.Moved(), e} {
			Equal(e.AllSchedules()[0].Items, []galley.ReleaseItem{{Ref: next, Version: 1}, {Ref: Hello, Unpublish: true}})
			e.RunDue(1, 1, 0)
			e.NotLive(Hello)
			Equal(e.Live(next), "next")
		}
	})
}

func TestATakedownIsRolledBackUnderRetention(t *testing.T) {
	for name, posts := range map[string]galley.Collection{
		"pruned": {MaxVersions: 1, PrunePublished: true}, "immutable": {Immutable: true},
		"without drafts": {Versioning: galley.WithoutDrafts}, "unversioned": {Versioning: galley.Unversioned},
	} {
		t.Run(name, func(t *testing.T) {
			Each(t, posts, func(e Env) {
				e.StartB("a=1")
				e.SetFields(HelloB, "a=2")
				e.Unpublish(HelloB)
				release := Must(e.ReleaseBranch("b"))
				e.NotLive(Hello)
				Must(e.Releases().Rollback(e.Ctx, release.ID, nil))
				e.HasLiveFields(Hello, "a=1")
			})
		})
	}
}

func TestImportRefusesATakedownOfNoItem(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartLive(Hello)
		Must(e.Schedules().Release(e.Ctx, []galley.ReleaseItem{{Ref: Hello, Unpublish: true}}, e.InHours(1), nil))
		for _, items := range []string{"[1]", "[-1]"} {
			other := NewEnv(t, testdb.SQLite(t)).Reopen(galley.Collection{})
			Is(Err(other.ImportText(strings.Replace(e.ExportText(), `"unpublish":[0]`, `"unpublish":`+items, 1))), galley.ErrInvalid)
		}
	})
}
