package galley_test

import (
	"context"
	"database/sql"
	"strconv"
	"sync"
	"testing"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/bench/dbopen"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/store/postgres"
	"github.com/galley/galley/store/sqlite"
)

// refusing publishes each save, and refuses the title "bad" only once its
// version has been written.
func refusing() galley.Collection {
	return galley.Collection{
		Name: "posts", Versioning: galley.WithoutDrafts,
		ValidatePublish: func(_ context.Context, c galley.Candidate) error {
			if title(c.Content) == "bad" {
				return errHost
			}
			return nil
		},
	}
}

func TestTransact(t *testing.T) {
	eachDB(t, func(e env) {
		var announced []string
		e = e.open(galley.Config{
			Collections: []galley.Collection{refusing()},
			AfterCommit: func(ctx context.Context, event galley.Event) {
				Must(e.Snapshots().Live(ctx, event.Ref))
				announced = append(announced, string(event.Kind)+" "+event.Ref.Key)
			},
		})
		Is(e.Transact(e.ctx, func(_ context.Context, tx *galley.Store) error {
			e.on(tx).create(hello, "rolled back")
			return errHost
		}), errHost)

		var leaked *galley.Store
		OK(e.Transact(e.ctx, func(ctx context.Context, tx *galley.Store) error {
			leaked = tx
			e.on(tx).create(key("a"), "a")
			Is(Err(tx.Drafts().Create(ctx, key("bad"), post{Title: "bad"}, nil)), errHost)
			Is(tx.Transact(ctx, func(_ context.Context, inner *galley.Store) error {
				e.on(inner).create(key("inner"), "inner")
				return errHost
			}), errHost)
			e.clock.add(1e9)
			Must(e.Drafts().Create(ctx, key("b"), post{}, nil)) // the context alone joins too
			Is(Err(e.Drafts().Get(e.ctx, key("a"))), galley.ErrNotFound)
			Equal(announced, nil)
			return nil
		}))
		Equal(announced, []string{"created a", "published a", "created b", "published b"})
		Equal(len(e.events()), 4)
		Equal(e.count("SELECT count(*) FROM galley_documents"), 2)
		Equal(e.version(key("a"), 1).CreatedAt, e.version(key("b"), 1).CreatedAt)
		Is(Err(leaked.Drafts().Get(e.ctx, key("a"))), galley.ErrInvalid, "has ended")
		Is(leaked.Close(), galley.ErrInvalid)
	})
}

// onPool opens a store on the host's own pool.
func (e env) onPool(pool *sql.DB, config galley.Config) env {
	if dbopen.IsPostgres(string(e.db)) {
		return e.on(Must(galley.Open(e.ctx, Must(postgres.New(e.ctx, pool)), config)))
	}
	return e.on(Must(galley.Open(e.ctx, Must(sqlite.New(e.ctx, pool)), config)))
}

func TestBindToTheHostsTransaction(t *testing.T) {
	eachDB(t, func(e env) {
		pool, announced := e.db.Pool(e.t), 0
		pool.SetMaxOpenConns(1)
		cancelled, cancel := context.WithCancel(e.ctx)
		defer cancel()
		posts := refusing()
		posts.Validate = func(_ context.Context, c galley.Candidate) error {
			if title(c.Content) == "cancel" {
				cancel()
			}
			return nil
		}
		e = e.onPool(pool, galley.Config{
			Collections: []galley.Collection{posts},
			AfterCommit: func(context.Context, galley.Event) { announced++ },
		})
		Must(pool.ExecContext(e.ctx, "CREATE TABLE orders (id INTEGER)"))
		for _, commit := range []bool{false, true} {
			tx := Must(pool.BeginTx(e.ctx, nil))
			Must(tx.ExecContext(e.ctx, "INSERT INTO orders VALUES (1)"))
			bound, committed, err := e.Bind(tx)
			OK(err)
			e.on(bound).create(hello, "one")
			Is(Err(bound.Drafts().Create(e.ctx, hello, post{}, nil)), galley.ErrExists)
			Is(Err(bound.Drafts().Save(e.ctx, hello, galley.Force, post{Title: "bad"}, nil)), errHost)
			Is(Err(bound.Drafts().Create(cancelled, key("b"), post{Title: "cancel"}, nil)), context.Canceled)
			Must(tx.ExecContext(e.ctx, "INSERT INTO orders VALUES (2)"))
			if !commit {
				OK(tx.Rollback())
				Is(Err(e.Drafts().Get(e.ctx, hello)), galley.ErrNotFound)
				continue
			}
			OK(tx.Commit())
			Equal(announced, 0)
			committed(e.ctx)
			committed(e.ctx)
		}
		Equal(announced, 2)
		Equal(e.numbers(hello), []int{1})
		Equal(e.count("SELECT count(*) FROM galley_documents"), 1)
		Equal(e.count("SELECT count(*) FROM orders"), 2)

		OK(e.Close())
		OK(pool.PingContext(e.ctx))
	})
}

func TestDeadlockIsRetried(t *testing.T) {
	t.Parallel()
	defer Recover(t)
	e := newEnv(t, testdb.Postgres(t)).reopen(galley.Collection{})
	refs := []galley.Ref{e.create(key("a"), "").Ref, e.create(key("b"), "").Ref}
	var wg, holding sync.WaitGroup
	holding.Add(2)
	for i := range refs {
		meet := sync.OnceFunc(func() { holding.Done(); holding.Wait() })
		wg.Go(func() {
			defer Recover(t)
			OK(e.Transact(e.ctx, func(ctx context.Context, tx *galley.Store) error {
				if _, err := tx.Drafts().Save(ctx, refs[i], galley.Force, post{Title: strconv.Itoa(i)}, nil); err != nil {
					return err
				}
				meet()
				return Err(tx.Drafts().Save(ctx, refs[1-i], galley.Force, post{Title: strconv.Itoa(i)}, nil))
			}))
		})
	}
	wg.Wait()
	Equal(Map(refs, e.numbers), [][]int{{3, 2, 1}, {3, 2, 1}})
	e.sound()
}
