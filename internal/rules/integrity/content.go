package integrity

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/anchor"
	"github.com/galley/galley/internal/rules/dossier"
	"github.com/galley/galley/store"
)

// This file holds the checks that read bytes. None of them trusts the cache.

func (in *inspection) checkBytes(ctx context.Context, t *line.Txn, deep bool) error {
	for _, in.line = range in.Lines {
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
	for _, f := range in.Files {
		if _, err := anchor.ReadFile(ctx, t, f); errors.Is(err, fault.ErrCorrupt) {
			in.flag(invariantContent, fileName(f), nil, "its bytes do not match their size and checksum; remove its attachments, or "+fromBackup)
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (in *inspection) checkSpans(ctx context.Context, t *line.Txn, h *dossier.History) error {
	var c history.Content
	for _, a := range h.Annotations {
		v, found := h.Find(a.Version)
		if !found || anchor.SpanOf(a) == (anchor.Span{}) {
			continue
		}
		if c.Sum != v.Checksum {
			var err error
			if c, err = t.History().Stored(ctx, v); errors.Is(err, fault.ErrCorrupt) {
				continue // which other checks report
			} else if err != nil {
				return err
			}
		}
		if err := anchor.SpanOf(a).Check(c); err != nil {
			in.flag(invariantAnchors, annotationName(a), nil, "%v; remove the annotation", err)
		}
	}
	return nil
}

// checkContent verifies a line's content, a block at a time. It does so without deep
// too if a blob is unused, because that may be the bytes of a version that has lost
// track of them.
func (in *inspection) checkContent(ctx context.Context, t *line.Txn, h *dossier.History, deep bool) error {
	users := map[int][]*store.Version{}
	for i, v := range h.Versions {
		users[v.Blob] = append(users[v.Blob], &h.Versions[i])
	}
	var unused, blocks []int
	for _, b := range h.Blobs {
		if blocks = append(blocks, history.Block(b.Number)); users[b.Number] == nil {
			unused = append(unused, b.Number)
		}
	}
	if !deep && len(unused) == 0 {
		return nil
	}
	sound := 0
	for _, block := range slices.Compact(blocks) {
		filter := store.BlobFilter{Lines: []int64{h.ID}, Min: block*history.BlockSize + 1, Max: (block + 1) * history.BlockSize, WithData: true}
		blobs, err := t.Blobs().List(ctx, filter)
		if err != nil {
			return err
		}
		sound += in.checkBlock(h, blobs, users)
	}
	for _, number := range slices.Compact(unused) {
		var drop fix
		if sound == len(h.Versions) {
			drop = func(ctx context.Context, t *line.Txn) error {
				return t.Packer(in.AsLine(in.Engine, h)).Drop(ctx, number)
			}
		}
		in.flag(invariantResolves, fmt.Sprint("blob ", number), drop,
			"no version has these bytes; a repair removes them, once every version has its own")
	}
	return nil
}

// checkBlock decodes each blob once, from the top down, and counts the versions whose
// stored forms are all sound.
func (in *inspection) checkBlock(h *dossier.History, blobs []store.Blob, users map[int][]*store.Version) (sound int) {
	formsOf := map[int][]store.Blob{}
	for _, b := range blobs {
		formsOf[b.Number] = append(formsOf[b.Number], b)
	}
	var c history.Content
	for _, number := range slices.Backward(slices.Sorted(maps.Keys(formsOf))) {
		forms := formsOf[number]
		first := history.Decode(forms[0], c)
		last := first
		if len(forms) > 1 {
			last = history.Decode(forms[len(forms)-1], c)
		}
		// Of a hot blob's two forms, the deltas below are judged against a sound one.
		c = first
		if slices.ContainsFunc(users[number], func(v *store.Version) bool { return v.Checksum == last.Sum }) {
			c = last
		}
		for _, v := range users[number] {
			switch name, size := versionName(v.Number), len(c.Bytes); {
			case v.Checksum != c.Sum:
				in.flag(invariantContent, name, nil, "its content does not match its checksum; delete the version, or "+fromBackup)
			case first.Sum != last.Sum:
				in.flag(invariantContent, name, in.recopy(h, number, c), "one of the two copies of its content is damaged; a repair keeps the other")
			case v.Size != size:
				in.flag(invariantContent, name, in.amend(v, func() { v.Size = size }), "its size is recorded as %d bytes, and should be %d", v.Size, size)
			default:
				sound++
			}
		}
	}
	return sound
}

// recopy returns a fix that stores verified content, whole, in place of a blob's forms.
func (in *inspection) recopy(h *dossier.History, number int, c history.Content) fix {
	return func(ctx context.Context, t *line.Txn) error {
		return t.Packer(in.AsLine(in.Engine, h)).Recopy(ctx, number, c)
	}
}
