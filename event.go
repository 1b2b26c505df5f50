package galley

import (
	"cmp"
	"context"
	"iter"
	"time"

	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/feed"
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
	// EventUnpublishStaged is on a branch, whose release is to unpublish the document.
	EventUnpublishStaged EventKind = "unpublish-staged"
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

// List returns events, newest first, leaving out those of documents whose drafts
// the actor may not read.
func (r EventRepo) List(ctx context.Context, opts *EventListOptions) (Page[Event], error) {
	o := orZero(opts)
	filter := store.EventFilter{
		Collection: o.Collection, Key: o.Key, Branch: o.Branch, Actor: o.Actor, Kinds: kindsOf(o.Kinds), Since: o.Since, Until: o.Until,
	}
	p, err := read(ctx, r.s, "list events", Ref{}, func(t *line.Txn) (page.Page[store.Event], error) {
		return feed.List(ctx, t, filter, pageAt(o.Limit, o.Cursor))
	})
	return pageOf(p, func(e store.Event) Event { return eventOf(r.s.db.Engine, e) }), err
}

const defaultPollInterval = 250 * time.Millisecond

// FollowOptions are the options of [EventRepo.Follow].
type FollowOptions struct {
	// Collection and Kinds filter as in [EventListOptions].
	Collection string
	Kinds      []EventKind
	// CatchUp ends the sequence once it has caught up, instead of waiting for more. By then
	// it has given every event that had committed when it began.
	CatchUp bool
	// Interval is the pause after finding nothing new. The default is 250 ms.
	Interval time.Duration
}

// Follow yields each committed event after a cursor once, and each line's events in
// order, leaving out those that the actor may not read. Store an event's Cursor once it
// has been handled. An empty cursor starts at the oldest event that is kept.
//
// No transaction is open while the loop's body runs. The sequence ends with its first
// error: the context's, or [ErrTrimmed] if events after the cursor have been removed. On
// PostgreSQL a follower writes, so it needs the primary.
func (r EventRepo) Follow(ctx context.Context, cursor string, opts *FollowOptions) iter.Seq2[Event, error] {
	o := orZero(opts)
	follower := feed.Options{
		Filter:  store.EventFilter{Collection: o.Collection, Kinds: kindsOf(o.Kinds)},
		CatchUp: o.CatchUp, Interval: cmp.Or(max(o.Interval, 0), defaultPollInterval),
	}
	return func(yield func(Event, error) bool) {
		err := feed.Follow(ctx, r.s.db, cursor, follower, func(stored store.Event, next string) bool {
			e := eventOf(r.s.db.Engine, stored)
			e.Cursor = next
			return yield(e, nil)
		})
		if err != nil {
			yield(Event{}, describe(err, "follow events", Ref{}))
		}
	}
}

// Cursor returns the cursor that follows from now on. To start a copy, take it first and
// read the content afterwards.
func (r EventRepo) Cursor(ctx context.Context) (_ string, err error) {
	cursor, err := feed.Cursor(ctx, r.s.db)
	return cursor, describe(err, "get the feed's cursor", Ref{})
}

// Trim removes events from the oldest on, up to the first that is not from before a time,
// and returns how many went. It works in short transactions.
func (r EventRepo) Trim(ctx context.Context, before time.Time) (total int, err error) {
	total, err = feed.Trim(ctx, r.s.db, before)
	return total, describe(err, "trim events", Ref{})
}

func kindsOf(kinds []EventKind) []string {
	return convert(kinds, func(kind EventKind) string { return string(kind) })
}

func eventOf(engine *line.Engine, e store.Event) Event {
	return Event{
		Kind: EventKind(e.Kind), Ref: Ref(engine.RefOf(e.Address)), DocumentID: e.Document, Version: e.Version,
		Snapshot: e.Snapshot, Actor: e.Actor, ActorType: authorType(e.System), Forced: e.Forced, At: e.At, Detail: e.Note,
	}
}
