package history

import (
	"context"
	"errors"
	"slices"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/store"
)

// Drop deletes blobs that no version uses any more, and re-encodes the ones that were
// deltas against them.
func (p Packer) Drop(ctx context.Context, doomed ...int) error {
	if len(doomed) == 0 {
		return nil
	}
	slices.Sort(doomed)
	isDoomed := func(n int) bool { _, found := slices.BinarySearch(doomed, n); return found }
	lines := []int64{p.line}
	blobs, err := p.tx.Blobs().List(ctx, store.BlobFilter{Lines: lines, Min: doomed[0] - BlockSize, Max: doomed[len(doomed)-1] + BlockSize})
	if err != nil {
		return err
	}
	blobs = slices.DeleteFunc(blobs, func(b store.Blob) bool { return isDoomed(b.Number) })
	// From the bottom up, because a chain is read upwards and must still be intact.
	for i, b := range blobs {
		if !isDoomed(b.Base) {
			continue
		}
		above := 0
		if i+1 < len(blobs) {
			above = blobs[i+1].Number
		}
		if err := p.rebase(ctx, b.Number, above); err != nil {
			return err
		}
	}
	if isDoomed(p.tips.Top) {
		// A lower blob that is left out here is in another block, and so stays whole.
		p.tips.Top = 0
		if len(blobs) > 0 {
			p.tips.Top = blobs[len(blobs)-1].Number
		}
	}
	_, err = p.tx.Blobs().Delete(ctx, store.Scope{Lines: lines, Versions: doomed})
	return err
}

// DropIfUnused is Drop for a blob that a version may still use.
func (p Packer) DropIfUnused(ctx context.Context, blob int) error {
	later, err := p.tx.Versions().List(ctx, store.VersionFilter{Lines: []int64{p.line}, Min: blob, Needing: []int{blob}})
	if err != nil || slices.ContainsFunc(later, func(v store.ListedVersion) bool { return v.Blob == blob }) {
		return err
	}
	return p.Drop(ctx, blob)
}

// rebase re-encodes a blob against the one that will be next above it, or whole.
func (p Packer) rebase(ctx context.Context, number, above int) error {
	data, err := p.unpack(ctx, p.line, number)
	if errors.Is(err, fault.ErrCorrupt) {
		return nil
	} else if err != nil {
		return err
	}
	var forms []store.Blob
	if above != 0 && Block(number) == Block(above) {
		base, err := p.unpack(ctx, p.line, above)
		if err == nil {
			forms = append(forms, deltaBlob(p.line, number, data, above, base))
		} else if !errors.Is(err, fault.ErrCorrupt) {
			return err
		}
	}
	if len(forms) == 0 || p.hot(number) {
		forms = append(forms, wholeBlob(p.line, number, data))
	}
	return p.replace(ctx, number, forms...)
}
