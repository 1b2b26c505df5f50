package galley

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/galley/galley/store"
)

// This file checks the records of one line against each other.

func (in *inspection) checkLine(h *history) {
	in.checkVersions(h)
	in.checkSnapshots(h)
	in.checkCounters(h)
	in.checkPointers(h)
	in.checkBlobs(h)
	in.checkAnchors(h)
	in.checkUnits(h)
}

func versionName(number int) string { return fmt.Sprint("version ", number) }

// set returns a fix that gives one of the line's fields a value.
func set[T any](field *T, value T) fix {
	return func(context.Context, *txn) error {
		*field = value
		return nil
	}
}

// amend returns a fix that changes a version's record, unless that is immutable.
func (in *inspection) amend(v *store.Version, change func()) fix {
	if in.Immutable {
		return nil
	}
	return func(ctx context.Context, t *txn) error {
		change()
		return t.Versions().Update(ctx, *v)
	}
}

func (in *inspection) checkVersions(h *history) {
	before := new(store.Version)
	for i := range h.versions {
		v, below := &h.versions[i], max(before.Number, 0)
		flag := func(invariant Invariant, remedy fix, format string, args ...any) {
			if remedy == nil {
				format += "; " + fromBackup
			}
			in.flag(invariant, versionName(v.Number), remedy, format, args...)
		}
		switch {
		case v.Number < 1:
			flag(InvariantNumbers, nil, "its number is not positive")
		case v.Number == before.Number:
			flag(InvariantUnique, nil, "two versions have this number")
		case v.Parent != 0 && (v.Parent >= v.Number || !h.has(v.Parent)):
			flag(InvariantResolves, in.amend(v, func() { v.Parent = below }),
				"its parent %d is no earlier version of this line, and should be %d", v.Parent, below)
		}
		if !isULID(v.ID) {
			flag(InvariantAnchors, in.amend(v, func() { v.ID = newIDAt(v.At) }), "its ID %q is not a ULID, and needs a new one", v.ID)
		}
		if d, err := detailsOf(*v); err != nil {
			flag(InvariantSignature, nil, "its message, metadata and settings cannot be read")
		} else if want := d.signature(); v.Signature != want {
			flag(InvariantSignature, in.amend(v, func() { v.Signature = want }), "its signature is %q, and its settings give %q", v.Signature, want)
		}
		if !isTime(v.At) {
			flag(InvariantTimes, nil, "it has no valid time")
		} else if isTime(before.At) && v.At.Before(before.At) {
			flag(InvariantTimes, nil, "its time, %s, is before that of version %d", when(v.At), before.Number)
		}
		before = v
	}
}

// misnumbered reports whether a version or a snapshot has a number that is not
// positive, or not its own.
func (h *history) misnumbered() bool {
	bad := func(ascending []int) bool {
		return len(ascending) > 0 && (ascending[0] < 1 || len(slices.Compact(ascending)) < len(ascending))
	}
	return bad(pluck(h.versions, func(v store.Version) int { return v.Number })) ||
		bad(pluck(h.snapshots, func(s store.Snapshot) int { return s.Number }))
}

// isTime reports whether a time is set, and can be written as RFC 3339.
func isTime(t time.Time) bool { return !t.IsZero() && t.Year() >= 1 && t.Year() <= 9999 }

func (in *inspection) checkSnapshots(h *history) {
	for i, s := range h.snapshots {
		name := fmt.Sprint("snapshot ", s.Number)
		next := store.Snapshot{From: h.UpdatedAt}
		if i+1 < len(h.snapshots) {
			next = h.snapshots[i+1]
		}
		switch {
		case s.Number < 1:
			in.flag(InvariantNumbers, name, nil, "its number is not positive; "+fromBackup)
		case s.Number == next.Number:
			in.flag(InvariantUnique, name, nil, "two snapshots have this number; "+fromBackup)
		case !h.has(s.Version):
			remove := func(ctx context.Context, t *txn) error {
				_, err := t.Snapshots().Delete(ctx, h.scope(s.Version))
				return err
			}
			in.flag(InvariantResolves, name, remove, "its version %d does not exist; a repair removes the snapshot", s.Version)
		case s.Until.IsZero() && (s.Number < h.LastSnapshot || next.Number != 0 || in.ArchivedWith != ""):
			shut := func(ctx context.Context, t *txn) error {
				return t.Snapshots().Close(ctx, h.ID, s.Number, later(s.From, next.From))
			}
			in.flag(InvariantPointers, name, shut, "it is open, but readers cannot be seeing it; a repair closes it")
		case !isTime(s.From) || (!s.Until.IsZero() && s.Until.Before(s.From)):
			in.flag(InvariantTimes, name, nil, "it has no valid start, or ends before it starts; "+fromBackup)
		case next.Number != 0 && next.From.Before(s.Until):
			in.flag(InvariantTimes, name, nil, "it ends after snapshot %d starts; "+fromBackup, next.Number)
		}
	}
}

func (h *history) scope(versions ...int) store.Scope {
	return store.Scope{Lines: []int64{h.ID}, Versions: versions}
}

func (in *inspection) checkCounters(h *history) {
	highest, snapshot := max(h.highest(), 0), lastOf(h.snapshots)
	if h.Latest != highest {
		in.flag(InvariantNumbers, "line", set(&h.Latest, highest), "latest is %d, and should be the highest version, %d", h.Latest, highest)
	}
	if h.LastVersion < highest {
		in.flag(InvariantNumbers, "line", set(&h.LastVersion, highest),
			"the version counter is %d, so numbers up to %d would be used again; a repair raises it", h.LastVersion, highest)
	}
	if want := max(snapshot.Number, 0); h.LastSnapshot < want {
		in.flag(InvariantNumbers, "line", set(&h.LastSnapshot, want),
			"the snapshot counter is %d, so numbers up to %d would be used again; a repair raises it", h.LastSnapshot, want)
	}
	newest := slices.MaxFunc([]time.Time{lastOf(h.versions).At, snapshot.From, snapshot.Until}, time.Time.Compare)
	if isTime(newest) && h.UpdatedAt.Before(newest) {
		in.flag(InvariantTimes, "line", set(&h.UpdatedAt, newest),
			"its last commit is recorded as before %s, so the next could go back in time; a repair moves it", when(newest))
	}
}

// checkPointers takes the snapshots as the record of what was published.
func (in *inspection) checkPointers(h *history) {
	var published, live int
	for _, s := range h.snapshots {
		if h.has(s.Version) {
			published, live = s.Version, 0
		}
		if published == s.Version && s.Until.IsZero() && s.Number >= h.LastSnapshot && in.ArchivedWith == "" {
			live = s.Version
		}
	}
	if h.Live != live {
		in.flag(InvariantPointers, "line", set(&h.Live, live), "live is version %d, and the snapshots say %d, where 0 is none", h.Live, live)
	}
	if h.Published != published {
		in.flag(InvariantPointers, "line", set(&h.Published, published),
			"the last published version is %d, and the snapshots say %d, where 0 is none", h.Published, published)
	}
	if h.Shelved && (published == 0 || (in.ArchivedWith == "" && h.Work == store.WorkSaves)) {
		in.flag(InvariantPointers, "line", set(&h.Shelved, false), "it waits to go live when unarchived, which cannot happen; a repair clears that")
	}
	draft, found := h.find(h.Draft)
	if !found && (h.Draft != 0 || len(h.versions) > 0) {
		draft = lastOf(h.versions)
		in.flag(InvariantPointers, "line", h.redraft(draft),
			"the draft is version %d, which is not on this line; a repair makes it the highest, %d", h.Draft, draft.Number)
	} else if found && h.Token == "" {
		in.flag(InvariantPointers, "line", h.redraft(draft), "it has no token, so nobody can save; a repair gives it one")
	} else if h.Autosave != 0 && (h.Autosave != h.Draft || h.Autosave == published || draft.Kind != string(VersionAutosave)) {
		in.flag(InvariantPointers, "line", set(&h.Autosave, 0),
			"version %d is open to the next autosave, but is not an unpublished autosave draft; a repair seals it", h.Autosave)
	}
}

func (h *history) redraft(v store.Version) fix {
	return func(context.Context, *txn) error {
		h.Draft, h.Autosave, h.Token = v.Number, 0, newToken(h.Line, v)
		return nil
	}
}

func (in *inspection) checkBlobs(h *history) {
	// A blob can be decoded if it is whole, or a delta against the next that can.
	readable, above := map[int]bool{}, 0
	for i, b := range slices.Backward(h.blobs) {
		if b.Base == 0 || (b.Base == above && readable[above]) {
			readable[b.Number] = true
		}
		if i == 0 || h.blobs[i-1].Number != b.Number {
			above = b.Number
		}
	}
	for _, v := range h.versions {
		if !readable[v.Blob] {
			in.flag(InvariantResolves, versionName(v.Number), nil, "its content is missing; delete the version, or "+fromBackup)
		}
	}
}

func (in *inspection) checkAnchors(h *history) {
	strays := map[int]string{}
	see := func(kind string, version int) bool {
		if !h.has(version) {
			strays[version] = cmp.Or(strays[version], kind)
		}
		return h.has(version)
	}
	for _, a := range h.attachments {
		if see("attachments", a.Version) && !isULID(a.ID) {
			in.flag(InvariantAnchors, attachmentName(a), nil, "its ID is not a ULID; remove it, and attach it again")
		} else if a.Metadata != "" && !json.Valid([]byte(a.Metadata)) {
			in.flag(InvariantAnchors, attachmentName(a), nil, "its metadata cannot be read; remove it, or "+fromBackup)
		}
	}
	for _, a := range h.annotations {
		if see("annotations", a.Version) && !isULID(a.ID) {
			in.flag(InvariantAnchors, annotationName(a), nil, "its ID is not a ULID; remove it, and add it again")
		} else if !json.Valid([]byte(a.Payload)) {
			in.flag(InvariantAnchors, annotationName(a), nil, "its payload cannot be read; remove it, or "+fromBackup)
		}
	}
	for _, r := range h.references {
		if see("references", r.Version) && !r.Resolved && !r.Excused {
			in.flag(InvariantResolves, fmt.Sprint("a reference of version ", r.Version), h.excuse(r.Version),
				"its target %s has vanished; restore that, or let a repair accept the reference as dangling", in.referenceOf(r.Reference).To)
		}
	}
	for _, version := range h.scheduled {
		see("schedules", version)
	}
	for _, m := range h.marks {
		see("marks", m.Version)
	}
	for _, version := range sortedKeys(strays) {
		remove := func(ctx context.Context, t *txn) error { return t.removeRecords(ctx, h.scope(version), new(Removed)) }
		in.flag(InvariantAnchors, fmt.Sprintf("%s of version %d", strays[version], version), remove,
			"the version does not exist; a repair removes what is anchored to it")
	}
	if !h.Anchored && len(h.attachments)+len(h.references) > 0 {
		in.flag(InvariantAnchors, "line", set(&h.Anchored, true),
			"it is marked as having no attachments or references, so a save would drop them; a repair corrects that")
	}
}

// excuse returns a fix that accepts one version's dangling references. Those of other
// documents to the same target are left to their own repairs and events.
func (h *history) excuse(version int) fix {
	return func(ctx context.Context, t *txn) error {
		references, err := t.References().From(ctx, h.scope(version))
		if err == nil {
			_, err = t.References().Delete(ctx, h.scope(version))
		}
		if err != nil {
			return err
		}
		return each(ctx, references, func(ctx context.Context, r store.Outgoing) error {
			r.Excused = r.Excused || !r.Resolved
			return t.References().Insert(ctx, r.Reference)
		})
	}
}

func annotationName(a store.Annotation) string {
	return fmt.Sprintf("annotation %s of version %d", a.ID, a.Version)
}
