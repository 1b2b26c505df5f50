package glossary

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Conflict is something that both sides of a merge changed differently. Ours was kept.
type Conflict struct {
	Concept string // its ID in ours, or in the base if ours deleted it
	// Lang and Term name the term, unless the conflict is about the concept itself.
	Lang, Term string
	// Field is "definition", "subject", "note", "text", "description" or "part_of_speech". It
	// is "concept" or "term" if one side deleted what the other changed; the values then
	// describe the whole of it, and that of the side that deleted is empty.
	Field              string
	Base, Ours, Theirs string
}

func (c Conflict) String() string {
	where := "concept " + c.Concept
	if c.Term != "" {
		where += fmt.Sprintf(", term %q in %s", c.Term, c.Lang)
	}
	return fmt.Sprintf("%s: %s: kept %q, not %q", where, c.Field, c.Ours, c.Theirs)
}

// Merge applies to ours what theirs has changed since base, field by field. With an empty base
// it returns their union. Concepts are matched by ID or by a shared term, so theirs may be
// renumbered; ours keep their IDs and their order. Where both changed one thing differently,
// ours stays and a conflict is reported. The arguments are left alone.
func Merge(base, ours, theirs Glossary) (Glossary, []Conflict) {
	var m merger
	var merged Glossary
	for _, v := range align(base.Concepts, ours.Concepts, theirs.Concepts, pairConcepts) {
		m.at = Conflict{Concept: cmp.Or(v.ours, v.base, v.theirs).ID}
		if c := settle(&m, v, "concept", Concept.describe, m.concept); c != nil {
			merged.Concepts = append(merged.Concepts, *c)
			merged.Concepts[len(merged.Concepts)-1].Terms = slices.Clone(c.Terms)
		}
	}
	merged.identify()
	return merged, m.conflicts
}

type merger struct {
	at        Conflict // where the merge is
	conflicts []Conflict
}

func (m *merger) report(field, base, ours, theirs string) {
	c := m.at
	c.Field, c.Base, c.Ours, c.Theirs = field, base, ours, theirs
	m.conflicts = append(m.conflicts, c)
}

func (m *merger) field(name, base, ours, theirs string) string {
	if ours == base {
		return theirs
	}
	if theirs != base && theirs != ours {
		m.report(name, base, ours, theirs)
	}
	return ours
}

// settle returns what becomes of a concept or a term, or nil if it is deleted.
func settle[T any](m *merger, v versions[T], name string, describe func(T) string, merge func(base, ours, theirs T) T) *T {
	if v.ours != nil && v.theirs != nil {
		return new(merge(*cmp.Or(v.base, new(T)), *v.ours, *v.theirs))
	}
	kept := cmp.Or(v.ours, v.theirs)
	if v.base == nil {
		return kept
	}
	was, now := describe(*v.base), describe(*kept)
	switch {
	case was == now:
		return nil
	case v.ours == nil:
		m.report(name, was, "", now)
	default:
		m.report(name, was, now, "")
	}
	return v.ours
}

func (m *merger) concept(base, ours, theirs Concept) Concept {
	c := Concept{
		ID:         cmp.Or(ours.ID, base.ID),
		Definition: m.field("definition", base.Definition, ours.Definition, theirs.Definition),
		Subject:    m.field("subject", base.Subject, ours.Subject, theirs.Subject),
		Note:       m.field("note", base.Note, ours.Note, theirs.Note),
	}
	_, b := byLanguage(base.Terms)
	_, o := byLanguage(ours.Terms)
	_, t := byLanguage(theirs.Terms)
	tags, _ := byLanguage(slices.Concat(ours.Terms, theirs.Terms))
	for _, tag := range tags {
		c.Terms = append(c.Terms, m.language(b[tag], o[tag], t[tag])...)
	}
	if m.at.Lang, m.at.Term = "", ""; len(c.Terms) == 0 && len(ours.Terms) > 0 {
		// Each side deleted the terms that the other kept, and a concept needs one.
		m.report("concept", base.describe(), ours.describe(), theirs.describe())
		c.Terms = ours.Terms
	}
	return c
}

// language merges the terms of one language, and the choice of the one to use.
func (m *merger) language(base, ours, theirs []Term) (terms []Term) {
	for _, v := range align(base, ours, theirs, pairTerms) {
		named := cmp.Or(v.ours, v.base, v.theirs)
		m.at.Lang, m.at.Term = named.Lang, named.Text
		if t := settle(m, v, "term", Term.describe, m.term); t != nil {
			terms = append(terms, *t)
		}
	}
	choice := func(terms []Term) string {
		if i := preferred(terms); i >= 0 {
			return terms[i].Text
		}
		return ""
	}
	if chosen := choice(theirs); choice(ours) == choice(base) && chosen != choice(base) && chosen != choice(terms) {
		if i := slices.IndexFunc(terms, func(t Term) bool { return t.Text == chosen }); i > 0 {
			terms = slices.Concat(terms[i:i+1], terms[:i], terms[i+1:])
		}
	}
	return terms
}

func (m *merger) term(base, ours, theirs Term) Term {
	return Term{
		Lang:         ours.Lang,
		Text:         m.field("text", base.Text, ours.Text, theirs.Text),
		Description:  m.field("description", base.Description, ours.Description, theirs.Description),
		PartOfSpeech: m.field("part_of_speech", base.PartOfSpeech, ours.PartOfSpeech, theirs.PartOfSpeech),
		Forbidden:    m.field("forbidden", flag(base.Forbidden), flag(ours.Forbidden), flag(theirs.Forbidden)) != "",
	}
}

func flag(forbidden bool) string {
	if forbidden {
		return "forbidden"
	}
	return ""
}

// describe spells out all that Equal compares, for a person to read.
func (c Concept) describe() string {
	terms := make([]string, len(c.Terms))
	for i, t := range c.Terms {
		terms[i] = t.describe()
	}
	slices.Sort(terms)
	return strings.Join(terms, "; ") + labeled("definition", c.Definition) + labeled("subject", c.Subject) + labeled("note", c.Note)
}

func (t Term) describe() string {
	return t.tag() + ": " + t.Text + labeled("description", t.Description) +
		labeled("part of speech", t.PartOfSpeech) + labeled("status", flag(t.Forbidden))
}

func labeled(label, value string) string {
	if value == "" {
		return ""
	}
	return fmt.Sprintf(" (%s: %s)", label, value)
}
