package galley

import (
	"context"
	"errors"

	"github.com/galley/galley/store"
)

// startLine returns an empty, locked line, and makes its document if need be.
func (t *txn) startLine(ctx context.Context, ref Ref, o CreateOptions) (*line, error) {
	p, err := t.resolve(ref)
	if err != nil {
		return nil, err
	}
	if p.Branch != "" {
		if o.Parent.Branch == p.Branch {
			o.Parent.Branch = ""
		}
		if err := t.enterBranch(ctx, p.Branch, true); err != nil {
			return nil, err
		}
	}
	doc, made, err := t.startDocument(ctx, p, o)
	l := &line{Line: store.Line{Locale: p.Locale}, at: p}
	if err == nil && p.Branch != "" {
		l, err = t.branchLine(ctx, p, store.LockEdit)
	} else if err == nil && !made {
		l, err = t.lineAt(ctx, p, store.LockEdit)
	}
	if err != nil {
		return nil, err
	}
	if l.Draft != 0 {
		return nil, failf(ErrExists, "it exists already; save to it instead")
	}
	l.Document, l.doc = doc.ID, doc
	return l, t.storeLine(ctx, l)
}

// startDocument locks the document at a place, or makes it.
func (t *txn) startDocument(ctx context.Context, p place, o CreateOptions) (doc store.Document, made bool, err error) {
	owner, err := t.parent(ctx, o.Parent, o.Position, store.LockEdit)
	if err != nil {
		return doc, false, err
	}
	doc, err = t.Documents().Get(ctx, p.Collection, p.Key, store.LockEdit)
	if err := ignore(err, ErrNotFound); err != nil {
		return doc, false, err
	}
	if err := t.authorize(ctx, request{action: ActionCreate}, p.Address, doc); errors.Is(err, errHidden) {
		return doc, false, failf(ErrExists, "the key is taken")
	} else if err != nil {
		return doc, false, err
	}
	switch {
	case doc.ID == "":
	case doc.ArchivedWith != "":
		return doc, false, failf(ErrExists, "it exists already, and is archived; unarchive or delete it")
	case owner.ID != "" && (owner.ID != doc.Parent || (o.Position != 0 && o.Position != doc.Position)):
		return doc, false, failf(ErrExists, "it exists already, in another place; move it instead")
	case o.Audience.or(audienceOf(doc.Audience)) != audienceOf(doc.Audience):
		return doc, false, failf(ErrExists, "it exists already, with another audience; use SetAudience")
	default:
		return doc, false, nil
	}
	doc = store.Document{
		ID: newID(), Collection: p.Collection, Key: p.Key, Immutable: p.policy.Immutable, CreatedAt: t.time(), Parent: owner.ID,
	}
	if doc.Audience, err = firstAudience(ctx, o.Audience, p.policy, owner); err != nil {
		return doc, false, err
	}
	if doc.Position, err = t.vacantPosition(ctx, owner.ID, o.Position); err != nil {
		return doc, false, err
	}
	if err = t.Documents().Insert(ctx, doc); errors.Is(err, ErrExists) {
		return t.startDocument(ctx, p, o) // another transaction has just made it
	}
	return doc, true, err
}
