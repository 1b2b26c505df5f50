package model_test

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/store"
)

// site is the database that all sequences share.
type site struct {
	t                *testing.T
	db               testdb.DB
	pool             *sql.DB // the host's
	writing, reading store.Backend
}

func (m *machine) openStores() {
	config := m.s.Policy.config()
	config.Now, config.AfterCommit = func() time.Time { return at(m.s.Now) }, m.follower.hear
	m.st = Must(galley.Open(m.base, m.site.writing, config))
	config.CacheBytes = -1
	m.reader = Must(galley.Open(m.base, m.site.reading, config))
	for _, want := range config.Collections {
		got, known := m.st.Collection(want.Name)
		Equal([]any{known, got.Versioning, got.SourceLocale}, []any{true, want.Versioning, "en"})
	}
}

// wipe empties the store through its API, so that sequences share one database.
func (m *machine) wipe() {
	config := policy{}.config() // which refuses nothing
	config.Now = func() time.Time { return at(m.s.Now) }
	st := Must(galley.Open(m.base, m.site.writing, config))
	for _, b := range Must(st.Branches().List(m.root(), nil)).Items {
		if b.State == galley.BranchOpen {
			OK(st.Branches().Abandon(m.root(), b.Name))
		}
		Must(st.Branches().Delete(m.root(), b.Name, nil))
	}
	for _, ref := range slices.Concat(documents, []galley.Ref{home, app, terms}) {
		if _, err := st.Delete(m.root(), ref, &galley.DeleteOptions{IgnoreReferences: true, Purge: true}); err != nil {
			Is(err, galley.ErrNotFound)
		}
	}
	Must(st.Events().Trim(m.root(), at(0).AddDate(1, 0, 0)))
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
		m.follow()
		file := m.export()
		m.wipe()
		report, err := m.st.Import(m.ctx, strings.NewReader(file), nil)
		OK(err)
		Equal(report.Check.Violations, nil)
		Equal(m.export(), file)
		m.startFollowing()
		return nil
	})
}

func (m *machine) maintain() {
	pick(m, (*machine).trim, (*machine).reindex, (*machine).repair, (*machine).checkOnePass, (*machine).reopen)(m)
}

func (m *machine) reindex() {
	m.unseen("reindex", func() error {
		report, err := m.st.Reindex(m.ctx, nil)
		Equal(report, galley.ReindexReport{})
		return err
	})
}

func (m *machine) repair() {
	m.unseen("repair", func() error {
		report, err := m.st.Repair(m.ctx, &galley.RepairOptions{Deep: true})
		Equal(slices.Concat(report.Violations, report.Repaired), nil)
		return err
	})
}

func (m *machine) checkOnePass() {
	m.do(op{kind: "check in a loop", rule: func(*state) error { return nil }, call: func() error {
		ctx, stop := context.WithCancel(m.ctx)
		defer stop()
		Is(m.st.CheckEvery(ctx, time.Hour, nil, func(report galley.Report, err error) {
			OK(err)
			Equal(report.Violations, nil)
			Equal(report.Documents, len(m.s.Docs)+len([]galley.Ref{home, app})+min(len(m.s.Term), 1))
			stop()
		}), context.Canceled)
		return nil
	}})
}

func (m *machine) reopen() {
	m.unseen("close and open", func() error {
		err := m.st.Close()
		m.site.writing = connect(m.site.t, m.site.db)
		m.openStores()
		return err
	})
}

// inHostTransaction is Transact as a host would write it.
func (m *machine) inHostTransaction(ctx context.Context, fn func(context.Context, *galley.Store) error) error {
	tx := Must(m.site.pool.BeginTx(ctx, nil))
	defer func() { _ = tx.Rollback() }()
	bound, committed, err := m.st.Bind(tx)
	OK(err)
	heard := len(m.follower.heard)
	if err := fn(ctx, bound); err != nil {
		return err
	}
	OK(tx.Commit())
	Equal(len(m.follower.heard), heard)
	committed(ctx)
	return nil
}

// transact runs a few steps in a transaction, which may nest. One that rolls back must leave the very
// same export.
func (m *machine) transact() {
	outer, before, abort := *m, m.s.clone(), m.oneIn(2)
	kind, run, file, errAbort := "transaction", m.st.Transact, "", errors.New("abort")
	if !m.inTransaction() && m.oneIn(2) {
		kind, run = "host's transaction", m.inHostTransaction
	}
	if abort {
		kind, file = kind+" rolled back", m.export()
	}
	m.t.Logf("begin %s", kind)
	err := run(m.ctx, func(ctx context.Context, tx *galley.Store) error {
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
