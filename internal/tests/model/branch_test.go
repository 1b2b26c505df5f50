package model_test

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

var branchNames = []string{"autumn", "spring"}

// anyBranch is usually an open one. If there is none, it starts one again.
func (m *machine) anyBranch() string {
	names := slices.DeleteFunc(slices.Clone(branchNames), func(name string) bool { return m.s.open(name) != nil })
	switch name := pick(m, branchNames...); {
	case m.oneIn(15):
		return name
	case len(names) == 0:
		m.deleteBranchNamed(name)
		m.createBranchNamed(name)
		return name
	}
	return pick(m, names...)
}

func (m *machine) createBranch() { m.createBranchNamed(pick(m, branchNames...)) }

func (m *machine) createBranchNamed(name string) {
	m.do(op{kind: "create a branch", args: name,
		call: func() error { return Err(m.st.Branches().Create(m.ctx, name, nil)) },
		rule: func(s *state) error {
			_, taken := s.Branches[name]
			s.Branches[name] = branch{State: galley.BranchOpen}
			return when(taken, galley.ErrExists)
		}})
}

func (m *machine) saveOnBranch() {
	ref := on(m.anyBranch(), m.anyLine(branchable))
	switch l, choice := m.s.line(ref), m.below(13); {
	case m.s.exists(ref) != nil || choice == 0:
		m.createAt(in(pick(m, locales...), ref))
	case choice == 1:
		m.discardAt(ref)
	case choice == 2:
		m.deleteLocaleAt(ref)
	case choice == 3 && l.Draft != 0:
		m.restoreAt(ref, pick(m, l.numbers()...))
	case choice == 4:
		m.stageUnpublish(ref)
	case choice == 5 && l.Draft != 0:
		m.attachAt(ref)
	default:
		m.saveAt(ref)
	}
}

func (m *machine) stageUnpublish(ref galley.Ref) {
	ifLive, unexpected := m.anyIfLive(on("", ref))
	m.do(op{kind: "unpublish on a branch", ref: ref,
		call: func() error { return m.st.Snapshots().Unpublish(m.ctx, ref, &galley.UnpublishOptions{IfLive: ifLive}) },
		rule: func(s *state) error {
			l := s.line(ref)
			if err := cmp.Or(s.writable(ref), unexpected); err != nil || l.Staged || (l.Draft == 0 && s.main(l).Live == 0) {
				return err
			}
			if _, v := s.view(ref); l.Draft == 0 {
				s.add(l, v, 0, m.actor)
			}
			s.stage(l, true)
			return nil
		}})
}

func (s *state) stage(l *line, staged bool) { l.Staged, l.Token.ID = staged, s.newID() }

// hasOwn tells a line on a branch that has something for readers.
func (s *state) hasOwn(l *line) bool {
	return s.awaitsReview(l) || l.Base == 0 || !l.draft().same(l.Origin)
}

func (s *state) changed(l *line) bool { return s.hasOwn(l) || l.Staged || l.MergedAs != 0 }

func (s *state) linesOn(name string) []*line {
	return s.lines(func(l *line) bool { return l.Ref.Branch == name })
}

func (s *state) changes(name string) []*line {
	return s.lines(func(l *line) bool { return l.Ref.Branch == name && s.changed(l) })
}

// common returns what a line on a branch has in common with a version on main.
func (l *line) common(number int) value { return cmp.Or(l.Shared[number], l.Origin) }

// inherit gives main's new draft what its parent has in common with each branch.
func (s *state) inherit(main *line, parent int) {
	for _, l := range s.forks(main) {
		if delete(l.Shared, main.Draft); l.Shared[parent] != (value{}) {
			l.Shared[main.Draft] = l.Shared[parent]
		}
	}
}

// take makes main's change from one value to another part of all that a line on a branch has in common
// with main. Where they overlap, what main was given stands, unless its draft has kept its own value.
func (l *line) take(from, to value, main *line) (err error) {
	last := l.Shared[main.Draft]
	shifted := func(v value) value {
		switch {
		case v.same(from):
			return to
		case v == value{}:
			return v
		}
		merged, _, unknown := merge3(from, to, v)
		err = errors.Join(err, unknown)
		return merged
	}
	l.Origin = shifted(l.Origin)
	for n, v := range l.Shared {
		next := shifted(v)
		if v == last {
			next.Page = keptOwn(from.Page, to.Page, main.draft().Page, v.Page, next.Page)
		}
		l.Shared[n] = next
	}
	return err
}

// keptOwn gives a shifted page each field that main changed against a merge, and still has in its draft.
func keptOwn(from, to, draft, merged, shifted page) page {
	if _, overlaps := mergePages(from.text(), to.text(), merged.text()); overlaps && draft.text() == to.text() {
		shifted.Opening, shifted.Closing = to.Opening, to.Closing
	}
	shifted.Body, shifted.N = ifKept(from.Body, to.Body, draft.Body, shifted.Body), ifKept(from.N, to.N, draft.N, shifted.N)
	shifted.Title = ifKept(from.Title, to.Title, draft.Title, shifted.Title)
	return shifted
}

func ifKept[T comparable](from, to, draft, otherwise T) T {
	if to != from && draft == to {
		return to
	}
	return otherwise
}

// baseFor is common, with what the line has merged into main's draft and main has changed there since.
// That is not the line's to bring any more.
func (s *state) baseFor(l *line, target int) value {
	main := s.main(l)
	base, merged, draft := l.common(target), l.common(main.Draft), main.draft()
	if base == (value{}) || (target > main.Draft && l.Shared[target] != value{}) { // the later merge is then the target's
		return base
	}
	b, m, d := &base.Page, merged.Page, draft.Page
	switch _, overlaps := mergePages(m.text(), d.text(), b.text()); {
	case overlaps && m.Opening != b.Opening && m.Closing != b.Closing:
		b.Opening, b.Closing = "", "" // main may have kept a part, so whatever differs is a conflict
	case overlaps:
		b.Opening, b.Closing = m.Opening, m.Closing
	default:
		b.Opening, b.Closing = ifCorrected(b.Opening, m.Opening, d.Opening), ifCorrected(b.Closing, m.Closing, d.Closing)
	}
	b.Body, b.N, b.Title = ifCorrected(b.Body, m.Body, d.Body), ifCorrected(b.N, m.N, d.N), ifCorrected(b.Title, m.Title, d.Title)
	base.Files = filesWhere(strings.Join(fileLetters, ""), func(f rune) bool {
		return ifCorrected(strings.ContainsRune(base.Files, f), strings.ContainsRune(merged.Files, f), strings.ContainsRune(draft.Files, f))
	})
	base.Link = ifCorrected(base.Link, merged.Link, draft.Link)
	return base
}

func ifCorrected[T comparable](base, merged, draft T) T {
	if draft != merged {
		return merged
	}
	return base
}

// mergeOnto merges a branch's draft with a version on main, if there is that.
func (s *state) mergeOnto(l *line, target int) (_ value, conflict bool, _ error) {
	if !s.main(l).has(target) {
		return l.draft(), false, nil
	}
	return merge3(s.baseFor(l, target), s.main(l).Versions[target].value, l.draft())
}

// mergeOp does a merge or an update.
func (m *machine) mergeOp(kind, name string, call func(*galley.MergeOptions) error, rule func(s *state, resolve bool) error) {
	dry, resolve := m.oneIn(6), m.oneIn(2)
	m.do(op{kind: kind, args: []any{name, resolve}, dry: dry,
		rule: func(s *state) error { return cmp.Or(s.open(name), rule(s, resolve)) },
		call: func() error { return settle(resolve, galley.MergeOptions{DryRun: dry}, call) }})
	for _, l := range m.s.linesOn(name) { // also those that it should have left alone
		m.verifyLine(l.Ref)
		m.verifyLine(on("", l.Ref))
	}
}

// settle makes a call. With resolve, it makes it again with each conflict settled for the incoming side.
func settle(resolve bool, o galley.MergeOptions, call func(*galley.MergeOptions) error) error {
	err := call(&o)
	if failed, ok := errors.AsType[*galley.MergeError](err); ok && resolve {
		o.Resolutions = Map(failed.Conflicts, func(c galley.Conflict) galley.Resolution { return c.Resolve(c.Theirs) })
		return call(&o)
	}
	return err
}

func (m *machine) merge() {
	name := m.anyBranch()
	call := func(o *galley.MergeOptions) error { return Err(m.st.Branches().Merge(m.ctx, name, o)) }
	m.mergeOp("merge a branch", name, call, func(s *state, resolve bool) (err error) {
		for _, l := range s.changes(name) {
			main := s.main(l)
			merged, conflict, unknown := s.mergeOnto(l, main.Draft)
			err = errors.Join(err, unknown, when(s.archived(l.Ref) || (conflict && !resolve), galley.ErrConflict))
			if err = errors.Join(err, s.involves(l.Ref), s.locked(main.Ref, main.FirstSnapshot != 0)); merged != main.draft() {
				s.add(main, merged, main.Draft, m.actor)
				err = errors.Join(err, s.valid(merged.Page))
			}
			l.Autosave, main.Autosave = 0, 0
			l.MergedAs, l.Shared[main.Draft] = main.Draft, l.draft()
			s.prune(main)
		}
		return err
	})
}

func (m *machine) update() {
	name := m.anyBranch()
	call := func(o *galley.MergeOptions) error { return Err(m.st.Branches().Update(m.ctx, name, o)) }
	m.mergeOp("update a branch", name, call, func(s *state, resolve bool) (err error) {
		for _, l := range s.linesOn(name) {
			main := s.main(l)
			common, theirs := l.common(main.shown()), main.Versions[main.shown()].value
			news := main.shown() != l.Base || !theirs.same(value{theirs.Page, common.Files, common.Link})
			if main.Draft == 0 || !news || (s.archived(l.Ref) && !s.changed(l)) {
				continue
			}
			merged, conflict, unknown := merge3(common, l.draft(), theirs)
			err = errors.Join(err, unknown, l.take(common, theirs, main), s.involves(l.Ref), when(s.archived(l.Ref) || (conflict && !resolve), galley.ErrConflict))
			if merged != l.draft() {
				s.add(l, merged, l.Draft, m.actor)
				err = errors.Join(err, s.valid(merged.Page))
			}
			l.Base, l.Taken, l.TakenAfter = main.shown(), theirs, main.LastSnapshot
			main.seal(l.Base)
			s.prune(main)
		}
		return err
	})
}

func (s *state) close(name string, as galley.BranchState) {
	b := s.Branches[name]
	b.State = as
	s.Branches[name] = b
	s.Schedules = slices.DeleteFunc(s.Schedules, func(e schedule) bool { return e.Branch == name })
}

func (m *machine) abandon() {
	name := m.anyBranch()
	m.do(op{kind: "abandon a branch", args: name,
		call: func() error { return m.st.Branches().Abandon(m.ctx, name) },
		rule: func(s *state) error {
			err := s.open(name)
			s.close(name, galley.BranchAbandoned)
			return err
		}})
}

func (m *machine) deleteBranch() { m.deleteBranchNamed(pick(m, branchNames...)) }

func (m *machine) deleteBranchNamed(name string) {
	call := func(o *galley.DeleteOptions) (galley.DeleteReport, error) {
		return m.st.Branches().Delete(m.ctx, name, o)
	}
	m.delete("delete a branch", galley.Ref{}, name, call, func(s *state, _ galley.DeleteOptions) error {
		b, known := s.Branches[name]
		var hidden error
		delete(s.Branches, name)
		s.Notices = slices.DeleteFunc(s.Notices, func(n notice) bool { return n.Branch == name })
		for _, doc := range branchable {
			for _, locale := range locales {
				ref := on(name, in(locale, doc))
				hidden = cmp.Or(hidden, when(s.Lines[ref] != nil, s.involves(ref))) // an emptied line can be all that keeps its document
				delete(s.Lines, ref)
			}
			if !slices.ContainsFunc(places(doc), func(ref galley.Ref) bool { return s.Lines[ref] != nil }) {
				s.forget(doc)
			}
		}
		return cmp.Or(when(!known, galley.ErrNotFound), when(b.State == galley.BranchOpen, galley.ErrInvalid), hidden)
	})
}
