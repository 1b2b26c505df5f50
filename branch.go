package galley

import (
	"context"
	"encoding/json"
	"time"

	"github.com/galley/galley/diff"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/branch"
	"github.com/galley/galley/internal/rules/edit"
	"github.com/galley/galley/internal/rules/merge"
	"github.com/galley/galley/store"
)

// BranchState says whether a branch still takes changes.
type BranchState string

// The states of a branch. One that is not open can still be read.
const (
	BranchOpen      BranchState = "open"
	BranchReleased  BranchState = "released"
	BranchAbandoned BranchState = "abandoned"
)

// Branch is a named set of changes beside main. A [Ref] that names it reads main's
// live version, or the draft where nothing is live, until the document is first
// written there.
type Branch struct {
	ID          string // a ULID
	Name        string
	Owner       string
	Description string
	State       BranchState
	CreatedAt   time.Time
	ClosedAt    time.Time
}

// BranchRepo makes, merges and releases branches.
type BranchRepo struct{ s *Store }

// Branches returns the store's branches.
func (s *Store) Branches() BranchRepo { return BranchRepo{s} }

// BranchOptions are the options of [BranchRepo.Create].
type BranchOptions struct {
	Owner       string // the default is the actor
	Description string // up to 2,000 characters
}

// Create starts a branch, which copies a document only when that is first written there.
// A name has up to 200 bytes. It gives [ErrExists] if the name is taken, by a closed
// branch too.
func (r BranchRepo) Create(ctx context.Context, name string, opts *BranchOptions) (Branch, error) {
	o := orZero(opts)
	b, err := write(ctx, r.s, "create branch", Ref{Branch: name}, func(t *line.Txn) (store.Branch, error) {
		return branch.Create(ctx, t, name, o.Owner, o.Description)
	})
	return branchOf(b), err
}

// Get returns a branch.
func (r BranchRepo) Get(ctx context.Context, name string) (Branch, error) {
	b, err := read(ctx, r.s, "get branch", Ref{Branch: name}, func(t *line.Txn) (store.Branch, error) { return branch.Get(ctx, t, name) })
	return branchOf(b), err
}

// BranchListOptions are the options of [BranchRepo.List]. A zero field does not filter.
type BranchListOptions struct {
	Limit  int    // as in [PageOptions]
	Cursor string // as in [PageOptions]
	State  BranchState
	Owner  string
}

// List returns branches by name, leaving out those that the actor may not read.
func (r BranchRepo) List(ctx context.Context, opts *BranchListOptions) (Page[Branch], error) {
	o := orZero(opts)
	p, err := read(ctx, r.s, "list branches", Ref{}, func(t *line.Txn) (page.Page[store.Branch], error) {
		return branch.List(ctx, t, string(o.State), o.Owner, pageAt(o.Limit, o.Cursor))
	})
	return pageOf(p, branchOf), err
}

// Change is one document, in one locale, that a branch has changed, created or is to unpublish.
type Change struct {
	Ref     Ref
	Version int // the draft on the branch
	// Fork is the version on main that it came from, or 0 if the branch created it.
	Fork int
	// Base is the version on main that it was last brought up to.
	Base int
	// Behind says that main has moved on since; see [BranchRepo.Update].
	Behind   bool
	EditedBy string
	EditedAt time.Time
	// Unpublish says that the release takes it from readers; see [SnapshotRepo.Unpublish].
	Unpublish bool
}

// Changes lists what a branch has changed, in the order that it started to, leaving
// out what the actor may not read.
func (r BranchRepo) Changes(ctx context.Context, name string, opts *PageOptions) (Page[Change], error) {
	p, err := view(ctx, r.s, "list changes of", Ref{Branch: name}, func(t *line.Txn) (page.Page[branch.Change], error) {
		return branch.Changes(ctx, t, name, page.Options(orZero(opts)))
	})
	return pageOf(p, r.s.changeOf), err
}

// Abandon closes a branch without touching main. Its versions can still be read.
func (r BranchRepo) Abandon(ctx context.Context, name string) error {
	return change(ctx, r.s, "abandon", Ref{Branch: name}, func(t *line.Txn) error { return branch.Abandon(ctx, t, name) })
}

// MergeOptions are the options of [BranchRepo.Merge] and [BranchRepo.Update].
type MergeOptions struct {
	// Message goes on each new version. The default is that of the version merged.
	Message string
	// Resolutions settle the conflicts of an earlier attempt.
	Resolutions []Resolution
	// DryRun returns the same report, or error, and changes nothing.
	DryRun bool
}

// MergeReport says what a merge did.
type MergeReport struct {
	// Drafts holds the new drafts. A document that had the changes already gets none.
	Drafts []Draft
}

// Merge brings a branch's changes into main's drafts, all or none, as versions that
// record both parents. What is live stays as it is, and the branch stays open. It
// gives a [MergeError] if changes overlap.
func (r BranchRepo) Merge(ctx context.Context, name string, opts *MergeOptions) (MergeReport, error) {
	o := orZero(opts)
	drafts, err := rehearse(ctx, r.s, o.DryRun, "merge", Ref{Branch: name}, func(t *line.Txn) ([]edit.Draft, error) {
		return branch.Merge(ctx, t, name, mergeOptions(o.Message, o.Resolutions))
	})
	return MergeReport{convert(drafts, r.s.draftOf)}, err
}

// Update brings what is live on main, or the draft where nothing is, into the
// documents that a branch has forked, all or none. It gives a [MergeError] if
// changes overlap.
func (r BranchRepo) Update(ctx context.Context, name string, opts *MergeOptions) (MergeReport, error) {
	o := orZero(opts)
	drafts, err := rehearse(ctx, r.s, o.DryRun, "update", Ref{Branch: name}, func(t *line.Txn) ([]edit.Draft, error) {
		return branch.Update(ctx, t, name, mergeOptions(o.Message, o.Resolutions))
	})
	return MergeReport{convert(drafts, r.s.draftOf)}, err
}

// Conflict is a place where two sides changed the same thing. Ours is the side that
// is merged into, and Theirs the one that comes in.
type Conflict struct {
	Ref Ref // on the branch, if one is involved
	diff.Conflict
}

// Resolution settles a conflict, for as long as its three sides stay as they were.
type Resolution struct {
	Ref Ref
	diff.Resolution
}

// Resolve settles the conflict with a value, which may be Ours or Theirs. nil
// removes the field.
func (c Conflict) Resolve(value json.RawMessage) Resolution {
	return Resolution{c.Ref, c.Conflict.Resolve(value)}
}

// MergeError holds every conflict of a merge, which has changed nothing. It matches
// [ErrConflict].
type MergeError struct {
	Conflicts []Conflict
}

func (e *MergeError) Error() string {
	conflicts := convert(e.Conflicts, func(c Conflict) merge.Conflict { return merge.Conflict{Ref: addressOf(c.Ref), Conflict: c.Conflict} })
	return (&merge.Error{Conflicts: conflicts}).Error()
}

// Unwrap returns [ErrConflict].
func (e *MergeError) Unwrap() error { return ErrConflict }

func mergeOptions(message string, resolutions []Resolution) branch.MergeOptions {
	return branch.MergeOptions{Message: message, Resolutions: convert(resolutions, func(r Resolution) merge.Resolution {
		return merge.Resolution{Ref: addressOf(r.Ref), Resolution: r.Resolution}
	})}
}

func branchOf(b store.Branch) Branch {
	return Branch{b.ID, b.Name, b.Owner, b.Description, BranchState(b.State), b.CreatedAt, b.ClosedAt}
}

func (s *Store) changeOf(c branch.Change) Change {
	return Change{s.refOf(c.At.Address), c.Draft, c.Fork, c.Base, branch.Behind(c.Line), c.EditedBy, c.EditedAt, c.Unpublish}
}
