package model_test

import (
	"cmp"
	"errors"
	"slices"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

// outcome is what a release does to the lines on main.
type outcome struct {
	ID                        id
	Live, Withdrawn, Diverged []*line
}

// matches compares the outcome with the report of a release that succeeded.
func (r *outcome) matches(got galley.Release, err error) error {
	if err == nil {
		sorted := func(refs []galley.Ref) []galley.Ref { return slices.SortedFunc(slices.Values(refs), byName) }
		Equal(sorted(Map(got.Snapshots, func(s galley.Snapshot) galley.Ref { return s.Ref })), sorted(Map(r.Live, refOf)))
		Equal(sorted(got.Unpublished), sorted(Map(r.Withdrawn, refOf)))
		Equal(sorted(got.Diverged), sorted(Map(r.Diverged, refOf)))
	}
	return err
}

// takeDown leaves a snapshot that ends as it starts, which is how a rollback finds the line.
func (s *state) takeDown(l *line, r *outcome) {
	if l.Live == 0 {
		return
	}
	s.withdraw(l)
	l.LastSnapshot++
	l.Snapshots[l.LastSnapshot] = snapshot{Version: l.Published, From: s.Now, Until: s.Now, Replaced: true, TakenDown: true, Release: r.ID}
	r.Withdrawn = append(r.Withdrawn, l)
}

// checkReferences looks at lines that have changed together, whose drafts may go on referring to each other.
func (s *state) checkReferences(lines []*line) (err error) {
	for _, l := range lines {
		blocks := func(r referrer) bool {
			return s.needsLive(r, l.Published) && (r.live || !slices.Contains(lines, r.from))
		}
		err = errors.Join(err, when(l.Live == 0 && s.referred(l, blocks), galley.ErrReferenced), when(s.dangles(l), galley.ErrInvalid))
	}
	return err
}

// finish checks a release as a whole, and warns the makers of the schedules that would undo it.
func (s *state) finish(r *outcome, ignoreReferences bool) (err error) {
	all := slices.Concat(r.Live, r.Withdrawn)
	for _, l := range r.Live {
		err = errors.Join(err, s.publishable(l.Versions[l.Live].Page))
	}
	for _, e := range s.Schedules {
		for _, item := range e.Items {
			if l := s.line(item.Ref); r.ID != 0 && slices.Contains(all, l) && r.undoneBy(e, item, l) {
				s.Warnings = append(s.Warnings, warning{e.By, galley.NotificationScheduleOutdated, l.Ref})
			}
		}
	}
	return errors.Join(err, when(!ignoreReferences, s.checkReferences(all)))
}

func (r *outcome) undoneBy(e schedule, item galley.ReleaseItem, l *line) bool {
	switch {
	case e.Action == galley.ScheduleUnpublish || item.Unpublish:
		return l.Live != 0
	case item.Version == 0:
		return l.Live == 0 || slices.Contains(r.Diverged, l)
	}
	return item.Version != l.Live
}

func (m *machine) releaseBranch() {
	name, o := m.anyBranch(), galley.ReleaseOptions{DryRun: m.oneIn(5), IgnoreReferences: m.oneIn(3)}
	if m.s.Policy.Review && !m.oneIn(3) {
		m.requestReview(name)
		m.decide(name, true)
	}
	r := &outcome{ID: m.s.newID()}
	m.do(op{kind: "release a branch", args: []any{name, o}, dry: o.DryRun,
		call: func() error { return r.matches(m.st.Branches().Release(m.ctx, name, &o)) },
		rule: func(s *state) error { return s.releaseBranch(name, r, o) }})
}

func (s *state) releaseBranch(name string, r *outcome, o galley.ReleaseOptions) (err error) {
	if err := s.open(name); err != nil {
		return err
	}
	approved := s.approved(name)
	exact := slices.ContainsFunc(s.changes(name), func(l *line) bool { return s.reviewed(l.Ref) })
	for _, l := range s.changes(name) {
		err = errors.Join(err, s.involves(l.Ref), s.allowed(l.Ref, true), s.locked(on("", l.Ref), !approved && !o.DryRun),
			when(s.archived(l.Ref), galley.ErrConflict), s.releaseLine(l, r, exact))
	}
	s.close(name, galley.BranchReleased)
	for _, main := range r.Live {
		s.prune(main)
	}
	if len(r.Live)+len(r.Withdrawn) > 0 && s.Branches[name].Asked {
		s.Notices = append(s.Notices, notice{Branch: name})
	}
	return errors.Join(err, s.finish(r, o.IgnoreReferences))
}

// unrelated stands for the parent of a version that comes of none on main.
const unrelated = -1

// outgoing returns what a release makes live of a line, and the version on main that this comes of.
func (s *state) outgoing(l *line) (_ value, parent int, _ error) {
	main := s.main(l)
	tookDraft := main.Live == 0 && main.Published != main.Draft && main.Published != l.Base && main.LastSnapshot == l.TakenAfter
	if !tookDraft {
		parent = main.Published
	}
	out, conflict, err := s.mergeOnto(l, parent)
	if err = errors.Join(err, when(conflict, galley.ErrConflict)); main.Live != 0 || main.Draft == parent {
		return out, parent, err
	}
	if parent == 0 && main.has(l.Base) {
		parent = l.Base
	}
	if main.Published != 0 { // what was pending when it was taken down is no correction, and stays pending
		if down := main.Snapshots[newestFirst(main.Snapshots)[0]].Until; main.Token.At <= down {
			return out, parent, errors.Join(err, when(main.Token.At == down, errUnknown))
		}
	}
	// Nothing of main's pending draft goes live, and nothing that it has corrected or removed comes back.
	common, pending, kept := l.common(main.Draft), main.draft(), out
	kept.Files = mergeFiles(common.Files, out.Files, filesIn(pending.Files, common.Files))
	if out.Link == common.Link && pending.Link != common.Link {
		kept.Link = link{}
	}
	merged, conflict, _ := s.mergeOnto(l, main.Draft)
	corrected := conflict || kept != out || merged.Page != out.Page || filesIn(out.Files, merged.Files) != out.Files
	return kept, parent, errors.Join(err, when(main.Published != 0 && corrected, galley.ErrConflict))
}

// releaseLine publishes a change, or takes the line down. Main's draft gets the change too, or stays as it was.
// With exact, what goes live must be what the branch has.
func (s *state) releaseLine(l *line, r *outcome, exact bool) error {
	main := s.main(l)
	was := *main
	pending, diverged, err := s.mergeOnto(l, was.Draft)
	if !l.Staged && (s.hasOwn(l) || main.Live != 0) {
		out, parent, refused := s.outgoing(l)
		if refused = errors.Join(refused, when(exact && !out.same(l.draft()), galley.ErrConflict)); refused != nil {
			return refused
		}
		if !out.same(main.Versions[main.Live].value) {
			if !out.same(main.draft()) {
				s.add(main, out, cmp.Or(parent, main.Draft), s.Actor)
				s.inherit(main, cmp.Or(parent, unrelated))
			}
			s.goLive(main, main.Draft, r.ID)
			r.Live = append(r.Live, main)
		}
	}
	switch {
	case diverged || pending.same(was.draft()):
		if main.Draft != was.Draft {
			main.Draft, main.Token, main.Autosave = was.Draft, was.Token, 0
		}
	case !pending.same(main.draft()):
		s.add(main, pending, was.Draft, s.Actor)
	}
	if diverged {
		r.Diverged = append(r.Diverged, main)
	}
	if l.Staged {
		s.takeDown(main, r)
	}
	return err
}
