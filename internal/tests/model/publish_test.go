package model_test

import (
	"cmp"
	"errors"
	"slices"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

// goLive does nothing if the version is live already.
func (s *state) goLive(l *line, number int, release id) {
	if l.Live == number {
		return
	}
	next := snapshot{Version: number, From: s.Now, Replaced: l.Live != 0, Release: release}
	s.withdraw(l)
	l.seal(number)
	l.LastSnapshot++
	l.Snapshots[l.LastSnapshot] = next
	s.Log = append(s.Log, publication{l.Ref, number, l.LastSnapshot, s.Now})
	l.Live, l.Published, l.Shelved, l.FirstSnapshot = number, number, false, cmp.Or(l.FirstSnapshot, l.LastSnapshot)
}

func (s *state) withdraw(l *line) {
	if last := l.Snapshots[l.LastSnapshot]; l.Live != 0 {
		last.Until = s.Now
		l.Snapshots[l.LastSnapshot], l.Live = last, 0
	}
}

func (s *state) checkItems(items []galley.ReleaseItem) (err error) {
	for i, item := range items {
		twice := slices.ContainsFunc(items[:i], func(other galley.ReleaseItem) bool { return other.Ref == item.Ref })
		missing := item.Version != 0 && !s.line(item.Ref).has(item.Version)
		err = errors.Join(err, cmp.Or(s.writable(item.Ref), when(missing, galley.ErrNotFound), when(twice, galley.ErrInvalid)), s.allowed(item.Ref, true))
	}
	return err
}

// publish is a release of a list if the outcome has an ID.
func (s *state) publish(items []galley.ReleaseItem, r *outcome, ignoreReferences bool) error {
	err := s.checkItems(items)
	for _, item := range items {
		switch l := s.line(item.Ref); {
		case item.Unpublish:
			err = errors.Join(err, s.locked(l.Ref, l.Live != 0))
			s.takeDown(l, r)
		case l.has(cmp.Or(item.Version, l.Draft)) && l.Live != cmp.Or(item.Version, l.Draft):
			err = errors.Join(err, s.locked(l.Ref, true))
			s.goLive(l, cmp.Or(item.Version, l.Draft), r.ID)
			r.Live = append(r.Live, l)
		}
	}
	return errors.Join(err, s.finish(r, ignoreReferences))
}

func (s *state) unpublish(ref galley.Ref, ignoreReferences bool) error {
	l := s.line(ref)
	blocked := l.Live != 0 && s.referred(l, func(r referrer) bool { return s.needsLive(r, l.Live) })
	err := cmp.Or(s.writable(ref), s.allowed(ref, true), s.locked(ref, l.Live != 0), when(blocked && !ignoreReferences, galley.ErrReferenced))
	s.withdraw(l)
	return err
}

// anyItems returns drafts or versions to publish, and an error if a base is stale.
func (m *machine) anyItems(n int) (items []galley.ReleaseItem, stale error) {
	for range n {
		ref := m.anyLine(documents)
		b := m.anyBase(ref)
		n := pick(m, 0, 0, 0, m.anyVersion(ref))
		items = append(items, galley.ReleaseItem{Ref: ref, Base: b.Token, Version: n})
		stale = cmp.Or(stale, when(b.stale() || (b.Others && n != 0 && n != m.s.line(ref).Draft), galley.ErrConflict))
	}
	return items, stale
}

// anyList is anyItems with, at times, a line to unpublish.
func (m *machine) anyList(n int) (items []galley.ReleaseItem, stale error) {
	if !m.oneIn(3) {
		return m.anyItems(n)
	}
	items, stale = m.anyItems(n - 1)
	return slices.Insert(items, m.below(n), galley.ReleaseItem{Ref: m.anyLine(documents), Unpublish: true}), stale
}

// anyIfLive returns an expectation or none, and an error if it is wrong.
func (m *machine) anyIfLive(ref galley.Ref) (*int, error) {
	if !m.oneIn(4) {
		return nil, nil
	}
	l := m.s.line(ref)
	expected := pick(m, 0, l.LastSnapshot)
	return &expected, when(expected != min(l.Live, 1)*l.LastSnapshot, galley.ErrConflict)
}

func (m *machine) publish() {
	items, stale := m.anyItems(1)
	item, kind := items[0], "publish"
	if item.Version != 0 {
		kind = "publish a version"
	}
	ifLive, unexpected := m.anyIfLive(item.Ref)
	o := galley.PublishOptions{Version: item.Version, IfLive: ifLive, IgnoreReferences: m.oneIn(3)}
	m.do(op{kind: kind, ref: item.Ref, args: o,
		call: func() error { return Err(m.st.Snapshots().Publish(m.ctx, item.Ref, item.Base, &o)) },
		rule: func(s *state) error {
			return cmp.Or(s.allowed(item.Ref, true), s.writable(item.Ref), stale, unexpected, s.publish(items, new(outcome), o.IgnoreReferences))
		}})
}

func (m *machine) unpublish() {
	ref := m.anyLine(documents)
	ifLive, unexpected := m.anyIfLive(ref)
	o := galley.UnpublishOptions{IfLive: ifLive, IgnoreReferences: m.oneIn(3)}
	m.do(op{kind: "unpublish", ref: ref, args: o,
		call: func() error { return m.st.Snapshots().Unpublish(m.ctx, ref, &o) },
		rule: func(s *state) error {
			return cmp.Or(s.allowed(ref, true), s.writable(ref), unexpected, s.unpublish(ref, o.IgnoreReferences))
		}})
}

func (m *machine) release() {
	items, stale := m.anyList(1 + m.below(3))
	r := &outcome{ID: m.s.newID()}
	o := galley.ReleaseOptions{DryRun: m.oneIn(5), IgnoreReferences: m.oneIn(3)}
	m.do(op{kind: "release a list", args: []any{items, o}, dry: o.DryRun,
		call: func() error { return r.matches(m.st.Releases().Publish(m.ctx, items, &o)) },
		rule: func(s *state) error { return errors.Join(stale, s.publish(items, r, o.IgnoreReferences)) }})
}

func (m *machine) rollBack() {
	var releases []id
	for _, l := range m.s.Lines {
		for _, snapshot := range l.Snapshots {
			if snapshot.Release != 0 && m.names[snapshot.Release] != "" {
				releases = append(releases, snapshot.Release)
			}
		}
	}
	if slices.Sort(releases); len(releases) == 0 {
		return
	}
	release := pick(m, pick(m, releases...), slices.Max(releases))
	o := galley.RollbackOptions{DryRun: m.oneIn(5), IgnoreReferences: m.oneIn(3)}
	m.do(op{kind: "roll back a release", args: []any{m.names[release], o}, dry: o.DryRun,
		call: func() error { return Err(m.st.Releases().Rollback(m.ctx, m.names[release], &o)) },
		rule: func(s *state) error { return s.rollBack(release, o.IgnoreReferences) }})
}

func (s *state) rollBack(release id, ignoreReferences bool) (err error) {
	lines := s.lines(func(l *line) bool {
		for _, snapshot := range l.Snapshots {
			if snapshot.Release == release {
				return true
			}
		}
		return false
	})
	for _, l := range lines {
		last := l.Snapshots[l.LastSnapshot]
		previous, kept := l.Snapshots[l.LastSnapshot-1]
		refused := cmp.Or(s.involves(l.Ref), s.writable(l.Ref), when((l.Live == 0 && !last.TakenDown) || last.Release != release, galley.ErrConflict),
			when(!kept && l.LastSnapshot != l.FirstSnapshot, galley.ErrNotFound))
		if err = errors.Join(err, refused, s.mayPublish(l.Ref)); refused == nil && last.Replaced {
			s.goLive(l, previous.Version, 0)
		} else {
			s.withdraw(l)
		}
	}
	if err != nil || ignoreReferences {
		return err
	}
	return s.checkReferences(lines)
}
