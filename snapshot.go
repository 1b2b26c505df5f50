package galley

import (
	"context"
	"encoding/json"
	"time"

	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/anchor"
	"github.com/galley/galley/internal/rules/edit"
	"github.com/galley/galley/internal/rules/publish"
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
	item := ReleaseItem{Ref: ref, Base: base, Version: o.Version}.stated()
	s, err := write(ctx, r.s, "publish", ref, func(t *line.Txn) (publish.Snapshot, error) {
		return publish.Publish(ctx, t, item, publish.Options{IfLive: o.IfLive, IgnoreReferences: o.IgnoreReferences})
	})
	return r.s.snapshotOf(s), err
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
//
// With a branch in the ref, it only stages that: the branch's release does it, and heeds the
// references then. [DraftRepo.Discard] on the branch takes it back.
func (r SnapshotRepo) Unpublish(ctx context.Context, ref Ref, opts *UnpublishOptions) error {
	o := orZero(opts)
	dangling, err := write(ctx, r.s, "unpublish", ref, func(t *line.Txn) ([]anchor.Link, error) {
		if p, err := t.Resolve(addressOf(ref)); err == nil && p.Branch != "" {
			return nil, edit.StageUnpublish(ctx, t, addressOf(ref), o.IfLive)
		}
		return publish.Unpublish(ctx, t, addressOf(ref), publish.Options{IfLive: o.IfLive, IgnoreReferences: o.IgnoreReferences})
	})
	if o.Dangling != nil {
		*o.Dangling = convert(dangling, linkOf)
	}
	return err
}

// Live returns what readers see. It gives [ErrNotFound] if nothing is live.
func (r SnapshotRepo) Live(ctx context.Context, ref Ref) (Snapshot, error) {
	s, err := read(ctx, r.s, "read", ref, func(t *line.Txn) (publish.Snapshot, error) { return publish.Live(ctx, t, addressOf(ref)) })
	return r.s.snapshotOf(s), err
}

// LiveInfo is Live without loading the content. Its Checksum makes an ETag.
func (r SnapshotRepo) LiveInfo(ctx context.Context, ref Ref) (SnapshotInfo, error) {
	live, err := read(ctx, r.s, "read", ref, func(t *line.Txn) (store.Live, error) { return publish.LiveInfo(ctx, t, addressOf(ref)) })
	return r.s.snapshotInfo(live), err
}

// LiveMany reads up to 1,000 live documents in one query, in the order of refs.
// It leaves out those that are not live or that the actor may not read.
func (r SnapshotRepo) LiveMany(ctx context.Context, refs []Ref) ([]Snapshot, error) {
	found, err := read(ctx, r.s, "read many", Ref{}, func(t *line.Txn) ([]publish.Snapshot, error) {
		return publish.LiveMany(ctx, t, convert(refs, addressOf))
	})
	return convert(found, r.s.snapshotOf), err
}

// Get returns a snapshot by its number. It gives [ErrNotFound] for one that was
// pruned with its version.
func (r SnapshotRepo) Get(ctx context.Context, ref Ref, number int) (Snapshot, error) {
	s, err := read(ctx, r.s, "get snapshot", ref, func(t *line.Txn) (publish.Snapshot, error) { return publish.Get(ctx, t, addressOf(ref), number) })
	return r.s.snapshotOf(s), err
}

// AsOf returns what readers saw at an instant; a snapshot's own PublishedAt
// finds it. It gives [ErrNotFound] if nothing was live then, or if that snapshot
// was pruned.
func (r SnapshotRepo) AsOf(ctx context.Context, ref Ref, at time.Time) (Snapshot, error) {
	s, err := view(ctx, r.s, "read the past of", ref, func(t *line.Txn) (publish.Snapshot, error) { return publish.AsOf(ctx, t, addressOf(ref), at) })
	return r.s.snapshotOf(s), err
}

// List returns a document's snapshots, newest first and without content.
func (r SnapshotRepo) List(ctx context.Context, ref Ref, opts *PageOptions) (Page[SnapshotInfo], error) {
	p, err := read(ctx, r.s, "list snapshots of", ref, func(t *line.Txn) (page.Page[store.Live], error) {
		return publish.List(ctx, t, addressOf(ref), page.Options(orZero(opts)))
	})
	return pageOf(p, r.s.snapshotInfo), err
}

func (s *Store) snapshotOf(p publish.Snapshot) Snapshot {
	return Snapshot{s.snapshotInfo(p.Live), p.Content}
}

func (s *Store) snapshotInfo(p store.Live) SnapshotInfo {
	if p.Document == "" {
		return SnapshotInfo{}
	}
	return SnapshotInfo{
		Ref: s.refOf(p.Address), DocumentID: p.Document, Number: p.Number, Version: p.Version, Schema: p.Schema,
		Checksum: history.Hex(p.Checksum), SourceChecksum: publish.SourceChecksum(p.Publication),
		PublishedBy: p.By, PublishedAt: p.From, Release: p.Release, Until: p.Until,
	}
}
