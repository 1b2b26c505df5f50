package galley

import (
	"bytes"
	"context"
	"encoding/json"
	"time"

	"github.com/galley/galley/internal/text/pointer"
	"github.com/galley/galley/store"
)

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

// fieldRecord is an entry of a field's history before its value is known.
type fieldRecord struct {
	FieldValue
	key   int
	line  int64
	body  store.Body
	older *fieldRecord
}

// FieldHistory returns the values of one field, newest first. path is a top-level
// name or a JSON Pointer into the newest content; list items that have an id are
// followed wherever they were.
func (r VersionRepo) FieldHistory(ctx context.Context, ref Ref, path string, opts *FieldHistoryOptions) (Page[FieldValue], error) {
	o := orZero(opts)
	return view(ctx, r.s, "list a field of", ref, func(t *txn) (Page[FieldValue], error) {
		action, list := ActionReadDraft, t.versionRecords
		if o.Snapshots {
			action, list = ActionReadPast, t.snapshotRecords
		}
		err := checkName("the path", path, maxAliasBytes)
		l := unlessFailed(&err, func() (*line, error) { return t.find(ctx, ref, action) })
		newest := unlessFailed(&err, func() ([]*fieldRecord, error) { return list(ctx, l, 0, 1) })
		if len(newest) == 0 {
			return Page[FieldValue]{}, err
		}
		c, err := t.load(ctx, newest[0].line, newest[0].body, store.Blob{})
		if err != nil {
			return Page[FieldValue]{}, err
		}
		find := pointer.Follow(c.bytes, path)
		value := func(f *fieldRecord) (json.RawMessage, error) {
			if f == nil {
				return nil, nil
			}
			if f.body.Checksum != c.sum {
				if c, err = t.load(ctx, f.line, f.body, store.Blob{}); err != nil {
					return nil, err
				}
			}
			return bytes.Clone(find(c.bytes)), nil
		}
		return pager[int, *fieldRecord, FieldValue]{
			fetch: func(last, n int) ([]*fieldRecord, error) {
				if last == 1 {
					return nil, nil
				}
				records, err := list(ctx, l, max(last-1, 0), n+1)
				for i := 1; i < len(records); i++ {
					records[i-1].older = records[i]
				}
				return records[:min(n, len(records))], err
			},
			key: func(f *fieldRecord) int { return f.key },
			item: func(f *fieldRecord) (_ FieldValue, _ bool, err error) {
				if f.Value, err = value(f); err != nil || !o.ChangesOnly {
					return f.FieldValue, true, err
				}
				before, err := value(f.older)
				return f.FieldValue, !bytes.Equal(before, f.Value), err
			},
		}.page(PageOptions{o.Limit, o.Cursor})
	})
}

func (t *txn) versionRecords(ctx context.Context, l *line, highest, n int) ([]*fieldRecord, error) {
	versions, err := t.versionsOf(ctx, l, store.VersionFilter{Max: highest, Limit: n})
	return pluck(versions, func(v store.ListedVersion) *fieldRecord {
		return &fieldRecord{FieldValue: FieldValue{Version: v.Number, By: v.Author, At: v.At}, key: v.Number, line: v.Line, body: v.Body}
	}), err
}

func (t *txn) snapshotRecords(ctx context.Context, l *line, highest, n int) ([]*fieldRecord, error) {
	snapshots, err := t.Snapshots().List(ctx, store.SnapshotFilter{Lines: []int64{l.ID}, Max: highest, Limit: n})
	return pluck(snapshots, func(s store.Publication) *fieldRecord {
		return &fieldRecord{FieldValue: FieldValue{Version: s.Version, Snapshot: s.Number, By: s.By, At: s.From}, key: s.Number, line: s.Line, body: s.Body}
	}), err
}
