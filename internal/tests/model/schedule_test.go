package model_test

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

// concerns tells the schedules of a version, or with 0 of the whole line.
func concerns(l *line, number int) func(schedule) bool {
	return func(e schedule) bool {
		return slices.ContainsFunc(e.Items, func(i galley.ReleaseItem) bool { return i.Ref == l.Ref && (number == 0 || i.Version == number) })
	}
}

func (s *state) cancel(l *line, number int) {
	s.Schedules = slices.DeleteFunc(s.Schedules, concerns(l, number))
}

func (s *state) byTime() []schedule {
	return slices.SortedStableFunc(slices.Values(s.Schedules), func(a, b schedule) int { return a.At - b.At })
}

func (s *state) scheduleIndex(i id) int {
	return slices.IndexFunc(s.Schedules, func(e schedule) bool { return e.ID == i })
}

// anyTime is one of a few, so that schedules fall due together.
func (m *machine) anyTime() int { return m.s.Now/10*10 + 10*m.below(4) }

func (m *machine) schedule() {
	e := schedule{ID: m.s.newID(), At: m.anyTime(), Ignore: m.oneIn(3), By: m.actor}
	o := galley.ScheduleOptions{IgnoreReferences: e.Ignore, Latest: m.oneIn(3)}
	var items []galley.ReleaseItem
	var stale error
	var call func() (galley.Schedule, error)
	kind := pick(m, "a publish", "a publish", "an unpublish", "a list", "a branch")
	switch kind {
	case "a publish":
		items, stale = m.anyItems(1)
		e.Action, o.Version = galley.SchedulePublish, items[0].Version
		call = func() (galley.Schedule, error) {
			return m.st.Schedules().Publish(m.ctx, items[0].Ref, items[0].Base, at(e.At), &o)
		}
	case "an unpublish":
		e.Action, o.Latest, items = galley.ScheduleUnpublish, true, []galley.ReleaseItem{{Ref: m.anyLine(documents)}}
		call = func() (galley.Schedule, error) { return m.st.Schedules().Unpublish(m.ctx, items[0].Ref, at(e.At), &o) }
	case "a list":
		items, stale = m.anyList(2)
		e.Action = galley.ScheduleRelease
		call = func() (galley.Schedule, error) { return m.st.Schedules().Release(m.ctx, items, at(e.At), &o) }
	default:
		e.Action, o.Latest, e.Branch = galley.ScheduleRelease, true, m.anyBranch()
		call = func() (galley.Schedule, error) { return m.st.Schedules().ReleaseBranch(m.ctx, e.Branch, at(e.At), &o) }
	}
	m.do(op{kind: "schedule " + kind, args: []any{e, items, o},
		call: func() error { return Err(call()) },
		rule: func(s *state) error {
			err := errors.Join(stale, s.checkItems(items), s.open(e.Branch))
			for _, item := range items {
				pinned, l := galley.ReleaseItem{Ref: item.Ref, Unpublish: item.Unpublish}, s.line(item.Ref)
				if err = errors.Join(err, when(o.Latest && item.Version != 0, galley.ErrInvalid), s.locked(item.Ref, true)); !o.Latest && !item.Unpublish {
					pinned.Version = cmp.Or(item.Version, l.Draft)
					l.seal(pinned.Version)
					err = errors.Join(err, when(e.Action == galley.SchedulePublish, s.publishable(l.Versions[pinned.Version].Page)))
				}
				e.Items = append(e.Items, pinned)
			}
			s.Schedules = append(s.Schedules, e)
			return err
		}})
}

func (m *machine) reschedule() {
	if len(m.s.Schedules) == 0 {
		return
	}
	i, tick := m.below(len(m.s.Schedules)), m.anyTime()
	name := m.names[m.s.Schedules[i].ID]
	var refused error
	for _, item := range m.s.Schedules[i].Items {
		refused = errors.Join(refused, when(m.s.hidden(item.Ref), galley.ErrNotFound), m.s.allowed(item.Ref, true))
	}
	if m.oneIn(2) {
		m.do(op{kind: "cancel a schedule", args: name,
			call: func() error { return m.st.Schedules().Cancel(m.ctx, name) },
			rule: func(s *state) error { s.Schedules = slices.Delete(s.Schedules, i, i+1); return refused }})
		return
	}
	m.do(op{kind: "move a schedule", args: []any{name, tick},
		call: func() error { return m.st.Schedules().Move(m.ctx, name, at(tick)) },
		rule: func(s *state) error { s.Schedules[i].At, s.Schedules[i].Failed = tick, false; return refused }})
}

func (m *machine) runDue() {
	var done, failed int
	loop := m.oneIn(3)
	m.do(op{kind: "run what is due", args: loop,
		call: func() error {
			run := m.st.Schedules().RunDue
			if loop && done+failed > 0 { // or else no pass is handed over
				run = m.runOnePass
			}
			report, err := run(m.ctx)
			True(report.Done == done && len(report.Failed) == failed, report, "and the model", done, failed)
			return err
		},
		rule: func(s *state) error {
			for _, e := range s.byTime() {
				i := s.scheduleIndex(e.ID)
				if i < 0 || e.Failed || e.At > s.Now {
					continue
				}
				next := s.clone()
				next.Schedules, next.Actor = slices.Delete(next.Schedules, i, i+1), e.By
				switch err := errors.Join(next.fire(e), next.claims(s)); {
				case errors.Is(err, errUnknown):
					return err
				case err != nil:
					s.Schedules[i].Failed = true
					failed++
				default:
					*s = *next
					done++
				}
			}
			return nil
		}})
}

func (m *machine) runOnePass(ctx context.Context) (report galley.RunReport, err error) {
	ctx, stop := context.WithTimeout(ctx, time.Minute) // so that finding nothing due fails, and does not hang
	defer stop()
	Is(m.st.Schedules().RunEvery(ctx, time.Hour, func(r galley.RunReport, e error) { report, err = r, e; stop() }), context.Canceled)
	return report, err
}

func (s *state) fire(e schedule) error {
	switch {
	case e.Branch != "":
		return s.releaseBranch(e.Branch, &outcome{ID: s.newID()}, galley.ReleaseOptions{IgnoreReferences: e.Ignore})
	case e.Action == galley.ScheduleUnpublish:
		return s.unpublish(e.Items[0].Ref, e.Ignore)
	case e.Action == galley.SchedulePublish:
		return s.publish(e.Items, new(outcome), e.Ignore)
	}
	return s.publish(e.Items, &outcome{ID: s.newID()}, e.Ignore)
}
