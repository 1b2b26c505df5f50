package store

import (
	"context"
	"time"
)

// Branch is a named set of lines. Name is unique.
type Branch struct {
	ID          string
	Name        string
	Owner       string
	Description string
	State       string
	CreatedAt   time.Time
	ClosedAt    time.Time
}

// Branches stores [Branch] records. The lock on a branch guards its reviews, and
// is taken before those of its documents.
type Branches interface {
	// Insert adds b. It returns ErrExists, at once and leaving the transaction
	// usable, if the name is taken.
	Insert(ctx context.Context, b Branch) error
	// Update replaces the branch with b's Name.
	Update(ctx context.Context, b Branch) error
	// Get locks and returns a branch, or ErrNotFound.
	Get(ctx context.Context, name string, lock Lock) (Branch, error)
	// List returns the matching branches by name.
	List(ctx context.Context, f BranchFilter) ([]Branch, error)
	// Delete removes a branch.
	Delete(ctx context.Context, name string) error
}

// BranchFilter selects branches.
type BranchFilter struct {
	Names []string
	State string
	Owner string
	After string // only names greater than this
	Limit int
}

// Review is a request to one reviewer, with the answer once there is one. Branch
// with Seq is unique.
type Review struct {
	Branch      string
	Seq         int
	Reviewer    string
	RequestedBy string
	RequestedAt time.Time
	Message     string

	Decision  string
	Comment   string
	DecidedAt time.Time
	Seen      string // identifies the content that was decided on
}

// Reviews stores [Review] records.
type Reviews interface {
	// Put inserts or replaces r.
	Put(ctx context.Context, r Review) error
	// List returns a branch's reviews by Seq.
	List(ctx context.Context, branch string) ([]Review, error)
	// Delete removes a branch's reviews and counts them.
	Delete(ctx context.Context, branch string) (int, error)
}
