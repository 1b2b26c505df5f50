package galley

import (
	"cmp"
	"context"
	"encoding/json"
	"time"

	"github.com/galley/galley/store"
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

// versionKey is a version's place in either order.
type versionKey struct {
	Number int
	Viewed time.Time `json:",omitzero"`
}

// List returns a document's versions, newest first and without content.
func (r VersionRepo) List(ctx context.Context, ref Ref, opts *ListOptions) (Page[VersionInfo], error) {
	o := orZero(opts)
	return read(ctx, r.s, "list versions of", ref, func(t *txn) (Page[VersionInfo], error) {
		if err := checkText("the filter", string(o.Kind)+o.Author+o.Signature, 2*maxKeyBytes); err != nil {
			return Page[VersionInfo]{}, err
		}
		l, err := t.findHistory(ctx, ref)
		if err != nil {
			return Page[VersionInfo]{}, err
		}
		return pager[versionKey, store.ListedVersion, VersionInfo]{
			fetch: func(last versionKey, n int) ([]store.ListedVersion, error) {
				// Versions newer than the line that was read would have the wrong flags.
				filter := store.VersionFilter{
					Max: l.Latest, Kind: string(o.Kind), Author: o.Author, Signature: o.Signature, Limit: n,
				}
				if o.ByLastViewed {
					filter.ByView = &store.Mark{Version: last.Number, ViewedAt: last.Viewed}
				} else if last.Number != 0 {
					filter.Max = min(last.Number-1, l.Latest)
				}
				if filter.Max < 1 {
					return nil, nil
				}
				return t.versionsOf(ctx, l, filter)
			},
			key: func(v store.ListedVersion) versionKey { return versionKey{v.Number, v.ViewedAt} },
			item: func(v store.ListedVersion) (VersionInfo, bool, error) {
				info, err := versionInfo(l, v)
				return info, true, err
			},
		}.page(PageOptions{o.Limit, o.Cursor})
	})
}

// Get returns a version by its number. It gives [ErrNotFound] for one that was
// pruned or deleted.
func (r VersionRepo) Get(ctx context.Context, ref Ref, number int) (Version, error) {
	return read(ctx, r.s, "get version of", ref, func(t *txn) (Version, error) {
		l, v, err := t.findVersion(ctx, ref, number, false)
		if err != nil {
			return Version{}, err
		}
		c, err := t.contentOf(ctx, v.Version)
		if err != nil {
			return Version{}, err
		}
		info, err := versionInfo(l, v)
		return Version{info, t.handOver(c)}, err
	})
}

// Pin keeps a version from being pruned or deleted, until Unpin.
func (r VersionRepo) Pin(ctx context.Context, ref Ref, number int) error {
	return r.setPin(ctx, "pin", ref, number, EventPinned)
}

// Unpin undoes Pin.
func (r VersionRepo) Unpin(ctx context.Context, ref Ref, number int) error {
	return r.setPin(ctx, "unpin", ref, number, EventUnpinned)
}

func (r VersionRepo) setPin(ctx context.Context, verb string, ref Ref, number int, kind EventKind) error {
	pinned := kind == EventPinned
	return change(ctx, r.s, verb, ref, func(t *txn) error {
		l, v, err := t.lockVersion(ctx, ref, ActionEdit, number)
		if err != nil || v.Pinned == pinned {
			return err
		}
		if err := t.Marks().Put(ctx, store.Mark{Line: l.ID, Version: number, Pinned: pinned, ViewedAt: v.ViewedAt}); err != nil {
			return err
		}
		l.seal(number)
		return t.note(ctx, l, Event{Kind: kind, Version: number})
	})
}

// MarkViewed records that a version is being looked at now, for
// [ListOptions.ByLastViewed]. It alters no history, and writes no event.
func (r VersionRepo) MarkViewed(ctx context.Context, ref Ref, number int) error {
	return change(ctx, r.s, "mark viewed", ref, func(t *txn) error {
		l, v, err := t.lockVersion(ctx, ref, ActionReadDraft, number)
		if err != nil {
			return err
		}
		return t.Marks().Put(ctx, store.Mark{Line: l.ID, Version: number, Pinned: v.Pinned, ViewedAt: t.time()})
	})
}

func versionInfo(l *line, v store.ListedVersion) (VersionInfo, error) {
	d, err := detailsOf(v.Version)
	owner := l.owner(v.Number)
	info := VersionInfo{
		ID: v.ID, Number: v.Number, Parent: v.Parent, Kind: VersionKind(v.Kind), Author: v.Author,
		AuthorType: authorType(v.System), Message: d.Message, Metadata: d.Metadata, Schema: v.Schema, Size: v.Size, Checksum: hexSum(v.Checksum),
		CreatedAt: v.At, RestoredFrom: d.RestoredFrom, SourceVersion: d.SourceVersion, SourceChecksum: d.SourceChecksum,
		Generation: d.Generation, Signature: v.Signature, ViewedAt: v.ViewedAt,
		Draft: v.Number == l.Draft && l.Draft != l.Published && !l.unforked, Live: v.Number == owner.Live,
		Published: v.Published, Pinned: v.Pinned, Branch: owner.Branch, MergedFrom: orZero(d.MergedFrom),
	}
	info.Parent = cmp.Or(info.Parent, owner.Fork)
	return info, err
}

func authorType(system bool) AuthorType {
	if system {
		return AuthorSystem
	}
	return AuthorUser
}
