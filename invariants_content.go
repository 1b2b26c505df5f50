package galley

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/galley/galley/store"
)

// This file holds the checks that read bytes. None of them trusts the cache.

func (in *inspection) checkBytes(ctx context.Context, t *txn, deep bool) error {
	for _, in.line = range in.lines {
		if err := in.checkSpans(ctx, t, in.line); err != nil {
			return err
		}
		if err := in.checkContent(ctx, t, in.line, deep); err != nil {
			return err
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

// checkContent verifies a line's content, a block at a time. It does so without deep
// too if a blob is unused, because that may be the bytes of a version that has lost
// track of them.
func (in *inspection) checkContent(ctx context.Context, t *txn, h *history, deep bool) error {
	users := map[int][]*store.Version{}
	for i, v := range h.versions {
		users[v.Blob] = append(users[v.Blob], &h.versions[i])
	}
	unused := slices.Compact(pluck(h.blobs, func(b store.Blob) int { return b.Number }))
	if unused = slices.DeleteFunc(unused, func(number int) bool { return users[number] != nil }); !deep && len(unused) == 0 {
		return nil
	}
	sound := 0
	for _, block := range sortedKeys(group(h.blobs, func(b store.Blob) int { return (b.Number - 1) / blockSize })) {
		filter := store.BlobFilter{Lines: []int64{h.ID}, Min: block*blockSize + 1, Max: (block + 1) * blockSize, WithData: true}
		blobs, err := t.Blobs().List(ctx, filter)
		if err != nil {
			return err
		}
		sound += in.checkBlock(h, blobs, users)
	}
	for _, number := range unused {
		var drop fix
		if sound == len(h.versions) {
			drop = func(ctx context.Context, t *txn) error {
				return t.dropBlobs(ctx, t.lineOf(in.dossier, h), []int{number})
			}
		}
		in.flag(InvariantResolves, fmt.Sprint("blob ", number), drop,
			"no version has these bytes; a repair removes them, once every version has its own")
	}
	return nil
}

// checkBlock decodes each blob once, from the top down, and counts the versions whose
// stored forms are all sound.
func (in *inspection) checkBlock(h *history, blobs []store.Blob, users map[int][]*store.Version) (sound int) {
	formsOf := group(blobs, func(b store.Blob) int { return b.Number })
	var c content
	for _, number := range slices.Backward(sortedKeys(formsOf)) {
		forms := pluck(formsOf[number], func(b store.Blob) content {
			data, _ := decodeBlob(b, c.bytes) // no bytes match no version
			return newContent(data)
		})
		// Of a hot blob's two forms, the deltas below are judged against a sound one.
		c = forms[0]
		if slices.ContainsFunc(users[number], func(v *store.Version) bool { return v.Checksum == lastOf(forms).sum }) {
			c = lastOf(forms)
		}
		for _, v := range users[number] {
			switch name, size := versionName(v.Number), len(c.bytes); {
			case v.Checksum != c.sum:
				in.flag(InvariantContent, name, nil, "its content does not match its checksum; delete the version, or "+fromBackup)
			case forms[0].sum != lastOf(forms).sum:
				in.flag(InvariantContent, name, h.recopy(number, c), "one of the two copies of its content is damaged; a repair keeps the other")
			case v.Size != size:
				in.flag(InvariantContent, name, in.amend(v, func() { v.Size = size }), "its size is recorded as %d bytes, and should be %d", v.Size, size)
			default:
				sound++
			}
		}
	}
	return sound
}

// recopy returns a fix that stores verified content, whole, in place of a blob's forms.
func (h *history) recopy(number int, c content) fix {
	return func(ctx context.Context, t *txn) error {
		if _, err := t.Blobs().Delete(ctx, h.scope(number)); err != nil {
			return err
		}
		return t.Blobs().Insert(ctx, (&line{Line: h.Line}).wholeBlob(number, c.bytes))
	}
}
