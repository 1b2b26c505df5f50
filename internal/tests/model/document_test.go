package model_test

import (
	"cmp"
	"errors"
	"slices"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

var aliases = []string{"/one", "/three", "/two"}

func (m *machine) anyDocument() galley.Ref { return whole(m.anyLine(documents)) }

func (s *state) onlyOnBranches(doc galley.Ref) bool {
	return s.Docs[doc] != nil && s.Lines[doc] == nil && s.Lines[in("fr", doc)] == nil
}

// anyParent is never a document that only branches have, which would go with them.
func (m *machine) anyParent() galley.Ref {
	ref := m.anyDocument()
	if m.s.onlyOnBranches(ref) {
		return galley.Ref{}
	}
	return ref
}

func (s *state) checkParent(parent galley.Ref, position int) error {
	if parent == (galley.Ref{}) {
		return when(position != 0, galley.ErrInvalid)
	}
	return s.docWritable(parent)
}

func (s *state) children(parent galley.Ref) (found []*document) {
	for _, d := range s.Docs {
		if d.Parent == parent && d.Position != 0 {
			found = append(found, d)
		}
	}
	return found
}

func (s *state) childAt(parent galley.Ref, position int) bool {
	return slices.ContainsFunc(s.children(parent), func(d *document) bool { return d.Position == position })
}

func (s *state) lastPosition(parent galley.Ref) (last int) {
	for _, d := range s.children(parent) {
		last = max(last, d.Position)
	}
	return last
}

func (m *machine) move() {
	ref, parent, position := m.anyDocument(), m.anyParent(), m.below(3)
	if m.oneIn(4) {
		parent, position = galley.Ref{}, 0
	}
	m.do(op{kind: "move", ref: ref, args: []any{parent, position},
		call: func() error { return m.st.Documents().Move(m.ctx, ref, parent, position) },
		rule: func(s *state) error {
			err := cmp.Or(s.docWritable(ref), s.checkParent(parent, position), when(slices.Contains(s.subtree(ref), parent), galley.ErrInvalid))
			if err == nil {
				s.move(s.doc(ref), parent, position)
			}
			return err
		}})
}

func (s *state) move(d *document, parent galley.Ref, to int) {
	from := s.lastPosition(parent) + 1 // where a newcomer starts
	if d.Parent == parent {
		from = d.Position
		to = cmp.Or(to, s.lastPosition(parent))
	}
	if to = cmp.Or(to, from); parent == (galley.Ref{}) {
		to = 0
	}
	if s.childAt(parent, to) {
		for _, sibling := range s.children(parent) {
			if min(from, to) <= sibling.Position && sibling.Position <= max(from, to) {
				sibling.Position += cmp.Compare(from, to)
			}
		}
	}
	d.Parent, d.Position = parent, to
}

func (s *state) aliasesOf(ref galley.Ref) []string {
	return slices.DeleteFunc(slices.Clone(aliases), func(alias string) bool { return s.Aliases[alias] != ref })
}

func (s *state) addAlias(ref galley.Ref, alias string) error {
	s.Aliases[alias] = cmp.Or(s.Aliases[alias], ref)
	return when(s.Aliases[alias] != ref, galley.ErrExists)
}

func (m *machine) alias() {
	ref, alias := m.anyDocument(), pick(m, aliases...)
	if m.oneIn(2) {
		m.do(op{kind: "add alias", ref: ref, args: alias,
			call: func() error { return m.st.Documents().AddAlias(m.ctx, ref, alias) },
			rule: func(s *state) error { return cmp.Or(s.docWritable(ref), s.addAlias(ref, alias)) }})
		return
	}
	ref = pick(m, ref, cmp.Or(m.s.Aliases[alias], ref))
	m.do(op{kind: "remove alias", ref: ref, args: alias,
		call: func() error { return m.st.Documents().RemoveAlias(m.ctx, ref, alias) },
		rule: func(s *state) error {
			if s.Aliases[alias] == ref {
				delete(s.Aliases, alias)
			}
			return s.docWritable(ref)
		}})
}

func (s *state) linesOf(docs ...galley.Ref) []*line {
	return s.lines(func(l *line) bool { return slices.Contains(docs, whole(l.Ref)) })
}

// archivedWith returns those of a document and its descendants that one archiving hid, or that none did.
func (s *state) archivedWith(ref galley.Ref, with id) []galley.Ref {
	return slices.DeleteFunc(s.subtree(ref), func(r galley.Ref) bool { return s.Docs[r].ArchivedWith != with })
}

func (m *machine) archive() {
	ref, o := m.anyDocument(), galley.ArchiveOptions{DryRun: m.oneIn(5), IgnoreReferences: m.oneIn(3)}
	m.do(op{kind: "archive", ref: ref, args: o, dry: o.DryRun,
		call: func() error { return Err(m.st.Archive(m.ctx, ref, &o)) },
		rule: func(s *state) (err error) {
			if err := s.docExists(ref); err != nil {
				return err
			}
			docs := s.archivedWith(ref, 0)
			err = s.involves(docs...)
			for _, each := range docs {
				s.Docs[each].ArchivedWith = s.doc(ref).ID
			}
			for _, l := range s.linesOf(docs...) {
				blocked := s.referred(l, func(r referrer) bool { return !s.archived(r.from.Ref) })
				err = errors.Join(err, when(blocked && !o.IgnoreReferences, galley.ErrReferenced), s.allowed(l.Ref, l.Live != 0))
				l.Shelved = l.Live != 0
				s.withdraw(l)
				s.cancel(l, 0)
			}
			return err
		}})
}

func (m *machine) unarchive() {
	ref := m.anyDocument()
	if found := m.s.lines(func(l *line) bool { return m.s.archived(l.Ref) }); len(found) > 0 {
		ref = whole(pick(m, found...).Ref)
	}
	m.do(op{kind: "unarchive", ref: ref,
		call: func() error { return m.st.Unarchive(m.ctx, ref) },
		rule: func(s *state) error {
			if err := s.docExists(ref); err != nil || !s.archived(ref) {
				return err
			}
			docs := s.archivedWith(ref, s.doc(ref).ArchivedWith)
			parent, err := s.doc(ref).Parent, s.involves(docs...)
			for _, each := range docs {
				s.Docs[each].ArchivedWith = 0
			}
			for _, l := range s.linesOf(docs...) {
				if err = cmp.Or(err, s.allowed(l.Ref, l.Shelved)); l.Shelved {
					s.goLive(l, l.Published, 0)
				}
			}
			return errors.Join(err, when(s.archived(parent), cmp.Or(s.involves(parent), galley.ErrInvalid)))
		}})
}
