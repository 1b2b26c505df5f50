package model_test

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

// setDraft gives the line a new token if the content differs from was.
func (s *state) setDraft(l *line, number int, was page) {
	if l.Draft, l.Autosave = number, 0; l.draft().Page != was {
		next := s.newID()
		l.Token = token{next, next, s.doc(l.Ref).ID, number, s.Now, l.draft().Page, l.Token.Files, l.Token.Links, l.Token.Others}
	}
}

// write makes a version that has just been written the draft.
func (s *state) write(l *line, number int, was value) {
	s.setDraft(l, number, was.Page)
	v := l.draft()
	if l.Anchored = l.Anchored || v != (value{Page: v.Page}); was != (value{}) {
		s.touch(l, v.Files != was.Files, v.Link != was.Link)
	}
}

// add makes a new version the draft. On a branch, the first one forks the line.
func (s *state) add(l *line, v value, parent int, author string) {
	if main := s.main(l); l.Draft == 0 && main.Draft != 0 {
		l.Fork, l.Base, l.LastVersion, parent = main.shown(), main.shown(), max(l.LastVersion, main.shown()), main.shown()
		l.Origin = main.Versions[l.Base].value
		l.Taken, l.TakenAfter = l.Origin, main.LastSnapshot
		main.seal(l.Base)
	} else if l.Draft == 0 {
		l.LastVersion = max(l.LastVersion, main.LastVersion)
	}
	was := l.draft()
	l.LastVersion++
	l.Versions[l.LastVersion], s.Lines[l.Ref] = version{value: v, Parent: parent, Author: author, At: s.Now}, l
	s.write(l, l.LastVersion, was)
	s.inherit(l, parent)
}

type saveKind int

const (
	plain saveKind = iota
	copied
	generated
	autosave
	forcedAutosave
)

// save is what follows the check of the base.
func (s *state) save(l *line, v value, kind saveKind, author string) error {
	_, had := s.view(l.Ref)
	first, err := l.Draft == 0, errors.Join(s.valid(v.Page), s.locked(l.Ref, l.FirstSnapshot != 0))
	switch {
	case kind == generated || (first && s.awaitsReview(l)):
		s.add(l, v, l.Draft, author)
	case v == had && l.Ref.Collection == "news" && l.Live != l.Draft:
	case v == had && kind == plain && l.Autosave != 0:
		l.Autosave = 0
	case v == had:
		return err
	case kind == autosave && l.Autosave != 0 && l.Versions[l.Draft].Author == author:
		l.change(l.Draft, func(old *version) { old.value, old.At = v, s.Now })
		s.write(l, l.Draft, had)
	default:
		s.add(l, v, l.Draft, author)
	}
	if v != had && kind >= autosave && !first {
		l.Autosave = l.Draft
	}
	if l.Ref.Collection == "news" {
		s.goLive(l, l.Draft, 0)
		err = errors.Join(err, s.publishable(v.Page))
	}
	s.prune(l)
	return err
}

func (s *state) editable(ref galley.Ref, b base) error {
	return cmp.Or(s.writable(ref), when(b.stale(), galley.ErrConflict))
}

func (m *machine) create() { m.createAt(in(pick(m, "", "", "fr"), pick(m, documents...))) }

func (m *machine) createAt(ref galley.Ref) {
	p, o := m.edited(page{}), galley.CreateOptions{}
	if m.s.doc(ref) == nil && ref.Branch == "" && m.oneIn(3) {
		o.Parent, o.Position = m.anyParent(), m.below(3)
	}
	if m.s.doc(ref) == nil && m.oneIn(4) {
		o.Audience.Visibility = m.anyVisibility()
	}
	if ref.Branch == "" && m.oneIn(6) {
		o.Aliases = []string{pick(m, aliases...)}
	}
	m.do(op{kind: kindOn("create", ref), ref: ref, args: []any{p, o.Parent, o.Position, o.Aliases, o.Audience},
		call: func() error { return Err(m.st.Drafts().Create(m.ctx, ref, p.json(), &o)) },
		rule: func(s *state) error {
			err := cmp.Or(s.open(ref.Branch), s.checkParent(o.Parent, o.Position), when(s.archived(ref) || s.hidden(ref) || s.exists(ref) == nil, galley.ErrExists),
				when(o.Position != 0 && s.childAt(o.Parent, o.Position), galley.ErrExists))
			if err != nil {
				return err
			}
			if s.doc(ref) == nil {
				d := &document{ID: s.newID(), Owner: m.actor, Parent: o.Parent, Visibility: cmp.Or(o.Audience.Visibility, galley.VisibilityPublic)}
				if parent := s.Docs[o.Parent]; parent != nil {
					d.Position, d.Visibility = cmp.Or(o.Position, s.lastPosition(o.Parent)+1), cmp.Or(o.Audience.Visibility, parent.Visibility)
				}
				s.Docs[whole(ref)] = d
			}
			err = s.save(s.line(ref), value{Page: p}, plain, m.actor)
			for _, alias := range o.Aliases {
				err = errors.Join(err, s.addAlias(whole(ref), alias))
			}
			return err
		}})
}

func kindOn(kind string, ref galley.Ref) string {
	if ref.Branch != "" {
		return kind + " on a branch"
	}
	return kind
}

func (m *machine) save() { m.saveAt(m.anyLine(documents)) }

// saveAt saves or autosaves, and goes on autosaving as an editor would.
func (m *machine) saveAt(ref galley.Ref) {
	auto := m.oneIn(3)
	for m.saveOnce(ref, auto) && auto && m.oneIn(2) {
		m.tick()
	}
}

func (m *machine) saveOnce(ref galley.Ref, auto bool) bool {
	b := m.anyBase(ref)
	_, had := m.s.view(ref)
	v, o := had, galley.SaveOptions{Merge: b.Old && !m.oneIn(3)}
	v.Page = m.edited(cmp.Or(b.Seen.Page, had.Page))
	if m.oneIn(8) {
		v.Files, o.Attachments = "", []galley.Upload{}
		if m.oneIn(2) {
			v.Files, o.Attachments = "a", []galley.Upload{upload("a")}
		}
	}
	if m.oneIn(4) {
		v.Link = m.anyLink(ref)
		o.References = v.Link.references()
	}
	name, kind, call := "save", plain, m.st.Drafts().Save
	if auto {
		if name, kind, call = "autosave", autosave, m.st.Drafts().Autosave; b.Old || b.Token == galley.Force {
			kind = forcedAutosave
		}
	}
	if o.Merge {
		name = "merging " + name
	} else if len(o.References) > 0 {
		name += " with a reference"
	}
	if ref.Branch != "" {
		name = kindOn(strings.TrimPrefix(name, "merging "), ref)
	}

	return m.do(op{kind: name, ref: ref, args: []any{v, b},
		call: func() error { return Err(call(m.ctx, ref, b.Token, v.Page.json(), &o)) },
		rule: func(s *state) error {
			l, v, stale := s.line(ref), v, b.Content
			if err := cmp.Or(when(auto && ref.Collection == "news", galley.ErrInvalid), s.writable(ref)); err != nil {
				return err
			}
			if stale && o.Merge && b.Seen.Doc == s.doc(ref).ID && l.Versions[b.Seen.Version].Page == b.Seen.Page {
				v.Page, stale = mergePages(b.Seen.Page, had.Page, v.Page)
			}
			stale = stale || (b.Files && o.Attachments != nil) || (b.Links && o.References != nil)
			if s.resolves(v.Link) {
				s.line(v.Link.To).seal(v.Link.Version)
			}
			return errors.Join(s.save(l, v, kind, m.actor), when(stale, galley.ErrConflict))
		}})
}

// generate saves what a model made, which is a version even if the content is the same.
func (m *machine) generate() {
	ref := m.anyLine(documents)
	b, v := m.anyBase(ref), m.s.line(ref).draft()
	v.Page = m.edited(v.Page)
	g := galley.Generation{ModelSettings: galley.ModelSettings{Model: pick(m, models...)}, Cost: float64(m.s.newID())}
	m.do(op{kind: "save a generation", ref: ref, args: []any{v, b, g.Model},
		call: func() error {
			return Err(m.st.Drafts().Save(m.ctx, ref, b.Token, v.Page.json(), &galley.SaveOptions{Generation: &g}))
		},
		rule: func(s *state) error {
			l, err := s.line(ref), cmp.Or(s.writable(ref), when(b.Content, galley.ErrConflict))
			if err == nil {
				err = s.save(l, v, generated, m.actor)
				l.change(l.Draft, func(v *version) { v.Model, v.Cost = g.Model, g.Cost })
			}
			return errors.Join(err, s.locked(ref, l.FirstSnapshot != 0))
		}})
}

func (m *machine) restore() {
	ref := m.anyLine(documents)
	m.restoreAt(ref, m.anyVersion(ref))
}

func (m *machine) restoreAt(ref galley.Ref, n int) {
	b := m.anyBase(ref)
	m.do(op{kind: kindOn("restore", ref), ref: ref, args: []any{n, b},
		call: func() error { return Err(m.st.Drafts().Restore(m.ctx, ref, b.Token, n, nil)) },
		rule: func(s *state) error {
			l := s.line(ref)
			err := cmp.Or(s.editable(ref, b), when(!l.has(n), galley.ErrNotFound))
			if err == nil {
				err = s.save(l, l.Versions[n].value, copied, m.actor)
			}
			return errors.Join(err, s.locked(ref, l.FirstSnapshot != 0))
		}})
}

func (m *machine) discard() { m.discardAt(m.anyLine(documents)) }

func (m *machine) discardAt(ref galley.Ref) {
	b := m.anyBase(ref)
	m.do(op{kind: kindOn("discard", ref), ref: ref, args: b,
		call: func() error { return Err(m.st.Drafts().Discard(m.ctx, ref, b.Token, nil)) },
		rule: func(s *state) error {
			l := s.line(ref)
			switch err := s.editable(ref, b); {
			case err != nil || l.Draft == l.Published:
				return err
			case l.Staged:
				s.stage(l, false)
			case l.Published == 0 && l.Base == 0:
				return galley.ErrInvalid
			case ref.Branch == "":
				s.discardOnMain(l)
			default:
				return s.discardOnBranch(l)
			}
			return nil
		}})
}

// discardOnMain also cancels the schedules of the draft, and of the unpublished versions that led to it.
func (s *state) discardOnMain(l *line) {
	for n := l.Draft; n != 0 && (n == l.Draft || !l.wasPublished(n)); n = l.Versions[n].Parent {
		for _, e := range s.Schedules {
			if concerns(l, n)(e) {
				s.Warnings = append(s.Warnings, warning{e.By, galley.NotificationScheduleCancelled, l.Ref})
			}
		}
		s.cancel(l, n)
	}
	was := l.draft()
	s.setDraft(l, l.Published, was.Page)
	s.touch(l, !was.same(value{was.Page, l.draft().Files, was.Link}), was.Link != l.draft().Link)
}

// discardOnBranch returns to what the line last took from main, without what no version has any more.
func (s *state) discardOnBranch(l *line) error {
	kind, v, main := copied, value{Page: l.Taken.Page}, s.main(l)
	v.Files = filesIn(main.Versions[l.Base].Files, l.Taken.Files)
	unordered := when(len(l.Taken.Files)-len(v.Files) > 1, errUnknown)
	for _, other := range slices.Concat(slices.Collect(maps.Values(l.Versions)), slices.Collect(maps.Values(main.Versions))) {
		if v.Files = mergeFiles("", v.Files, filesIn(l.Taken.Files, other.Files)); other.Link == l.Taken.Link {
			v.Link = other.Link
		}
	}
	if !l.draft().same(l.Origin) {
		kind = generated // it takes a version to say that the change is gone
	}
	l.Origin = v
	return errors.Join(unordered, s.save(l, v, kind, s.Actor))
}
