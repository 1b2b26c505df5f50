// Package declare records in the database what the host declares of each collection, and refuses a
// change that the stored content would not survive.
//
// It writes collections, and only when they have changed. When it first records one, it
// has package upgrade bring its branches up to format 2.
package declare

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/upgrade"
	"github.com/galley/galley/store"
)

// Record stores those of the collections that the database has otherwise, all or none. On a
// read-only store it only checks them, and leaves the rest to a writer.
func Record(ctx context.Context, db line.DB, declared []store.Collection) error {
	var pending []change
	err := db.Run(ctx, store.ModeRead, func(t *line.Txn) (err error) {
		pending, err = changes(ctx, t, declared)
		return err
	})
	if err != nil || len(pending) == 0 {
		return err
	}
	err = db.Run(ctx, store.ModeWrite, func(t *line.Txn) error { return record(ctx, t, declared) })
	if errors.Is(err, store.ErrReadOnly) {
		return nil
	}
	return err
}

// record looks again under a lock, since processes may start together.
func record(ctx context.Context, t *line.Txn, declared []store.Collection) error {
	if err := t.Index().Claim(ctx, "declarations"); err != nil {
		return err
	}
	pending, err := changes(ctx, t, declared)
	if err != nil {
		return err
	}
	for _, c := range pending {
		if err := put(ctx, t, c.Collection); err != nil {
			return err
		}
		if !c.first {
			continue
		}
		// With an adapter that drops declarations, every change to one looks like the first.
		if err := upgrade.Branches(ctx, t, c.Name); err != nil {
			return fmt.Errorf("collection %q: %w", c.Name, err)
		}
	}
	return nil
}

// change is a collection that has to be stored.
type change struct {
	store.Collection
	first bool // the database has no declaration of it
}

// changes returns the collections that the database has otherwise, or refuses one.
func changes(ctx context.Context, t *line.Txn, declared []store.Collection) ([]change, error) {
	known, err := t.Collections().List(ctx)
	if err != nil {
		return nil, err
	}
	recorded := make(map[string]store.Collection, len(known))
	for _, c := range known {
		recorded[c.Name] = c
	}
	var pending []change
	for _, c := range declared {
		was := recorded[c.Name]
		if was.Declaration == "" && slices.Contains(known, receipt(c)) {
			was.Declaration = c.Declaration
		}
		if was == c {
			continue
		}
		if err := checkSourceLocale(ctx, t, was); err != nil {
			return nil, fmt.Errorf("collection %q: %w", c.Name, err)
		}
		pending = append(pending, change{c, was.Declaration == ""})
	}
	return pending, nil
}

// put stores a collection, and a receipt for it if the adapter has dropped its declaration.
func put(ctx context.Context, t *line.Txn, c store.Collection) error {
	if err := t.Collections().Put(ctx, c); err != nil {
		return err
	}
	known, err := t.Collections().List(ctx)
	if err != nil || slices.Contains(known, c) {
		return err
	}
	return t.Collections().Put(ctx, receipt(c))
}

// receipt says that a declaration has been seen, in a record that an adapter of format 1 can
// store. Without it, such an adapter would be written to at every start.
func receipt(c store.Collection) store.Collection {
	return store.Collection{Name: fmt.Sprintf("\x01%x", sha256.Sum256([]byte(c.Declaration)))}
}

// checkSourceLocale refuses another source than the recorded one for a collection that has units.
// They would be held against a locale that they were not made from.
func checkSourceLocale(ctx context.Context, t *line.Txn, recorded store.Collection) error {
	was := sourceLocaleOf(recorded)
	if was == "" || was == t.Policies[recorded.Name].SourceLocale {
		return nil
	}
	return t.EachBatch(ctx, recorded.Name, func(docs []store.Document) error {
		lines, err := t.Lines().List(ctx, line.DocumentIDs(docs))
		if err != nil || !slices.ContainsFunc(lines, func(l store.Line) bool { return l.Work != store.WorkSaves }) {
			return err
		}
		return fault.Errorf(fault.ErrInvalid, "its SourceLocale is %q, but it has units that were made from %q; set it back to %[2]q, "+
			"and then either delete its translations and catalogs first, or move the content to a new collection",
			t.Policies[recorded.Name].SourceLocale, was)
	})
}

// sourceLocaleOf is empty if the declaration is missing or damaged. A damaged one is replaced,
// since nothing could repair a store that does not open.
func sourceLocaleOf(c store.Collection) string {
	var declared struct{ SourceLocale string }
	if json.Unmarshal([]byte(c.Declaration), &declared) != nil {
		return ""
	}
	return declared.SourceLocale
}
