package galley_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

var findSlugs = galley.Collection{Indexed: []galley.Field{{Path: "title", Unique: true}}, Searched: []string{"title"}}

func (e env) findHolder(title string, q galley.Query) string {
	item, err := e.Lookup(e.ctx, "posts", "title", title, &q)
	if err != nil {
		Is(err, galley.ErrNotFound)
	}
	return item.Ref.Key
}

func TestUniqueValues(t *testing.T) {
	each(t, findSlugs, func(e env) {
		a, b, c := key("a"), key("b"), key("c")
		e.findLive(a, object{"title": "x"})
		err := e.findPut(b, object{"title": "x"})
		Is(err, galley.ErrExists, `"x" of posts/b is taken by posts/a`)
		Equal(As[galley.FieldError](err).Field, "title")
		e.findLive(in("fr", b), object{"title": "x"})
		Equal(e.findHolder("x", galley.Query{Locale: "fr"}), "b")
		e.findLive(b, object{"title": ""})
		e.findLive(c, object{"title": ""})
		Equal(e.findHolder("", galley.Query{}), "")

		// The drafts swap through a third value, and then only a release can make that live.
		e.findLive(b, object{"title": "y"})
		e.save(a, "spare")
		e.save(b, "x")
		e.save(a, "y")
		Equal(e.findHolder("x", galley.Query{})+e.findHolder("x", galley.Query{Drafts: true}), "ab")
		Is(Err(e.Snapshots().Publish(e.ctx, b, e.draft(b).Token, nil)), galley.ErrExists, "what is live of posts/a")
		Is(Err(e.Releases().Publish(e.ctx, e.releaseItems(a), &galley.ReleaseOptions{DryRun: true})), galley.ErrExists)
		swap := Must(e.Releases().Publish(e.ctx, e.releaseItems(a, b), nil))
		Equal(e.findHolder("x", galley.Query{})+e.findHolder("y", galley.Query{}), "ba")
		Must(e.Releases().Rollback(e.ctx, swap.ID, nil))
		Equal(e.findHolder("x", galley.Query{}), "a")
		Must(e.Releases().Publish(e.ctx, e.releaseItems(a, b), nil))

		Is(e.findPut(e.releaseRef("swap", a), object{"title": "x"}), galley.ErrExists, "posts/b")
		e.save(forkOn("swap", a), "spare")
		e.save(forkOn("swap", b), "y")
		e.save(forkOn("swap", a), "x")
		Equal(e.findHolder("x", galley.Query{Branch: "swap"})+e.findHolder("x", galley.Query{}), "ab")
		Must(e.releaseBranch("swap"))
		Equal(e.findHolder("x", galley.Query{}), "a")

		e.save(e.releaseRef("late", a), "z")
		e.findLive(c, object{"title": "z"})
		Is(Err(e.Branches().Merge(e.ctx, "late", nil)), galley.ErrExists, "posts/c")
		Is(Err(e.releaseBranch("late")), galley.ErrExists, "posts/c")
		Must(e.Archive(e.ctx, c, nil))
		Is(e.findPut(b, object{"title": "z"}), galley.ErrExists)
		Must(e.Delete(e.ctx, c, nil))
		Must(e.releaseBranch("late"))

		OK(e.Transact(e.ctx, func(_ context.Context, tx *galley.Store) error {
			Is(e.on(tx).findPut(c, object{"title": "z"}), galley.ErrExists)
			return e.on(tx).findPut(c, object{"title": "Z"})
		}))
		Is(Err(e.importText(`{"document":{"collection":"posts","key":"d"}}`+"\n"+`{"version":{"content":{"title":"z"}}}`)), galley.ErrExists)
	})
}

func TestOneOfRacingClaimsWins(t *testing.T) {
	each(t, findSlugs, func(e env) {
		claim := func(k, title string) func(env) error {
			return func(e env) error { return e.findPut(key(k), object{"title": title}) }
		}
		Is(e.overlap(claim("a", "x"), claim("b", "x")), galley.ErrExists)
		results := make([]error, 8)
		e.together(len(results), func(i int) { results[i] = claim(fmt.Sprint(i), "y")(e) })
		for i, err := range results {
			Equal(errors.Is(err, galley.ErrExists), e.findHolder("y", galley.Query{Drafts: true}) != fmt.Sprint(i))
		}
		Equal(len(e.findItems(galley.Query{Drafts: true})), 2)
	})
}

func TestChangedDeclarations(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		for i := range 70 { // more than a batch
			e.create(key(fmt.Sprint(i)), fmt.Sprint("word", max(i, 1)))
		}
		e.publish(key("0"))
		e.publish(key("1"))
		e.save(e.releaseRef("b", key("2")), "forked")
		rows := func() int {
			return e.count("SELECT (SELECT count(*) FROM galley_values) + (SELECT count(*) FROM galley_texts)")
		}
		Equal(rows(), 0)

		e = e.reopen(galley.Collection{Indexed: []galley.Field{{Path: "title"}}, Searched: []string{"title"}})
		Is(Err(e.List(e.ctx, "posts", &galley.Query{Sort: galley.SortBy("title")})), galley.ErrStaleIndex, "run Reindex")
		Is(Err(e.Search(e.ctx, "word1", nil)), galley.ErrStaleIndex)
		Equal(e.findKeys(galley.Query{}), "1 0")
		e.sound()
		Equal(Must(e.Reindex(e.ctx, &galley.ReindexOptions{DryRun: true})).Documents, 70)
		ctx, stop := context.WithCancel(e.ctx)
		defer stop()
		Is(Err(e.Reindex(ctx, &galley.ReindexOptions{Progress: func(p galley.Progress) { Equal(p.Documents, 64); stop() }})), context.Canceled)
		Is(Err(e.Search(e.ctx, "word1", nil)), galley.ErrStaleIndex)
		Equal(Must(e.Reindex(e.ctx, nil)).Documents, 6)
		Equal(Must(e.Reindex(e.ctx, nil)).Documents, 0)
		Equal(e.findHits("word1"), "0 1")
		Equal(e.findKeys(galley.Query{Branch: "b", Where: []galley.Filter{galley.Equals("title", "forked")}}), "2")

		e = e.reopen(findSlugs) // only Unique is new, and queries carry on
		Equal(e.findKeys(findWhere(galley.Equals("title", "word1"))), "0 1")
		duplicates := Must(e.Reindex(e.ctx, nil)).Duplicates
		True(len(duplicates) == 4 && strings.Contains(duplicates[0].Message, "word1"), duplicates)

		e = e.reopen(galley.Collection{})
		Must(e.Reindex(e.ctx, nil))
		Equal(rows(), 0)

		// A duplicate that is older than the declaration can be ended before a rebuild too.
		e = e.reopen(findSlugs)
		e.save(key("0"), "first")
		e.save(key("1"), "second")
		e.publish(key("1"))
		Equal(Must(e.Reindex(e.ctx, nil)).Duplicates, nil)
	})
}

func TestIndexIsCheckedRepairedAndImported(t *testing.T) {
	each(t, findSlugs, func(e env) {
		e.findLive(hello, object{"title": "live"})
		e.save(hello, "draft")
		Must(e.Drafts().Create(e.ctx, key("own"), post{Title: "own"}, &galley.CreateOptions{Audience: galley.Audience{Visibility: galley.VisibilityPrivate}}))
		works := func(e env) {
			Equal(e.findHolder("live", galley.Query{})+e.findHolder("draft", galley.Query{Drafts: true})+e.findHits("live"), "hellohellohello")
			Equal(e.findHolder("own", galley.Query{Drafts: true})+e.as("other").findHolder("own", galley.Query{Drafts: true}), "own")
			e.sound()
		}
		for _, damage := range []string{"DELETE FROM galley_texts", "DELETE FROM galley_values WHERE live", "UPDATE galley_values SET value = 'x' WHERE value LIKE '1d%'"} {
			OK(e.exec(damage))
			Equal(checkInvariantsOf(Must(e.Check(e.ctx, &galley.CheckOptions{Deep: true})).Violations), "I9")
			Equal(len(Must(e.Repair(e.ctx, &galley.RepairOptions{Deep: true})).Repaired), 1)
			works(e)
		}
		OK(e.exec("UPDATE galley_values SET line = line + 100 WHERE live"))
		Equal(len(Must(e.Repair(e.ctx, &galley.RepairOptions{Deep: true})).Repaired), 2) // the orphan, and its line
		other := e.onOtherEngine().reopen(findSlugs)
		Must(other.importText(e.exportText()))
		works(other)
	})
}
