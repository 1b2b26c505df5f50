// Package commit stores a line that a rule has changed. It is the one place for what other features
// do whenever a line's draft or live version changes, by whichever operation: a save, a publish, a
// merge, a release, a delete or a repair.
//
// It writes lines. All else it leaves to the features that it calls.
package commit

import (
	"context"

	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/assembly"
	"github.com/galley/galley/internal/rules/index"
	"github.com/galley/galley/internal/rules/lineage"
	"github.com/galley/galley/store"
)

// Line stores a line. The operation fails at its end if the line has taken another's unique value.
func Line(ctx context.Context, t *line.Txn, l *line.Line) error {
	claims, err := put(ctx, t, l)
	if err != nil {
		return err
	}
	index.Enforce(t, claims)
	return nil
}

// Logged is Line after a change that e describes, as for [line.Txn.Log].
func Logged(ctx context.Context, t *line.Txn, l *line.Line, e store.Event) error {
	if err := t.Log(ctx, l, e); err != nil {
		return err
	}
	return Line(ctx, t, l)
}

// Edited is Logged for a change that makes the actor an author, and leaves no version to say so.
func Edited(ctx context.Context, t *line.Txn, l *line.Line, e store.Event) error {
	if err := lineage.AddAuthor(ctx, t, l); err != nil {
		return err
	}
	return Logged(ctx, t, l, e)
}

// Repaired is Line for a repair, where a duplicate that was there is no reason to leave damage.
func Repaired(ctx context.Context, t *line.Txn, l *line.Line) error {
	_, err := put(ctx, t, l)
	return err
}

// put is the list of what follows a change to a line.
func put(ctx context.Context, t *line.Txn, l *line.Line) ([]index.Claim, error) {
	// Translations are live only while their source is. That waits for the end of the operation,
	// so that it has the last word on lines that the operation holds too.
	if assembly.SourceTurned(l) {
		t.Finally(func(ctx context.Context) error { return followSource(ctx, t, l.Doc) })
	}
	// Lists, search and unique values follow the draft and the live version.
	claims, err := index.Update(ctx, t, l)
	if err != nil {
		return nil, err
	}
	l.UpdatedAt, l.Stored = t.Stamp(l.Line), l.Shown()
	return claims, t.Lines().Update(ctx, l.Line)
}

func followSource(ctx context.Context, t *line.Txn, doc store.Document) error {
	translations, sourceLive, err := assembly.OutOfStep(ctx, t, doc)
	if err != nil {
		return err
	}
	for _, at := range translations {
		if err := Shelve(ctx, t, at, !sourceLive); err != nil {
			return err
		}
	}
	return nil
}

// Shelve takes a line from readers for a while, or gives it back, and stores it.
func Shelve(ctx context.Context, t *line.Txn, at store.Address, away bool) error {
	l, err := t.Shelve(ctx, at, away)
	if err != nil {
		return err
	}
	return Line(ctx, t, l)
}
