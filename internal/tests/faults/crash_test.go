package faults

import (
	"bufio"
	"context"
	"database/sql"
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

// writeUntilKilled takes each writer's count of steps, and acknowledges a step by printing
// the writer's index.
func writeUntilKilled(ctx context.Context, db testdb.DB, args []string) {
	st := open(ctx, db, shelves)
	var wg sync.WaitGroup
	for i, w := range newWriters() {
		w.done = Must(strconv.Atoi(args[i]))
		wg.Go(func() {
			for {
				OK(w.advance(ctx, st))
				Must(fmt.Println(i))
			}
		})
	}
	wg.Wait()
}

// kill runs the writers in a process, and kills it a moment after some acknowledgements.
func kill(t *testing.T, db testdb.DB, writers []*writer, after int, moment time.Duration) {
	cmd := child(t, "write", db, Map(writers, func(w *writer) string { return strconv.Itoa(w.done) })...)
	var complaints strings.Builder
	cmd.Stderr = &complaints
	acks := bufio.NewScanner(Must(cmd.StdoutPipe()))
	OK(cmd.Start())
	acknowledged := func() bool {
		more := acks.Scan()
		if more {
			writers[Must(strconv.Atoi(acks.Text()))].done++
		}
		return more
	}
	for after > 0 && acknowledged() {
		after--
	}
	time.Sleep(moment)
	killed := cmd.Process.Kill()
	for acknowledged() {
		continue
	}
	ended := cmd.Wait()
	True(after == 0 && killed == nil && ended != nil && complaints.Len() == 0, after, killed, ended, complaints.String())
}

// awaitSessions waits for PostgreSQL to notice that a client is gone. Until then, a commit
// that it had sent may still take effect.
func awaitSessions(ctx context.Context, pool *sql.DB, application string) {
	ctx, cancel := context.WithTimeout(ctx, hangGuard)
	defer cancel()
	for left := 1; left > 0; time.Sleep(time.Millisecond) {
		OK(pool.QueryRowContext(ctx, "SELECT count(*) FROM pg_stat_activity WHERE application_name = $1", application).Scan(&left))
	}
}

func TestKilledWriterLosesNothing(t *testing.T) {
	each(t, func(t *testing.T, db testdb.DB) {
		ctx, r, writers := t.Context(), seeded(2), newWriters()
		childDB, settle := db, func() {}
		if isPostgres(db) {
			name, pool := fmt.Sprint("killed-by-", os.Getpid()), db.Pool(t)
			childDB, settle = db.With("application_name", name), func() { awaitSessions(ctx, pool, name) }
		}
		kills, unacknowledged := rounds(5, 500), 0
		for n := range kills {
			after, span := 1+r.IntN(2*stepsPerRound), 5*time.Millisecond
			if n%10 == 0 {
				after, span = 0, 50*time.Millisecond // while it starts, and the first time migrates
			}
			kill(t, childDB, writers, after, time.Duration(r.Int64N(int64(span))))
			settle()
			// No store stays open, so SQLite has to recover its log each time.
			func() {
				st := open(ctx, db, shelves)
				defer st.Close()
				unacknowledged += survived(ctx, st, writers)
			}()
		}
		st := open(ctx, db, shelves)
		defer st.Close()
		t.Logf("%d kills, %d writes, of which %d committed without an acknowledgement", kills, carriesOn(ctx, st, writers), unacknowledged)
	})
}

func TestStoreOutlivesPostgresCrashes(t *testing.T) {
	t.Parallel()
	defer Recover(t)
	cluster := ownCluster(t)
	ctx, r, writers := t.Context(), seeded(3), newWriters()
	st := open(ctx, testdb.DB(cluster.URL()), shelves)
	defer st.Close()
	restarts, unacknowledged := rounds(1, 20), 0
	for range restarts {
		load, cancel := context.WithTimeout(ctx, hangGuard)
		ended := make(chan error, len(writers))
		var busy sync.WaitGroup
		for _, w := range writers {
			busy.Add(1)
			warmUp := 1 + r.IntN(3*stepsPerRound)
			go func() {
				var err error
				for ; warmUp > 0 && err == nil; warmUp-- {
					err = w.advance(load, st)
				}
				if err != nil {
					t.Error("before the crash:", err)
				}
				for busy.Done(); err == nil; {
					err = w.advance(load, st)
				}
				ended <- err
			}()
		}
		busy.Wait()
		early := len(ended)
		OK(cluster.Stop())
		for range writers {
			t.Log(<-ended)
		}
		hung := load.Err()
		cancel()
		OK(cluster.Start())
		True(early == 0 && hung == nil, early, hung)
		unacknowledged += survived(ctx, st, writers)
	}
	t.Logf("%d restarts, %d writes, of which %d committed without an acknowledgement", restarts, carriesOn(ctx, st, writers), unacknowledged)
}
