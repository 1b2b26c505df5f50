package anchor

import (
	"context"
	"fmt"
	"slices"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/policy"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// This file keeps a publish from giving readers references that lead nowhere.

// DanglingError names the references of a live version that readers cannot follow.
type DanglingError struct {
	Ref        address.Ref
	References []policy.Reference
	Hidden     int
}

func (e *DanglingError) Error() string {
	var names []string
	for _, r := range e.References {
		names = append(names, r.To.String())
	}
	return fmt.Sprintf("%s refers to what is not live: %s; publish that too, or pass IgnoreReferences", e.Ref, fault.SomeOf(names, e.Hidden))
}

// Unwrap returns [fault.ErrInvalid].
func (e *DanglingError) Unwrap() error { return fault.ErrInvalid }

// CheckTargets refuses a line, once it is stored, whose live version has references
// that readers cannot follow.
func CheckTargets(ctx context.Context, t *line.Txn, l *line.Line) error {
	dead, hidden, err := DeadEnds(ctx, t, l)
	if err != nil || len(dead)+hidden == 0 {
		return err
	}
	return &DanglingError{t.RefOf(l.At.Address), dead, hidden}
}

// DeadEnds finds those references, and only counts the ones to what the actor may not read.
// What is pinned or replaced need only exist.
func DeadEnds(ctx context.Context, t *line.Txn, l *line.Line) (dead []policy.Reference, hidden int, err error) {
	if !l.Anchored {
		return nil, 0, nil
	}
	found, err := t.LockTargets(ctx, l.Scope(l.Live))
	if err != nil {
		return nil, 0, err
	}
	found = slices.DeleteFunc(found, func(r store.Outgoing) bool {
		return r.Resolved && (r.Live || r.To.Version != 0 || r.Kind == kindReplaces)
	})
	seen, err := readable(ctx, t, found)
	if err != nil {
		return nil, 0, err
	}
	dead = make([]policy.Reference, len(seen))
	for i, r := range seen {
		dead[i] = ReferenceOf(t.Engine, r.Reference)
	}
	return dead, len(found) - len(seen), nil
}
