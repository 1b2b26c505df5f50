package faults

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

var errStorage = errors.New("the storage failed")

// trial is one write with one fault.
type trial struct {
	write
	hosted bool  // in a host's transaction
	fault  error // errStorage or context.Canceled
	at, of int   // the statement that it strikes, from 1, and how many the write has
}

// rig is a site behind a tripwire.
type rig struct {
	site
	ctx    context.Context
	wire   *tripwire
	pool   *sql.DB
	before *backup
}

// outcome is what became of a trial.
type outcome struct {
	err        error
	statements int
	struck     string // the statement, if the trial came that far
}

// run makes the write on s, which is the rig's site or a bound one.
func (r *rig) run(tr trial, s site) (o outcome) {
	ctx, cancel := context.WithCancel(r.ctx)
	defer cancel()
	defer func() { r.wire.before = nil }()
	r.wire.before = func(statement string) error {
		if o.statements++; o.statements != tr.at {
			return nil
		}
		if o.struck = statement; errors.Is(tr.fault, errStorage) {
			return errStorage
		}
		cancel()
		return nil
	}
	o.err = tr.run(ctx, s)
	return o
}

// runHosted has the host write before and after the trial, and commit.
func (r *rig) runHosted(tr trial) outcome {
	tx := Must(r.pool.BeginTx(r.ctx, nil))
	defer func() { _ = tx.Rollback() }()
	bound, committed, err := r.Bind(tx)
	OK(err)
	Must(tx.ExecContext(r.ctx, "UPDATE host SET n = 1"))
	o := r.run(tr, site{bound, r.landmarks})
	Equal(r.announced, 0)
	if errors.Is(o.err, errStorage) && strings.HasPrefix(o.struck, "ROLLBACK TO") {
		// Only here can the host not carry on, and it must be told.
		Is(o.err, errStorage, "must be rolled back")
		return o
	}
	Must(bound.Drafts().Get(r.ctx, news))
	Must(tx.ExecContext(r.ctx, "UPDATE host SET n = n + 1"))
	OK(tx.Commit())
	committed(r.ctx)
	var n int
	OK(r.pool.QueryRowContext(r.ctx, "DELETE FROM host RETURNING n").Scan(&n))
	Equal(n, 2)
	Must(r.pool.ExecContext(r.ctx, "INSERT INTO host VALUES (0)"))
	return o
}

// try runs a trial, judges it, and puts the site back. It returns the count of statements.
func (r *rig) try(t *testing.T, tr trial) int {
	var o outcome
	passed := false
	defer func() {
		if !passed {
			t.Logf("that was %s, hosted %t, with %q at statement %d: %.200s", tr.name, tr.hosted, fmt.Sprint(tr.fault), tr.at, o.struck)
			r.before.restore()
		}
	}()
	defer Recover(t)
	if r.announced = 0; tr.hosted {
		o = r.runHosted(tr)
	} else {
		o = r.run(tr, r.site)
	}
	Equal(r.pool.Stats().InUse, 0)
	True(tr.at == 0 || o.struck != "", "the write ended before the fault", o.err)
	// Cancelled in its last statement or in the commit, a write may go through, and then says so.
	tooLate := errors.Is(tr.fault, context.Canceled) && tr.at >= tr.of-1 && o.statements == tr.of && o.err == nil
	switch {
	case tr.at == 0, tooLate:
		OK(o.err)
		sound(r.ctx, r.Store)
		Equal(len(r.before.restore()) == 0, tr.idle)
	case tr.stepwise && len(r.before.changed()) > 0:
		Is(o.err, tr.fault)
		OK(tr.run(r.ctx, r.site))
		sound(r.ctx, r.Store)
		r.before.restore()
	default:
		Is(o.err, tr.fault)
		Equal(r.before.changed(), nil)
		Equal(r.announced, 0)
	}
	passed = true
	return o.statements
}

func TestFaultAtEachStatementChangesNothing(t *testing.T) {
	each(t, func(t *testing.T, db testdb.DB) {
		r := &rig{ctx: as(t.Context(), "editor-1")}
		r.landmarks = &landmarks{now: time.Date(2030, 1, 2, 10, 0, 0, 0, time.UTC)}
		r.wire, r.pool = newTripwire(t, db)
		r.Store = openOn(r.ctx, db, r.pool, r.config())
		defer r.Close()
		r.build(r.ctx)
		Must(r.pool.ExecContext(r.ctx, "CREATE TABLE host (n integer); INSERT INTO host VALUES (0)"))
		built, random, tried, faults := newBackup(t, db), seeded(4), 0, 0
		for i, w := range writes() {
			if testing.Short() && i%8 != 0 {
				continue
			}
			if r.before = built; w.damage != "" {
				Must(r.pool.ExecContext(r.ctx, w.damage))
				r.before = newBackup(t, db)
			}
			places := []bool{false, true}
			if w.unbound {
				places = places[:1]
			} else if !long() {
				places = []bool{random.IntN(2) == 0}
			}
			for _, hosted := range places {
				statements := r.try(t, trial{write: w, hosted: hosted})
				for _, fault := range []error{errStorage, context.Canceled} {
					for _, n := range random.Perm(statements)[:min(statements, rounds(1, statements))] {
						r.try(t, trial{w, hosted, fault, n + 1, statements})
						faults++
					}
				}
			}
			built.restore()
			tried++
		}
		t.Logf("%d faults in %d writes", faults, tried)
	})
}
