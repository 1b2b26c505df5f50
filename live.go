package galley

import (
	"context"
	"time"

	"github.com/galley/galley/store"
)

// Live returns what readers see. It gives [ErrNotFound] if nothing is live.
func (r SnapshotRepo) Live(ctx context.Context, ref Ref) (Snapshot, error) {
	return read(ctx, r.s, "read", ref, func(t *txn) (Snapshot, error) {
		// With a cache, the content is usually there and not worth fetching.
		live, err := t.live(ctx, ref, !t.cache.Enabled())
		if err != nil {
			return Snapshot{}, err
		}
		return t.withContent(ctx, live)
	})
}

// LiveInfo is Live without loading the content. Its Checksum makes an ETag.
func (r SnapshotRepo) LiveInfo(ctx context.Context, ref Ref) (SnapshotInfo, error) {
	return read(ctx, r.s, "read", ref, func(t *txn) (SnapshotInfo, error) {
		live, err := t.live(ctx, ref, false)
		return t.snapshotInfo(live.Address, live.Document, live.Publication), err
	})
}

func (t *txn) live(ctx context.Context, ref Ref, withContent bool) (live store.Live, err error) {
	p, err := t.published(ctx, ref)
	if err != nil {
		return live, err
	}
	found, err := t.Snapshots().Live(ctx, []store.Address{p.Address}, withContent)
	if err != nil {
		return live, err
	}
	if len(found) > 0 {
		live = found[0]
	}
	err = t.authorize(ctx, request{action: ActionRead}, p.Address, documentOf(live))
	if err := ignore(err, errHidden); err != nil {
		return live, err
	}
	if len(found) == 0 || err != nil {
		// Readers are not told whether there is a draft.
		return live, failf(ErrNotFound, "nothing is published there")
	}
	return live, nil
}

// documentOf returns as much of a live document as authorize needs.
func documentOf(live store.Live) store.Document {
	return store.Document{ID: live.Document, Audience: live.Audience}
}

// LiveMany reads up to 1,000 live documents in one query, in the order of refs.
// It leaves out those that are not live or that the actor may not read.
func (r SnapshotRepo) LiveMany(ctx context.Context, refs []Ref) ([]Snapshot, error) {
	return read(ctx, r.s, "read many", Ref{}, func(t *txn) ([]Snapshot, error) {
		if len(refs) > maxPageSize {
			return nil, &LimitError{"the batch", maxPageSize, "refs"}
		}
		var order, distinct []store.Address
		byAddress := map[store.Address]store.Live{}
		for _, ref := range refs {
			p, err := t.published(ctx, ref)
			if err != nil {
				return nil, aboutRef(ref, err)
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
		return gather(order, func(at store.Address) (Snapshot, bool, error) {
			return t.ifReadable(ctx, byAddress[at])
		})
	})
}

// ifReadable loads a live snapshot, if there is one and the actor may read it.
func (t *txn) ifReadable(ctx context.Context, live store.Live) (Snapshot, bool, error) {
	if live.Number == 0 {
		return Snapshot{}, false, nil
	}
	if ok, err := t.may(ctx, ActionRead, live.Address, documentOf(live)); !ok {
		return Snapshot{}, false, err
	}
	s, err := t.withContent(ctx, live)
	return s, true, err
}

func (t *txn) withContent(ctx context.Context, live store.Live) (Snapshot, error) {
	c, err := t.load(ctx, live.Line, live.Body, live.Whole)
	return Snapshot{t.snapshotInfo(live.Address, live.Document, live.Publication), t.handOver(c)}, err
}

// Get returns a snapshot by its number. It gives [ErrNotFound] for one that was
// pruned with its version.
func (r SnapshotRepo) Get(ctx context.Context, ref Ref, number int) (Snapshot, error) {
	return read(ctx, r.s, "get snapshot", ref, func(t *txn) (Snapshot, error) {
		l, err := t.find(ctx, ref, ActionReadPast)
		if err != nil {
			return Snapshot{}, err
		}
		return t.snapshot(ctx, l, number)
	})
}

func (t *txn) snapshot(ctx context.Context, l *line, number int) (Snapshot, error) {
	p, err := t.publication(ctx, l, number)
	if err != nil {
		return Snapshot{}, err
	}
	return t.withContent(ctx, store.Live{Address: l.at.Address, Document: l.Document, Publication: p})
}

func (t *txn) publication(ctx context.Context, l *line, number int) (store.Publication, error) {
	if number > 0 {
		found, err := t.Snapshots().List(ctx, store.SnapshotFilter{Lines: []int64{l.ID}, Max: number, Limit: 1})
		if err != nil {
			return store.Publication{}, err
		}
		if len(found) > 0 && found[0].Number == number {
			return found[0], nil
		}
	}
	return store.Publication{}, missing("snapshot", number, l.LastSnapshot)
}

// AsOf returns what readers saw at an instant; a snapshot's own PublishedAt
// finds it. It gives [ErrNotFound] if nothing was live then, or if that snapshot
// was pruned.
func (r SnapshotRepo) AsOf(ctx context.Context, ref Ref, at time.Time) (Snapshot, error) {
	return view(ctx, r.s, "read the past of", ref, func(t *txn) (Snapshot, error) {
		l, err := t.find(ctx, ref, ActionReadPast)
		if err != nil {
			return Snapshot{}, err
		}
		notLive := failf(ErrNotFound, "nothing was live at %s", when(at))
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
				return t.withContent(ctx, store.Live{Address: l.at.Address, Document: l.Document, Publication: p})
			}
			next = p.Number + 1
		}
		if next > l.LastSnapshot {
			return Snapshot{}, notLive
		}
		if _, err := t.publication(ctx, l, next); err != nil {
			return Snapshot{}, failf(ErrNotFound, "what was live at %s is not known: %w", when(at), err)
		}
		return Snapshot{}, notLive
	})
}

// List returns a document's snapshots, newest first and without content.
func (r SnapshotRepo) List(ctx context.Context, ref Ref, opts *PageOptions) (Page[SnapshotInfo], error) {
	return read(ctx, r.s, "list snapshots of", ref, func(t *txn) (Page[SnapshotInfo], error) {
		l, err := t.find(ctx, ref, ActionReadPast)
		if err != nil {
			return Page[SnapshotInfo]{}, err
		}
		return pager[int, store.Publication, SnapshotInfo]{
			fetch: func(last, n int) ([]store.Publication, error) {
				if last == 1 {
					return nil, nil
				}
				return t.Snapshots().List(ctx, store.SnapshotFilter{Lines: []int64{l.ID}, Max: max(last-1, 0), Limit: n})
			},
			key: func(p store.Publication) int { return p.Number },
			item: func(p store.Publication) (SnapshotInfo, bool, error) {
				return t.snapshotInfo(l.at.Address, l.Document, p), true, nil
			},
		}.page(orZero(opts))
	})
}
