package histories

import (
	"fmt"
	"maps"
	"slices"
)

// failure is a history's offence against one oracle.
type failure struct {
	oracle  string
	variant variant // that it takes to show it
	story   string
}

// judge plays a history plainly and in a variant. If the results differ, it looks for the
// parts of the variant that are to blame.
func judge(db *database, h history, v variant) (failures []failure) {
	want := play(db, h, plain)
	if want.fault != nil {
		failures = append(failures, failure{want.fault.oracle, plain, want.story() + "\n" + want.fault.what})
	}
	if v == plain {
		return failures
	}
	blamed := compare(db, h, v, want)
	if blamed != nil && len(v.parts()) > 1 {
		var alone []failure
		for _, part := range v.parts() {
			alone = append(alone, compare(db, h, part, want)...)
		}
		if alone != nil {
			blamed = alone
		}
	}
	return append(failures, blamed...)
}

// compare plays a variant, and returns a failure if its results are not those of a plain run.
func compare(db *database, h history, v variant, want *run) []failure {
	got := play(db, h, v)
	if slices.Equal(got.results, want.results) {
		return nil
	}
	i := 0
	for i < min(len(got.results), len(want.results)) && got.results[i] == want.results[i] {
		i++
	}
	story := fmt.Sprintf("%s\nthis way: %s\nplainly:  %s", got.story(), got.result(i), want.result(i))
	return []failure{{fmt.Sprintf("3 (%s)", v), v, story}}
}

// result describes one of a run's results.
func (r *run) result(i int) string {
	switch {
	case i >= len(r.results):
		return "nothing more"
	case i == len(r.results)-1 && r.fault != nil:
		return r.results[i] + ": " + r.fault.what
	}
	return r.results[i]
}

// shrink takes steps and starting values from a history while it breaks the same oracle.
func shrink(db *database, h history, f failure) failure {
	try := func(smaller history) {
		for _, again := range judge(db, smaller, f.variant) {
			if again.oracle == f.oracle {
				h, f = smaller, again
				return
			}
		}
	}
	for size := 8; size > 0; {
		before := len(h.steps)
		for end := len(h.steps); end > 0; end -= size {
			smaller := h
			smaller.steps = slices.Delete(slices.Clone(h.steps), max(end-size, 0), end)
			try(smaller)
		}
		if size > 1 || len(h.steps) == before {
			size /= 2
		}
	}
	for _, c := range h.start.cells() {
		if c.aspect != name && c.aspect != source {
			smaller := h
			smaller.start = maps.Clone(h.start)
			delete(smaller.start, c)
			try(smaller)
		}
	}
	return f
}
