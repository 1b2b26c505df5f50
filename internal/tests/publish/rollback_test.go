package publish

import (
	"context"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestRollbackUndoesAReleaseAsOne(t *testing.T) {
	a, b, offline := Key("a"), Key("b"), Key("offline")
	Each(t, galley.Collection{}, func(e Env) {
		e.StartLive(Hello)
		e.StartLive(offline)
		OK(e.Snapshots().Unpublish(e.Ctx, offline, nil))
		releaseCycle(e, e.Branched("work", a), e.Branched("work", b))
		e.SaveWith(e.Branched("work", Hello), "branch", galley.SaveOptions{References: LinksTo(a)})
		e.Save(e.Branched("work", offline), "branch")
		release := Must(e.ReleaseBranch("work"))
		pending := e.As("editor-2").Save(Hello, "pending")
		OK(e.TryReferrer(Key("outsider"), LinksTo(b)...))

		before := e.ExportText()
		Is(Err(e.Releases().Rollback(e.Ctx, "", nil)), galley.ErrInvalid)
		Is(Err(e.Releases().Rollback(e.Ctx, "none", nil)), galley.ErrNotFound, "none")
		Is(Err(e.RefusingTo(galley.ActionPublish, "b").Releases().Rollback(e.Ctx, release.ID, nil)), galley.ErrForbidden)
		blocked := As[*galley.ReferencedError](Err(e.Releases().Rollback(e.Ctx, release.ID, nil)))
		Equal(Map(blocked.Referrers, func(l galley.Link) galley.Ref { return l.From }), []galley.Ref{Key("outsider")})
		preview := Must(e.Releases().Rollback(e.Ctx, release.ID, &galley.RollbackOptions{DryRun: true, IgnoreReferences: true}))
		Equal(len(preview.Dangling), 1)
		Equal(e.ExportText(), before)

		Must(e.Delete(e.Ctx, Key("outsider"), nil))
		report := Must(e.Releases().Rollback(e.Ctx, release.ID, nil))
		Equal(report.Unpublished, []galley.Ref{offline, a, b})
		Equal(report.Snapshots, []galley.Snapshot{Must(e.Snapshots().Live(e.Ctx, Hello))})
		Equal(e.LiveAndDraft(Hello), [2]Post{{Title: "title", Body: "body"}, {Title: "pending"}})
		Equal(e.Draft(Hello).Token, pending.Token)
		Equal(e.Draft(a).State, galley.StateUnpublished)
		Equal(Must(e.Snapshots().Get(e.Ctx, a, 1)).Until, report.Snapshots[0].PublishedAt)
		Equal(e.EventKinds()[0], galley.EventRolledBack)
		Is(Err(e.Releases().Rollback(e.Ctx, release.ID, nil)), galley.ErrConflict)

		// The drafts can go out again; one later publish then keeps all of them live.
		again := Must(e.Releases().Publish(e.Ctx, e.ReleaseItems(a, b, Hello), nil))
		e.Save(b, "later")
		e.Publish(b)
		Is(Err(e.Releases().Rollback(e.Ctx, again.ID, nil)), galley.ErrConflict, "posts/b")
		Equal(e.Live(Hello), "pending")
	})
}

func TestRollbackUnderOtherPolicies(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartLive(Hello)
		release := func(e Env, name string) string {
			e.Save(e.Branched(name, Hello), name)
			return Must(e.ReleaseBranch(name)).ID
		}
		direct := e.Reopen(galley.Collection{Versioning: galley.WithoutDrafts})
		id := release(direct, "direct")
		Is(Err(e.Reopen(galley.Collection{RequireReview: true}).Releases().Rollback(e.Ctx, id, nil)), galley.ErrForbidden, "requires review")
		Must(direct.Releases().Rollback(e.Ctx, id, nil))
		Equal(e.Live(Hello), "title")

		id = release(e.Reopen(galley.Collection{Versioning: galley.Unversioned}), "pruned")
		Is(Err(e.Releases().Rollback(e.Ctx, id, nil)), galley.ErrNotFound, "pruned or deleted")
		Equal(e.Live(Hello), "pruned")
	})
}

func TestRollbackOfAReleaseThatSharedItsTransaction(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		for _, route := range []string{"list", "branch"} {
			first, withdrawn := Key(route+"-first"), Key(route+"-withdrawn")
			e.Create(first, "published")
			e.Create(withdrawn, "withdrawn")
			e.Publish(withdrawn)
			e.Save(e.Branched(route, first), "released")
			e.Save(e.Branched(route, withdrawn), "released")
			e.Clock.Add(time.Second)

			var release galley.Release
			OK(e.Transact(e.Ctx, func(_ context.Context, tx *galley.Store) (err error) {
				e := e.On(tx)
				e.Publish(first)
				OK(e.Snapshots().Unpublish(e.Ctx, withdrawn, nil))
				if route == "branch" {
					release, err = e.ReleaseBranch(route)
					return err
				}
				e.Save(first, "released")
				release, err = e.Releases().Publish(e.Ctx, e.ReleaseItems(first, withdrawn), nil)
				return err
			}))
			Equal(release.Snapshots[0].PublishedAt, release.Snapshots[1].PublishedAt)
			Equal(Must(e.Releases().Rollback(e.Ctx, release.ID, nil)).Unpublished, []galley.Ref{withdrawn})
			Equal(e.Live(first), "published")
		}
	})
}
