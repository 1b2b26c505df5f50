package sqlstore

import (
	"database/sql/driver"
	"fmt"
	"time"

	"github.com/galley/galley/store"
)

// The types here wrap a pointer to a record's field, to serve both as the
// destination of a column and as an argument. Each reads NULL, which outer
// joins produce, as the zero value.

// micros is a time as microseconds since 1970, with NULL for the zero time.
type micros struct{ p *time.Time }

func (m micros) Scan(src any) error {
	switch v := src.(type) {
	case nil:
	case int64:
		*m.p = time.UnixMicro(v).UTC()
	default:
		return wrongType(src, "a time")
	}
	return nil
}

func (m micros) Value() (driver.Value, error) {
	if m.p.IsZero() {
		return nil, nil
	}
	return m.p.UnixMicro(), nil
}

// sortable is micros for a column that is sorted by, where the databases disagree on NULL.
type sortable struct{ p *time.Time }

func (s sortable) Scan(src any) error { return micros(s).Scan(src) }

func (s sortable) Value() (driver.Value, error) { return s.p.UnixMicro(), nil }

type integer[T ~int | ~int64] struct{ p *T }

func num[T ~int | ~int64](p *T) integer[T] { return integer[T]{p} }

func (i integer[T]) Scan(src any) error {
	switch v := src.(type) {
	case nil:
	case int64:
		*i.p = T(v)
	default:
		return wrongType(src, "an integer")
	}
	return nil
}

func (i integer[T]) Value() (driver.Value, error) { return int64(*i.p), nil }

// textField reads a query's one column.
func textField(p *string) []any { return []any{text{p}} }

// intField reads a query's one column.
func intField[T int | int64](p *T) []any { return []any{num(p)} }

type text struct{ p *string }

func (t text) Scan(src any) error {
	switch v := src.(type) {
	case nil:
	case string:
		*t.p = v
	default:
		return wrongType(src, "text")
	}
	return nil
}

func (t text) Value() (driver.Value, error) { return *t.p, nil }

// rawText is text that is stored as bytes, because it may hold NUL.
type rawText struct{ p *string }

func (t rawText) Scan(src any) error {
	v, ok := src.([]byte)
	if *t.p = string(v); !ok {
		return wrongType(src, "bytes")
	}
	return nil
}

func (t rawText) Value() (driver.Value, error) { return []byte(*t.p), nil }

type flag struct{ p *bool }

func (f flag) Scan(src any) error {
	switch v := src.(type) {
	case nil:
	case bool:
		*f.p = v
	case int64:
		*f.p = v != 0
	default:
		return wrongType(src, "a boolean")
	}
	return nil
}

func (f flag) Value() (driver.Value, error) { return *f.p, nil }

// checksum tolerates a wrong length, so that damage shows as a mismatch on that
// version alone and not as a failure to list its neighbours.
type checksum struct{ p *store.Checksum }

func (c checksum) Scan(src any) error {
	if v, ok := src.([]byte); ok && len(v) == len(c.p) {
		copy(c.p[:], v)
	}
	return nil
}

func (c checksum) Value() (driver.Value, error) { return c.p[:], nil }

func wrongType(src any, want string) error {
	return fmt.Errorf("%w: found %T in place of %s", store.ErrCorrupt, src, want)
}
