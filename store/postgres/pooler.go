package postgres

import (
	"context"
	"database/sql"
	"errors"
)

// Behind a pooler in transaction mode, lib/pq's prepared statements reach sessions that lack
// them or have others of the same name, and outside a transaction a query can silently get
// the result of another. So a pooler must be noticed, not only declared.

// poolerRounds makes it unlikely that a busy pooler hands out the same sessions throughout.
const poolerRounds = 4

// sessionsAreShared reports whether connections do not each keep a session of their own. While
// one holds a transaction, a pooler must give the other a different session, and then lends
// one of those to both.
func sessionsAreShared(ctx context.Context, db *sql.DB) (shared bool, err error) {
	if stats := db.Stats(); stats.MaxOpenConnections > 0 && stats.MaxOpenConnections-stats.InUse < 2 {
		return true, nil // there is no telling, and this answer only costs time
	}
	var conns [2]*sql.Conn
	for i := range conns {
		if conns[i], err = db.Conn(ctx); err != nil {
			return false, err
		}
		defer conns[i].Close()
	}
	var pids [2]int
	moved := func(i int, row *sql.Row) bool {
		was := pids[i]
		err = errors.Join(err, row.Scan(&pids[i]))
		return err != nil || (was != 0 && was != pids[i]) || pids[0] == pids[1]
	}
	const query = "SELECT pg_backend_pid()"
	shared = moved(1, conns[1].QueryRowContext(ctx, query))
	for round := 0; round < poolerRounds && !shared; round++ {
		holder, other := round%2, 1-round%2
		tx, failed := conns[holder].BeginTx(ctx, nil)
		if failed != nil {
			return false, failed
		}
		// The first test comes first: a pooler with one session would make the second wait.
		shared = moved(holder, tx.QueryRowContext(ctx, query)) || moved(other, conns[other].QueryRowContext(ctx, query))
		err = errors.Join(err, tx.Rollback())
	}
	return shared, err
}
