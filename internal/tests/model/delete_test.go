package model_test

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

// remove takes a version with its snapshots and schedules. Its children take its parent.
func (s *state) remove(l *line, number int) {
	for n, v := range l.Versions {
		if v.Parent == number {
			l.change(n, func(v *version) { v.Parent = l.Versions[number].Parent })
		}
	}
	delete(l.Versions, number)
	maps.DeleteFunc(l.Snapshots, func(_ int, s snapshot) bool { return s.Version == number })
	s.cancel(l, number)
}

// clear leaves a line only its counters.
func (s *state) clear(l *line) {
	s.cancel(l, 0)
	*l = line{Ref: l.Ref, Versions: map[int]version{}, Snapshots: map[int]snapshot{}, Shared: map[int]value{}, LastVersion: l.LastVersion, LastSnapshot: l.LastSnapshot}
}

func (s *state) forks(main *line) []*line {
	return s.lines(func(l *line) bool { return l.Ref.Branch != "" && on("", l.Ref) == main.Ref })
}

func (s *state) isMergeBase(main *line, number int) bool {
	return slices.ContainsFunc(s.forks(main), func(l *line) bool {
		return s.open(l.Ref.Branch) == nil && (l.Base == number || l.MergedAs == number)
	})
}

// expired reports whether a version is past its collection's limits, and not spared for what it holds.
func (s *state) expired(l *line, number, newer int) bool {
	v := l.Versions[number]
	switch {
	case l.Ref.Collection == "news":
		return s.Policy.Unversioned
	case l.Ref.Collection != "notes" || v.Files != "" || v.Annotations > 0:
		return false
	case s.Policy.MaxAge:
		return (newer >= 4 || s.Now-v.At > 20) && !l.wasPublished(number)
	}
	return newer >= 2
}

// prune applies retention, and returns how many versions went.
func (s *state) prune(l *line) int {
	if l.Ref.Branch != "" || s.archived(l.Ref) {
		return 0
	}
	var doomed []int
	for newer, n := range newestFirst(l.Versions) {
		spared := n == l.Draft || n == l.Published || l.Versions[n].Pinned || s.isMergeBase(l, n) ||
			slices.ContainsFunc(s.Schedules, concerns(l, n)) || s.referred(l, func(r referrer) bool { return r.pins == n })
		if !spared && s.expired(l, n, newer) {
			doomed = append(doomed, n)
		}
	}
	for n, v := range l.Versions {
		if by, author := l.blame(n); l.Ref.Collection != "news" && slices.Contains(doomed, v.Parent) && slices.Contains(doomed, by) {
			l.change(n, func(v *version) { v.Credit = author })
		}
	}
	for _, n := range doomed {
		s.remove(l, n)
	}
	return len(doomed)
}

func (m *machine) prune() {
	ref := m.anyLine(pick(m, documents, []galley.Ref{branchable[1], linking[1]}))
	var got, want int
	done := m.do(op{kind: "prune", ref: ref,
		call: func() (err error) { got, err = m.st.Versions().Prune(m.ctx, ref); return err },
		rule: func(s *state) error {
			want = s.prune(s.line(ref))
			return cmp.Or(when(ref.Collection == "laws", galley.ErrImmutable), s.exists(ref))
		}})
	True(!done || got == want, "pruned", got, "and the model", want)
}

// delete does one of the deletes, and compares the report's counts with what the model lost.
func (m *machine) delete(kind string, ref galley.Ref, args any, call func(*galley.DeleteOptions) (galley.DeleteReport, error), rule func(*state, galley.DeleteOptions) error) {
	o := galley.DeleteOptions{DryRun: m.oneIn(3), IgnoreReferences: m.oneIn(3), NoFallback: m.oneIn(4), Purge: m.oneIn(2)}
	want := m.s.census()
	m.do(op{kind: kind, ref: ref, args: []any{args, o}, dry: o.DryRun,
		rule: func(s *state) error {
			err := rule(s, o)
			for i, left := range s.census() {
				want[i] -= left
			}
			return err
		},
		call: func() error {
			r, err := call(&o)
			if err == nil {
				Equal([]int{r.Documents, r.Aliases, r.Schedules, r.Versions, r.Attachments, r.Annotations, r.References}, want)
			}
			return err
		}})
}

func (s *state) census() []int {
	var versions, files, annotations, links int
	for _, l := range s.Lines {
		for _, v := range l.Versions {
			versions, files, annotations, links = versions+1, files+len(v.Files), annotations+v.Annotations, links+len(v.Link.references())
		}
	}
	return []int{len(s.Docs), len(s.Aliases), len(s.Schedules), versions, files, annotations, links}
}

func (s *state) deletable(ref galley.Ref) error {
	return cmp.Or(s.open(ref.Branch), s.exists(ref), when(ref.Collection == "laws", galley.ErrImmutable))
}

func (m *machine) deleteVersion() {
	ref := m.anyLine(documents)
	n := m.anyVersion(ref)
	call := func(o *galley.DeleteOptions) (galley.DeleteReport, error) {
		return m.st.Versions().Delete(m.ctx, ref, n, o)
	}
	m.delete("delete a version", ref, n, call, func(s *state, o galley.DeleteOptions) error {
		l := s.line(ref)
		if err := cmp.Or(s.deletable(ref), when(!l.has(n), galley.ErrNotFound)); err != nil {
			return err
		}
		referrers, wasLive, held := s.referrers(l), l.Live == n, l.Versions[n].Pinned || s.isMergeBase(l, n)
		refused := cmp.Or(s.locked(ref, n == l.Published), s.allowed(ref, wasLive))
		s.deleteVersion(l, n, o.NoFallback)
		held = held || slices.ContainsFunc(referrers, func(r referrer) bool {
			return r.pins == n || l.Draft == 0 || (wasLive && l.Live == 0 && s.needsLive(r, n))
		})
		return errors.Join(refused, when(held && !o.IgnoreReferences, galley.ErrReferenced))
	})
}

func (s *state) deleteVersion(l *line, n int, unpublish bool) {
	gone, wasLive := l.Versions[n], l.Live == n
	if s.remove(l, n); len(l.Versions) == 0 {
		for _, fork := range s.forks(l) {
			if delete(fork.Shared, 0); fork.Shared[n] != (value{}) {
				fork.Shared[0] = fork.Shared[n] // for the version that starts the line again
			}
		}
		s.clear(l)
		return
	}
	if l.Published == n {
		l.Live, l.Published = 0, 0
		for _, number := range slices.Sorted(maps.Keys(l.Snapshots)) {
			l.Published = l.Snapshots[number].Version
		}
		falls := l.Published != 0 && !unpublish
		if l.Shelved = l.Shelved && falls; wasLive && falls {
			s.goLive(l, l.Published, 0)
		}
	}
	if l.Draft == n {
		s.setDraft(l, cmp.Or(gone.Parent, l.Published, slices.Max(l.numbers())), gone.Page)
		s.touch(l, l.Anchored, l.Anchored) // whatever the deleted draft had
	}
}

func (m *machine) deleteLocale() { m.deleteLocaleAt(m.anyLine(documents)) }

func (m *machine) deleteLocaleAt(ref galley.Ref) {
	call := func(o *galley.DeleteOptions) (galley.DeleteReport, error) {
		return m.st.DeleteLocale(m.ctx, in(cmp.Or(ref.Locale, "en"), ref), o)
	}
	m.delete(kindOn("delete a locale", ref), ref, nil, call, func(s *state, o galley.DeleteOptions) error {
		l := s.line(ref)
		err := cmp.Or(s.deletable(ref), when((l.pinned() || len(s.referrers(l)) > 0) && !o.IgnoreReferences, galley.ErrReferenced))
		err = errors.Join(err, when(l.Staged && !s.archived(ref), galley.ErrInvalid), s.locked(ref, l.FirstSnapshot != 0), s.allowed(ref, l.Live != 0))
		if ref.Branch == "" {
			for other, fork := range s.Lines {
				if other != ref && on("", other) == ref {
					l.LastVersion = max(l.LastVersion, fork.LastVersion)
					delete(s.Lines, other)
				}
			}
		}
		s.clear(l)
		return err
	})
}

func (m *machine) deleteDocument() {
	ref := m.anyDocument()
	call := func(o *galley.DeleteOptions) (galley.DeleteReport, error) { return m.st.Delete(m.ctx, ref, o) }
	m.delete("delete a document", ref, nil, call, func(s *state, o galley.DeleteOptions) (err error) {
		if err := s.docExists(ref); err != nil {
			return err
		}
		docs := s.subtree(ref)
		err = s.involves(docs...)
		for _, l := range s.linesOf(docs...) {
			held := l.pinned() || s.referred(l, func(r referrer) bool { return !slices.Contains(docs, whole(r.from.Ref)) })
			err = errors.Join(err, when(held && !o.IgnoreReferences, galley.ErrReferenced), when(l.Live != 0, s.mayPublish(l.Ref)))
			s.cancel(l, 0)
		}
		for _, each := range docs {
			err = errors.Join(err, when(each.Collection == "laws" && !o.Purge, galley.ErrImmutable))
			s.forget(each)
		}
		return err
	})
}

func (s *state) forget(doc galley.Ref) {
	delete(s.Docs, doc)
	s.Warnings = slices.DeleteFunc(s.Warnings, func(w warning) bool { return whole(w.Ref) == doc })
	maps.DeleteFunc(s.Lines, func(ref galley.Ref, _ *line) bool { return whole(ref) == doc })
	maps.DeleteFunc(s.Aliases, func(_ string, ref galley.Ref) bool { return ref == doc })
}
