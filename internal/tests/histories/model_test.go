package histories

import (
	"maps"
	"slices"
)

// model remembers what each side wrote, and what was published.
type model struct {
	history
	draft      values
	published  values          // last, whether or not it is still live
	live       map[string]bool // by locale
	wasLive    map[string]bool
	editedDown map[string]bool   // its draft has changed since it was unpublished
	cleared    map[cell][]string // every word that was ever published or released
	branches   map[side]*branch

	// By a catalog's key.
	existed, readded, translated map[string]bool
}

type branch struct {
	changes   map[cell]*change
	taken     map[string]*taking // by locale
	assembled bool               // since it was last edited or updated
}

// change is what a branch has done to a cell.
type change struct {
	word   string
	first  string   // what it found there
	shared []string // the words that main has published, or that a discard has restored, since
	// rebased says that the branch has since built on another word than first, so going
	// back to first may be a change of its own and not a withdrawal.
	rebased bool
}

// taking is what a branch took from main: by its fork, an update or, for units, assembling.
type taking struct {
	values      values
	fromDraft   bool
	published   values // at the time
	republished bool   // since
}

func newModel(h history) *model {
	m := &model{
		history: h, draft: maps.Clone(h.start), published: values{}, live: map[string]bool{}, wasLive: map[string]bool{}, editedDown: map[string]bool{},
		cleared: map[cell][]string{}, branches: map[side]*branch{onA: newBranch(), onB: newBranch()},
		existed: map[string]bool{}, readded: map[string]bool{}, translated: map[string]bool{},
	}
	for c := range h.start {
		m.existed[c.key] = true
		m.translated[c.key] = m.translated[c.key] || c.aspect == text
	}
	return m
}

func newBranch() *branch { return &branch{changes: map[cell]*change{}, taken: map[string]*taking{}} }

func (b *branch) wrote(locale string) bool {
	return slices.ContainsFunc(slices.Collect(maps.Keys(b.changes)), func(c cell) bool { return c.locale == locale })
}

// through is what a branch reads of main.
func (m *model) through(c cell) string {
	if m.live[c.locale] {
		return m.published[c]
	}
	return m.draft[c]
}

// sees is what an editor on one side sees.
func (m *model) sees(s side, c cell) string {
	b := m.branches[s]
	switch {
	case s == onMain:
		return m.draft[c]
	case c.inCatalog() && c.aspect != name && m.sees(s, c.of(name)) == "":
		return ""
	case b.changes[c] != nil:
		return b.changes[c].word
	case !m.units && b.taken[c.locale] != nil:
		return b.taken[c.locale].values[c]
	}
	return m.through(c)
}

func (m *model) edit(s step) {
	c, words := s.cell, values{s.cell: s.word}
	switch {
	case c.aspect == text:
		m.translated[c.key] = true
	case c.aspect == name && s.word == "":
		words[c.of(source)], words[c.of(note)] = "", ""
	case c.aspect == name && m.sees(s.side, c) == "":
		words[c.of(source)], words[c.of(note)] = s.word, ""
		m.readded[c.key], m.existed[c.key] = m.existed[c.key], true
	}
	if s.side == onMain {
		m.give(words)
		return
	}
	b := m.branches[s.side]
	if !m.units && b.taken[c.locale] == nil {
		m.take(s.side, c.locale)
	}
	found := values{}
	for c := range words {
		found[c] = m.sees(s.side, c)
	}
	for c, word := range words {
		if b.changes[c] == nil {
			b.changes[c] = &change{first: found[c]}
		}
		b.changes[c].word = word
	}
	b.assembled = false
}

// give writes to main's draft, where a deleted key takes its translations with it.
func (m *model) give(words values) {
	for c, word := range words {
		m.editedDown[c.locale] = m.editedDown[c.locale] || (!m.live[c.locale] && m.draft[c] != word)
	}
	maps.Copy(m.draft, words)
	for c := range m.draft {
		if c.inCatalog() && m.draft[c.of(name)] == "" {
			delete(m.draft, c)
		}
	}
}

func (m *model) take(s side, locale string) {
	t := &taking{values: values{}, fromDraft: !m.live[locale], published: maps.Clone(m.published)}
	for _, c := range m.cells {
		if t.values[c] = m.through(c); m.units {
			t.values[c] = m.sees(s, c)
		}
	}
	m.branches[s].taken[locale] = t
}

func (m *model) merge(s side) {
	words := values{}
	for c, change := range m.branches[s].changes {
		words[c] = change.word
	}
	m.give(words)
}

func (m *model) update(s side) {
	b := m.branches[s]
	b.assembled = false
	if m.units || !b.wrote(sourceLocale) {
		return
	}
	m.take(s, sourceLocale)
	for c, change := range b.changes {
		change.rebased = change.rebased || m.wasLive[c.locale] && m.published[c] != change.first
	}
}

func (m *model) assemble(s side) {
	for _, locale := range m.locales {
		if m.branches[s].wrote(locale) {
			m.take(s, locale)
		}
	}
	m.branches[s].assembled = true
}

func (m *model) discard(s side) {
	if s == onMain {
		m.draft = maps.Clone(m.published)
		return
	}
	b := m.branches[s]
	for c, change := range b.changes {
		change.word = b.taken[c.locale].values[c]
		change.shared = append(change.shared, change.word)
		change.rebased = change.rebased || change.word != change.first
	}
}

func (m *model) drop(s side, locale string) {
	b := m.branches[s]
	maps.DeleteFunc(b.changes, func(c cell, _ *change) bool { return c.locale == locale })
	delete(b.taken, locale)
	b.assembled = false
}

func (m *model) publishDraft(locale string) {
	words := maps.Clone(m.draft)
	for _, c := range m.cellsIn(locale) {
		if c.aspect == text && words[c] != "" {
			words[c.liveName()] = words[c.of(name)]
		}
	}
	m.record(locale, words)
	m.live[locale] = true
}

// record makes some words the last that were published of a locale.
func (m *model) record(locale string, words values) {
	m.wasLive[locale], m.editedDown[locale] = true, false
	maps.DeleteFunc(m.published, func(c cell, _ string) bool { return c.locale == locale })
	for c, word := range words {
		if c.locale == locale {
			m.published[c], m.cleared[c] = word, append(m.cleared[c], word)
		}
	}
	for _, b := range m.branches {
		if t := b.taken[locale]; t != nil {
			t.republished = true
		}
		for c, change := range b.changes {
			if c.locale == locale {
				change.shared = append(change.shared, words[c])
				change.rebased = change.rebased || m.units && words[c] != change.first
			}
		}
	}
}
