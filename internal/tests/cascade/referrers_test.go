package cascade

import (
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestReferrersBlockAndAreNamed(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		a, ignoring := Key("a"), galley.DeleteOptions{IgnoreReferences: true}
		e.Create(a, "a")
		e.Publish(a)
		removals := []func(Env) error{
			Deleting(a),
			func(e Env) error { return Err(e.DeleteLocale(e.Ctx, In("en", a), nil)) },
			func(e Env) error { return Err(e.Versions().Delete(e.Ctx, a, 1, nil)) },
			func(e Env) error { return Err(e.Archive(e.Ctx, a, nil)) },
			func(e Env) error { return e.Snapshots().Unpublish(e.Ctx, a, nil) },
		}
		blockedBy := func(want galley.Link) []galley.Link {
			for _, remove := range removals {
				err := remove(e)
				Is(err, galley.ErrReferenced, "posts/hello (version", "IgnoreReferences")
				Equal(As[*galley.ReferencedError](err).Referrers, []galley.Link{want})
			}
			Equal(e.Live(a), "a")
			want.Dangling = true
			return []galley.Link{want}
		}
		none, link, pin := galley.SaveOptions{References: []galley.Reference{}}, LinksTo(a)[0], LinksTo(a)[0]
		pin.Version = 1

		OK(e.TryReferrer(Hello, link))
		blockedBy(galley.Link{Reference: link, From: Hello, FromVersion: 1, Draft: true})
		Equal(*As[*galley.ReferencedError](Deleting(a)(e.RefusingTo(galley.ActionReadDraft, "hello"))), galley.ReferencedError{Hidden: 1})
		e.Publish(Hello)
		e.SaveWith(Hello, "2", none)
		blockedBy(galley.Link{Reference: link, From: Hello, FromVersion: 1, Live: true})
		e.SaveWith(Hello, "3", galley.SaveOptions{References: []galley.Reference{pin}})
		e.SaveWith(Hello, "4", none)
		e.Publish(Hello)
		dangling := blockedBy(galley.Link{Reference: pin, From: Hello, FromVersion: 3})

		history, dry := e.History(Hello), &galley.DeleteOptions{IgnoreReferences: true, DryRun: true}
		Equal(Must(e.Delete(e.Ctx, a, dry)).Dangling, dangling)
		Equal(Must(e.DeleteLocale(e.Ctx, In("en", a), dry)).Dangling, dangling)
		Equal(Must(e.Archive(e.Ctx, a, &galley.ArchiveOptions{IgnoreReferences: true, DryRun: true})).Dangling, dangling)
		var left []galley.Link
		OK(e.Snapshots().Unpublish(e.Ctx, a, &galley.UnpublishOptions{IgnoreReferences: true, Dangling: &left}))
		Equal(left, dangling)
		e.Save(a, "2")
		Equal(e.DropVersion(a, 1, ignoring).Dangling, dangling)
		Equal(e.History(Hello), history)
		Equal(Must(e.References().From(e.Ctx, Hello, 3)), dangling)

		// A link minds the loss of a version only if that takes the document from readers.
		e.Publish(a)
		e.Save(a, "3")
		e.Publish(a)
		e.SaveWith(Hello, "5", galley.SaveOptions{References: LinksTo(a)})
		e.Save(a, "4")
		Is(Err(e.Versions().Delete(e.Ctx, a, 3, &galley.DeleteOptions{NoFallback: true})), galley.ErrReferenced)
		True(e.DropVersion(a, 3, galley.DeleteOptions{}).FellBack)
		Is(Err(e.Versions().Delete(e.Ctx, a, 2, nil)), galley.ErrReferenced)
		e.DropVersion(a, 4, galley.DeleteOptions{})
	})
}

func TestPublishingNeedsLiveTargets(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		a := Key("a")
		e.Create(a, "a")
		OK(e.TryReferrer(Key("b"), galley.Reference{To: a, Version: 1}, galley.Reference{Kind: galley.ReferenceReplaces, To: a}))
		e.Publish(Key("b"))

		OK(e.TryReferrer(Hello, LinksTo(a)...))
		e.SaveWith(a, "a", galley.SaveOptions{References: LinksTo(Hello)})
		err := Err(e.Snapshots().Publish(e.Ctx, Hello, galley.Force, nil))
		Is(err, galley.ErrInvalid, "not live: posts/a")
		Equal(As[*galley.DanglingError](err).References, LinksTo(a))
		Is(Err(e.Snapshots().Live(e.Ctx, Hello)), galley.ErrNotFound)
		Must(e.Snapshots().Publish(e.Ctx, Hello, galley.Force, &galley.PublishOptions{IgnoreReferences: true}))
		e.Publish(a)

		// Without drafts there is no step to refuse, so the save reports them.
		e.Create(Key("c"), "c")
		d := e.Reopen(galley.Collection{Versioning: galley.WithoutDrafts}).SaveWith(Hello, "2", galley.SaveOptions{References: LinksTo(a, Key("c"))})
		True(d.Live)
		Equal(d.Dangling, LinksTo(Key("c")))
	})
}

func TestABranchReliesOnWhatOnlyItHas(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		target := e.Branched("b", Key("target"))
		e.Create(target, "x")
		OK(e.TryReferrer(e.Branched("b", Hello), LinksTo(Key("target"))...))
		Is(Err(e.DeleteLocale(e.Ctx, In("en", target), nil)), galley.ErrReferenced)
		Is(Err(e.Versions().Delete(e.Ctx, target, 1, nil)), galley.ErrReferenced)
		e.Create(Key("target"), "on main too")
		Must(e.DeleteLocale(e.Ctx, In("en", target), nil))
	})
}
