package integrity

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/anchor"
	"github.com/galley/galley/internal/rules/dossier"
	"github.com/galley/galley/internal/rules/remove"
	"github.com/galley/galley/store"
)

// This file checks what hangs on the versions of one line.

func (in *inspection) checkAnchors(h *dossier.History) {
	strays := map[int]string{}
	see := func(kind string, version int) bool {
		if !h.Has(version) {
			strays[version] = cmp.Or(strays[version], kind)
		}
		return h.Has(version)
	}
	for _, a := range h.Attachments {
		if see("attachments", a.Version) && !line.IsID(a.ID) {
			in.flag(invariantAnchors, attachmentName(a), nil, "its ID is not a ULID; remove it, and attach it again")
		} else if a.Metadata != "" && !json.Valid([]byte(a.Metadata)) {
			in.flag(invariantAnchors, attachmentName(a), nil, "its metadata cannot be read; remove it, or "+fromBackup)
		}
	}
	for _, a := range h.Annotations {
		if see("annotations", a.Version) && !line.IsID(a.ID) {
			in.flag(invariantAnchors, annotationName(a), nil, "its ID is not a ULID; remove it, and add it again")
		} else if !json.Valid([]byte(a.Payload)) {
			in.flag(invariantAnchors, annotationName(a), nil, "its payload cannot be read; remove it, or "+fromBackup)
		}
	}
	for _, r := range h.References {
		if see("references", r.Version) && !r.Resolved && !r.Excused {
			in.flag(invariantResolves, fmt.Sprint("a reference of version ", r.Version), excuse(h, r.Version),
				"its target %s has vanished; restore that, or let a repair accept the reference as dangling", anchor.ReferenceOf(in.Engine, r.Reference).To)
		}
	}
	for _, version := range h.Scheduled {
		see("schedules", version)
	}
	for _, m := range h.Marks {
		see("marks", m.Version)
	}
	for _, version := range slices.Sorted(maps.Keys(strays)) {
		drop := func(ctx context.Context, t *line.Txn) error { return remove.New(t).Records(ctx, h.Scope(version)) }
		in.flag(invariantAnchors, fmt.Sprintf("%s of version %d", strays[version], version), drop,
			"the version does not exist; a repair removes what is anchored to it")
	}
	if !h.Anchored && len(h.Attachments)+len(h.References) > 0 {
		in.flag(invariantAnchors, "line", set(&h.Anchored, true),
			"it is marked as having no attachments or references, so a save would drop them; a repair corrects that")
	}
}

// excuse returns a fix that accepts one version's dangling references. Those of other
// documents to the same target are left to their own repairs and events.
func excuse(h *dossier.History, version int) fix {
	return func(ctx context.Context, t *line.Txn) error {
		references, err := t.References().From(ctx, h.Scope(version))
		if err != nil {
			return err
		}
		if _, err := t.References().Delete(ctx, h.Scope(version)); err != nil {
			return err
		}
		for _, r := range references {
			r.Excused = r.Excused || !r.Resolved
			if err := t.References().Insert(ctx, r.Reference); err != nil {
				return err
			}
		}
		return nil
	}
}

func annotationName(a store.Annotation) string {
	return fmt.Sprintf("annotation %s of version %d", a.ID, a.Version)
}
