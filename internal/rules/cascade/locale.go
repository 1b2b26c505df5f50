package cascade

import (
	"context"
	"slices"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/anchor"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/internal/rules/lineage"
	"github.com/galley/galley/internal/rules/remove"
	"github.com/galley/galley/internal/rules/review"
	"github.com/galley/galley/store"
)

// DeleteLocale removes all versions of a line, and of its forks if it is on main.
func DeleteLocale(ctx context.Context, t *line.Txn, ref address.Ref, o Options) (Report, error) {
	if ref.Locale == "" {
		return Report{}, fault.Errorf(fault.ErrInvalid, "the ref must name the locale, even if that is the source")
	}
	l, err := lockLine(ctx, t, ref)
	if err != nil {
		return Report{}, err
	}
	forks, err := t.ForksOf(ctx, l)
	if err != nil || l.Unforked {
		return Report{}, err
	}
	if err := review.CheckEditable(l); err != nil {
		return Report{}, err
	}
	// Deleting it would keep it live, which nobody could mean. A damaged record must not stop a delete.
	if staged, _ := lineage.Staged(ctx, t, l); staged && l.Doc.ArchivedWith == "" {
		return Report{}, fault.Errorf(fault.ErrInvalid, "the branch is to unpublish it; to take that back, discard it there first")
	}
	if err := admitIfLive(ctx, t, l, l.Live); err != nil {
		return Report{}, err
	}
	lines := append([]store.Line{l.Line}, forks...)
	if err := checkPins(ctx, t, []store.Document{l.Doc}, lines, o); err != nil {
		return Report{}, err
	}
	blocking := anchor.Referrers{}
	stays := func(r store.Incoming) bool { return !slices.Contains(line.IDs(lines), r.Line) }
	if err := blocking.AddLine(ctx, t, l, stays); err != nil {
		return Report{}, err
	}
	// Those to the line itself are all there now, which leaves those to its translations.
	if err := blocking.AddWithdrawn(ctx, t, l, l.Live, func(r store.Incoming) bool { return r.To.Locale != l.Locale && stays(r) }); err != nil {
		return Report{}, err
	}
	dangling, err := blocking.Verdict(ctx, t, o.IgnoreReferences)
	if err != nil {
		return Report{}, err
	}
	losing := losers{}
	losing.add(forks)
	branches, err := losing.verdict(ctx, t, o)
	if err != nil {
		return Report{}, err
	}
	for _, fork := range forks { // their lines go, and their numbers must not come again
		l.LastVersion = max(l.LastVersion, fork.LastVersion)
	}
	remover := remove.New(t)
	remover.Locales = 1
	if err := remover.DropLines(ctx, l.Document, line.IDs(forks)); err != nil {
		return Report{}, err
	}
	if err := remover.ClearLine(ctx, l); err != nil {
		return Report{}, err
	}
	return Report{Removed: remover.Count, Dangling: dangling, Branches: branches}, finish(ctx, t, l, store.Event{Kind: event.LocaleDeleted})
}

// lockLine returns a line that is to lose versions.
func lockLine(ctx context.Context, t *line.Txn, ref address.Ref) (*line.Line, error) {
	l, err := t.Lock(ctx, ref, line.ActionDelete, store.LockExclusive)
	if err != nil {
		return nil, err
	}
	if l.Immutable() {
		return nil, fault.Errorf(fault.ErrImmutable, "the collection is immutable; only the whole document can be deleted")
	}
	return l, nil
}

// admitIfLive asks whether the actor may change what readers see, if a version is live.
func admitIfLive(ctx context.Context, t *line.Txn, l *line.Line, version int) error {
	if version == 0 || version != l.Live {
		return nil
	}
	return t.Authorize(ctx, line.ActionPublish, l.At.Address, l.Doc)
}

// finish commits a line that has lost versions.
func finish(ctx context.Context, t *line.Txn, l *line.Line, e store.Event) error {
	if err := commit.Logged(ctx, t, l, e); err != nil {
		return err
	}
	return t.References().Excuse(ctx, []string{l.Document})
}
