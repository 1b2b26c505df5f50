package histories

import (
	"fmt"
	"math/rand/v2"
	"slices"
)

// side is main, or one of two places for a branch. When a branch is released, a new one
// takes its place and its cells.
type side int

const (
	onMain side = iota
	onA
	onB
)

func (s side) String() string { return [...]string{"main", "A", "B"}[s] }

func (s side) other() side { return onA + onB - s }

type verb string

const (
	edit      verb = "edit"
	publish   verb = "publish"
	unpublish verb = "unpublish"
	reorder   verb = "reorder" // the list items of a translation's source
	discard   verb = "discard"
	drop      verb = "drop" // DeleteLocale on a branch
	assemble  verb = "assemble"
	merge     verb = "merge"
	update    verb = "update"
	release   verb = "release"
)

// step is one thing that a side does. One that makes no sense by its turn is skipped, so
// any part of a history is a history too.
type step struct {
	side    side
	verb    verb
	locale  string
	cell    cell
	word    string
	inPlace bool     // a file goes by Add and Remove, where it can, and not by a save
	order   []string // of a reorder
	pending bool     // the reorder is not published
	moves   bool     // the variant that exports and imports does so before this step
}

func (s step) String() string {
	switch s.verb {
	case edit:
		how := ""
		if s.inPlace {
			how = " by Add and Remove"
		}
		return fmt.Sprintf("%s: set %s to %q%s", s.side, s.cell, s.word, how)
	case reorder:
		return fmt.Sprintf("%s: reorder to %v, publishing: %t", s.side, s.order, !s.pending)
	case publish, unpublish, drop:
		return fmt.Sprintf("%s: %s %s", s.side, s.verb, s.locale)
	}
	return fmt.Sprintf("%s: %s", s.side, s.verb)
}

type history struct {
	*kind
	owners    map[cell]side
	start     values // main's draft, before any branch
	steps     []step
	variant   variant   // in which it is played again
	retention retention // for the variant that prunes
}

// deletable reports whether a key's name, source and note have one owner. Deleting any
// other key could be a true conflict.
func (h history) deletable(c cell) bool {
	return h.owners[c.of(name)] == h.owners[c.of(source)] && h.owners[c.of(name)] == h.owners[c.of(note)]
}

// removable reports whether a cell's value can be taken away.
func (h history) removable(c cell) bool {
	return c.aspect != unit && c.aspect != source && (c.aspect != name || h.deletable(c))
}

// drawing is a history in the making.
type drawing struct {
	history
	*rand.Rand
	earlier map[cell][]string
	last    map[side]cell // that it edited
}

// draw returns the history of a seed.
func draw(k *kind, seed int) history {
	d := drawing{
		history: history{kind: k, owners: map[cell]side{}, start: values{}},
		Rand:    rand.New(rand.NewPCG(uint64(seed), uint64(slices.Index(kinds, k)))),
		earlier: map[cell][]string{},
		last:    map[side]cell{},
	}
	d.retention = pick(d.Rand, retentions())
	d.drawOwners()
	d.drawStart()
	for _, locale := range k.locales {
		if d.chance(70) {
			d.steps = append(d.steps, step{verb: publish, locale: locale})
		}
	}
	for len(d.steps) < k.steps {
		d.drawStep()
	}
	first := pick(d.Rand, []side{onA, onB})
	d.steps = append(d.steps, step{side: first, verb: release}, step{side: first.other(), verb: release})
	d.steps[d.IntN(len(d.steps))].moves = true
	if d.chance(30) {
		d.steps[d.IntN(len(d.steps))].moves = true
	}
	for d.variant == plain {
		d.variant = variant(d.Int()) & k.variants()
	}
	return d.history
}

func pick[T any](r *rand.Rand, from []T) T { return from[r.IntN(len(from))] }

func (d *drawing) chance(percent int) bool { return d.IntN(100) < percent }

func (d *drawing) drawOwners() {
	for i, n := range d.Perm(len(d.cells)) {
		d.owners[d.cells[n]] = [...]side{onA, onMain, onB}[i%3]
	}
	for _, c := range d.cells {
		if c.aspect == name && d.chance(55) {
			d.owners[c.of(source)], d.owners[c.of(note)] = d.owners[c], d.owners[c]
		}
	}
}

func (d *drawing) drawStart() {
	for _, c := range d.cells { // a key's name comes before its other cells
		switch {
		case c.inCatalog() && c.aspect != name && d.start[c.of(name)] == "":
		case c.inCatalog() && !d.removable(c), d.chance(65):
			d.start[c] = "v0"
		}
		d.earlier[c] = []string{d.start[c]}
	}
}

func (d *drawing) drawStep() {
	s := step{side: pick(d.Rand, []side{onA, onA, onB}), locale: pick(d.Rand, d.locales)}
	switch n := d.IntN(100); {
	case n < 30:
		d.drawEdit(&s)
	case n < 44:
		s.side = onMain
		d.drawEdit(&s)
	case n < 58:
		s.verb = merge
	case n < 66:
		s.verb = update
	case n < 72:
		s.verb = release
	case n < 84:
		s.side, s.verb = onMain, publish
	case n < 89:
		s.side, s.verb = onMain, unpublish
	case n < 90:
		s.verb = drop
	case !d.units && n < 93:
		s.verb = discard
	case !d.units:
		s.side, s.verb = onMain, discard
	case n < 95:
		s.verb = assemble
	case d.catalog:
		s.side, s.verb = onMain, publish
	default:
		s.side, s.verb, s.order, s.pending = onMain, reorder, slices.Clone(tabs), d.chance(20)
		d.Shuffle(len(s.order), func(i, j int) { s.order[i], s.order[j] = s.order[j], s.order[i] })
	}
	if s.verb != "" {
		d.steps = append(d.steps, s)
	}
}

// drawEdit often returns to the side's last cell, and to an earlier value, because that is
// where a merge can go wrong. It leaves the step without a verb if the side owns nothing.
func (d *drawing) drawEdit(s *step) {
	own := slices.DeleteFunc(slices.Clone(d.cells), func(c cell) bool { return d.owners[c] != s.side })
	if len(own) == 0 {
		return
	}
	c, edited := d.last[s.side]
	if !edited || d.chance(65) {
		c = pick(d.Rand, own)
	}
	earlier := d.earlier[c]
	word := fmt.Sprint("v", len(d.steps)+1)
	switch n := d.IntN(100); {
	case n < 45 && len(earlier) > 1:
		if undone := pick(d.Rand, earlier[:len(earlier)-1]); undone != "" || d.removable(c) {
			word = undone
		}
	case n >= 80 && d.removable(c) && earlier[len(earlier)-1] != "":
		word = ""
	}
	d.earlier[c], d.last[s.side] = append(earlier, word), c
	s.verb, s.cell, s.word, s.inPlace = edit, c, word, c.aspect == file && d.chance(50)
}
