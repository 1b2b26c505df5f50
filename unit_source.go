package galley

import (
	"context"
	"slices"

	"github.com/galley/galley/store"
)

// This file ties an assembled translation to its source: it holds the source's structure
// and untranslated fields, so it is live only while the source is.

// followsSource reports whether a line is a page that is assembled from a source.
func (l *line) followsSource() bool {
	return l.Work != store.WorkSaves && !l.at.policy.Catalog && l.Locale != l.at.policy.SourceLocale
}

// checkAssembly refuses to publish a placeholder, or a translation ahead of its source.
func (t *txn) checkAssembly(ctx context.Context, l *line, v store.Version) error {
	if l.Work == store.WorkSaves {
		return nil
	}
	d, err := detailsOf(v)
	if err == nil && d.Placeholder {
		err = failf(ErrInvalid, "version %d is only the placeholder that its units started with; publish it with package translate or catalog", v.Number)
	}
	if err != nil || !l.followsSource() {
		return err
	}
	source, err := t.sourceOf(ctx, l)
	if err == nil && source.Live == 0 {
		err = failf(ErrInvalid, "its source is not live; publish that first, or release them together")
	}
	if err != nil {
		return err
	}
	filter := store.VersionFilter{Lines: []int64{source.ID}, Checksum: parseSum(d.SourceChecksum)}
	same, err := t.Versions().List(ctx, filter)
	same = slices.DeleteFunc(same, func(v store.ListedVersion) bool { return hexSum(v.Checksum) != d.SourceChecksum })
	ahead := !slices.ContainsFunc(same, func(v store.ListedVersion) bool { return v.Published })
	if err == nil && !ahead && l.Anchored {
		ahead, err = t.carriesUnpublished(ctx, l, v, source, same)
	}
	if err != nil || !ahead {
		return err
	}
	return failf(ErrInvalid, "it was made from a version of the source that has not been published; publish that first, or release them together")
}

// carriesUnpublished reports whether a translation would be the first to show readers a file that
// it has from its source. same holds the source's versions with the content that it was made from.
func (t *txn) carriesUnpublished(ctx context.Context, l *line, v store.Version, source *line, same []store.ListedVersion) (bool, error) {
	has, err := t.carriedBy(ctx, l, v)
	files := has.attachments
	for _, s := range group(same, func(s store.ListedVersion) bool { return s.Published })[true] {
		shown := group(unlessFailed(&err, func() (carried, error) { return t.carriedBy(ctx, source, s.Version) }).attachments, attachmentIdentity)
		files = slices.DeleteFunc(files, func(a store.Attachment) bool { return shown[attachmentIdentity(a)] != nil })
	}
	if err != nil || len(files) == 0 {
		return false, err
	}
	past, err := t.Snapshots().List(ctx, store.SnapshotFilter{Lines: []int64{l.ID}})
	if err != nil || slices.ContainsFunc(past, func(p store.Publication) bool { return p.Version == v.Number && !p.Until.IsZero() }) {
		return false, err // a rollback shows nothing new
	}
	// Only an event tells that a file was attached to the translation itself, perhaps on a branch.
	attached, err := t.Events().List(ctx, l.events(string(EventAttached)))
	return slices.ContainsFunc(files, func(a store.Attachment) bool {
		return !slices.ContainsFunc(attached, func(e store.Event) bool { return e.Note == a.ID && e.Locale == l.Locale })
	}), err
}

// noteSource remembers a source that has gone live or ceased to be, for followSource.
func (t *txn) noteSource(l *line) {
	if l.Branch == "" && l.Locale == l.at.policy.SourceLocale && (l.indexed.live == 0) != (l.Live == 0) && !l.at.policy.Catalog {
		t.sources = append(t.sources, l.doc)
	}
}

// followSource takes a document's assembled translations from readers if its source is not
// live, and gives them back if it is. It runs when an operation ends, so that it has the
// last word on lines that the operation held too.
func (t *txn) followSource(ctx context.Context, doc store.Document) error {
	stored, err := t.Lines().List(ctx, []string{doc.ID})
	sourceLive := false
	lines := pluck(stored, func(s store.Line) *line {
		l := &line{Line: s, at: t.placeOf(lineAddress(doc, s))}
		sourceLive = sourceLive || (l.Live != 0 && l.Locale == l.at.policy.SourceLocale)
		return l
	})
	for _, l := range lines {
		if err == nil && l.followsSource() && ((sourceLive && l.Shelved) || (!sourceLive && l.Live != 0)) {
			err = t.shelve(ctx, l.at.Address, !sourceLive)
		}
	}
	return err
}
