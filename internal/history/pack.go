package history

import (
	"context"
	"errors"
	"sync"

	"github.com/galley/galley/internal/base/fault"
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

// BlockSize bounds the length of a chain.
const BlockSize = 32

// Block returns the block that a blob's number is in, from 0.
func Block(number int) int { return (number - 1) / BlockSize }

func wholeBlob(line int64, number int, data []byte) store.Blob {
	b := store.Blob{Line: line, Number: number}
	b.Codec, b.Data = codec.Encode(data)
	return b
}

func deltaBlob(line int64, number int, data []byte, base int, baseData []byte) store.Blob {
	b := store.Blob{Line: line, Number: number, Base: base}
	b.Codec, b.Data = codec.EncodeDelta(data, baseData)
	return b
}

// Encode returns the blob of content that is not hot, given the next higher one. That has
// the number 0 if there is none. The blob is on no line yet.
func Encode(number int, c Content, next int, successor Content) store.Blob {
	if next != 0 && Block(number) == Block(next) {
		return deltaBlob(0, number, c.Bytes, next, successor.Bytes)
	}
	return wholeBlob(0, number, c.Bytes)
}

// PackAhead starts to compress content that is about to be saved, which is the largest part
// of a save, while the caller locks the line and encodes a delta. The caller defers wait, so
// that the goroutine never outlives the call.
func (c *Content) PackAhead() (wait func()) {
	const least, most = 4 << 10, 4 << 20 // less is not worth a goroutine; more would raise peak memory
	data := c.Bytes
	if len(data) < least || len(data) > most {
		return func() {}
	}
	c.whole = sync.OnceValues(func() (int, []byte) { return codec.Encode(data) })
	var done sync.WaitGroup
	whole := c.whole
	done.Go(func() { whole() })
	return done.Wait
}

// Tips are the numbers of a line's highest blob, and of the blob of the version that was
// published last. Each is 0 if there is none.
type Tips struct{ Top, Published int }

// Packer changes the blobs of one line, which is locked.
type Packer struct {
	Reader
	line  int64
	draft *store.Body
	tips  *Tips
}

// Packer returns one for a line. It keeps the tips, and the draft's blob number, up to date.
func (r Reader) Packer(line int64, draft *store.Body, tips *Tips) Packer {
	return Packer{r, line, draft, tips}
}

func (p Packer) hot(blob int) bool { return blob == p.draft.Blob || blob == p.tips.Published }

// Push stores c as the line's highest blob, which is about to be the draft's.
func (p Packer) Push(ctx context.Context, number int, c Content) error {
	if top := p.tips.Top; top != 0 && Block(top) == Block(number) {
		if err := p.demote(ctx, top, number, c); err != nil && !errors.Is(err, fault.ErrCorrupt) {
			return err
		}
	}
	if p.draft.Blob != p.tips.Top && p.draft.Blob != p.tips.Published {
		if err := p.tx.Blobs().Compact(ctx, p.line, p.draft.Blob); err != nil {
			return err
		}
	}
	p.tips.Top = number
	p.cache.Put(c.Sum, c.Bytes)
	if c.whole == nil {
		return p.tx.Blobs().Insert(ctx, wholeBlob(p.line, number, c.Bytes))
	}
	b := store.Blob{Line: p.line, Number: number}
	b.Codec, b.Data = c.whole()
	return p.tx.Blobs().Insert(ctx, b)
}

// demote gives the whole blob top a delta against its new successor.
func (p Packer) demote(ctx context.Context, top, successor int, c Content) (err error) {
	var old Content
	if top == p.draft.Blob {
		old, err = p.Load(ctx, p.line, *p.draft, store.Blob{})
	} else {
		old.Bytes, err = p.unpack(ctx, p.line, top)
	}
	if err != nil {
		return err
	}
	delta := deltaBlob(p.line, top, old.Bytes, successor, c.Bytes)
	if top == p.tips.Published {
		return p.tx.Blobs().Insert(ctx, delta)
	}
	return p.tx.Blobs().Replace(ctx, delta)
}

// MoveDraft makes a stored body's blob hot in place of the draft's. A zero body is none.
func (p Packer) MoveDraft(ctx context.Context, to store.Body) error {
	return p.shiftHeat(ctx, &p.draft.Blob, to)
}

// MovePublished is MoveDraft for the version that was published last.
func (p Packer) MovePublished(ctx context.Context, to store.Body) error {
	return p.shiftHeat(ctx, &p.tips.Published, to)
}

func (p Packer) shiftHeat(ctx context.Context, slot *int, to store.Body) error {
	old, wasHot := *slot, p.hot(to.Blob)
	*slot = to.Blob
	if old != 0 && !p.hot(old) {
		if err := p.tx.Blobs().Compact(ctx, p.line, old); err != nil {
			return err
		}
	}
	if to.Blob == 0 || wasHot {
		return nil
	}
	return p.Warm(ctx, to)
}

// Warm gives a body's blob a whole copy, unless it has one.
func (p Packer) Warm(ctx context.Context, body store.Body) error {
	chain, err := p.tx.Blobs().Chain(ctx, p.line, body.Blob)
	if err != nil || len(chain) <= 1 {
		return err
	}
	c, err := p.Load(ctx, p.line, body, store.Blob{})
	if errors.Is(err, fault.ErrCorrupt) {
		return nil
	} else if err != nil {
		return err
	}
	return p.tx.Blobs().Insert(ctx, wholeBlob(p.line, body.Blob, c.Bytes))
}

// Recopy stores verified content, whole, in place of a blob's forms.
func (p Packer) Recopy(ctx context.Context, number int, c Content) error {
	return p.replace(ctx, number, wholeBlob(p.line, number, c.Bytes))
}

func (p Packer) replace(ctx context.Context, number int, forms ...store.Blob) error {
	if _, err := p.tx.Blobs().Delete(ctx, store.Scope{Lines: []int64{p.line}, Versions: []int{number}}); err != nil {
		return err
	}
	for _, b := range forms {
		if err := p.tx.Blobs().Insert(ctx, b); err != nil {
			return err
		}
	}
	return nil
}
