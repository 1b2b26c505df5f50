package line

import (
	"context"
	"errors"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/store"
)

// This file finds and locks lines, for an actor who is entitled to them.

// Find returns a line to read.
func (t *Txn) Find(ctx context.Context, ref address.Ref, action Action) (*Line, error) {
	if action != ActionReadDraft && ref.Branch != "" {
		p, err := t.Published(ctx, ref)
		if err != nil {
			return nil, err
		}
		ref = address.Ref(p.Address)
	}
	l, err := t.Lock(ctx, ref, action, store.LockNone)
	if err != nil || action == ActionReadDraft || !l.FirstPublishedAt.IsZero() {
		return l, err
	}
	// Readers are not told that there is a draft.
	if ok, err := t.May(ctx, ActionReadDraft, l.At.Address, l.Doc); err != nil {
		return nil, err
	} else if !ok {
		return nil, l.At.notFound()
	}
	return l, nil
}

// Lock returns a line to change.
func (t *Txn) Lock(ctx context.Context, ref address.Ref, action Action, lock store.Lock) (*Line, error) {
	return t.lock(ctx, ref, action, false, lock)
}

func (t *Txn) lock(ctx context.Context, ref address.Ref, action Action, force bool, lock store.Lock) (*Line, error) {
	p, err := t.Resolve(ref)
	if err != nil {
		return nil, err
	}
	if p.Branch != "" && action == ActionPublish {
		return nil, fault.Errorf(fault.ErrInvalid, "nothing is live on a branch; release the branch, or name main")
	}
	if err := t.Enter(ctx, p, lock); err != nil {
		return nil, err
	}
	l, err := t.Load(ctx, p, lock)
	if err != nil {
		return nil, err
	}
	l.Forced = force
	if err := t.Admit(ctx, action, l); err != nil {
		return nil, err
	}
	return l, nil
}

// LineAt returns the line at a place as it is stored, locked unless lock is LockNone. If there is
// none, it is empty and has no ID. It asks for no right.
func (t *Txn) LineAt(ctx context.Context, p Place, lock store.Lock) (*Line, error) {
	var h store.Head
	var err error
	if lock == store.LockNone {
		h, err = t.Lines().Get(ctx, p.Address)
	} else {
		h, err = t.Lines().Lock(ctx, p.Address, lock)
	}
	if err != nil && !errors.Is(err, fault.ErrNotFound) {
		return nil, err
	}
	h.Line.Locale, h.Line.Branch = p.Locale, p.Branch
	return New(p, h), nil
}

// peek returns a line on main with only its pointers, and one of its versions, unless that is 0.
func (t *Txn) peek(ctx context.Context, p Place, version int) (*Line, store.ListedVersion, error) {
	h, err := t.Lines().Peek(ctx, p.Address, version)
	if err == nil { // the backend need not read what the address says
		h.Document.Collection, h.Document.Key = p.Collection, p.Key
		h.Line.Document, h.Line.Locale, h.Line.Branch = h.Document.ID, p.Locale, p.Branch
	} else if !errors.Is(err, fault.ErrNotFound) {
		return nil, store.ListedVersion{}, err
	}
	return &Line{Line: h.Line, At: p, Doc: h.Document}, h.Version, nil
}

// FindHistory is a cheaper Find, for listing versions. The line may have only its pointers.
func (t *Txn) FindHistory(ctx context.Context, ref address.Ref) (*Line, error) {
	p, err := t.Resolve(ref)
	if err != nil {
		return nil, err
	}
	if p.Branch != "" {
		return t.Find(ctx, ref, ActionReadDraft)
	}
	l, _, err := t.peek(ctx, p, 0)
	if err != nil {
		return nil, err
	}
	return l, t.Admit(ctx, ActionReadDraft, l)
}

// FindVersion returns a version to read, and its line as FindHistory does.
// With shown set, readers are entitled to it too if it is or was published.
func (t *Txn) FindVersion(ctx context.Context, ref address.Ref, number int, shown bool) (l *Line, v store.ListedVersion, err error) {
	p, err := t.Resolve(ref)
	if err != nil {
		return nil, v, err
	}
	if p.Branch != "" || number < 1 {
		if l, err = t.Find(ctx, ref, ActionReadDraft); err != nil {
			return nil, v, err
		}
		v, err = t.listedVersion(ctx, l, number)
		return l, v, err
	}
	if l, v, err = t.peek(ctx, p, number); err != nil {
		return nil, v, err
	}
	action := ActionReadDraft
	switch {
	case !shown || l.Doc.ArchivedWith != "" || !ActorFrom(ctx).Sees(l.Doc.Audience):
	case number == l.Live:
		action = ActionRead
	case v.Published:
		action = ActionReadPast
	}
	if err := t.Admit(ctx, action, l); err != nil {
		return nil, v, err
	}
	if v.Number == 0 {
		return nil, v, l.noVersion(number)
	}
	return l, v, nil
}

// LockVersion returns a line to change, and one of its own versions.
func (t *Txn) LockVersion(ctx context.Context, ref address.Ref, action Action, number int) (*Line, store.ListedVersion, error) {
	l, err := t.Lock(ctx, ref, action, store.LockEdit)
	if err != nil {
		return nil, store.ListedVersion{}, err
	}
	v, err := t.OwnVersion(ctx, l, number)
	return l, v, err
}
