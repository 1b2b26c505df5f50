package galley

import (
	"reflect"
	"strconv"
	"time"

	"github.com/galley/galley/internal/text/sortkey"
	"github.com/galley/galley/store"
)

// Scalar is a value that a [Filter] compares a field with. A string is read as the
// field's type, so a query parameter can be passed as it came.
type Scalar interface {
	~string | ~bool | ~int | ~int32 | ~int64 | ~uint | ~uint32 | ~uint64 | ~float32 | ~float64 | time.Time
}

// Filter is a test of one of a collection's [Collection.Indexed] fields. A document
// without the field never passes.
type Filter struct {
	field    string
	oneOf    []string
	min, max *string // inclusive
}

func scalarText[T Scalar](value T) string {
	// By kind, so that a type's own String method has no say.
	switch v := reflect.ValueOf(value); {
	case v.Kind() == reflect.String:
		return v.String()
	case v.Kind() == reflect.Bool:
		return strconv.FormatBool(v.Bool())
	case v.CanInt():
		return strconv.FormatInt(v.Int(), 10)
	case v.CanUint():
		return strconv.FormatUint(v.Uint(), 10)
	case v.CanFloat():
		return strconv.FormatFloat(v.Float(), 'g', -1, v.Type().Bits())
	}
	return any(value).(time.Time).Format(time.RFC3339Nano)
}

// Equals passes a field that has a value.
func Equals[T Scalar](field string, value T) Filter { return OneOf(field, value) }

// OneOf passes a field that has any of up to 1,000 values.
func OneOf[T Scalar](field string, values ...T) Filter {
	return Filter{field: field, oneOf: pluck(values, scalarText)}
}

// HasTag passes a field of [FieldTags] that has a tag.
func HasTag(field, tag string) Filter { return Equals(field, tag) }

// AtLeast passes a field that sorts with a value or after it.
func AtLeast[T Scalar](field string, value T) Filter {
	return Filter{field: field, min: new(scalarText(value))}
}

// AtMost passes a field that sorts with a value or before it.
func AtMost[T Scalar](field string, value T) Filter {
	return Filter{field: field, max: new(scalarText(value))}
}

// Between is [AtLeast] and [AtMost] in one.
func Between[T Scalar](field string, least, most T) Filter {
	return Filter{field: field, min: new(scalarText(least)), max: new(scalarText(most))}
}

// condition encodes a filter of a field.
func (f Filter) condition(field Field) (c store.Condition, err error) {
	key := func(text string) string {
		key, ok := field.key(text)
		if !ok {
			err = failf(ErrInvalid, "field %q must be compared with %s, and %.100q is not", field.Path, field.expects(), text)
		}
		return key
	}
	if len(f.oneOf) > maxPageSize {
		return c, &LimitError{"a filter", maxPageSize, "values"}
	}
	c = store.Condition{Field: field.Path, Keys: pluck(f.oneOf, key)}
	if f.min == nil && f.max == nil {
		return c, err // with no keys, its empty range passes nothing
	}
	floor, ceiling := key, func(text string) string { return sortkey.Above(key(text)) }
	if field.Type == FieldText || field.Type == FieldTags {
		floor, ceiling = sortkey.TextFloor, sortkey.TextCeiling
	}
	if c.Min, c.Max = sortkey.Lowest, sortkey.Highest; f.min != nil {
		c.Min = floor(*f.min)
	}
	if f.max != nil {
		c.Max = ceiling(*f.max)
	}
	return c, err
}
