package galley

import (
	"context"

	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/base/policy"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/anchor"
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
	links, err := read(ctx, r.s, "list references from", ref, func(t *line.Txn) ([]anchor.Link, error) {
		return anchor.LinksFrom(ctx, t, addressOf(ref), version)
	})
	return convert(links, linkOf), err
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
	p, err := read(ctx, r.s, "list references to", ref, func(t *line.Txn) (page.Page[anchor.Link], error) {
		return anchor.LinksTo(ctx, t, addressOf(ref), o.History, pageAt(o.Limit, o.Cursor))
	})
	return pageOf(p, linkOf), err
}

// ReferencedError names what keeps a document or a version from being deleted,
// archived or unpublished. It matches [ErrReferenced].
type ReferencedError struct {
	Referrers []Link
	// Hidden counts further referrers, which the actor may not read.
	Hidden int
}

func (e *ReferencedError) Error() string {
	referrers := convert(e.Referrers, func(l Link) anchor.Link {
		return anchor.Link{Reference: l.stated(), From: addressOf(l.From), FromVersion: l.FromVersion}
	})
	return (&anchor.ReferencedError{Referrers: referrers, Hidden: e.Hidden}).Error()
}

// Unwrap returns [ErrReferenced].
func (e *ReferencedError) Unwrap() error { return ErrReferenced }

// DanglingError names the references that readers could not follow if a version
// were published. It matches [ErrInvalid].
type DanglingError struct {
	Ref        Ref // what was to be published
	References []Reference
	// Hidden counts further references, to what the actor may not read.
	Hidden int
}

func (e *DanglingError) Error() string {
	return (&anchor.DanglingError{Ref: addressOf(e.Ref), References: convert(e.References, Reference.stated), Hidden: e.Hidden}).Error()
}

// Unwrap returns [ErrInvalid].
func (e *DanglingError) Unwrap() error { return ErrInvalid }

func (r Reference) stated() policy.Reference {
	return policy.Reference{Kind: string(r.Kind), To: addressOf(r.To), Version: r.Version}
}

func referenceOf(r policy.Reference) Reference {
	return Reference{ReferenceKind(r.Kind), Ref(r.To), r.Version}
}

func linkOf(l anchor.Link) Link {
	return Link{referenceOf(l.Reference), Ref(l.From), l.FromVersion, l.Draft, l.Live, l.Dangling}
}
