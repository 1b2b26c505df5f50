package line

import (
	"context"
	"database/sql"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/galley/galley/internal/base/policy"
	"github.com/galley/galley/internal/history/lru"
	"github.com/galley/galley/store"
)

// Engine is what all the transactions of one store share.
type Engine struct {
	Backend  store.Backend
	Policies map[string]*policy.Collection // by name
	Cache    *lru.Cache
	Clock    func() time.Time
	// AuthorizeHook and AfterCommit are the host's, and may be nil.
	AuthorizeHook func(context.Context, Access) error
	AfterCommit   func(context.Context, store.Event)
}

// DB runs transactions, or savepoints if it is bound to one.
type DB struct {
	*Engine
	Bound *Txn
}

// Join binds to the host's own transaction. committed announces its events.
func (e *Engine) Join(tx *sql.Tx) (db DB, committed func(context.Context), err error) {
	records, err := e.Backend.Join(tx)
	if err != nil {
		return DB{}, nil, err
	}
	t := &Txn{Engine: e, Tx: records, Mode: store.ModeWrite}
	return t.DB(), func(ctx context.Context) {
		if !t.ended.Swap(true) {
			t.announce(ctx)
		}
	}, nil
}

// maxAttempts bounds the retries after deadlocks.
const maxAttempts = 10

// Run runs one operation: in a savepoint of the transaction that db is bound to or that ctx
// carries, or else in a new one, which it tries again after a deadlock.
func (db DB) Run(ctx context.Context, mode store.Mode, fn func(*Txn) error) error {
	if db.Bound != nil {
		return db.Bound.nested(ctx, mode, fn)
	}
	if t, ok := ctx.Value(txnKey{db.Engine}).(*Txn); ok && !t.ended.Load() {
		return t.nested(ctx, mode, fn)
	}
	for attempt := 1; ; attempt++ {
		t := &Txn{Engine: db.Engine, Mode: mode}
		err := db.Backend.Run(ctx, mode, func(records store.Tx) error {
			defer t.ended.Store(true)
			t.Tx = records
			return t.operate(ctx, fn)
		})
		if err == nil {
			t.announce(ctx)
			return nil
		}
		if !errors.Is(err, store.ErrRetry) || attempt == maxAttempts {
			return err
		}
		if err := Pause(ctx, rand.N(time.Millisecond<<attempt)); err != nil {
			return err
		}
	}
}

// errRehearsed rolls a dry run back.
var errRehearsed = errors.New("this was a dry run")

// Rehearse runs a write and undoes it. A dry run therefore gives exactly what the real one would.
func (db DB) Rehearse(ctx context.Context, fn func(*Txn) error) error {
	err := db.Run(ctx, store.ModeWrite, func(t *Txn) error {
		if err := t.operate(ctx, fn); err != nil {
			return err
		}
		return errRehearsed
	})
	if errors.Is(err, errRehearsed) {
		return nil
	}
	return err
}

// Pause waits, unless the context ends first.
func Pause(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
