package sqlstore

import (
	"context"
	"database/sql"
	"errors"
	"sync"
)

// maxStatements bounds the cache: filters can be combined in many ways.
const maxStatements = 512

// statements caches prepared statements by their shared text.
//
// Preparing takes a connection from the pool, so a transaction that did it could
// wait for ever on a pool that transactions have drained. A transaction
// therefore runs a new statement unprepared and leaves it for the next to
// prepare before it begins.
type statements struct {
	db      *sql.DB
	rewrite func(string) string

	mu       sync.RWMutex
	prepared map[string]*sql.Stmt
	wanted   map[string]bool
}

func newStatements(db *sql.DB, rewrite func(string) string) *statements {
	return &statements{db: db, rewrite: rewrite, prepared: map[string]*sql.Stmt{}, wanted: map[string]bool{}}
}

// get returns the prepared statement, or nil if query must run unprepared.
func (s *statements) get(ctx context.Context, query string, inTx bool) *sql.Stmt {
	s.mu.RLock()
	stmt, full := s.prepared[query], len(s.prepared)+len(s.wanted) >= maxStatements
	s.mu.RUnlock()
	if stmt != nil || full {
		return stmt
	}
	if !inTx {
		return s.prepare(ctx, query)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.wanted[query] = true
	return nil
}

// prepare returns nil on failure; running the query then reports the cause.
func (s *statements) prepare(ctx context.Context, query string) *sql.Stmt {
	stmt, err := s.db.PrepareContext(ctx, s.rewrite(query))
	if err != nil {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if first := s.prepared[query]; first != nil {
		_ = stmt.Close()
		return first
	}
	s.prepared[query] = stmt
	return stmt
}

func (s *statements) prepareWanted(ctx context.Context) {
	s.mu.Lock()
	if len(s.wanted) == 0 {
		s.mu.Unlock()
		return
	}
	wanted := s.wanted
	s.wanted = map[string]bool{}
	s.mu.Unlock()
	for query := range wanted {
		s.prepare(ctx, query)
	}
}

func (s *statements) close() error {
	s.mu.Lock()
	prepared := s.prepared
	s.prepared = map[string]*sql.Stmt{}
	s.mu.Unlock()
	var errs []error
	for _, stmt := range prepared {
		errs = append(errs, stmt.Close())
	}
	return errors.Join(errs...)
}
