package store

import (
	"context"
	"time"
)

// ReplacedText is a text that a [Unit] had, until another took its place. Source and Text
// are UTF-8 of up to 4 MiB each, and may hold NUL.
type ReplacedText struct {
	// Seq is assigned by Insert. It is positive, and greater than that of any inserted
	// before on its line.
	Seq    int64
	Line   int64
	Key    string // at most 1,024 bytes
	Source string
	Text   string
	Status string
	By     string // who wrote it
	At     time.Time

	ReplacedBy string
	ReplacedAt time.Time
}

// ReplacedTextFilter selects replaced texts.
type ReplacedTextFilter struct {
	Lines  []int64  // required
	Keys   []string // nil for all
	Before int64    // only those with a Seq below this
	Limit  int
}

// ReplacedTextsTx is an optional interface that a [Tx] may implement. Without it, Galley keeps
// no replaced texts, and refuses to list them. With it, they count for [Audit.Orphans].
type ReplacedTextsTx interface {
	ReplacedTexts() ReplacedTexts
}

// ReplacedTexts stores [ReplacedText] records.
type ReplacedTexts interface {
	// Insert adds texts in their order, ignoring their Seq. There may be very many.
	Insert(ctx context.Context, texts []ReplacedText) error
	// List returns the matching texts by Seq, descending.
	List(ctx context.Context, f ReplacedTextFilter) ([]ReplacedText, error)
	// Trim removes those of a line's texts that are not among the newest so many of their key, or
	// whose ReplacedAt is before since. Either limit may be zero, for none. It looks only at
	// those with one of keys, unless that is nil.
	Trim(ctx context.Context, line int64, keys []string, newest int, since time.Time) error
	// Delete removes the texts of lines.
	Delete(ctx context.Context, lines []int64) error
}
