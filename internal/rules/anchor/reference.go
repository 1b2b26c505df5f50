package anchor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/policy"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// This file decides the references of a new version.

// The kinds of reference.
const (
	kindLink     = "link"
	kindEmbed    = "embed"
	kindExtends  = "extends"
	kindReplaces = "replaces"
)

func targetAddress(to store.Target) store.Address {
	return store.Address{Collection: to.Collection, Key: to.Key, Locale: to.Locale}
}

// ReferenceOf returns a stored reference as the host would state it.
func ReferenceOf(e *line.Engine, r store.Reference) policy.Reference {
	return policy.Reference{Kind: r.Kind, To: e.RefOf(targetAddress(r.To)), Version: r.To.Version}
}

// NewReference checks a reference, and returns its record without the target's ID.
func NewReference(e *line.Engine, r policy.Reference) (store.Reference, error) {
	r.Kind, r.To.Branch = cmp.Or(r.Kind, kindLink), ""
	p, err := e.Resolve(r.To)
	switch {
	case err != nil:
	case !slices.Contains([]string{kindLink, kindEmbed, kindExtends, kindReplaces}, r.Kind):
		err = fault.Errorf(fault.ErrInvalid, "its kind %.50q is not link, embed, extends or replaces", r.Kind)
	case r.Version < 0:
		err = fault.Errorf(fault.ErrInvalid, "its version is negative")
	}
	if err != nil {
		return store.Reference{}, fmt.Errorf("the reference to %.200s: %w", r.To, err)
	}
	return store.Reference{Kind: r.Kind, To: store.Target{Collection: p.Collection, Key: p.Key, Locale: p.Locale, Version: r.Version}}, nil
}

// sameReference compares what the host said, whatever that resolved to.
func sameReference(a, b store.Reference) bool {
	a.To.Document, b.To.Document = "", ""
	return a.Kind == b.Kind && a.To == b.To
}

// sameReferences compares what they resolved to as well, and ignores their order.
func sameReferences(planned []store.Reference, stored []store.Outgoing) bool {
	return len(planned) == len(stored) && !slices.ContainsFunc(planned, func(r store.Reference) bool {
		return !slices.ContainsFunc(stored, func(had store.Outgoing) bool { return had.Kind == r.Kind && had.To == r.To })
	})
}

// wantedReferences merges those that are given, extracted and carried. Only the
// carried ones have their target's ID.
func wantedReferences(t *line.Txn, l *line.Line, given, extracted []policy.Reference, origin []store.Outgoing) (wanted []store.Reference, err error) {
	for _, r := range origin {
		if (r.Extracted && l.At.Policy.References == nil) || (!r.Extracted && given == nil) {
			wanted = append(wanted, r.Reference)
		}
	}
	for i, stated := range slices.Concat(given, extracted) {
		r, err := NewReference(t.Engine, stated)
		if err != nil {
			return nil, err
		}
		r.Extracted = i >= len(given)
		if !slices.ContainsFunc(wanted, func(had store.Reference) bool { return sameReference(had, r) }) {
			wanted = append(wanted, r)
		}
		if len(wanted) > MaxCarried {
			break
		}
	}
	if len(wanted) > MaxCarried {
		return nil, TooMany("references")
	}
	return wanted, nil
}

// resolveReferences gives each reference its target's ID, and excuses it if the target is gone.
//
// A new one must have a target, unless the edit copies a stored version. One that the origin has
// stays even if its target has gone, so that nothing is dropped silently and the edit is not refused.
func resolveReferences(ctx context.Context, t *line.Txn, l *line.Line, wanted []store.Reference, origin []store.Outgoing, copied bool,
) (references []store.Reference, err error) {
	for _, r := range wanted {
		i := slices.IndexFunc(origin, func(had store.Outgoing) bool { return sameReference(had.Reference, r) })
		carried, resolved := r.To.Document != "", i >= 0 && origin[i].Resolved
		if i >= 0 {
			r.To.Document = origin[i].To.Document
		}
		if !resolved && !carried {
			id, err := lockTarget(ctx, t, l, r.To)
			if resolved = err == nil; resolved {
				r.To.Document = id
			} else if gone := errors.Is(err, fault.ErrNotFound) || errors.Is(err, fault.ErrInvalid); !gone || (i < 0 && !copied) {
				return nil, refusedReference(ReferenceOf(t.Engine, r), err)
			}
		}
		r.Excused = !resolved
		references = append(references, r)
	}
	return references, nil
}

// refusedReference keeps a missing target from looking like a missing document.
func refusedReference(r policy.Reference, err error) error {
	if errors.Is(err, fault.ErrNotFound) {
		err = fault.Errorf(fault.ErrInvalid, "%s", err.Error())
	}
	return fmt.Errorf("the reference to %.200s: %w", r.To, err)
}

// lockTarget keeps the target of a new reference from going away, and returns its ID.
func lockTarget(ctx context.Context, t *line.Txn, from *line.Line, to store.Target) (string, error) {
	if at := targetAddress(to); at == from.At.OnMain().Address && to.Version == 0 {
		return from.Document, nil
	} else if at == from.At.Address {
		from.Seal(to.Version)
		_, err := t.Version(ctx, from, to.Version)
		return from.Document, err
	}
	target, err := targetLine(ctx, t, to, from.Branch)
	if err != nil {
		return "", err
	}
	live := target.Live != 0 && (to.Version == 0 || to.Version == target.Live) && line.ActorFrom(ctx).Sees(target.Doc.Audience)
	if err := t.Admit(ctx, line.ToSee(live), target); err != nil {
		return "", err
	}
	if err := line.AdmitArchived(line.ActionEdit, target.Doc); err != nil || to.Version == 0 {
		return target.Doc.ID, err
	}
	if _, err := t.Version(ctx, target, to.Version); err != nil {
		return "", err
	}
	return target.Doc.ID, t.SealStored(ctx, target, to.Version)
}

// targetLine locks a target's document, and returns its line on main, or else on a branch. The
// line is empty if there is none.
func targetLine(ctx context.Context, t *line.Txn, to store.Target, branch string) (*line.Line, error) {
	p, lock := t.PlaceOf(targetAddress(to)), store.LockShared
	if to.Version != 0 {
		lock = store.LockEdit // pruning holds no more than this
	}
	if doc, err := t.DocumentAt(ctx, p, lock); err != nil || doc.ID == "" {
		return &line.Line{At: p}, err // one that appears only now is not locked, and must not count
	}
	l, err := t.LineAt(ctx, p, store.LockNone)
	if err != nil || l.Draft != 0 || branch == "" || to.Version != 0 {
		return l, err
	}
	p.Branch = branch // where it may have been created
	return t.LineAt(ctx, p, store.LockNone)
}
