package transfer

import (
	"cmp"
	"errors"
	"io"
	"reflect"
	"strconv"
	"strings"
	"time"

	jsonv2 "github.com/go-json-experiment/json"
	jsonv1 "github.com/go-json-experiment/json/v1"

	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/fault"
)

// entryOptions refuse what encoding/json would drop or change: unknown and repeated
// fields, and halves of surrogate pairs.
var entryOptions = jsonv2.JoinOptions(
	jsonv2.RejectUnknownMembers(true), jsonv1.FormatDurationAsNano(true), jsonv2.WithUnmarshalers(jsonv2.UnmarshalFunc(parseTime)),
)

// parseEntry reads one line of an import.
func parseEntry(text []byte) (e entry, err error) {
	if err := jsonv2.Unmarshal(text, &e, entryOptions); err != nil {
		return e, explainJSON(err)
	}
	fields := 0
	for _, field := range reflect.ValueOf(e).Fields() {
		if !field.IsNil() {
			fields++
		}
	}
	if fields != 1 {
		return e, fault.Errorf(fault.ErrInvalid, `a line must hold one entry, such as {"document":{...}} or {"version":{...}}`)
	}
	return e, nil
}

func explainJSON(err error) error {
	if wrong, ok := errors.AsType[*jsonv2.SemanticError](err); ok {
		field := cmp.Or(strings.TrimPrefix(strings.ReplaceAll(string(wrong.JSONPointer), "/", "."), "."), "the entry")
		if wrong.Err == nil {
			return fault.Errorf(fault.ErrInvalid, "%.200s has the wrong type of JSON value", field)
		}
		if errors.Is(wrong.Err, strconv.ErrSyntax) {
			return fault.Errorf(fault.ErrInvalid, "%.200s must be a whole number, without a point", field)
		}
		return fault.Errorf(fault.ErrInvalid, "%.200s: %.200s", field, wrong.Err)
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return fault.Errorf(fault.ErrInvalid, "the entry is cut off; each must be whole on one line")
	}
	return fault.Errorf(fault.ErrInvalid, "this is not one entry in JSON: %.300s", strings.TrimPrefix(err.Error(), "jsontext: "))
}

// parseTime reads RFC 3339, and the forms of it that databases print. A time without
// a zone would have to be guessed at.
func parseTime(value []byte, t *time.Time) (err error) {
	var given *string
	if err := jsonv2.Unmarshal(value, &given); err == nil && given == nil {
		return nil
	}
	text := strings.Replace(*cmp.Or(given, new(string)), " ", "T", 1)
	for _, zone := range []string{"Z07:00", "Z0700", "Z07"} {
		if *t, err = time.Parse("2006-01-02T15:04:05"+zone, text); err != nil {
			continue
		}
		if !t.IsZero() && !check.IsTime(t.UTC()) {
			return fault.Errorf(fault.ErrInvalid, "%s is not between the years 1 and 9999", fault.When(*t))
		}
		return nil
	}
	return fault.Errorf(fault.ErrInvalid, "%.100s is not a time with a zone, such as 2024-05-06T07:08:09Z", value)
}
