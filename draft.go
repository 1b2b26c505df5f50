package galley

import (
	"context"
	"encoding/json"
	"time"

	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/anchor"
	"github.com/galley/galley/internal/rules/document"
	"github.com/galley/galley/internal/rules/edit"
)

// State is where a document stands in one locale.
type State string

// The four states.
const (
	StateDraft       State = "draft"       // never published
	StatePublished   State = "published"   // live, with nothing pending
	StateChanged     State = "changed"     // live, with a pending draft
	StateUnpublished State = "unpublished" // live once, but not now
)

// Status is a document's state, with the two facts behind it.
type Status struct {
	State State
	// Live says that readers see the document.
	Live bool
	// Pending says that the draft is not the version that was published last.
	Pending bool
}

// Draft is what an editor sees of a document.
type Draft struct {
	Ref        Ref
	DocumentID string // a ULID; a document created again under a deleted key has a new one
	Token      Token  // the base for the next write
	Version    int
	Status
	// Snapshot is the number of the live snapshot, or 0.
	Snapshot int
	Schema   int // of Content
	EditedBy string
	EditedAt time.Time
	Archived bool
	// Dangling holds the references whose targets are gone, of the version that a
	// write has just made. If the write went live, it holds those that readers
	// cannot follow. Get leaves it empty.
	Dangling []Reference
	Content  json.RawMessage
}

// Decode unmarshals the content into v.
func (d Draft) Decode(v any) error { return decode(d.Content, v) }

// DraftRepo edits documents. None of its methods changes what is live, unless
// the collection has no drafts.
type DraftRepo struct{ s *Store }

// Drafts returns the store's drafts.
func (s *Store) Drafts() DraftRepo { return DraftRepo{s} }

// SaveOptions describe the version that a save makes.
type SaveOptions struct {
	// Message says why, in up to 2,000 characters.
	Message string
	// Metadata is the host's own, up to 64 KiB in all.
	Metadata map[string]string
	// SourceVersion is, for a translation, the version in the source locale that
	// it was made from. Later saves keep it until they name another.
	SourceVersion int
	// Generation says how a machine made the content. It stays with this version.
	Generation *Generation
	// References and Attachments replace those of the version before, which are
	// carried forward if these are nil. An empty list removes them. Replacing what
	// someone else has changed since the base is a [ConflictError].
	References  []Reference
	Attachments []Upload
	// Merge, if the base is stale, merges the content with the changes since, instead
	// of refusing it. If they overlap, or the base is no longer stored, it is still a
	// [ConflictError]. Show the content that comes back: it holds both.
	Merge bool
}

// CreateOptions are the options of [DraftRepo.Create].
type CreateOptions struct {
	SaveOptions
	// Parent is the document that owns this one, which is archived and deleted with
	// it. The actor must be allowed to edit the parent.
	Parent Ref
	// Position is the place among the parent's children, from 1. The default is
	// after the last.
	Position int
	// Aliases are further names, as for [DocumentRepo.AddAlias].
	Aliases []string
	// Audience is who can see the document. Its empty fields are those of the parent, or
	// else the collection's Visibility and the actor's first team. The owner is the actor,
	// unless that is a system actor and the parent has one.
	Audience Audience
}

// Create starts a document, or another locale of one, as an unpublished draft.
// An empty key gets a ULID, which the draft's Ref holds. It returns [ErrExists]
// if the document has that locale already, or if the position or an alias is taken.
func (r DraftRepo) Create(ctx context.Context, ref Ref, content any, opts *CreateOptions) (Draft, error) {
	o := orZero(opts)
	if c := r.s.db.Policies[ref.Collection]; c != nil && !c.Singleton && ref.Key == "" {
		ref.Key = line.NewID()
	}
	e, err := edit.New(r.s.db.Engine, addressOf(ref), line.KindSave, content, o.stated())
	if err != nil {
		return Draft{}, describe(err, "create", ref)
	}
	defer e.Content.PackAhead()()
	doc := document.Options{Parent: addressOf(o.Parent), Position: o.Position, Audience: o.Audience.stated()}
	d, err := write(ctx, r.s, "create", ref, func(t *line.Txn) (edit.Draft, error) {
		return edit.Create(ctx, t, addressOf(ref), e, doc, o.Aliases)
	})
	return r.s.draftOf(d), err
}

// Get returns the editor's view: the pending draft, or else the content that was
// published last. Content of an older schema comes upgraded.
func (r DraftRepo) Get(ctx context.Context, ref Ref) (Draft, error) {
	d, err := read(ctx, r.s, "get draft", ref, func(t *line.Txn) (edit.Draft, error) { return edit.Get(ctx, t, addressOf(ref)) })
	return r.s.draftOf(d), err
}

// Save adds a version and makes it the draft. Content that equals the draft's
// adds nothing, unless it has a new schema, source version, generation,
// references or attachments; if that draft is the open autosave, it becomes a
// normal version. A stale base gives a [ConflictError].
func (r DraftRepo) Save(ctx context.Context, ref Ref, base Token, content any, opts *SaveOptions) (Draft, error) {
	return r.save(ctx, line.KindSave, ref, base, content, orZero(opts))
}

// Autosave is Save for an editor's timer. It replaces the draft, instead of
// adding a version, if that is an autosave by the same known actor, base is its
// token, and it has not been published, pinned, annotated, attached to or generated.
// A collection without drafts gives [ErrInvalid].
func (r DraftRepo) Autosave(ctx context.Context, ref Ref, base Token, content any, opts *SaveOptions) (Draft, error) {
	return r.save(ctx, line.KindAutosave, ref, base, content, orZero(opts))
}

func (r DraftRepo) save(ctx context.Context, kind string, ref Ref, base Token, content any, o SaveOptions) (Draft, error) {
	e, err := edit.New(r.s.db.Engine, addressOf(ref), kind, content, o.stated())
	if err != nil {
		return Draft{}, describe(err, kind, ref)
	}
	defer e.Content.PackAhead()()
	d, err := write(ctx, r.s, kind, ref, func(t *line.Txn) (edit.Draft, error) {
		return edit.Save(ctx, t, addressOf(ref), baseOf(base), e, o.Merge)
	})
	return r.s.draftOf(d), err
}

// RestoreOptions are the options of [DraftRepo.Restore].
type RestoreOptions struct {
	Message  string
	Metadata map[string]string
}

// Restore copies an old version into a new draft, upgraded to the present
// schema, with that version's attachments and references; see [Draft.Dangling].
// If the draft has all of that already, it does nothing. A stale base gives a
// [ConflictError].
func (r DraftRepo) Restore(ctx context.Context, ref Ref, base Token, version int, opts *RestoreOptions) (Draft, error) {
	o := orZero(opts)
	d, err := write(ctx, r.s, "restore", ref, func(t *line.Txn) (edit.Draft, error) {
		return edit.Restore(ctx, t, addressOf(ref), baseOf(base), version, o.Message, o.Metadata)
	})
	return r.s.draftOf(d), err
}

// DiscardOptions are the options of [DraftRepo.Discard]. There are none yet.
type DiscardOptions struct{}

// Discard drops the pending draft, which stays in the history, and returns to
// the version that was published last. With nothing pending it does nothing. It
// gives [ErrInvalid] if there is no published version to return to, and a
// [ConflictError] for a stale base. Schedules of what it drops are cancelled, and
// their makers notified.
//
// On a branch it drops the branch's change, by restoring what the fork or the last
// update took from main. If an unpublish is staged there, it takes only that back.
func (r DraftRepo) Discard(ctx context.Context, ref Ref, base Token, _ *DiscardOptions) (Draft, error) {
	d, err := write(ctx, r.s, "discard", ref, func(t *line.Txn) (edit.Draft, error) {
		return edit.Discard(ctx, t, addressOf(ref), baseOf(base))
	})
	return r.s.draftOf(d), err
}

func (o SaveOptions) stated() edit.Options {
	return edit.Options{
		Details: line.Details{
			Message: o.Message, Metadata: o.Metadata, Source: line.Source{SourceVersion: o.SourceVersion}, Generation: o.Generation.stated(),
		},
		References: convert(o.References, Reference.stated),
		Files:      convert(o.Attachments, func(u Upload) anchor.File { return anchor.File(u) }),
	}
}

func statusOf(s line.Status) Status { return Status{State(s.State), s.Live, s.Pending} }

func (s *Store) draftOf(d edit.Draft) Draft {
	l := d.Line
	if l == nil {
		return Draft{}
	}
	status := l.Status()
	return Draft{
		Ref: s.refOf(l.At.Address), DocumentID: l.Document, Token: Token(l.Token), Version: l.Draft,
		Status: statusOf(status), Snapshot: status.Snapshot, Schema: d.Schema, EditedBy: l.EditedBy, EditedAt: l.EditedAt,
		Archived: l.Doc.ArchivedWith != "", Dangling: convert(d.Dangling, referenceOf), Content: d.Content,
	}
}
