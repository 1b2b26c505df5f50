package glossary

import (
	"strings"

	"github.com/galley/galley/internal/text/locale"
)

// Pairs returns each term of one language with the one to use for it in another, in the
// glossary's order. A source term comes once.
func (g Glossary) Pairs(from, to string) (pairs []Pair) {
	seen := map[string]bool{}
	for _, c := range g.Concepts {
		for _, target := range c.in(to) {
			if target.Forbidden {
				continue
			}
			for _, source := range c.in(from) {
				if !seen[source.Text] {
					pairs, seen[source.Text] = append(pairs, Pair{source.Text, target.Text}), true
				}
			}
			break
		}
	}
	return pairs
}

// in returns the terms with a tag. Without any, it returns those of the bare language, or else
// those of its other regions.
func (c Concept) in(tag string) []Term {
	tag, _ = locale.Normalize(tag) // what is not a tag has no terms
	language, _, _ := strings.Cut(tag, "-")
	var exact, bare, related []Term
	for _, t := range c.Terms {
		switch lang, _ := locale.Normalize(t.Lang); {
		case lang == "":
		case lang == tag:
			exact = append(exact, t)
		case lang == language:
			bare = append(bare, t)
		case strings.HasPrefix(lang, language+"-") && tag == language:
			related = append(related, t)
		}
	}
	for _, terms := range [][]Term{exact, bare, related} {
		if len(terms) > 0 {
			return terms
		}
	}
	return nil
}
