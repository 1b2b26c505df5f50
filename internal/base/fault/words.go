package fault

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/store"
)

// About says which of several refs an error concerns.
func About(ref address.Ref, err error) error { return fmt.Errorf("%.200s: %w", ref, err) }

// Who names an actor in an error.
func Who(actor string) string {
	if actor == "" {
		return "an unknown actor"
	}
	return actor
}

// When gives a time in an error.
func When(t time.Time) string { return t.UTC().Format("2006-01-02 15:04:05 UTC") }

// SomeOf lists the first few names, and counts the rest with those that are hidden.
func SomeOf(names []string, hidden int) string {
	const shown = 5
	if len(names) == 0 {
		return fmt.Sprintf("%d that the actor may not read", hidden)
	}
	text := strings.Join(names[:min(len(names), shown)], ", ")
	if more := max(len(names)-shown, 0) + hidden; more > 0 {
		text += fmt.Sprintf(" and %d more", more)
	}
	return text
}

// Missing explains why a numbered record is not there, given the last number.
func Missing(what string, number, last int) error {
	switch {
	case number < 1:
		return Errorf(ErrNotFound, "there is no %s %d; they are numbered from 1", what, number)
	case number > last:
		return Errorf(ErrNotFound, "there is no %s %d yet", what, number)
	}
	return Errorf(ErrNotFound, "%s %d was pruned or deleted", what, number)
}

// During says which operation failed, and on what. It makes a lost race a conflict, since
// nothing tries again after this.
func During(verb string, ref address.Ref, err error) error {
	if errors.Is(err, store.ErrRetry) {
		err = Errorf(ErrConflict, "%w; run the transaction again", err)
	}
	if ref == (address.Ref{}) {
		return fmt.Errorf("galley: %s: %w", verb, err)
	}
	return fmt.Errorf("galley: %s %.200s: %w", verb, ref, err)
}
