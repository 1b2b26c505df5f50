package galley

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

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

// Create starts a branch, which copies nothing. A name has up to 200 bytes. It gives
// [ErrExists] if the name is taken, by a closed branch too.
func (r BranchRepo) Create(ctx context.Context, name string, opts *BranchOptions) (Branch, error) {
	o := orZero(opts)
	return write(ctx, r.s, "create branch", Ref{Branch: name}, func(t *txn) (Branch, error) {
		b := store.Branch{
			ID: newID(), Name: name, Owner: cmp.Or(o.Owner, ActorFrom(ctx).ID), Description: o.Description,
			State: string(BranchOpen), CreatedAt: t.time(),
		}
		if err := checkBranch(b); err != nil {
			return Branch{}, err
		}
		if err := t.authorize(ctx, request{action: ActionBranch}, store.Address{Branch: name}, store.Document{}); err != nil {
			return Branch{}, err
		}
		if err := t.Branches().Insert(ctx, b); errors.Is(err, ErrExists) {
			return Branch{}, failf(ErrExists, "a branch has this name; choose another, or delete that one")
		} else if err != nil {
			return Branch{}, err
		}
		return branchOf(b), t.logBranch(ctx, name, EventBranchCreated, "")
	})
}

func checkBranch(b store.Branch) error {
	if b.Name == mainBranch {
		return failf(ErrInvalid, "main is not a name that a branch can have")
	}
	return cmp.Or(checkBranchName(b.Name), checkText("the owner", b.Owner, maxKeyBytes), checkMessage("the description", b.Description))
}

func checkBranchName(name string) error { return checkName("the branch's name", name, maxNameBytes) }

func branchOf(b store.Branch) Branch {
	return Branch{b.ID, b.Name, b.Owner, b.Description, BranchState(b.State), b.CreatedAt, b.ClosedAt}
}

func (t *txn) storedBranch(ctx context.Context, name string, lock store.Lock) (store.Branch, error) {
	if err := checkBranchName(name); err != nil {
		return store.Branch{}, err
	}
	b, err := t.Branches().Get(ctx, name, lock)
	if errors.Is(err, ErrNotFound) {
		err = failf(ErrNotFound, "there is no branch %q", name)
	}
	return b, err
}

// branch returns a branch, if the actor is entitled to the action.
func (t *txn) branch(ctx context.Context, name string, action Action, lock store.Lock) (store.Branch, error) {
	if err := t.authorize(ctx, request{action: action}, store.Address{Branch: name}, store.Document{}); err != nil {
		return store.Branch{}, err
	}
	return t.storedBranch(ctx, name, lock)
}

// openBranch locks a branch against every other write.
func (t *txn) openBranch(ctx context.Context, name string, action Action) (store.Branch, error) {
	b, err := t.branch(ctx, name, action, store.LockExclusive)
	return b, cmp.Or(err, checkOpen(b))
}

func checkOpen(b store.Branch) error {
	if b.State == string(BranchOpen) {
		return nil
	}
	return failf(ErrInvalid, "branch %q was %s at %s; start a new one", b.Name, b.State, when(b.ClosedAt))
}

func (t *txn) logBranch(ctx context.Context, name string, kind EventKind, detail string) error {
	return t.record(ctx, store.Event{Kind: string(kind), Address: store.Address{Branch: name}, At: t.time(), Note: detail})
}

// Get returns a branch.
func (r BranchRepo) Get(ctx context.Context, name string) (Branch, error) {
	return read(ctx, r.s, "get branch", Ref{Branch: name}, func(t *txn) (Branch, error) {
		b, err := t.branch(ctx, name, ActionReadDraft, store.LockNone)
		return branchOf(b), err
	})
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
	return read(ctx, r.s, "list branches", Ref{}, func(t *txn) (Page[Branch], error) {
		return pager[string, store.Branch, Branch]{
			fetch: func(last string, n int) ([]store.Branch, error) {
				if err := checkText("the filter", string(o.State)+o.Owner+last, 2*maxKeyBytes); err != nil {
					return nil, err
				}
				return t.Branches().List(ctx, store.BranchFilter{State: string(o.State), Owner: o.Owner, After: last, Limit: n})
			},
			key: func(b store.Branch) string { return b.Name },
			item: func(b store.Branch) (Branch, bool, error) {
				ok, err := t.may(ctx, ActionReadDraft, store.Address{Branch: b.Name}, store.Document{})
				return branchOf(b), ok, err
			},
		}.page(PageOptions{o.Limit, o.Cursor})
	})
}

// Change is one document, in one locale, that a branch has changed or created.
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
}

// Changes lists what a branch has changed, in the order that it started to, leaving
// out what the actor may not read.
func (r BranchRepo) Changes(ctx context.Context, name string, opts *PageOptions) (Page[Change], error) {
	return view(ctx, r.s, "list changes of", Ref{Branch: name}, func(t *txn) (Page[Change], error) {
		if _, err := t.branch(ctx, name, ActionReadDraft, store.LockNone); err != nil {
			return Page[Change]{}, err
		}
		return pager[int64, store.Head, Change]{
			fetch: func(last int64, n int) ([]store.Head, error) { return t.Lines().OnBranch(ctx, name, last, n) },
			key:   func(h store.Head) int64 { return h.Line.ID },
			item: func(h store.Head) (Change, bool, error) {
				l, changed, err := t.changeAt(ctx, h, store.LockNone)
				if !changed {
					return Change{}, false, err
				}
				ok, err := t.may(ctx, ActionReadDraft, l.at.Address, l.doc)
				return Change{t.refOf(l.at.Address), l.Draft, l.Fork, l.Base, l.behind(), l.EditedBy, l.EditedAt}, ok, err
			},
		}.page(orZero(opts))
	})
}

// changeAt returns a stored line on a branch, and whether it has anything for main.
func (t *txn) changeAt(ctx context.Context, h store.Head, lock store.Lock) (l *line, changed bool, err error) {
	if h.Line.Draft == 0 {
		return nil, false, nil
	}
	if l, err = t.branchLine(ctx, t.placeOf(lineAddress(h.Document, h.Line)), lock); err != nil {
		return nil, false, err
	}
	if l.Base == 0 || l.Merged != 0 || l.hasUnits() || l.awaitsFirstReview() {
		return l, true, nil
	}
	changed, err = t.differsFromBase(ctx, l)
	return l, changed, err
}

// lockBranchLines locks the documents of a branch, which must be locked itself, and
// returns its lines.
func (t *txn) lockBranchLines(ctx context.Context, name string, lock store.Lock) ([]store.Head, error) {
	heads, err := t.Lines().OnBranch(ctx, name, 0, 0)
	if err == nil {
		_, err = t.documentsByID(ctx, pluck(heads, func(h store.Head) string { return h.Document.ID }), lock)
	}
	if err != nil {
		return nil, err
	}
	return t.Lines().OnBranch(ctx, name, 0, 0) // a document may have been deleted meanwhile
}

// lockChanges returns a branch's changes, locked, with each source before its
// translations.
func (t *txn) lockChanges(ctx context.Context, name string) ([]*line, error) {
	return t.lockForks(ctx, name, false)
}

// lockForks is lockChanges that, with undone set, adds the lines whose change was
// taken back. They do not read through to main any more, so they need updates too.
func (t *txn) lockForks(ctx context.Context, name string, undone bool) ([]*line, error) {
	heads, err := t.lockBranchLines(ctx, name, store.LockEdit)
	if err != nil {
		return nil, err
	}
	changes, err := gather(heads, func(h store.Head) (*line, bool, error) {
		l, changed, err := t.changeAt(ctx, h, store.LockEdit)
		return l, changed || (undone && l != nil && l.doc.ArchivedWith == ""), err
	})
	sources := group(changes, func(l *line) bool { return l.Locale == l.at.policy.SourceLocale })
	return slices.Concat(sources[true], sources[false]), err
}

// Abandon closes a branch without touching main. Its versions can still be read.
func (r BranchRepo) Abandon(ctx context.Context, name string) error {
	return change(ctx, r.s, "abandon", Ref{Branch: name}, func(t *txn) error {
		b, err := t.openBranch(ctx, name, ActionBranch)
		if err != nil {
			return err
		}
		if err := t.closeBranch(ctx, b, BranchAbandoned); err != nil {
			return err
		}
		return t.logBranch(ctx, name, EventBranchAbandoned, "")
	})
}

func (t *txn) closeBranch(ctx context.Context, b store.Branch, state BranchState) error {
	heads, err := t.lockBranchLines(ctx, b.Name, store.LockEdit)
	if err != nil {
		return err
	}
	for _, h := range heads {
		h.Line.Closed, h.Line.Autosave = true, 0
		if err := t.Lines().Update(ctx, h.Line); err != nil {
			return err
		}
	}
	if _, err := t.cancelAll(ctx, store.ScheduleFilter{Branch: b.Name}); err != nil {
		return err
	}
	b.State, b.ClosedAt = string(state), t.time()
	return t.Branches().Update(ctx, b)
}
