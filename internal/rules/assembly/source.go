package assembly

import (
	"context"
	"slices"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// This file ties an assembled translation to its source: it holds the source's structure
// and untranslated fields, so it is live only while the source is.

// FollowsSource reports whether a line is a page that is assembled from a source.
func FollowsSource(p line.Place, l store.Line) bool {
	return l.Work != store.WorkSaves && !p.Policy.Catalog && !p.IsSource()
}

// SourceTurned reports whether a line is a source that has gone live, or ceased to be, since it
// was last stored.
func SourceTurned(l *line.Line) bool {
	return l.Branch == "" && l.At.IsSource() && !l.At.Policy.Catalog && (l.Stored.Live == 0) != (l.Live == 0)
}

// OutOfStep returns a document's assembled translations that are live though their source is
// not, or that wait for it though it is.
func OutOfStep(ctx context.Context, t *line.Txn, doc store.Document) (translations []store.Address, sourceLive bool, err error) {
	lines, err := t.Lines().List(ctx, []string{doc.ID})
	if err != nil {
		return nil, false, err
	}
	sourceLive = slices.ContainsFunc(lines, func(l store.Line) bool { return l.Live != 0 && t.PlaceOf(address.OfLine(doc, l)).IsSource() })
	for _, l := range lines {
		p := t.PlaceOf(address.OfLine(doc, l))
		if FollowsSource(p, l) && ((sourceLive && l.Shelved) || (!sourceLive && l.Live != 0)) {
			translations = append(translations, p.Address)
		}
	}
	return translations, sourceLive, nil
}

// checkSourcePublished refuses a version of a translation that would be the first to show readers
// something of the source that it was made from, which has a checksum.
func checkSourcePublished(ctx context.Context, t *line.Txn, l *line.Line, v store.Version, checksum string) error {
	source, err := t.SourceOf(ctx, l)
	if err != nil {
		return err
	}
	if source.Live == 0 {
		return fault.Errorf(fault.ErrInvalid, "its source is not live; publish that first, or release them together")
	}
	published, err := t.Versions().List(ctx, store.VersionFilter{Lines: []int64{source.ID}, Checksum: history.ParseSum(checksum)})
	if err != nil {
		return err
	}
	published = slices.DeleteFunc(published, func(v store.ListedVersion) bool { return !v.Published || history.Hex(v.Checksum) != checksum })
	ahead := len(published) == 0
	if !ahead && l.Anchored {
		if ahead, err = carriesUnpublished(ctx, t, l, v, source, published); err != nil {
			return err
		}
	}
	if ahead {
		return fault.Errorf(fault.ErrInvalid, "it was made from a version of the source that has not been published; publish that first, or release them together")
	}
	return nil
}

// carriesUnpublished reports whether a translation would be the first to show readers a file that it
// has from its source. published holds the source's published versions with the content that it was
// made from.
func carriesUnpublished(ctx context.Context, t *line.Txn, l *line.Line, v store.Version, source *line.Line, published []store.ListedVersion) (bool, error) {
	has, err := t.CarriedBy(ctx, l, v)
	if err != nil {
		return false, err
	}
	shown := map[string]bool{}
	for _, s := range published {
		carried, err := t.CarriedBy(ctx, source, s.Version)
		if err != nil {
			return false, err
		}
		for _, a := range carried.Attachments {
			shown[line.AttachmentIdentity(a)] = true
		}
	}
	files := slices.DeleteFunc(has.Attachments, func(a store.Attachment) bool { return shown[line.AttachmentIdentity(a)] })
	if len(files) == 0 {
		return false, nil
	}
	past, err := t.Snapshots().List(ctx, store.SnapshotFilter{Lines: []int64{l.ID}})
	if err != nil || slices.ContainsFunc(past, func(p store.Publication) bool { return p.Version == v.Number && !p.Until.IsZero() }) {
		return false, err // a rollback shows nothing new
	}
	// Only an event tells that a file was attached to the translation itself, perhaps on a branch.
	attached, err := t.Events().List(ctx, l.Events(event.Attached))
	if err != nil {
		return false, err
	}
	return slices.ContainsFunc(files, func(a store.Attachment) bool {
		return !slices.ContainsFunc(attached, func(e store.Event) bool { return e.Note == a.ID && e.Locale == l.Locale })
	}), nil
}
