package galley

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/galley/galley/store"
)

func (in *inspection) checkUnits(h *history) {
	if len(h.units) > 0 && h.Work == store.WorkSaves {
		in.flag(InvariantPointers, "line", set(&h.Work, store.WorkUnits), "it has units, but is marked as saved directly; a repair corrects that")
	}
	l := &line{Line: h.Line, at: in.placeOf(lineAddress(in.Document, h.Line))}
	for _, u := range h.units {
		name := func() string { return fmt.Sprintf("unit %.200q", u.Key) }
		switch want := l.stored(u); {
		case checkUnit(u) != nil || (u.Details != "" && !json.Valid([]byte(u.Details))):
			in.flag(InvariantAnchors, name(), nil, "its text or details cannot be read; set it again, or "+fromBackup)
		case !isTime(u.At):
			in.flag(InvariantTimes, name(), nil, "it has no valid time; set it again, or "+fromBackup)
		case u.Memory != want.Memory && in.collections[in.Collection] != nil:
			rememorize := func(ctx context.Context, t *txn) error { return t.Units().Put(ctx, []store.Unit{want}) }
			in.flag(InvariantIndex, name(), rememorize, "the translation memory has it under the wrong text or languages; a repair corrects that")
		}
	}
}
