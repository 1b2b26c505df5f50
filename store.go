package galley

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"time"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/policy"
	"github.com/galley/galley/internal/history/lru"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/declare"
	"github.com/galley/galley/internal/rules/listing"
	"github.com/galley/galley/internal/rules/unit"
	"github.com/galley/galley/store"
)

const defaultCacheBytes = 12 << 20

// Config declares a store's collections and hooks. Every process that shares a
// database should use the same one.
type Config struct {
	// Collections are the kinds of content. Adding one needs no migration.
	Collections []Collection

	// Authorize, if set, is asked before every read and write, and refuses one by
	// returning an error. The caller gets that error, matching [ErrForbidden] too.
	// It may read from the store with the context that it is given.
	Authorize func(ctx context.Context, access Access) error

	// AfterCommit, if set, is called with each event once its transaction has
	// committed, before the write returns. It may use the store. A process that
	// dies between the commit and the call does not make it.
	AfterCommit func(ctx context.Context, event Event)

	// CacheBytes is the budget for decoded content, which is cached by checksum
	// and so is never stale. The default is 12 MiB; a negative value turns it off.
	CacheBytes int

	// Now is the clock. The default is time.Now.
	Now func() time.Time
}

// Store is the way into Galley. It is safe for concurrent use, unless it is
// bound to a transaction.
type Store struct {
	*declared
	door
	db line.DB
}

// declared is what a store has in common with its bound copies, besides the kernel's engine.
type declared struct {
	collections []Collection // with their defaults, in the order of the Config
	lister      listing.Lister
}

// door lets packages translate and catalog in, and adds no name to the API.
type door = unit.Door

// on returns a store that runs its operations on db.
func (d *declared) on(db line.DB) *Store {
	s := &Store{declared: d, db: db}
	s.door = unit.NewDoor(s.withUnits)
	return s
}

// Open returns a store on a backend, which it owns from then on if it succeeds.
// It returns [ErrInvalid] for a config that contradicts itself, or that changes the
// SourceLocale of a collection that has units. It writes only if a declaration has changed.
func Open(ctx context.Context, backend store.Backend, config Config) (*Store, error) {
	if backend == nil {
		return nil, fault.Errorf(ErrInvalid, "galley: open: the backend is nil")
	}
	s := new(declared).on(line.DB{Engine: config.engine(backend)})
	for _, c := range config.Collections {
		if err := s.declare(c); err != nil {
			return nil, fmt.Errorf("galley: open: collection %q: %w", c.Name, public(err))
		}
	}
	if err := s.register(ctx); err != nil {
		return nil, describe(err, "open", Ref{})
	}
	return s, nil
}

// engine returns the kernel's for a config, with no collections yet.
func (c Config) engine(backend store.Backend) *line.Engine {
	e := &line.Engine{
		Backend: backend, Policies: map[string]*policy.Collection{}, Cache: lru.New(cmp.Or(c.CacheBytes, defaultCacheBytes)), Clock: c.Now,
	}
	if c.Now == nil {
		e.Clock = time.Now
	}
	if c.Authorize != nil {
		e.AuthorizeHook = func(ctx context.Context, a line.Access) error {
			return c.Authorize(ctx, Access{Actor(a.Actor), Action(a.Action), Ref(a.Ref), a.DocumentID, a.Force})
		}
	}
	if c.AfterCommit != nil {
		e.AfterCommit = func(ctx context.Context, event store.Event) { c.AfterCommit(ctx, eventOf(e, event)) }
	}
	return e
}

func (s *Store) declare(c Collection) error {
	c, err := c.withDefaults()
	if err != nil {
		return err
	}
	if s.db.Policies[c.Name] != nil {
		return fault.Errorf(ErrInvalid, "it is declared twice")
	}
	s.collections, s.db.Policies[c.Name] = append(s.collections, c), c.policy()
	return nil
}

// register tells the database what is declared.
func (s *Store) register(ctx context.Context) error {
	records := make([]store.Collection, len(s.collections))
	for i, c := range s.collections {
		declaration, err := json.Marshal(c)
		if err != nil {
			return err
		}
		records[i] = store.Collection{Name: c.Name, Immutable: c.Immutable, Declaration: string(declaration)}
	}
	return declare.Record(ctx, s.db, records)
}

// Close closes the backend. A backend closes only a pool that it opened. On a
// store that is bound to a transaction, Close is [ErrInvalid].
func (s *Store) Close() error {
	if s.db.Bound != nil {
		return fault.Errorf(ErrInvalid, "galley: close: this store is bound to a transaction; close the one that Open returned")
	}
	return s.db.Backend.Close()
}

// Transact runs fn in one transaction, which commits if fn returns nil and rolls
// back if it returns an error or panics. An operation that fails inside fn
// leaves nothing behind, and fn may carry on. On a bound store, Transact nests.
//
// fn must use the store or the context that it is given, and from one goroutine
// at a time. After a deadlock with another transaction it is run again, so its
// other effects should be repeatable.
func (s *Store) Transact(ctx context.Context, fn func(ctx context.Context, tx *Store) error) error {
	return s.db.Run(ctx, store.ModeWrite, func(t *line.Txn) error { return fn(t.Carry(ctx), s.on(t.DB())) })
}

// Bind returns a store that works inside the host's own transaction, which must
// be on the backend's database. An operation that fails or is cancelled leaves
// that transaction as it was. One that loses a deadlock gives [ErrConflict], and
// only the host can run the transaction again.
//
// Galley cannot see the commit. Call committed after a successful one, to run
// [Config.AfterCommit].
func (s *Store) Bind(tx *sql.Tx) (bound *Store, committed func(context.Context), err error) {
	if tx == nil || s.db.Bound != nil {
		return nil, nil, fault.Errorf(ErrInvalid, "galley: bind: it needs a transaction, and a store that is not bound already")
	}
	db, committed, err := s.db.Join(tx)
	if err != nil {
		return nil, nil, fmt.Errorf("galley: bind: %w", err)
	}
	return s.on(db), committed, nil
}
