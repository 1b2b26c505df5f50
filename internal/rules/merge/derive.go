package merge

import (
	"bytes"
	"context"
	"encoding/json"
	"math"
	"slices"
	"strings"

	"github.com/galley/galley/diff"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/lineage"
	"github.com/galley/galley/internal/text/pointer"
)

// This file makes one base out of others.

// Bases merges three bases. Where the sides overlap, ours stands: that is what main was given.
func Bases(base, ours, theirs lineage.Base) (lineage.Base, error) {
	return basesBy(base, ours, theirs, func(c diff.Conflict) json.RawMessage { return c.Ours })
}

// basesBy is Bases with the value for each overlap from settle.
func basesBy(base, ours, theirs lineage.Base, settle func(diff.Conflict) json.RawMessage) (lineage.Base, error) {
	if ours.Content.Bytes == nil || theirs.Content.Bytes == nil {
		return ours, nil
	}
	merged, overlaps, err := diff.Merge(base.Content.Copy(), ours.Content.Copy(), theirs.Content.Copy())
	if len(overlaps) > 0 {
		var keep []diff.Resolution
		for _, c := range overlaps {
			keep = append(keep, c.Resolve(settle(c)))
		}
		merged, _, err = diff.Merge(base.Content.Copy(), ours.Content.Copy(), theirs.Content.Copy(), keep...)
	}
	if err != nil {
		return ours, fault.Mark(fault.ErrCorrupt, err)
	}
	c, err := history.Normalize(merged, math.MaxInt)
	if err != nil {
		return ours, err
	}
	b := lineage.Base{
		Schema: max(ours.Schema, theirs.Schema), Source: ours.Source,
		Files:      slices.Sorted(slices.Values(Sets(base.Files, ours.Files, theirs.Files, strings.Clone))),
		References: slices.Sorted(slices.Values(Sets(base.References, ours.References, theirs.References, strings.Clone))),
	}
	if b.SetContent(c); ours.SourceChecksum == base.SourceChecksum {
		b.Source = theirs.Source
	}
	return b, nil
}

// BaseToRelease is Base for taking the line's changes to that version. What the line has merged into
// main's draft, and main has changed there since, is not the line's to bring any more, so it counts as
// part of the base. Where main has changed only some of that, the base has nothing, and so it conflicts.
func BaseToRelease(ctx context.Context, t *line.Txn, l *line.Line, version int) (lineage.Base, error) {
	r, err := lineage.Read(ctx, t, l.ID)
	if err != nil {
		return lineage.Base{}, err
	}
	main := l.Main
	base, err := upgraded(ctx, t, l, r, r.BaseFor(version))
	if err != nil || version == 0 || r.BaseFor(main.Draft).Merged <= base.Merged {
		return base, err
	}
	merged, err := upgraded(ctx, t, l, r, r.BaseFor(main.Draft))
	if err != nil {
		return base, err
	}
	w, err := t.Whole(ctx, main, main.DraftVersion)
	if err != nil || base.Content.Bytes == nil || merged.Content.Bytes == nil {
		return base, err
	}
	draft, unsure := lineage.NewBase(w), map[string]bool{}
	settle := func(c diff.Conflict) json.RawMessage {
		if unsure[c.Path] {
			return nil
		}
		return c.Ours
	}
	// This is the draft without what it has kept of the merge.
	onlyMains, err := basesBy(merged, draft, base, func(c diff.Conflict) json.RawMessage {
		unsure[c.Path] = c.Ours != nil && hasParts(c.Theirs, c.Base)
		return settle(c)
	})
	if err != nil {
		return base, err
	}
	kept, err := basesBy(onlyMains, draft, base, settle) // and this the base with just that
	if err != nil {
		return base, err
	}
	return basesBy(kept, base, merged, settle)
}

// hasParts reports whether a change to a value could be kept in part: it spans words, or items.
func hasParts(from, to json.RawMessage) bool {
	before, _ := pointer.Text(from) // what is no text has no words
	after, isText := pointer.Text(to)
	if !isText {
		return bytes.HasPrefix(to, []byte("[")) || bytes.HasPrefix(to, []byte("{"))
	}
	a, b := strings.Fields(before), strings.Fields(after)
	for len(a) > 0 && len(b) > 0 && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for len(a) > 0 && len(b) > 0 && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	return max(len(a), len(b)) > 1
}
