package faults

import (
	"context"
	"database/sql"
	"errors"
	"math/rand/v2"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/bench/dbopen"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/store/postgres"
	"github.com/galley/galley/store/sqlite"
)

// jobs are what the test binary can run as another process. One that fails panics.
var jobs = map[string]func(ctx context.Context, db testdb.DB, args []string){
	"write": writeUntilKilled,
}

func TestMain(m *testing.M) {
	if job := jobs[os.Getenv("GALLEY_TEST_JOB")]; job != nil {
		job(context.Background(), testdb.DB(os.Getenv("GALLEY_TEST_DB")), os.Args[1:])
		return
	}
	testdb.Main(m)
}

// hangGuard ends a wait that would otherwise last for ever. It is no measure of speed.
const hangGuard = 3 * time.Minute

func child(t *testing.T, job string, db testdb.DB, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), hangGuard)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, Must(os.Executable()), args...)
	cmd.Env = append(os.Environ(), "GALLEY_TEST_JOB="+job, "GALLEY_TEST_DB="+string(db))
	return cmd
}

func long() bool { return os.Getenv("GALLEY_LONG") == "1" }

// rounds chooses how often a test repeats.
func rounds(usually, inLongMode int) int {
	if long() {
		return inLongMode
	}
	return usually
}

func each(t *testing.T, test func(*testing.T, testdb.DB)) {
	testdb.Each(t, func(t *testing.T, db testdb.DB) {
		defer Recover(t)
		test(t, db)
	})
}

func isPostgres(db testdb.DB) bool { return dbopen.IsPostgres(string(db)) }

// open opens a store that the caller closes. It has no cache, so that each read
// proves what is stored.
func open(ctx context.Context, db testdb.DB, config galley.Config) *galley.Store {
	config.CacheBytes = -1
	return Must(galley.Open(ctx, Must(dbopen.Backend(ctx, string(db))), config))
}

// openOn is open on a host's pool.
func openOn(ctx context.Context, db testdb.DB, pool *sql.DB, config galley.Config) *galley.Store {
	config.CacheBytes = -1
	if isPostgres(db) {
		return Must(galley.Open(ctx, Must(postgres.New(ctx, pool)), config))
	}
	return Must(galley.Open(ctx, Must(sqlite.New(ctx, pool)), config))
}

// ownCluster starts a PostgreSQL server that the test may stop.
func ownCluster(t *testing.T) *testdb.Cluster {
	cluster, err := testdb.NewCluster()
	if errors.Is(err, exec.ErrNotFound) {
		testdb.Missing(t, "PostgreSQL's server programs are not installed")
	}
	OK(err)
	t.Cleanup(func() {
		if err := cluster.Remove(); err != nil {
			t.Error(err)
		}
	})
	return cluster
}

// sound asserts that a deep check finds nothing.
func sound(ctx context.Context, st *galley.Store) {
	Equal(Must(st.Check(ctx, &galley.CheckOptions{Deep: true})).Violations, nil)
}

type post struct {
	Title string `json:"title"`
	Body  string `json:"body,omitempty"`
}

func key(k string) galley.Ref { return galley.Ref{Collection: "posts", Key: k} }

func as(ctx context.Context, actor string) context.Context {
	return galley.WithActor(ctx, galley.Actor{ID: actor})
}

func upload(data string) galley.Upload {
	return galley.Upload{Kind: "note", MediaType: "text/plain", Data: []byte(data)}
}

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 9)) }

// letters returns text that compresses poorly.
func letters(r *rand.Rand, n int) string {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte('a' + r.IntN(26))
	}
	return string(b)
}
