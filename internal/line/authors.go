package line

import (
	"maps"
	"slices"

	"github.com/galley/galley/store"
)

// This file records who wrote a version, where that is not only the actor who saved it.

// AuthorsOf returns whose work one of a line's versions holds that readers have not had.
func AuthorsOf(l *Line, v store.Version) []string {
	if owner := l.Owner(v.Number); v.Number == 0 || (owner.Branch == "" && v.Number <= owner.Published) {
		return nil
	}
	d, _ := DetailsOf(v) // damage must not stop a save
	return append(d.Authors, v.Author)
}

// Credit says who wrote a line of text. Its Path may be empty.
type Credit struct{ Path, Text, Author string }

// Credits name who wrote the lines of text that a merge or an assembly brought, by their hash. That
// covers the path only where authors share a text, since a merge may move it. The key * stands for
// all the rest.
type Credits map[string]string

// Of returns who wrote a line of text, and whether that is known.
func (c Credits) Of(path, text string) (string, bool) {
	if len(c) == 0 {
		return "", false
	}
	for _, key := range []string{mark(path + "\n" + text), mark("\n" + text), "*"} {
		if author, found := c[key]; found {
			return author, true
		}
	}
	return "", false
}

// NewCredits returns as much as a version by an actor keeps: readers fetch its details too. Of many
// lines, it names the most frequent author once, and of very many by several authors, nobody.
func NewCredits(all []Credit, actor string) Credits {
	const few, most = 100, 2000
	lines, frequent, first, shared := map[string]int{}, actor, map[string]string{}, map[string]bool{}
	for _, credit := range all {
		if author, seen := first[credit.Text]; seen && author != credit.Author {
			shared[credit.Text] = true
		}
		first[credit.Text] = credit.Author
		lines[credit.Author]++
	}
	for _, author := range slices.Sorted(maps.Keys(lines)) {
		if len(all) > few && lines[author] > lines[frequent] {
			frequent = author
		}
	}
	c := Credits{}
	for _, credit := range all {
		if !shared[credit.Text] {
			credit.Path = ""
		}
		if credit.Author != frequent {
			c[mark(credit.Path+"\n"+credit.Text)] = credit.Author
		}
	}
	if frequent != actor {
		c["*"] = frequent
	}
	if len(c) > most {
		return nil
	}
	return c
}
