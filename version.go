package galley

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/past"
	"github.com/galley/galley/internal/rules/retention"
)

// VersionKind says how a version came about.
type VersionKind string

// The kinds of version.
const (
	VersionSave     VersionKind = "save"
	VersionAutosave VersionKind = "autosave"
	VersionRestore  VersionKind = "restore"
	VersionMerge    VersionKind = "merge"
	VersionImport   VersionKind = "import"
)

// AuthorType tells people from programs.
type AuthorType string

// The types of author. [Actor.System] decides which a version has.
const (
	AuthorUser   AuthorType = "user"
	AuthorSystem AuthorType = "system"
)

// VersionRef names a version of the same document and locale.
type VersionRef struct {
	Branch  string `json:"branch,omitempty"` // empty for main
	Version int    `json:"version"`
	ID      string `json:"id,omitempty"`
}

// VersionInfo describes one save.
type VersionInfo struct {
	ID     string // a ULID; order versions by Number, not by this
	Number int
	// Branch is where it was saved. A branch's history goes on into main's, which has
	// this empty.
	Branch string
	// Parent is the nearest stored version that this one descends from, or 0. For a
	// branch's first version it is the one on main that it was forked from.
	Parent int
	// MergedFrom is the second parent of a merge between a branch and main.
	MergedFrom VersionRef
	Kind       VersionKind
	Author     string
	AuthorType AuthorType
	Message    string
	Metadata   map[string]string
	Schema     int
	Size       int    // of the content, in bytes
	Checksum   string // SHA-256 of the content, in hex
	CreatedAt  time.Time

	// RestoredFrom is the version that a restore copied.
	RestoredFrom int
	// SourceVersion and SourceChecksum identify what a translation was made from.
	SourceVersion  int
	SourceChecksum string
	// Generation says how a machine made it, and Signature is that of its settings.
	Generation *Generation
	Signature  string
	// ViewedAt is when [VersionRepo.MarkViewed] was last called for it.
	ViewedAt time.Time

	Draft     bool // it is the pending draft
	Live      bool // readers see it
	Published bool // it is live, or was once
	Pinned    bool
}

// Version is a save with its content, exactly as that was stored.
type Version struct {
	VersionInfo
	Content json.RawMessage
}

// Decode unmarshals the content into a value.
func (v Version) Decode(into any) error { return decode(v.Content, into) }

// VersionRepo reads and trims a document's history.
type VersionRepo struct{ s *Store }

// Versions returns the store's versions.
func (s *Store) Versions() VersionRepo { return VersionRepo{s} }

// ListOptions are the options of [VersionRepo.List].
type ListOptions struct {
	Limit  int    // as in [PageOptions]
	Cursor string // as in [PageOptions]
	Kind   VersionKind
	Author string
	// Signature gives only the versions that were generated with those settings.
	Signature string
	// ByLastViewed puts the most recently viewed first, and those never viewed last.
	ByLastViewed bool
}

// List returns a document's versions, newest first and without content.
func (r VersionRepo) List(ctx context.Context, ref Ref, opts *ListOptions) (Page[VersionInfo], error) {
	o := orZero(opts)
	filter := past.Filter{Kind: string(o.Kind), Author: o.Author, Signature: o.Signature, ByLastViewed: o.ByLastViewed}
	p, err := read(ctx, r.s, "list versions of", ref, func(t *line.Txn) (page.Page[past.Version], error) {
		return past.List(ctx, t, addressOf(ref), filter, pageAt(o.Limit, o.Cursor))
	})
	return pageOf(p, versionInfo), err
}

// Get returns a version by its number. It gives [ErrNotFound] for one that was
// pruned or deleted.
func (r VersionRepo) Get(ctx context.Context, ref Ref, number int) (Version, error) {
	v, err := read(ctx, r.s, "get version of", ref, func(t *line.Txn) (past.Version, error) { return past.Get(ctx, t, addressOf(ref), number) })
	if err != nil {
		return Version{}, err
	}
	return Version{versionInfo(v), v.Content}, nil
}

// MarkViewed records that a version is being looked at now, for
// [ListOptions.ByLastViewed]. It alters no history, and writes no event.
func (r VersionRepo) MarkViewed(ctx context.Context, ref Ref, number int) error {
	return change(ctx, r.s, "mark viewed", ref, func(t *line.Txn) error { return past.MarkViewed(ctx, t, addressOf(ref), number) })
}

// Pin keeps a version from being pruned or deleted, until Unpin.
func (r VersionRepo) Pin(ctx context.Context, ref Ref, number int) error {
	return change(ctx, r.s, "pin", ref, func(t *line.Txn) error { return retention.SetPin(ctx, t, addressOf(ref), number, true) })
}

// Unpin undoes Pin.
func (r VersionRepo) Unpin(ctx context.Context, ref Ref, number int) error {
	return change(ctx, r.s, "unpin", ref, func(t *line.Txn) error { return retention.SetPin(ctx, t, addressOf(ref), number, false) })
}

// Prune applies the collection's retention now, as each save does, and returns
// how many versions went. A ref without a key prunes each document of the
// collection whose drafts the actor may read, in its own transaction. Archived
// documents and branches are left alone. An immutable collection gives [ErrImmutable].
// The replaced texts of units are pruned too, and are not counted.
func (r VersionRepo) Prune(ctx context.Context, ref Ref) (int, error) {
	c, err := r.s.db.Policy(ref.Collection)
	switch {
	case err != nil:
		return 0, describe(err, "prune", ref)
	case c.Immutable:
		return 0, describe(ErrImmutable, "prune", ref)
	case ref.Key != "":
		return r.pruneLine(ctx, ref)
	case ref.Branch != "" && ref.Branch != address.Main:
		return 0, nil
	}
	return r.pruneCollection(ctx, c.Name)
}

func (r VersionRepo) pruneLine(ctx context.Context, ref Ref) (int, error) {
	return write(ctx, r.s, "prune", ref, func(t *line.Txn) (int, error) { return retention.PruneNow(ctx, t, addressOf(ref)) })
}

func (r VersionRepo) pruneCollection(ctx context.Context, name string) (total int, err error) {
	for after := ""; ; {
		batch, err := read(ctx, r.s, "prune", Ref{Collection: name}, func(t *line.Txn) (retention.Batch, error) {
			return retention.NextBatch(ctx, t, name, after)
		})
		if err != nil {
			return total, err
		}
		for _, at := range batch.Lines {
			n, err := r.pruneLine(ctx, Ref(at))
			if err != nil && !errors.Is(err, ErrNotFound) { // it may have been deleted in the meantime
				return total, err
			}
			total += n
		}
		if after = batch.Last; after == "" {
			return total, nil
		}
	}
}

func versionInfo(of past.Version) VersionInfo {
	l, v, d := of.Line, of.Record, of.Details
	owner := l.Owner(v.Number)
	return VersionInfo{
		ID: v.ID, Number: v.Number, Branch: owner.Branch, Parent: cmp.Or(v.Parent, owner.Fork), MergedFrom: VersionRef(d.SecondParent()),
		Kind: VersionKind(v.Kind), Author: v.Author, AuthorType: authorType(v.System), Message: d.Message, Metadata: d.Metadata,
		Schema: v.Schema, Size: v.Size, Checksum: history.Hex(v.Checksum), CreatedAt: v.At,
		RestoredFrom: d.RestoredFrom, SourceVersion: d.SourceVersion, SourceChecksum: d.SourceChecksum,
		Generation: generationOf(d.Generation), Signature: v.Signature, ViewedAt: v.ViewedAt,
		Draft: v.Number == l.Draft && l.Draft != l.Published && !l.Unforked, Live: v.Number == owner.Live,
		Published: v.Published, Pinned: v.Pinned,
	}
}

func authorType(system bool) AuthorType {
	if system {
		return AuthorSystem
	}
	return AuthorUser
}
