package postgres

import (
	"context"
	"database/sql"
	"errors"
	"sync"
	"time"
)

// Behind a pooler in transaction mode, lib/pq's prepared statements reach sessions that lack
// them or have others of the same name, and outside a transaction a query can silently get
// the result of another. So a pooler must be noticed, not only declared.

// A quiet pooler gives itself away in the first of the rounds. A busy one, or one that rotates
// its sessions, can pass them, but is then most unlikely to lend one session for all the samples.
const poolerSamples, poolerRounds = 32, 4

// holdLimit is how long a round keeps its session while it waits for a second. Processes that
// start together could otherwise each hold one of a pooler's few, and wait for ever.
const holdLimit = 100 * time.Millisecond

// connLimit is how long to wait for a second connection from a pool that the host keeps busy.
const connLimit = 3 * time.Second

// sessionsAreShared reports whether connections do not each keep a session of their own. While
// one holds a transaction, a pooler must give the other a different session, and then lends
// one of those to both.
func sessionsAreShared(ctx context.Context, db *sql.DB) (shared bool, err error) {
	// Without two connections there is no telling, and true only costs time.
	if db.Stats().MaxOpenConnections == 1 {
		return true, nil
	}
	var conns [2]*sql.Conn
	if conns[0], err = db.Conn(ctx); err != nil {
		return false, err
	}
	defer conns[0].Close()
	wait, cancel := context.WithTimeout(ctx, connLimit)
	defer cancel()
	if conns[1], err = db.Conn(wait); err != nil {
		if wait.Err() != nil {
			return true, ctx.Err()
		}
		return false, err
	}
	defer conns[1].Close()
	var pids [2]int
	moved := func(i int, row *sql.Row) bool {
		was := pids[i]
		err = errors.Join(err, row.Scan(&pids[i]))
		return err != nil || (was != 0 && was != pids[i]) || pids[0] == pids[1]
	}
	const query = "SELECT pg_backend_pid()"
	for i := 0; i < poolerSamples && !shared; i++ {
		shared = moved(1, conns[1].QueryRowContext(ctx, query))
	}
	for round := 0; round < poolerRounds && !shared; round++ {
		holder, other := round%2, 1-round%2
		tx, failed := conns[holder].BeginTx(ctx, &sql.TxOptions{ReadOnly: true}) // a standby refuses any other
		if failed != nil {
			return false, failed
		}
		release := sync.OnceValue(tx.Rollback)
		if shared = moved(holder, tx.QueryRowContext(ctx, query)); !shared {
			timer := time.AfterFunc(holdLimit, func() { _ = release() })
			shared = moved(other, conns[other].QueryRowContext(ctx, query))
			timer.Stop()
		}
		err = errors.Join(err, release())
	}
	return shared, err
}
