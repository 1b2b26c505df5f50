package concurrent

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
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestFollowResumesWaitsAndIsTrimmed(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		events, all := e.Events(), galley.FollowOptions{}
		start := Must(events.Cursor(e.Ctx))
		e.Create(Hello, "one")
		e.Publish(Hello)
		e.Clock.Add(time.Hour)
		e.Save(Hello, "two")
		seen := e.Follow(start, all)
		Equal(EventTexts(seen), []string{"created hello", "published hello", "saved hello"})
		Equal(e.Follow(seen[0].Cursor, all), seen[1:])
		Equal(e.Follow("", galley.FollowOptions{Collection: "pages"}), nil)
		Equal(Must(events.Cursor(e.Ctx)), seen[2].Cursor)
		for _, cursor := range []string{"?", "0123456789abcdef-1", start + "x", start + "99"} {
			Is(Err(e.TryFollow(cursor, all)), galley.ErrInvalid, "cursor")
		}
		OK(e.Transact(e.Ctx, func(_ context.Context, tx *galley.Store) error {
			Is(Err(e.On(tx).TryFollow("", all)), galley.ErrInvalid, "inside a transaction")
			return nil
		}))

		// It waits for more, lets its body write, and gives nothing more once cancelled.
		ctx, stop := context.WithCancel(e.Ctx)
		defer stop()
		var got []string
		together(e, 2, func(i int) {
			if i == 0 {
				time.Sleep(20 * time.Millisecond)
				e.Create(Key("late"), "late")
				return
			}
			for event, err := range events.Follow(ctx, seen[2].Cursor, &galley.FollowOptions{Interval: time.Millisecond}) {
				if got = append(got, fmt.Sprint(event.Kind, errors.Is(err, context.Canceled))); len(got) == 1 {
					e.Save(Hello, "three", "four")
				} else {
					stop()
				}
			}
		})
		Equal(got, []string{"createdfalse", "savedfalse", "true"})

		Is(Err(e.RefusingTo(galley.ActionMaintain, "").Events().Trim(e.Ctx, e.InHours(1))), galley.ErrForbidden)
		Equal(Must(events.Trim(e.Ctx, e.InHours(0))), 2)
		Is(Err(e.TryFollow(seen[0].Cursor, all)), galley.ErrTrimmed, "start again")
		Equal(e.Follow(seen[1].Cursor, all), e.Follow("", all))
		end := Must(events.Cursor(e.Ctx))
		Equal(Must(events.Trim(e.Ctx, e.InHours(1))), 4)
		Equal(e.EventKinds(), nil)
		e.Publish(Hello)
		Equal(EventTexts(e.Follow(end, all)), []string{"published hello"})
	})
}

func TestRestartingFollowersSeeEachEventOfEightWritersOnce(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		const writers, rounds, documents = 8, 20, 6
		for i := range documents {
			e.Create(Key(fmt.Sprint(i)), "start")
		}
		var writing atomic.Int32
		writing.Store(writers)
		write := func(w int) {
			defer writing.Add(-1)
			for n := range rounds {
				doomed := (w+n)%5 == 0
				err := e.Transact(e.As(fmt.Sprint(w, "/", n, "/", doomed)).Ctx, func(ctx context.Context, tx *galley.Store) error {
					Must(tx.Drafts().Save(ctx, Key(fmt.Sprint((w+n)%documents)), galley.Force, Post{Title: fmt.Sprint(w, n)}, nil))
					if (w+n)%7 == 0 {
						time.Sleep(15 * time.Millisecond)
					}
					if doomed {
						return ErrHost
					}
					return nil
				})
				True(errors.Is(err, ErrHost) == doomed && (doomed || err == nil), err)
			}
		}
		var seen [2][]galley.Event
		follow := func(f int) {
			for cursor, restarts := "", 0; ; restarts++ {
				finished, before := writing.Load() == 0, len(seen[f])
				for event, err := range e.Events().Follow(e.Ctx, cursor, &galley.FollowOptions{CatchUp: true}) {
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
		together(e, writers+len(seen), func(i int) {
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
