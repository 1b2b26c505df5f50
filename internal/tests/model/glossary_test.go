package model_test

import (
	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate/glossary"
)

var terms = galley.Ref{Collection: "terms", Key: "house"}

func glossaryOf(term string) glossary.Glossary {
	return glossary.Glossary{Concepts: []glossary.Concept{{ID: "only", Terms: []glossary.Term{{Lang: "en", Text: term}}}}}
}

func (m *machine) saveGlossary() {
	term, seen := pick(m, words...), m.verifyGlossary()
	var refused error
	if seen != "" && m.oneIn(3) {
		if seen, refused = "", galley.ErrExists; m.oneIn(2) {
			seen, refused = "never-issued", galley.ErrConflict
		}
	}
	m.do(op{kind: "save a glossary", args: []any{term, seen},
		call: func() error { return Err(glossary.Save(m.ctx, m.st, terms, seen, glossaryOf(term))) },
		rule: func(s *state) error { s.Term = term; return refused }})
	m.verifyGlossary()
}

// verifyGlossary returns the base for saving it.
func (m *machine) verifyGlossary() galley.Token {
	got, seen, err := glossary.Load(m.root(), m.reader, terms)
	if Is(err, when(m.s.Term == "", galley.ErrNotFound)); err == nil {
		Equal(got.Concepts, glossaryOf(m.s.Term).Concepts)
	}
	return seen
}
