package feed

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// Options are those of a follower.
type Options struct {
	Filter   store.EventFilter
	CatchUp  bool          // end once there is nothing new
	Interval time.Duration // or else wait so long
}

// Follow hands on each committed event after a cursor, with the cursor that goes on from it, until
// yield returns false. No transaction is open while that runs.
func Follow(ctx context.Context, db line.DB, cursor string, o Options, yield func(store.Event, string) bool) error {
	for {
		backlog, err := advance(ctx, db)
		if err != nil {
			return err
		}
		var b batch
		err = db.Run(ctx, store.ModeView, func(t *line.Txn) (err error) {
			b, err = read(ctx, t, cursor, o.Filter)
			return err
		})
		if err != nil {
			return err
		}
		for _, e := range b.events {
			if err := ctx.Err(); err != nil || !yield(e, cursorAt(b.state, e.Position)) {
				return err
			}
		}
		switch cursor = cursorAt(b.state, b.last); {
		case backlog || b.full:
		case o.CatchUp:
			return nil
		default:
			if err := line.Pause(ctx, o.Interval); err != nil {
				return err
			}
		}
	}
}

// batch is the events that come next for a follower.
type batch struct {
	state  store.FeedState
	events []store.Event
	last   int64 // the position that it has read up to
	full   bool  // there may be more
}

func read(ctx context.Context, t *line.Txn, cursor string, filter store.EventFilter) (batch, error) {
	filter, err := forActor(ctx, filter)
	if err != nil {
		return batch{}, err
	}
	state, err := t.Feed().State(ctx)
	if err != nil {
		return batch{}, err
	}
	after, err := positionOf(state, cursor)
	if err != nil {
		return batch{}, err
	}
	filter.Limit = line.BatchSize
	found, err := t.Feed().Read(ctx, after, filter)
	if err != nil {
		return batch{}, err
	}
	b := batch{state: state, last: state.Last, full: len(found) == filter.Limit}
	if b.full {
		b.last = found[len(found)-1].Position
	}
	for _, e := range found {
		if ok, err := readable(ctx, t, e); err != nil {
			return batch{}, err
		} else if ok {
			b.events = append(b.events, e)
		}
	}
	return b, nil
}

// Cursor returns the cursor that follows from now on.
func Cursor(ctx context.Context, db line.DB) (_ string, err error) {
	for backlog := true; backlog; {
		if backlog, err = advance(ctx, db); err != nil {
			return "", err
		}
	}
	state, err := stateOf(ctx, db)
	if err != nil {
		return "", err
	}
	return cursorAt(state, state.Last), nil
}

func stateOf(ctx context.Context, db line.DB) (state store.FeedState, err error) {
	err = db.Run(ctx, store.ModeRead, func(t *line.Txn) (err error) {
		if t.Mode != store.ModeRead {
			return fault.Errorf(fault.ErrInvalid, "the feed has only what has committed, so it cannot be used inside a transaction")
		}
		state, err = t.Feed().State(ctx)
		return err
	})
	return state, err
}

// advance gives committed events their positions, where that is a step of its own, and
// reports whether it may have left some for another round.
func advance(ctx context.Context, db line.DB) (backlog bool, err error) {
	state, err := stateOf(ctx, db)
	if err != nil || !state.Waiting {
		return false, err
	}
	err = db.Run(ctx, store.ModeWrite, func(t *line.Txn) (err error) {
		backlog, err = t.Feed().Advance(ctx)
		return err
	})
	return backlog, err
}

func cursorAt(state store.FeedState, position int64) string {
	return state.ID + "-" + strconv.FormatInt(position, 10)
}

func positionOf(state store.FeedState, cursor string) (int64, error) {
	if cursor == "" {
		return state.Trimmed, nil
	}
	id, digits, _ := strings.Cut(cursor, "-")
	switch position, err := strconv.ParseInt(digits, 10, 64); {
	case err != nil || id != state.ID || position < 0:
		return 0, fault.Errorf(fault.ErrInvalid, "the cursor %.50q did not come from this database's feed", cursor)
	case position > state.Last:
		return 0, fault.Errorf(fault.ErrInvalid, "the cursor is past the end of the feed, as it would be after restoring a backup; start again from Cursor")
	case position < state.Trimmed:
		return 0, fault.Errorf(fault.ErrTrimmed, "events after the cursor have been trimmed; catch up some other way, and start again from Cursor")
	default:
		return position, nil
	}
}
