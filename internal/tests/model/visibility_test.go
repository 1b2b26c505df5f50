package model_test

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

const outsider = "outsider" // the one actor who is not in the team

func (s *state) sees(actor string, ref galley.Ref) bool {
	d := s.doc(ref)
	return d == nil || d.Visibility == galley.VisibilityPublic || d.Owner == actor || (d.Visibility == galley.VisibilityTeam && actor != outsider)
}

func (s *state) hidden(ref galley.Ref) bool { return !s.sees(s.Actor, ref) }

// involves refuses an operation that reaches beyond what it names, to a document that the actor cannot see.
func (s *state) involves(refs ...galley.Ref) error {
	return when(slices.ContainsFunc(refs, s.hidden), galley.ErrForbidden)
}

// verifyDiscreet checks that a refusal names no hidden document, other than one that the caller named.
func (m *machine) verifyDiscreet(o op, refusal error) {
	for _, doc := range documents {
		if name := doc.String(); m.s.hidden(doc) && !m.s.linksToNamesake(doc) && !strings.Contains(fmt.Sprint(o.ref, o.args), name) {
			True(!strings.Contains(refusal.Error(), name), refusal, "names", name)
		}
	}
}

// linksToNamesake reports whether a reference names a deleted document that had the same key.
func (s *state) linksToNamesake(doc galley.Ref) bool {
	for _, l := range s.Lines {
		for _, v := range l.Versions {
			if whole(v.Link.To) == doc && v.Link.Doc != s.doc(doc).ID {
				return true
			}
		}
	}
	return false
}

func (m *machine) anyVisibility() galley.Visibility {
	if m.s.Policy.Private && m.oneIn(2) {
		return galley.VisibilityPrivate
	}
	return pick(m, galley.VisibilityPublic, galley.VisibilityTeam)
}

func (m *machine) setAudience() {
	ref, o := m.anyDocument(), galley.AudienceOptions{Descendants: m.oneIn(2)}
	audience := galley.Audience{Visibility: m.anyVisibility(), Owner: pick(m, "", "editor-1", "editor-2")}
	m.do(op{kind: "set audience", ref: ref, args: []any{audience, o},
		call: func() error { return m.st.Documents().SetAudience(m.ctx, ref, audience, &o) },
		rule: func(s *state) error {
			if err := cmp.Or(s.allowed(ref, true), s.docExists(ref)); err != nil {
				return err
			}
			err := s.docWritable(ref)
			for i, each := range s.subtree(ref) {
				if d := s.Docs[each]; i == 0 || o.Descendants {
					err = errors.Join(err, when(d.Owner != m.actor, galley.ErrForbidden), s.allowed(each, true))
					d.Visibility, d.Owner = audience.Visibility, cmp.Or(audience.Owner, d.Owner)
				}
			}
			return err
		}})
	m.verifyLists()
}
