package store

import (
	"context"
	"time"
)

// Collection is the part of a collection's policy that the database must know.
type Collection struct {
	Name      string
	Immutable bool
}

// Collections stores [Collection] records by name.
type Collections interface {
	// List returns all collections by name.
	List(ctx context.Context) ([]Collection, error)
	// Put inserts or replaces c, and sets Immutable on its documents to match.
	Put(ctx context.Context, c Collection) error
}

// Document is a stable identity. ID is unique, and so is Collection with Key.
type Document struct {
	ID         string
	Collection string
	Key        string
	// Immutable makes the database refuse, with ErrImmutable, to delete any
	// version of the document, or to update one other than a line's open autosave.
	Immutable bool
	CreatedAt time.Time
}

// Documents stores [Document] records. The lock on a document guards its lines
// and everything on them.
type Documents interface {
	// Insert adds d. It returns ErrExists, at once and leaving the transaction
	// usable, if one of its unique keys is taken.
	Insert(ctx context.Context, d Document) error
	// Get locks and returns a document, or ErrNotFound.
	Get(ctx context.Context, collection, key string, lock Lock) (Document, error)
	// List locks and returns the matching documents in order of ID.
	List(ctx context.Context, f DocumentFilter, lock Lock) ([]Document, error)
}

// DocumentFilter selects documents.
type DocumentFilter struct {
	IDs        []string
	Collection string
	After      string // only IDs greater than this
	Limit      int
}
