package store

import (
	"context"
	"time"
)

// Snapshot is one publication of a version. Line with Number is unique.
type Snapshot struct {
	Line    int64
	Number  int
	Version int
	By      string
	Release string // the ID that it shares with those published together with it
	From    time.Time
	Until   time.Time // zero while the snapshot is open
}

// Publication is a snapshot with the body and details of its version, which are zero
// if the version is missing.
type Publication struct {
	Snapshot
	Body
	Details string // of its version
}

// Live is what readers see of a line: the snapshot Line.LastSnapshot of a line
// whose Live is set.
type Live struct {
	Address  Address
	Document string
	Audience Audience // of the document
	Publication
	// Whole is the whole blob with the number Body.Blob, if it was asked for and
	// exists.
	Whole Blob
}

// SnapshotFilter selects snapshots.
type SnapshotFilter struct {
	Lines   []int64 // required, unless Release is set
	Release string
	Max     int       // the highest Number
	AsOf    time.Time // only those whose From is not later
	Limit   int
}

// Snapshots stores [Snapshot] records.
type Snapshots interface {
	// Insert adds s.
	Insert(ctx context.Context, s Snapshot) error
	// Close sets a snapshot's Until.
	Close(ctx context.Context, line int64, number int, until time.Time) error
	// Live returns what is live at the addresses, in any order, all from one
	// state of the database. Addresses with nothing live are left out. There are
	// at most 1,000, all different.
	Live(ctx context.Context, at []Address, withContent bool) ([]Live, error)
	// List returns the matching snapshots by line, then number, both descending.
	List(ctx context.Context, f SnapshotFilter) ([]Publication, error)
	// Delete removes the snapshots of the given versions and counts them.
	Delete(ctx context.Context, s Scope) (int, error)
}
