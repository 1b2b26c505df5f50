//go:build unix

package faults

import (
	"context"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

func init() { jobs["read-only"] = useReadOnlyFile }

// useReadOnlyFile is a process of its own, so that it can stop being root, whom file modes
// do not bind.
func useReadOnlyFile(ctx context.Context, db testdb.DB, _ []string) {
	if os.Geteuid() == 0 {
		const nobody = 65534
		OK(os.Chown(filepath.Dir(string(db)), nobody, nobody))
		OK(syscall.Setgid(nobody))
		OK(syscall.Setuid(nobody))
	}
	with := func(use func(context.Context, *galley.Store)) {
		st := open(ctx, db, justPosts)
		use(ctx, st)
		OK(st.Close())
	}
	chmod := func(mode os.FileMode) {
		for _, path := range Must(filepath.Glob(string(db) + "*")) {
			OK(os.Chmod(path, mode))
		}
	}
	with(greet)
	chmod(0o400)
	with(func(ctx context.Context, st *galley.Store) {
		refusesWrites(ctx, st, galley.ErrReadOnly)
	})
	chmod(0o600)
	with(takesWrites)
}

func TestReadOnlyFile(t *testing.T) {
	t.Parallel()
	defer Recover(t)
	dir := Must(os.MkdirTemp("", "galley-read-only-")) // another user cannot reach t.TempDir
	defer os.RemoveAll(dir)
	if out, err := child(t, "read-only", testdb.DB(filepath.Join(dir, "test.db"))).CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
}
