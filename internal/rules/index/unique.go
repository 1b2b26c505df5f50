package index

import (
	"context"
	"fmt"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// Claim is a unique value that a line has taken.
type Claim struct {
	at    store.Address
	value store.Value
	shown string
}

// Enforce makes the operation fail if another line holds one of the values when it ends. That
// comes last, so that documents can swap values in one merge or release.
func Enforce(t *line.Txn, claims []Claim) {
	for _, c := range claims {
		// Branches read through to main, so one lock covers a value everywhere.
		name := fmt.Sprintf("%q", []string{c.at.Collection, c.at.Locale, c.value.Field, c.value.Key})
		t.Claim(name, func(ctx context.Context) error { return c.check(ctx, t) })
	}
}

func (c Claim) check(ctx context.Context, t *line.Txn) error {
	holders, err := t.Index().Find(ctx, store.Query{
		Collection: c.at.Collection, Locale: c.at.Locale, View: store.View{Drafts: !c.value.Live, Branch: c.at.Branch},
		Conditions: []store.Condition{{Field: c.value.Field, Keys: []string{c.value.Key}}}, Limit: 2,
	})
	if err != nil || len(holders) < 2 {
		return err
	}
	other := holders[0]
	if other.Line.ID == c.value.Line {
		other = holders[1]
	}
	holder, at := "another document", address.OfLine(other.Document, other.Line)
	if ok, err := t.May(ctx, line.ToSee(c.value.Live), at, other.Document); err != nil {
		return err
	} else if ok {
		holder = t.RefOf(at).String()
	}
	if c.value.Live {
		holder = "what is live of " + holder
	}
	message := fmt.Sprintf("%s of %s is taken by %s", c.shown, t.RefOf(c.at), holder)
	return fault.Mark(fault.ErrExists, fault.FieldError{Field: c.value.Field, Message: message})
}
