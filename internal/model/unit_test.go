package model_test

import (
	"cmp"
	"encoding/json"
	"slices"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/expect"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/translate/catalog"
)

var (
	unitCollections = []galley.Collection{{Name: "pages"}, {Name: "strings", Catalog: true}}
	home            = galley.Ref{Collection: "pages", Key: "home"}
	app             = galley.Ref{Collection: "strings", Key: "app"}
	unitKeys        = [3]string{"a", "b", "c"}
)

// texts has one for each of unitKeys. An empty one is missing.
type texts [3]string

func (t texts) json() json.RawMessage {
	object := map[string]string{}
	for i, text := range t {
		if text != "" {
			object[unitKeys[i]] = text
		}
	}
	return Must(json.Marshal(object))
}

// units models a page with its French translation, and a catalog with its French values.
type units struct {
	Draft, Live     texts // of the page's source
	Text, MadeFrom  texts // of its units
	Assembled       texts // what readers see of those while the source is live
	Keys            texts // the catalog's source texts
	Values, Shipped texts
	EverShipped     bool
}

// source is what the page's units are compared with.
func (u units) source() texts { return cmp.Or(u.Live, u.Draft) }

func (m *machine) translator() *translate.Service {
	return Must(translate.New(m.st, map[string]translate.Schema{"pages": {Fields: []translate.Field{{Path: "a"}, {Path: "b"}, {Path: "c"}}}}))
}

func (m *machine) project() *catalog.Project { return Must(catalog.Open(m.st, app)) }

func (m *machine) startUnits() {
	m.s.Units.Draft = texts(words)
	Must(m.st.Drafts().Create(m.ctx, home, m.s.Units.Draft.json(), nil))
	Must(catalog.Create(m.ctx, m.st, app, []string{"fr"}, nil))
}

func (m *machine) onUnits(kind string, args any, call func() error, rule func(*units) error) {
	m.do(op{kind: kind, args: args, call: call, rule: func(s *state) error { return rule(&s.Units) }})
}

func (m *machine) translatePage() {
	fr, tr, i, word := in("fr", home), m.translator(), m.below(3), pick(m, words...)
	switch m.below(9) {
	case 0, 1:
		next := m.s.Units.Draft
		next[i] = word
		m.onUnits("page: save", next, func() error { return Err(m.st.Drafts().Save(m.ctx, home, galley.Force, next.json(), nil)) },
			func(u *units) error { u.Draft = next; return nil })
	case 2, 3:
		if m.oneIn(4) {
			m.onUnits("page: unpublish", nil, func() error { return m.st.Snapshots().Unpublish(m.ctx, home, nil) },
				func(u *units) error { u.Live = texts{}; return nil })
			return
		}
		m.onUnits("page: publish", nil, func() error { return Err(m.st.Snapshots().Publish(m.ctx, home, galley.Force, nil)) },
			func(u *units) error { u.Live = u.Draft; return nil })
	case 4, 5, 6:
		unit, stale := Must(tr.Get(m.ctx, fr)).Units[i], m.oneIn(6)
		if stale {
			unit.Token = "never-issued"
		}
		kind, text, call := "page: edit a unit", "le "+word, func() error { return Err(tr.Edit(m.ctx, fr, unit.Key, unit.Token, "le "+word, nil)) }
		if had := m.s.Units.Text[i]; had != "" && m.oneIn(2) {
			kind, text, call = "page: confirm a unit", had, func() error { return Err(tr.Confirm(m.ctx, fr, unit.Key, unit.Token)) }
		}
		m.onUnits(kind, []any{i, text}, call, func(u *units) error {
			u.Text[i], u.MadeFrom[i] = text, u.source()[i]
			return when(stale, galley.ErrConflict)
		})
	default:
		o := translate.PublishOptions{AllowGaps: !m.oneIn(3)}
		call := func() error { return Err(tr.Publish(m.ctx, fr, Must(tr.Get(m.ctx, fr)).Token, &o)) }
		m.onUnits("page: publish the units", o, call, func(u *units) error {
			u.Assembled = u.Live
			for i, text := range u.Text {
				if u.MadeFrom[i] == u.Live[i] {
					u.Assembled[i] = text
				}
			}
			return when(u.Live == texts{} || (u.MadeFrom != u.Live && !o.AllowGaps), galley.ErrInvalid)
		})
	}
}

func (m *machine) editCatalog() {
	p, i, word := m.project(), m.below(3), pick(m, words...)
	key, missing := unitKeys[i], when(m.s.Units.Keys[i] == "", galley.ErrNotFound)
	switch choice := m.below(10); {
	case choice == 0 || (missing != nil && choice > 4):
		m.onUnits("catalog: add a key", key, func() error { return Err(p.AddKey(m.ctx, key, word, "")) },
			func(u *units) error { u.Keys[i] = word; return when(missing == nil, galley.ErrExists) })
	case choice == 1 || choice == 2:
		m.onUnits("catalog: publish", nil, func() error { return Err(p.Publish(m.ctx, "fr", nil)) },
			func(u *units) error { u.Shipped, u.EverShipped = u.Values, true; return nil })
	case choice == 3:
		j := (i + 1) % 3
		m.onUnits("catalog: rename a key", key, func() error { return p.RenameKey(m.ctx, key, unitKeys[j]) }, func(u *units) error {
			taken := u.Keys[j] != ""
			u.Keys[j], u.Values[j], u.Keys[i], u.Values[i] = u.Keys[i], u.Values[i], "", ""
			return cmp.Or(missing, when(taken, galley.ErrExists))
		})
	case choice == 5:
		m.onUnits("catalog: delete a key", key, func() error { return p.DeleteKeys(m.ctx, key) },
			func(u *units) error { u.Keys[i], u.Values[i] = "", ""; return nil })
	case choice == 6:
		m.onUnits("catalog: unset", key, func() error { return p.Unset(m.ctx, "fr", key, Must(p.Get(m.ctx, "fr", key)).Token) },
			func(u *units) error { u.Values[i] = ""; return nil })
	default:
		seen := galley.Force
		if missing == nil {
			seen = Must(p.Get(m.ctx, "fr", key)).Token
		}
		m.onUnits("catalog: set", []any{key, word}, func() error { return Err(p.Set(m.ctx, "fr", key, seen, "le "+word, nil)) },
			func(u *units) error { u.Values[i] = "le " + word; return missing })
	}
}

func (m *machine) verifyUnits() {
	u := m.s.Units
	live := func(ref galley.Ref, want texts, is bool) {
		got, err := m.reader.Snapshots().Live(m.ctx, ref)
		if Is(err, when(!is, galley.ErrNotFound)); is {
			Equal(string(got.Content), string(want.json()))
		}
	}
	Equal(string(Must(m.reader.Drafts().Get(m.ctx, home)).Content), string(u.Draft.json()))
	live(home, u.Live, u.Live != texts{})
	live(in("fr", home), u.Assembled, u.Live != texts{} && u.Assembled != texts{})
	live(in("fr", app), u.Shipped, u.EverShipped)

	var text, source, keys, values texts
	for i, unit := range Must(m.translator().Get(m.ctx, in("fr", home))).Units {
		text[i], source[i] = unit.Text, unit.Source
		Equal(unit.Stale, u.Text[i] != "" && u.MadeFrom[i] != u.source()[i])
	}
	for _, key := range Must(m.project().Keys(m.ctx)) {
		i := slices.Index(unitKeys[:], key.Name)
		keys[i], values[i] = key.Source, Must(m.project().Get(m.ctx, "fr", key.Name)).Text
	}
	Equal([]texts{text, source, keys, values}, []texts{u.Text, u.source(), u.Keys, u.Values})
}
