package galley

import (
	"cmp"
	"context"
	"slices"

	"github.com/galley/galley/store"
)

// anchors are the attachments and references that a new version is to have.
type anchors struct {
	attachments []upload // one with an ID is stored already
	references  []store.Reference
	dangling    []Reference
	changed     bool // they are not those of the draft
}

// planAnchors works out what an edit carries forward and what it replaces. A line
// that never had any costs nothing here.
func (t *txn) planAnchors(ctx context.Context, l *line, e edit) (plan anchors, err error) {
	draft := store.Anchor{Line: l.ID, Version: l.Draft}
	origin := cmp.Or(e.origin, draft)
	attached, referred, err := t.anchoredAt(ctx, l, origin)
	if err != nil {
		return plan, err
	}
	if err := t.planReferences(ctx, l, e, referred, &plan); err != nil {
		return plan, err
	}
	plan.attachments = planAttachments(e.uploads, attached)
	if origin != draft {
		attached, referred, err = t.anchoredAt(ctx, l, draft)
	}
	plan.changed = !slices.EqualFunc(plan.attachments, attached, upload.matches) || !sameReferences(plan.references, referred)
	return plan, err
}

// anchoredAt returns a version's attachments and references, for an edit of l.
func (t *txn) anchoredAt(ctx context.Context, l *line, at store.Anchor) ([]store.Attachment, []store.Outgoing, error) {
	if at.Line == l.ID && !l.Anchored {
		return nil, nil, nil
	}
	version := store.Scope{Lines: []int64{at.Line}, Versions: []int{at.Version}}
	attached, err := t.Attachments().List(ctx, store.AnchorFilter{Scope: version})
	if err != nil {
		return nil, nil, err
	}
	referred, err := t.lockTargets(ctx, version)
	return attached, referred, err
}

// planAttachments carries the origin's attachments forward, unless uploads replace
// them. An upload that the origin has already keeps its ID.
func planAttachments(uploads []upload, origin []store.Attachment) (planned []upload) {
	if uploads == nil {
		return pluck(origin, func(a store.Attachment) upload { return upload{record: a} })
	}
	for _, u := range uploads {
		if i := slices.IndexFunc(origin, u.matches); i >= 0 {
			u = upload{record: origin[i]}
		}
		if !slices.ContainsFunc(planned, func(had upload) bool { return u.matches(had.record) }) {
			planned = append(planned, u)
		}
	}
	return planned
}

// putAnchors stores a plan on a version, in place of what that has if it is an
// autosave that is being replaced.
func (t *txn) putAnchors(ctx context.Context, l *line, version int, plan anchors, replace bool) (err error) {
	if replace = replace && l.Anchored; replace {
		if _, err := t.Attachments().Delete(ctx, l.scope(version), ""); err != nil {
			return err
		}
		if _, err := t.References().Delete(ctx, l.scope(version)); err != nil {
			return err
		}
	}
	for i, u := range plan.attachments {
		a := u.record
		if a.ID == "" {
			if a, err = t.putFile(ctx, l, u); err != nil {
				return err
			}
		}
		a.Anchor, l.Anchored = store.Anchor{Line: l.ID, Version: version, Seq: i + 1}, true
		if err := t.Attachments().Insert(ctx, a); err != nil {
			return err
		}
	}
	for i, r := range plan.references {
		r.Anchor, l.Anchored = store.Anchor{Line: l.ID, Version: version, Seq: i + 1}, true
		if err := t.References().Insert(ctx, r); err != nil {
			return err
		}
	}
	if replace && plan.changed {
		return t.sweepFiles(ctx, new(Removed), l.Document)
	}
	return nil
}

// findAnchored returns the record with an ID on one version.
func findAnchored[T any](ctx context.Context, records store.Anchored[T], what string, s store.Scope, id string) (record T, err error) {
	if err := checkName("the "+what+"'s ID", id, maxNameBytes); err != nil {
		return record, err
	}
	found, err := records.List(ctx, store.AnchorFilter{Scope: s, ID: id})
	if err != nil {
		return record, err
	}
	if len(found) == 0 {
		return record, failf(ErrNotFound, "version %d has no %s %q", s.Versions[0], what, id)
	}
	return found[0], nil
}

// fetchAnchored is a pager's fetch.
func fetchAnchored[T any](ctx context.Context, records store.Anchored[T], f store.AnchorFilter) func(store.Anchor, int) ([]T, error) {
	return func(last store.Anchor, n int) ([]T, error) {
		if err := checkText("the filter", f.Kind, maxNameBytes); err != nil {
			return nil, err
		}
		f.After, f.Limit = last, n
		return records.List(ctx, f)
	}
}
