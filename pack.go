package galley

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/galley/galley/internal/history/codec"
	"github.com/galley/galley/store"
)

// This file decides how a line's content is packed into blobs.
//
// Each blob is a delta against the next higher one, except the highest of each
// block of numbers, which is whole. The blobs of the draft and of the last
// published version are hot: they have a whole copy too. A delta is written
// when its successor is saved, so publishing only has to drop a copy.
//
// Damaged content is left as it is found, so that it never stops a new save.

// blockSize bounds the length of a chain.
const blockSize = 32

func sameBlock(a, b int) bool { return (a-1)/blockSize == (b-1)/blockSize }

func (l *line) hot(blob int) bool { return blob == l.draft.Blob || blob == l.publishedBlob }

func (l *line) wholeBlob(number int, data []byte) store.Blob {
	b := store.Blob{Line: l.ID, Number: number}
	b.Codec, b.Data = codec.Encode(data)
	return b
}

func (l *line) deltaBlob(number int, data []byte, base int, baseData []byte) store.Blob {
	b := store.Blob{Line: l.ID, Number: number, Base: base}
	b.Codec, b.Data = codec.EncodeDelta(data, baseData)
	return b
}

// packAhead starts to compress content that is about to be saved, which is the largest part
// of a save, while the caller locks the line and encodes a delta. The caller defers wait, so
// that the goroutine never outlives the call.
func (c *content) packAhead() (wait func()) {
	const least, most = 4 << 10, 4 << 20 // less is not worth a goroutine; more would raise peak memory
	data := c.bytes
	if len(data) < least || len(data) > most {
		return func() {}
	}
	c.whole = sync.OnceValues(func() (int, []byte) { return codec.Encode(data) })
	var done sync.WaitGroup
	whole := c.whole
	done.Go(func() { whole() })
	return done.Wait
}

// push stores c as the line's highest blob, which is about to be the draft's.
func (t *txn) push(ctx context.Context, l *line, number int, c content) error {
	if top := l.topBlob; top != 0 && sameBlock(top, number) {
		if err := ignore(t.demote(ctx, l, top, number, c), ErrCorrupt); err != nil {
			return err
		}
	}
	if l.draft.Blob != l.topBlob && l.draft.Blob != l.publishedBlob {
		if err := t.Blobs().Compact(ctx, l.ID, l.draft.Blob); err != nil {
			return err
		}
	}
	l.topBlob = number
	t.cache.Put(c.sum, c.bytes)
	if c.whole == nil {
		return t.Blobs().Insert(ctx, l.wholeBlob(number, c.bytes))
	}
	b := store.Blob{Line: l.ID, Number: number}
	b.Codec, b.Data = c.whole()
	return t.Blobs().Insert(ctx, b)
}

// demote gives the whole blob top a delta against its new successor.
func (t *txn) demote(ctx context.Context, l *line, top, successor int, c content) (err error) {
	var old content
	if top == l.draft.Blob {
		old, err = t.contentOf(ctx, l.draft)
	} else {
		old.bytes, err = t.unpack(ctx, l.ID, top)
	}
	if err != nil {
		return err
	}
	delta := l.deltaBlob(top, old.bytes, successor, c.bytes)
	if top == l.publishedBlob {
		return t.Blobs().Insert(ctx, delta)
	}
	return t.Blobs().Replace(ctx, delta)
}

// shiftHeat moves one of the line's hot blobs, *slot, to that of v.
func (t *txn) shiftHeat(ctx context.Context, l *line, slot *int, v store.Version) error {
	old, wasHot := *slot, l.hot(v.Blob)
	*slot = v.Blob
	if old != 0 && !l.hot(old) {
		if err := t.Blobs().Compact(ctx, l.ID, old); err != nil {
			return err
		}
	}
	if v.Blob == 0 || wasHot {
		return nil
	}
	return t.warm(ctx, l, v)
}

// warm gives a version's blob a whole copy, unless it has one.
func (t *txn) warm(ctx context.Context, l *line, v store.Version) error {
	chain, err := t.Blobs().Chain(ctx, l.ID, v.Blob)
	if err != nil || len(chain) <= 1 {
		return err
	}
	c, err := t.contentOf(ctx, v)
	if err != nil {
		return ignore(err, ErrCorrupt)
	}
	return t.Blobs().Insert(ctx, l.wholeBlob(v.Blob, c.bytes))
}

// dropBlobs deletes blobs that no version uses any more, and re-encodes the
// ones that were deltas against them.
func (t *txn) dropBlobs(ctx context.Context, l *line, doomed []int) error {
	if len(doomed) == 0 {
		return nil
	}
	slices.Sort(doomed)
	isDoomed := func(n int) bool { _, found := slices.BinarySearch(doomed, n); return found }
	blobs, err := t.Blobs().List(ctx, store.BlobFilter{Lines: []int64{l.ID}, Min: doomed[0] - blockSize, Max: lastOf(doomed) + blockSize})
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
		if err := t.rebase(ctx, l, b.Number, above); err != nil {
			return err
		}
	}
	if isDoomed(l.topBlob) {
		// A lower blob that is left out here is in another block, and so stays whole.
		l.topBlob = 0
		if len(blobs) > 0 {
			l.topBlob = blobs[len(blobs)-1].Number
		}
	}
	_, err = t.Blobs().Delete(ctx, l.scope(doomed...))
	return err
}

// dropIfUnused is dropBlobs for a blob that a version may still use.
func (t *txn) dropIfUnused(ctx context.Context, l *line, blob int) error {
	later, err := t.Versions().List(ctx, store.VersionFilter{Lines: []int64{l.ID}, Min: blob, Needing: []int{blob}})
	if err != nil || slices.ContainsFunc(later, func(v store.ListedVersion) bool { return v.Blob == blob }) {
		return err
	}
	return t.dropBlobs(ctx, l, []int{blob})
}

// rebase re-encodes a blob against the one that will be next above it, or whole.
func (t *txn) rebase(ctx context.Context, l *line, number, above int) error {
	data, err := t.unpack(ctx, l.ID, number)
	if err != nil {
		return ignore(err, ErrCorrupt)
	}
	var forms []store.Blob
	if above != 0 && sameBlock(number, above) {
		base, err := t.unpack(ctx, l.ID, above)
		if err == nil {
			forms = append(forms, l.deltaBlob(number, data, above, base))
		} else if !errors.Is(err, ErrCorrupt) {
			return err
		}
	}
	if len(forms) == 0 || l.hot(number) {
		forms = append(forms, l.wholeBlob(number, data))
	}
	if _, err := t.Blobs().Delete(ctx, l.scope(number)); err != nil {
		return err
	}
	for _, b := range forms {
		if err := t.Blobs().Insert(ctx, b); err != nil {
			return err
		}
	}
	return nil
}
