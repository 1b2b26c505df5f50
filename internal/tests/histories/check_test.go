package histories

import (
	"cmp"
	"fmt"
	"slices"

	. "github.com/galley/galley/internal/tests/expect"
)

const (
	ownersWin    = "1 (owners)"
	nothingLeaks = "2 (leaks)"
)

func broken(oracle, format string, args ...any) { panic(fault{oracle, fmt.Sprintf(format, args...)}) }

// checkDraft compares what an editor sees with the model.
func (r *run) checkDraft(s side) {
	seen := r.subject.draft(r.at(s))
	r.results = append(r.results, fmt.Sprintf("%s sees %s", s, seen))
	for _, c := range slices.Concat(r.cells, seen.cells()) {
		if c.aspect == note && s != onMain && r.branches[s].changes[c] == nil {
			continue // a note is in no snapshot, so it is open which of main's a branch sees
		}
		if c.aspect == text && s != onMain && r.branches[s].changes[c] != nil && r.draft[c.of(name)] == "" && seen[c] == r.through(c) {
			continue // main's delete of a key takes a text that the branch has merged or withdrawn
		}
		if want := r.sees(s, c); seen[c] != want {
			broken(ownersWin, "%s sees %q in %s, want %q", s, seen[c], c, want)
		}
	}
}

// checkLive holds what readers see against a forecast, and returns it.
func (r *run) checkLive(f forecast) (live map[string]bool, seen values) {
	at := r.at(onMain)
	live, seen = map[string]bool{}, values{}
	var contents []string
	for _, s := range Must(at.st.Snapshots().LiveMany(at.ctx, Map(r.locales, at.in))) {
		s.Ref.Locale = cmp.Or(s.Ref.Locale, sourceLocale)
		live[s.Ref.Locale] = true
		contents = append(contents, string(s.Content))
		r.subject.live(at, s, seen)
	}
	r.results = append(r.results, fmt.Sprintf("readers see %s in %s", seen, contents))
	for _, locale := range r.locales {
		if live[locale] && !f.mayBeLive[locale] {
			broken(nothingLeaks, "%s is live, and nobody published it", locale)
		}
	}
	for _, c := range seen.cells() {
		if !slices.Contains(f.words[c], seen[c]) && !slices.Contains(r.cleared[c], seen[c]) {
			broken(nothingLeaks, "%q is live in %s, and nobody published it; want one of %q", seen[c], c, f.words[c])
		}
	}
	for _, c := range r.cells {
		switch {
		case !live[c.locale] && f.mustBeLive[c.locale]:
			broken(ownersWin, "%s is not live", c.locale)
		case !live[c.locale] || c.aspect == note:
		case c.aspect == text && seen[c] != "":
			checkWord(f, seen, c)
			checkWord(f, seen, c.liveName())
		default:
			checkWord(f, seen, c)
		}
	}
	return live, seen
}

func checkWord(f forecast, seen values, c cell) {
	switch want := f.words[c]; {
	case len(want) == 0:
		broken(nothingLeaks, "%q is live in %s, which main has since changed; want a refusal", seen[c], c)
	case !slices.Contains(want, seen[c]):
		broken(ownersWin, "%q is live in %s, want one of %q", seen[c], c, want)
	}
}
