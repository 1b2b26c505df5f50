package scale

import (
	"context"
	"io"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/store/sqlite"
)

// whileWriting calls meanwhile inside an open transaction that has saved and published ref.
// If that waited for the transaction, it would wait until the test's context ended.
func whileWriting(s site, ref galley.Ref, meanwhile func()) {
	OK(s.Transact(s.ctx, func(ctx context.Context, tx *galley.Store) error {
		writer := site{tx, ctx}
		writer.save(ref, text("uncommitted"))
		writer.publish(ref)
		meanwhile()
		return nil
	}))
}

func TestReadersDoNotWaitForAWriter(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db testdb.DB) {
		defer Recover(t)
		s, ref := open(t, db.Open(t), config()), page("a")
		s.history(ref, 5)
		whileWriting(s, ref, func() {
			for _, reader := range []site{s, open(t, db.Open(t), config())} {
				Equal(reader.live(ref), text(5))
				Equal(Must(reader.Drafts().Get(s.ctx, ref)).Version, 5)
				Equal(len(Must(reader.Versions().List(s.ctx, ref, nil)).Items), 5)
				Equal(len(Must(reader.List(s.ctx, "pages", nil)).Items), 1)
				Must(reader.Export(s.ctx, io.Discard, nil))
				reader.sound()
			}
		})
		Equal(s.live(ref), text("uncommitted"))
	})
}

func TestSQLiteWritersAreServedInTurn(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		defer Recover(t)
		s, ref := open(t, Must(sqlite.Open(t.Context(), string(testdb.SQLite(t)))), config()), post("a")
		s.create(ref, text("first"))
		const writers = 12
		var wg sync.WaitGroup
		defer wg.Wait()
		whileWriting(s, ref, func() {
			for i := range writers {
				wg.Go(func() {
					defer Recover(t)
					// Whoever asks again goes behind all who are waiting.
					Equal(s.save(ref, text("writer ", i)).Version, 3+i)
					True(s.save(ref, text("again ", i)).Version >= 3+writers)
				})
				synctest.Wait() // until it is in the queue
			}
		})
	})
}

func TestPostgresWritersToDifferentDocumentsDoNotWait(t *testing.T) {
	t.Parallel()
	defer Recover(t)
	s := open(t, testdb.Postgres(t).Open(t), config())
	s.history(post("target"), 5)
	for _, key := range []string{"a", "b"} {
		furnish(s, page(key), post("target"))
	}
	whileWriting(s, page("a"), func() {
		for _, op := range hot(s, page("b")) {
			op.run()
		}
		s.create(page("c"), text("new"))
		s.save(post("target"), text("referred to by both"))
		Must(s.Events().Cursor(s.ctx))
		Must(s.Archive(s.ctx, page("c"), nil))
		Must(s.Delete(s.ctx, page("b"), nil))
	})
	s.sound()
}
