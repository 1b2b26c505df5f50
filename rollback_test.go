package galley_test

import (
	"context"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func TestRollbackUndoesAReleaseAsOne(t *testing.T) {
	a, b, offline := key("a"), key("b"), key("offline")
	each(t, galley.Collection{}, func(e env) {
		e.releaseStart(hello)
		e.releaseStart(offline)
		OK(e.Snapshots().Unpublish(e.ctx, offline, nil))
		e.releaseCycle(e.releaseRef("work", a), e.releaseRef("work", b))
		e.saveAnchored(e.releaseRef("work", hello), "branch", galley.SaveOptions{References: linksTo(a)})
		e.save(e.releaseRef("work", offline), "branch")
		release := Must(e.releaseBranch("work"))
		pending := e.as("editor-2").save(hello, "pending")
		OK(e.tryReferrer(key("outsider"), linksTo(b)...))

		before := e.exportText()
		Is(Err(e.Releases().Rollback(e.ctx, "", nil)), galley.ErrInvalid)
		Is(Err(e.Releases().Rollback(e.ctx, "none", nil)), galley.ErrNotFound, "none")
		Is(Err(e.refusingTo(galley.ActionPublish, "b").Releases().Rollback(e.ctx, release.ID, nil)), galley.ErrForbidden)
		blocked := As[*galley.ReferencedError](Err(e.Releases().Rollback(e.ctx, release.ID, nil)))
		Equal(Map(blocked.Referrers, func(l galley.Link) galley.Ref { return l.From }), []galley.Ref{key("outsider")})
		preview := Must(e.Releases().Rollback(e.ctx, release.ID, &galley.RollbackOptions{DryRun: true, IgnoreReferences: true}))
		Equal(len(preview.Dangling), 1)
		Equal(e.exportText(), before)

		Must(e.Delete(e.ctx, key("outsider"), nil))
		report := Must(e.Releases().Rollback(e.ctx, release.ID, nil))
		Equal(report.Unpublished, []galley.Ref{offline, a, b})
		Equal(report.Snapshots, []galley.Snapshot{Must(e.Snapshots().Live(e.ctx, hello))})
		Equal(e.releaseSides(hello), [2]post{{"title", "body"}, {Title: "pending"}})
		Equal(e.draft(hello).Token, pending.Token)
		Equal(e.draft(a).State, galley.StateUnpublished)
		Equal(Must(e.Snapshots().Get(e.ctx, a, 1)).Until, report.Snapshots[0].PublishedAt)
		Equal(e.events()[0], galley.EventRolledBack)
		Is(Err(e.Releases().Rollback(e.ctx, release.ID, nil)), galley.ErrConflict)

		// The drafts can go out again; one later publish then keeps all of them live.
		again := Must(e.Releases().Publish(e.ctx, e.releaseItems(a, b, hello), nil))
		e.save(b, "later")
		e.publish(b)
		Is(Err(e.Releases().Rollback(e.ctx, again.ID, nil)), galley.ErrConflict, "posts/b")
		Equal(e.live(hello), "pending")
	})
}

func TestRollbackUnderOtherPolicies(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.releaseStart(hello)
		release := func(e env, name string) string {
			e.save(e.releaseRef(name, hello), name)
			return Must(e.releaseBranch(name)).ID
		}
		direct := e.reopen(galley.Collection{Versioning: galley.WithoutDrafts})
		id := release(direct, "direct")
		Is(Err(e.reopen(galley.Collection{RequireReview: true}).Releases().Rollback(e.ctx, id, nil)), galley.ErrForbidden, "requires review")
		Must(direct.Releases().Rollback(e.ctx, id, nil))
		Equal(e.live(hello), "title")

		id = release(e.reopen(galley.Collection{Versioning: galley.Unversioned}), "pruned")
		Is(Err(e.Releases().Rollback(e.ctx, id, nil)), galley.ErrNotFound, "pruned or deleted")
		Equal(e.live(hello), "pruned")
	})
}

func TestRollbackOfAReleaseThatSharedItsTransaction(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		for _, route := range []string{"list", "branch"} {
			first, withdrawn := key(route+"-first"), key(route+"-withdrawn")
			e.create(first, "published")
			e.create(withdrawn, "withdrawn")
			e.publish(withdrawn)
			e.save(e.releaseRef(route, first), "released")
			e.save(e.releaseRef(route, withdrawn), "released")
			e.clock.add(time.Second)

			var release galley.Release
			OK(e.Transact(e.ctx, func(_ context.Context, tx *galley.Store) (err error) {
				e := e.on(tx)
				e.publish(first)
				OK(e.Snapshots().Unpublish(e.ctx, withdrawn, nil))
				if route == "branch" {
					release, err = e.releaseBranch(route)
					return err
				}
				e.save(first, "released")
				release, err = e.Releases().Publish(e.ctx, e.releaseItems(first, withdrawn), nil)
				return err
			}))
			Equal(release.Snapshots[0].PublishedAt, release.Snapshots[1].PublishedAt)
			Equal(Must(e.Releases().Rollback(e.ctx, release.ID, nil)).Unpublished, []galley.Ref{withdrawn})
			Equal(e.live(first), "published")
		}
	})
}
