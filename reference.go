package galley

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/galley/galley/store"
)

// ReferenceKind says how a version uses what it refers to.
type ReferenceKind string

// The kinds of reference.
const (
	ReferenceLink     ReferenceKind = "link"
	ReferenceEmbed    ReferenceKind = "embed"
	ReferenceExtends  ReferenceKind = "extends"
	ReferenceReplaces ReferenceKind = "replaces"
)

// Reference points from a version to a document in one locale. It is stored by the
// document's ID, so another document under the same key does not inherit it. The
// target is on main, or on the same branch; a Branch in To is ignored.
type Reference struct {
	Kind ReferenceKind // the default is ReferenceLink
	To   Ref
	// Version pins one version of the target, which then cannot be pruned or
	// deleted. With 0 the reference follows the document.
	Version int
}

// Link is a stored reference, with the version that it comes from.
type Link struct {
	Reference
	From        Ref
	FromVersion int
	// Draft and Live say whether FromVersion is what editors see, and readers.
	Draft, Live bool
	// Dangling says that the target is gone.
	Dangling bool
}

// ReferenceRepo lists references both ways. They are made by saving; see
// [SaveOptions] and [Collection.References].
type ReferenceRepo struct{ s *Store }

// References returns the store's references.
func (s *Store) References() ReferenceRepo { return ReferenceRepo{s} }

// From returns all the references of a version, leaving out those to what the
// actor may not read.
func (r ReferenceRepo) From(ctx context.Context, ref Ref, version int) ([]Link, error) {
	return read(ctx, r.s, "list references from", ref, func(t *txn) ([]Link, error) {
		l, _, err := t.findVersion(ctx, ref, version, true)
		if err != nil {
			return nil, err
		}
		found, err := t.References().From(ctx, l.scope(version))
		if err != nil {
			return nil, err
		}
		return gather(found, func(r store.Outgoing) (Link, bool, error) {
			ok, err := t.maySeeTarget(ctx, r)
			return Link{t.referenceOf(r.Reference), t.refOf(l.at.Address), version, version == l.Draft, version == l.Live, !r.Resolved}, ok, err
		})
	})
}

func (t *txn) maySeeTarget(ctx context.Context, r store.Outgoing) (bool, error) {
	return t.may(ctx, toSee(r.Live), targetAddress(r.To), r.Target)
}

// ReferenceListOptions are the options of [ReferenceRepo.To].
type ReferenceListOptions struct {
	Limit  int    // as in [PageOptions]
	Cursor string // as in [PageOptions]
	// History lists the references of all versions, and of archived documents. By
	// default only those of drafts and live versions are listed.
	History bool
}

// To answers "where is this used?". It returns the references to a document, or to
// one locale if ref names one, leaving out those that the actor may not read.
func (r ReferenceRepo) To(ctx context.Context, ref Ref, opts *ReferenceListOptions) (Page[Link], error) {
	o := orZero(opts)
	return read(ctx, r.s, "list references to", ref, func(t *txn) (Page[Link], error) {
		doc, err := t.document(ctx, ref, ActionReadDraft, store.LockNone)
		if err != nil {
			return Page[Link]{}, err
		}
		filter := store.IncomingFilter{Documents: []string{doc.ID}, Current: !o.History}
		if ref.Locale != "" {
			if filter.Locale, err = normalLocale(ref.Locale); err != nil {
				return Page[Link]{}, err
			}
		}
		return pager[store.Anchor, store.Incoming, Link]{
			fetch: func(last store.Anchor, n int) ([]store.Incoming, error) {
				filter.After, filter.Limit = last, n
				return t.References().To(ctx, filter)
			},
			key: func(r store.Incoming) store.Anchor { return r.Anchor },
			item: func(r store.Incoming) (Link, bool, error) {
				link, ok, err := t.linkOf(ctx, r)
				return link, ok && (o.History || r.Source.ArchivedWith == ""), err
			},
		}.page(PageOptions{o.Limit, o.Cursor})
	})
}

// linkOf converts a reference, and reports whether the actor may know of it.
func (t *txn) linkOf(ctx context.Context, r store.Incoming) (Link, bool, error) {
	from := lineAddress(r.Source, store.Line{Locale: r.Locale, Branch: r.Branch})
	ok, err := t.may(ctx, toSee(r.Live), from, r.Source)
	return Link{t.referenceOf(r.Reference), t.refOf(from), r.Version, r.Draft, r.Live, !r.Resolved}, ok, err
}

func targetAddress(to store.Target) store.Address {
	return store.Address{Collection: to.Collection, Key: to.Key, Locale: to.Locale}
}

func (s *shared) referenceOf(r store.Reference) Reference {
	return Reference{ReferenceKind(r.Kind), s.refOf(targetAddress(r.To)), r.To.Version}
}

// checkReference returns a reference's record, without the target's ID.
func (s *shared) checkReference(r Reference) (store.Reference, error) {
	r.Kind, r.To.Branch = cmp.Or(r.Kind, ReferenceLink), ""
	p, err := s.resolve(r.To)
	switch {
	case err != nil:
	case !slices.Contains([]ReferenceKind{ReferenceLink, ReferenceEmbed, ReferenceExtends, ReferenceReplaces}, r.Kind):
		err = failf(ErrInvalid, "its kind %.50q is not link, embed, extends or replaces", r.Kind)
	case r.Version < 0:
		err = failf(ErrInvalid, "its version is negative")
	}
	if err != nil {
		return store.Reference{}, fmt.Errorf("the reference to %.200s: %w", r.To, err)
	}
	return store.Reference{Kind: string(r.Kind), To: store.Target{Collection: p.Collection, Key: p.Key, Locale: p.Locale, Version: r.Version}}, nil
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

// lockTargets returns a version's references as they are once their targets can no
// longer be deleted or unpublished.
func (t *txn) lockTargets(ctx context.Context, version store.Scope) ([]store.Outgoing, error) {
	found, err := t.References().From(ctx, version)
	if err != nil || len(found) == 0 || t.mode != store.ModeWrite {
		return found, err
	}
	if _, err := t.documentsByID(ctx, pluck(found, func(r store.Outgoing) string { return r.To.Document }), store.LockShared); err != nil {
		return nil, err
	}
	return t.References().From(ctx, version)
}

// planReferences decides an edit's references, given those of its origin.
//
// A new one must have a target. One that the origin has stays even if its target
// has gone, so that nothing is dropped silently and the edit is not refused.
func (t *txn) planReferences(ctx context.Context, l *line, e edit, origin []store.Outgoing, plan *anchors) error {
	wanted, err := t.wantedReferences(ctx, l, e, origin)
	if err != nil {
		return err
	}
	for _, r := range wanted {
		i := slices.IndexFunc(origin, func(had store.Outgoing) bool { return sameReference(had.Reference, r) })
		carried, resolved := r.To.Document != "", i >= 0 && origin[i].Resolved
		if i >= 0 {
			r.To.Document = origin[i].To.Document
		}
		if !resolved && !carried {
			id, err := t.lockTarget(ctx, l, r.To)
			if resolved = err == nil; resolved {
				r.To.Document = id
			} else if gone := errors.Is(err, ErrNotFound) || errors.Is(err, ErrInvalid); !gone || (i < 0 && e.carried == nil) {
				return refusedReference(t.referenceOf(r), err)
			}
		}
		if r.Excused = !resolved; r.Excused {
			plan.dangling = append(plan.dangling, t.referenceOf(r))
		}
		plan.references = append(plan.references, r)
	}
	return nil
}

// refusedReference keeps a missing target from looking like a missing document.
func refusedReference(r Reference, err error) error {
	if errors.Is(err, ErrNotFound) {
		err = failf(ErrInvalid, "%s", err.Error())
	}
	return fmt.Errorf("the reference to %.200s: %w", r.To, err)
}

// wantedReferences merges those that are given, extracted and carried. Only the
// carried ones have their target's ID.
func (t *txn) wantedReferences(ctx context.Context, l *line, e edit, origin []store.Outgoing) (wanted []store.Reference, err error) {
	extract, all := l.at.policy.References, e.references
	if extract != nil {
		err := t.hook(ctx, func(ctx context.Context) error {
			found, err := extract(ctx, Candidate{t.refOf(l.at.Address), e.content.copy(), e.kind == VersionAutosave})
			all = slices.Concat(all, found)
			return refusal(ctx, err)
		})
		if err != nil {
			return nil, err
		}
	}
	for _, r := range origin {
		if (r.Extracted && extract == nil) || (!r.Extracted && e.references == nil) {
			wanted = append(wanted, r.Reference)
		}
	}
	for i, given := range all {
		r, err := t.checkReference(given)
		if err != nil {
			return nil, err
		}
		r.Extracted = i >= len(e.references)
		if !slices.ContainsFunc(wanted, func(had store.Reference) bool { return sameReference(had, r) }) {
			wanted = append(wanted, r)
		}
		if len(wanted) > maxCarried {
			break
		}
	}
	if len(wanted) > maxCarried {
		return nil, &LimitError{"a version", maxCarried, "references"}
	}
	return wanted, nil
}

// lockTarget keeps the target of a new reference from going away, and returns its ID.
func (t *txn) lockTarget(ctx context.Context, from *line, to store.Target) (string, error) {
	at, lock := targetAddress(to), store.LockShared
	if at == from.at.onMain().Address && to.Version == 0 {
		return from.Document, nil
	} else if at == from.at.Address {
		from.seal(to.Version)
		_, err := t.version(ctx, from, to.Version)
		return from.Document, err
	}
	if to.Version != 0 {
		lock = store.LockEdit // pruning holds no more than this
	}
	var h store.Head
	_, err := t.Documents().Get(ctx, at.Collection, at.Key, lock)
	if err == nil { // one that appears only now is not locked, and must not count
		h, err = t.Lines().Get(ctx, at)
		if h.Line.Draft == 0 && ignore(err, ErrNotFound) == nil && from.Branch != "" && to.Version == 0 {
			at.Branch = from.Branch // where it may have been created
			h, err = t.Lines().Get(ctx, at)
		}
	}
	live := h.Line.Live != 0 && (to.Version == 0 || to.Version == h.Line.Live) && ActorFrom(ctx).sees(h.Document.Audience)
	if err := t.admitTo(ctx, request{action: toSee(live)}, t.placeOf(at), h, err); err != nil {
		return "", err
	}
	switch {
	case h.Document.ArchivedWith != "":
		return "", admitArchived(ActionEdit, h.Document)
	case to.Version == 0:
		return h.Document.ID, nil
	}
	target := newLine(t.placeOf(at), h)
	if _, err := t.version(ctx, target, to.Version); err != nil {
		return "", err
	}
	return h.Document.ID, t.sealStored(ctx, target, to.Version)
}
