package scale

import (
	"context"
	"database/sql"
	"fmt"
	"sync"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/store"
	"github.com/galley/galley/store/postgres"
)

func together(t *testing.T, n int, fn func(i int)) {
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() {
			defer Recover(t)
			fn(i)
		})
	}
	wg.Wait()
}

func TestBehindPgBouncer(t *testing.T) {
	t.Parallel()
	defer Recover(t)
	ctx, db := guarded(t), testdb.PgBouncer(t, testdb.Postgres(t), 3)
	together(t, 8, func(i int) { // all of them migrate
		var backend store.Backend
		if i%2 == 0 {
			backend = Must(postgres.Open(ctx, string(db)))
		} else {
			backend = Must(postgres.New(ctx, db.Pool(t)))
		}
		s, ref := open(t, backend, config()), page(i)
		s.create(ref, text(i, "-", 1))
		for n := 2; n < 6; n++ {
			want := text(i, "-", n)
			s.save(ref, want)
			s.publish(ref)
			together(t, 2, func(int) {
				Equal(s.live(ref), want)
				var old article
				OK(Must(s.Versions().Get(ctx, ref, n-1)).Decode(&old))
				Equal(old, text(i, "-", n-1))
				Equal(len(Must(s.Versions().List(ctx, ref, nil)).Items), n)
				found := Must(s.List(ctx, "pages", &galley.Query{Where: []galley.Filter{galley.Equals("title", want.Title)}})).Items
				Equal(Map(found, func(item galley.Item) string { return item.Ref.Key }), []string{ref.Key})
			})
		}
		Must(s.Events().Cursor(ctx))
		s.sound()
	})
}

// findsPooler opens a store on db and tells by a read's round trips what it took db for.
func findsPooler(t *testing.T, db testdb.DB, maxConns int) bool {
	pool, trips := countedPool(t, db)
	defer pool.Close()
	pool.SetMaxOpenConns(maxConns)
	ctx := guarded(t)
	backend := Must(postgres.New(ctx, pool))
	for range 2 { // the first prepares
		trips.Store(0)
		OK(backend.Run(ctx, store.ModeRead, func(tx store.Tx) error { return Err(tx.Collections().List(ctx)) }))
	}
	return trips.Load() > 1
}

// keepBusy has several clients run transactions until stop is called.
func keepBusy(t *testing.T, pool *sql.DB) (stop func()) {
	busy, cancel := context.WithCancel(t.Context())
	done := make(chan struct{})
	go func() {
		defer close(done)
		together(t, 4, func(int) {
			for busy.Err() == nil {
				Must(pool.ExecContext(t.Context(), "SELECT pg_sleep(random() / 500)"))
			}
		})
	}()
	return func() { cancel(); <-done }
}

func TestPoolerIsNoticed(t *testing.T) {
	t.Parallel()
	defer Recover(t)
	direct := testdb.Postgres(t)
	check := func(name string, db testdb.DB, want bool) {
		t.Run(name, func(t *testing.T) {
			defer Recover(t)
			Equal(findsPooler(t, db, 0), want)
			Equal(findsPooler(t, db, 2), want)
			stop := keepBusy(t, db.Pool(t))
			// Those who look at the same time must not starve each other of sessions.
			together(t, 4, func(int) {
				for range 5 {
					Equal(findsPooler(t, db, 0), want)
				}
			})
			stop()
			Equal(findsPooler(t, db, 0), want) // idle again, with all its sessions open
		})
	}
	check("direct", direct, false)
	for _, size := range []int{1, 2, 3} {
		check(fmt.Sprint("sessions=", size), testdb.PgBouncer(t, direct, size), true)
	}
	check("round robin", testdb.PgBouncer(t, direct, 2, "server_round_robin = 1"), true)
	True(findsPooler(t, direct, 1), "one connection cannot tell, and must take the safe side")
}

func TestOpeningOnAPoolWithOneConnectionLeft(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	defer Recover(t)
	ctx, pool := guarded(t), testdb.Postgres(t).Pool(t)
	pool.SetMaxOpenConns(2)
	defer Must(pool.Conn(ctx)).Close()
	open(t, Must(postgres.New(ctx, pool)), config()).create(post("a"), text("a"))
}
