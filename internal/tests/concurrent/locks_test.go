package concurrent

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
	"github.com/galley/galley/internal/tests/testdb"
)

func TestDeadlockIsRetried(t *testing.T) {
	t.Parallel()
	defer Recover(t)
	e := NewEnv(t, testdb.Postgres(t)).Reopen(galley.Collection{})
	refs := []galley.Ref{e.Create(Key("a"), "").Ref, e.Create(Key("b"), "").Ref}
	var wg, holding sync.WaitGroup
	holding.Add(2)
	for i := range refs {
		meet := sync.OnceFunc(func() { holding.Done(); holding.Wait() })
		wg.Go(func() {
			defer Recover(t)
			OK(e.Transact(e.Ctx, func(ctx context.Context, tx *galley.Store) error {
				if _, err := tx.Drafts().Save(ctx, refs[i], galley.Force, Post{Title: strconv.Itoa(i)}, nil); err != nil {
					return err
				}
				meet()
				return Err(tx.Drafts().Save(ctx, refs[1-i], galley.Force, Post{Title: strconv.Itoa(i)}, nil))
			}))
		})
	}
	wg.Wait()
	Equal(Map(refs, e.Numbers), [][]int{{3, 2, 1}, {3, 2, 1}})
	e.Sound()
}

func TestOneOfRacingClaimsWins(t *testing.T) {
	Each(t, UniqueTitles, func(e Env) {
		claim := func(k, title string) func(Env) error {
			return func(e Env) error { return e.Put(Key(k), Object{"title": title}) }
		}
		Is(overlap(e, claim("a", "x"), claim("b", "x")), galley.ErrExists)
		results := make([]error, 8)
		together(e, len(results), func(i int) { results[i] = claim(fmt.Sprint(i), "y")(e) })
		for i, err := range results {
			Equal(errors.Is(err, galley.ErrExists), e.Holder("y", galley.Query{Drafts: true}) != fmt.Sprint(i))
		}
		Equal(len(e.Items(galley.Query{Drafts: true})), 2)
	})
}

func TestRacesOverOwnership(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		move := func(child, parent string) func(Env) error {
			return func(e Env) error { return e.Documents().Move(e.Ctx, Key(child), Key(parent), 0) }
		}
		create := func(parent, child string) func(Env) error {
			return func(e Env) error { return e.TryChild(parent, child, 0) }
		}
		e.Create(Key("a"), "a")
		e.Create(Key("c"), "c")
		e.AddChildren("a", "b")
		e.AddChildren("c", "d")
		Is(overlap(e, move("a", "d"), move("c", "b")), galley.ErrInvalid, "own itself")

		OK(overlap(e, create("b", "e"), create("b", "f")))
		Equal(e.ChildOrder("b"), "e1 f2")
		OK(overlap(e, create("f", "g"), Deleting(Key("b"))))
		Is(Err(e.Documents().Get(e.Ctx, Key("g"))), galley.ErrNotFound)
		Is(overlap(e, Deleting(Key("c")), create("a", "h")), galley.ErrNotFound, "its parent")
		Equal(e.QueryInt("SELECT count(*) FROM galley_documents"), 0)

		// Moves that start together may deadlock, which is retried.
		e.Create(Key("0"), "0")
		e.Create(Key("1"), "1")
		for range 5 {
			var errs [2]error
			together(e, 2, func(i int) { errs[i] = move(fmt.Sprint(i), fmt.Sprint(1-i))(e) })
			winner := 0
			if errs[0] != nil {
				winner = 1
			}
			OK(errs[winner])
			Is(errs[1-winner], galley.ErrInvalid, "own itself")
			OK(e.Documents().Move(e.Ctx, Key(fmt.Sprint(winner)), galley.Ref{}, 0))
		}
	})
}

func TestRacesOverReferences(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		refer := func(from string, r galley.Reference) func(Env) error {
			return func(e Env) error { return e.TryReferrer(Key(from), r) }
		}
		a, b, c := Key("a"), Key("b"), Key("c")
		for _, ref := range []galley.Ref{a, b, c} {
			e.Create(ref, "1")
			e.Save(ref, "2")
		}
		Is(overlap(e, refer("to-a", galley.Reference{To: a}), Deleting(a)), galley.ErrReferenced, "posts/to-a")
		Is(overlap(e, Deleting(b), refer("to-b", galley.Reference{To: b})), galley.ErrInvalid, "posts/b")

		pruning := e.Reopen(galley.Collection{MaxVersions: 1})
		prune := func(ref galley.Ref) func(Env) error {
			return func(e Env) error { return Err(e.Versions().Prune(e.Ctx, ref)) }
		}
		OK(overlap(pruning, refer("pins-a", galley.Reference{To: a, Version: 1}), prune(a)))
		Equal(e.Numbers(a), []int{2, 1})
		Is(overlap(pruning, prune(c), refer("pins-c", galley.Reference{To: c, Version: 1})), galley.ErrInvalid, "pruned")

		// Only an old version has the link, so nothing but the locks keeps these apart.
		e.Publish(c)
		OK(e.TryReferrer(Hello, LinksTo(c)...))
		e.SaveWith(Hello, "2", galley.SaveOptions{References: []galley.Reference{}})
		publish := func(e Env) error {
			return Err(e.Snapshots().Publish(e.Ctx, Hello, galley.Force, &galley.PublishOptions{Version: 1}))
		}
		unpublish := func(e Env) error { return e.Snapshots().Unpublish(e.Ctx, c, nil) }
		Is(overlap(e, publish, unpublish), galley.ErrReferenced, "posts/hello")
		e.Publish(Hello)
		Is(overlap(e, unpublish, publish), galley.ErrInvalid, "not live: posts/c")

		var restored galley.Draft
		OK(overlap(e, Deleting(c), func(e Env) (err error) {
			restored, err = e.Drafts().Restore(e.Ctx, Hello, galley.Force, 1, nil)
			return err
		}))
		Equal(restored.Dangling, LinksTo(c))
	})
}

func TestReleaseRacesASaveOnMain(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartLive(Hello)
		e.SavePost(e.Branched("work", Hello), "branch", "body")
		OK(overlap(e,
			func(e Env) error { e.SavePost(Hello, "title", "pending"); return nil },
			func(e Env) error { return Err(e.ReleaseBranch("work")) },
		))
		Equal(e.LiveAndDraft(Hello), [2]Post{{Title: "branch", Body: "body"}, {Title: "branch", Body: "pending"}})
	})
}

func TestSaveRacesApprovalAndRelease(t *testing.T) {
	Each(t, Reviewed, func(e Env) {
		work := e.Branched("work", Hello)
		e.Create(work, "first")
		seen := Must(e.Reviews().Request(e.Ctx, "work", []string{"reviewer-1"}, nil)).Token
		save := func(title string) func(Env) error {
			return func(e Env) error { return Err(e.Drafts().Save(e.Ctx, work, galley.Force, Post{Title: title}, nil)) }
		}
		approve := func(e Env) error { return Err(e.Reviews().Approve(e.As("reviewer-1").Ctx, "work", seen, "")) }
		release := func(e Env) error { return Err(e.ReleaseBranch("work")) }

		Is(overlap(e, save("second"), approve), galley.ErrConflict)
		seen = e.ReviewStatus("work").Token
		OK(overlap(e, approve, save("third")))
		True(!e.ReviewStatus("work").Approved)

		OK(e.Approve("work", "reviewer-1"))
		create := func(e Env) error { return e.TryReferrer(galley.Ref{Collection: "posts", Key: "new", Branch: "work"}) }
		Is(overlap(e, create, release), galley.ErrForbidden, "changed since")
		OK(e.Approve("work", "reviewer-1"))
		Is(overlap(e, release, save("late")), galley.ErrInvalid, "was released")
		Equal(e.Live(Hello), "third")
	})
}

func TestDeletingAndArchivingCancelSchedules(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		book, chapter, french := Key("book"), Key("chapter"), In("fr", Hello)
		e.Create(book, "book")
		e.AddChildren("book", "chapter")
		e.Create(Hello, "one")
		e.Create(french, "un")
		e.SchedulePublish(Hello, 1, nil)
		e.Save(Hello, "two")
		latest := e.SchedulePublish(Hello, 1, &galley.ScheduleOptions{Latest: true})
		Must(e.Schedules().Unpublish(e.Ctx, french, e.InHours(1), nil))
		Equal(e.DropVersion(Hello, 1, galley.DeleteOptions{}).Schedules, 1)
		Equal(Must(e.DeleteLocale(e.Ctx, french, nil)).Schedules, 1)

		// A release goes whole, and counts once.
		release := func() { Must(e.Schedules().Release(e.Ctx, e.ReleaseItems(Hello, book, chapter), e.InHours(1), nil)) }
		release()
		e.SchedulePublish(chapter, 1, nil)
		Equal(Must(e.Archive(e.Ctx, book, &galley.ArchiveOptions{DryRun: true})).Schedules, 2)
		Equal(Must(e.Archive(e.Ctx, book, nil)).Schedules, 2)
		Is(Err(e.Schedules().Unpublish(e.Ctx, book, e.InHours(1), nil)), galley.ErrInvalid, "archived")
		OK(e.Unarchive(e.Ctx, book))
		release()
		Equal(Must(e.Delete(e.Ctx, book, nil)).Schedules, 1)
		Equal(e.AllSchedules(), []galley.Schedule{latest})
		Equal(e.ListKinds(galley.EventListOptions{Collection: "posts", Key: "chapter", Limit: 2}), []galley.EventKind{galley.EventDeleted, galley.EventScheduleCancelled})
		e.RunDue(1, 1, 0)

		// A delete waits for a schedule that is being made, and then sees it.
		OK(overlap(e, func(e Env) error { return Err(e.Schedules().Unpublish(e.Ctx, Hello, e.InHours(1), nil)) }, Deleting(Hello)))
		Equal(e.QueryInt("SELECT (SELECT count(*) FROM galley_schedules) + (SELECT count(*) FROM galley_schedule_items)"), 0)
	})
}
