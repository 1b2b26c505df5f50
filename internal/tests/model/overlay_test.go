package model_test

import (
	"cmp"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
)

// unitBranch has only the page's units, and goes after its first merge.
const unitBranch = "wording"

// overlay is the edits on unitBranch, which exists if there are any.
type overlay struct {
	Units    [3]unit
	Replaced texts        // what the branch saw before each
	History  replacements // of the texts that were written there
}

func (o overlay) exists() bool { return o.Units != [3]unit{} }

// onBranch returns a unit's text as the branch sees it. The model cannot tell where a gap was published
// and main has a text.
func (p translated) onBranch(i int) (string, error) {
	own, main := p.Overlay.Units[i].Text, p.Units[i].Text
	if own != "" || !p.live() {
		return cmp.Or(own, main), nil
	}
	return p.Published[i], when(p.Published[i] == "" && main != "", errUnknown)
}

func (m *machine) editOverlay() {
	if m.s.Page.Overlay.exists() && m.oneIn(2) {
		if m.oneIn(2) {
			m.editUnit() // perhaps one that the branch has too
		}
		m.mergeOverlay()
		return
	}
	i, text := m.below(3), m.newText()
	m.onPage("edit on a branch", []any{i, text}, func() error {
		if !m.s.Page.Overlay.exists() {
			Must(m.st.Branches().Create(m.ctx, unitBranch, nil))
		}
		seen := Must(m.translator().Get(m.ctx, on(unitBranch, homeFr))).Units[i]
		return Err(m.translator().Edit(m.ctx, on(unitBranch, homeFr), seen.Key, seen.Token, text, nil))
	}, func(p *translated) error {
		seen, unknown := p.onBranch(i)
		if p.Overlay.Units[i].Text == "" {
			p.Overlay.Replaced[i] = seen
		}
		p.Overlay.History.put(m, unitKey(i), &p.Overlay.Units[i], m.written(text, cmp.Or(p.Live, p.Draft)[i], translate.StatusDraft))
		return unknown
	})
}

func (m *machine) mergeOverlay() {
	resolve := m.oneIn(2)
	m.onPage("merge a branch", resolve, func() error {
		err := settle(resolve, galley.MergeOptions{}, func(o *galley.MergeOptions) error { return Err(m.st.Branches().Merge(m.ctx, unitBranch, o)) })
		if err == nil {
			OK(m.st.Branches().Abandon(m.ctx, unitBranch))
			Must(m.st.Branches().Delete(m.ctx, unitBranch, nil))
		}
		return err
	}, func(p *translated) (err error) {
		for i, u := range p.Overlay.Units {
			if u.Text != "" {
				err = cmp.Or(err, when(p.Units[i].Text != p.Overlay.Replaced[i] && !resolve, galley.ErrConflict))
				u.At = m.s.Now
				p.put(m, i, u)
			}
		}
		p.Overlay = overlay{}
		return err
	})
}

func (m *machine) verifyOverlay() {
	if p := m.s.Page; p.Overlay.exists() {
		m.verifyReplaced(on(unitBranch, homeFr), "", p.Overlay.History)
		for i, got := range Must(m.translator().Get(m.root(), on(unitBranch, homeFr))).Units {
			if want, unknown := p.onBranch(i); unknown == nil {
				Equal(got.Text, want)
			}
		}
	}
}
