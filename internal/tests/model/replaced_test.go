package model_test

import (
	"slices"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
)

// replacement is a person's text that a unit no longer has.
type replacement struct {
	Key string
	Was unit
	By  string
	At  int
}

// replacements are those of one locale, oldest first.
type replacements []replacement

// put changes a unit, and keeps the text that it had if that was a person's.
func (all *replacements) put(m *machine, key string, u *unit, next unit) {
	if u.Text != "" && u.Text != next.Text && u.Status != translate.StatusMachine {
		*all = slices.Concat(*all, replacements{{key, *u, m.actor, m.s.Now}})
	}
	*u = next
}

// verifyReplaced compares each key's texts, since those that one call replaced come in no stated order.
func (m *machine) verifyReplaced(ref galley.Ref, key string, want replacements) {
	got, o := map[string]replacements{}, galley.PageOptions{Limit: 5}
	for more := true; more; more = o.Cursor != "" {
		found := Must(m.translator().Replaced(m.root(), ref, key, &o))
		for _, r := range found.Items {
			was := unit{r.Text, r.Source, r.Status, r.By, tickOf(r.At)}
			got[r.Key] = append(got[r.Key], replacement{r.Key, was, r.ReplacedBy, tickOf(r.ReplacedAt)})
		}
		o.Cursor = found.Next
	}
	byKey := map[string]replacements{}
	for _, r := range slices.Backward(want) {
		if key == "" || r.Key == key {
			byKey[r.Key] = append(byKey[r.Key], r)
		}
	}
	Equal(got, byKey)
}
