package store

import (
	"context"
	"time"
)

// Collection is the part of a collection's policy that the database must know.
type Collection struct {
	Name      string
	Immutable bool
	// Declaration is the JSON of a galley.Collection, and opaque to the adapter. With one that
	// drops it, Galley cannot notice a change of SourceLocale, and stores further records whose
	// Name starts with U+0001.
	Declaration string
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

	Parent   string // the ID of the document that owns this one, if any
	Position int    // among those with the same Parent

	// ArchivedWith is the ID of the document whose archiving hid this one: its own,
	// or an owner's. It is empty unless the document is archived.
	ArchivedWith string
	ArchivedAt   time.Time

	Audience
}

// Audience is who may see a document.
type Audience struct {
	// Visibility is empty for anyone. Otherwise Owner sees it, and with
	// VisibilityTeam so do those in Team.
	Visibility  string
	Owner, Team string
}

// VisibilityTeam is the one visibility that lets more than the owner in.
const VisibilityTeam = "team"

// Viewer limits a query to the documents whose [Audience] has an actor. An empty ID
// owns nothing.
type Viewer struct {
	ID    string
	Teams []string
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
	// Update replaces the document with d's ID. Collection and Key stay.
	Update(ctx context.Context, d Document) error
	// Delete removes the documents with the given IDs.
	Delete(ctx context.Context, ids []string) error

	// Children locks and returns up to limit documents with one of the parents, in
	// order of Parent, Position and ID, that come after the given one in that order.
	Children(ctx context.Context, parents []string, after Document, limit int, lock Lock) ([]Document, error)
	// LastPosition returns the highest Position among a parent's children, or 0.
	LastPosition(ctx context.Context, parent string) (int, error)
	// Shift adds by to the Position of a parent's children from first to last, inclusive.
	Shift(ctx context.Context, parent string, first, last, by int) error
}

// DocumentFilter selects documents.
type DocumentFilter struct {
	IDs        []string
	Collection string
	After      string // only IDs greater than this
	Limit      int
}

// Alias is another name for a document. Name is unique.
type Alias struct {
	Name     string
	Document string
}

// Aliases stores [Alias] records.
type Aliases interface {
	// Insert adds a. It returns ErrExists, at once and leaving the transaction
	// usable, if the name is taken.
	Insert(ctx context.Context, a Alias) error
	// Get returns an alias, or ErrNotFound.
	Get(ctx context.Context, name string) (Alias, error)
	// List returns the aliases of the documents, by name.
	List(ctx context.Context, documents []string) ([]Alias, error)
	// Delete removes the documents' alias with a name, or all their aliases if
	// name is empty, and counts them.
	Delete(ctx context.Context, documents []string, name string) (int, error)
}
