package cascade

import (
	"context"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

// workOn saves to a document on a branch, whose owner has its name.
func workOn(e Env, branch string, ref galley.Ref) {
	e = e.As(branch)
	OK(e.Put(e.Branched(branch, ref), Object{"title": branch}))
}

// toldOfLoss returns the branches of which their owners have been told that they lost work.
func toldOfLoss(e Env, owners ...string) (told []string) {
	for _, owner := range owners {
		for _, n := range e.NotificationsOf(owner) {
			Equal([]any{n.Kind, n.Ref, n.Actor}, []any{galley.NotificationWorkDeleted, galley.Ref{Branch: owner}, "editor-1"})
			told = append(told, owner)
		}
	}
	return told
}

func TestDeleteTellsTheBranchesThatLoseWork(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "Hello")
		e.Create(Key("other"), "Other")
		e.AddChildren("hello", "child")
		all := []string{"b", "a", "closed", "emptied", "editor-1"}
		for _, branch := range all {
			workOn(e, branch, Key("child"))
		}
		workOn(e, "b", Hello)
		workOn(e, "apart", Key("other"))
		OK(e.Branches().Abandon(e.Ctx, "closed"))
		own := galley.Ref{Collection: "posts", Key: "child", Locale: "en", Branch: "emptied"}
		Equal(Must(e.DeleteLocale(e.Ctx, own, &galley.DeleteOptions{ProtectBranches: true})).Branches, nil)

		protect := &galley.DeleteOptions{ProtectBranches: true, IgnoreReferences: true}
		Is(Err(e.Delete(e.Ctx, Hello, protect)), galley.ErrReferenced, `"a", "b", "editor-1";`)
		Equal(e.Numbers(OnBranch("a", Key("child"))), []int{2, 1})
		Equal(toldOfLoss(e, all...), nil)

		report := e.AfterDryRun(galley.DeleteOptions{}, func(o *galley.DeleteOptions) (galley.DeleteReport, error) { return e.Delete(e.Ctx, Hello, o) })
		Equal(report.Branches, []string{"a", "b", "editor-1"})
		Equal(toldOfLoss(e, append(all, "apart")...), []string{"b", "a"})
	})
}

func TestDeleteLocaleTellsTheBranchesThatLoseWork(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		french := galley.Ref{Collection: "posts", Key: "hello", Locale: "fr"}
		e.Create(Hello, "Hello")
		e.Create(french, "Bonjour")
		workOn(e, "english", Hello)
		workOn(e, "french", french)
		workOn(e, "secret", french)
		e = e.Open(galley.Config{Collections: *e.Declared, Authorize: func(_ context.Context, a galley.Access) error {
			if a.Ref.Branch == "secret" && a.Actor.ID == "editor-1" {
				return ErrHost
			}
			return nil
		}})
		Is(Err(e.DeleteLocale(e.Ctx, french, &galley.DeleteOptions{ProtectBranches: true})), galley.ErrReferenced, `"french" and 1 more;`)
		report := e.AfterDryRun(galley.DeleteOptions{}, func(o *galley.DeleteOptions) (galley.DeleteReport, error) { return e.DeleteLocale(e.Ctx, french, o) })
		Equal(report.Branches, []string{"french"})
		Equal(toldOfLoss(e, "english", "french", "secret"), []string{"french", "secret"})
	})
}

func TestDeletingABranchRemovesItsDocumentsInAnyOrder(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		for _, order := range []string{"abc", "acb", "bac", "bca", "cab", "cba"} {
			for _, key := range order {
				workOn(e, "x", Key(string(key)))
			}
			workOn(e, "x", galley.Ref{Collection: "posts", Key: "c", Locale: "fr"})
			OK(e.Documents().Move(e.Ctx, Key("b"), Key("a"), 0))
			OK(e.Documents().Move(e.Ctx, Key("c"), Key("b"), 0))
			OK(e.Branches().Abandon(e.Ctx, "x"))
			Equal(Must(e.Branches().Delete(e.Ctx, "x", nil)).Documents, 3)
		}
	})
}
