package storetest

import (
	"context"
	"sync"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/store"
)

// note and notes use events as a record of which writes lasted.
func (s suite) note(tx store.Tx, text string) {
	OK(tx.Events().Append(s.ctx, store.Event{Kind: text, At: at(0)}))
}

func (s suite) notes(tx store.Tx) []string {
	return Map(Must(tx.Events().List(s.ctx, store.EventFilter{})), func(e store.Event) string { return e.Kind })
}

func (s suite) expectNotes(want ...string) {
	s.run(store.ModeRead, func(tx store.Tx) { Equal(s.notes(tx), want) })
}

func panics(fn func()) (did bool) {
	defer func() { did = recover() != nil }()
	fn()
	return false
}

func commitAndRollback(s suite) {
	Is(s.backend.Run(s.ctx, store.ModeWrite, func(tx store.Tx) error {
		s.note(tx, "failed")
		s.notes(tx)
		return errStop
	}), errStop)
	True(panics(func() {
		s.write(func(tx store.Tx) {
			s.note(tx, "panicked")
			s.notes(tx)
			panic(errStop)
		})
	}))
	s.write(func(tx store.Tx) { s.note(tx, "kept") })
	s.expectNotes("kept")
}

func cancellation(s suite) {
	ctx, cancel := context.WithCancel(s.ctx)
	defer cancel()
	Is(s.backend.Run(ctx, store.ModeWrite, func(tx store.Tx) error {
		s.note(tx, "cancelled")
		cancel()
		return Err(tx.Events().List(ctx, store.EventFilter{}))
	}), context.Canceled)
	s.expectNotes()
}

func savepoints(s suite) {
	s.write(s.useSavepoints)
	s.expectNotes("after", "outer", "before")
}

func (s suite) useSavepoints(tx store.Tx) {
	point := func(fn func() error) error { return tx.Savepoint(s.ctx, store.ModeWrite, fn) }
	s.note(tx, "before")
	OK(point(func() error {
		s.note(tx, "outer")
		Is(point(func() error {
			OK(point(func() error { s.note(tx, "inside a failure"); return nil }))
			s.note(tx, "failed")
			return errStop
		}), errStop)
		return nil
	}))
	Is(point(func() error {
		if err := tx.Versions().Insert(s.ctx, version(1, 1)); err != nil {
			return err
		}
		return tx.Versions().Insert(s.ctx, version(1, 1))
	}), store.ErrExists)
	True(panics(func() { OK(point(func() error { s.note(tx, "panicked"); panic(errStop) })) }))

	ctx, cancel := context.WithCancel(s.ctx)
	defer cancel()
	Is(tx.Savepoint(ctx, store.ModeWrite, func() error {
		s.note(tx, "cancelled")
		cancel()
		return Err(tx.Events().List(ctx, store.EventFilter{}))
	}), context.Canceled)
	s.note(tx, "after")
}

func join(s suite) {
	for _, commit := range []bool{false, true} {
		host := Must(s.pool.BeginTx(s.ctx, nil))
		tx := Must(s.backend.Join(host))
		OK(tx.Savepoint(s.ctx, store.ModeWrite, func() error { s.useSavepoints(tx); return nil }))
		s.expectNotes()
		if commit {
			OK(host.Commit())
		} else {
			OK(host.Rollback())
		}
	}
	s.expectNotes("after", "outer", "before")
}

func view(s suite) {
	s.write(func(tx store.Tx) { s.note(tx, "first") })
	s.run(store.ModeView, func(tx store.Tx) {
		Equal(s.notes(tx), []string{"first"})
		s.write(func(tx store.Tx) { s.note(tx, "second") })
		Equal(s.notes(tx), []string{"first"})
	})
}

// locking has writers count together, through both ways of locking a document.
func locking(s suite) {
	const writers, rounds = 6, 10
	line := s.addLine("a")
	var wg sync.WaitGroup
	for w := range writers {
		wg.Go(func() {
			defer Recover(s.t)
			for range rounds {
				s.write(func(tx store.Tx) {
					var h store.Head
					if w%3 == 0 {
						Must(tx.Documents().Get(s.ctx, "posts", "a", store.LockExclusive))
						h = Must(tx.Lines().Get(s.ctx, address("a")))
					} else {
						h = Must(tx.Lines().Lock(s.ctx, address("a"), store.LockEdit))
					}
					Equal(h.Version.Number, h.Line.Draft)
					h.Line.Draft++
					OK(tx.Versions().Insert(s.ctx, version(line.ID, h.Line.Draft)))
					OK(tx.Lines().Update(s.ctx, h.Line))
				})
			}
		})
	}
	wg.Wait()
	s.run(store.ModeRead, func(tx store.Tx) {
		Equal(Must(tx.Lines().Get(s.ctx, address("a"))).Line.Draft, writers*rounds)
	})
}
