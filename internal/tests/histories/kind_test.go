package histories

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/galley/galley"
)

const sourceLocale = "en"

// aspect is what sort of value a cell holds.
type aspect string

const (
	field aspect = "field" // of a page
	file  aspect = "file"  // attached to a page
	unit  aspect = "unit"  // of a page's translation

	// These belong to a catalog's key, which exists while it has a name.
	name   aspect = "name"
	source aspect = "source"
	note   aspect = "note"
	text   aspect = "text" // its translation
)

// cell is the smallest thing that has an owner.
type cell struct {
	locale, key string
	aspect      aspect
}

func (c cell) String() string { return fmt.Sprintf("%s/%s.%s", c.locale, c.key, c.aspect) }

// of returns one of the cells that a catalog's key has in the source locale.
func (c cell) of(a aspect) cell { return cell{sourceLocale, c.key, a} }

// liveName returns the cell for the name that a live translation is under.
func (c cell) liveName() cell { return cell{c.locale, c.key, name} }

func (c cell) inCatalog() bool { return slices.Contains([]aspect{name, source, note, text}, c.aspect) }

// values are the words in some cells. An empty word is an absent value.
type values map[cell]string

// add records what was read. What was read twice becomes a word that nobody wrote.
func (v values) add(c cell, word string) {
	if v[c] != "" {
		word = v[c] + "+" + word
	}
	if word != "" {
		v[c] = word
	}
}

func (v values) cells() []cell {
	return slices.SortedFunc(maps.Keys(v), func(a, b cell) int { return strings.Compare(a.String(), b.String()) })
}

func (v values) String() string {
	var parts []string
	for _, c := range v.cells() {
		if v[c] != "" {
			parts = append(parts, c.String()+"="+v[c])
		}
	}
	return "{" + strings.Join(parts, " ") + "}"
}

// subject reads and writes one kind of document through the public API.
type subject interface {
	create(at place, start values)
	// write makes an edit. keyName is the name of the cell's key there, in a catalog. It
	// reports whether it changed main's last published version where that stands.
	write(at place, s step, keyName string) (published bool)
	publish(at place, locale string)
	// draft reads what an editor sees, in all locales.
	draft(at place) values
	// live adds what readers see of one locale.
	live(at place, s galley.Snapshot, into values)
}

type kind struct {
	name    string
	subject subject
	units   bool
	catalog bool
	locales []string
	cells   []cell
	steps   int // in a history, before its closing releases
}

var kinds = []*kind{
	{name: "pages", subject: page{}, locales: []string{sourceLocale}, steps: 30, cells: cellsOf(sourceLocale, field, "a", "b", "c", "d", "e")},
	{name: "translations", subject: translation{}, units: true, locales: []string{"fr"}, steps: 30, cells: cellsOf("fr", unit, "title", "body", "cat", "dog", "owl")},
	{name: "catalogs", subject: project{}, units: true, catalog: true, locales: []string{sourceLocale, "de", "fr"}, steps: 36, cells: slices.Concat(
		cellsOf(sourceLocale, name, keys...), cellsOf(sourceLocale, source, keys...), cellsOf(sourceLocale, note, keys...),
		cellsOf("de", text, keys...), cellsOf("fr", text, keys...),
	)},
	{name: "files", subject: page{files: true}, locales: []string{sourceLocale}, steps: 30, cells: slices.Concat(
		cellsOf(sourceLocale, file, "w", "x", "y", "z"), cellsOf(sourceLocale, field, "a", "b"),
	)},
}

var keys = []string{"j", "k", "l"}

func cellsOf(locale string, a aspect, keys ...string) (cells []cell) {
	for _, key := range keys {
		cells = append(cells, cell{locale, key, a})
	}
	return cells
}

// variants returns all that apply to the kind.
func (k *kind) variants() variant {
	if k.units {
		return pruning | exporting
	}
	return pruning | deleting | exporting
}

func (k *kind) cellsIn(locale string) []cell {
	return slices.DeleteFunc(slices.Clone(k.cells), func(c cell) bool { return c.locale != locale })
}
