package galley

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"strings"
	"time"

	"github.com/oklog/ulid/v2"

	"github.com/galley/galley/store"
)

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
	// carried forward if these are nil. An empty list removes them.
	References  []Reference
	Attachments []Upload
	// Merge, if the base is stale, merges the content with the changes since, instead
	// of refusing it. If they overlap, or the base is no longer stored, it is still a
	// [ConflictError]. Show the content that comes back: it holds both.
	Merge bool
}

// edit is content on its way to becoming a version.
type edit struct {
	kind    VersionKind
	content content
	schema  int
	base    Token
	details

	parent   int  // if that is not the draft
	ofUnits  bool // it was assembled from them
	discards bool // it takes back a branch's change, and needs a version to say so
	merged   bool // it is a save that was merged with changes since its base

	// carried goes on to the new version, unless references or uploads replace it. By
	// default it is the draft's.
	carried    *carried
	references []Reference
	uploads    []upload
	anchors    anchors // what comes of those three
}

func newID() string { return newIDAt(time.Now()) }

// newIDAt returns a ULID of a time, or of the nearest that a ULID can hold.
func newIDAt(at time.Time) string {
	return ulid.MustNew(min(uint64(max(at.UnixMilli(), 0)), ulid.MaxTime()), rand.Reader).String()
}

// newEdit does the work that needs no lock.
func (s *shared) newEdit(ref Ref, kind VersionKind, value any, o SaveOptions) (edit, error) {
	p, err := s.resolve(ref)
	if err != nil {
		return edit{}, err
	}
	if kind == VersionAutosave && p.policy.Versioning != WithDrafts {
		return edit{}, failf(ErrInvalid, "the collection has no drafts, so an autosave would go live; use Save")
	}
	e := edit{kind: kind, schema: p.policy.Schema}
	e.details = details{Message: o.Message, Metadata: o.Metadata, SourceVersion: o.SourceVersion, Generation: o.Generation}
	e.references = o.References
	if e.uploads, err = checkUploads(o.Attachments); err != nil {
		return e, err
	}
	e.content, err = p.policy.normalize(value)
	return e, err
}

// editFrom returns an edit with a stored version's content, upgraded, and what
// that content derives from.
func (t *txn) editFrom(ctx context.Context, l *line, v store.Version) (e edit, err error) {
	old, err := detailsOf(v)
	if err != nil {
		return e, err
	}
	e.SourceVersion, e.SourceChecksum = old.SourceVersion, old.SourceChecksum
	e.carried = new(carried)
	if *e.carried, err = t.carriedBy(ctx, l, v); err != nil {
		return e, err
	}
	if e.content, err = t.contentOf(ctx, v); err == nil {
		e.content, e.schema, err = t.upgrade(ctx, l.at, e.content, v.Schema)
	}
	return e, err
}

// save is the whole of a write whose base has been checked.
func (t *txn) save(ctx context.Context, l *line, e edit) (Draft, error) {
	changed, err := t.apply(ctx, l, &e)
	if err != nil {
		return Draft{}, err
	}
	publishes, err := t.publishEachSave(ctx, l)
	if err != nil {
		return Draft{}, err
	}
	draft := t.draftOf(l, e.content, e.schema)
	draft.Dangling = e.anchors.dangling
	if !changed && !publishes {
		return draft, nil
	}
	if err := t.pruneAndCommit(ctx, l); err != nil || !publishes {
		return draft, err
	}
	// A save has no IgnoreReferences, so it reports what a publish would refuse.
	dead, err := t.deadEnds(ctx, l)
	draft.Dangling = dead.References
	return draft, err
}

// publishEachSave publishes the draft on main of a collection that has no drafts, and
// reports whether it did.
func (t *txn) publishEachSave(ctx context.Context, l *line) (bool, error) {
	if l.at.policy.Versioning == WithDrafts || l.Branch != "" || l.Live == l.Draft {
		return false, nil
	}
	err := t.authorize(ctx, request{ActionPublish, l.forced}, l.at.Address, l.doc)
	if err == nil {
		_, err = t.publish(ctx, l, l.draft)
	}
	return true, err
}

// apply passes an edit through the hooks and makes it the line's draft. It
// reports whether that changed anything.
func (t *txn) apply(ctx context.Context, l *line, e *edit) (changed bool, err error) {
	if err := cmp.Or(l.checkUnlocked(), l.checkEdit(e)); err != nil {
		return false, err
	}
	if e.kind != VersionMerge { // which runs the hooks itself
		if e.content, err = t.admit(ctx, l.at, e.content, e.kind == VersionAutosave); err != nil {
			return false, err
		}
	}
	if e.kind == VersionSave { // an autosave may be half typed, and history is what it is
		err = l.at.policy.checkTypes(e.content)
	}
	was := unlessFailed(&err, func() (details, error) { return detailsOf(l.draft) })
	if err != nil {
		return false, err
	}
	if err := t.traceSource(ctx, l, e, was); err != nil {
		return false, err
	}
	if e.anchors, err = t.planAnchors(ctx, l, *e); err != nil {
		return false, err
	}
	switch {
	case e.content.sum != l.draft.Checksum, e.anchors.changed, e.Generation.isNews(was.Generation):
	case was.Placeholder, e.discards:
	case l.unforked && l.awaitsFirstReview():
	case e.kind == VersionRestore && (l.Branch == "" || e.SourceChecksum == was.SourceChecksum):
		return false, nil
	case e.schema != l.draft.Schema || e.SourceChecksum != was.SourceChecksum || e.SourceVersion != was.SourceVersion:
	case e.kind == VersionSave && l.Autosave != 0:
		return true, t.promoteAutosave(ctx, l, was, *e)
	case e.kind == VersionSave && l.at.policy.RequireMessage && was.Message == "":
		// A sealed autosave could otherwise never get its message.
	default:
		return false, nil
	}
	return true, t.addVersion(ctx, l, *e)
}

func (l *line) checkEdit(e *edit) error {
	policy := l.at.policy
	if policy.RequireMessage && e.kind != VersionAutosave && strings.TrimSpace(e.Message) == "" {
		return failf(ErrInvalid, "the collection requires a message with each change")
	}
	// During a deployment, an old process would label new content as old.
	if l.draft.Schema > policy.Schema && !l.forced {
		return failf(ErrInvalid, "the draft has schema %d, and this program knows %d; update the program or pass Force",
			l.draft.Schema, policy.Schema)
	}
	if err := l.at.checkEnabled(); err != nil {
		return err
	}
	return e.check()
}

// traceSource completes the record of which source version a translation follows.
func (t *txn) traceSource(ctx context.Context, l *line, e *edit, was details) error {
	if e.SourceVersion == 0 && e.SourceChecksum == "" && !e.ofUnits {
		e.SourceVersion, e.SourceChecksum = was.SourceVersion, was.SourceChecksum
	}
	if e.SourceVersion == 0 || e.SourceChecksum != "" {
		return nil
	}
	if l.Locale == l.at.policy.SourceLocale {
		return failf(ErrInvalid, "SourceVersion is for translations, and %s is the source locale", l.Locale)
	}
	source, err := t.sourceOf(ctx, l)
	v := unlessFailed(&err, func() (store.Version, error) { return t.version(ctx, source, e.SourceVersion) })
	if errors.Is(err, ErrNotFound) {
		return missing("source version", e.SourceVersion, source.LastVersion)
	}
	e.SourceChecksum = hexSum(v.Checksum)
	return err
}

// addVersion stores an edit as the new draft, or in place of the open autosave.
func (t *txn) addVersion(ctx context.Context, l *line, e edit) error {
	if err := e.check(); err != nil { // whatever the route, since Import would refuse it
		return err
	}
	if e.anchors.changed { // which the token does not show
		if err := t.voidDecisions(ctx, l, l.Draft); err != nil {
			return err
		}
	}
	parent, kind := cmp.Or(e.parent, l.Draft), e.kind
	if l.unforked {
		parent = 0
		if err := t.fork(ctx, l); err != nil {
			return err
		}
	}
	if e.merged {
		kind = VersionMerge
	}
	actor, previous := ActorFrom(ctx), l.draft
	v := store.Version{
		Line: l.ID, Number: l.LastVersion + 1, ID: newID(), Parent: parent, Kind: string(kind),
		Author: actor.ID, System: actor.System, At: t.stamp(l.Line), Details: e.encode(), Signature: e.signature(),
		Body: store.Body{Blob: previous.Blob, Schema: e.schema, Size: len(e.content.bytes), Checksum: e.content.sum},
	}
	put := t.Versions().Insert
	replace := e.kind == VersionAutosave && l.Autosave != 0 && string(e.base) == l.Token &&
		actor.ID != "" && actor.ID == previous.Author && actor.System == previous.System
	if replace {
		v.Number, v.ID, v.Parent, put = previous.Number, previous.ID, previous.Parent, t.Versions().Update
	}
	if v.Checksum != previous.Checksum || previous.Blob == 0 {
		v.Blob = v.Number
		if previous.Blob == v.Blob {
			if err := t.dropBlobs(ctx, l, []int{v.Blob}); err != nil {
				return err
			}
		}
		if err := t.push(ctx, l, v.Blob, e.content); err != nil {
			return err
		}
	}
	if err := put(ctx, v); err != nil {
		return err
	}
	if err := t.putAnchors(ctx, l, v.Number, e.anchors, replace); err != nil {
		return err
	}
	t.setDraft(ctx, l, v)
	l.fresh = e.content
	if replace && previous.Blob != v.Blob { // it shared an older version's, which may have gone
		if err := t.dropIfUnused(ctx, l, previous.Blob); err != nil {
			return err
		}
	}
	l.Latest, l.LastVersion = v.Number, v.Number
	// What was paid for is never replaced, nor is the version that dates a fork.
	if e.kind == VersionAutosave && e.Generation == nil && parent != 0 {
		l.Autosave = v.Number
	}
	return t.log(ctx, l, Event{Kind: eventFor(e.kind, previous.Number == 0), Version: v.Number})
}

// promoteAutosave turns the open autosave into a normal version. It keeps its
// author, who wrote the content; the event says who saved it.
func (t *txn) promoteAutosave(ctx context.Context, l *line, d details, e edit) error {
	if e.Message != "" {
		d.Message = e.Message
	}
	if e.Metadata != nil {
		d.Metadata = e.Metadata
	}
	l.draft.Kind, l.draft.Details, l.Autosave = string(VersionSave), d.encode(), 0
	if err := t.Versions().Update(ctx, l.draft); err != nil {
		return err
	}
	return t.log(ctx, l, Event{Kind: EventSaved, Version: l.Draft})
}

func eventFor(kind VersionKind, first bool) EventKind {
	switch {
	case first:
		return EventCreated
	case kind == VersionAutosave:
		return EventAutosaved
	case kind == VersionRestore:
		return EventRestored
	case kind == VersionMerge:
		return EventMerged
	}
	return EventSaved
}
