// Package store is the contract between Galley and a database.
//
// Hosts only pass a [Backend] from an adapter, such as store/sqlite or
// store/postgres, to galley.Open. The rest of this package is for adapter
// authors, who check their work with store/storetest.
//
// An adapter stores records and knows no rules. It does not validate, cascade
// or keep records consistent with each other: Galley does, under the locks
// that it asks for.
//
// # Conventions
//
//   - Strings are valid UTF-8 without NUL, and compare and sort by their bytes.
//   - Times are UTC with microsecond precision. The zero time means "none".
//   - The zero value of a filter field does not filter, but a required list that
//     is empty matches nothing. A Limit of 0 is no limit.
//   - Updating or deleting a record that does not exist is not an error.
//   - Errors match this package's sentinels, or the context's error, under
//     errors.Is wherever one applies.
//   - An adapter may hold a write back to save round trips. Later reads in the
//     transaction see it, and its error is returned by a later call, by the
//     savepoint or by the transaction.
package store

import (
	"context"
	"database/sql"
	"errors"
)

// Errors that adapters translate their driver's errors to.
var (
	// ErrNotFound means that a record asked for by its key does not exist.
	ErrNotFound = errors.New("not found")
	// ErrExists means that a write would repeat a unique key.
	ErrExists = errors.New("already exists")
	// ErrRetry means that the transaction lost to a concurrent one, in a
	// deadlock for example, and may succeed if it is run again from the start.
	ErrRetry = errors.New("lost to a concurrent transaction")
	// ErrImmutable means that the database refused to alter immutable history.
	ErrImmutable = errors.New("history is immutable")
	// ErrCorrupt means that stored data is damaged.
	ErrCorrupt = errors.New("stored data is corrupt")
	// ErrReadOnly means that the database or the backend takes no writes.
	ErrReadOnly = errors.New("the database is read-only")
	// ErrFull means that the database has run out of space.
	ErrFull = errors.New("the database has run out of space")
	// ErrSchema means that the tables are missing, or belong to another release.
	ErrSchema = errors.New("the database schema does not fit this release")
)

// Mode says what a transaction is for.
type Mode int

const (
	// ModeRead only reads, and each call may see a later state than the one
	// before. It needs no database transaction.
	ModeRead Mode = iota
	// ModeView only reads, from one state of the database, and does not hold up
	// writers.
	ModeView
	// ModeWrite reads and writes atomically. Each call sees at least everything
	// that was committed before the transaction took its latest lock.
	ModeWrite
)

// Lock is how firmly a write transaction holds a record until it ends. An
// adapter that runs one writer at a time may ignore it.
type Lock int

const (
	// LockNone takes no lock.
	LockNone Lock = iota
	// LockShared keeps the record from going away. It excludes LockExclusive.
	LockShared
	// LockEdit excludes LockEdit and LockExclusive.
	LockEdit
	// LockExclusive excludes every other lock.
	LockExclusive
)

// Backend is a database that holds Galley's records. It is safe for concurrent
// use.
type Backend interface {
	// Run calls fn once in a transaction. It commits if fn returns nil, and
	// rolls back if fn returns an error, which Run returns, or panics. Run never
	// returns the context's error for a transaction that committed.
	Run(ctx context.Context, mode Mode, fn func(Tx) error) error
	// Join wraps a transaction that the host began and will end. Galley uses the
	// result only inside Savepoint.
	Join(tx *sql.Tx) (Tx, error)
	// Close releases the backend, and its connections if it opened them.
	Close() error
}

// Tx is a transaction. One goroutine uses it at a time. It may also implement
// [ReplacedTextsTx].
type Tx interface {
	// Savepoint calls fn, and undoes its writes if it returns an error or
	// panics, leaving the transaction usable. Savepoints nest. Inside one, a
	// cancelled context fails the next call but never interrupts a running one.
	// The mode tells whether fn will write.
	Savepoint(ctx context.Context, mode Mode, fn func() error) error

	Collections() Collections
	Documents() Documents
	Aliases() Aliases
	Lines() Lines
	Versions() Versions
	Marks() Marks
	Blobs() Blobs
	Snapshots() Snapshots
	Attachments() Attachments
	Files() Files
	Annotations() Annotations
	References() References
	Units() Units
	Branches() Branches
	Reviews() Reviews
	Notifications() Notifications
	Schedules() Schedules
	Index() Index
	Texts() Texts
	Events() Events
	Feed() Feed
	Audit() Audit
}

// Scope selects the records that belong to some versions.
type Scope struct {
	Lines    []int64 // required
	Versions []int   // empty for all
}
