package integrity

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/assembly"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/internal/rules/dossier"
	"github.com/galley/galley/internal/rules/lineage"
	"github.com/galley/galley/internal/rules/unit"
	"github.com/galley/galley/store"
)

func (in *inspection) checkUnits(h *dossier.History) {
	if err := lineage.Verify(h.Units); err != nil {
		in.flag(invariantAnchors, "line", nil, "the record of its merges is damaged; delete its locale on the branch, or "+fromBackup)
	}
	if h.Work == store.WorkSaves && slices.ContainsFunc(h.Units, func(u store.Unit) bool { return !lineage.Owns(u) }) {
		in.flag(invariantPointers, "line", set(&h.Work, store.WorkUnits), "it has units, but is marked as saved directly; a repair corrects that")
	}
	l := in.AsLine(in.Engine, h)
	// The snapshots decide, since a line's pointers may be what is damaged.
	isOpen := func(o *dossier.History) bool { return len(o.Snapshots) > 0 && o.NewestSnapshot().Until.IsZero() }
	isLiveSource := func(o *dossier.History) bool { return isOpen(o) && o.Locale == l.At.Policy.SourceLocale }
	if h.Live != 0 && isOpen(h) && in.Policies[in.Collection] != nil && assembly.FollowsSource(l.At, l.Line) && !slices.ContainsFunc(in.Lines, isLiveSource) {
		follow := func(ctx context.Context, t *line.Txn) error {
			if err := commit.Shelve(ctx, t, l.At.Address, true); err != nil {
				return err
			}
			now, err := t.LineAt(ctx, l.At, store.LockNone)
			if err != nil {
				return err
			}
			h.Line = now.Line // which the repair goes on to commit
			return nil
		}
		in.flag(invariantPointers, "line", follow, "it is live, and its source is not; a repair takes it from readers until that is")
	}
	for _, u := range h.Units {
		name := func() string { return fmt.Sprintf("unit %.200q", u.Key) }
		switch want := unit.Stored(l, u); {
		case unit.Check(u) != nil || (u.Details != "" && !json.Valid([]byte(u.Details))):
			in.flag(invariantAnchors, name(), nil, "its text or details cannot be read; delete its locale, or "+fromBackup)
		case !check.IsTime(u.At):
			in.flag(invariantTimes, name(), nil, "it has no valid time; set it again, or "+fromBackup)
		case u.Memory != want.Memory && in.Policies[in.Collection] != nil:
			rememorize := func(ctx context.Context, t *line.Txn) error { return t.Units().Put(ctx, []store.Unit{want}) }
			in.flag(invariantIndex, name(), rememorize, "the translation memory has it under the wrong text or languages; a repair corrects that")
		}
	}
}
