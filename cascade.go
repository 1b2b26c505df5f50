package galley

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/galley/galley/store"
)

// DeleteOptions are the options of deleting a version, a locale or a document.
type DeleteOptions struct {
	// DryRun returns the same report, or error, and deletes nothing.
	DryRun bool
	// IgnoreReferences deletes what others refer to, and what is pinned.
	IgnoreReferences bool
	// NoFallback is for [VersionRepo.Delete]. If that deletes the live version, the
	// locale is unpublished, and no earlier publication takes its place.
	NoFallback bool
	// Purge lets [Store.Delete] remove documents of immutable collections.
	Purge bool
}

// DeleteReport says what a delete did.
type DeleteReport struct {
	Removed
	// Dangling holds the references that were ignored, as far as the actor may
	// read them. They stay in their documents' history.
	Dangling []Link

	// Latest, Draft and Live are the locale's versions once a version has been
	// deleted from it. 0 means none.
	Latest, Draft, Live int
	// If that version was live, FellBack says that an earlier publication took its
	// place, and Unpublished that none did.
	FellBack, Unpublished bool
}

// Delete removes a document in all its locales, and all that it owns, with
// everything anchored to them. Only events remain. It gives [ErrInvalid] if ref
// names a locale or a branch, a [ReferencedError] if a document that stays refers to
// one that would go, and [ErrImmutable] unless opts allows that.
func (s *Store) Delete(ctx context.Context, ref Ref, opts *DeleteOptions) (DeleteReport, error) {
	o := orZero(opts)
	return rehearse(ctx, s, o.DryRun, "delete", ref, func(t *txn) (report DeleteReport, err error) {
		root, err := t.wholeDocument(ctx, ref)
		if err != nil {
			return report, err
		}
		blocking := referrers{}
		err = t.descend(ctx, []store.Document{root}, store.LockExclusive, func(docs []store.Document) error {
			if err := blocking.addBatch(ctx, t, idsOf(docs), func(store.Incoming) bool { return true }); err != nil {
				return err
			}
			return t.deleteDocuments(ctx, docs, o, &report.Removed)
		})
		if err == nil {
			report.Dangling, err = blocking.verdict(ctx, t, o.IgnoreReferences)
		}
		return report, err
	})
}

// wholeDocument locks a document to delete or archive.
func (t *txn) wholeDocument(ctx context.Context, ref Ref) (store.Document, error) {
	if ref.Locale != "" || ref.Branch != "" {
		return store.Document{}, failf(ErrInvalid, "this takes the whole document, so the ref can name no locale and no branch")
	}
	return t.document(ctx, ref, ActionDelete, store.LockExclusive)
}

// admitRemoval asks whether the actor may take some documents away, and their lines
// from readers.
func (t *txn) admitRemoval(ctx context.Context, docs []store.Document, lines []store.Line) error {
	linesOf := linesByDocument(lines)
	for _, doc := range docs {
		err := t.authorize(ctx, request{action: ActionDelete}, addressOf(doc), doc)
		for _, l := range linesOf[doc.ID] {
			if err == nil && isLive(l) {
				err = t.authorize(ctx, request{action: ActionPublish}, lineAddress(doc, l), doc)
			}
		}
		if err != nil {
			return involved(err)
		}
	}
	return nil
}

func (t *txn) deleteDocuments(ctx context.Context, docs []store.Document, o DeleteOptions, n *Removed) error {
	ids := idsOf(docs)
	lines, err := t.Lines().List(ctx, ids)
	if err != nil {
		return err
	}
	if err := t.admitRemoval(ctx, docs, lines); err != nil {
		return err
	}
	if err := t.checkPins(ctx, docs, lines, o); err != nil {
		return err
	}
	for _, l := range lines {
		// A stamp is remembered, so stamping every line would take memory for each.
		if !t.time().After(l.UpdatedAt) {
			t.stamp(l)
		}
		if l.Draft != 0 && l.Branch == "" {
			n.Locales++
		}
		if isLive(l) {
			held := line{Line: l, at: t.placeOf(addressOf(docs[slices.Index(ids, l.Document)]))}
			if err := held.checkUnreviewed(); err != nil {
				return err
			}
		}
	}
	for _, doc := range docs {
		if err := t.unprotect(ctx, doc, o); err != nil {
			return err
		}
	}
	if err := t.emptyLines(ctx, lineIDs(lines), n); err != nil {
		return err
	}
	if err := each(ctx, docs, t.logDeleted); err != nil {
		return err
	}
	return t.deleteRemains(ctx, ids, lineIDs(lines), n)
}

// logDeleted writes a document's last event, and keeps them all from those who could not
// see it.
func (t *txn) logDeleted(ctx context.Context, doc store.Document) error {
	if err := t.logDocument(ctx, doc, EventDeleted); err != nil || doc.Visibility == "" {
		return err
	}
	return t.Events().Seal(ctx, doc)
}

// deleteRemains deletes documents whose lines are empty.
func (t *txn) deleteRemains(ctx context.Context, ids []string, lines []int64, n *Removed) error {
	n.Documents += len(ids)
	return inTurn(
		counted(&n.Files, func() (int, error) { return t.Files().Sweep(ctx, ids) }),
		counted(&n.Aliases, func() (int, error) { return t.Aliases().Delete(ctx, ids, "") }),
		counted(&n.Notifications, func() (int, error) { return t.Notifications().Delete(ctx, store.NotificationFilter{Documents: ids}) }),
		func() error { return t.Lines().Delete(ctx, lines) },
		func() error { return t.Documents().Delete(ctx, ids) },
		func() error { return t.References().Excuse(ctx, ids) },
	)
}

// unprotect lifts the trigger from a document that is about to be deleted.
func (t *txn) unprotect(ctx context.Context, doc store.Document, o DeleteOptions) error {
	if !doc.Immutable && !t.placeOf(addressOf(doc)).policy.Immutable {
		return nil
	}
	if !o.Purge {
		return failf(ErrImmutable, "collection %s is immutable; archive the document, or pass Purge", doc.Collection)
	}
	doc.Immutable = false
	return t.Documents().Update(ctx, doc)
}

// checkPins refuses to empty lines that have a pinned version.
func (t *txn) checkPins(ctx context.Context, docs []store.Document, lines []store.Line, o DeleteOptions) error {
	if o.IgnoreReferences || len(lines) == 0 {
		return nil
	}
	pinned, err := t.Versions().List(ctx, store.VersionFilter{Lines: lineIDs(lines), Pinned: true, Limit: 1})
	if len(pinned) == 0 {
		return err
	}
	l := lines[slices.Index(lineIDs(lines), pinned[0].Line)]
	doc := docs[slices.Index(idsOf(docs), l.Document)]
	return fmt.Errorf("in %s, %w", t.refOf(lineAddress(doc, l)), errPinned(pinned[0].Number))
}

func errPinned(version int) error {
	return failf(ErrReferenced, "version %d is pinned; unpin it or pass IgnoreReferences", version)
}

// lockToDelete returns a line that is to lose versions.
func (t *txn) lockToDelete(ctx context.Context, ref Ref) (*line, error) {
	l, err := t.lock(ctx, ref, request{action: ActionDelete}, store.LockExclusive)
	if err == nil && l.immutable() {
		err = failf(ErrImmutable, "the collection is immutable; only the whole document can be deleted")
	}
	return l, err
}

// DeleteLocale removes all versions of a document in the locale that ref must name,
// on main and on every branch, with everything anchored to them. If ref names a
// branch, only that one loses its versions, and reads through to main again. Other
// locales stay as they are. If the locale is created again, its numbers carry on.
// It gives a [ReferencedError] if others refer to the locale, and [ErrImmutable] in an
// immutable collection.
func (s *Store) DeleteLocale(ctx context.Context, ref Ref, opts *DeleteOptions) (DeleteReport, error) {
	o := orZero(opts)
	return rehearse(ctx, s, o.DryRun, "delete locale", ref, func(t *txn) (report DeleteReport, err error) {
		if ref.Locale == "" {
			return report, failf(ErrInvalid, "the ref must name the locale, even if that is the source")
		}
		l, err := t.lockToDelete(ctx, ref)
		if err != nil {
			return report, err
		}
		forks, err := t.forksOf(ctx, l)
		if err != nil || l.unforked {
			return report, err
		}
		docs, lines := []store.Document{l.doc}, append([]store.Line{l.Line}, forks...)
		if err := cmp.Or(l.checkUnlocked(), t.admitIfLive(ctx, l, l.Live), t.checkPins(ctx, docs, lines, o)); err != nil {
			return report, err
		}
		blocking := referrers{}
		if err := blocking.addLine(ctx, t, l, func(r store.Incoming) bool { return !slices.Contains(lineIDs(lines), r.Line) }); err != nil {
			return report, err
		}
		if report.Dangling, err = blocking.verdict(ctx, t, o.IgnoreReferences); err != nil {
			return report, err
		}
		report.Locales = 1
		for _, fork := range forks { // their lines go, and their numbers must not come again
			l.LastVersion = max(l.LastVersion, fork.LastVersion)
		}
		if err := t.dropLines(ctx, l.Document, lineIDs(forks), &report.Removed); err != nil {
			return report, err
		}
		if err := t.clearLine(ctx, l, &report.Removed); err != nil {
			return report, err
		}
		return report, t.finishDelete(ctx, l, Event{Kind: EventLocaleDeleted})
	})
}

// clearLine leaves nothing of a line but its counters.
func (t *txn) clearLine(ctx context.Context, l *line, n *Removed) error {
	l.draft, l.topBlob, l.publishedBlob = store.Version{}, 0, 0
	l.Line = store.Line{
		ID: l.ID, Document: l.Document, Locale: l.Locale, Branch: l.Branch,
		LastVersion: l.LastVersion, LastSnapshot: l.LastSnapshot, UpdatedAt: l.UpdatedAt,
	}
	if err := t.emptyLines(ctx, []int64{l.ID}, n); err != nil {
		return err
	}
	return t.sweepFiles(ctx, n, l.Document)
}

// admitIfLive asks whether the actor may change what readers see, if a version is live.
func (t *txn) admitIfLive(ctx context.Context, l *line, version int) error {
	if version == 0 || version != l.Live {
		return nil
	}
	return t.authorize(ctx, request{action: ActionPublish}, l.at.Address, l.doc)
}

func (t *txn) finishDelete(ctx context.Context, l *line, e Event) error {
	if err := t.note(ctx, l, e); err != nil {
		return err
	}
	return t.References().Excuse(ctx, []string{l.Document})
}
