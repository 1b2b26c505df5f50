package line

import (
	"context"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/store"
)

// Txn is one transaction. Rules are functions that take it, so that operations compose.
type Txn struct {
	*Engine
	store.Tx
	Mode store.Mode

	now     time.Time
	stamped map[int64]bool // the lines that already carry now
	events  []store.Event  // to announce after the commit
	ending  ending         // of the operation in progress
	hooks   int            // how many hooks are running
	ended   atomic.Bool
}

// ending is what has to wait for the end of an operation.
type ending struct {
	steps  []func(context.Context) error
	claims []claim
}

type claim struct {
	name  string
	check func(context.Context) error
}

// DB returns one whose operations are savepoints of t.
func (t *Txn) DB() DB { return DB{t.Engine, t} }

// txnKey finds the transaction of one store in a context.
type txnKey struct{ *Engine }

// Carry returns a context that makes any call to the store join t. Without it,
// a hook that used the store would wait for the transaction that is calling it.
func (t *Txn) Carry(ctx context.Context) context.Context {
	if t.Mode == store.ModeRead {
		return ctx
	}
	return context.WithValue(ctx, txnKey{t.Engine}, t)
}

// Finally runs a step once the operation has done its own work, so that it has the last word.
// A step may claim, but may not leave further steps.
func (t *Txn) Finally(step func(context.Context) error) {
	t.ending.steps = append(t.ending.steps, step)
}

// Claim locks a name as the operation's very last act, and then runs check. Names are locked in
// sorted order.
func (t *Txn) Claim(name string, check func(context.Context) error) {
	t.ending.claims = append(t.ending.claims, claim{name, check})
}

func (t *Txn) nested(ctx context.Context, mode store.Mode, fn func(*Txn) error) error {
	switch {
	case t.ended.Load():
		return fault.Errorf(fault.ErrInvalid, "this store's transaction has ended")
	case mode == store.ModeWrite && (t.hooks > 0 || t.Mode != store.ModeWrite):
		return fault.Errorf(fault.ErrInvalid, "a hook that runs before the commit may only read; write from AfterCommit")
	}
	kept := len(t.events)
	defer func() { t.events = t.events[:kept] }()
	if err := t.Savepoint(ctx, mode, func() error { return t.operate(ctx, fn) }); err != nil {
		return err
	}
	kept = len(t.events)
	return nil
}

// operate runs an operation, and then what has to wait for its end.
func (t *Txn) operate(ctx context.Context, fn func(*Txn) error) error {
	outer := t.ending
	defer func() { t.ending = outer }()
	t.ending = ending{}
	if err := fn(t); err != nil {
		return err
	}
	for _, step := range t.ending.steps {
		if err := step(ctx); err != nil {
			return err
		}
	}
	slices.SortStableFunc(t.ending.claims, func(a, b claim) int { return strings.Compare(a.name, b.name) })
	for _, c := range t.ending.claims {
		if err := t.Index().Claim(ctx, c.name); err != nil {
			return err
		}
		if err := c.check(ctx); err != nil {
			return err
		}
	}
	return nil
}

// announce runs the after-hooks. The change has happened, so they run even if
// the caller has given up.
func (t *Txn) announce(ctx context.Context) {
	for _, e := range t.events {
		t.AfterCommit(context.WithoutCancel(ctx), e)
	}
}
