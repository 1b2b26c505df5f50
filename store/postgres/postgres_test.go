package postgres_test

import (
	"context"
	"crypto/rand"
	"database/sql"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/lib/pq"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/store"
	"github.com/galley/galley/store/postgres"
	"github.com/galley/galley/store/storetest"
)

func TestMain(m *testing.M) { testdb.Main(m) }

var config = galley.Config{Collections: []galley.Collection{{Name: "posts", Immutable: true}}}

func create(ctx context.Context, st *galley.Store) error {
	return Err(st.Drafts().Create(ctx, galley.Ref{Collection: "posts"}, struct{}{}, nil))
}

func TestConformance(t *testing.T) {
	storetest.Run(t, func(t *testing.T) (store.Backend, *sql.DB) {
		db := testdb.Postgres(t)
		return db.Open(t), db.Pool(t)
	})
}

func TestChosenSchema(t *testing.T) {
	defer Recover(t)
	ctx, db := t.Context(), testdb.Postgres(t)
	name, pool := `My "CMS"? $1 `+rand.Text(), db.Pool(t)
	st := Must(galley.Open(ctx, Must(postgres.New(ctx, pool, postgres.Schema(name))), config))
	defer func() { Must(pool.ExecContext(ctx, "DROP SCHEMA "+pq.QuoteIdentifier(name)+" CASCADE")) }()
	OK(create(ctx, st))
	err := Err(pool.ExecContext(ctx, "DELETE FROM "+pq.QuoteIdentifier(name)+".galley_versions"))
	True(strings.Contains(fmt.Sprint(err), "immutable"), err)
	Is(Err(postgres.New(ctx, pool, postgres.ValidateOnly())), store.ErrSchema)
}

func TestSettingsAreChecked(t *testing.T) {
	defer Recover(t)
	relaxed := string(testdb.Postgres(t).With("synchronous_commit", "off"))
	err := Err(postgres.Open(t.Context(), relaxed))
	True(strings.Contains(fmt.Sprint(err), "synchronous_commit is off"), err)
	OK(Must(postgres.Open(t.Context(), relaxed, postgres.RelaxedSync())).Close())

	err = Err(postgres.Open(t.Context(), "postgres://user:hunter2@127.0.0.1:port/db"))
	True(err != nil && !strings.Contains(err.Error(), "hunter2"), err)
}

func TestMigrations(t *testing.T) {
	defer Recover(t)
	ctx, db := t.Context(), testdb.Postgres(t)
	Is(Err(postgres.Open(ctx, string(db), postgres.ValidateOnly())), store.ErrSchema, "format 0")
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			defer Recover(t)
			OK(Must(postgres.Open(ctx, string(db))).Close())
		})
	}
	wg.Wait()

	st := Must(galley.Open(ctx, Must(postgres.Open(ctx, string(db), postgres.ReadOnly())), config))
	Is(create(ctx, st), galley.ErrReadOnly)
	OK(st.Close())

	Must(db.Pool(t).ExecContext(ctx, "INSERT INTO galley_migrations VALUES (99, 0)"))
	Is(Err(postgres.Open(ctx, string(db))), store.ErrSchema, "newer release")
}

// Logical replication refuses to update or delete in a table without an identity.
func TestEachTableHasAReplicaIdentity(t *testing.T) {
	defer Recover(t)
	db := testdb.Postgres(t)
	db.Open(t)
	var tables int
	var without string
	OK(db.Pool(t).QueryRowContext(t.Context(), `SELECT count(*), coalesce(string_agg(relname, ' ') FILTER (WHERE NOT EXISTS
		(SELECT FROM pg_index WHERE indrelid = c.oid AND (indisprimary OR indisreplident))), '')
		FROM pg_class c WHERE relkind = 'r' AND relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema())`).Scan(&tables, &without))
	True(tables > 20 && without == "", tables, without)
}
