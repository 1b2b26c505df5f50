package concurrent

import (
	"context"
	"os"
	"os/exec"
	"sync"
	"testing"
	"time"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/bench/dbopen"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
	"github.com/galley/galley/internal/tests/testdb"
)

func TestMain(m *testing.M) {
	runChildIfAsked()
	testdb.Main(m)
}

// children are the jobs that the test binary can run as another process.
var children = map[string]func(ctx context.Context, st *galley.Store, name string) error{
	"sign": func(ctx context.Context, st *galley.Store, name string) error { return sign(ctx, st, name, 25) },
	"run":  dueRunner,
}

func child(e Env, job, name string) *exec.Cmd {
	cmd := exec.CommandContext(e.Ctx, os.Args[0])
	cmd.Env = append(os.Environ(), "GALLEY_TEST_JOB="+job, "GALLEY_TEST_NAME="+name, "GALLEY_TEST_DB="+string(e.DB))
	cmd.Stderr = os.Stderr
	return cmd
}

func runChildIfAsked() {
	job := children[os.Getenv("GALLEY_TEST_JOB")]
	if job == nil {
		return
	}
	ctx := context.Background()
	backend := Must(dbopen.Backend(ctx, os.Getenv("GALLEY_TEST_DB")))
	st := Must(galley.Open(ctx, backend, galley.Config{Collections: []galley.Collection{{Name: "posts"}}}))
	OK(job(ctx, st, os.Getenv("GALLEY_TEST_NAME")))
	OK(st.Close())
	os.Exit(0)
}

func together(e Env, n int, work func(i int)) {
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() {
			defer Recover(e.T)
			work(i)
		})
	}
	wg.Wait()
}

// overlap starts second while first is done but not committed, and returns second's
// error. Without the right lock, second would finish early and miss what first did.
func overlap(e Env, first, second func(Env) error) error {
	done := make(chan error, 1)
	OK(e.Transact(e.Ctx, func(_ context.Context, tx *galley.Store) error {
		OK(first(e.On(tx)))
		go func() { done <- second(e) }()
		time.Sleep(50 * time.Millisecond)
		return nil
	}))
	return <-done
}
