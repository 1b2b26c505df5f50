package galley

import (
	"context"

	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/cascade"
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
	// ProtectBranches makes [Store.Delete] and [Store.DeleteLocale] give [ErrReferenced] rather
	// than take an open branch's work with them, even with IgnoreReferences.
	ProtectBranches bool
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

	// Branches names the open branches that lost work with a document, or with a locale on main,
	// sorted and as far as the actor may read them. Their owners get [NotificationWorkDeleted].
	Branches []string
}

// Removed counts records by kind.
type Removed struct {
	Documents     int
	Locales       int
	Aliases       int
	Versions      int
	Snapshots     int
	Attachments   int // one that several versions carry counts for each
	Files         int // the bytes of attachments, which no other version shared
	Annotations   int
	References    int // from what was removed
	Units         int
	Reviews       int
	Notifications int
	Schedules     int // that were cancelled
}

// Delete removes a document in all its locales, and all that it owns, with
// everything anchored to them. Only events remain. It gives [ErrInvalid] if ref
// names a locale or a branch, a [ReferencedError] if a document that stays refers to
// one that would go, and [ErrImmutable] unless opts allows that.
func (s *Store) Delete(ctx context.Context, ref Ref, opts *DeleteOptions) (DeleteReport, error) {
	o := orZero(opts)
	report, err := rehearse(ctx, s, o.DryRun, "delete", ref, func(t *line.Txn) (cascade.Report, error) {
		return cascade.DeleteDocument(ctx, t, addressOf(ref), o.stated())
	})
	return deleteReportOf(report), err
}

// DeleteLocale removes all versions of a document in the locale that ref must name,
// on main and on every branch, with everything anchored to them. If ref names a
// branch, only that one loses its versions, and reads through to main again. Other
// locales stay as they are. If the locale is created again, its numbers carry on.
// It gives a [ReferencedError] if others refer to the locale, and [ErrImmutable] in an
// immutable collection.
func (s *Store) DeleteLocale(ctx context.Context, ref Ref, opts *DeleteOptions) (DeleteReport, error) {
	o := orZero(opts)
	report, err := rehearse(ctx, s, o.DryRun, "delete locale", ref, func(t *line.Txn) (cascade.Report, error) {
		return cascade.DeleteLocale(ctx, t, addressOf(ref), o.stated())
	})
	return deleteReportOf(report), err
}

// Delete removes one version, with its snapshots and everything anchored to it.
//
// If it was the draft, that falls back to its nearest remaining ancestor. If it was
// live, the remaining version that was published most recently goes live, unless
// there is none or opts says otherwise. It gives [ErrReferenced] if the version is
// pinned or a merge base of an open branch, or if others refer to a locale that would
// be left unpublished or empty, and [ErrImmutable] in an immutable collection.
func (r VersionRepo) Delete(ctx context.Context, ref Ref, number int, opts *DeleteOptions) (DeleteReport, error) {
	o := orZero(opts)
	report, err := rehearse(ctx, r.s, o.DryRun, "delete a version of", ref, func(t *line.Txn) (cascade.Report, error) {
		return cascade.DeleteVersion(ctx, t, addressOf(ref), number, o.stated())
	})
	return deleteReportOf(report), err
}

// Delete removes a closed branch with its versions, reviews and notifications, and
// the documents that exist nowhere else, and frees its name. What it gave to main
// stays. It gives [ErrInvalid] for an open branch, and [ErrImmutable] if it has
// versions in an immutable collection. Of opts, DryRun and IgnoreReferences apply.
func (r BranchRepo) Delete(ctx context.Context, name string, opts *DeleteOptions) (DeleteReport, error) {
	o := orZero(opts)
	report, err := rehearse(ctx, r.s, o.DryRun, "delete branch", Ref{Branch: name}, func(t *line.Txn) (cascade.Report, error) {
		return cascade.DeleteBranch(ctx, t, name, o.stated())
	})
	return deleteReportOf(report), err
}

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
	report, err := rehearse(ctx, s, o.DryRun, "archive", ref, func(t *line.Txn) (cascade.Archived, error) {
		return cascade.Archive(ctx, t, addressOf(ref), o.IgnoreReferences)
	})
	return ArchiveReport{report.Documents, report.Schedules, convert(report.Dangling, linkOf)}, err
}

// Unarchive brings back a document and all that was archived with it. What was live
// goes live again, as a new snapshot and without validation. It gives [ErrInvalid]
// while the document's parent is archived.
func (s *Store) Unarchive(ctx context.Context, ref Ref) error {
	return change(ctx, s, "unarchive", ref, func(t *line.Txn) error { return cascade.Unarchive(ctx, t, addressOf(ref)) })
}

func (o DeleteOptions) stated() cascade.Options {
	return cascade.Options{IgnoreReferences: o.IgnoreReferences, NoFallback: o.NoFallback, Purge: o.Purge, ProtectBranches: o.ProtectBranches}
}

func deleteReportOf(r cascade.Report) DeleteReport {
	return DeleteReport{Removed(r.Removed), convert(r.Dangling, linkOf), r.Latest, r.Draft, r.Live, r.FellBack, r.Unpublished, r.Branches}
}
