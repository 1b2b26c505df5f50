package store

import (
	"context"
	"time"
)

// Value is one value of an indexed field, in the draft or in the live version of a
// line. All its fields together are unique.
type Value struct {
	Line  int64
	Live  bool
	Field string
	Key   string // sorts as the value does; at most 300 bytes
}

// Index stores [Value] records, and finds lines by them.
type Index interface {
	// Put replaces the values of a line's draft, or of its live version.
	Put(ctx context.Context, line int64, live bool, values []Value) error
	// List returns the values of lines, in the order of their fields.
	List(ctx context.Context, lines []int64) ([]Value, error)
	// Delete removes all values of lines.
	Delete(ctx context.Context, lines []int64) error
	// Signatures returns, in any order, each Indexed that a line of a collection has
	// while it has a Draft.
	Signatures(ctx context.Context, collection string) ([]string, error)
	// Claim takes an exclusive lock on a name, which need not be that of a record.
	Claim(ctx context.Context, name string) error

	// Find returns the matching lines in the query's order.
	Find(ctx context.Context, q Query) ([]Found, error)
	// Count counts the matching lines, whatever the query's order, After and Limit.
	Count(ctx context.Context, q Query) (int, error)
}

// View says which version of each document a query sees.
type View struct {
	// Drafts sees the Draft of each line on main, and not its Live.
	Drafts bool
	// Branch, if set, sees the Draft of each line on that branch that has one. For other
	// documents it sees main's Live, or its Draft where nothing is live.
	Branch string
}

// Query selects lines of one collection and locale.
type Query struct {
	Collection, Locale string
	View
	Viewer   *Viewer
	Archived *bool  // only documents that are archived, or only those that are not
	Parent   string // of the document
	Author   string // of the version that is seen
	// Live, Pending and Published, where set, say whether the line has a Live, whether
	// its Draft differs from its Published or its Work is WorkUnits, and whether it has a
	// FirstPublishedAt.
	Live, Pending, Published *bool
	Conditions               []Condition

	Order      Order
	Field      string // for ByField; each line has exactly one value of it
	Descending bool
	After      Place // if it has a Line, only those that come later
	Limit      int
}

// Condition holds for a version that has a value of Field whose Key is one of Keys or,
// if there are none, lies in a range.
type Condition struct {
	Field    string
	Keys     []string
	Min, Max string // Min <= Key < Max
}

// Order is what lines are sorted by, before their ID. The zero time comes first.
type Order int

// The orders.
const (
	ByCreated        Order = iota // Document.CreatedAt
	ByEdited                      // Line.EditedAt
	ByFirstPublished              // Line.FirstPublishedAt
	ByPublished                   // Line.PublishedAt
	ByPosition                    // Document.Position
	ByField
)

// Place is where a line stands in an order. Of Time, Position and Key, only the one
// that it is sorted by counts.
type Place struct {
	Time     time.Time
	Position int
	Key      string
	Line     int64
}

// Found is a line with the version that was seen, and its Key if it was sorted by a field.
type Found struct {
	Head
	Key string
}

// Text is what is searched of a line's live version. Its terms are in order, and may
// repeat. They are lower-case letters and digits of any script, at most 64 bytes each,
// and at most 400 KB if each is counted once with 16 bytes more.
type Text struct {
	Heading, Body []string
}

// Search selects live lines whose [Text] has all of Terms.
type Search struct {
	Terms  []string
	In     []Address // only Collection and Locale count
	Viewer *Viewer
	Offset int // matches to skip
	Limit  int // required
}

// Texts is the full-text index.
type Texts interface {
	// Put inserts or replaces the text of a line.
	Put(ctx context.Context, line int64, text Text) error
	// List returns those of the lines that have a text, in any order.
	List(ctx context.Context, lines []int64) ([]int64, error)
	// Delete removes the texts of lines, leaving no trace of their terms.
	Delete(ctx context.Context, lines []int64) error
	// Search returns the matching lines with their live versions, the best first and in
	// the same order each time. Terms count for more in a heading, and if they repeat.
	Search(ctx context.Context, s Search) ([]Head, error)
}
