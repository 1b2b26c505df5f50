package integrity

import (
	"context"
	"errors"
	"fmt"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/branch"
	"github.com/galley/galley/internal/rules/remove"
	"github.com/galley/galley/internal/rules/schedule"
	"github.com/galley/galley/store"
)

// This file checks what belongs to no document.

// inspectOrphan judges the records of a line, a document or a branch that does not exist. If
// versions are among them, they may be someone's only copy, and stay.
func inspectOrphan(ctx context.Context, t *line.Txn, o store.Orphan) (f finding, err error) {
	if o.Branch != "" {
		return missingBranch(o.Branch), nil
	}
	f.Violation = Violation{Invariant: invariantResolves, DocumentID: o.Document, Record: fmt.Sprintf("line %d", o.Line)}
	ids := []int64{o.Line}
	if o.Line == 0 {
		lines, err := t.Lines().List(ctx, []string{o.Document})
		if err != nil {
			return f, err
		}
		f.Record, ids = "document "+o.Document, line.IDs(lines)
	}
	versions, err := t.Versions().List(ctx, store.VersionFilter{Lines: ids, Limit: 1})
	if err != nil {
		return f, err
	}
	if len(versions) > 0 {
		f.Message = "it does not exist, but its versions do; restore its row from a backup, or delete theirs by hand"
		return f, nil
	}
	f.Message, f.Repairable = "it does not exist, but records without content belong to it; a repair removes them", true
	f.fix = func(ctx context.Context, t *line.Txn) error {
		remover := remove.New(t)
		if err := remover.EmptyLines(ctx, ids); err != nil || o.Line != 0 {
			return err
		}
		return remover.DropDocuments(ctx, []string{o.Document}, ids)
	}
	return f, nil
}

func missingBranch(name string) finding {
	v := Violation{
		Invariant: invariantResolves, Record: fmt.Sprintf("branch %q", name), Repairable: true,
		Message: "it does not exist, but records belong to it; a repair brings it back as abandoned, so that they can be read or deleted",
	}
	return finding{Violation: v, fix: func(ctx context.Context, t *line.Txn) error {
		b := store.Branch{ID: line.NewID(), Name: name, CreatedAt: t.Now()}
		if err := t.Branches().Insert(ctx, b); errors.Is(err, fault.ErrExists) {
			return nil
		} else if err != nil {
			return err
		}
		return branch.Close(ctx, t, b, line.BranchAbandoned)
	}}
}

// inspectSchedules finds those that could never run.
func inspectSchedules(ctx context.Context, t *line.Txn, found func([]finding)) error {
	return schedule.Each(ctx, t, func(s store.Schedule) {
		if _, err := schedule.DetailsOf(s); err != nil {
			v := Violation{
				Invariant: invariantResolves, Record: "schedule " + s.ID, Repairable: true,
				Message: "it does not say what to do, or to what; a repair cancels it, so schedule it again",
			}
			found([]finding{{Violation: v, fix: func(ctx context.Context, t *line.Txn) error { return schedule.Drop(ctx, t, s) }}})
		}
	})
}
