package galley

import (
	"cmp"
	"context"
	"encoding/json"
	"strings"
	"time"

	"github.com/galley/galley/store"
)

// SnapshotInfo describes one publication of a version. DocumentID and the
// locale with Number make a permanent cache key, as does Checksum.
type SnapshotInfo struct {
	Ref        Ref
	DocumentID string
	Number     int
	Version    int
	Schema     int
	Checksum   string // SHA-256 of the content, in hex
	// SourceChecksum is, for a translation, the Checksum of what it was made from.
	SourceChecksum string
	PublishedBy    string
	PublishedAt    time.Time
	Release        string // the ID of the release that it was part of, if any
	// Until is when it stopped being live. It is zero for the live snapshot.
	Until time.Time
}

// Snapshot is a publication with its content, exactly as that was saved.
type Snapshot struct {
	SnapshotInfo
	Content json.RawMessage
}

// Decode unmarshals the content into v.
func (s Snapshot) Decode(v any) error { return decode(s.Content, v) }

// SnapshotRepo publishes documents, and reads what is or was published.
type SnapshotRepo struct{ s *Store }

// Snapshots returns the store's snapshots.
func (s *Store) Snapshots() SnapshotRepo { return SnapshotRepo{s} }

// PublishOptions are the options of [SnapshotRepo.Publish].
type PublishOptions struct {
	// Version is published instead of the draft, which stays pending: a rollback.
	Version int
	// IfLive, if set, is the number of the snapshot that must be live, or 0 for
	// none, as [Draft.Snapshot] gives it. It keeps a stale tab from undoing a
	// rollback, which leaves the token as it was.
	IfLive *int
	// IgnoreReferences publishes a version whose references readers cannot follow.
	IgnoreReferences bool
}

// Publish makes the draft live, or the version that opts names. If that is live
// already, it returns the live snapshot and does nothing. It gives a
// [ValidationError] if a hook refuses the content, a [DanglingError] if it refers
// to what is not live, and [ErrConflict] for a stale base or if another snapshot
// is live than expected.
func (r SnapshotRepo) Publish(ctx context.Context, ref Ref, base Token, opts *PublishOptions) (Snapshot, error) {
	o := orZero(opts)
	return write(ctx, r.s, "publish", ref, func(t *txn) (Snapshot, error) {
		l, v, err := t.lockToPublish(ctx, ref, base, o)
		if err != nil {
			return Snapshot{}, err
		}
		if v.Number == l.Live {
			return t.snapshot(ctx, l, l.LastSnapshot)
		}
		err = l.checkUnreviewed()
		snapshot := unlessFailed(&err, func() (Snapshot, error) { return t.publish(ctx, l, v) })
		if err == nil {
			err = inTurn(func() error { return t.notifyAuthor(ctx, l, v) }, func() error { return t.commit(ctx, l) })
		}
		if err == nil && !o.IgnoreReferences {
			err = t.checkTargets(ctx, l)
		}
		return snapshot, err
	})
}

// lockToPublish returns a line, and the version that the caller means to publish.
func (t *txn) lockToPublish(ctx context.Context, ref Ref, base Token, o PublishOptions) (*line, store.Version, error) {
	l, err := t.lockAt(ctx, ref, ActionPublish, base)
	if err == nil && !l.current(base) {
		err = t.conflict(ctx, l, base)
	}
	if err == nil {
		err = t.checkLive(ctx, l, o.IfLive)
	}
	if err == nil && o.Version == 0 {
		err = l.checkAssembled()
	}
	return l, unlessFailed(&err, func() (store.Version, error) { return t.version(ctx, l, cmp.Or(o.Version, l.Draft)) }), err
}

// publish validates a version and makes it live.
func (t *txn) publish(ctx context.Context, l *line, v store.Version) (Snapshot, error) {
	c, err := t.contentOf(ctx, v)
	if err != nil {
		return Snapshot{}, err
	}
	if err := t.checkPublishable(ctx, l, v, c); err != nil {
		return Snapshot{}, err
	}
	s, err := t.goLive(ctx, l, v)
	return Snapshot{t.snapshotInfo(l.at.Address, l.Document, store.Publication{Snapshot: s, Body: v.Body, Details: v.Details}), t.handOver(c)}, err
}

func (t *txn) checkPublishable(ctx context.Context, l *line, v store.Version, c content) error {
	policy := l.at.policy
	if err := cmp.Or(l.at.checkEnabled(), t.checkAssembly(ctx, l, v)); err != nil {
		return err
	}
	if policy.RequireMessage && v.Kind == string(VersionAutosave) {
		if d, err := detailsOf(v); err != nil {
			return err
		} else if d.Message == "" {
			return failf(ErrInvalid, "version %d is an autosave, and the collection requires a message; save it with one first", v.Number)
		}
	}
	if policy.Validate == nil && policy.ValidatePublish == nil {
		return nil
	}
	// The hooks know only the present schema.
	c, _, err := t.upgrade(ctx, l.at, c, v.Schema)
	if err != nil {
		return err
	}
	return t.validate(ctx, l.at, c, false, policy.Validate, policy.ValidatePublish)
}

// goLive opens a snapshot of v in place of the live one.
func (t *txn) goLive(ctx context.Context, l *line, v store.Version) (store.Snapshot, error) {
	now := t.stamp(l.Line)
	s := store.Snapshot{Line: l.ID, Number: l.LastSnapshot + 1, Version: v.Number, By: ActorFrom(ctx).ID, Release: l.release, From: now}
	if err := t.closeSnapshot(ctx, l); err != nil {
		return s, err
	}
	if err := t.shiftHeat(ctx, l, &l.publishedBlob, v); err != nil {
		return s, err
	}
	if err := t.Snapshots().Insert(ctx, s); err != nil {
		return s, err
	}
	if l.LiveToken = l.Token; v.Checksum != l.draft.Checksum {
		l.LiveToken = newToken(l.Line, v)
	}
	l.seal(v.Number)
	l.Shelved = false
	l.Live, l.Published, l.LastSnapshot, l.PublishedAt = v.Number, v.Number, s.Number, now
	if l.FirstPublishedAt.IsZero() {
		l.FirstPublishedAt = now
	}
	return s, t.log(ctx, l, Event{Kind: EventPublished, Version: v.Number, Snapshot: s.Number})
}

func (t *txn) closeSnapshot(ctx context.Context, l *line) error {
	if l.Live == 0 {
		return nil
	}
	l.Live = 0
	return t.Snapshots().Close(ctx, l.ID, l.LastSnapshot, t.stamp(l.Line))
}

// UnpublishOptions are the options of [SnapshotRepo.Unpublish].
type UnpublishOptions struct {
	// IfLive, if set, is the number of the snapshot that must be live.
	IfLive *int
	// IgnoreReferences unpublishes a document that others refer to.
	IgnoreReferences bool
	// Dangling, if set, receives the references that were ignored.
	Dangling *[]Link
}

// Unpublish takes a document away from readers. Its content, pending draft and
// history stay. If it is not live, nothing happens. It gives a [ReferencedError]
// if others refer to it, and [ErrConflict] if another snapshot is live than expected.
func (r SnapshotRepo) Unpublish(ctx context.Context, ref Ref, opts *UnpublishOptions) error {
	o := orZero(opts)
	dangling, err := write(ctx, r.s, "unpublish", ref, func(t *txn) ([]Link, error) {
		l, err := t.lock(ctx, ref, request{action: ActionPublish}, store.LockExclusive)
		if err != nil {
			return nil, err
		}
		if err := t.checkLive(ctx, l, o.IfLive); err != nil || (l.Live == 0 && !l.Shelved) {
			return nil, err
		}
		if l.Shelved { // a translation that would come back with its source
			l.Shelved = false
			return nil, cmp.Or(l.checkUnreviewed(), t.note(ctx, l, Event{Kind: EventUnpublished, Version: l.Published}))
		}
		return t.withdraw(ctx, l, o.IgnoreReferences)
	})
	if o.Dangling != nil {
		*o.Dangling = dangling
	}
	return err
}

// withdraw unpublishes and commits a line, if its referrers allow.
func (t *txn) withdraw(ctx context.Context, l *line, ignoreReferences bool) ([]Link, error) {
	if err := l.checkUnreviewed(); err != nil {
		return nil, err
	}
	blocking := referrers{}
	if err := blocking.addLine(ctx, t, l, l.needsLive(l.Live)); err != nil {
		return nil, err
	}
	dangling, err := blocking.verdict(ctx, t, ignoreReferences)
	if err != nil {
		return nil, err
	}
	if err := t.unpublish(ctx, l); err != nil {
		return nil, err
	}
	return dangling, t.commit(ctx, l)
}

func (t *txn) unpublish(ctx context.Context, l *line) error {
	event := Event{Kind: EventUnpublished, Version: l.Live, Snapshot: l.LastSnapshot}
	if err := t.closeSnapshot(ctx, l); err != nil {
		return err
	}
	return t.log(ctx, l, event)
}

func liveSnapshot(l store.Line) int {
	if l.Live == 0 {
		return 0
	}
	return l.LastSnapshot
}

// checkLive refuses to go on if another snapshot is live than the caller expects.
func (t *txn) checkLive(ctx context.Context, l *line, expected *int) error {
	switch {
	case expected == nil || *expected == liveSnapshot(l.Line):
		return nil
	case l.Live == 0:
		return failf(ErrConflict, "nothing is live, where snapshot %d was expected; reload it", *expected)
	}
	live, err := t.publication(ctx, l, l.LastSnapshot)
	if err != nil {
		return err
	}
	return failf(ErrConflict, "snapshot %d (version %d) was published by %s at %s, where snapshot %d was expected; reload it",
		live.Number, live.Version, who(live.By), when(live.From), *expected)
}

func (t *txn) snapshotInfo(at store.Address, document string, p store.Publication) SnapshotInfo {
	var d details
	if strings.Contains(p.Details, `"source_checksum"`) {
		d, _ = detailsOf(store.Version{Details: p.Details}) // damage here is no reason to refuse readers
	}
	return SnapshotInfo{
		SourceChecksum: d.SourceChecksum,
		Ref:            t.refOf(at), DocumentID: document, Number: p.Number, Version: p.Version, Schema: p.Schema,
		Checksum: hexSum(p.Checksum), PublishedBy: p.By, PublishedAt: p.From, Release: p.Release, Until: p.Until,
	}
}
