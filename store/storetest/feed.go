package storetest

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/store"
)

func kindsOf(events []store.Event) []string {
	return Map(events, func(e store.Event) string { return e.Kind })
}

func eventAudiences(s suite) {
	open, private, team, gone := document("open"), document("private"), document("team"), document("gone")
	private.Audience = store.Audience{Visibility: "private", Owner: odd, Team: "red"}
	team.Audience = store.Audience{Visibility: store.VisibilityTeam, Team: "red"}
	gone.Audience = store.Audience{Visibility: store.VisibilityTeam, Owner: "one", Team: "blue"}
	s.check(func(tx store.Tx) {
		for _, d := range []store.Document{open, private, team} {
			OK(tx.Documents().Insert(s.ctx, d))
		}
		for _, e := range []store.Event{
			{Kind: "open", Document: open.ID, Address: address("open"), Audience: private.Audience}, // the document's counts
			{Kind: "private", Document: private.ID, Address: address("private")},
			{Kind: "team", Document: team.ID, Address: address("team")},
			{Kind: "gone", Document: gone.ID, Address: address("gone")},
			{Kind: "namesake", Document: "earlier", Address: address("gone")},
			{Kind: "branch", Address: store.Address{Branch: odd}},
		} {
			OK(tx.Events().Append(s.ctx, e))
		}
		OK(tx.Events().Seal(s.ctx, gone))
	}, func(tx store.Tx) {
		expect := func(f store.EventFilter, want ...string) {
			f.Ascending = true
			Equal(kindsOf(Must(tx.Events().List(s.ctx, f))), want)
		}
		expect(store.EventFilter{Viewer: &store.Viewer{}}, "open", "namesake", "branch")
		expect(store.EventFilter{Viewer: &store.Viewer{ID: odd}, Limit: 2}, "open", "private")
		expect(store.EventFilter{Viewer: &store.Viewer{ID: "one"}, Key: "gone"}, "gone", "namesake")
		expect(store.EventFilter{Viewer: &store.Viewer{Teams: []string{"red", "blue"}}}, "open", "team", "gone", "namesake", "branch")
		expect(store.EventFilter{Branch: odd}, "branch")
		expect(store.EventFilter{OnMain: true}, "open", "private", "team", "gone", "namesake")
		Equal(Must(tx.Events().List(s.ctx, store.EventFilter{Documents: []string{gone.ID}}))[0].Audience, gone.Audience)
	})
}

// follow returns the feed's state, and the events after a position.
func (s suite) follow(after int64, f store.EventFilter) (state store.FeedState, events []store.Event) {
	read := func(tx store.Tx) {
		state, events = Must(tx.Feed().State(s.ctx)), Must(tx.Feed().Read(s.ctx, after, f))
	}
	for s.run(store.ModeView, read); state.Waiting; s.run(store.ModeView, read) {
		s.write(func(tx store.Tx) { Must(tx.Feed().Advance(s.ctx)) })
	}
	return state, events
}

func feed(s suite) {
	empty, _ := s.follow(0, store.EventFilter{})
	True(empty.ID != "" && empty == store.FeedState{ID: empty.ID}, empty)
	hidden := store.Event{Kind: "b", Address: address("b"), At: at(1), Note: odd, Audience: store.Audience{Visibility: "private"}}
	s.write(func(tx store.Tx) {
		s.note(tx, "a")
		OK(tx.Events().Append(s.ctx, hidden))
	})
	s.write(func(tx store.Tx) { s.note(tx, "c") })
	state, all := s.follow(0, store.EventFilter{})
	Equal(kindsOf(all), []string{"a", "b", "c"})
	True(0 < all[0].Position && all[0].Position < all[1].Position && all[1].Position < all[2].Position, all)
	hidden.ID, hidden.Position = all[1].ID, all[1].Position
	Equal(all[1], hidden)
	Equal(state, store.FeedState{ID: empty.ID, Last: all[2].Position})
	_, some := s.follow(all[0].Position, store.EventFilter{Limit: 1})
	Equal(some, all[1:2])
	_, some = s.follow(all[0].Position, store.EventFilter{Viewer: &store.Viewer{}, Limit: 1})
	Equal(some, all[2:])

	s.write(func(tx store.Tx) {
		Equal(Must(tx.Feed().Trim(s.ctx, all[1].Position)), 2)
		Equal(Must(tx.Feed().Trim(s.ctx, all[0].Position)), 0)
		Equal(Must(tx.Feed().State(s.ctx)).Trimmed, all[1].Position)
		Equal(Must(tx.Feed().Trim(s.ctx, state.Last)), 1)
		True(!Must(tx.Feed().Advance(s.ctx)))
	})
	bare, some := s.follow(0, store.EventFilter{})
	Equal(bare, store.FeedState{ID: empty.ID, Trimmed: state.Last, Last: state.Last})
	Equal(some, nil)
	s.write(func(tx store.Tx) { s.note(tx, "d") })
	_, some = s.follow(state.Last, store.EventFilter{})
	Equal(kindsOf(some), []string{"d"})
}

// feedOutOfOrder has an event commit after one that was appended later, where the
// database lets it.
func feedOutOfOrder(s suite) {
	var seen []store.Event
	var wg sync.WaitGroup
	followed := make(chan struct{})
	s.write(func(tx store.Tx) {
		s.note(tx, "slow")
		Equal(s.notes(tx), []string{"slow"})
		wg.Go(func() {
			defer Recover(s.t)
			defer close(followed)
			s.write(func(tx store.Tx) { s.note(tx, "quick") })
			_, seen = s.follow(0, store.EventFilter{})
		})
		select {
		case <-followed:
		case <-time.After(200 * time.Millisecond):
		}
	})
	wg.Wait()
	_, rest := s.follow(seen[len(seen)-1].Position, store.EventFilter{})
	Equal(slices.Sorted(slices.Values(kindsOf(append(seen, rest...)))), []string{"quick", "slow"})
}

func schedules(s suite) {
	all := []store.Schedule{
		{ID: "failed", Due: at(1), Failure: odd, Items: []store.ScheduleItem{{Line: 1}}},
		{ID: "z", Due: at(2), Details: odd, Items: []store.ScheduleItem{{Line: 2, Version: 5}, {Line: 1, Version: 3}}},
		{ID: "a", Due: at(2), Branch: odd},
		{ID: "late", Due: at(3), Items: []store.ScheduleItem{{Line: 2, Version: 3}}},
	}
	list := func(tx store.Tx, f store.ScheduleFilter) []store.Schedule {
		return Must(tx.Schedules().List(s.ctx, f, store.LockNone))
	}
	s.check(func(tx store.Tx) {
		for _, i := range []int{3, 1, 2, 0} {
			OK(tx.Schedules().Insert(s.ctx, all[i]))
		}
		True(errors.Is(tx.Schedules().Insert(s.ctx, all[1]), store.ErrExists))
	}, func(tx store.Tx) {
		for i, found := range list(tx, store.ScheduleFilter{}) {
			all[i].Seq = found.Seq
		}
		True(0 < all[3].Seq && all[3].Seq < all[1].Seq && all[1].Seq < all[2].Seq, all)
		Equal(list(tx, store.ScheduleFilter{}), all)
		Equal(list(tx, store.ScheduleFilter{ID: "z"}), all[1:2])
		Equal(list(tx, store.ScheduleFilter{Branch: odd}), all[2:3])
		Equal(list(tx, store.ScheduleFilter{Failed: true}), all[:1])
		Equal(list(tx, store.ScheduleFilter{DueBy: at(2)}), all[1:3])
		Equal(list(tx, store.ScheduleFilter{After: all[1], Limit: 1}), all[2:3])
		Equal(list(tx, store.ScheduleFilter{Scope: scope(1)}), all[:2])
		Equal(list(tx, store.ScheduleFilter{Scope: scope(2, 3, 4)}), all[3:])
	})
	all[0].Due, all[0].Details, all[0].Failure = at(4), "other", ""
	all[1].Items = nil
	s.check(func(tx store.Tx) {
		OK(tx.Schedules().Update(s.ctx, all[0]))
		OK(tx.Schedules().Delete(s.ctx, "z"))
		OK(tx.Schedules().Insert(s.ctx, all[1])) // its items went with it
		all[1].Seq = list(tx, store.ScheduleFilter{ID: "z"})[0].Seq
	}, func(tx store.Tx) {
		Equal(list(tx, store.ScheduleFilter{}), []store.Schedule{all[2], all[1], all[3], all[0]})
	})
}

// scheduleLocks has runners take the earliest that is due, and delete or postpone it.
func scheduleLocks(s suite) {
	var want, taken []string
	s.write(func(tx store.Tx) {
		for i := range 24 {
			want = append(want, fmt.Sprint(i))
			OK(tx.Schedules().Insert(s.ctx, store.Schedule{ID: want[i], Due: at(i)}))
		}
	})
	var mu sync.Mutex
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			defer Recover(s.t)
			for range 6 {
				s.write(func(tx store.Tx) {
					due := Must(tx.Schedules().List(s.ctx, store.ScheduleFilter{DueBy: at(30), Limit: 1}, store.LockExclusive))[0]
					mu.Lock()
					taken = append(taken, due.ID)
					mu.Unlock()
					if due.Due = at(31); due.Seq%2 == 0 {
						OK(tx.Schedules().Update(s.ctx, due))
					} else {
						OK(tx.Schedules().Delete(s.ctx, due.ID))
					}
				})
			}
		})
	}
	wg.Wait()
	Equal(taken, want)
}
