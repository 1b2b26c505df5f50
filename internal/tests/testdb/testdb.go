// Package testdb gives tests real, empty databases of both engines.
//
// For PostgreSQL it uses the server at GALLEY_POSTGRES_DSN, or else starts a
// throwaway cluster from the installed binaries. Each test gets its own schema.
package testdb

import (
	"context"
	"crypto/rand"
	"database/sql"
	"fmt"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/lib/pq"

	"github.com/galley/galley/internal/bench/dbopen"
	"github.com/galley/galley/store"
)

// Main runs a package's tests, and stops the cluster if they started one.
func Main(m *testing.M) {
	code := m.Run()
	if throwaway != nil {
		if err := throwaway.Remove(); err != nil {
			fmt.Fprintln(os.Stderr, "stop PostgreSQL:", err)
			code = 1
		}
	}
	os.Exit(code)
}

// Missing skips a test that lacks something, or fails it in CI.
func Missing(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

// Long skips a test under -short.
func Long(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("this test is too long for -short")
	}
}

// Shared returns the path of a file in the folder of public test data, ../shared.
func Shared(t testing.TB, name string) string {
	t.Helper()
	root, err := moduleRoot()
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(filepath.Dir(root), "shared", filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		Missing(t, "../shared/"+name+" is missing")
	}
	return path
}

// started is the test's package, where go test runs it, whatever the test changes to later.
var started, errStarted = os.Getwd()

// moduleRoot looks for go.mod, because under -trimpath a source file does not know its path.
func moduleRoot() (string, error) {
	if errStarted != nil {
		return "", errStarted
	}
	for dir := started; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir, nil
		}
	}
	return "", fmt.Errorf("no folder above %s has a go.mod", started)
}

// DB is the location of a database, as package dbopen takes it.
type DB string

// Engine makes empty databases of one kind.
type Engine struct {
	Name string
	New  func(testing.TB) DB
}

// Engines returns both engines.
func Engines() []Engine { return []Engine{{"sqlite", SQLite}, {"postgres", Postgres}} }

// Each runs a test on an empty database of each engine, in parallel.
func Each(t *testing.T, test func(*testing.T, DB)) {
	t.Parallel()
	for _, e := range Engines() {
		t.Run(e.Name, func(t *testing.T) {
			t.Parallel()
			test(t, e.New(t))
		})
	}
}

// SQLite returns a file that does not exist yet.
func SQLite(t testing.TB) DB { return DB(filepath.Join(t.TempDir(), "test.db")) }

// Postgres returns an empty schema, which is dropped after the test.
func Postgres(t testing.TB) DB {
	t.Helper()
	if os.Getenv("GALLEY_POSTGRES_DSN") == "" && binDir() == "" {
		Missing(t, "PostgreSQL is not installed and GALLEY_POSTGRES_DSN is not set")
	}
	server, err := serverURL()
	if err != nil {
		t.Fatal(err)
	}
	schema := "test_" + strings.ToLower(rand.Text())
	db := DB(server).With("search_path", schema)
	admin := db.Pool(t)
	if _, err := admin.ExecContext(t.Context(), "CREATE SCHEMA "+schema); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if _, err := admin.ExecContext(context.Background(), "DROP SCHEMA "+schema+" CASCADE"); err != nil {
			t.Error(err)
		}
	})
	return db
}

// With returns a PostgreSQL location with one more connection setting.
func (db DB) With(name, value string) DB {
	separator := "?"
	if strings.Contains(string(db), "?") {
		separator = "&"
	}
	return db + DB(separator+name+"="+url.QueryEscape(value))
}

var throwaway *Cluster

var serverURL = sync.OnceValues(func() (string, error) {
	dsn := os.Getenv("GALLEY_POSTGRES_DSN")
	if dsn == "" {
		var err error
		if throwaway, err = NewCluster(); err != nil {
			return "", err
		}
		return throwaway.URL(), nil
	}
	if dbopen.IsPostgres(dsn) {
		return dsn, nil
	}
	c, err := pq.NewConfig(dsn)
	query := url.Values{"host": {c.Host}, "port": {strconv.Itoa(int(c.Port))}}
	if c.SSLMode != "" {
		query.Set("sslmode", string(c.SSLMode))
	}
	u := url.URL{Scheme: "postgres", User: url.UserPassword(c.User, c.Password), Path: "/" + c.Database, RawQuery: query.Encode()}
	return u.String(), err
})

// Open opens the database with its adapter, until the test ends.
func (db DB) Open(t testing.TB) store.Backend {
	t.Helper()
	backend, err := dbopen.Backend(t.Context(), string(db))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := backend.Close(); err != nil {
			t.Error(err)
		}
	})
	return backend
}

// Pool opens the database for plain SQL, until the test ends.
func (db DB) Pool(t testing.TB) *sql.DB {
	t.Helper()
	pool, err := dbopen.Pool(string(db))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = pool.Close() })
	return pool
}

// Analyze gives PostgreSQL the statistics that autovacuum would soon gather after a
// bulk load. SQLite gets none, as it does not in use.
func (db DB) Analyze(t testing.TB) {
	t.Helper()
	if !dbopen.IsPostgres(string(db)) {
		return
	}
	_, err := db.Pool(t).ExecContext(t.Context(), `DO $$ DECLARE name text; BEGIN
		FOR name IN SELECT tablename FROM pg_tables WHERE schemaname = current_schema() LOOP EXECUTE format('ANALYZE %I', name); END LOOP;
	END $$`)
	if err != nil {
		t.Fatal(err)
	}
}

// FreePort returns a loopback port that nothing listens on.
func FreePort() (int, error) {
	l, err := new(net.ListenConfig).Listen(context.Background(), "tcp", "127.0.0.1:0")
	if err != nil {
		return 0, err
	}
	return l.Addr().(*net.TCPAddr).Port, l.Close()
}
