package publish

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"time"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// This file reads what is or was live, for readers.

// Snapshot is a publication with its content.
type Snapshot struct {
	store.Live
	Content json.RawMessage
}

func liveOf(l *line.Line, p store.Publication) store.Live {
	return store.Live{Address: l.At.Address, Document: l.Document, Publication: p}
}

func withContent(ctx context.Context, t *line.Txn, live store.Live) (Snapshot, error) {
	c, err := t.History().Load(ctx, live.Line, live.Body, live.Whole)
	if err != nil {
		return Snapshot{}, err
	}
	return Snapshot{live, t.History().HandOver(c)}, nil
}

// SourceChecksum returns that of what a published translation was made from.
func SourceChecksum(p store.Publication) string {
	if !strings.Contains(p.Details, `"source_checksum"`) {
		return ""
	}
	d, _ := line.DetailsOf(store.Version{Details: p.Details}) // damage here is no reason to refuse readers
	return d.SourceChecksum
}

// Live returns what readers see.
func Live(ctx context.Context, t *line.Txn, ref address.Ref) (Snapshot, error) {
	// With a cache, the content is usually there and not worth fetching.
	live, err := findLive(ctx, t, ref, !t.History().Caches())
	if err != nil {
		return Snapshot{}, err
	}
	return withContent(ctx, t, live)
}

// LiveInfo is Live without the content.
func LiveInfo(ctx context.Context, t *line.Txn, ref address.Ref) (store.Live, error) {
	return findLive(ctx, t, ref, false)
}

func findLive(ctx context.Context, t *line.Txn, ref address.Ref, withBlob bool) (live store.Live, err error) {
	p, err := t.Published(ctx, ref)
	if err != nil {
		return live, err
	}
	found, err := t.Snapshots().Live(ctx, []store.Address{p.Address}, withBlob)
	if err != nil {
		return live, err
	}
	if len(found) > 0 {
		live = found[0]
	}
	err = t.Authorize(ctx, line.ActionRead, p.Address, documentOf(live))
	if errors.Is(err, line.ErrHidden) || (err == nil && len(found) == 0) {
		// Readers are not told whether there is a draft.
		return live, fault.Errorf(fault.ErrNotFound, "nothing is published there")
	}
	return live, err
}

// documentOf returns as much of a live document as Authorize needs.
func documentOf(live store.Live) store.Document {
	return store.Document{ID: live.Document, Audience: live.Audience}
}

// LiveMany reads many lines in one query, in the order of refs, leaving out those that are not
// live or that the actor may not read.
func LiveMany(ctx context.Context, t *line.Txn, refs []address.Ref) ([]Snapshot, error) {
	if len(refs) > page.MaxSize {
		return nil, fault.OverLimit("the batch", page.MaxSize, "refs")
	}
	var order, distinct []store.Address
	byAddress := map[store.Address]store.Live{}
	for _, ref := range refs {
		p, err := t.Published(ctx, ref)
		if err != nil {
			return nil, fault.About(ref, err)
		}
		if _, seen := byAddress[p.Address]; !seen {
			distinct = append(distinct, p.Address)
		}
		order, byAddress[p.Address] = append(order, p.Address), store.Live{}
	}
	found, err := t.Snapshots().Live(ctx, distinct, true)
	if err != nil {
		return nil, err
	}
	for _, live := range found {
		byAddress[live.Address] = live
	}
	snapshots := make([]Snapshot, 0, len(order))
	for _, at := range order {
		live := byAddress[at]
		if live.Number == 0 {
			continue
		}
		if ok, err := t.May(ctx, line.ActionRead, at, documentOf(live)); err != nil {
			return nil, err
		} else if !ok {
			continue
		}
		s, err := withContent(ctx, t, live)
		if err != nil {
			return nil, err
		}
		snapshots = append(snapshots, s)
	}
	return snapshots, nil
}

// Get returns a snapshot by its number.
func Get(ctx context.Context, t *line.Txn, ref address.Ref, number int) (Snapshot, error) {
	l, err := t.Find(ctx, ref, line.ActionReadPast)
	if err != nil {
		return Snapshot{}, err
	}
	return SnapshotOf(ctx, t, l, number)
}

// SnapshotOf is Get for a line that the actor has been admitted to.
func SnapshotOf(ctx context.Context, t *line.Txn, l *line.Line, number int) (Snapshot, error) {
	p, err := t.Publication(ctx, l, number)
	if err != nil {
		return Snapshot{}, err
	}
	return withContent(ctx, t, liveOf(l, p))
}

// AsOf returns what readers saw at an instant.
func AsOf(ctx context.Context, t *line.Txn, ref address.Ref, at time.Time) (Snapshot, error) {
	l, err := t.Find(ctx, ref, line.ActionReadPast)
	if err != nil {
		return Snapshot{}, err
	}
	notLive := fault.Errorf(fault.ErrNotFound, "nothing was live at %s", fault.When(at))
	if l.FirstPublishedAt.IsZero() || at.Before(l.FirstPublishedAt) {
		return Snapshot{}, notLive
	}
	filter := store.SnapshotFilter{Lines: []int64{l.ID}, AsOf: at, Limit: 1}
	if at.After(l.UpdatedAt) {
		filter.AsOf = l.UpdatedAt // the same answer, and sure to fit in a column
	}
	found, err := t.Snapshots().List(ctx, filter)
	if err != nil {
		return Snapshot{}, err
	}
	next := 1
	if len(found) > 0 {
		p := found[0]
		if p.Until.IsZero() || at.Before(p.Until) {
			return withContent(ctx, t, liveOf(l, p))
		}
		next = p.Number + 1
	}
	if next > l.LastSnapshot {
		return Snapshot{}, notLive
	}
	if _, err := t.Publication(ctx, l, next); err != nil {
		return Snapshot{}, fault.Errorf(fault.ErrNotFound, "what was live at %s is not known: %w", fault.When(at), err)
	}
	return Snapshot{}, notLive
}

// List returns a line's snapshots, newest first.
func List(ctx context.Context, t *line.Txn, ref address.Ref, o page.Options) (page.Page[store.Live], error) {
	l, err := t.Find(ctx, ref, line.ActionReadPast)
	if err != nil {
		return page.Page[store.Live]{}, err
	}
	return page.List[int, store.Publication, store.Live]{
		Fetch: func(last, n int) ([]store.Publication, error) {
			if last == 1 {
				return nil, nil
			}
			return t.Snapshots().List(ctx, store.SnapshotFilter{Lines: []int64{l.ID}, Max: max(last-1, 0), Limit: n})
		},
		Key:  func(p store.Publication) int { return p.Number },
		Item: func(p store.Publication) (store.Live, bool, error) { return liveOf(l, p), true, nil },
	}.Page(o)
}
