package galley

import (
	"cmp"
	"context"
	"maps"
	"slices"
)

// gather converts records, leaving out those that item does.
func gather[R, T any](records []R, item func(R) (T, bool, error)) ([]T, error) {
	items := make([]T, 0, len(records))
	for _, r := range records {
		it, ok, err := item(r)
		if err != nil {
			return nil, err
		}
		if ok {
			items = append(items, it)
		}
	}
	return items, nil
}

// pluck returns one property of each record.
func pluck[R, T any](records []R, property func(R) T) []T {
	values := make([]T, len(records))
	for i, r := range records {
		values[i] = property(r)
	}
	return values
}

// group sorts records by a key, keeping their order.
func group[K comparable, R any](records []R, key func(R) K) map[K][]R {
	groups := map[K][]R{}
	for _, r := range records {
		groups[key(r)] = append(groups[key(r)], r)
	}
	return groups
}

// each calls fn for each record, until it fails.
func each[R any](ctx context.Context, records []R, fn func(context.Context, R) error) error {
	for _, r := range records {
		if err := fn(ctx, r); err != nil {
			return err
		}
	}
	return nil
}

// lastOf returns the last record, or the zero one.
func lastOf[R any](records []R) (last R) {
	if len(records) > 0 {
		last = records[len(records)-1]
	}
	return last
}

// unlessFailed runs one of a series of reads, which stops at its first error.
func unlessFailed[T any](err *error, read func() (T, error)) (result T) {
	if *err == nil {
		result, *err = read()
	}
	return result
}

// inTurn runs steps until one fails.
func inTurn(steps ...func() error) error {
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

func sortedKeys[K cmp.Ordered, V any](m map[K]V) []K { return slices.Sorted(maps.Keys(m)) }
