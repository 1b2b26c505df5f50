package sqlite_test

import (
	"context"
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/store"
	"github.com/galley/galley/store/sqlite"
	"github.com/galley/galley/store/storetest"
)

var config = galley.Config{Collections: []galley.Collection{{Name: "posts"}}}

func create(ctx context.Context, st *galley.Store) error {
	return Err(st.Drafts().Create(ctx, galley.Ref{Collection: "posts"}, struct{}{}, nil))
}

func TestConformance(t *testing.T) {
	storetest.Run(t, func(t *testing.T) (store.Backend, *sql.DB) {
		db := testdb.SQLite(t)
		return db.Open(t), db.Pool(t)
	})
}

func TestMemoryIsPrivateAndSurvivesConcurrencyAndCancellation(t *testing.T) {
	defer Recover(t)
	ctx := t.Context()
	open := func() *galley.Store { return Must(galley.Open(ctx, Must(sqlite.Open(ctx, sqlite.Memory)), config)) }
	st, other := open(), open()
	defer st.Close()
	defer other.Close()
	var wg sync.WaitGroup
	for i := range 8 {
		wg.Go(func() {
			defer Recover(t)
			OK(create(ctx, st))
			for n := range 50 {
				hurried, cancel := context.WithTimeout(ctx, time.Duration(i*50+n)*5*time.Microsecond)
				if err := create(hurried, st); err != nil {
					Is(err, context.DeadlineExceeded)
				}
				cancel()
			}
		})
	}
	wg.Wait()
	Equal(len(Must(st.Events().List(ctx, &galley.EventListOptions{Limit: 8})).Items), 8)
	Equal(len(Must(other.Events().List(ctx, nil)).Items), 0)
}

func TestPathIsAFileName(t *testing.T) {
	defer Recover(t)
	path := filepath.Join(t.TempDir(), "a #1 %41 &é.db")
	OK(Must(sqlite.Open(t.Context(), path)).Close())
	Must(os.Stat(path))
	OK(os.WriteFile(path, []byte(strings.Repeat("not a database ", 100)), 0o600))
	Is(Err(sqlite.Open(t.Context(), path)), store.ErrCorrupt, "not a database")
	True(Err(sqlite.Open(t.Context(), "")) != nil)
}

func TestNewChecksThePool(t *testing.T) {
	defer Recover(t)
	const good = "?_pragma=busy_timeout(100)&_pragma=journal_mode(WAL)"
	for want, dsn := range map[string]string{
		"busy_timeout is 0":  filepath.Join(t.TempDir(), "a") + "?_pragma=journal_mode(WAL)",
		"not WAL":            filepath.Join(t.TempDir(), "a") + "?_pragma=busy_timeout(100)",
		"below FULL":         filepath.Join(t.TempDir(), "a") + good + "&_pragma=synchronous(OFF)",
		"SetMaxOpenConns(1)": ":memory:",
		"<nil>":              filepath.Join(t.TempDir(), "a") + good,
	} {
		pool := Must(sql.Open("sqlite", dsn))
		err := Err(sqlite.New(t.Context(), pool))
		True(strings.Contains(fmt.Sprint(err), want), want, err)
		if want == "below FULL" {
			Must(sqlite.New(t.Context(), pool, sqlite.RelaxedSync()))
		}
		OK(pool.Close())
	}
}

func TestMigrations(t *testing.T) {
	defer Recover(t)
	ctx, db := t.Context(), testdb.SQLite(t)
	pool := db.Pool(t)
	Is(Err(sqlite.New(ctx, pool, sqlite.ValidateOnly())), store.ErrSchema, "format 0")

	for _, path := range []testdb.DB{db, testdb.SQLite(t)} {
		var wg sync.WaitGroup
		for range 8 {
			wg.Go(func() {
				defer Recover(t)
				OK(Must(sqlite.Open(ctx, string(path))).Close())
			})
		}
		wg.Wait()
	}
	OK(Must(sqlite.Open(ctx, string(db), sqlite.ValidateOnly())).Close())

	st := Must(galley.Open(ctx, Must(sqlite.Open(ctx, string(db), sqlite.ReadOnly())), config))
	Is(create(ctx, st), galley.ErrReadOnly)
	OK(st.Close())

	Must(pool.ExecContext(ctx, "INSERT INTO galley_migrations VALUES (99, 0)"))
	Is(Err(sqlite.Open(ctx, string(db))), store.ErrSchema, "newer release")
}

func TestWritersOutwaitTheBusyTimeout(t *testing.T) {
	defer Recover(t)
	ctx, db := t.Context(), testdb.SQLite(t)
	impatient := Must(sql.Open("sqlite", string(db)+"?_pragma=busy_timeout(1)&_pragma=journal_mode(WAL)"))
	defer impatient.Close()
	st := Must(galley.Open(ctx, Must(sqlite.New(ctx, impatient)), config))

	holder := Must(db.Pool(t).BeginTx(ctx, nil))
	Must(holder.ExecContext(ctx, "CREATE TABLE host (id)"))
	hurried, cancel := context.WithTimeout(ctx, 50*time.Millisecond)
	defer cancel()
	Is(create(hurried, st), context.DeadlineExceeded)
	time.AfterFunc(50*time.Millisecond, func() { _ = holder.Rollback() })
	OK(create(ctx, st))
}

func TestAMissingFolderIsNamed(t *testing.T) {
	defer Recover(t)
	Is(Err(sqlite.Open(t.Context(), filepath.Join(t.TempDir(), "nowhere", "a.db"))), os.ErrNotExist, "folder", "nowhere")
}
