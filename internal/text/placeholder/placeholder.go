// Package placeholder checks that a translation keeps the placeholders of its
// source: ICU MessageFormat, {{name}} and printf.
package placeholder

import (
	"errors"
	"fmt"
	"strings"
)

// Check returns nil if target keeps the placeholders of source, or else one
// sentence that names what is missing, extra or malformed. If the source is not
// well-formed ICU, only printf directives are compared: the translator could not
// mend it.
func Check(source, target string) error {
	var found faults
	if strings.Contains(source, "{") || strings.Contains(target, "{") {
		if err := found.inBraces(source, target); err != nil {
			return err
		}
	}
	if strings.Contains(source, "%") || strings.Contains(target, "%") {
		found = append(found, printfFaults(source, target)...)
	}
	const most = 5
	switch {
	case len(found) == 0:
		return nil
	case len(found) > most:
		found = append(found[:most], fmt.Sprintf("has %d more faults", len(found)-most))
	}
	return errors.New("the translation " + strings.Join(found, ", and "))
}

// faults are clauses that follow "the translation".
type faults []string

func (f *faults) add(format string, args ...any) { *f = append(*f, fmt.Sprintf(format, args...)) }

func (f *faults) inBraces(source, target string) error {
	want, err := survey(source)
	if err != nil {
		if errors.Is(err, errTooDeep) {
			return fmt.Errorf("the source is malformed: %w", err)
		}
		return nil
	}
	got, err := survey(target)
	if err != nil {
		return fmt.Errorf("the translation is malformed: %w", err)
	}
	f.compare(want, got)
	return nil
}
