// Package expect holds the few assertions that the project's tests share.
//
// They panic, so that Must can wrap a call in an expression, and Recover turns
// the panic into a test failure with the caller's line.
package expect

import (
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

type failure string

func fail(format string, args ...any) {
	where := ""
	for skip := 2; skip < 5; skip++ {
		if _, file, line, ok := runtime.Caller(skip); ok && !strings.HasPrefix(file, "testing/") {
			where += fmt.Sprintf("%s:%d: ", filepath.Base(file), line)
		}
	}
	panic(failure(where + fmt.Sprintf(format, args...)))
}

// Recover must be deferred by each test, and each goroutine, that asserts. It
// reports other panics too, so that the test binary lives to stop its servers.
func Recover(t testing.TB) {
	switch r := recover().(type) {
	case nil:
	case failure:
		t.Error(string(r))
	default:
		t.Errorf("panic: %v\n%s", r, debug.Stack())
	}
}

// Must returns the value of a call that has to succeed.
func Must[T any](value T, err error) T {
	if err != nil {
		fail("%v", err)
	}
	return value
}

// OK asserts that there is no error.
func OK(err error) {
	if err != nil {
		fail("%v", err)
	}
}

// Err returns only the error of a call.
func Err[T any](_ T, err error) error { return err }

// Is asserts that err matches kind, and that its text has each of the parts.
func Is(err, kind error, parts ...string) {
	if !errors.Is(err, kind) {
		fail("got error %v, want %v", err, kind)
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			fail("error %q does not say %q", err, part)
		}
	}
}

// As returns the typed error inside err.
func As[E error](err error) E {
	typed, ok := errors.AsType[E](err)
	if !ok {
		fail("got error %v, want a %T", err, typed)
	}
	return typed
}

// Equal asserts that two values are the same. Nil and empty are.
func Equal[T any](got, want T) {
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		fail("(-want +got)\n%.4000s", diff)
	}
}

// True asserts a condition, and otherwise shows the values.
func True(condition bool, values ...any) {
	if !condition {
		fail("the condition is false: %+v", values)
	}
}

// Map returns one property of each item.
func Map[T, P any](items []T, property func(T) P) []P {
	out := make([]P, len(items))
	for i, item := range items {
		out[i] = property(item)
	}
	return out
}
