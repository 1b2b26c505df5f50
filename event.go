package galley

import (
	"context"
	"time"

	"github.com/galley/galley/store"
)

// EventKind says what happened. Later releases may add kinds.
type EventKind string

// The kinds of event.
const (
	EventCreated     EventKind = "created"
	EventSaved       EventKind = "saved"
	EventAutosaved   EventKind = "autosaved"
	EventRestored    EventKind = "restored"
	EventDiscarded   EventKind = "discarded"
	EventPublished   EventKind = "published"
	EventUnpublished EventKind = "unpublished"
	EventPinned      EventKind = "pinned"
	EventUnpinned    EventKind = "unpinned"
	EventPruned      EventKind = "pruned" // Version is the highest that went

	EventUnitsEdited EventKind = "units-edited"
	EventMerged      EventKind = "merged"
	// Each of these has the schedule's ID as its Detail. One that takes effect has the
	// events of what it does.
	EventScheduled         EventKind = "scheduled"
	EventScheduleMoved     EventKind = "schedule-moved"
	EventScheduleCancelled EventKind = "schedule-cancelled"
	EventScheduleFailed    EventKind = "schedule-failed"

	EventAttached          EventKind = "attached"
	EventDetached          EventKind = "detached"
	EventAnnotated         EventKind = "annotated"
	EventAnnotationRemoved EventKind = "annotation-removed"
	EventVersionDeleted    EventKind = "version-deleted"
	EventLocaleDeleted     EventKind = "locale-deleted"
	EventRepaired          EventKind = "repaired" // Detail names the invariant and the record
)

// The kinds of event that concern a document in all its locales.
const (
	EventMoved           EventKind = "moved"
	EventAliasAdded      EventKind = "alias-added"
	EventAliasRemoved    EventKind = "alias-removed"
	EventAudienceChanged EventKind = "audience-changed"
	EventArchived        EventKind = "archived"
	EventUnarchived      EventKind = "unarchived"
	EventDeleted         EventKind = "deleted"
	EventImported        EventKind = "imported" // adopted from outside Galley
)

// The kinds of event that concern a branch or a release. Their Ref has at most a Branch.
const (
	EventBranchCreated    EventKind = "branch-created"
	EventBranchAbandoned  EventKind = "branch-abandoned"
	EventBranchDeleted    EventKind = "branch-deleted"
	EventReviewRequested  EventKind = "review-requested"
	EventApproved         EventKind = "approved"
	EventChangesRequested EventKind = "changes-requested"
	EventReleased         EventKind = "released"    // Detail is the release's ID
	EventRolledBack       EventKind = "rolled-back" // Detail is the release's ID
)

// Event is one committed change. It holds no content, and outlives its document.
type Event struct {
	Kind       EventKind
	Ref        Ref
	DocumentID string
	Version    int // the version concerned, if any
	Snapshot   int // the snapshot concerned, if any
	Actor      string
	ActorType  AuthorType
	Forced     bool // the write's base was [Force]
	At         time.Time
	// Detail is the ID of the attachment or annotation concerned, or what the kind says.
	Detail string
	// Cursor is where [EventRepo.Follow] goes on from after this event. Only that sets it.
	Cursor string
}

// EventRepo reads the audit log, and follows it as a feed of changes.
type EventRepo struct{ s *Store }

// Events returns the store's events.
func (s *Store) Events() EventRepo { return EventRepo{s} }

// EventListOptions are the options of [EventRepo.List]. A zero field does not filter.
type EventListOptions struct {
	Limit      int    // as in [PageOptions]
	Cursor     string // as in [PageOptions]
	Collection string
	Key        string // needs Collection
	Branch     string // "main" gives the events that are on no branch
	Actor      string
	Kinds      []EventKind
	Since      time.Time // inclusive
	Until      time.Time // exclusive
}

func (f EventListOptions) stored(ctx context.Context) (store.EventFilter, error) {
	filter := store.EventFilter{
		Collection: f.Collection, Key: f.Key, Branch: f.Branch, Actor: f.Actor, Since: f.Since, Until: f.Until,
		Kinds: pluck(f.Kinds, func(kind EventKind) string { return string(kind) }), Viewer: viewer(ctx),
	}
	if f.Branch == mainBranch {
		filter.Branch, filter.OnMain = "", true
	}
	if f.Key != "" && f.Collection == "" {
		return filter, failf(ErrInvalid, "a Key needs its Collection")
	}
	return filter, checkFields("filter", append([]string{f.Collection, f.Key, f.Branch, f.Actor}, filter.Kinds...)...)
}

// List returns events, newest first, leaving out those of documents whose drafts
// the actor may not read.
func (r EventRepo) List(ctx context.Context, opts *EventListOptions) (Page[Event], error) {
	o := orZero(opts)
	return read(ctx, r.s, "list events", Ref{}, func(t *txn) (Page[Event], error) {
		filter, err := o.stored(ctx)
		if err != nil {
			return Page[Event]{}, err
		}
		return pager[int64, store.Event, Event]{
			fetch: func(last int64, n int) ([]store.Event, error) {
				filter.Before, filter.Limit = last, n
				return t.Events().List(ctx, filter)
			},
			key:  func(e store.Event) int64 { return e.ID },
			item: func(e store.Event) (Event, bool, error) { return t.readableEvent(ctx, e) },
		}.page(PageOptions{o.Limit, o.Cursor})
	})
}

// readableEvent converts an event whose visibility the query has tested.
func (t *txn) readableEvent(ctx context.Context, e store.Event) (Event, bool, error) {
	ok, err := t.may(ctx, ActionReadDraft, e.Address, store.Document{ID: e.Document})
	return t.eventOf(e), ok, err
}

// events selects some kinds of event of a line's document. The key is what they are indexed by.
func (l *line) events(kinds ...string) store.EventFilter {
	return store.EventFilter{Collection: l.at.Collection, Key: l.at.Key, Documents: []string{l.Document}, Kinds: kinds}
}

// log writes an event about a line. e gives its kind and numbers.
func (t *txn) log(ctx context.Context, l *line, e Event) error {
	return t.record(ctx, store.Event{
		Kind: string(e.Kind), Document: l.Document, Address: l.at.Address,
		Version: e.Version, Snapshot: e.Snapshot, Forced: l.forced, At: t.stamp(l.Line), Note: e.Detail,
	})
}

// logDocument writes an event about a whole document.
func (t *txn) logDocument(ctx context.Context, doc store.Document, kind EventKind) error {
	return t.record(ctx, store.Event{Kind: string(kind), Document: doc.ID, Address: addressOf(doc), At: t.time()})
}

// record writes an event by the context's actor, and keeps it for AfterCommit.
func (t *txn) record(ctx context.Context, e store.Event) error {
	actor := ActorFrom(ctx)
	e.Actor, e.System = actor.ID, actor.System
	if t.config.AfterCommit != nil {
		t.events = append(t.events, t.eventOf(e))
	}
	return t.Events().Append(ctx, e)
}

func (s *shared) eventOf(e store.Event) Event {
	return Event{
		Kind: EventKind(e.Kind), Ref: s.refOf(e.Address), DocumentID: e.Document, Version: e.Version,
		Snapshot: e.Snapshot, Actor: e.Actor, ActorType: authorType(e.System), Forced: e.Forced, At: e.At, Detail: e.Note,
	}
}
