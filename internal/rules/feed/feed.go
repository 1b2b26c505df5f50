// Package feed reads the events that the kernel logs: as an audit log, and as a feed of changes that
// a follower can go on with.
//
// It gives events their positions, and trims them. It touches nothing else.
package feed

import (
	"context"
	"time"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// forActor checks a filter as the host gave it, and limits it to what the actor sees.
func forActor(ctx context.Context, f store.EventFilter) (store.EventFilter, error) {
	if f.Key != "" && f.Collection == "" {
		return f, fault.Errorf(fault.ErrInvalid, "a Key needs its Collection")
	}
	if f.Viewer = line.Viewer(ctx); f.Branch == address.Main {
		f.Branch, f.OnMain = "", true
	}
	return f, check.Fields("filter", append([]string{f.Collection, f.Key, f.Branch, f.Actor}, f.Kinds...)...)
}

// readable asks the host's hook about an event whose visibility the query has tested.
func readable(ctx context.Context, t *line.Txn, e store.Event) (bool, error) {
	return t.May(ctx, line.ActionReadDraft, e.Address, store.Document{ID: e.Document})
}

// List returns events, newest first.
func List(ctx context.Context, t *line.Txn, filter store.EventFilter, o page.Options) (page.Page[store.Event], error) {
	filter, err := forActor(ctx, filter)
	if err != nil {
		return page.Page[store.Event]{}, err
	}
	return page.List[int64, store.Event, store.Event]{
		Fetch: func(last int64, n int) ([]store.Event, error) {
			filter.Before, filter.Limit = last, n
			return t.Events().List(ctx, filter)
		},
		Key: func(e store.Event) int64 { return e.ID },
		Item: func(e store.Event) (store.Event, bool, error) {
			ok, err := readable(ctx, t, e)
			return e, ok, err
		},
	}.Page(o)
}

// Trim removes events from the oldest on, up to the first that is not from before a time.
// It works in short transactions, and counts what went before an error too.
func Trim(ctx context.Context, db line.DB, before time.Time) (total int, err error) {
	for {
		if _, err := advance(ctx, db); err != nil {
			return total, err
		}
		var n int
		err := db.Run(ctx, store.ModeWrite, func(t *line.Txn) (err error) {
			n, err = trimBatch(ctx, t, before)
			return err
		})
		if err != nil || n == 0 {
			return total, err
		}
		total += n
	}
}

func trimBatch(ctx context.Context, t *line.Txn, before time.Time) (int, error) {
	if err := t.Maintain(ctx); err != nil {
		return 0, err
	}
	oldest, err := t.Feed().Read(ctx, 0, store.EventFilter{Limit: page.MaxSize})
	if err != nil {
		return 0, err
	}
	var last int64
	for _, e := range oldest {
		if !e.At.Before(before) {
			break
		}
		last = e.Position
	}
	if last == 0 {
		return 0, nil
	}
	return t.Feed().Trim(ctx, last)
}
