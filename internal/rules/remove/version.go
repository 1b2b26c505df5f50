package remove

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// DropVersions deletes versions, given in ascending order, that a line no longer points at, and
// mends the history around them. The caller commits the line.
func (r *Remover) DropVersions(ctx context.Context, l *line.Line, doomed ...int) error {
	lines := []int64{l.ID}
	versions, err := r.t.Versions().List(ctx, store.VersionFilter{Lines: lines, Min: doomed[0], Max: doomed[len(doomed)-1]})
	if err != nil {
		return err
	}
	parents := map[int]int{} // of the doomed
	unused, lowestBlob := map[int]bool{}, math.MaxInt
	for _, v := range versions {
		if _, found := slices.BinarySearch(doomed, v.Number); found {
			parents[v.Number], unused[v.Blob], lowestBlob = v.Parent, true, min(lowestBlob, v.Blob)
		}
	}
	if err := r.Records(ctx, store.Scope{Lines: lines, Versions: doomed}); err != nil {
		return err
	}
	// A blob has the number of the first version that used it, so any other user
	// of these blobs, like any child of these versions, is among the later ones.
	needing := slices.AppendSeq(slices.Clone(doomed), maps.Keys(unused))
	later, err := r.t.Versions().List(ctx, store.VersionFilter{Lines: lines, Min: lowestBlob, Needing: needing})
	if err != nil {
		return err
	}
	for _, v := range later {
		delete(unused, v.Blob)
		if err := reparent(ctx, r.t, l, v.Version, parents); err != nil {
			return err
		}
	}
	if _, gone := parents[l.Latest]; gone {
		if l.Latest, err = highestVersion(ctx, r.t, l); err != nil {
			return err
		}
	}
	if l.Anchored {
		if err := r.sweepFiles(ctx, l.Document); err != nil {
			return err
		}
	}
	return r.t.Packer(l).Drop(ctx, slices.Collect(maps.Keys(unused))...)
}

// reparent points a version at its nearest ancestor that is not being removed.
func reparent(ctx context.Context, t *line.Txn, l *line.Line, v store.Version, parents map[int]int) error {
	was := v.Parent
	for up, gone := parents[v.Parent]; gone && up < v.Parent; up, gone = parents[v.Parent] {
		v.Parent = up
	}
	if v.Parent == was {
		return nil
	}
	if v.Number == l.Draft {
		l.DraftVersion = v
	}
	return t.Versions().Update(ctx, v)
}

func highestVersion(ctx context.Context, t *line.Txn, l *line.Line) (int, error) {
	top, err := t.Versions().List(ctx, store.VersionFilter{Lines: []int64{l.ID}, Limit: 1})
	if err != nil || len(top) == 0 {
		return 0, err
	}
	return top[0].Number, nil
}
