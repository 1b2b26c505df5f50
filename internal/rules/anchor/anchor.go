// Package anchor keeps what hangs on a version: attachments with their files, annotations and
// references. It decides which of them a new version has, and which references stand in the way
// of a publish or a delete.
//
// It writes those records, and commits the line that they are on. It adds no version, and changes
// nothing that is live.
package anchor

import (
	"cmp"
	"context"
	"slices"

	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/policy"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// MaxCarried bounds a version's attachments, and its references, which each save copies.
const MaxCarried = 1000

// Change is what an edit does to attachments and references.
type Change struct {
	// Origin is carried on to the new version. The default is what the draft has.
	Origin *line.Carried
	// References and Uploads replace those of the origin, unless they are nil.
	References []policy.Reference
	Uploads    []Upload
}

// Plan is the attachments and references that a new version is to have.
type Plan struct {
	// NewFiles and NewReferences say that they are not those of the draft.
	NewFiles, NewReferences bool
	Dangling                []policy.Reference // those whose targets are gone

	attachments []Upload // one with an ID is stored already
	references  []store.Reference
}

// NewPlan works out what a version with some content carries forward, and what it replaces.
func NewPlan(ctx context.Context, t *line.Txn, l *line.Line, c Change, content history.Content, autosave bool) (plan Plan, err error) {
	had, err := t.CarriedBy(ctx, l, l.DraftVersion)
	if err != nil {
		return plan, err
	}
	origin := cmp.Or(c.Origin, &had)
	extracted, err := t.FindReferences(ctx, l.At, content, autosave)
	if err != nil {
		return plan, err
	}
	wanted, err := wantedReferences(t, l, c.References, extracted, origin.References)
	if err != nil {
		return plan, err
	}
	if plan.references, err = resolveReferences(ctx, t, l, wanted, origin.References, c.Origin != nil); err != nil {
		return plan, err
	}
	for _, r := range plan.references {
		if r.Excused {
			plan.Dangling = append(plan.Dangling, ReferenceOf(t.Engine, r))
		}
	}
	if plan.attachments = planAttachments(c.Uploads, origin.Attachments); len(plan.attachments) > MaxCarried {
		return plan, TooMany("attachments")
	}
	plan.NewFiles = !slices.EqualFunc(plan.attachments, had.Attachments, Upload.matches)
	plan.NewReferences = !sameReferences(plan.references, had.References)
	return plan, nil
}

// TooMany is the error for a version that would carry more than MaxCarried of something.
func TooMany(what string) error { return fault.OverLimit("a version", MaxCarried, what) }

// planAttachments carries the origin's attachments forward, unless uploads replace
// them. An upload that the origin has already keeps its ID.
func planAttachments(uploads []Upload, origin []store.Attachment) (planned []Upload) {
	if uploads == nil {
		for _, a := range origin {
			planned = append(planned, Upload{Record: a})
		}
		return planned
	}
	for _, u := range uploads {
		if i := slices.IndexFunc(origin, u.matches); i >= 0 {
			u = Upload{Record: origin[i]}
		}
		if !slices.ContainsFunc(planned, func(had Upload) bool { return u.matches(had.Record) }) {
			planned = append(planned, u)
		}
	}
	return planned
}

// Put stores a plan on a version, in place of what that has if it is an autosave that is being
// replaced.
func (plan Plan) Put(ctx context.Context, t *line.Txn, l *line.Line, version int, replace bool) (err error) {
	if replace = replace && l.Anchored; replace {
		if _, err := t.Attachments().Delete(ctx, l.Scope(version), ""); err != nil {
			return err
		}
		if _, err := t.References().Delete(ctx, l.Scope(version)); err != nil {
			return err
		}
	}
	for i, u := range plan.attachments {
		a := u.Record
		if a.ID == "" {
			if a, err = putFile(ctx, t, l, u); err != nil {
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
	if replace && plan.NewFiles {
		_, err = t.Files().Sweep(ctx, []string{l.Document})
	}
	return err
}

// find returns the record with an ID on one version.
func find[T any](ctx context.Context, records store.Anchored[T], what string, s store.Scope, id string) (record T, err error) {
	if err := check.Name("the "+what+"'s ID", id, check.MaxName); err != nil {
		return record, err
	}
	found, err := records.List(ctx, store.AnchorFilter{Scope: s, ID: id})
	if err != nil {
		return record, err
	}
	if len(found) == 0 {
		return record, fault.Errorf(fault.ErrNotFound, "version %d has no %s %q", s.Versions[0], what, id)
	}
	return found[0], nil
}

// fetch is a list's Fetch.
func fetch[T any](ctx context.Context, records store.Anchored[T], f store.AnchorFilter) func(store.Anchor, int) ([]T, error) {
	return func(last store.Anchor, n int) ([]T, error) {
		if err := check.Text("the filter", f.Kind, check.MaxName); err != nil {
			return nil, err
		}
		f.After, f.Limit = last, n
		return records.List(ctx, f)
	}
}
