package model_test

import (
	"cmp"
	"errors"
	"slices"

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
	switch l, choice := m.s.line(ref), m.below(12); {
	case m.s.exists(ref) != nil || choice == 0:
		m.createAt(in(pick(m, locales...), ref))
	case choice == 1:
		m.discardAt(ref)
	case choice == 2:
		m.deleteLocaleAt(ref)
	case choice == 3 && l.Draft != 0:
		m.restoreAt(ref, pick(m, l.numbers()...))
	default:
		m.saveAt(ref)
	}
}

func (s *state) changed(l *line) bool {
	return l.Merges > 0 || s.awaitsReview(l) || l.draft() != s.main(l).Versions[l.Base].value
}

func (s *state) linesOn(name string) []*line {
	return s.lines(func(l *line) bool { return l.Ref.Branch == name })
}

func (s *state) changes(name string) []*line {
	return s.lines(func(l *line) bool { return l.Ref.Branch == name && s.changed(l) })
}

func (l *line) descends(number, ancestor int) bool {
	for number > ancestor {
		number = l.Versions[number].Parent
	}
	return number == ancestor
}

// mergeBase returns what a line on a branch and a version on main have in common: the line's base, or what
// its last merge gave to that version. Histories that need more than that are left to the tests in package branch.
func (s *state) mergeBase(l *line, target int) (value, error) {
	main := s.main(l)
	switch {
	case l.Merges > 0 && (!main.has(l.MergedAs) || !main.has(cmp.Or(l.Base, l.MergedAs)) || l.MergedAs <= l.Base):
		return value{}, errUnknown
	case l.Merges > 0 && main.descends(target, l.MergedAs):
		return l.Versions[l.Merged].value, nil
	}
	return main.Versions[l.Base].value, when(l.Merges > 1, errUnknown)
}

// mergeOnto merges a branch's draft with a version on main, if there is that.
func (s *state) mergeOnto(l *line, target int) (_ value, conflict bool, _ error) {
	if !s.main(l).has(target) {
		return l.draft(), false, nil
	}
	common, err := s.mergeBase(l, target)
	merged, conflict, unknown := merge3(common, s.main(l).Versions[target].value, l.draft())
	return merged, conflict, cmp.Or(err, unknown)
}

// mergeOp does a merge or an update.
func (m *machine) mergeOp(kind, name string, call func(*galley.MergeOptions) error, rule func(s *state, resolve bool) error) {
	dry, resolve := m.oneIn(6), m.oneIn(2)
	m.do(op{kind: kind, args: []any{name, resolve}, dry: dry,
		rule: func(s *state) error { return cmp.Or(s.open(name), rule(s, resolve)) },
		call: func() error { return settle(resolve, galley.MergeOptions{DryRun: dry}, call) }})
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
			l.Merged, l.MergedAs, l.Merges = l.Draft, main.Draft, l.Merges+1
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
			if main.Draft == 0 || main.shown() == l.Base || (s.archived(l.Ref) && !s.changed(l)) {
				continue
			}
			merged, conflict, unknown := merge3(main.Versions[l.Base].value, l.draft(), main.Versions[main.shown()].value)
			err = errors.Join(err, unknown, s.involves(l.Ref), when(l.Merges > 0, errUnknown), when(s.archived(l.Ref) || (conflict && !resolve), galley.ErrConflict))
			if merged != l.draft() {
				s.add(l, merged, l.Draft, m.actor)
				err = errors.Join(err, s.valid(merged.Page))
			}
			l.Base = main.shown()
			main.seal(l.Base)
			s.prune(main)
		}
		return err
	})
}

func (m *machine) releaseBranch() {
	name, o := m.anyBranch(), galley.ReleaseOptions{DryRun: m.oneIn(5), IgnoreReferences: m.oneIn(3)}
	if m.s.Policy.Review && !m.oneIn(3) {
		m.requestReview(name)
		m.decide(name, true)
	}
	m.do(op{kind: "release a branch", args: []any{name, o}, dry: o.DryRun,
		call: func() error { return Err(m.st.Branches().Release(m.ctx, name, &o)) },
		rule: func(s *state) error { return s.releaseBranch(name, o) }})
}

func (s *state) releaseBranch(name string, o galley.ReleaseOptions) (err error) {
	if err := s.open(name); err != nil {
		return err
	}
	var published []*line
	release, approved := s.newID(), s.approved(name)
	exact := slices.ContainsFunc(s.changes(name), func(l *line) bool { return s.reviewed(l.Ref) })
	for _, l := range s.changes(name) {
		main := s.main(l)
		before := main.LastSnapshot
		err = errors.Join(err, s.involves(l.Ref), s.allowed(l.Ref, true), s.locked(main.Ref, !approved && !o.DryRun))
		if err = errors.Join(err, s.releaseLine(l, main, release, exact)); main.LastSnapshot != before {
			published = append(published, main)
		}
	}
	s.close(name, galley.BranchReleased)
	for _, main := range published {
		err = errors.Join(err, when(!o.IgnoreReferences && s.dangles(main), galley.ErrInvalid))
		s.prune(main)
	}
	if len(published) > 0 && s.Branches[name].Asked {
		s.Notices = append(s.Notices, notice{Branch: name})
	}
	return err
}

// releaseLine publishes a change on top of what is live. A pending draft gets it too, or stays as it was.
// With exact, the result must be what the branch has.
func (s *state) releaseLine(l, main *line, release id, exact bool) error {
	target := cmp.Or(main.Live, l.Base)
	if !main.has(target) {
		target = 0
	}
	out, conflict, err := s.mergeOnto(l, target)
	err = errors.Join(err, when(conflict || s.archived(l.Ref) || (exact && out != l.draft()), galley.ErrConflict))
	if err != nil || (main.Live != 0 && out == main.Versions[target].value) {
		return err
	}
	was := *main
	pending, diverged, err := s.mergeOnto(l, was.Draft)
	if out != main.draft() {
		s.add(main, out, cmp.Or(target, main.Draft), s.Actor)
	}
	s.goLive(main, main.Draft, release)
	switch {
	case was.Draft == target:
	case diverged || pending == was.draft():
		main.Draft, main.Token, main.Autosave = was.Draft, was.Token, 0
	case pending != main.draft():
		s.add(main, pending, was.Draft, s.Actor)
	}
	return errors.Join(err, s.publishable(out.Page))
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
