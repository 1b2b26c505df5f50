package listing

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestUniqueValues(t *testing.T) {
	Each(t, UniqueTitles, func(e Env) {
		a, b, c := Key("a"), Key("b"), Key("c")
		e.PutLive(a, Object{"title": "x"})
		err := e.Put(b, Object{"title": "x"})
		Is(err, galley.ErrExists, `"x" of posts/b is taken by posts/a`)
		Equal(As[galley.FieldError](err).Field, "title")
		e.PutLive(In("fr", b), Object{"title": "x"})
		Equal(e.Holder("x", galley.Query{Locale: "fr"}), "b")
		e.PutLive(b, Object{"title": ""})
		e.PutLive(c, Object{"title": ""})
		Equal(e.Holder("", galley.Query{}), "")

		// The drafts swap through a third value, and then only a release can make that live.
		e.PutLive(b, Object{"title": "y"})
		e.Save(a, "spare")
		e.Save(b, "x")
		e.Save(a, "y")
		Equal(e.Holder("x", galley.Query{})+e.Holder("x", galley.Query{Drafts: true}), "ab")
		Is(Err(e.Snapshots().Publish(e.Ctx, b, e.Draft(b).Token, nil)), galley.ErrExists, "what is live of posts/a")
		Is(Err(e.Releases().Publish(e.Ctx, e.ReleaseItems(a), &galley.ReleaseOptions{DryRun: true})), galley.ErrExists)
		swap := Must(e.Releases().Publish(e.Ctx, e.ReleaseItems(a, b), nil))
		Equal(e.Holder("x", galley.Query{})+e.Holder("y", galley.Query{}), "ba")
		Must(e.Releases().Rollback(e.Ctx, swap.ID, nil))
		Equal(e.Holder("x", galley.Query{}), "a")
		Must(e.Releases().Publish(e.Ctx, e.ReleaseItems(a, b), nil))

		Is(e.Put(e.Branched("swap", a), Object{"title": "x"}), galley.ErrExists, "posts/b")
		e.Save(OnBranch("swap", a), "spare")
		e.Save(OnBranch("swap", b), "y")
		e.Save(OnBranch("swap", a), "x")
		Equal(e.Holder("x", galley.Query{Branch: "swap"})+e.Holder("x", galley.Query{}), "ab")
		Must(e.ReleaseBranch("swap"))
		Equal(e.Holder("x", galley.Query{}), "a")

		e.Save(e.Branched("late", a), "z")
		e.PutLive(c, Object{"title": "z"})
		Is(Err(e.Branches().Merge(e.Ctx, "late", nil)), galley.ErrExists, "posts/c")
		Is(Err(e.ReleaseBranch("late")), galley.ErrExists, "posts/c")
		Must(e.Archive(e.Ctx, c, nil))
		Is(e.Put(b, Object{"title": "z"}), galley.ErrExists)
		Must(e.Delete(e.Ctx, c, nil))
		Must(e.ReleaseBranch("late"))

		OK(e.Transact(e.Ctx, func(_ context.Context, tx *galley.Store) error {
			Is(e.On(tx).Put(c, Object{"title": "z"}), galley.ErrExists)
			return e.On(tx).Put(c, Object{"title": "Z"})
		}))
		Is(Err(e.ImportText(`{"document":{"collection":"posts","key":"d"}}`+"\n"+`{"version":{"content":{"title":"z"}}}`)), galley.ErrExists)
	})
}

func TestChangedDeclarations(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		for i := range 70 { // more than a batch
			e.Create(Key(fmt.Sprint(i)), fmt.Sprint("word", max(i, 1)))
		}
		e.Publish(Key("0"))
		e.Publish(Key("1"))
		e.Save(e.Branched("b", Key("2")), "forked")
		rows := func() int {
			return e.QueryInt("SELECT (SELECT count(*) FROM galley_values) + (SELECT count(*) FROM galley_texts)")
		}
		Equal(rows(), 0)

		e = e.Reopen(galley.Collection{Indexed: []galley.Field{{Path: "title"}}, Searched: []string{"title"}})
		Is(Err(e.List(e.Ctx, "posts", &galley.Query{Sort: galley.SortBy("title")})), galley.ErrStaleIndex, "run Reindex")
		Is(Err(e.Search(e.Ctx, "word1", nil)), galley.ErrStaleIndex)
		Equal(e.Keys(galley.Query{}), "1 0")
		e.Sound()
		Equal(Must(e.Reindex(e.Ctx, &galley.ReindexOptions{DryRun: true})).Documents, 70)
		ctx, stop := context.WithCancel(e.Ctx)
		defer stop()
		Is(Err(e.Reindex(ctx, &galley.ReindexOptions{Progress: func(p galley.Progress) { Equal(p.Documents, 64); stop() }})), context.Canceled)
		Is(Err(e.Search(e.Ctx, "word1", nil)), galley.ErrStaleIndex)
		Equal(Must(e.Reindex(e.Ctx, nil)).Documents, 6)
		Equal(Must(e.Reindex(e.Ctx, nil)).Documents, 0)
		Equal(e.Hits("word1"), "0 1")
		Equal(e.Keys(galley.Query{Branch: "b", Where: []galley.Filter{galley.Equals("title", "forked")}}), "2")

		e = e.Reopen(UniqueTitles) // only Unique is new, and queries carry on
		Equal(e.Keys(Where(galley.Equals("title", "word1"))), "0 1")
		duplicates := Must(e.Reindex(e.Ctx, nil)).Duplicates
		True(len(duplicates) == 4 && strings.Contains(duplicates[0].Message, "word1"), duplicates)

		e = e.Reopen(galley.Collection{})
		Must(e.Reindex(e.Ctx, nil))
		Equal(rows(), 0)

		// A duplicate that is older than the declaration can be ended before a rebuild too.
		e = e.Reopen(UniqueTitles)
		e.Save(Key("0"), "first")
		e.Save(Key("1"), "second")
		e.Publish(Key("1"))
		Equal(Must(e.Reindex(e.Ctx, nil)).Duplicates, nil)
	})
}

func TestIndexIsCheckedRepairedAndImported(t *testing.T) {
	Each(t, UniqueTitles, func(e Env) {
		e.PutLive(Hello, Object{"title": "live"})
		e.Save(Hello, "draft")
		Must(e.Drafts().Create(e.Ctx, Key("own"), Post{Title: "own"}, &galley.CreateOptions{Audience: galley.Audience{Visibility: galley.VisibilityPrivate}}))
		works := func(e Env) {
			Equal(e.Holder("live", galley.Query{})+e.Holder("draft", galley.Query{Drafts: true})+e.Hits("live"), "hellohellohello")
			Equal(e.Holder("own", galley.Query{Drafts: true})+e.As("other").Holder("own", galley.Query{Drafts: true}), "own")
			e.Sound()
		}
		for _, damage := range []string{"DELETE FROM galley_texts", "DELETE FROM galley_values WHERE live", "UPDATE galley_values SET value = 'x' WHERE value LIKE '1d%'"} {
			OK(e.Exec(damage))
			Equal(InvariantsOf(Must(e.Check(e.Ctx, &galley.CheckOptions{Deep: true})).Violations), "I9")
			Equal(len(Must(e.Repair(e.Ctx, &galley.RepairOptions{Deep: true})).Repaired), 1)
			works(e)
		}
		OK(e.Exec("UPDATE galley_values SET line = line + 100 WHERE live"))
		Equal(len(Must(e.Repair(e.Ctx, &galley.RepairOptions{Deep: true})).Repaired), 2) // the orphan, and its line
		other := e.OnOtherEngine().Reopen(UniqueTitles)
		Must(other.ImportText(e.ExportText()))
		works(other)
	})
}
