package galley

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/unit"
	"github.com/galley/galley/store"
)

// This file holds the ways in which an exported method runs its rule. verb and ref name the
// operation in errors, and each result is zero if there is one.

// write runs a rule that changes the store.
func write[T any](ctx context.Context, s *Store, verb string, ref Ref, rule func(*line.Txn) (T, error)) (T, error) {
	return operate(ctx, s, store.ModeWrite, verb, ref, rule)
}

// change is write for a rule without a result.
func change(ctx context.Context, s *Store, verb string, ref Ref, rule func(*line.Txn) error) error {
	return describe(s.db.Run(ctx, store.ModeWrite, rule), verb, ref)
}

// rehearse is write, but undoes the change if dryRun is set.
func rehearse[T any](ctx context.Context, s *Store, dryRun bool, verb string, ref Ref, rule func(*line.Txn) (T, error)) (T, error) {
	if !dryRun {
		return write(ctx, s, verb, ref, rule)
	}
	var result, zero T
	err := s.db.Rehearse(ctx, func(t *line.Txn) (err error) {
		result, err = rule(t)
		return err
	})
	if err != nil {
		return zero, describe(err, verb, ref)
	}
	return result, nil
}

// view runs a rule that needs one state of the store throughout.
func view[T any](ctx context.Context, s *Store, verb string, ref Ref, rule func(*line.Txn) (T, error)) (T, error) {
	return operate(ctx, s, store.ModeView, verb, ref, rule)
}

// read runs a short read without a transaction. A writer that comes between its
// statements can only make content fail its checksum, so on that error it reads
// again from one state, which tells a race from real damage.
func read[T any](ctx context.Context, s *Store, verb string, ref Ref, rule func(*line.Txn) (T, error)) (T, error) {
	result, err := operate(ctx, s, store.ModeRead, verb, ref, rule)
	if errors.Is(err, ErrCorrupt) {
		return view(ctx, s, verb, ref, rule)
	}
	return result, err
}

func operate[T any](ctx context.Context, s *Store, mode store.Mode, verb string, ref Ref, rule func(*line.Txn) (T, error)) (T, error) {
	var result, zero T
	err := s.db.Run(ctx, mode, func(t *line.Txn) (err error) {
		result, err = rule(t)
		return err
	})
	if err != nil {
		return zero, describe(err, verb, ref)
	}
	return result, nil
}

// withUnits runs an operation that has come through the store's door.
func (s *Store) withUnits(ctx context.Context, op unit.Operation) (err error) {
	rule := func(t *line.Txn) (struct{}, error) { return struct{}{}, unit.Operate(ctx, t, op) }
	if op.Write {
		_, err = rehearse(ctx, s, op.DryRun, op.Verb, Ref(op.Ref), rule)
	} else {
		_, err = view(ctx, s, op.Verb, Ref(op.Ref), rule)
	}
	return err
}

// every runs a pass, and again after each pause, until ctx ends.
func every(ctx context.Context, verb string, interval time.Duration, pass func()) error {
	if interval <= 0 {
		return fault.Errorf(ErrInvalid, "galley: %s: the interval must be positive", verb)
	}
	for {
		pass()
		if err := line.Pause(ctx, interval); err != nil {
			return err
		}
	}
}

// describe says what failed, and on what, in the API's types of error.
func describe(err error, verb string, ref Ref) error {
	if err == nil {
		return nil
	}
	return fault.During(verb, address.Ref(ref), public(err))
}

// orZero gives the options behind a pointer that may be nil.
func orZero[T any](opts *T) (value T) {
	if opts != nil {
		value = *opts
	}
	return value
}

// convert takes a list between the API's types and those of the rules. It keeps nil apart from empty.
func convert[From, To any](list []From, one func(From) To) []To {
	if list == nil {
		return nil
	}
	converted := make([]To, len(list))
	for i, item := range list {
		converted[i] = one(item)
	}
	return converted
}

func decode(raw json.RawMessage, v any) error {
	if err := json.Unmarshal(raw, v); err != nil {
		return fault.Errorf(ErrInvalid, "galley: decode content: %w", err)
	}
	return nil
}
