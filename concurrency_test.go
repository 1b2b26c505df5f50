package galley_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/bench/dbopen"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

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

type guestbook struct{ Names []string }

// sign adds entries to one document, as an editor would: read, change, save, and
// again after a conflict. Any other error ends it.
func sign(ctx context.Context, st *galley.Store, name string, entries int) error {
	if _, err := st.Drafts().Create(ctx, Hello, guestbook{}, nil); err != nil && !errors.Is(err, galley.ErrExists) {
		return err
	}
	for done := 0; done < entries; {
		var book guestbook
		d, err := st.Drafts().Get(ctx, Hello)
		if err == nil {
			err = d.Decode(&book)
		}
		if err == nil {
			book.Names = append(book.Names, fmt.Sprint(name, "/", done))
			_, err = st.Drafts().Save(ctx, Hello, d.Token, book, nil)
		}
		if err == nil {
			done++
		} else if _, stale := errors.AsType[*galley.ConflictError](err); !stale {
			return err
		}
	}
	return nil
}

func expectSignatures(e Env, want int) {
	var book guestbook
	OK(e.Draft(Hello).Decode(&book))
	slices.Sort(book.Names)
	Equal(len(slices.Compact(book.Names)), want)
	history := e.History(Hello)
	Equal(len(history), want+1)
	for i, v := range history {
		True(v.Number == want+1-i && v.Parent == v.Number-1 && v.Draft == (i == 0), v)
	}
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

func TestGoroutinesLoseNoEditAndLeaveOneHead(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		together(e, 32, func(i int) { OK(sign(e.Ctx, e.Store, fmt.Sprint(i), 2)) })
		expectSignatures(e, 64)
	})
}

// The processes also race to create the database, its tables and the document.
func TestProcessesLoseNoEditAndLeaveOneHead(t *testing.T) {
	EachDB(t, func(e Env) {
		together(e, 4, func(i int) { OK(child(e, "sign", fmt.Sprint(i)).Run()) })
		expectSignatures(e.Reopen(galley.Collection{}), 100)
	})
}

// Forced writes never conflict, so each must cope with what it finds after
// waiting for the lock, while readers race with the re-encoding.
func TestBlindWritersAndReaders(t *testing.T) {
	Each(t, galley.Collection{MaxVersions: 3, PrunePublished: true}, func(e Env) {
		e.Create(Hello, "start")
		e.Publish(Hello)
		var writing atomic.Int32
		writing.Store(4)
		together(e, 6, func(i int) {
			if i >= 4 {
				for writing.Load() > 0 {
					True(e.Live(Hello) != "" && Title(e.Draft(Hello).Content) != "")
				}
				return
			}
			defer writing.Add(-1)
			for n := range 15 {
				Must(e.Drafts().Save(e.Ctx, Hello, galley.Force, Post{Title: fmt.Sprint(i, n)}, nil))
				Must(e.Snapshots().Publish(e.Ctx, Hello, galley.Force, nil))
			}
		})
		Equal(e.Numbers(Hello)[:3], []int{61, 60, 59})
	})
}
