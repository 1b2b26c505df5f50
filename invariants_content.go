package galley

import (
	"context"
	"crypto/sha256"
	"errors"
	"slices"

	"github.com/galley/galley/store"
)

// This file holds the checks that read bytes. None of them trusts the cache.

func (in *inspection) checkBytes(ctx context.Context, t *txn, deep bool) error {
	for _, in.line = range in.lines {
		if err := in.checkSpans(ctx, t, in.line); err != nil {
			return err
		}
		if deep {
			if err := in.checkContent(ctx, t, in.line); err != nil {
				return err
			}
		}
	}
	if in.line = nil; !deep {
		return nil
	}
	for _, f := range in.files {
		if _, err := t.readFile(ctx, f); errors.Is(err, ErrCorrupt) {
			in.flag(InvariantContent, fileName(f), nil, "its bytes do not match their size and checksum; remove its attachments, or "+fromBackup)
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (in *inspection) checkSpans(ctx context.Context, t *txn, h *history) error {
	var c content
	for _, a := range h.annotations {
		v, found := h.find(a.Version)
		if !found || spanOf(a) == (Span{}) {
			continue
		}
		if c.sum != v.Checksum {
			var err error
			if c, err = t.loadStored(ctx, h.ID, v.Body, store.Blob{}); errors.Is(err, ErrCorrupt) {
				continue // which other checks report
			} else if err != nil {
				return err
			}
		}
		if err := spanOf(a).check(c); err != nil {
			in.flag(InvariantAnchors, annotationName(a), nil, "%v; remove the annotation", err)
		}
	}
	return nil
}

// checkContent decodes each of a line's blobs once, a block at a time.
func (in *inspection) checkContent(ctx context.Context, t *txn, h *history) error {
	blockOf := func(blob int) int { return (blob - 1) / blockSize }
	blocks := group(h.versions, func(v store.Version) int { return blockOf(v.Blob) })
	for _, block := range sortedKeys(blocks) {
		filter := store.BlobFilter{Lines: []int64{h.ID}, Min: block*blockSize + 1, Max: (block + 1) * blockSize, WithData: true}
		blobs, err := t.Blobs().List(ctx, filter)
		if err != nil {
			return err
		}
		forms := decodeForms(blobs)
		for _, v := range blocks[block] {
			want := store.Body{Size: v.Size, Checksum: v.Checksum}
			sound := slices.Contains(forms[v.Blob], want)
			if !sound && len(forms[v.Blob]) > 0 {
				in.flag(InvariantContent, versionName(v.Number), nil,
					"its content does not match its size and checksum; delete the version, or "+fromBackup)
			} else if slices.ContainsFunc(forms[v.Blob], func(b store.Body) bool { return b != want }) {
				in.flag(InvariantContent, versionName(v.Number), recopy(in.dossier, h, v, blobs),
					"one of the two copies of its content is damaged; a repair replaces it from the other")
			}
		}
	}
	return nil
}

// decodeForms returns the size and checksum of what each stored form of each blob
// decodes to. One that does not decode has a zero checksum.
func decodeForms(blobs []store.Blob) map[int][]store.Body {
	forms := map[int][]store.Body{}
	var above []byte
	// From the top down. A whole form comes after its delta, and so is what the next
	// delta is applied to, as in a read.
	for _, b := range slices.Backward(blobs) {
		data, err := decodeBlob(b, above)
		body := store.Body{Size: len(data)}
		if err == nil {
			body.Checksum = sha256.Sum256(data)
		}
		forms[b.Number], above = append(forms[b.Number], body), data
	}
	return forms
}

// recopy returns a fix for a hot blob, one of whose two forms is sound.
func recopy(d *dossier, h *history, v store.Version, block []store.Blob) fix {
	return func(ctx context.Context, t *txn) error {
		if _, err := t.loadStored(ctx, h.ID, v.Body, store.Blob{}); errors.Is(err, ErrCorrupt) {
			// Reads take the whole form, so that is the damaged one.
			if err := t.Blobs().Compact(ctx, h.ID, v.Blob); err != nil {
				return err
			}
		} else if err != nil {
			return err
		}
		above := 0
		if i := slices.IndexFunc(block, func(b store.Blob) bool { return b.Number > v.Blob }); i >= 0 {
			above = block[i].Number
		}
		return t.rebase(ctx, t.lineOf(d, h), v.Blob, above)
	}
}
