package model_test

import (
	"context"
	"slices"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

// publication is the one kind of event that the model predicts. For the others, the feed and the hook must agree.
type publication struct {
	Ref                   galley.Ref
	Version, Snapshot, At int
}

// follower has what AfterCommit was told since its cursor.
type follower struct {
	cursor string
	heard  []galley.Event
}

func (f *follower) hear(_ context.Context, e galley.Event) { f.heard = append(f.heard, e) }

func (m *machine) startFollowing() {
	*m.follower = follower{cursor: Must(m.reader.Events().Cursor(m.root()))}
}

// follow must find exactly the events that were committed, so none of a refusal, a dry run or a rollback.
func (m *machine) follow() {
	var got []galley.Event
	for e, err := range m.reader.Events().Follow(m.root(), m.follower.cursor, &galley.FollowOptions{CatchUp: true}) {
		OK(err)
		m.follower.cursor, e.Cursor = e.Cursor, ""
		got = append(got, e)
	}
	if !slices.Equal(got, m.follower.heard) { // which is much quicker
		Equal(got, m.follower.heard)
	}
	m.follower.heard = nil
}

func (m *machine) trim() {
	m.follow()
	before := m.below(m.s.Now)
	m.do(op{kind: "trim events", args: before,
		call: func() error { return Err(m.st.Events().Trim(m.ctx, at(before))) },
		rule: func(s *state) error {
			s.Log = slices.DeleteFunc(s.Log, func(p publication) bool { return p.At < before })
			return nil
		}})
	m.verifyAll()
}

// verifyLog compares each line's publications, since those of one release come in no stated order.
func (m *machine) verifyLog() {
	var got []publication
	opts := &galley.EventListOptions{Kinds: []galley.EventKind{galley.EventPublished}, Limit: everything}
	for _, e := range slices.Backward(Must(m.reader.Events().List(m.root(), opts)).Items) {
		if slices.Contains(documents, whole(e.Ref)) {
			got = append(got, publication{e.Ref, e.Version, e.Snapshot, tickOf(e.At)})
		}
	}
	byLine := func(a, b publication) int { return byName(a.Ref, b.Ref) }
	Equal(slices.SortedStableFunc(slices.Values(got), byLine), slices.SortedStableFunc(slices.Values(m.s.Log), byLine))
}
