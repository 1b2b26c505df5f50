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

// ErrSourceNotLive refuses to publish a translation without its source.
var ErrSourceNotLive = fault.Errorf(fault.ErrInvalid, "its source is not live; publish that first, or release them together")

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

// PublishedAs returns the published versions of a source that have a checksum, in hex.
func PublishedAs(ctx context.Context, t *line.Txn, source *line.Line, checksum string) ([]store.ListedVersion, error) {
	versions, err := t.Versions().List(ctx, store.VersionFilter{Lines: []int64{source.ID}, Checksum: history.ParseSum(checksum)})
	return slices.DeleteFunc(versions, func(v store.ListedVersion) bool { return !v.Published || history.Hex(v.Checksum) != checksum }), err
}

// checkSourcePublished refuses a version of a translation that would be the first to show readers
// something of the source that it was made from.
func checkSourcePublished(ctx context.Context, t *line.Txn, l *line.Line, v store.Version, d line.Details) error {
	source, err := t.SourceOf(ctx, l)
	if err != nil {
		return err
	}
	if source.Live == 0 {
		return ErrSourceNotLive
	}
	published, err := PublishedAs(ctx, t, source, d.SourceChecksum)
	if err != nil {
		return err
	}
	ahead := len(published) == 0
	if !ahead && l.Anchored {
		if ahead, err = carriesUnpublished(ctx, t, l, v, d, source, published); err != nil {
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
func carriesUnpublished(ctx context.Context, t *line.Txn, l *line.Line, v store.Version, d line.Details, source *line.Line,
	published []store.ListedVersion,
) (bool, error) {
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
	if d.Borrowed != nil {
		return slices.ContainsFunc(files, func(a store.Attachment) bool { return slices.Contains(d.Borrowed, a.ID) }), nil
	}
	// Of a version of format 1, only an event tells that a file was attached to the translation itself, perhaps on a branch.
	attached, err := t.Events().List(ctx, l.Events(event.Attached))
	if err != nil {
		return false, err
	}
	return slices.ContainsFunc(files, func(a store.Attachment) bool {
		return !slices.ContainsFunc(attached, func(e store.Event) bool { return e.Note == a.ID && e.Locale == l.Locale })
	}), nil
}

// SourcesInUse returns the checksums, in hex, of the versions of a source that its assembled translations
// were made from: their drafts, on main and on open branches, and what was published of them last.
func SourcesInUse(ctx context.Context, t *line.Txn, source *line.Line) (map[string]bool, error) {
	inUse := map[string]bool{}
	if !source.At.IsSource() {
		return inUse, nil
	}
	lines, err := t.Lines().List(ctx, []string{source.Document})
	if err != nil {
		return nil, err
	}
	for _, l := range lines {
		if l.Closed || !FollowsSource(t.PlaceOf(address.OfLine(source.Doc, l)), l) {
			continue
		}
		for _, number := range slices.Compact([]int{l.Draft, l.Published}) {
			v, err := t.VersionIfStored(ctx, &line.Line{Line: l}, number)
			if err != nil {
				return nil, err
			}
			d, _ := line.DetailsOf(v) // damage must not stop a save
			inUse[d.SourceChecksum] = true
		}
	}
	return inUse, nil
}
