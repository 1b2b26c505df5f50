package galley

import (
	"cmp"
	"context"
	"time"

	"github.com/galley/galley/store"
)

// ArchiveOptions are the options of [Store.Archive].
type ArchiveOptions struct {
	// DryRun returns the same report, or error, and changes nothing.
	DryRun bool
	// IgnoreReferences archives what others refer to.
	IgnoreReferences bool
}

// ArchiveReport says what archiving did.
type ArchiveReport struct {
	Documents int
	Schedules int // that were cancelled
	// Dangling holds the references that were ignored, as far as the actor may
	// read them.
	Dangling []Link
}

// Archive is the delete that can be undone. It hides a document and all that it
// owns from readers and from lists, and refuses changes to them. Editors can still
// read them, and their keys, positions and aliases stay taken. It gives [ErrInvalid]
// if ref names a locale or a branch, and a [ReferencedError] if a document that
// stays refers to one of them.
func (s *Store) Archive(ctx context.Context, ref Ref, opts *ArchiveOptions) (ArchiveReport, error) {
	o := orZero(opts)
	return rehearse(ctx, s, o.DryRun, "archive", ref, func(t *txn) (report ArchiveReport, err error) {
		root, err := t.wholeDocument(ctx, ref)
		if err != nil {
			return report, err
		}
		blocking := referrers{}
		err = t.eachArchivedWith(ctx, root, "", func(docs []store.Document, lines []store.Line) error {
			report.Documents += len(docs)
			if err := blocking.addBatch(ctx, t, idsOf(docs), func(r store.Incoming) bool { return r.Source.ArchivedWith == "" }); err != nil {
				return err
			}
			cancelled, err := t.cancelAll(ctx, store.ScheduleFilter{Scope: store.Scope{Lines: lineIDs(lines)}})
			if report.Schedules += cancelled; err != nil {
				return err
			}
			return t.setArchived(ctx, docs, lines, root.ID)
		})
		if err == nil {
			report.Dangling, err = blocking.verdict(ctx, t, o.IgnoreReferences)
		}
		return report, err
	})
}

// Unarchive brings back a document and all that was archived with it. What was live
// goes live again, as a new snapshot and without validation. It gives [ErrInvalid]
// while the document's parent is archived.
func (s *Store) Unarchive(ctx context.Context, ref Ref) error {
	return change(ctx, s, "unarchive", ref, func(t *txn) error {
		root, err := t.wholeDocument(ctx, ref)
		if err != nil || root.ArchivedWith == "" {
			return err
		}
		parents, err := t.documentsByID(ctx, []string{root.Parent}, store.LockShared)
		if err != nil {
			return err
		}
		if parent := parents[root.Parent]; parent.ArchivedWith != "" {
			return t.unlessUnseen(ctx, addressOf(parent), parent, failf(ErrInvalid, "its parent %s is archived; unarchive that first", Ref(addressOf(parent))))
		}
		return t.eachArchivedWith(ctx, root, root.ArchivedWith, func(docs []store.Document, lines []store.Line) error {
			return t.setArchived(ctx, docs, lines, "")
		})
	})
}

// eachArchivedWith visits those of a document and its descendants that have one
// ArchivedWith, with their lines.
func (t *txn) eachArchivedWith(ctx context.Context, root store.Document, with string, visit func([]store.Document, []store.Line) error) error {
	return t.descend(ctx, []store.Document{root}, store.LockExclusive, func(docs []store.Document) error {
		docs = group(docs, func(d store.Document) string { return d.ArchivedWith })[with]
		if len(docs) == 0 {
			return nil
		}
		lines, err := t.Lines().List(ctx, idsOf(docs))
		if err != nil {
			return err
		}
		if err := t.admitRemoval(ctx, docs, lines); err != nil {
			return err
		}
		return visit(docs, lines)
	})
}

// setArchived archives documents with another, or unarchives them if with is empty.
func (t *txn) setArchived(ctx context.Context, docs []store.Document, lines []store.Line, with string) error {
	linesOf := linesByDocument(lines)
	for _, doc := range docs {
		for _, l := range linesOf[doc.ID] {
			at := lineAddress(doc, l)
			waits := l.Shelved && (with != "" || (&line{Line: l, at: t.placeOf(at)}).followsSource())
			if t.stamp(l); waits || (!l.Shelved && !isLive(l)) {
				continue
			}
			if err := cmp.Or(t.authorize(ctx, request{action: ActionPublish}, at, doc), t.shelve(ctx, at, with != "")); err != nil {
				return err
			}
		}
		kind := EventUnarchived
		if doc.ArchivedWith, doc.ArchivedAt = with, (time.Time{}); with != "" {
			kind, doc.ArchivedAt = EventArchived, t.time()
		}
		if err := t.Documents().Update(ctx, doc); err != nil {
			return err
		}
		if err := t.logDocument(ctx, doc, kind); err != nil {
			return err
		}
	}
	return nil
}

// shelve takes a line from readers or gives it back, in the same way as
// unpublishing and publishing do, so that AsOf knows of the gap.
func (t *txn) shelve(ctx context.Context, at store.Address, away bool) error {
	h, err := t.Lines().Lock(ctx, at, store.LockExclusive)
	if err != nil {
		return err
	}
	l := newLine(t.placeOf(at), h)
	if l.Shelved = away; away {
		err = t.unpublish(ctx, l)
	} else {
		var v store.Version
		if v, err = t.version(ctx, l, l.Published); err == nil {
			_, err = t.goLive(ctx, l, v)
		}
	}
	if err != nil {
		return err
	}
	return t.commit(ctx, l)
}
