package glossary

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/text/locale"
)

func invalid(format string, args ...any) error {
	return fault.Errorf(galley.ErrInvalid, format, args...)
}

// normal returns a copy with tags spelled one way and an ID for each concept. It refuses what
// is no glossary, and any character that the format, if there is one, cannot hold.
func (g Glossary) normal(format string, holds func(rune) bool) (Glossary, error) {
	out := Glossary{Concepts: make([]Concept, len(g.Concepts))}
	taken := map[string]bool{}
	for i, c := range g.Concepts {
		if c.ID != "" && taken[c.ID] {
			return Glossary{}, invalid("two concepts have the ID %.70q", c.ID)
		}
		taken[c.ID], c.Terms = true, slices.Clone(c.Terms)
		if err := c.normalize(format, holds); err != nil {
			if c.ID == "" {
				return Glossary{}, invalid("concept %d: %w", i+1, err)
			}
			return Glossary{}, invalid("concept %.70q: %w", c.ID, err)
		}
		out.Concepts[i] = c
	}
	out.identify()
	return out, nil
}

func (c *Concept) normalize(format string, holds func(rune) bool) (err error) {
	check := func(field, text string) {
		if err == nil && !utf8.ValidString(text) {
			err = fmt.Errorf("the %s is not valid UTF-8", field)
		}
		for _, r := range text {
			if err == nil && holds != nil && !holds(r) {
				err = fmt.Errorf("the %s has the character %U, which %s cannot hold", field, r, format)
			}
		}
	}
	if len(c.Terms) == 0 {
		return invalid("it has no terms")
	}
	if !utf8.ValidString(c.ID) {
		return invalid("the ID is not valid UTF-8")
	}
	check("definition", c.Definition)
	check("subject", c.Subject)
	check("note", c.Note)
	for i, t := range c.Terms {
		if err != nil {
			break
		}
		if c.Terms[i].Lang, err = locale.Normalize(t.Lang); err == nil && strings.TrimSpace(t.Text) == "" {
			err = fmt.Errorf("a term in %s is empty", t.Lang)
		}
		name := fmt.Sprintf("term %.70q", t.Text)
		check(name, t.Text)
		check("description of the "+name, t.Description)
		check("part of speech of the "+name, t.PartOfSpeech)
	}
	return err
}

// identify gives an ID to each concept that has none, or that of an earlier one. It comes from
// the first term, so it outlasts new rows, new languages and edited notes.
func (g Glossary) identify() {
	owner := map[string]int{}
	for i, c := range slices.Backward(g.Concepts) {
		owner[c.ID] = i + 1
	}
	uses := map[string]int{}
	for i, c := range g.Concepts {
		if c.ID != "" && owner[c.ID] == i+1 {
			continue
		}
		var first Term
		if len(c.Terms) > 0 {
			first = c.Terms[0]
		}
		sum := sha256.Sum256([]byte(first.key()))
		stem, id := fmt.Sprintf("c%x", sum[:6]), ""
		for id == "" || owner[id] != 0 {
			if uses[stem]++; uses[stem] == 1 {
				id = stem
			} else {
				id = stem + "-" + strconv.Itoa(uses[stem])
			}
		}
		g.Concepts[i].ID, owner[id] = id, i+1
	}
}

// tag returns the term's language in its usual spelling, or as it is if that is no tag.
func (t Term) tag() string {
	if tag, err := locale.Normalize(t.Lang); err == nil {
		return tag
	}
	return t.Lang
}

func (t Term) key() string { return t.tag() + "\x00" + t.Text }

// byLanguage groups terms by their tags, which it returns in the order of their first use.
func byLanguage(terms []Term) (tags []string, groups map[string][]Term) {
	groups = map[string][]Term{}
	for _, t := range terms {
		if t.Lang = t.tag(); groups[t.Lang] == nil {
			tags = append(tags, t.Lang)
		}
		groups[t.Lang] = append(groups[t.Lang], t)
	}
	return tags, groups
}

// Equal reports whether two glossaries say the same. It ignores IDs, the spelling of language
// tags, and the order of concepts and of terms.
func (g Glossary) Equal(other Glossary) bool {
	contents := func(g Glossary) (all []string) {
		for _, c := range g.Concepts {
			all = append(all, c.content())
		}
		slices.Sort(all)
		return all
	}
	return slices.Equal(contents(g), contents(other))
}

// content is the same for concepts that are equal.
func (c Concept) content() string {
	terms := make([]string, len(c.Terms))
	for i, t := range c.Terms {
		terms[i] = fmt.Sprintf("%q%q%q%q%t", t.tag(), t.Text, t.Description, t.PartOfSpeech, t.Forbidden)
	}
	slices.Sort(terms)
	return fmt.Sprintf("%q%q%q%s", c.Definition, c.Subject, c.Note, terms)
}
