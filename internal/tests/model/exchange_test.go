package model_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/xliff"
)

// newText returns a translation that nobody has given before.
func (m *machine) newText() string { return fmt.Sprint("texte ", m.s.newID()) }

func unitKey(i int) string { return "pages.home." + unitKeys[i] }

// file is an export of the page's units that is out with a translator.
type file struct {
	Data   string
	Format translate.FileFormat
	Source texts
	Units  [3]unit
	At     int
}

// exchange sends a file out or takes it back, so that other steps come in between.
func (m *machine) exchange() {
	switch {
	case m.s.Page.File.Data != "":
		m.importUnits()
	case !m.inTransaction(): // where an edit could have the export's time
		m.exportUnits()
	}
}

func (m *machine) exportUnits() {
	f := file{Format: pick(m, translate.XLIFF, translate.XLIFF12, translate.JSON), Source: m.s.Page.source(), Units: m.s.Page.Units, At: m.s.Now}
	var data strings.Builder
	err := m.translator().Export(m.ctx, homeFr, &data, &translate.ExportOptions{Format: f.Format})
	f.Data = data.String()
	m.onPage("export", f.Format, func() error { return err }, func(p *translated) error { p.File = f; return nil })
}

// filled checks what the file holds, and returns it with other texts.
func (f file) filled(with texts) []byte {
	if f.Format == translate.JSON {
		var object map[string]any
		OK(json.Unmarshal([]byte(f.Data), &object))
		for i, u := range f.Units {
			if !u.fresh(f.Source[i]) {
				u.Text = ""
			}
			Equal(object[unitKey(i)], any(u.Text))
			object[unitKey(i)] = with[i]
		}
		return Must(json.Marshal(object))
	}
	doc := Must(xliff.Decode(strings.NewReader(f.Data)))
	for i, u := range f.Units {
		got := &doc.Files[0].Units[i]
		Equal([]string{got.Key, got.Source, got.Target}, []string{unitKey(i), f.Source[i], u.Text})
		got.Target, got.State, got.Machine = with[i], xliff.StateTranslated, false
	}
	var data bytes.Buffer
	OK(xliff.Encode(&data, doc))
	return data.Bytes()
}

func (m *machine) importUnits() {
	with, o := texts{m.newText(), m.newText(), m.newText()}, translate.ImportOptions{DryRun: m.oneIn(5), Overwrite: m.oneIn(4)}
	with[m.below(3)] = ""
	data, want := m.s.Page.File.filled(with), map[string]translate.Outcome{}
	m.do(op{kind: "page: import", args: []any{with, o}, dry: o.DryRun,
		rule: func(s *state) error {
			p := &s.Page
			for i, u := range p.Units {
				switch source := p.source()[i]; {
				case with[i] == "":
					want[unitKey(i)] = translate.OutcomeEmpty
				case source != p.File.Source[i]:
					want[unitKey(i)] = translate.OutcomeSourceChanged
				case u.fresh(source) && u.Status != translate.StatusMachine && u.At > p.File.At && !o.Overwrite:
					want[unitKey(i)] = translate.OutcomeKept
				default:
					want[unitKey(i)] = translate.OutcomeImported
					p.put(m, i, m.written(with[i], source, translate.StatusReviewed))
				}
			}
			p.File = file{}
			return nil
		},
		call: func() error {
			got := map[string]translate.Outcome{}
			for _, k := range Must(m.translator().Import(m.ctx, homeFr, bytes.NewReader(data), &o)).Keys {
				got[k.Key] = k.Outcome
			}
			Equal(got, want)
			return nil
		}})
}

// robot translates by rote, and records what it was sent.
type robot struct{ sent []string }

func (r *robot) Translate(_ context.Context, _, _ string, segments []translate.Segment) ([]translate.Result, error) {
	return Map(segments, func(s translate.Segment) translate.Result {
		r.sent = append(r.sent, s.Text)
		return translate.Result{Text: "le " + s.Text, Provider: "robot", Cost: 1}
	}), nil
}

// remember notes each text that the translation memory may offer from now on.
func (s *state) remember() {
	for _, u := range slices.Concat(s.Page.Units[:], s.Catalog.Values[:]) {
		if u.Status == translate.StatusMachine || u.Status == translate.StatusReviewed {
			s.Memory[[2]string{u.MadeFrom, u.Text}] = true
		}
	}
}

// translateByMachine makes its call first, because the model knows what the memory may recall, and not which.
func (m *machine) translateByMachine() {
	r, o, before := new(robot), translate.MachineOptions{KeepStale: m.oneIn(3)}, m.s.Page.Units
	report := Must(m.translator().Translate(m.ctx, homeFr, r, &o))[0]
	got := Must(m.translator().Get(m.ctx, homeFr)).Units
	m.onPage("translate by machine", o, func() error { return nil }, func(p *translated) error {
		var sent []string
		recalled := 0
		for i, source := range p.source() {
			if u := p.Units[i]; u.fresh(source) || (o.KeepStale && u.Text != "" && u.Status != translate.StatusMachine) {
				continue
			}
			next := m.written("le "+source, source, translate.StatusMachine)
			if got[i].Provider == translate.ProviderMemory {
				True(m.s.Memory[[2]string{source, got[i].Text}], got[i].Text, "was never a translation of", source)
				next.Text = got[i].Text
				p.put(m, i, next)
				recalled++
				continue
			}
			p.put(m, i, next)
			sent = append(sent, source)
			known := func(u unit) bool { return u.MadeFrom == source && u.Status != translate.StatusDraft }
			True(!slices.ContainsFunc(before[:], known), "the memory had", source)
		}
		distinct := slices.Compact(slices.Sorted(slices.Values(sent)))
		Equal(slices.Sorted(slices.Values(r.sent)), distinct)
		Equal([]int{report.Recalled, report.Translated, int(report.Cost), len(report.Failed)}, []int{recalled, len(sent), len(distinct), 0})
		return nil
	})
	m.verifyPage()
}
