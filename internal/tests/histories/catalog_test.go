package histories

import (
	"maps"
	"slices"
	"strings"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate/catalog"
)

// project is a catalog. A key's full name is its cell's key, a dot, and the word of its
// name, so it is known through any rename.
type project struct{}

var targets = []string{"de", "fr"}

func (project) create(at place, start values) {
	p := Must(catalog.Create(at.ctx, at.st, at.ref, targets, nil))
	for _, c := range cellsOf(sourceLocale, name, keys...) {
		if start[c] != "" {
			Must(p.AddKey(at.ctx, c.key+"."+start[c], start[c.of(source)], start[c.of(note)]))
		}
	}
	for _, c := range start.cells() {
		if c.aspect == text {
			Must(p.Set(at.ctx, c.locale, c.key+"."+start[c.of(name)], "", start[c], nil))
		}
	}
}

func (project) write(at place, s step, keyName string) bool {
	p, c := Must(catalog.Open(at.st, at.ref)), s.cell
	full := c.key + "." + keyName
	switch {
	case keyName == "":
		Must(p.AddKey(at.ctx, c.key+"."+s.word, s.word, ""))
	case c.aspect == name && s.word == "":
		OK(p.DeleteKeys(at.ctx, full))
	case c.aspect == name:
		OK(p.RenameKey(at.ctx, full, c.key+"."+s.word))
	case c.aspect == note:
		Must(p.SetContext(at.ctx, full, s.word))
	case s.word == "":
		OK(p.Unset(at.ctx, c.locale, full, galley.Force))
	default:
		Must(p.Set(at.ctx, c.locale, full, galley.Force, s.word, nil))
	}
	return false
}

func (project) publish(at place, locale string) {
	Must(Must(catalog.Open(at.st, at.ref)).Publish(at.ctx, locale, nil))
}

func (project) draft(at place) values {
	words := values{}
	for _, k := range Must(Must(catalog.Open(at.st, at.ref)).Keys(at.ctx)) {
		if k.Source == "" { // a branch sees the name of a key that main has not published, and no text
			continue
		}
		key, word, _ := strings.Cut(k.Name, ".")
		words.add(cell{sourceLocale, key, name}, word)
		words.add(cell{sourceLocale, key, source}, k.Source)
		words.add(cell{sourceLocale, key, note}, k.Context)
	}
	for _, locale := range targets {
		for _, u := range Must(at.tr.Get(at.ctx, at.in(locale))).Units {
			if key, _, _ := strings.Cut(u.Key, "."); u.Source != "" {
				words.add(cell{locale, key, text}, u.Text)
			}
		}
	}
	return words
}

func (project) live(_ place, s galley.Snapshot, into values) {
	var texts map[string]string
	OK(s.Decode(&texts))
	holds := text
	if s.Ref.Locale == sourceLocale {
		holds = source
	}
	for _, full := range slices.Sorted(maps.Keys(texts)) {
		key, word, _ := strings.Cut(full, ".")
		into.add(cell{s.Ref.Locale, key, name}, word)
		into.add(cell{s.Ref.Locale, key, holds}, texts[full])
	}
}
