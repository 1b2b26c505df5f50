package model_test

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/expect"
)

// wipe empties the store through its API, so that sequences share one database.
func (m *machine) wipe() {
	for _, b := range Must(m.st.Branches().List(m.ctx, nil)).Items {
		if b.State == galley.BranchOpen {
			OK(m.st.Branches().Abandon(m.ctx, b.Name))
		}
		Must(m.st.Branches().Delete(m.ctx, b.Name, nil))
	}
	for _, ref := range slices.Concat(documents, []galley.Ref{home, app}) {
		if _, err := m.st.Delete(m.ctx, ref, &galley.DeleteOptions{IgnoreReferences: true, Purge: true}); err != nil {
			Is(err, galley.ErrNotFound)
		}
	}
	Must(m.st.Events().Trim(m.ctx, at(0).AddDate(1, 0, 0)))
	left := m.export()
	True(strings.Count(left, "\n") == 2, "more is left than an export's first and last line:", left)
}

func (m *machine) export() string {
	var file bytes.Buffer
	Must(m.reader.Export(m.ctx, &file, nil))
	return file.String()
}

// unseen does what must change no read.
func (m *machine) unseen(kind string, call func() error) {
	m.do(op{kind: kind, call: call, rule: func(*state) error { return nil }})
	m.verifyAll()
}

// exportImport goes on with a store that has only what the export held.
func (m *machine) exportImport() {
	m.unseen("export, wipe, import", func() error {
		file := m.export()
		m.wipe()
		report, err := m.st.Import(m.ctx, strings.NewReader(file), nil)
		OK(err)
		Equal(report.Check.Violations, nil)
		Equal(m.export(), file)
		return nil
	})
}

func (m *machine) maintain() {
	switch m.below(3) {
	case 0:
		before := at(m.below(m.s.Now))
		m.unseen("trim events", func() error { return Err(m.st.Events().Trim(m.ctx, before)) })
	case 1:
		m.unseen("reindex", func() error {
			report, err := m.st.Reindex(m.ctx, nil)
			Equal(report.Documents, 0)
			return err
		})
	default:
		m.unseen("repair", func() error {
			report, err := m.st.Repair(m.ctx, &galley.RepairOptions{Deep: true})
			Equal(slices.Concat(report.Violations, report.Repaired), nil)
			return err
		})
	}
}

// transact runs a few steps in a transaction, which may nest. One that rolls back must leave the very
// same export.
func (m *machine) transact() {
	outer, before, abort := *m, m.s.clone(), m.oneIn(2)
	kind, file, errAbort := "transaction", "", errors.New("abort")
	if abort {
		kind, file = "transaction rolled back", m.export()
	}
	m.t.Logf("begin %s", kind)
	err := m.st.Transact(m.ctx, func(ctx context.Context, tx *galley.Store) error {
		m.st, m.reader, m.base = tx, tx, ctx
		for range 1 + m.below(4) {
			m.step(pick(m, (*machine).create, (*machine).save, (*machine).publish, (*machine).release, (*machine).attach,
				(*machine).deleteVersion, (*machine).deleteDocument, (*machine).archive, (*machine).saveOnBranch, (*machine).merge,
				(*machine).releaseBranch, (*machine).schedule, (*machine).translatePage, (*machine).editCatalog, (*machine).transact))
		}
		return when(abort, errAbort)
	})
	m.t.Logf("end %s", kind)
	Is(err, when(abort, errAbort))
	after := m.s
	m.st, m.reader, m.base, m.ctx = outer.st, outer.reader, outer.base, outer.ctx
	if abort {
		m.s = before
		Equal(m.export(), file)
	}
	c := m.counts[kind]
	c.done++
	m.counts[kind] = c
	m.verifyChanges(before, after, galley.Ref{})
}
