package branch

import (
	"fmt"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func forkDiscard(e Env, ref galley.Ref) {
	Must(e.Drafts().Discard(e.Ctx, ref, e.Draft(ref).Token, nil))
}

func TestBranchReadsThroughUntilItForks(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		Is(Err(e.Drafts().Get(e.Ctx, HelloB)), galley.ErrNotFound, `no branch "b"`)
		Must(e.Branches().Create(e.Ctx, "b", nil))
		Is(Err(e.Drafts().Get(e.Ctx, HelloB)), galley.ErrNotFound, "no such document")
		e.Create(Hello, "one")
		Equal(Title(e.Draft(HelloB).Content), "one")
		e.Publish(Hello)
		stale := e.Draft(HelloB).Token
		e.Save(Hello, "two")
		e.Publish(Hello)
		e.Save(Hello, "pending")
		d := e.Draft(HelloB)
		Equal([]any{Title(d.Content), d.Version, d.State, d.Ref}, []any{"two", 2, galley.StatePublished, HelloB})
		Is(Err(e.Drafts().Save(e.Ctx, HelloB, stale, Post{Title: "x"}, nil)), galley.ErrConflict, "title")
		Is(Err(e.Drafts().Create(e.Ctx, HelloB, Post{}, nil)), galley.ErrExists)
		e.Save(HelloB, "two")
		forkDiscard(e, HelloB)
		Equal(e.ChangesB(), nil)

		// The autosave that forks is kept, and the later ones replace each other.
		Equal(Map([]string{"m", "mi", "mine"}, func(s string) int { return e.Autosave(HelloB, s).Version }), []int{3, 4, 4})
		Equal(e.Draft(HelloB).State, galley.StateChanged)
		Equal(Map(e.History(HelloB), func(v galley.VersionInfo) string { return fmt.Sprint(v.Number, v.Branch, v.Parent) }), []string{"4b3", "3b2", "21", "10"})
		page := Must(e.Versions().List(e.Ctx, HelloB, &galley.ListOptions{Limit: 3}))
		Equal(Must(e.Versions().List(e.Ctx, HelloB, &galley.ListOptions{Cursor: page.Next})).Items[0].Number, 1)

		// A saved version never follows main, and the branch knows where it came from.
		e.Publish(Hello)
		Equal([]string{Title(e.Version(HelloB, 3).Content), Title(e.Version(Hello, 3).Content), e.Live(HelloB)}, []string{"m", "pending", "pending"})
		Equal(e.ChangesB(), []galley.Change{{Ref: HelloB, Version: 4, Fork: 2, Base: 2, Behind: true, EditedBy: "editor-1", EditedAt: e.Version(HelloB, 4).CreatedAt}})

		Equal(Title(Must(e.Drafts().Restore(e.Ctx, HelloB, galley.Force, 1, nil)).Content), "one")
		forkDiscard(e, HelloB)
		Equal(Title(e.Draft(HelloB).Content), "two")
		Equal(e.ChangesB(), nil)
		Must(e.Branches().Update(e.Ctx, "b", nil))
		Equal(Title(e.Draft(HelloB).Content), "pending")
		Equal(e.ChangesB(), nil)

		// Without its own versions it reads through again, and its numbers carry on.
		Equal(Must(e.DeleteLocale(e.Ctx, In("en", HelloB), nil)).Versions, 5)
		Equal(e.Numbers(HelloB), []int{3, 2, 1})
		Equal(e.Save(HelloB, "again").Version, 8)
		Must(e.Versions().Delete(e.Ctx, HelloB, 8, nil))
		Equal(e.Draft(HelloB).Version, 3)
	})
}

func TestEveryMethodTakesABranch(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		target, made := Key("target"), &galley.Generation{ModelSettings: galley.ModelSettings{Model: "m"}, Cost: 1}
		e.Create(target, "target")
		e.Publish(target)
		Must(e.Drafts().Create(e.Ctx, Hello, Post{Title: "one"}, &galley.CreateOptions{SaveOptions: galley.SaveOptions{
			Attachments: []galley.Upload{{Data: []byte("a")}}, References: []galley.Reference{{To: target}}, Generation: made,
		}}))
		Must(e.Annotations().Add(e.Ctx, Hello, 1, galley.AnnotationApproval, nil, nil))
		e.Publish(Hello)
		Must(e.Branches().Create(e.Ctx, "b", nil))
		b, signature := HelloB, e.Version(Hello, 1).Signature
		file := Must(e.Attachments().List(e.Ctx, Hello, 1, nil)).Items[0].ID
		for _, n := range []int{1, 2} {
			if n == 2 {
				e.Save(b, "two")
			}
			Equal(Must(e.Attachments().List(e.Ctx, b, n, nil)).Items[0].ID, file)
			Equal(string(Must(e.Attachments().Get(e.Ctx, b, n, file)).Data), "a")
			Equal(len(Must(e.Attachments().ListAll(e.Ctx, b, nil)).Items), 1)
			Equal(Must(e.References().From(e.Ctx, b, n))[0].To, target)
			Equal(len(Must(e.References().To(e.Ctx, OnBranch("b", target), nil)).Items), n)
			Equal(len(Must(e.Annotations().List(e.Ctx, b, 1, nil)).Items), 1)
			Equal(Must(e.Versions().FindBySignature(e.Ctx, b, signature)).Number, 1)
			Equal(Must(e.Versions().Costs(e.Ctx, b))[0].Total, 1.0)
			Equal(Must(e.Versions().Prune(e.Ctx, b)), 0)
			Equal(Must(e.Documents().Get(e.Ctx, b)).ID, e.Draft(b).DocumentID)
			Equal(Must(e.Documents().Children(e.Ctx, b, nil)).Items, nil)
			Equal(Must(e.Snapshots().LiveInfo(e.Ctx, b)).Version, 1)
			Equal(Must(e.Snapshots().LiveMany(e.Ctx, []galley.Ref{b}))[0].Version, 1)
			Equal(Must(e.Snapshots().Get(e.Ctx, b, 1)).Version, 1)
			Equal(Must(e.Snapshots().AsOf(e.Ctx, b, e.Clock.Now().Add(time.Hour))).Version, 1)
			Equal(len(Must(e.Snapshots().List(e.Ctx, b, nil)).Items), 1)
			Equal(Must(e.Check(e.Ctx, &galley.CheckOptions{Ref: b})).Documents, 1)
			for _, err := range []error{
				Err(e.Snapshots().Publish(e.Ctx, b, galley.Force, nil)),
				Err(e.Delete(e.Ctx, b, nil)), Err(e.Archive(e.Ctx, b, nil)), e.Unarchive(e.Ctx, b),
				e.Documents().AddAlias(e.Ctx, b, "x"), e.Documents().RemoveAlias(e.Ctx, b, "x"), e.Documents().Move(e.Ctx, b, target, 0),
				Err(e.Drafts().Create(e.Ctx, OnBranch("b", Key("x")), Post{}, &galley.CreateOptions{Aliases: []string{"x"}})),
				// Version 1 is main's.
				e.Versions().Pin(e.Ctx, b, 1), e.Versions().Unpin(e.Ctx, b, 1), e.Versions().MarkViewed(e.Ctx, b, 1), Err(e.Versions().Delete(e.Ctx, b, 1, nil)),
				Err(e.Attachments().Add(e.Ctx, b, 1, galley.Upload{})), e.Attachments().Remove(e.Ctx, b, 1, file),
				Err(e.Annotations().Add(e.Ctx, b, 1, galley.AnnotationApproval, nil, nil)), e.Annotations().Remove(e.Ctx, b, 1, "x"),
			} {
				Is(err, galley.ErrInvalid)
			}
		}
		OK(e.Versions().Pin(e.Ctx, b, 2))
		OK(e.Versions().MarkViewed(e.Ctx, b, 2))
		OK(e.Annotations().Remove(e.Ctx, b, 2, Must(e.Annotations().Add(e.Ctx, b, 2, galley.AnnotationApproval, nil, nil)).ID))
		OK(e.Attachments().Remove(e.Ctx, b, 2, file))
		Equal(string(Must(e.Attachments().Get(e.Ctx, Hello, 1, file)).Data), "a")
		Is(Err(e.DeleteLocale(e.Ctx, In("en", b), nil)), galley.ErrReferenced, "pinned")
		OK(e.Versions().Unpin(e.Ctx, b, 2))
		Equal(Must(e.DeleteLocale(e.Ctx, In("en", b), nil)).Versions, 1)
		Equal(Must(e.DeleteLocale(e.Ctx, In("en", b), nil)).Versions, 0)
		Equal(e.Live(Hello), "one")
	})
}

func TestRetentionSparesMergeBases(t *testing.T) {
	Each(t, galley.Collection{MaxVersions: 1, PrunePublished: true}, func(e Env) {
		e.StartB("a=0 b=0")
		e.SetFields(HelloB, "a=1")
		e.SetFields(HelloB, "a=2")
		e.SetFields(Hello, "b=1")
		e.Publish(Hello)
		Must(e.Branches().Merge(e.Ctx, "b", nil))
		e.SetFields(Hello, "b=2")
		e.SetFields(Hello, "b=3")
		e.Publish(Hello)
		Equal(Must(e.Versions().Prune(e.Ctx, galley.Ref{Collection: "posts", Branch: "b"})), 0)
		Equal(Must(e.Versions().Prune(e.Ctx, Hello)), 1)
		Equal(e.Numbers(Hello), []int{5, 3, 1})
		Equal(e.Numbers(HelloB), []int{3, 2, 1})
		Is(Err(e.Versions().Delete(e.Ctx, Hello, 1, nil)), galley.ErrReferenced, `branch "b"`)
		Is(Err(e.Versions().Delete(e.Ctx, HelloB, 3, nil)), galley.ErrReferenced, `branch "b"`)
		Must(e.Branches().Update(e.Ctx, "b", nil))
		e.HasFields(HelloB, "a=2 b=3")
		Equal(e.Numbers(Hello), []int{5, 3})
		OK(e.Branches().Abandon(e.Ctx, "b"))
		Equal(Must(e.Versions().Prune(e.Ctx, Hello)), 1)
	})
}

func TestABranchReusesNoNumberAfterItsLocaleIsDeletedOnMain(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "1")
		work := e.Branched("b", Hello)
		e.Save(work, "2", "3", "4")
		Must(e.DeleteLocale(e.Ctx, In("en", Hello), nil))
		Equal(e.Create(work, "on the branch").Version, 5)
		Equal(e.Create(Hello, "on main").Version, 5)
	})
}
