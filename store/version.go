package store

import (
	"context"
	"time"
)

// Checksum is a SHA-256 sum.
type Checksum [32]byte

// Body describes the content of a version.
type Body struct {
	Blob     int // the number, on the same line, of the blob that holds it
	Schema   int
	Size     int
	Checksum Checksum
}

// Version is one save on a line. Line with Number is unique.
type Version struct {
	Line   int64
	Number int
	ID     string
	Parent int
	Kind   string
	Author string
	System bool
	At     time.Time
	Body
	Details   string // opaque to the adapter
	Signature string // of the settings that generated it, if any
}

// ListedVersion is a version with what other records say about it.
type ListedVersion struct {
	Version
	Published bool      // a snapshot points at it
	Pinned    bool      // from its mark
	ViewedAt  time.Time // from its mark
}

// VersionFilter selects versions.
type VersionFilter struct {
	Lines     []int64 // required
	Min, Max  int     // bounds on Number, inclusive
	Kind      string
	Author    string
	Signature string
	Checksum  Checksum
	Before    time.Time // only those with an earlier At
	Needing   []int     // only those whose Parent or Blob is one of these

	Generated    bool // only those with a Signature
	Pinned       bool // only those whose mark pins them
	Unpublished  bool // only those that no snapshot points at
	Unreferenced bool // only those that no reference and no schedule pins
	Bare         bool // only those without attachments and annotations

	// ByView, if set, orders the versions of one line by ViewedAt and then Number,
	// both descending, with the zero time last. Unless its Version is 0, it gives
	// only those that come after it in that order.
	ByView *Mark
	Offset int // matches to skip; needs a Limit
	Limit  int
}

// Versions stores [Version] records.
type Versions interface {
	// Insert adds v.
	Insert(ctx context.Context, v Version) error
	// Update replaces the version with v's Line and Number.
	Update(ctx context.Context, v Version) error
	// List returns the matching versions by line, then number, both descending.
	List(ctx context.Context, f VersionFilter) ([]ListedVersion, error)
	// Delete removes versions and counts them.
	Delete(ctx context.Context, s Scope) (int, error)
}

// Mark is what may change about a version, apart from its immutable record.
// Line with Version is unique.
type Mark struct {
	Line     int64
	Version  int
	Pinned   bool
	ViewedAt time.Time
}

// Marks stores [Mark] records.
type Marks interface {
	// Put inserts or replaces m.
	Put(ctx context.Context, m Mark) error
	// List returns marks by line and version.
	List(ctx context.Context, s Scope) ([]Mark, error)
	// Delete removes marks and counts them.
	Delete(ctx context.Context, s Scope) (int, error)
}

// Blob is encoded content. Line, Number and Base together are unique. One
// number has a whole blob, a delta, or both.
type Blob struct {
	Line   int64
	Number int
	// Base is 0 for a whole blob. For a delta it is the next higher blob number
	// on the line.
	Base  int
	Codec int
	Data  []byte // never empty
}

// Blobs stores [Blob] records.
type Blobs interface {
	// Insert adds b.
	Insert(ctx context.Context, b Blob) error
	// Replace puts delta in the place of the whole blob with its number.
	Replace(ctx context.Context, delta Blob) error
	// Compact removes the whole blob with a number if that number has a delta too.
	Compact(ctx context.Context, line int64, number int) error
	// Chain returns, from one state of the database, what is needed to decode a
	// number: the lowest whole blob at or above it, then the deltas below that
	// one down to the number, descending. It is empty if there is no such whole
	// blob.
	Chain(ctx context.Context, line int64, number int) ([]Blob, error)
	// List returns the matching blobs by line, number and base, all ascending.
	List(ctx context.Context, f BlobFilter) ([]Blob, error)
	// Hot returns, in any order, the whole blob of each line's Live version, or of its
	// Draft if live is false, where there is one.
	Hot(ctx context.Context, lines []int64, live bool) ([]Blob, error)
	// Delete removes and counts the blobs whose numbers are the scope's Versions.
	Delete(ctx context.Context, s Scope) (int, error)
}

// BlobFilter selects blobs.
type BlobFilter struct {
	Lines    []int64 // required
	Min, Max int     // bounds on Number, inclusive
	WithData bool    // otherwise Data is left out
}
