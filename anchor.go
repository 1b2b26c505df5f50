package galley

import (
	"context"
	"slices"

	"github.com/galley/galley/store"
)

// anchors are the attachments and references that a new version is to have.
type anchors struct {
	attachments []upload // one with an ID is stored already
	references  []store.Reference
	dangling    []Reference
	changed     bool // they are not those of the edit's origin
}

// planAnchors works out what an edit carries forward and what it replaces. A line
// that never had any costs nothing here.
func (t *txn) planAnchors(ctx context.Context, l *line, e edit) (plan anchors, err error) {
	origin := l.scope(l.Draft)
	if e.origin.Version != 0 {
		origin = store.Scope{Lines: []int64{e.origin.Line}, Versions: []int{e.origin.Version}}
	}
	var attached []store.Attachment
	var referred []store.Outgoing
	if l.Anchored || origin.Lines[0] != l.ID {
		if attached, err = t.Attachments().List(ctx, store.AnchorFilter{Scope: origin}); err != nil {
			return plan, err
		}
		if referred, err = t.lockTargets(ctx, origin); err != nil {
			return plan, err
		}
	}
	if err := t.planReferences(ctx, l, e, referred, &plan); err != nil {
		return plan, err
	}
	if e.uploads == nil {
		plan.attachments = pluck(attached, func(a store.Attachment) upload { return upload{record: a} })
		return plan, nil
	}
	for _, u := range e.uploads {
		if i := slices.IndexFunc(attached, u.matches); i >= 0 {
			u = upload{record: attached[i]}
		}
		if !slices.ContainsFunc(plan.attachments, func(had upload) bool { return u.matches(had.record) }) {
			plan.attachments = append(plan.attachments, u)
		}
	}
	if !slices.EqualFunc(plan.attachments, attached, upload.matches) {
		plan.changed = true
	}
	return plan, nil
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
