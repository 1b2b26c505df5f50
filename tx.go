package galley

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/galley/galley/store"
)

// Transact runs fn in one transaction, which commits if fn returns nil and rolls
// back if it returns an error or panics. An operation that fails inside fn
// leaves nothing behind, and fn may carry on. On a bound store, Transact nests.
//
// fn must use the store or the context that it is given, and from one goroutine
// at a time. After a deadlock with another transaction it is run again, so its
// other effects should be repeatable.
func (s *Store) Transact(ctx context.Context, fn func(ctx context.Context, tx *Store) error) error {
	return s.run(ctx, store.ModeWrite, func(t *txn) error {
		return fn(t.carry(ctx), s.storeOn(t))
	})
}

// Bind returns a store that works inside the host's own transaction, which must
// be on the backend's database. An operation that fails or is cancelled leaves
// that transaction as it was. One that loses a deadlock gives [ErrConflict], and
// only the host can run the transaction again.
//
// Galley cannot see the commit. Call committed after a successful one, to run
// [Config.AfterCommit].
func (s *Store) Bind(tx *sql.Tx) (bound *Store, committed func(context.Context), err error) {
	if tx == nil || s.bound != nil {
		return nil, nil, failf(ErrInvalid, "galley: bind: it needs a transaction, and a store that is not bound already")
	}
	records, err := s.backend.Join(tx)
	if err != nil {
		return nil, nil, fmt.Errorf("galley: bind: %w", err)
	}
	t := &txn{shared: s.shared, Tx: records, mode: store.ModeWrite}
	return s.storeOn(t), func(ctx context.Context) {
		if !t.ended.Swap(true) {
			t.announce(ctx)
		}
	}, nil
}

// txn is one transaction. The rules are its methods, so that operations compose.
type txn struct {
	*shared
	store.Tx
	mode    store.Mode
	now     time.Time
	stamped map[int64]bool   // the lines that already carry now
	events  []Event          // to announce after the commit
	sources []store.Document // to follow when the operation ends
	claims  []claim          // to settle when the operation ends
	hooks   int              // how many hooks are running
	ended   atomic.Bool
}

// txnKey finds the transaction of one store in a context.
type txnKey struct{ *shared }

// carry returns a context that makes any call to the store join t. Without it,
// a hook that used the store would wait for the transaction that is calling it.
func (t *txn) carry(ctx context.Context) context.Context {
	if t.mode == store.ModeRead {
		return ctx
	}
	return context.WithValue(ctx, txnKey{t.shared}, t)
}

// maxAttempts bounds the retries after deadlocks.
const maxAttempts = 10

// run calls fn in a savepoint of the current transaction, or else in a new one.
func (s *Store) run(ctx context.Context, mode store.Mode, fn func(*txn) error) error {
	if s.bound != nil {
		return s.bound.nested(ctx, mode, fn)
	}
	if t, ok := ctx.Value(txnKey{s.shared}).(*txn); ok && !t.ended.Load() {
		return t.nested(ctx, mode, fn)
	}
	for attempt := 1; ; attempt++ {
		t := &txn{shared: s.shared, mode: mode}
		err := s.backend.Run(ctx, mode, func(records store.Tx) error {
			defer t.ended.Store(true)
			t.Tx = records
			return t.settled(ctx, fn)
		})
		if err == nil {
			t.announce(ctx)
			return nil
		}
		if !errors.Is(err, store.ErrRetry) || attempt == maxAttempts {
			return err
		}
		if err := pause(ctx, rand.N(time.Millisecond<<attempt)); err != nil {
			return err
		}
	}
}

func (t *txn) nested(ctx context.Context, mode store.Mode, fn func(*txn) error) error {
	switch {
	case t.ended.Load():
		return failf(ErrInvalid, "this store's transaction has ended")
	case mode == store.ModeWrite && (t.hooks > 0 || t.mode != store.ModeWrite):
		return failf(ErrInvalid, "a hook that runs before the commit may only read; write from AfterCommit")
	}
	kept := len(t.events)
	defer func() { t.events = t.events[:kept] }()
	err := t.Savepoint(ctx, mode, func() error { return t.settled(ctx, fn) })
	if err == nil {
		kept = len(t.events)
	}
	return err
}

// settled runs an operation, and then what has to wait for its end.
func (t *txn) settled(ctx context.Context, fn func(*txn) error) error {
	claims, sources := t.claims, t.sources
	defer func() { t.claims, t.sources = claims, sources }()
	t.claims, t.sources = nil, nil
	if err := fn(t); err != nil {
		return err
	}
	return t.finish(ctx)
}

func (t *txn) finish(ctx context.Context) error {
	if err := each(ctx, t.sources, t.followSource); err != nil {
		return err
	}
	return t.settle(ctx)
}

// announce runs the after-hooks. The change has happened, so they run even if
// the caller has given up.
func (t *txn) announce(ctx context.Context) {
	for _, e := range t.events {
		t.config.AfterCommit(context.WithoutCancel(ctx), e)
	}
}

// time returns the transaction's timestamp.
func (t *txn) time() time.Time {
	if t.now.IsZero() {
		t.now = instant(t.config.Now())
	}
	return t.now
}

// stamp moves the transaction's timestamp past a line's last commit, so that
// each commit on a line has an instant of its own whatever the clock does.
func (t *txn) stamp(l store.Line) time.Time {
	if now := t.time(); now.Before(l.UpdatedAt) || (now.Equal(l.UpdatedAt) && !t.stamped[l.ID]) {
		t.now = l.UpdatedAt.Add(time.Microsecond)
	}
	if t.stamped == nil {
		t.stamped = map[int64]bool{}
	}
	t.stamped[l.ID] = true
	return t.now
}
