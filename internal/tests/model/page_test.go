package model_test

import (
	"cmp"
	"encoding/json"
	"strings"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
)

var (
	home     = galley.Ref{Collection: "pages", Key: "home"}
	homeFr   = in("fr", home)
	unitKeys = [3]string{"a", "b", "c"}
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

type unit struct {
	Text, MadeFrom string
	Status         translate.Status
	By             string
	At             int
}

// written returns a unit as the step's actor writes it.
func (m *machine) written(text, source string, status translate.Status) unit {
	return unit{text, source, status, m.actor, m.s.Now}
}

func (u unit) fresh(source string) bool { return u.Text != "" && u.MadeFrom == source }

func (u unit) stale(source string) bool { return u.Text != "" && u.MadeFrom != source }

// translated models a page with its French translation.
type translated struct {
	Draft, Live              texts  // of the source
	Past                     string // the JSON of each source that has been live
	FollowsDraft             bool
	Units                    [3]unit
	Assembled, AssembledFrom texts // what readers see while the source is live, and the source that it had
	Published                texts // the units that went into that
	File                     file
	Overlay                  overlay
	History                  replacements
}

func (p *translated) put(m *machine, i int, next unit) {
	p.History.put(m, unitKey(i), &p.Units[i], next)
}

// source is what the units are compared with.
func (p translated) source() texts {
	if p.FollowsDraft {
		return p.Draft
	}
	return cmp.Or(p.Live, p.Draft)
}

func (p translated) live() bool { return p.Live != texts{} && p.Assembled != texts{} }

// assemble puts the source's text in each gap.
func (p translated) assemble(allowGaps bool) (_ texts, err error) {
	out := p.source()
	for i, u := range p.Units {
		if err = cmp.Or(err, when(!u.fresh(out[i]) && !allowGaps, galley.ErrInvalid)); u.fresh(out[i]) {
			out[i] = u.Text
		}
	}
	return out, err
}

func (m *machine) translator() *translate.Service {
	return Must(translate.New(m.st, map[string]translate.Schema{"pages": {Fields: []translate.Field{{Path: "a"}, {Path: "b"}, {Path: "c"}}}}))
}

func (m *machine) startPage() {
	m.s.Page.Draft = texts(words)
	Must(m.st.Drafts().Create(m.ctx, home, m.s.Page.Draft.json(), nil))
}

func (m *machine) onPage(kind string, args any, call func() error, rule func(*translated) error) {
	m.do(op{kind: "page: " + kind, args: args, call: call, rule: func(s *state) error { return rule(&s.Page) }})
}

func (m *machine) translatePage() {
	pick(m, (*machine).saveSource, (*machine).saveSource, (*machine).publishSource, (*machine).publishSource,
		(*machine).editUnit, (*machine).editUnit, (*machine).editUnit, (*machine).publishUnits, (*machine).publishUnits,
		(*machine).followDraft, (*machine).translateByMachine, (*machine).exchange, (*machine).exchange,
		(*machine).editOverlay, (*machine).editOverlay)(m)
}

func (m *machine) saveSource() {
	next := m.s.Page.Draft
	next[m.below(3)] = pick(m, words...)
	m.onPage("save", next, func() error { return Err(m.st.Drafts().Save(m.ctx, home, galley.Force, next.json(), nil)) },
		func(p *translated) error { p.Draft = next; return nil })
}

func (m *machine) publishSource() {
	if m.oneIn(4) {
		m.onPage("unpublish", nil, func() error { return m.st.Snapshots().Unpublish(m.ctx, home, nil) },
			func(p *translated) error { p.Live = texts{}; return nil })
		return
	}
	m.onPage("publish", nil, func() error { return Err(m.st.Snapshots().Publish(m.ctx, home, galley.Force, nil)) },
		func(p *translated) error { p.Live, p.Past = p.Draft, p.Past+string(p.Draft.json()); return nil })
}

func (m *machine) followDraft() {
	follow := m.oneIn(2)
	m.onPage("follow the draft", follow, func() error { return m.translator().FollowDraft(m.ctx, homeFr, follow) },
		func(p *translated) error { p.FollowsDraft = follow; return nil })
}

func (m *machine) editUnit() {
	i, stale := m.below(3), m.oneIn(6)
	seen, had := Must(m.translator().Get(m.ctx, homeFr)).Units[i], m.s.Page.Units[i]
	if stale {
		seen.Token = "never-issued"
	}
	kind, next := "edit a unit", m.written(m.newText(), m.s.Page.source()[i], translate.StatusDraft)
	call := func() error { return Err(m.translator().Edit(m.ctx, homeFr, seen.Key, seen.Token, next.Text, nil)) }
	if had.Text != "" && m.oneIn(2) {
		kind, next.Text, next.Status = "confirm a unit", had.Text, translate.StatusReviewed
		call = func() error { return Err(m.translator().Confirm(m.ctx, homeFr, seen.Key, seen.Token)) }
		if had.fresh(next.MadeFrom) && had.Status == next.Status {
			next = had
		}
	}
	m.onPage(kind, []any{i, next}, call, func(p *translated) error {
		p.put(m, i, next)
		return when(stale, galley.ErrConflict)
	})
}

func (m *machine) publishUnits() {
	o, seen := translate.PublishOptions{AllowGaps: !m.oneIn(3)}, Must(m.translator().Get(m.ctx, homeFr)).Token
	want, incomplete := m.s.Page.assemble(o.AllowGaps)
	if m.oneIn(4) {
		m.onPage("assemble", o, func() error {
			draft, err := m.translator().Assemble(m.ctx, homeFr, seen, &o)
			True(err != nil || string(draft.Content) == string(want.json()), string(draft.Content), "and the model", want)
			return err
		}, func(*translated) error { return incomplete })
		return
	}
	m.onPage("publish the units", o, func() error { return Err(m.translator().Publish(m.ctx, homeFr, seen, &o)) }, func(p *translated) error {
		p.Assembled, p.AssembledFrom = want, p.source()
		for i, u := range p.Units {
			if p.Published[i] = ""; u.fresh(p.Live[i]) {
				p.Published[i] = u.Text
			}
		}
		return cmp.Or(incomplete, when(p.Live == texts{} || !strings.Contains(p.Past, string(p.source().json())), galley.ErrInvalid))
	})
}

func (m *machine) verifyLive(ref galley.Ref, want texts, is bool) {
	got, err := m.reader.Snapshots().Live(m.root(), ref)
	if Is(err, when(!is, galley.ErrNotFound)); is {
		Equal(string(got.Content), string(want.json()))
	}
}

func (m *machine) verifyPage() {
	p := m.s.Page
	Equal(string(Must(m.reader.Drafts().Get(m.root(), home)).Content), string(p.Draft.json()))
	m.verifyLive(home, p.Live, p.Live != texts{})
	m.verifyLive(homeFr, p.Assembled, p.live())
	m.verifyOverlay()
	m.verifyReplaced(homeFr, pick(m, "", unitKey(m.below(3))), p.History)

	got, fresh, stale := Must(m.translator().Get(m.root(), homeFr)), 0, 0
	for i, u := range p.Units {
		g, source, status := got.Units[i], p.source()[i], cmp.Or(u.Status, translate.StatusMissing)
		if u.stale(source) {
			stale++
		} else if u.fresh(source) {
			if fresh++; p.live() && p.Assembled[i] == u.Text {
				status = translate.StatusPublished
			}
		}
		Equal([]any{g.Source, g.Text, g.Stale, g.Status}, []any{source, u.Text, u.stale(source), status})
	}
	liveStale := p.live() && p.AssembledFrom != p.Live
	for _, t := range []translate.Translation{got, Must(m.translator().List(m.root(), home, "fr"))[0]} {
		Equal([]any{t.Fresh, t.Stale, t.Missing, t.Live, t.LiveStale, t.FollowsDraft}, []any{fresh, stale, 3 - fresh - stale, p.live(), liveStale, p.FollowsDraft})
	}
	outdated := false
	for _, err := range m.translator().Outdated(m.root(), "pages", "fr") {
		OK(err)
		outdated = true
	}
	Equal(outdated, fresh < 3 || liveStale)

	served, err := m.translator().Serve(m.root(), home, "de, fr-CA;q=0.8")
	if Is(err, when(p.Live == texts{}, galley.ErrNotFound)); p.live() {
		Equal([]any{served.Locale, string(served.Content), served.Stale}, []any{"fr", string(p.Assembled.json()), liveStale})
	} else if err == nil {
		Equal([]any{served.Locale, string(served.Content)}, []any{"en", string(p.Live.json())})
	}
}
