package galley

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/galley/galley/store"
)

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
	return func(yield func(Event, error) bool) {
		for cursor := cursor; ; {
			batch, err := r.next(ctx, cursor, EventListOptions{Collection: o.Collection, Kinds: o.Kinds})
			for _, e := range batch.events {
				if err = describe(ctx.Err(), "follow events", Ref{}); err != nil {
					break
				}
				if !yield(e, nil) {
					return
				}
			}
			if cursor = batch.cursor; err == nil && batch.caughtUp {
				if o.CatchUp {
					return
				}
				err = describe(pause(ctx, cmp.Or(max(o.Interval, 0), defaultPollInterval)), "follow events", Ref{})
			}
			if err != nil {
				yield(Event{}, err)
				return
			}
		}
	}
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

type feedBatch struct {
	events   []Event
	cursor   string
	caughtUp bool
}

func (r EventRepo) next(ctx context.Context, cursor string, f EventListOptions) (feedBatch, error) {
	backlog, err := r.advance(ctx, "follow events")
	if err != nil {
		return feedBatch{}, err
	}
	return view(ctx, r.s, "follow events", Ref{}, func(t *txn) (batch feedBatch, err error) {
		filter, err := f.stored(ctx)
		state := unlessFailed(&err, func() (store.FeedState, error) { return t.Feed().State(ctx) })
		after := unlessFailed(&err, func() (int64, error) { return feedPosition(state, cursor) })
		filter.Limit = batchSize
		found := unlessFailed(&err, func() ([]store.Event, error) { return t.Feed().Read(ctx, after, filter) })
		if err != nil {
			return batch, err
		}
		batch.cursor, batch.caughtUp = feedCursor(state, state.Last), !backlog
		if len(found) == batchSize {
			batch.cursor, batch.caughtUp = feedCursor(state, lastOf(found).Position), false
		}
		batch.events, err = gather(found, func(stored store.Event) (Event, bool, error) {
			e, ok, err := t.readableEvent(ctx, stored)
			e.Cursor = feedCursor(state, stored.Position)
			return e, ok, err
		})
		return batch, err
	})
}

// advance gives committed events their positions, where that is a step of its own, and
// reports whether it may have left some for another round.
func (r EventRepo) advance(ctx context.Context, verb string) (backlog bool, err error) {
	state, err := read(ctx, r.s, verb, Ref{}, func(t *txn) (store.FeedState, error) {
		if t.mode != store.ModeRead {
			return store.FeedState{}, failf(ErrInvalid, "the feed has only what has committed, so it cannot be used inside a transaction")
		}
		return t.Feed().State(ctx)
	})
	if !state.Waiting {
		return false, err
	}
	return write(ctx, r.s, verb, Ref{}, func(t *txn) (bool, error) { return t.Feed().Advance(ctx) })
}

func feedCursor(state store.FeedState, position int64) string {
	return state.ID + "-" + strconv.FormatInt(position, 10)
}

func feedPosition(state store.FeedState, cursor string) (int64, error) {
	if cursor == "" {
		return state.Trimmed, nil
	}
	id, digits, _ := strings.Cut(cursor, "-")
	switch position, err := strconv.ParseInt(digits, 10, 64); {
	case err != nil || id != state.ID || position < 0:
		return 0, failf(ErrInvalid, "the cursor %.50q did not come from this database's feed", cursor)
	case position > state.Last:
		return 0, failf(ErrInvalid, "the cursor is past the end of the feed, as it would be after restoring a backup; start again from Cursor")
	case position < state.Trimmed:
		return 0, failf(ErrTrimmed, "events after the cursor have been trimmed; catch up some other way, and start again from Cursor")
	default:
		return position, nil
	}
}

// Cursor returns the cursor that follows from now on. To start a copy, take it first and
// read the content afterwards.
func (r EventRepo) Cursor(ctx context.Context) (_ string, err error) {
	for backlog := true; backlog; {
		if backlog, err = r.advance(ctx, "get the feed's cursor"); err != nil {
			return "", err
		}
	}
	return read(ctx, r.s, "get the feed's cursor", Ref{}, func(t *txn) (string, error) {
		state, err := t.Feed().State(ctx)
		return feedCursor(state, state.Last), err
	})
}

// Trim removes events from the oldest on, up to the first that is not from before a time,
// or that a review of an open branch needs, and returns how many went. It works in short
// transactions.
func (r EventRepo) Trim(ctx context.Context, before time.Time) (total int, err error) {
	for {
		_, err := r.advance(ctx, "trim events")
		n := unlessFailed(&err, func() (int, error) {
			return write(ctx, r.s, "trim events", Ref{}, func(t *txn) (int, error) {
				err := t.maintain(ctx)
				oldest := unlessFailed(&err, func() ([]store.Event, error) { return t.Feed().Read(ctx, 0, store.EventFilter{Limit: maxPageSize}) })
				kept := func(e store.Event) bool {
					return !e.At.Before(before) || unlessFailed(&err, func() (bool, error) { return t.showsAuthor(ctx, e) })
				}
				if i := slices.IndexFunc(oldest, kept); i >= 0 {
					oldest = oldest[:i]
				}
				if err != nil || len(oldest) == 0 {
					return 0, err
				}
				return t.Feed().Trim(ctx, lastOf(oldest).Position)
			})
		})
		if total += n; n == 0 {
			return total, err
		}
	}
}

// showsAuthor reports whether an event is the only trace of someone's work on an open
// branch, without which they could approve it.
func (t *txn) showsAuthor(ctx context.Context, e store.Event) (bool, error) {
	if e.Branch == "" || !slices.Contains(versionlessEdits(), e.Kind) {
		return false, nil
	}
	b, err := t.Branches().Get(ctx, e.Branch, store.LockNone)
	return err == nil && checkOpen(b) == nil && !e.At.Before(b.CreatedAt), ignore(err, ErrNotFound)
}
