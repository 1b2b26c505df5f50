package galley_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func (e env) feedTry(cursor string, o galley.FollowOptions) (events []galley.Event, _ error) {
	o.CatchUp = true
	for event, err := range e.Events().Follow(e.ctx, cursor, &o) {
		if err != nil {
			return events, err
		}
		events = append(events, event)
	}
	return events, nil
}

func (e env) feedAfter(cursor string, o galley.FollowOptions) []galley.Event {
	return Must(e.feedTry(cursor, o))
}

func TestFollowResumesWaitsAndIsTrimmed(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		events, all := e.Events(), galley.FollowOptions{}
		start := Must(events.Cursor(e.ctx))
		e.create(hello, "one")
		e.publish(hello)
		e.clock.add(time.Hour)
		e.save(hello, "two")
		seen := e.feedAfter(start, all)
		Equal(feedTexts(seen), []string{"created hello", "published hello", "saved hello"})
		Equal(e.feedAfter(seen[0].Cursor, all), seen[1:])
		Equal(e.feedAfter("", galley.FollowOptions{Collection: "pages"}), nil)
		Equal(Must(events.Cursor(e.ctx)), seen[2].Cursor)
		for _, cursor := range []string{"?", "0123456789abcdef-1", start + "x", start + "99"} {
			Is(Err(e.feedTry(cursor, all)), galley.ErrInvalid, "cursor")
		}
		OK(e.Transact(e.ctx, func(_ context.Context, tx *galley.Store) error {
			Is(Err(e.on(tx).feedTry("", all)), galley.ErrInvalid, "inside a transaction")
			return nil
		}))

		// It waits for more, lets its body write, and gives nothing more once cancelled.
		ctx, stop := context.WithCancel(e.ctx)
		defer stop()
		var got []string
		e.together(2, func(i int) {
			if i == 0 {
				time.Sleep(20 * time.Millisecond)
				e.create(key("late"), "late")
				return
			}
			for event, err := range events.Follow(ctx, seen[2].Cursor, &galley.FollowOptions{Interval: time.Millisecond}) {
				if got = append(got, fmt.Sprint(event.Kind, errors.Is(err, context.Canceled))); len(got) == 1 {
					e.save(hello, "three", "four")
				} else {
					stop()
				}
			}
		})
		Equal(got, []string{"createdfalse", "savedfalse", "true"})

		Is(Err(e.refusingTo(galley.ActionMaintain, "").Events().Trim(e.ctx, e.dueIn(1))), galley.ErrForbidden)
		Equal(Must(events.Trim(e.ctx, e.dueIn(0))), 2)
		Is(Err(e.feedTry(seen[0].Cursor, all)), galley.ErrTrimmed, "start again")
		Equal(e.feedAfter(seen[1].Cursor, all), e.feedAfter("", all))
		end := Must(events.Cursor(e.ctx))
		Equal(Must(events.Trim(e.ctx, e.dueIn(1))), 4)
		Equal(e.events(), nil)
		e.publish(hello)
		Equal(feedTexts(e.feedAfter(end, all)), []string{"published hello"})
	})
}

func TestTrimDoesNotLetAnAuthorApprove(t *testing.T) {
	each(t, reviewPolicy, func(e env) {
		work := e.releaseRef("work", hello)
		e.create(work, "one")
		e.as("reviewer-1").attachPNG(work, 1, "image")
		Equal(Must(e.Events().Trim(e.ctx, e.dueIn(1))), 2)
		Is(e.reviewApprove("work", "reviewer-1"), galley.ErrForbidden, "their own work")
		OK(e.Branches().Abandon(e.ctx, "work"))
		Equal(Must(e.Events().Trim(e.ctx, e.dueIn(1))), 3)
	})
}

// There are more events than are positioned, read or trimmed in one step.
func TestFeedGetsThroughABacklog(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		const n = 5001
		backlog := func() {
			OK(e.exec(fmt.Sprintf(`INSERT INTO galley_events
				(kind, document, collection, key, locale, branch, version, snapshot, actor, system, forced, created_at, note, visibility, owner, team)
				WITH RECURSIVE c(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM c WHERE i < %d)
				SELECT CASE WHEN i < 300 OR i = %[1]d THEN 'saved' ELSE 'other' END, '', '', '', '', '', i, 0, '', FALSE, FALSE, 1, '', '', '', '' FROM c`, n)))
		}
		backlog()
		saved := e.feedAfter("", galley.FollowOptions{Kinds: []galley.EventKind{galley.EventSaved}})
		True(len(saved) == 300 && saved[299].Version == n, len(saved))
		Equal(Must(e.Events().Trim(e.ctx, e.dueIn(0))), n)
		backlog()
		Equal(e.feedAfter(Must(e.Events().Cursor(e.ctx)), galley.FollowOptions{}), nil)
	})
}

func TestRestartingFollowersSeeEachEventOfEightWritersOnce(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		const writers, rounds, documents = 8, 20, 6
		for i := range documents {
			e.create(key(fmt.Sprint(i)), "start")
		}
		var writing atomic.Int32
		writing.Store(writers)
		write := func(w int) {
			defer writing.Add(-1)
			for n := range rounds {
				doomed := (w+n)%5 == 0
				err := e.Transact(e.as(fmt.Sprint(w, "/", n, "/", doomed)).ctx, func(ctx context.Context, tx *galley.Store) error {
					Must(tx.Drafts().Save(ctx, key(fmt.Sprint((w+n)%documents)), galley.Force, post{Title: fmt.Sprint(w, n)}, nil))
					if (w+n)%7 == 0 {
						time.Sleep(15 * time.Millisecond)
					}
					if doomed {
						return errHost
					}
					return nil
				})
				True(errors.Is(err, errHost) == doomed && (doomed || err == nil), err)
			}
		}
		var seen [2][]galley.Event
		follow := func(f int) {
			for cursor, restarts := "", 0; ; restarts++ {
				finished, before := writing.Load() == 0, len(seen[f])
				for event, err := range e.Events().Follow(e.ctx, cursor, &galley.FollowOptions{CatchUp: true}) {
					OK(err)
					if seen[f], cursor = append(seen[f], event), event.Cursor; len(seen[f])-before > restarts%7 {
						break
					}
				}
				if len(seen[f]) == before && finished {
					return
				}
				time.Sleep(time.Millisecond)
			}
		}
		e.together(writers+len(seen), func(i int) {
			if i < writers {
				write(i)
			} else {
				follow(i - writers)
			}
		})
		Equal(len(seen[0]), documents+writers*rounds*4/5)
		Equal(seen[1], seen[0])
		last := map[string]int{}
		for _, event := range seen[0] {
			last[event.Ref.Key]++
			True(event.Version == last[event.Ref.Key] && !strings.HasSuffix(event.Actor, "true"), event)
		}
	})
}
