package galley

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/galley/galley/store"
)

// This file holds the ways in which an exported method runs, and words its errors.

// write runs an operation that changes the store. verb and ref name it in errors.
func write[T any](ctx context.Context, s *Store, verb string, ref Ref, fn func(*txn) (T, error)) (T, error) {
	return operate(ctx, s, store.ModeWrite, verb, ref, fn)
}

// change is write for an operation without a result.
func change(ctx context.Context, s *Store, verb string, ref Ref, fn func(*txn) error) error {
	return describe(s.run(ctx, store.ModeWrite, fn), verb, ref)
}

// errRehearsed rolls a dry run back.
var errRehearsed = errors.New("this was a dry run")

// rehearse is write, but undoes the change if dryRun is set. A dry run therefore
// gives exactly what the real one would.
func rehearse[T any](ctx context.Context, s *Store, dryRun bool, verb string, ref Ref, fn func(*txn) (T, error)) (T, error) {
	if !dryRun {
		return write(ctx, s, verb, ref, fn)
	}
	var result, zero T
	err := change(ctx, s, verb, ref, func(t *txn) (err error) {
		if result, err = fn(t); err != nil {
			return err
		}
		return cmp.Or(t.finish(ctx), errRehearsed)
	})
	if !errors.Is(err, errRehearsed) {
		return zero, err
	}
	return result, nil
}

// view runs an operation that needs one state of the store throughout.
func view[T any](ctx context.Context, s *Store, verb string, ref Ref, fn func(*txn) (T, error)) (T, error) {
	return operate(ctx, s, store.ModeView, verb, ref, fn)
}

// read runs a short read without a transaction. A writer that comes between its
// statements can only make content fail its checksum, so on that error it reads
// again from one state, which tells a race from real damage.
func read[T any](ctx context.Context, s *Store, verb string, ref Ref, fn func(*txn) (T, error)) (T, error) {
	result, err := operate(ctx, s, store.ModeRead, verb, ref, fn)
	if errors.Is(err, ErrCorrupt) {
		return view(ctx, s, verb, ref, fn)
	}
	return result, err
}

func operate[T any](ctx context.Context, s *Store, mode store.Mode, verb string, ref Ref, fn func(*txn) (T, error)) (T, error) {
	var result, zero T
	err := s.run(ctx, mode, func(t *txn) (err error) {
		result, err = fn(t)
		return err
	})
	if err != nil {
		return zero, describe(err, verb, ref)
	}
	return result, nil
}

// describe says what failed, and on what.
func describe(err error, verb string, ref Ref) error {
	if err == nil {
		return nil
	}
	if errors.Is(err, store.ErrRetry) {
		err = failf(ErrConflict, "%w; run the transaction again", err)
	}
	if ref == (Ref{}) {
		return fmt.Errorf("galley: %s: %w", verb, err)
	}
	return fmt.Errorf("galley: %s %.200s: %w", verb, ref, err)
}

// aboutRef says which of several refs an error concerns.
func aboutRef(ref Ref, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%.200s: %w", ref, err)
}

// orZero gives the options behind a pointer that may be nil.
func orZero[T any](opts *T) (value T) {
	if opts != nil {
		value = *opts
	}
	return value
}
