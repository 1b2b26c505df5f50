package galley

import (
	"cmp"
	"context"
	"fmt"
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
	had, err := t.carriedBy(ctx, l, l.draft)
	if err != nil {
		return plan, err
	}
	origin := cmp.Or(e.carried, &had)
	if err := t.planReferences(ctx, l, e, origin.references, &plan); err != nil {
		return plan, err
	}
	if plan.attachments = planAttachments(e.uploads, origin.attachments); len(plan.attachments) > maxCarried {
		return plan, errTooManyAttachments()
	}
	plan.changed = !slices.EqualFunc(plan.attachments, had.attachments, upload.matches) || !sameReferences(plan.references, had.references)
	return plan, nil
}

// carried is what a version hands on to the next.
type carried struct {
	attachments []store.Attachment
	references  []store.Outgoing
}

func (t *txn) carriedBy(ctx context.Context, l *line, v store.Version) (c carried, err error) {
	if v.Number == 0 || !l.owner(v.Number).Anchored {
		return c, nil
	}
	if c.attachments, err = t.Attachments().List(ctx, store.AnchorFilter{Scope: l.scope(v.Number)}); err == nil {
		c.references, err = t.lockTargets(ctx, l.scope(v.Number))
	}
	return c, err
}

func attachmentIdentity(a store.Attachment) string {
	return fmt.Sprintf("%x %q %q %q", a.Checksum, a.Kind, a.MediaType, a.Metadata)
}

func referenceIdentity(r store.Outgoing) string {
	return fmt.Sprintf("%q %q %q %q %q %d", r.Kind, r.To.Document, r.To.Collection, r.To.Key, r.To.Locale, r.To.Version)
}

// identities describes what is carried, whoever added it and in whatever order.
func (c carried) identities() []string {
	return slices.Sorted(slices.Values(append(pluck(c.attachments, attachmentIdentity), pluck(c.references, referenceIdentity)...)))
}

func (c carried) same(other carried) bool { return slices.Equal(c.identities(), other.identities()) }

// beyond returns the identities that other lacks.
func (c carried) beyond(other carried) []string {
	has := other.identities()
	return slices.DeleteFunc(c.identities(), func(identity string) bool {
		_, found := slices.BinarySearch(has, identity)
		return found
	})
}

// mergeCarried keeps what either side added, and drops what either removed.
func mergeCarried(base, ours, theirs carried) *carried {
	return &carried{
		mergeSets(base.attachments, ours.attachments, theirs.attachments, attachmentIdentity),
		mergeSets(base.references, ours.references, theirs.references, referenceIdentity),
	}
}

func mergeSets[T any](base, ours, theirs []T, identity func(T) string) []T {
	inBase, inOurs, inTheirs := group(base, identity), group(ours, identity), group(theirs, identity)
	return slices.Concat(
		group(ours, func(r T) bool { return inBase[identity(r)] == nil || inTheirs[identity(r)] != nil })[true],
		group(theirs, func(r T) bool { return inBase[identity(r)] == nil && inOurs[identity(r)] == nil })[true],
	)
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
