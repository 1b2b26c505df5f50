// Package remove is the one list of what goes with a version, a line, a document or a branch, and so
// the one place for what other features do on a delete. Deleting, pruning and repairing all come
// here, once they have decided what may go.
//
// It deletes records of every kind but events, and cancels schedules. It judges nothing.
package remove

import (
	"context"

	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/lineage"
	"github.com/galley/galley/internal/rules/schedule"
	"github.com/galley/galley/store"
)

// Count counts the records that went, by kind.
type Count struct {
	Documents     int
	Locales       int
	Aliases       int
	Versions      int
	Snapshots     int
	Attachments   int
	Files         int
	Annotations   int
	References    int
	Units         int
	Reviews       int
	Notifications int
	Schedules     int
}

// Remover deletes records in a transaction, and counts them.
type Remover struct {
	t *line.Txn
	Count
}

// New returns a remover that has counted nothing.
func New(t *line.Txn) *Remover { return &Remover{t: t} }

// tally returns a function that adds the result of a delete to a counter, and passes its error on.
func tally(counter *int) func(int, error) error {
	return func(n int, err error) error {
		*counter += n
		return err
	}
}

// Records deletes versions and all that hangs on them, except their bytes.
func (r *Remover) Records(ctx context.Context, s store.Scope) error {
	if err := tally(&r.Schedules)(schedule.DropAll(ctx, r.t, store.ScheduleFilter{Scope: s})); err != nil {
		return err
	}
	if err := tally(&r.Versions)(r.t.Versions().Delete(ctx, s)); err != nil {
		return err
	}
	if err := tally(&r.Snapshots)(r.t.Snapshots().Delete(ctx, s)); err != nil {
		return err
	}
	if _, err := r.t.Marks().Delete(ctx, s); err != nil {
		return err
	}
	if err := tally(&r.Attachments)(r.t.Attachments().Delete(ctx, s, "")); err != nil {
		return err
	}
	if err := tally(&r.Annotations)(r.t.Annotations().Delete(ctx, s, "")); err != nil {
		return err
	}
	return tally(&r.References)(r.t.References().Delete(ctx, s))
}

// EmptyLines deletes all that is on some lines, except files.
func (r *Remover) EmptyLines(ctx context.Context, lines []int64) error {
	if len(lines) == 0 {
		return nil
	}
	if err := r.Records(ctx, store.Scope{Lines: lines}); err != nil {
		return err
	}
	if _, err := r.t.Blobs().Delete(ctx, store.Scope{Lines: lines}); err != nil {
		return err
	}
	if err := lineage.Delete(ctx, r.t, lines); err != nil {
		return err
	}
	if err := tally(&r.Units)(r.t.Units().Delete(ctx, lines, nil)); err != nil {
		return err
	}
	if tx, ok := r.t.Tx.(store.ReplacedTextsTx); ok {
		if err := tx.ReplacedTexts().Delete(ctx, lines); err != nil {
			return err
		}
	}
	if err := r.t.Index().Delete(ctx, lines); err != nil {
		return err
	}
	return r.t.Texts().Delete(ctx, lines)
}

// ClearLine leaves nothing of a line but its counters. The caller commits it.
func (r *Remover) ClearLine(ctx context.Context, l *line.Line) error {
	l.DraftVersion, l.Blobs = store.Version{}, history.Tips{}
	l.Line = store.Line{
		ID: l.ID, Document: l.Document, Locale: l.Locale, Branch: l.Branch,
		LastVersion: l.LastVersion, LastSnapshot: l.LastSnapshot, UpdatedAt: l.UpdatedAt, Imported: l.Imported,
	}
	if err := r.EmptyLines(ctx, []int64{l.ID}); err != nil {
		return err
	}
	return r.sweepFiles(ctx, l.Document)
}

// DropLines deletes some of a document's lines with all that is on them.
func (r *Remover) DropLines(ctx context.Context, document string, lines []int64) error {
	if err := r.EmptyLines(ctx, lines); err != nil {
		return err
	}
	if err := r.t.Lines().Delete(ctx, lines); err != nil {
		return err
	}
	if err := r.sweepFiles(ctx, document); err != nil {
		return err
	}
	return r.t.References().Excuse(ctx, []string{document})
}

// DropDocuments deletes documents with their lines, which are empty.
func (r *Remover) DropDocuments(ctx context.Context, ids []string, lines []int64) error {
	r.Documents += len(ids)
	if err := r.sweepFiles(ctx, ids...); err != nil {
		return err
	}
	if err := tally(&r.Aliases)(r.t.Aliases().Delete(ctx, ids, "")); err != nil {
		return err
	}
	if err := tally(&r.Notifications)(r.t.Notifications().Delete(ctx, store.NotificationFilter{Documents: ids})); err != nil {
		return err
	}
	if err := r.t.Lines().Delete(ctx, lines); err != nil {
		return err
	}
	if err := r.t.Documents().Delete(ctx, ids); err != nil {
		return err
	}
	return r.t.References().Excuse(ctx, ids)
}

// DropBranch deletes a branch whose lines are gone.
func (r *Remover) DropBranch(ctx context.Context, name string) error {
	if err := tally(&r.Reviews)(r.t.Reviews().Delete(ctx, name)); err != nil {
		return err
	}
	if err := tally(&r.Notifications)(r.t.Notifications().Delete(ctx, store.NotificationFilter{Branch: name})); err != nil {
		return err
	}
	return r.t.Branches().Delete(ctx, name)
}

// sweepFiles deletes the bytes that no attachment of the documents needs any more.
func (r *Remover) sweepFiles(ctx context.Context, documents ...string) error {
	return tally(&r.Files)(r.t.Files().Sweep(ctx, documents))
}
