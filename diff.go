package galley

import (
	"context"
	"encoding/json"
	"time"

	"github.com/galley/galley/diff"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/past"
)

// Point names content: a version, a snapshot, what is live, or, with only a Ref, the
// draft.
type Point struct {
	Ref      Ref
	Version  int
	Snapshot int
	Live     bool
}

// Diff returns what changed from one point to another, which may be on different
// branches, in different locales or of different documents. It compares content as
// it is stored, without upgrading it.
func (r VersionRepo) Diff(ctx context.Context, from, to Point) (diff.Diff, error) {
	sides, err := read(ctx, r.s, "diff", to.Ref, func(t *line.Txn) ([]history.Content, error) {
		return past.Contents(ctx, t, from.stated(), to.stated())
	})
	if err != nil {
		return diff.Diff{}, err
	}
	d, err := diff.Compare(sides[0].Copy(), sides[1].Copy())
	return d, describe(err, "diff", to.Ref)
}

// Attribution says who last changed one field, or one line of a text.
type Attribution struct {
	Path string // a JSON Pointer
	Line int    // from 1, or 0 for a value that is not text
	Text string // the line, or the value as JSON

	Branch  string // empty for main
	Version int
	Author  string
	At      time.Time
}

// Blame attributes each field at a point, and each line of each text, to the version
// that last changed it. It follows list items that moved, and follows merges into
// their branches. The Author is who wrote it, also if it came from a unit or from a branch
// that has been deleted. What is older than the stored history goes to the oldest version.
func (r VersionRepo) Blame(ctx context.Context, at Point) ([]Attribution, error) {
	found, err := view(ctx, r.s, "blame", at.Ref, func(t *line.Txn) ([]past.Attribution, error) { return past.Blame(ctx, t, at.stated()) })
	return convert(found, func(a past.Attribution) Attribution { return Attribution(a) }), err
}

// FieldValue is what one field was in one version or snapshot.
type FieldValue struct {
	Version  int
	Snapshot int // 0 in a history of versions
	By       string
	At       time.Time
	Value    json.RawMessage // nil if the field was absent
}

// FieldHistoryOptions are the options of [VersionRepo.FieldHistory].
type FieldHistoryOptions struct {
	Limit  int    // as in [PageOptions]
	Cursor string // as in [PageOptions]
	// Snapshots goes through what was published, instead of every version.
	Snapshots bool
	// ChangesOnly leaves out an entry whose value is that of the one before it.
	ChangesOnly bool
}

// FieldHistory returns the values of one field, newest first. path is a top-level
// name or a JSON Pointer into the newest content; list items that have an id are
// followed wherever they were.
func (r VersionRepo) FieldHistory(ctx context.Context, ref Ref, path string, opts *FieldHistoryOptions) (Page[FieldValue], error) {
	o := orZero(opts)
	p, err := view(ctx, r.s, "list a field of", ref, func(t *line.Txn) (page.Page[past.FieldValue], error) {
		return past.Field(ctx, t, addressOf(ref), path, past.FieldOptions{Snapshots: o.Snapshots, ChangesOnly: o.ChangesOnly}, pageAt(o.Limit, o.Cursor))
	})
	return pageOf(p, func(v past.FieldValue) FieldValue { return FieldValue(v) }), err
}

func (p Point) stated() past.Point {
	return past.Point{Ref: addressOf(p.Ref), Version: p.Version, Snapshot: p.Snapshot, Live: p.Live}
}
