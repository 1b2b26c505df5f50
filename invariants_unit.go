package galley

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/galley/galley/store"
)

func (in *inspection) checkUnits(h *history) {
	if len(h.units) > 0 && h.Work == store.WorkSaves {
		in.flag(InvariantPointers, "line", set(&h.Work, store.WorkUnits), "it has units, but is marked as saved directly; a repair corrects that")
	}
	l := &line{Line: h.Line, at: in.placeOf(lineAddress(in.Document, h.Line))}
	// The snapshots decide, since a line's pointers may be what is damaged.
	isOpen := func(o *history) bool { return len(o.snapshots) > 0 && lastOf(o.snapshots).Until.IsZero() }
	isLiveSource := func(o *history) bool { return isOpen(o) && o.Locale == l.at.policy.SourceLocale }
	if h.Live != 0 && isOpen(h) && in.collections[in.Collection] != nil && l.followsSource() && !slices.ContainsFunc(in.lines, isLiveSource) {
		follow := func(ctx context.Context, t *txn) error {
			if err := t.shelve(ctx, l.at.Address, true); err != nil {
				return err
			}
			now, err := t.lineAt(ctx, l.at, store.LockNone)
			h.Line = now.Line // which the repair goes on to commit
			return err
		}
		in.flag(InvariantPointers, "line", follow, "it is live, and its source is not; a repair takes it from readers until that is")
	}
	for _, u := range h.units {
		name := func() string { return fmt.Sprintf("unit %.200q", u.Key) }
		switch want := l.stored(u); {
		case checkUnit(u) != nil || (u.Details != "" && !json.Valid([]byte(u.Details))):
			in.flag(InvariantAnchors, name(), nil, "its text or details cannot be read; delete its locale, or "+fromBackup)
		case !isTime(u.At):
			in.flag(InvariantTimes, name(), nil, "it has no valid time; set it again, or "+fromBackup)
		case u.Memory != want.Memory && in.collections[in.Collection] != nil:
			rememorize := func(ctx context.Context, t *txn) error { return t.Units().Put(ctx, []store.Unit{want}) }
			in.flag(InvariantIndex, name(), rememorize, "the translation memory has it under the wrong text or languages; a repair corrects that")
		}
	}
}
