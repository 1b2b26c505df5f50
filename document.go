package galley

import (
	"context"
	"time"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/document"
	"github.com/galley/galley/store"
)

// Document is the summary of a document in all its locales.
type Document struct {
	Ref       Ref // without a locale
	ID        string
	CreatedAt time.Time
	// Parent is the document that owns this one. It is zero if there is none, or if the
	// actor may not read its drafts.
	Parent   Ref
	Position int
	Aliases  []string
	Audience Audience
	// ArchivedAt is zero unless the document is archived.
	ArchivedAt time.Time
	// Locales holds those that have versions, in the order of their tags.
	Locales []LocaleSummary
}

// LocaleSummary is where a document stands in one locale. Its numbers are
// versions, and 0 means none.
type LocaleSummary struct {
	Locale string // given in full, for the source locale too
	State  State
	Latest int
	Draft  int
	Live   int
}

// DocumentRepo reads and changes what a document has in all its locales: its
// place and its aliases. Its methods ignore a ref's locale, and those that write
// give [ErrInvalid] for a branch.
type DocumentRepo struct{ s *Store }

// Documents returns the store's documents.
func (s *Store) Documents() DocumentRepo { return DocumentRepo{s} }

// Get returns a document's summary. It is for editors, and finds archived
// documents too.
func (r DocumentRepo) Get(ctx context.Context, ref Ref) (Document, error) {
	d, err := view(ctx, r.s, "get", ref, func(t *line.Txn) (document.Summary, error) { return document.Get(ctx, t, addressOf(ref)) })
	if err != nil {
		return Document{}, err
	}
	return documentOf(d), nil
}

// ChildListOptions are the options of [DocumentRepo.Children].
type ChildListOptions struct {
	Limit    int    // as in [PageOptions]
	Cursor   string // as in [PageOptions]
	Archived bool   // list archived children too
}

// Children returns the documents that one owns directly, in order of position.
// It is for editors, and leaves out those whose drafts the actor may not read. One
// that was created on a branch is listed only if ref names that.
func (r DocumentRepo) Children(ctx context.Context, ref Ref, opts *ChildListOptions) (Page[Document], error) {
	o := orZero(opts)
	p, err := view(ctx, r.s, "list children of", ref, func(t *line.Txn) (page.Page[document.Summary], error) {
		return document.Children(ctx, t, addressOf(ref), o.Archived, pageAt(o.Limit, o.Cursor))
	})
	return pageOf(p, documentOf), err
}

// Move gives a document a parent, or none if that is zero, and a position under
// it. Position 0 is after the last child. If the position is taken, siblings shift
// to make room. No content, token or live snapshot changes. It gives [ErrInvalid]
// if the document would come to own itself.
func (r DocumentRepo) Move(ctx context.Context, ref, parent Ref, position int) error {
	return change(ctx, r.s, "move", ref, func(t *line.Txn) error {
		return document.Move(ctx, t, addressOf(ref), addressOf(parent), position)
	})
}

// AddAlias gives a document another name, such as the URL that it came from. An
// alias has up to 2,048 bytes and is compared exactly. It gives [ErrExists] if
// any other document in the store has it.
func (r DocumentRepo) AddAlias(ctx context.Context, ref Ref, alias string) error {
	return change(ctx, r.s, "add an alias to", ref, func(t *line.Txn) error { return document.AddAlias(ctx, t, addressOf(ref), alias) })
}

// RemoveAlias takes an alias from a document. If it has no such alias, nothing
// happens.
func (r DocumentRepo) RemoveAlias(ctx context.Context, ref Ref, alias string) error {
	return change(ctx, r.s, "remove an alias of", ref, func(t *line.Txn) error { return document.RemoveAlias(ctx, t, addressOf(ref), alias) })
}

// Resolve returns the document that has an alias. It gives [ErrNotFound] if there
// is none that the actor may read.
func (r DocumentRepo) Resolve(ctx context.Context, alias string) (Ref, error) {
	at, err := read(ctx, r.s, "resolve", Ref{}, func(t *line.Txn) (store.Address, error) { return document.Resolve(ctx, t, alias) })
	return Ref(at), err
}

// AudienceOptions are the options of [DocumentRepo.SetAudience].
type AudienceOptions struct {
	// Descendants makes the same change to all that the document owns.
	Descendants bool
}

// SetAudience changes who can see a document. An empty field stays as it is. It counts as
// publishing, and gives [ErrForbidden] unless the actor is the owner or a system actor, or
// the document has no owner.
func (r DocumentRepo) SetAudience(ctx context.Context, ref Ref, audience Audience, opts *AudienceOptions) error {
	return change(ctx, r.s, "set the audience of", ref, func(t *line.Txn) error {
		return document.SetAudience(ctx, t, addressOf(ref), audience.stated(), orZero(opts).Descendants)
	})
}

func documentOf(d document.Summary) Document {
	a := document.AudienceOf(d.Document)
	return Document{
		Ref: Ref(address.Of(d.Document)), ID: d.ID, CreatedAt: d.CreatedAt, Parent: Ref(address.Of(d.Owner)), Position: d.Position,
		Aliases: d.Aliases, Audience: Audience{Visibility(a.Visibility), a.Owner, a.Team}, ArchivedAt: d.ArchivedAt,
		Locales: convert(d.Lines, func(l store.Line) LocaleSummary {
			return LocaleSummary{l.Locale, State(line.StatusOf(l).State), l.Latest, l.Draft, l.Live}
		}),
	}
}
