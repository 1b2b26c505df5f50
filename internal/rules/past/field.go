package past

import (
	"bytes"
	"context"
	"encoding/json"
	"time"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/text/pointer"
	"github.com/galley/galley/store"
)

// FieldValue is what one field was in one version or snapshot.
type FieldValue struct {
	Version  int
	Snapshot int
	By       string
	At       time.Time
	Value    json.RawMessage
}

// FieldOptions choose the entries of a field's history.
type FieldOptions struct {
	Snapshots, ChangesOnly bool
}

// entry is one of a field's history before its value is known.
type entry struct {
	FieldValue
	key   int
	line  int64
	body  store.Body
	older *entry
}

// Field returns the values of one field, newest first.
func Field(ctx context.Context, t *line.Txn, ref address.Ref, path string, f FieldOptions, o page.Options) (page.Page[FieldValue], error) {
	action, list := line.ActionReadDraft, versionEntries
	if f.Snapshots {
		action, list = line.ActionReadPast, snapshotEntries
	}
	if err := check.Name("the path", path, check.MaxPath); err != nil {
		return page.Page[FieldValue]{}, err
	}
	l, err := t.Find(ctx, ref, action)
	if err != nil {
		return page.Page[FieldValue]{}, err
	}
	newest, err := list(ctx, t, l, 0, 1)
	if err != nil || len(newest) == 0 {
		return page.Page[FieldValue]{}, err
	}
	c, err := t.History().Load(ctx, newest[0].line, newest[0].body, store.Blob{})
	if err != nil {
		return page.Page[FieldValue]{}, err
	}
	find := pointer.Follow(c.Bytes, path)
	value := func(e *entry) (_ json.RawMessage, err error) {
		if e == nil {
			return nil, nil
		}
		if e.body.Checksum != c.Sum {
			if c, err = t.History().Load(ctx, e.line, e.body, store.Blob{}); err != nil {
				return nil, err
			}
		}
		return bytes.Clone(find(c.Bytes)), nil
	}
	return page.List[int, *entry, FieldValue]{
		Fetch: func(last, n int) ([]*entry, error) {
			if last == 1 {
				return nil, nil
			}
			entries, err := list(ctx, t, l, max(last-1, 0), n+1)
			for i := 1; i < len(entries); i++ {
				entries[i-1].older = entries[i]
			}
			return entries[:min(n, len(entries))], err
		},
		Key: func(e *entry) int { return e.key },
		Item: func(e *entry) (_ FieldValue, _ bool, err error) {
			if e.Value, err = value(e); err != nil || !f.ChangesOnly {
				return e.FieldValue, true, err
			}
			before, err := value(e.older)
			return e.FieldValue, !bytes.Equal(before, e.Value), err
		},
	}.Page(o)
}

func versionEntries(ctx context.Context, t *line.Txn, l *line.Line, highest, n int) (entries []*entry, err error) {
	versions, err := t.VersionsOf(ctx, l, store.VersionFilter{Max: highest, Limit: n})
	if err != nil {
		return nil, err
	}
	for _, v := range versions {
		entries = append(entries, &entry{FieldValue: FieldValue{Version: v.Number, By: v.Author, At: v.At}, key: v.Number, line: v.Line, body: v.Body})
	}
	return entries, nil
}

func snapshotEntries(ctx context.Context, t *line.Txn, l *line.Line, highest, n int) (entries []*entry, err error) {
	snapshots, err := t.Snapshots().List(ctx, store.SnapshotFilter{Lines: []int64{l.ID}, Max: highest, Limit: n})
	if err != nil {
		return nil, err
	}
	for _, s := range snapshots {
		value := FieldValue{Version: s.Version, Snapshot: s.Number, By: s.By, At: s.From}
		entries = append(entries, &entry{FieldValue: value, key: s.Number, line: s.Line, body: s.Body})
	}
	return entries, nil
}
