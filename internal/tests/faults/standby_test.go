package faults

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

// The server comes back as a standby under an open store, as after a failover, and is then promoted.
func TestReadOnlyServer(t *testing.T) {
	t.Parallel()
	defer Recover(t)
	cluster := ownCluster(t)
	ctx, db := t.Context(), testdb.DB(cluster.URL())
	st := open(ctx, db, justPosts)
	defer st.Close()
	greet(ctx, st)
	var dir string
	OK(db.Pool(t).QueryRowContext(ctx, "SHOW data_directory").Scan(&dir))
	OK(cluster.Stop())
	OK(os.WriteFile(filepath.Join(dir, "standby.signal"), nil, 0o644))
	OK(cluster.Start())
	refusesWrites(ctx, st, galley.ErrReadOnly)
	Must(db.Pool(t).ExecContext(ctx, "SELECT pg_promote()"))
	takesWrites(ctx, st)
}
