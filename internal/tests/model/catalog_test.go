package model_test

import (
	"cmp"
	"errors"
	"slices"

	"github.com/galley/galley"
	"github.com/galley/galley/diff"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/translate/catalog"
)

var app = galley.Ref{Collection: "strings", Key: "app"}

type stamp struct {
	By string
	At int
}

// project models a catalog with its French values.
type project struct {
	Keys, Notes texts // the source texts, and the contexts
	Values      [3]unit
	Disabled    bool
	Shipped     []texts  // the snapshots, from number 1
	Created     [3]stamp // of each value
	History     replacements
}

func (p project) values() texts {
	return texts(Map(p.Values[:], func(u unit) string { return u.Text }))
}

func (p project) enabled() error { return when(p.Disabled, galley.ErrInvalid) }

func (p project) has(i int) error { return when(p.Keys[i] == "", galley.ErrNotFound) }

func (p *project) put(m *machine, i int, next unit) {
	if next.Text == "" || p.Values[i].Text == "" {
		p.Created[i] = stamp{next.By, next.At}
	}
	p.History.put(m, unitKeys[i], &p.Values[i], next)
}

func (p *project) set(m *machine, i int, text string) error {
	if !p.Values[i].fresh(p.Keys[i]) || p.Values[i].Text != text {
		p.put(m, i, m.written(text, p.Keys[i], translate.StatusReviewed))
	}
	return errors.Join(p.enabled(), p.has(i))
}

// shipped returns a key's text in a snapshot, or in the draft.
func (p project) shipped(number, i int) string {
	if number == catalog.Draft {
		return p.Values[i].Text
	}
	return p.Shipped[number-1][i]
}

func (m *machine) project() *catalog.Project { return Must(catalog.Open(m.st, app)) }

func (m *machine) onCatalog(kind string, args any, call func() error, rule func(*project) error) {
	m.do(op{kind: "catalog: " + kind, args: args, call: call, rule: func(s *state) error { return rule(&s.Catalog) }})
}

// seenValue returns the base for a key's French value.
func (m *machine) seenValue(i int) galley.Token {
	if m.s.Catalog.Disabled || m.s.Catalog.Keys[i] == "" {
		return galley.Force
	}
	return Must(m.project().Get(m.ctx, "fr", unitKeys[i])).Token
}

func (m *machine) editCatalog() {
	i := m.below(3)
	switch choice := m.below(16); {
	case choice == 0 || (m.s.Catalog.Disabled && choice > 3):
		next := []string{pick(m, "fr", "fr", "de")}
		m.onCatalog("set locales", next, func() error { return m.project().SetLocales(m.ctx, next) },
			func(p *project) error { p.Disabled = next[0] != "fr"; return nil })
	case choice == 1 || (m.s.Catalog.Keys[i] == "" && choice > 2 && !m.oneIn(5)):
		word := pick(m, words...)
		m.onCatalog("add a key", i, func() error { return Err(m.project().AddKey(m.ctx, unitKeys[i], word, "")) }, func(p *project) error {
			taken := p.Keys[i] != ""
			p.Keys[i] = word
			return when(taken, galley.ErrExists)
		})
	case choice == 2 || (choice < 6 && m.s.Catalog.Values[i].Text != ""):
		m.onCatalog("publish", nil, func() error { return Err(m.project().Publish(m.ctx, "fr", nil)) }, func(p *project) error {
			p.Shipped = slices.Compact(append(p.Shipped, p.values()))
			return p.enabled()
		})
	case choice > 12:
		m.editKey(i)
	default:
		m.editValue(i)
	}
}

func (m *machine) editKey(i int) {
	key, word, j := unitKeys[i], pick(m, words...), (i+1)%3
	if free := slices.Index(m.s.Catalog.Keys[:], ""); free >= 0 && free != i {
		j = free
	}
	switch m.below(4) {
	case 0:
		m.onCatalog("rename a key", key, func() error { return m.project().RenameKey(m.ctx, key, unitKeys[j]) }, func(p *project) error {
			err := cmp.Or(p.has(i), when(p.Keys[j] != "", galley.ErrExists))
			p.Keys[j], p.Notes[j], p.Values[j], p.Created[j] = p.Keys[i], p.Notes[i], p.Values[i], p.Created[i]
			p.Keys[i], p.Notes[i], p.Values[i], p.Created[i] = "", "", unit{}, stamp{}
			return err
		})
	case 1:
		m.onCatalog("delete a key", key, func() error { return m.project().DeleteKeys(m.ctx, key) }, func(p *project) error {
			err := p.has(i)
			p.Keys[i], p.Notes[i] = "", ""
			p.put(m, i, unit{})
			return err
		})
	case 2:
		m.onCatalog("set a context", key, func() error { return Err(m.project().SetContext(m.ctx, key, word)) },
			func(p *project) error { p.Notes[i] = word; return p.has(i) })
	default:
		m.onCatalog("set a source", key, func() error { return Err(m.project().Set(m.ctx, "", key, galley.Force, word, nil)) }, func(p *project) error {
			err := p.has(i)
			p.Keys[i] = word
			return err
		})
	}
}

func (m *machine) editValue(i int) {
	key, text, j := unitKeys[i], m.newText(), (i+1)%3
	switch choice, shipped := m.below(6), len(m.s.Catalog.Shipped); {
	case choice == 0:
		m.onCatalog("unset", key, func() error { return m.project().Unset(m.ctx, "fr", key, m.seenValue(i)) },
			func(p *project) error { p.put(m, i, unit{}); return errors.Join(p.enabled(), p.has(i)) })
	case choice == 1:
		changes := map[string]catalog.Change{key: {Text: text, Base: m.seenValue(i)}, unitKeys[j]: {Text: text, Base: m.seenValue(j)}}
		m.onCatalog("set many", changes, func() error { return Err(m.project().SetMany(m.ctx, "fr", changes, nil)) },
			func(p *project) error { return errors.Join(p.set(m, i, text), p.set(m, j, text)) })
	case choice < 5 && shipped > 0 && (m.s.Catalog.shipped(shipped, i) != "" || m.oneIn(8)):
		n := pick(m, shipped, 1+m.below(shipped))
		m.onCatalog("restore", []any{key, n}, func() error { return Err(m.project().Restore(m.ctx, "fr", key, m.seenValue(i), n, nil)) },
			func(p *project) error {
				return errors.Join(p.set(m, i, p.shipped(n, i)), when(p.shipped(n, i) == "", galley.ErrNotFound))
			})
	default:
		m.onCatalog("set", []any{key, text}, func() error { return Err(m.project().Set(m.ctx, "fr", key, m.seenValue(i), text, nil)) },
			func(p *project) error { return p.set(m, i, text) })
	}
}

func (m *machine) verifyCatalog() {
	p := m.s.Catalog
	var live, keys, notes texts
	if len(p.Shipped) > 0 {
		live = p.Shipped[len(p.Shipped)-1]
	}
	m.verifyLive(m.project().Ref("fr"), live, len(p.Shipped) > 0)
	Equal(slices.Contains(Must(m.project().Locales(m.root())), "fr"), !p.Disabled)

	m.verifyReplaced(m.project().Ref("fr"), "", p.History)

	var outdated []string
	for _, key := range Must(m.project().Keys(m.root())) {
		i := slices.Index(unitKeys[:], key.Name)
		keys[i], notes[i] = key.Source, key.Context
		got, err := m.project().Get(m.root(), "fr", key.Name)
		if Is(err, p.enabled()); err == nil {
			want := p.Values[i]
			Equal([]any{got.Text, got.Stale, stamp{got.CreatedBy, tickOf(got.CreatedAt)}}, []any{want.Text, want.stale(p.Keys[i]), p.Created[i]})
		}
		if !p.Values[i].fresh(p.Keys[i]) {
			outdated = append(outdated, key.Name)
		}
	}
	if Equal([]texts{keys, notes}, []texts{p.Keys, p.Notes}); !p.Disabled {
		Equal(Map(Must(m.project().Outdated(m.root(), "fr")), func(u translate.Unit) string { return u.Key }), outdated)
		m.verifyKeyHistory(m.below(3))
	}
}

func (m *machine) verifyKeyHistory(i int) {
	p := m.s.Catalog
	if p.Keys[i] == "" {
		return
	}
	history := Must(m.project().History(m.root(), "fr", unitKeys[i], &catalog.HistoryOptions{Limit: everything}))
	slices.Reverse(history.Items)
	Equal(history.Draft.Text, p.Values[i].Text)
	Equal(Map(history.Items, func(r catalog.Revision) string { return r.Text }), Map(p.Shipped, func(t texts) string { return t[i] }))

	from, to, before, after := m.below(len(p.Shipped)+1), m.below(len(p.Shipped)+1), "", ""
	for _, run := range Must(m.project().Compare(m.root(), "fr", unitKeys[i], from, to)) {
		if run.Op != diff.Insert {
			before += run.Text
		}
		if run.Op != diff.Delete {
			after += run.Text
		}
	}
	Equal([]string{before, after}, []string{p.shipped(from, i), p.shipped(to, i)})
}
