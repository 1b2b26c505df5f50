package integrity

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/dossier"
	"github.com/galley/galley/store"
)

// This file checks the records of one line against each other.

func (in *inspection) checkLine(h *dossier.History) {
	in.checkVersions(h)
	in.checkSnapshots(h)
	in.checkCounters(h)
	in.checkPointers(h)
	in.checkBlobs(h)
	in.checkAnchors(h)
	in.checkUnits(h)
	in.checkReplaced(h)
}

func versionName(number int) string { return fmt.Sprint("version ", number) }

// set returns a fix that gives one of the line's fields a value.
func set[T any](field *T, value T) fix {
	return func(context.Context, *line.Txn) error {
		*field = value
		return nil
	}
}

// amend returns a fix that changes a version's record, unless that is immutable.
func (in *inspection) amend(v *store.Version, change func()) fix {
	if in.Immutable {
		return nil
	}
	return func(ctx context.Context, t *line.Txn) error {
		change()
		return t.Versions().Update(ctx, *v)
	}
}

func (in *inspection) checkVersions(h *dossier.History) {
	before := new(store.Version)
	for i := range h.Versions {
		v, below := &h.Versions[i], max(before.Number, 0)
		flag := func(invariant string, remedy fix, format string, args ...any) {
			if remedy == nil {
				format += "; " + fromBackup
			}
			in.flag(invariant, versionName(v.Number), remedy, format, args...)
		}
		switch {
		case v.Number < 1:
			flag(invariantNumbers, nil, "its number is not positive")
		case v.Number == before.Number:
			flag(invariantUnique, nil, "two versions have this number")
		case v.Parent != 0 && (v.Parent >= v.Number || !h.Has(v.Parent)):
			flag(invariantResolves, in.amend(v, func() { v.Parent = below }),
				"its parent %d is no earlier version of this line, and should be %d", v.Parent, below)
		}
		if !line.IsID(v.ID) {
			flag(invariantAnchors, in.amend(v, func() { v.ID = line.NewIDAt(v.At) }), "its ID %q is not a ULID, and needs a new one", v.ID)
		}
		if d, err := line.DetailsOf(*v); err != nil {
			flag(invariantSignature, nil, "its message, metadata and settings cannot be read")
		} else if want := d.Signature(); v.Signature != want {
			flag(invariantSignature, in.amend(v, func() { v.Signature = want }), "its signature is %q, and its settings give %q", v.Signature, want)
		}
		if !check.IsTime(v.At) {
			flag(invariantTimes, nil, "it has no valid time")
		} else if check.IsTime(before.At) && v.At.Before(before.At) {
			flag(invariantTimes, nil, "its time, %s, is before that of version %d", fault.When(v.At), before.Number)
		}
		before = v
	}
}

// misnumbered reports whether a version or a snapshot has a number that is not
// positive, or not its own.
func misnumbered(h *dossier.History) bool {
	for i, v := range h.Versions {
		if v.Number < 1 || (i > 0 && v.Number == h.Versions[i-1].Number) {
			return true
		}
	}
	for i, s := range h.Snapshots {
		if s.Number < 1 || (i > 0 && s.Number == h.Snapshots[i-1].Number) {
			return true
		}
	}
	return false
}

func (in *inspection) checkSnapshots(h *dossier.History) {
	for i, s := range h.Snapshots {
		name := fmt.Sprint("snapshot ", s.Number)
		next := store.Snapshot{From: h.UpdatedAt}
		if i+1 < len(h.Snapshots) {
			next = h.Snapshots[i+1]
		}
		switch {
		case s.Number < 1:
			in.flag(invariantNumbers, name, nil, "its number is not positive; "+fromBackup)
		case s.Number == next.Number:
			in.flag(invariantUnique, name, nil, "two snapshots have this number; "+fromBackup)
		case !h.Has(s.Version):
			remove := func(ctx context.Context, t *line.Txn) error {
				_, err := t.Snapshots().Delete(ctx, h.Scope(s.Version))
				return err
			}
			in.flag(invariantResolves, name, remove, "its version %d does not exist; a repair removes the snapshot", s.Version)
		case s.Until.IsZero() && (s.Number < h.LastSnapshot || next.Number != 0 || in.ArchivedWith != ""):
			shut := func(ctx context.Context, t *line.Txn) error {
				return t.Snapshots().Close(ctx, h.ID, s.Number, line.Later(s.From, next.From))
			}
			in.flag(invariantPointers, name, shut, "it is open, but readers cannot be seeing it; a repair closes it")
		case !check.IsTime(s.From) || (!s.Until.IsZero() && s.Until.Before(s.From)):
			in.flag(invariantTimes, name, nil, "it has no valid start, or ends before it starts; "+fromBackup)
		case next.Number != 0 && next.From.Before(s.Until):
			in.flag(invariantTimes, name, nil, "it ends after snapshot %d starts; "+fromBackup, next.Number)
		}
	}
}

func (in *inspection) checkCounters(h *dossier.History) {
	highest, snapshot := max(h.Newest().Number, 0), h.NewestSnapshot()
	if h.Latest != highest {
		in.flag(invariantNumbers, "line", set(&h.Latest, highest), "latest is %d, and should be the highest version, %d", h.Latest, highest)
	}
	if h.LastVersion < highest {
		in.flag(invariantNumbers, "line", set(&h.LastVersion, highest),
			"the version counter is %d, so numbers up to %d would be used again; a repair raises it", h.LastVersion, highest)
	}
	if want := max(snapshot.Number, 0); h.LastSnapshot < want {
		in.flag(invariantNumbers, "line", set(&h.LastSnapshot, want),
			"the snapshot counter is %d, so numbers up to %d would be used again; a repair raises it", h.LastSnapshot, want)
	}
	newest := slices.MaxFunc([]time.Time{h.Newest().At, snapshot.From, snapshot.Until}, time.Time.Compare)
	if check.IsTime(newest) && h.UpdatedAt.Before(newest) {
		in.flag(invariantTimes, "line", set(&h.UpdatedAt, newest),
			"its last commit is recorded as before %s, so the next could go back in time; a repair moves it", fault.When(newest))
	}
}

// checkPointers takes the snapshots as the record of what was published.
func (in *inspection) checkPointers(h *dossier.History) {
	var published, live int
	for _, s := range h.Snapshots {
		if h.Has(s.Version) {
			published, live = s.Version, 0
		}
		if published == s.Version && s.Until.IsZero() && s.Number >= h.LastSnapshot && in.ArchivedWith == "" {
			live = s.Version
		}
	}
	if h.Live != live {
		in.flag(invariantPointers, "line", set(&h.Live, live), "live is version %d, and the snapshots say %d, where 0 is none", h.Live, live)
	}
	if h.Published != published {
		in.flag(invariantPointers, "line", set(&h.Published, published),
			"the last published version is %d, and the snapshots say %d, where 0 is none", h.Published, published)
	}
	if h.Shelved && (published == 0 || (in.ArchivedWith == "" && h.Work == store.WorkSaves)) {
		in.flag(invariantPointers, "line", set(&h.Shelved, false), "it waits to go live when unarchived, which cannot happen; a repair clears that")
	}
	draft, found := h.Find(h.Draft)
	if !found && (h.Draft != 0 || len(h.Versions) > 0) {
		draft = h.Newest()
		in.flag(invariantPointers, "line", redraft(h, draft),
			"the draft is version %d, which is not on this line; a repair makes it the highest, %d", h.Draft, draft.Number)
	} else if found && h.Token == "" {
		in.flag(invariantPointers, "line", redraft(h, draft), "it has no token, so nobody can save; a repair gives it one")
	} else if h.Autosave != 0 && (h.Autosave != h.Draft || h.Autosave == published || draft.Kind != line.KindAutosave) {
		in.flag(invariantPointers, "line", set(&h.Autosave, 0),
			"version %d is open to the next autosave, but is not an unpublished autosave draft; a repair seals it", h.Autosave)
	}
}

func redraft(h *dossier.History, v store.Version) fix {
	return func(context.Context, *line.Txn) error {
		h.Draft, h.Autosave, h.Token = v.Number, 0, line.NewToken(h.Line, v)
		return nil
	}
}

func (in *inspection) checkBlobs(h *dossier.History) {
	// A blob can be decoded if it is whole, or a delta against the next that can.
	readable, above := map[int]bool{}, 0
	for i, b := range slices.Backward(h.Blobs) {
		if b.Base == 0 || (b.Base == above && readable[above]) {
			readable[b.Number] = true
		}
		if i == 0 || h.Blobs[i-1].Number != b.Number {
			above = b.Number
		}
	}
	for _, v := range h.Versions {
		if !readable[v.Blob] {
			in.flag(invariantResolves, versionName(v.Number), nil, "its content is missing; delete the version, or "+fromBackup)
		}
	}
}
