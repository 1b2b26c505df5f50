package model_test

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func upload(letter string) galley.Upload {
	return galley.Upload{Kind: letter, Data: []byte(strings.Repeat(letter+"\x00", 100))}
}

func (k link) references() []galley.Reference {
	if k == (link{}) {
		return []galley.Reference{}
	}
	return []galley.Reference{{Kind: galley.ReferenceLink, To: k.To, Version: k.Version}}
}

// anyLink returns no link, or one to another document that can take it. From a branchable document it
// goes to one that only main has.
func (m *machine) anyLink(from galley.Ref) link {
	to := m.anyLine(documents)
	if slices.Contains(branchable, whole(from)) {
		to = m.anyLine(linking)
	}
	if whole(to) == whole(from) || m.s.writable(to) != nil {
		return link{}
	}
	return link{to, m.s.doc(to).ID, pick(m, 0, pick(m, m.s.line(to).numbers()...))}
}

func (s *state) resolves(k link) bool {
	l := s.line(k.To)
	return l.Draft != 0 && s.doc(k.To).ID == k.Doc && (k.Version == 0 || l.has(k.Version))
}

// referrer is a reference that can stand in the way of a change to its target.
type referrer struct {
	from        *line
	draft, live bool
	pins        int
}

// isDraft is false on a closed branch, which nobody edits.
func (s *state) isDraft(l *line, number int) bool {
	return number == l.Draft && s.open(l.Ref.Branch) == nil
}

func (s *state) referrers(to *line) (found []referrer) {
	for _, l := range s.Lines {
		for n, v := range l.Versions {
			if v.Link.To == to.Ref && s.resolves(v.Link) && (s.isDraft(l, n) || n == l.Live || v.Link.Version != 0) {
				found = append(found, referrer{l, s.isDraft(l, n), n == l.Live, v.Link.Version})
			}
		}
	}
	return found
}

func (s *state) referred(to *line, blocks func(referrer) bool) bool {
	return slices.ContainsFunc(s.referrers(to), blocks)
}

// needsLive tells the references that mind if a version stops being live, and no other is.
func (s *state) needsLive(r referrer, number int) bool {
	return !s.archived(r.from.Ref) && (r.draft || r.live || r.pins == number)
}

// dangles reports whether readers could not follow the live version's reference.
func (s *state) dangles(l *line) bool {
	k := l.Versions[l.Live].Link
	return k != link{} && (!s.resolves(k) || (k.Version == 0 && s.line(k.To).Live == 0))
}

// onVersion does an operation that changes one version's marks or anchored data.
func (m *machine) onVersion(kind string, ref galley.Ref, n int, call func() error, rule func(*state, *line, *version) error) {
	m.do(op{kind: kind, ref: ref, args: n, call: call, rule: func(s *state) error {
		l := s.line(ref)
		err := cmp.Or(s.writable(ref), when(!l.has(n), galley.ErrNotFound))
		if err == nil {
			l.change(n, func(v *version) { err = rule(s, l, v) })
		}
		return err
	}})
	if m.s.line(ref).has(n) {
		m.verifyAnchors(ref, n)
	}
}

func (m *machine) pin() {
	ref := m.anyLine(documents)
	n := m.anyVersion(ref)
	kind, call, pinned := "pin", m.st.Versions().Pin, true
	if m.s.line(ref).Versions[n].Pinned || m.oneIn(4) {
		kind, call, pinned = "unpin", m.st.Versions().Unpin, false
	}
	m.onVersion(kind, ref, n, func() error { return call(m.ctx, ref, n) }, func(_ *state, l *line, v *version) error {
		if v.Pinned = pinned; pinned {
			l.seal(n)
		}
		return nil
	})
}

func (m *machine) markViewed() {
	ref := m.anyLine(documents)
	n := m.anyVersion(ref)
	m.do(op{kind: "mark viewed", ref: ref, args: n,
		call: func() error { return m.st.Versions().MarkViewed(m.ctx, ref, n) },
		rule: func(s *state) error { return when(!s.line(ref).has(n) || s.hidden(ref), galley.ErrNotFound) }})
}

func (m *machine) attach() { m.attachAt(m.anyLine(documents)) }

func (m *machine) attachAt(ref galley.Ref) {
	l, letter := m.s.line(ref), pick(m, fileLetters...)
	n := l.Draft
	if ref.Branch == "" && (n == 0 || m.oneIn(2)) {
		n = m.anyVersion(ref)
	}
	refused := errors.Join(when(l.wasPublished(n), m.s.mayPublish(ref)), m.s.allowed(ref, slices.ContainsFunc(m.s.Schedules, concerns(l, n))))
	if files := l.Versions[n].Files; files != "" && m.oneIn(2) {
		first := Must(m.st.Attachments().List(m.root(), ref, n, nil)).Items[0]
		m.onVersion(kindOn("detach", ref), ref, n, func() error { return m.st.Attachments().Remove(m.ctx, ref, n, first.ID) }, func(s *state, l *line, v *version) error {
			v.Files = strings.Replace(files, first.Kind, "", 1)
			s.refile(l, n)
			return cmp.Or(refused, when(ref.Collection == "laws", galley.ErrImmutable))
		})
		return
	}
	m.onVersion(kindOn("attach", ref), ref, n, func() error { return Err(m.st.Attachments().Add(m.ctx, ref, n, upload(letter))) }, func(s *state, l *line, v *version) error {
		if !strings.Contains(v.Files, letter) {
			v.Files += letter
			s.refile(l, n)
		}
		return refused
	})
}

// refile is what follows a change to a version's files.
func (s *state) refile(l *line, number int) {
	l.Anchored = true
	l.seal(number)
	if s.touch(l, number == l.Draft, false); number != l.Draft {
		l.Token.ID = s.newID()
		l.Token.Others = slices.Concat(l.Token.Others, touches{{l.Token.ID, s.Actor}})
	}
}

func (m *machine) annotate() {
	ref := m.anyLine(documents)
	n := m.anyVersion(ref)
	if m.s.line(ref).Versions[n].Annotations > 0 && !m.oneIn(3) {
		first := Must(m.st.Annotations().List(m.root(), ref, n, nil)).Items[0].ID
		m.onVersion("remove annotation", ref, n, func() error { return m.st.Annotations().Remove(m.ctx, ref, n, first) }, func(_ *state, _ *line, v *version) error {
			v.Annotations--
			return nil
		})
		return
	}
	opts := &galley.AnnotateOptions{Span: galley.Span{Field: "title", End: 3}}
	call := func() error {
		return Err(m.st.Annotations().Add(m.ctx, ref, n, galley.AnnotationQuestion, "Why?", opts))
	}
	m.onVersion("annotate", ref, n, call, func(_ *state, l *line, v *version) error {
		v.Annotations++
		l.seal(n)
		return nil
	})
}
