package galley_test

import (
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func TestReferrersBlockAndAreNamed(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		a, ignoring := key("a"), galley.DeleteOptions{IgnoreReferences: true}
		e.create(a, "a")
		e.publish(a)
		removals := []func(env) error{
			deleting(a),
			func(e env) error { return Err(e.DeleteLocale(e.ctx, in("en", a), nil)) },
			func(e env) error { return Err(e.Versions().Delete(e.ctx, a, 1, nil)) },
			func(e env) error { return Err(e.Archive(e.ctx, a, nil)) },
			func(e env) error { return e.Snapshots().Unpublish(e.ctx, a, nil) },
		}
		blockedBy := func(want galley.Link) []galley.Link {
			for _, remove := range removals {
				err := remove(e)
				Is(err, galley.ErrReferenced, "posts/hello (version", "IgnoreReferences")
				Equal(As[*galley.ReferencedError](err).Referrers, []galley.Link{want})
			}
			Equal(e.live(a), "a")
			want.Dangling = true
			return []galley.Link{want}
		}
		none, link, pin := galley.SaveOptions{References: []galley.Reference{}}, linksTo(a)[0], linksTo(a)[0]
		pin.Version = 1

		OK(e.tryReferrer(hello, link))
		blockedBy(galley.Link{Reference: link, From: hello, FromVersion: 1, Draft: true})
		Equal(*As[*galley.ReferencedError](deleting(a)(e.refusingTo(galley.ActionReadDraft, "hello"))), galley.ReferencedError{Hidden: 1})
		e.publish(hello)
		e.saveAnchored(hello, "2", none)
		blockedBy(galley.Link{Reference: link, From: hello, FromVersion: 1, Live: true})
		e.saveAnchored(hello, "3", galley.SaveOptions{References: []galley.Reference{pin}})
		e.saveAnchored(hello, "4", none)
		e.publish(hello)
		dangling := blockedBy(galley.Link{Reference: pin, From: hello, FromVersion: 3})

		history, dry := e.history(hello), &galley.DeleteOptions{IgnoreReferences: true, DryRun: true}
		Equal(Must(e.Delete(e.ctx, a, dry)).Dangling, dangling)
		Equal(Must(e.DeleteLocale(e.ctx, in("en", a), dry)).Dangling, dangling)
		Equal(Must(e.Archive(e.ctx, a, &galley.ArchiveOptions{IgnoreReferences: true, DryRun: true})).Dangling, dangling)
		var left []galley.Link
		OK(e.Snapshots().Unpublish(e.ctx, a, &galley.UnpublishOptions{IgnoreReferences: true, Dangling: &left}))
		Equal(left, dangling)
		e.save(a, "2")
		Equal(e.dropVersion(a, 1, ignoring).Dangling, dangling)
		Equal(e.history(hello), history)
		Equal(Must(e.References().From(e.ctx, hello, 3)), dangling)

		// A link minds the loss of a version only if that takes the document from readers.
		e.publish(a)
		e.save(a, "3")
		e.publish(a)
		e.saveAnchored(hello, "5", galley.SaveOptions{References: linksTo(a)})
		e.save(a, "4")
		Is(Err(e.Versions().Delete(e.ctx, a, 3, &galley.DeleteOptions{NoFallback: true})), galley.ErrReferenced)
		True(e.dropVersion(a, 3, galley.DeleteOptions{}).FellBack)
		Is(Err(e.Versions().Delete(e.ctx, a, 2, nil)), galley.ErrReferenced)
		e.dropVersion(a, 4, galley.DeleteOptions{})
	})
}

func TestPublishingNeedsLiveTargets(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		a := key("a")
		e.create(a, "a")
		OK(e.tryReferrer(key("b"), galley.Reference{To: a, Version: 1}, galley.Reference{Kind: galley.ReferenceReplaces, To: a}))
		e.publish(key("b"))

		OK(e.tryReferrer(hello, linksTo(a)...))
		e.saveAnchored(a, "a", galley.SaveOptions{References: linksTo(hello)})
		err := Err(e.Snapshots().Publish(e.ctx, hello, galley.Force, nil))
		Is(err, galley.ErrInvalid, "not live: posts/a")
		Equal(As[*galley.DanglingError](err).References, linksTo(a))
		Is(Err(e.Snapshots().Live(e.ctx, hello)), galley.ErrNotFound)
		Must(e.Snapshots().Publish(e.ctx, hello, galley.Force, &galley.PublishOptions{IgnoreReferences: true}))
		e.publish(a)

		// Without drafts there is no step to refuse, so the save reports them.
		e.create(key("c"), "c")
		d := e.reopen(galley.Collection{Versioning: galley.WithoutDrafts}).saveAnchored(hello, "2", galley.SaveOptions{References: linksTo(a, key("c"))})
		True(d.Live)
		Equal(d.Dangling, linksTo(key("c")))
	})
}

func TestRacesOverReferences(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		refer := func(from string, r galley.Reference) func(env) error {
			return func(e env) error { return e.tryReferrer(key(from), r) }
		}
		a, b, c := key("a"), key("b"), key("c")
		for _, ref := range []galley.Ref{a, b, c} {
			e.create(ref, "1")
			e.save(ref, "2")
		}
		Is(e.overlap(refer("to-a", galley.Reference{To: a}), deleting(a)), galley.ErrReferenced, "posts/to-a")
		Is(e.overlap(deleting(b), refer("to-b", galley.Reference{To: b})), galley.ErrInvalid, "posts/b")

		pruning := e.reopen(galley.Collection{MaxVersions: 1})
		prune := func(ref galley.Ref) func(env) error {
			return func(e env) error { return Err(e.Versions().Prune(e.ctx, ref)) }
		}
		OK(pruning.overlap(refer("pins-a", galley.Reference{To: a, Version: 1}), prune(a)))
		Equal(e.numbers(a), []int{2, 1})
		Is(pruning.overlap(prune(c), refer("pins-c", galley.Reference{To: c, Version: 1})), galley.ErrInvalid, "pruned")

		// Only an old version has the link, so nothing but the locks keeps these apart.
		e.publish(c)
		OK(e.tryReferrer(hello, linksTo(c)...))
		e.saveAnchored(hello, "2", galley.SaveOptions{References: []galley.Reference{}})
		publish := func(e env) error {
			return Err(e.Snapshots().Publish(e.ctx, hello, galley.Force, &galley.PublishOptions{Version: 1}))
		}
		unpublish := func(e env) error { return e.Snapshots().Unpublish(e.ctx, c, nil) }
		Is(e.overlap(publish, unpublish), galley.ErrReferenced, "posts/hello")
		e.publish(hello)
		Is(e.overlap(unpublish, publish), galley.ErrInvalid, "not live: posts/c")

		var restored galley.Draft
		OK(e.overlap(deleting(c), func(e env) (err error) {
			restored, err = e.Drafts().Restore(e.ctx, hello, galley.Force, 1, nil)
			return err
		}))
		Equal(restored.Dangling, linksTo(c))
	})
}

func TestABranchReliesOnWhatOnlyItHas(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		target := e.releaseRef("b", key("target"))
		e.create(target, "x")
		OK(e.tryReferrer(e.releaseRef("b", hello), linksTo(key("target"))...))
		Is(Err(e.DeleteLocale(e.ctx, in("en", target), nil)), galley.ErrReferenced)
		Is(Err(e.Versions().Delete(e.ctx, target, 1, nil)), galley.ErrReferenced)
		e.create(key("target"), "on main too")
		Must(e.DeleteLocale(e.ctx, in("en", target), nil))
	})
}
