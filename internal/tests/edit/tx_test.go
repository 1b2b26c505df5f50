package edit

import (
	"context"
	"database/sql"
	"testing"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/bench/dbopen"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
	"github.com/galley/galley/store/postgres"
	"github.com/galley/galley/store/sqlite"
)

// refusing publishes each save, and refuses the title "bad" only once its
// version has been written.
func refusing() galley.Collection {
	return galley.Collection{
		Name: "posts", Versioning: galley.WithoutDrafts,
		ValidatePublish: func(_ context.Context, c galley.Candidate) error {
			if Title(c.Content) == "bad" {
				return ErrHost
			}
			return nil
		},
	}
}

func TestTransact(t *testing.T) {
	EachDB(t, func(e Env) {
		var announced []string
		e = e.Open(galley.Config{
			Collections: []galley.Collection{refusing()},
			AfterCommit: func(ctx context.Context, event galley.Event) {
				Must(e.Snapshots().Live(ctx, event.Ref))
				announced = append(announced, string(event.Kind)+" "+event.Ref.Key)
			},
		})
		Is(e.Transact(e.Ctx, func(_ context.Context, tx *galley.Store) error {
			e.On(tx).Create(Hello, "rolled back")
			return ErrHost
		}), ErrHost)

		var leaked *galley.Store
		OK(e.Transact(e.Ctx, func(ctx context.Context, tx *galley.Store) error {
			leaked = tx
			e.On(tx).Create(Key("a"), "a")
			Is(Err(tx.Drafts().Create(ctx, Key("bad"), Post{Title: "bad"}, nil)), ErrHost)
			Is(tx.Transact(ctx, func(_ context.Context, inner *galley.Store) error {
				e.On(inner).Create(Key("inner"), "inner")
				return ErrHost
			}), ErrHost)
			e.Clock.Add(1e9)
			Must(e.Drafts().Create(ctx, Key("b"), Post{}, nil)) // the context alone joins too
			Is(Err(e.Drafts().Get(e.Ctx, Key("a"))), galley.ErrNotFound)
			Equal(announced, nil)
			return nil
		}))
		Equal(announced, []string{"created a", "published a", "created b", "published b"})
		Equal(len(e.EventKinds()), 4)
		Equal(e.QueryInt("SELECT count(*) FROM galley_documents"), 2)
		Equal(e.Version(Key("a"), 1).CreatedAt, e.Version(Key("b"), 1).CreatedAt)
		Is(Err(leaked.Drafts().Get(e.Ctx, Key("a"))), galley.ErrInvalid, "has ended")
		Is(leaked.Close(), galley.ErrInvalid)
	})
}

// onPool opens a store on the host's own pool.
func onPool(e Env, pool *sql.DB, config galley.Config) Env {
	if dbopen.IsPostgres(string(e.DB)) {
		return e.On(Must(galley.Open(e.Ctx, Must(postgres.New(e.Ctx, pool)), config)))
	}
	return e.On(Must(galley.Open(e.Ctx, Must(sqlite.New(e.Ctx, pool)), config)))
}

func TestBindToTheHostsTransaction(t *testing.T) {
	EachDB(t, func(e Env) {
		pool, announced := e.DB.Pool(e.T), 0
		pool.SetMaxOpenConns(1)
		cancelled, cancel := context.WithCancel(e.Ctx)
		defer cancel()
		posts := refusing()
		posts.Validate = func(_ context.Context, c galley.Candidate) error {
			if Title(c.Content) == "cancel" {
				cancel()
			}
			return nil
		}
		e = onPool(e, pool, galley.Config{
			Collections: []galley.Collection{posts},
			AfterCommit: func(context.Context, galley.Event) { announced++ },
		})
		Must(pool.ExecContext(e.Ctx, "CREATE TABLE orders (id INTEGER)"))
		for _, commit := range []bool{false, true} {
			tx := Must(pool.BeginTx(e.Ctx, nil))
			Must(tx.ExecContext(e.Ctx, "INSERT INTO orders VALUES (1)"))
			bound, committed, err := e.Bind(tx)
			OK(err)
			e.On(bound).Create(Hello, "one")
			Is(Err(bound.Drafts().Create(e.Ctx, Hello, Post{}, nil)), galley.ErrExists)
			Is(Err(bound.Drafts().Save(e.Ctx, Hello, galley.Force, Post{Title: "bad"}, nil)), ErrHost)
			Is(Err(bound.Drafts().Create(cancelled, Key("b"), Post{Title: "cancel"}, nil)), context.Canceled)
			Must(tx.ExecContext(e.Ctx, "INSERT INTO orders VALUES (2)"))
			if !commit {
				OK(tx.Rollback())
				Is(Err(e.Drafts().Get(e.Ctx, Hello)), galley.ErrNotFound)
				continue
			}
			OK(tx.Commit())
			Equal(announced, 0)
			committed(e.Ctx)
			committed(e.Ctx)
		}
		Equal(announced, 2)
		Equal(e.Numbers(Hello), []int{1})
		Equal(e.QueryInt("SELECT count(*) FROM galley_documents"), 1)
		Equal(e.QueryInt("SELECT count(*) FROM orders"), 2)

		OK(e.Close())
		OK(pool.PingContext(e.Ctx))
	})
}
