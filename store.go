package galley

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/galley/galley/internal/bridge"
	"github.com/galley/galley/internal/history/lru"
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
	*shared
	door
	bound *txn
}

// door lets packages translate and catalog in, and adds no name to the API.
type door = bridge.Door

// storeOn returns a store that is bound to a transaction, or to none.
func (sh *shared) storeOn(bound *txn) *Store {
	s := &Store{shared: sh, bound: bound}
	s.door = bridge.NewDoor(s.withUnits)
	return s
}

// shared is what a store has in common with its bound copies.
type shared struct {
	backend     store.Backend
	config      Config
	collections map[string]*Collection
	cache       *lru.Cache
	signatures  map[string]string // of each collection's index declarations
	built       sync.Map          // the declarations that every line is known to be indexed by
}

// Open returns a store on a backend, which it owns from then on if it succeeds.
// It returns [ErrInvalid] for a config that contradicts itself.
func Open(ctx context.Context, backend store.Backend, config Config) (*Store, error) {
	if backend == nil {
		return nil, failf(ErrInvalid, "galley: open: the backend is nil")
	}
	if config.Now == nil {
		config.Now = time.Now
	}
	s := (&shared{
		backend:     backend,
		config:      config,
		collections: map[string]*Collection{},
		signatures:  map[string]string{},
		cache:       lru.New(cmp.Or(config.CacheBytes, defaultCacheBytes)),
	}).storeOn(nil)
	for _, declared := range config.Collections {
		c, err := declared.withDefaults()
		if err == nil && s.collections[c.Name] != nil {
			err = failf(ErrInvalid, "it is declared twice")
		}
		if err != nil {
			return nil, fmt.Errorf("galley: open: collection %q: %w", declared.Name, err)
		}
		s.collections[c.Name], s.signatures[c.Name] = &c, c.signature()
	}
	if err := s.registerCollections(ctx); err != nil {
		return nil, err
	}
	return s, nil
}

// registerCollections tells the database which collections are immutable. It
// writes only if that has changed, and leaves it to writers on a read-only store.
func (s *Store) registerCollections(ctx context.Context) error {
	known, err := read(ctx, s, "open", Ref{}, func(t *txn) ([]store.Collection, error) {
		return t.Collections().List(ctx)
	})
	if err != nil {
		return err
	}
	for _, c := range s.config.Collections {
		record := store.Collection{Name: c.Name, Immutable: c.Immutable}
		if slices.Contains(known, record) {
			continue
		}
		err := change(ctx, s, "open", Ref{}, func(t *txn) error { return t.Collections().Put(ctx, record) })
		if err = ignore(err, ErrReadOnly); err != nil {
			return err
		}
	}
	return nil
}

// Close closes the backend. A backend closes only a pool that it opened. On a
// store that is bound to a transaction, Close is [ErrInvalid].
func (s *Store) Close() error {
	if s.bound != nil {
		return failf(ErrInvalid, "galley: close: this store is bound to a transaction; close the one that Open returned")
	}
	return s.backend.Close()
}

// Collection returns a collection's policy with its defaults filled in, such as
// the autosave interval for an editor. It reports whether the name is declared.
func (s *Store) Collection(name string) (Collection, bool) {
	c := s.collections[name]
	if c == nil {
		return Collection{}, false
	}
	policy := *c
	policy.Locales, policy.Indexed, policy.Searched = slices.Clone(c.Locales), slices.Clone(c.Indexed), slices.Clone(c.Searched)
	return policy, true
}
