package galley

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/galley/galley/store"
)

// Removed counts records by kind.
type Removed struct {
	Documents     int
	Locales       int
	Aliases       int
	Versions      int
	Snapshots     int
	Attachments   int // one that several versions carry counts for each
	Files         int // the bytes of attachments, which no other version shared
	Annotations   int
	References    int // from what was removed
	Units         int
	Reviews       int
	Notifications int
	Schedules     int // that were cancelled
}

// counted returns a step that deletes records and adds their number to n.
func counted(n *int, remove func() (int, error)) func() error {
	return func() error {
		removed, err := remove()
		*n += removed
		return err
	}
}

// removeRecords deletes versions and all that hangs on them, except their bytes.
// This is the one list of such records.
func (t *txn) removeRecords(ctx context.Context, s store.Scope, n *Removed) error {
	return inTurn(
		counted(&n.Schedules, func() (int, error) { return t.cancelAll(ctx, store.ScheduleFilter{Scope: s}) }),
		counted(&n.Versions, func() (int, error) { return t.Versions().Delete(ctx, s) }),
		counted(&n.Snapshots, func() (int, error) { return t.Snapshots().Delete(ctx, s) }),
		counted(new(int), func() (int, error) { return t.Marks().Delete(ctx, s) }),
		counted(&n.Attachments, func() (int, error) { return t.Attachments().Delete(ctx, s, "") }),
		counted(&n.Annotations, func() (int, error) { return t.Annotations().Delete(ctx, s, "") }),
		counted(&n.References, func() (int, error) { return t.References().Delete(ctx, s) }),
	)
}

// emptyLines deletes all that is on some lines, except files.
func (t *txn) emptyLines(ctx context.Context, lines []int64, n *Removed) error {
	if len(lines) == 0 {
		return nil
	}
	return inTurn(
		func() error { return t.removeRecords(ctx, store.Scope{Lines: lines}, n) },
		counted(new(int), func() (int, error) { return t.Blobs().Delete(ctx, store.Scope{Lines: lines}) }),
		counted(&n.Units, func() (int, error) { return t.Units().Delete(ctx, lines, nil) }),
		func() error { return t.Index().Delete(ctx, lines) },
		func() error { return t.Texts().Delete(ctx, lines) },
	)
}

// dropLines deletes some of a document's lines with all that is on them.
func (t *txn) dropLines(ctx context.Context, document string, lines []int64, n *Removed) error {
	return inTurn(
		func() error { return t.emptyLines(ctx, lines, n) },
		func() error { return t.Lines().Delete(ctx, lines) },
		func() error { return t.sweepFiles(ctx, n, document) },
		func() error { return t.References().Excuse(ctx, []string{document}) },
	)
}

// sweepFiles deletes the bytes that no attachment of the documents needs any more.
func (t *txn) sweepFiles(ctx context.Context, n *Removed, documents ...string) error {
	return counted(&n.Files, func() (int, error) { return t.Files().Sweep(ctx, documents) })()
}

// removeVersions deletes versions, given in ascending order, that the line no
// longer points at.
func (t *txn) removeVersions(ctx context.Context, l *line, doomed []int, n *Removed) error {
	parents := map[int]int{} // of the doomed
	lowestBlob := math.MaxInt
	versions, err := t.Versions().List(ctx, store.VersionFilter{Lines: []int64{l.ID}, Min: doomed[0], Max: doomed[len(doomed)-1]})
	if err != nil {
		return err
	}
	unused := map[int]bool{}
	for _, v := range versions {
		if _, found := slices.BinarySearch(doomed, v.Number); found {
			parents[v.Number], unused[v.Blob], lowestBlob = v.Parent, true, min(lowestBlob, v.Blob)
		}
	}
	if err := t.removeRecords(ctx, l.scope(doomed...), n); err != nil {
		return err
	}
	// A blob has the number of the first version that used it, so any other user
	// of these blobs, like any child of these versions, is among the later ones.
	needing := slices.AppendSeq(slices.Clone(doomed), maps.Keys(unused))
	later, err := t.Versions().List(ctx, store.VersionFilter{Lines: []int64{l.ID}, Min: lowestBlob, Needing: needing})
	if err != nil {
		return err
	}
	for _, v := range later {
		delete(unused, v.Blob)
		if err := t.reparent(ctx, l, v.Version, parents); err != nil {
			return err
		}
	}
	if _, gone := parents[l.Latest]; gone {
		if l.Latest, err = t.highestVersion(ctx, l); err != nil {
			return err
		}
	}
	if l.Anchored {
		if err := t.sweepFiles(ctx, n, l.Document); err != nil {
			return err
		}
	}
	return t.dropBlobs(ctx, l, slices.Collect(maps.Keys(unused)))
}

// reparent points a version at its nearest ancestor that is not being removed.
func (t *txn) reparent(ctx context.Context, l *line, v store.Version, parents map[int]int) error {
	was := v.Parent
	for up, gone := parents[v.Parent]; gone && up < v.Parent; up, gone = parents[v.Parent] {
		v.Parent = up
	}
	if v.Parent == was {
		return nil
	}
	if v.Number == l.Draft {
		l.draft = v
	}
	return t.Versions().Update(ctx, v)
}

func (t *txn) highestVersion(ctx context.Context, l *line) (int, error) {
	top, err := t.Versions().List(ctx, store.VersionFilter{Lines: []int64{l.ID}, Limit: 1})
	if len(top) == 0 {
		return 0, err
	}
	return top[0].Number, nil
}
