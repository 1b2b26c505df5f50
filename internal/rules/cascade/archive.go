package cascade

import (
	"context"
	"slices"
	"time"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/anchor"
	"github.com/galley/galley/internal/rules/assembly"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/internal/rules/schedule"
	"github.com/galley/galley/store"
)

// Archived says what archiving did.
type Archived struct {
	Documents, Schedules int
	Dangling             []anchor.Link
}

// Archive hides a document and all that it owns, and cancels their schedules.
func Archive(ctx context.Context, t *line.Txn, ref address.Ref, ignoreReferences bool) (report Archived, err error) {
	root, err := lockWhole(ctx, t, ref)
	if err != nil {
		return report, err
	}
	blocking := anchor.Referrers{}
	err = eachArchivedWith(ctx, t, root, "", func(docs []store.Document, lines []store.Line) error {
		if err := blocking.AddBatch(ctx, t, docs, func(r store.Incoming) bool { return r.Source.ArchivedWith == "" }); err != nil {
			return err
		}
		cancelled, err := schedule.DropAll(ctx, t, store.ScheduleFilter{Scope: store.Scope{Lines: line.IDs(lines)}})
		if err != nil {
			return err
		}
		report.Documents, report.Schedules = report.Documents+len(docs), report.Schedules+cancelled
		return setArchived(ctx, t, docs, lines, root.ID)
	})
	if err != nil {
		return report, err
	}
	report.Dangling, err = blocking.Verdict(ctx, t, ignoreReferences)
	return report, err
}

// Unarchive brings back a document and all that was archived with it.
func Unarchive(ctx context.Context, t *line.Txn, ref address.Ref) error {
	root, err := lockWhole(ctx, t, ref)
	if err != nil || root.ArchivedWith == "" {
		return err
	}
	parents, err := t.DocumentsByID(ctx, []string{root.Parent}, store.LockShared)
	if err != nil {
		return err
	}
	if parent := parents[root.Parent]; parent.ArchivedWith != "" {
		at := address.Of(parent)
		return t.UnlessUnseen(ctx, at, parent, fault.Errorf(fault.ErrInvalid, "its parent %s is archived; unarchive that first", address.Ref(at)))
	}
	return eachArchivedWith(ctx, t, root, root.ArchivedWith, func(docs []store.Document, lines []store.Line) error {
		return setArchived(ctx, t, docs, lines, "")
	})
}

// eachArchivedWith visits those of a document and its descendants that have one
// ArchivedWith, with their lines.
func eachArchivedWith(ctx context.Context, t *line.Txn, root store.Document, with string, visit func([]store.Document, []store.Line) error) error {
	return t.Descend(ctx, []store.Document{root}, store.LockExclusive, func(docs []store.Document) error {
		docs = slices.DeleteFunc(slices.Clone(docs), func(d store.Document) bool { return d.ArchivedWith != with })
		if len(docs) == 0 {
			return nil
		}
		lines, err := admitRemoval(ctx, t, docs)
		if err != nil {
			return err
		}
		return visit(docs, lines)
	})
}

// setArchived archives documents with another, or unarchives them if with is empty.
func setArchived(ctx context.Context, t *line.Txn, docs []store.Document, lines []store.Line, with string) error {
	linesOf, away := line.ByDocument(lines), with != ""
	for _, doc := range docs {
		for _, l := range linesOf[doc.ID] {
			at := address.OfLine(doc, l)
			waits := l.Shelved && (away || assembly.FollowsSource(t.PlaceOf(at), l))
			if t.Stamp(l); waits || (!l.Shelved && l.Live == 0) {
				continue
			}
			if err := t.Authorize(ctx, line.ActionPublish, at, doc); err != nil {
				return err
			}
			if err := commit.Shelve(ctx, t, at, away); err != nil {
				return err
			}
		}
		kind := event.Unarchived
		if doc.ArchivedWith, doc.ArchivedAt = with, (time.Time{}); away {
			kind, doc.ArchivedAt = event.Archived, t.Now()
		}
		if err := t.Documents().Update(ctx, doc); err != nil {
			return err
		}
		if err := t.LogDocument(ctx, doc, kind); err != nil {
			return err
		}
	}
	return nil
}
