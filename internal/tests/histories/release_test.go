package histories

import (
	"maps"
	"slices"
)

// forecast is all that readers may see after a step.
type forecast struct {
	mayBeLive, mustBeLive map[string]bool
	// words has what each cell may hold if its locale is live. Where it has an empty
	// list, the release had to be refused.
	words     map[cell][]string
	refusable bool
}

// unchanged forecasts that readers see what was published.
func (m *model) unchanged() forecast {
	f := forecast{mayBeLive: maps.Clone(m.live), mustBeLive: maps.Clone(m.live), words: map[cell][]string{}}
	for _, c := range m.cells {
		f.words[c] = []string{m.published[c]}
		if c.aspect == text {
			f.words[c.liveName()] = []string{m.published[c.liveName()]}
		}
	}
	return f
}

// forecast says what the release of a branch may do.
func (m *model) forecast(s side) forecast {
	f, b := m.unchanged(), m.branches[s]
	for _, locale := range m.locales {
		if !m.live[locale] {
			f.mayBeLive[locale], f.mustBeLive[locale] = m.goesLive(s, locale)
		}
	}
	for _, c := range m.cells {
		switch {
		case !f.mayBeLive[c.locale]:
			continue
		case b.changes[c] != nil:
			f.words[c] = []string{b.changes[c].word}
		case m.live[c.locale]:
		case !m.wasLive[c.locale] && c.aspect == file && b.taken[c.locale].values[c] != m.draft[c]:
			f.words[c] = []string{""} // a removed file stays removed
		case !m.wasLive[c.locale] || c.aspect == note:
			f.words[c] = []string{b.taken[c.locale].values[c]}
		default:
			m.afterTakedown(&f, b.taken[c.locale], c)
		}
		if c.aspect == text {
			m.followKey(&f, s, c)
			m.followName(&f, s, c)
		}
	}
	return f
}

// goesLive says whether a release may publish a locale that is not live, and whether it
// must. It may not if all the changes are withdrawn. It need not if they are only notes,
// translations of keys that are gone, or words that main has published already.
func (m *model) goesLive(s side, locale string) (may, must bool) {
	for c, change := range m.branches[s].changes {
		if c.locale != locale {
			continue
		}
		changed := change.word != change.first
		may = may || changed || change.rebased
		shown := c.aspect != note
		if c.aspect == text {
			inView, inDraft := m.hasKey(s, c)
			shown = inView && inDraft
		}
		must = must || changed && shown && !slices.Contains(change.shared, change.word)
	}
	return may, must
}

// afterTakedown forecasts a cell that the branch has not changed, in a locale that was
// live once. What the branch took goes out, unless main has since changed or removed it:
// by publishing, or in its draft while it was down.
func (m *model) afterTakedown(f *forecast, t *taking, c cell) {
	taken, draft, published := t.values[c], m.draft[c], m.published[c]
	overtaken := t.republished && taken != published
	var words []string
	if taken == draft || taken == "" && (published == "" || published == t.published[c]) {
		words = append(words, taken)
	}
	if published == draft || overtaken && (published == "" || taken == draft) {
		words = append(words, published)
	}
	if !m.editedDown[c.locale] && (!t.fromDraft || t.republished) {
		words = append(words, published)
	} else if !m.editedDown[c.locale] {
		words = append(words, taken)
	}
	f.words[c] = words
	onlyAdded := taken == "" && published == ""
	f.refusable = f.refusable || overtaken || taken != draft && !onlyAdded
}

// hasKey says whether a branch sees a cell's key, and whether main's draft will have it.
func (m *model) hasKey(s side, c cell) (inView, inDraft bool) {
	inView = m.sees(s, c.of(name)) != ""
	if m.branches[s].changes[c.of(name)] != nil {
		return inView, inView
	}
	return inView, m.draft[c.of(name)] != ""
}

// followKey forecasts the translation of a key that a side has deleted. The branch's own
// delete goes out. One of main's may be pending, or published in only some locales.
func (m *model) followKey(f *forecast, s side, c cell) {
	b := m.branches[s]
	inView, inDraft := m.hasKey(s, c)
	switch {
	case inView && inDraft:
	case b.changes[c.of(name)] != nil:
		f.words[c] = []string{""}
	case !m.live[c.locale]:
		f.words[c] = append(f.words[c], "")
	case inView || inDraft:
		f.words[c] = append(f.words[c], m.published[c])
	case m.published[c] == "":
		f.words[c] = []string{""}
	default:
		f.words[c] = append(f.words[c], m.published[c], "")
	}
}

// followName forecasts the name that a translation is live under. The branch's own name
// for the key wins. Otherwise it may be any that readers or the branch have been shown.
func (m *model) followName(f *forecast, s side, c cell) {
	b, key := m.branches[s], c.of(name)
	names := []string{m.sees(s, key)}
	if change := b.changes[key]; change != nil && change.word != change.first {
		f.words[c.liveName()] = names
		return
	}
	published := m.published[c.liveName()]
	if change := b.changes[key]; change == nil && (m.live[c.locale] || published == m.draft[key]) {
		names = append(names, published)
	}
	if f.mayBeLive[sourceLocale] {
		names = append(names, f.words[key]...)
	}
	if t := b.taken[c.locale]; t != nil {
		names = append(names, t.values[key])
		if !m.live[c.locale] && m.wasLive[c.locale] && t.values[c] != "" && b.changes[key] == nil {
			f.refusable = f.refusable || t.values[key] != m.draft[key] || t.republished && t.values[key] != published
		}
	}
	if b.changes[c] != nil && names[0] == "" {
		names = append(names, m.draft[key]) // the branch translated it while it read main's draft
	}
	f.words[c.liveName()] = names
}

// release takes over which of the forecast results came about, and starts a new branch.
func (m *model) release(s side, f forecast, live map[string]bool, seen values) {
	m.merge(s)
	m.branches[s] = newBranch()
	words := maps.Clone(seen)
	for _, c := range m.cells {
		if c.aspect == note && seen[c.of(name)] != "" {
			words[c] = f.words[c][0] // readers never see it
		}
	}
	for _, locale := range m.locales {
		if live[locale] {
			m.record(locale, words)
			m.live[locale] = true
		}
	}
}
