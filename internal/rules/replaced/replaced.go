// Package replaced keeps the texts that units had until others took their place, for as long as
// their collection's retention allows. The rule that replaces a text decides whether it is kept.
//
// It writes replaced texts, and nothing else. With an adapter that is no [store.ReplacedTextsTx], it
// keeps none.
package replaced

import (
	"context"
	"time"

	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// Keep stores the texts of some units of a stored and locked line, as replaced now by the actor. It
// then prunes those of their keys.
func Keep(ctx context.Context, t *line.Txn, l *line.Line, units []store.Unit) error {
	tx, ok := t.Tx.(store.ReplacedTextsTx)
	if !ok || len(units) == 0 {
		return nil
	}
	actor, now := line.ActorFrom(ctx).ID, t.Stamp(l.Line)
	texts, keys := make([]store.ReplacedText, len(units)), make([]string, len(units))
	for i, u := range units {
		keys[i] = u.Key
		texts[i] = store.ReplacedText{
			Line: l.ID, Key: u.Key, Source: u.Source, Text: u.Text, Status: u.Status, By: u.By, At: u.At, ReplacedBy: actor, ReplacedAt: now,
		}
	}
	if err := tx.ReplacedTexts().Insert(ctx, texts); err != nil {
		return err
	}
	return prune(ctx, t, l, keys)
}

// Prune removes the texts of a locked line that are past one of its collection's limits.
func Prune(ctx context.Context, t *line.Txn, l *line.Line) error {
	if l.Work == store.WorkSaves {
		return nil
	}
	return prune(ctx, t, l, nil)
}

// prune spares a branch, whose texts go when it is deleted, as its versions do.
func prune(ctx context.Context, t *line.Txn, l *line.Line, keys []string) error {
	tx, ok := t.Tx.(store.ReplacedTextsTx)
	p := l.At.Policy
	if !ok || l.Branch != "" || l.Immutable() || (p.MaxVersions == 0 && p.MaxAge == 0) {
		return nil
	}
	var since time.Time
	if p.MaxAge > 0 {
		since = t.Now().Add(-p.MaxAge)
	}
	return tx.ReplacedTexts().Trim(ctx, l.ID, keys, p.MaxVersions, since)
}

// List returns a line's own texts that have one of keys, or all if that is nil, newest first.
func List(ctx context.Context, t *line.Txn, l *line.Line, keys []string, o page.Options) (page.Page[store.ReplacedText], error) {
	tx, ok := t.Tx.(store.ReplacedTextsTx)
	if !ok {
		return page.Page[store.ReplacedText]{}, fault.Errorf(fault.ErrInvalid,
			"the storage adapter keeps no replaced texts; use one whose transactions implement store.ReplacedTextsTx")
	}
	for _, key := range keys {
		if err := check.Text("a unit's key", key, len(key)); err != nil {
			return page.Page[store.ReplacedText]{}, err
		}
	}
	return page.List[int64, store.ReplacedText, store.ReplacedText]{
		Fetch: func(last int64, n int) ([]store.ReplacedText, error) {
			return tx.ReplacedTexts().List(ctx, store.ReplacedTextFilter{Lines: []int64{l.ID}, Keys: keys, Before: last, Limit: n})
		},
		Key:  func(r store.ReplacedText) int64 { return r.Seq },
		Item: func(r store.ReplacedText) (store.ReplacedText, bool, error) { return r, true, nil },
	}.Page(o)
}
