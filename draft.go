package galley

import (
	"cmp"
	"context"
	"encoding/json"
	"time"

	"github.com/galley/galley/internal/bridge"
	"github.com/galley/galley/store"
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

func statusOf(l store.Line) Status {
	s := Status{Live: l.Live != 0, Pending: l.Draft != l.Published || l.Work == store.WorkUnits}
	switch {
	case s.Live && s.Pending:
		s.State = StateChanged
	case s.Live:
		s.State = StatePublished
	case !l.FirstPublishedAt.IsZero():
		s.State = StateUnpublished
	default:
		s.State = StateDraft
	}
	return s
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
	if c := r.s.collections[ref.Collection]; c != nil && !c.Singleton && ref.Key == "" {
		ref.Key = newID()
	}
	e, err := r.s.newEdit(ref, VersionSave, content, o.SaveOptions)
	if err != nil {
		return Draft{}, describe(err, "create", ref)
	}
	defer e.content.packAhead()()
	return write(ctx, r.s, "create", ref, func(t *txn) (Draft, error) {
		l, err := t.startLine(ctx, ref, o)
		if err != nil {
			return Draft{}, err
		}
		if l.Branch != "" && len(o.Aliases) > 0 {
			return Draft{}, errOnBranch()
		}
		for _, alias := range o.Aliases {
			if _, err := t.addAlias(ctx, l.doc, alias); err != nil {
				return Draft{}, err
			}
		}
		if l.at.policy.Catalog {
			if string(e.content.bytes) != "{}" || o.Generation != nil || len(o.Metadata)+len(o.References)+len(o.Attachments) > 0 {
				return Draft{}, failf(ErrInvalid, "a catalog starts empty, with at most a message; add its strings with package catalog")
			}
			err := t.startUnits(ctx, l, bridge.Assembly{Content: e.content.bytes, Message: o.Message})
			return t.draftOf(l, e.content, e.schema), cmp.Or(err, l.at.checkEnabled(), t.commit(ctx, l))
		}
		return t.save(ctx, l, e)
	})
}

// Get returns the editor's view: the pending draft, or else the content that was
// published last. Content of an older schema comes upgraded.
func (r DraftRepo) Get(ctx context.Context, ref Ref) (Draft, error) {
	return read(ctx, r.s, "get draft", ref, func(t *txn) (Draft, error) {
		l, err := t.find(ctx, ref, ActionReadDraft)
		if err != nil {
			return Draft{}, err
		}
		return t.editorView(ctx, l)
	})
}

// Save adds a version and makes it the draft. Content that equals the draft's
// adds nothing, unless it has a new schema, source version, generation,
// references or attachments; if that draft is the open autosave, it becomes a
// normal version. A stale base gives a [ConflictError].
func (r DraftRepo) Save(ctx context.Context, ref Ref, base Token, content any, opts *SaveOptions) (Draft, error) {
	return r.save(ctx, VersionSave, ref, base, content, orZero(opts))
}

// Autosave is Save for an editor's timer. It replaces the draft, instead of
// adding a version, if that is an autosave by the same known actor, base is its
// token, and it has not been published, pinned, annotated or generated. A
// collection without drafts gives [ErrInvalid].
func (r DraftRepo) Autosave(ctx context.Context, ref Ref, base Token, content any, opts *SaveOptions) (Draft, error) {
	return r.save(ctx, VersionAutosave, ref, base, content, orZero(opts))
}

func (r DraftRepo) save(ctx context.Context, kind VersionKind, ref Ref, base Token, content any, o SaveOptions) (Draft, error) {
	e, err := r.s.newEdit(ref, kind, content, o)
	if err != nil {
		return Draft{}, describe(err, string(kind), ref)
	}
	e.base = base
	defer e.content.packAhead()()
	return write(ctx, r.s, string(kind), ref, func(t *txn) (Draft, error) {
		e := e // the transaction may be run again
		l, err := t.lockAt(ctx, ref, ActionEdit, base)
		if err == nil {
			err = l.checkSaves()
		}
		if err == nil && o.Merge && !l.current(base) {
			err = t.mergeStale(ctx, l, &e)
		} else if err == nil {
			err = t.checkBase(ctx, l, base)
		}
		if err != nil {
			return Draft{}, err
		}
		return t.save(ctx, l, e)
	})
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
	return write(ctx, r.s, "restore", ref, func(t *txn) (Draft, error) {
		l, err := t.lockToEdit(ctx, ref, base)
		if err != nil {
			return Draft{}, err
		}
		old, err := t.version(ctx, l, version)
		if err != nil {
			return Draft{}, err
		}
		e, err := t.editFrom(ctx, l, old)
		if err != nil {
			return Draft{}, err
		}
		defer e.content.packAhead()()
		e.kind, e.Message, e.Metadata, e.RestoredFrom = VersionRestore, o.Message, o.Metadata, version
		return t.save(ctx, l, e)
	})
}

// DiscardOptions are the options of [DraftRepo.Discard]. There are none yet.
type DiscardOptions struct{}

// Discard drops the pending draft, which stays in the history, and returns to
// the version that was published last. With nothing pending it does nothing. It
// gives [ErrInvalid] if there is no published version to return to, and a
// [ConflictError] for a stale base.
//
// On a branch it drops the branch's change, by restoring the version on main that
// the change is based on.
func (r DraftRepo) Discard(ctx context.Context, ref Ref, base Token, _ *DiscardOptions) (Draft, error) {
	return write(ctx, r.s, "discard", ref, func(t *txn) (Draft, error) {
		l, err := t.lockToEdit(ctx, ref, base)
		if err == nil {
			err = t.discard(ctx, l)
		}
		if err != nil {
			return Draft{}, err
		}
		return t.editorView(ctx, l)
	})
}

func (t *txn) discard(ctx context.Context, l *line) error {
	if l.Branch != "" {
		return t.discardOnBranch(ctx, l)
	}
	if l.Published == 0 {
		return failf(ErrInvalid, "it was never published, or that version was deleted, so there is nothing to return to; delete it instead")
	}
	dropped := l.Draft
	if dropped == l.Published {
		return nil
	}
	published, err := t.version(ctx, l, l.Published)
	if err != nil {
		return err
	}
	if err := t.moveDraft(ctx, l, published); err != nil {
		return err
	}
	return t.note(ctx, l, Event{Kind: EventDiscarded, Version: dropped})
}

func (t *txn) lockToEdit(ctx context.Context, ref Ref, base Token) (*line, error) {
	l, err := t.lockAt(ctx, ref, ActionEdit, base)
	if err != nil {
		return nil, err
	}
	if err := l.checkSaves(); err != nil {
		return nil, err
	}
	return l, t.checkBase(ctx, l, base)
}

// editorView loads and upgrades the line's draft.
func (t *txn) editorView(ctx context.Context, l *line) (Draft, error) {
	c, err := t.contentOf(ctx, l.draft)
	if err != nil {
		return Draft{}, err
	}
	c, schema, err := t.upgrade(ctx, l.at, c, l.draft.Schema)
	if err != nil {
		return Draft{}, err
	}
	return t.draftOf(l, c, schema), nil
}

func (t *txn) draftOf(l *line, c content, schema int) Draft {
	status, snapshot := l.status()
	return Draft{
		Ref: t.refOf(l.at.Address), DocumentID: l.Document, Token: Token(l.Token), Version: l.Draft,
		Status: status, Snapshot: snapshot, Schema: schema,
		EditedBy: l.EditedBy, EditedAt: l.EditedAt, Archived: l.doc.ArchivedWith != "", Content: t.handOver(c),
	}
}
