package store

import "context"

// Orphan names a line, a document or a branch that does not exist, though records
// belong to it. One of its fields is set.
type Orphan struct {
	Line     int64
	Document string
	Branch   string
}

// Clash is a document that has what should be unique, where one with a lower ID
// has it too.
type Clash struct {
	Document string
	Alias    string // empty if the clash is over a position among siblings
}

// Audit finds the damage that reading documents one by one cannot reveal.
type Audit interface {
	// Orphans returns up to limit missing lines, and as many missing documents and
	// branches, each once and in any order. Events, and the targets of references, do not count as
	// belonging to a document.
	Orphans(ctx context.Context, limit int) ([]Orphan, error)
	// Clashes returns the clashes of the documents, in any order.
	Clashes(ctx context.Context, documents []string) ([]Clash, error)
}
