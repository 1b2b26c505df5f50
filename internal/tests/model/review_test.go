package model_test

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

const reviewer = "reviewer-1" // who never edits

func (m *machine) review() {
	name := m.anyBranch()
	if m.oneIn(3) || (!m.s.Branches[name].Asked && !m.oneIn(5)) {
		m.requestReview(name)
		return
	}
	m.decide(name, !m.oneIn(3))
}

func (m *machine) decide(name string, approve bool) {
	kind, decide := "approve", m.st.Reviews().Approve
	if !approve {
		kind, decide = "request changes", m.st.Reviews().RequestChanges
	}
	seen, stale := galley.Token("never-issued"), m.s.open(name) != nil || m.oneIn(6)
	if !stale {
		seen = Must(m.st.Reviews().Status(m.root(), name)).Token
	}
	defer m.actAs(m.actor)
	m.actAs(reviewer)
	m.do(op{kind: kind, args: []any{name, stale},
		call: func() error { return Err(decide(m.ctx, name, seen, "Read it.")) },
		rule: func(s *state) error {
			b := s.Branches[name]
			err := cmp.Or(s.open(name), errors.Join(s.involves(Map(s.linesOn(name), refOf)...), cmp.Or(when(!b.Asked, galley.ErrForbidden), when(stale, galley.ErrConflict))))
			if b.Waiting, b.Approves = false, ""; approve {
				b.Approves = s.fingerprint(name)
			}
			s.Branches[name] = b
			return err
		}})
}

// fingerprint differs after each write on a branch, even one that was undone, and while a release would
// replace something else than it would have.
func (s *state) fingerprint(name string) string {
	all := name
	for _, doc := range branchable {
		for _, locale := range locales {
			switch l := s.Lines[on(name, in(locale, doc))]; {
			case l == nil:
			case l.Draft == 0:
				all += fmt.Sprint(l.Ref, l.LastVersion)
			default:
				all += fmt.Sprint(l.Ref, l.Token.ID, l.draft(), s.replaces(l))
			}
		}
	}
	return all
}

// replaces returns main's live version. Until main is published, that is the version that the line forked.
func (s *state) replaces(l *line) string {
	if main := s.main(l); main.Published != 0 && (main.Live == 0 || main.Live != l.Fork) {
		return fmt.Sprint("version ", main.Live)
	}
	return "its fork"
}

func (s *state) approved(name string) bool {
	return s.Branches[name].Approves != "" && s.Branches[name].Approves == s.fingerprint(name)
}

// awaitsReview tells a line on a branch that is up for review even without a change, being unpublished.
func (s *state) awaitsReview(l *line) bool {
	return s.reviewed(l.Ref) && l.Ref.Branch != "" && s.main(l).Live == 0
}

func (m *machine) verifyApproval(name string) {
	if m.s.open(name) == nil {
		Equal(Must(m.reader.Reviews().Status(m.root(), name)).Approved, m.s.approved(name))
	}
}

func (m *machine) requestReview(name string) {
	m.do(op{kind: "request a review", args: name,
		call: func() error { return Err(m.st.Reviews().Request(m.ctx, name, []string{reviewer}, nil)) },
		rule: func(s *state) error {
			b, err := s.Branches[name], s.open(name)
			if !b.Waiting {
				s.Notices = append(s.Notices, notice{Branch: name})
			}
			s.Branches[name] = branch{b.State, true, true, b.Approves}
			return err
		}})
}

// notifications returns the reviewer's, oldest first.
func (m *machine) notifications() []galley.Notification {
	all := Must(m.reader.Notifications().List(m.as(reviewer), &galley.NotificationListOptions{Limit: everything})).Items
	slices.Reverse(all)
	return all
}

func (m *machine) markRead() {
	if len(m.s.Notices) > 0 && m.oneIn(2) {
		i := m.below(len(m.s.Notices))
		m.do(op{kind: "mark read", args: i,
			call: func() error { return m.st.Notifications().MarkRead(m.as(reviewer), m.notifications()[i].ID) },
			rule: func(s *state) error { s.Notices[i].Read = true; return nil }})
		return
	}
	m.do(op{kind: "mark all read",
		call: func() error { return m.st.Notifications().MarkAllRead(m.as(reviewer)) },
		rule: func(s *state) error {
			for i := range s.Notices {
				s.Notices[i].Read = true
			}
			return nil
		}})
}
