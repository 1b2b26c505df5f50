package faults

import (
	"context"
	"database/sql"
	"errors"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

var (
	hello     = key("hello")
	justPosts = galley.Config{Collections: []galley.Collection{{Name: "posts"}}}
)

func greet(ctx context.Context, st *galley.Store) {
	d := Must(st.Drafts().Create(ctx, hello, post{Title: "Hello"}, nil))
	Must(st.Snapshots().Publish(ctx, hello, d.Token, nil))
}

// refusesWrites asserts that each of some large writes fails, and that reads still work.
func refusesWrites(ctx context.Context, st *galley.Store, kind error) {
	large := letters(seeded(5), 200_000)
	Is(Err(st.Drafts().Save(ctx, hello, galley.Force, post{Body: large}, nil)), kind, "save posts/hello", kind.Error())
	Is(Err(st.Drafts().Create(ctx, key("new"), post{Body: large}, nil)), kind, "create posts/new", kind.Error())
	Is(Err(st.Attachments().Add(ctx, hello, 1, upload(large))), kind, "posts/hello", kind.Error())
	Equal(string(Must(st.Snapshots().Live(ctx, hello)).Content), `{"title":"Hello"}`)
	Equal(Must(st.Drafts().Get(ctx, hello)).Version, 1)
	sound(ctx, st)
}

func takesWrites(ctx context.Context, st *galley.Store) {
	Equal(Must(st.Drafts().Save(ctx, hello, galley.Force, post{Body: letters(seeded(5), 200_000)}, nil)).Version, 2)
	sound(ctx, st)
}

// diskStatements returns SQL that leaves no room for content, and SQL that makes room.
func diskStatements(db testdb.DB) (fill, free string) {
	if !isPostgres(db) {
		return "PRAGMA max_page_count = 1", "PRAGMA max_page_count = 100000" // never less than the file has
	}
	return `CREATE FUNCTION disk_full() RETURNS trigger LANGUAGE plpgsql AS
			$$ BEGIN RAISE 'could not extend file: No space left on device' USING ERRCODE = '53100'; END $$;
		CREATE TRIGGER disk_full BEFORE INSERT ON galley_blobs FOR EACH ROW EXECUTE FUNCTION disk_full();
		CREATE TRIGGER disk_full BEFORE INSERT ON galley_files FOR EACH ROW EXECUTE FUNCTION disk_full()`,
		"DROP FUNCTION disk_full CASCADE"
}

func TestFullDisk(t *testing.T) {
	each(t, func(t *testing.T, db testdb.DB) {
		ctx, pool := t.Context(), db.Pool(t)
		st := openOn(ctx, db, pool, justPosts)
		defer st.Close()
		pool.SetMaxOpenConns(1) // SQLite's limit belongs to a connection
		greet(ctx, st)
		Must(pool.ExecContext(ctx, "CREATE TABLE host (n integer)"))
		before := newBackup(t, db)
		fill, free := diskStatements(db)
		Must(pool.ExecContext(ctx, fill))
		refusesWrites(ctx, st, galley.ErrFull)
		fillsHostTransaction(ctx, st, pool)
		Equal(before.changed(), nil)
		Must(pool.ExecContext(ctx, free))
		takesWrites(ctx, st)
	})
}

// SQLite may answer a full disk by rolling the whole transaction back. A host that carried on
// would have its later statements committed one by one, so the error has to say which it was.
func fillsHostTransaction(ctx context.Context, st *galley.Store, pool *sql.DB) {
	tx := Must(pool.BeginTx(ctx, nil))
	defer func() { _ = tx.Rollback() }()
	Must(tx.ExecContext(ctx, "INSERT INTO host VALUES (1)"))
	bound, _, err := st.Bind(tx)
	OK(err)
	err = Err(bound.Attachments().Add(ctx, hello, 1, upload(letters(seeded(5), 200_000))))
	Is(err, galley.ErrFull)
	if lost := tx.QueryRowContext(ctx, "SELECT n FROM host").Scan(new(int)); errors.Is(lost, sql.ErrNoRows) {
		Is(err, galley.ErrFull, "must be rolled back")
		True(Err(bound.Drafts().Get(ctx, hello)) != nil, "the bound store carried on")
	} else {
		OK(lost)
		OK(tx.Commit())
	}
}

func TestReadOnlyTransaction(t *testing.T) {
	t.Parallel()
	defer Recover(t)
	ctx, db := t.Context(), testdb.Postgres(t)
	st := open(ctx, db, justPosts)
	defer st.Close()
	greet(ctx, st)
	tx := Must(db.Pool(t).BeginTx(ctx, &sql.TxOptions{ReadOnly: true}))
	defer func() { _ = tx.Rollback() }()
	bound, _, err := st.Bind(tx)
	OK(err)
	refusesWrites(ctx, bound, galley.ErrReadOnly)
	OK(tx.Commit())
	takesWrites(ctx, st)
}
