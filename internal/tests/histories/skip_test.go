package histories

import "slices"

// allows reports whether a step makes sense now, and keeps each cell to one owner.
func (m *model) allows(s step) bool {
	switch s.verb {
	case edit:
		return m.allowsEdit(s)
	case publish:
		return !m.units || m.wasLive[s.locale] || slices.ContainsFunc(m.cellsIn(s.locale), func(c cell) bool { return m.draft[c] != "" })
	case unpublish:
		return m.live[s.locale]
	case discard:
		if s.side == onMain {
			return m.wasLive[sourceLocale]
		}
		return m.branches[s.side].wrote(sourceLocale) && !m.tookBack(s.side)
	case drop:
		return m.branches[s.side].wrote(s.locale) && (!m.catalog || s.locale != sourceLocale) && !m.hasMerged(s.side, s.locale)
	}
	return true
}

// hasMerged reports whether main's draft holds a change of a branch that is not live. It is
// open whether dropping the branch's edits withdraws such a change.
func (m *model) hasMerged(s side, locale string) bool {
	for c, change := range m.branches[s].changes {
		if c.locale == locale && m.draft[c] != change.first && (!m.live[locale] || m.draft[c] != m.published[c]) {
			return true
		}
	}
	return false
}

// tookBack reports whether an update has brought a branch its own change from main's draft. After a
// discard that change would be main's, and have two owners.
func (m *model) tookBack(s side) bool {
	for c, change := range m.branches[s].changes {
		if t := m.branches[s].taken[c.locale]; t.fromDraft && t.values[c] != change.first {
			return true
		}
	}
	return false
}

func (m *model) allowsEdit(s step) bool {
	c := s.cell
	if m.sees(s.side, c) == s.word {
		return false
	}
	if !c.inCatalog() {
		return m.settled(s.side, c)
	}
	// Nothing promises whether a key that is added again is the one that was deleted, so
	// such a key has no translations.
	exists := m.sees(s.side, c.of(name)) != ""
	switch {
	case !exists && (c.aspect != name || m.translated[c.key]):
		return false
	case c.aspect == text:
		return !m.readded[c.key] && (m.draft[c.of(name)] == "" || m.settled(s.side, c))
	case m.deletable(c):
		return m.settled(s.side, c.of(name)) && m.settled(s.side, c.of(source)) && m.settled(s.side, c.of(note))
	}
	return m.settled(s.side, c)
}

// settled reports whether a side is a cell's only writer. A branch is not, while a word
// from before it was made, or from before it dropped its edits, can still arrive there.
func (m *model) settled(s side, c cell) bool {
	if s == onMain || m.branches[s].changes[c] != nil {
		return true
	}
	word := m.draft[c]
	if t := m.branches[s.other()].taken[c.locale]; t != nil && t.fromDraft && t.values[c] != word {
		return false
	}
	return m.sees(s, c) == word && (!m.wasLive[c.locale] || m.published[c] == word)
}
