package galley

import (
	"context"

	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/publish"
	"github.com/galley/galley/internal/rules/release"
)

// Release is several publications that happened as one.
type Release struct {
	// ID is a ULID, which [ReleaseRepo.Rollback] takes. Each snapshot has it too, as
	// does the [EventReleased]. It is empty if readers have what they had.
	ID string
	// Snapshots holds what went live. A document that was live as it is gets none.
	Snapshots []Snapshot
	// Unpublished names what the release took from readers.
	Unpublished []Ref
	// Diverged names the documents whose pending draft on main overlaps the branch's
	// changes, or would be refused with them. Such a draft stays as it was, and so
	// lacks those changes.
	Diverged []Ref
}

// ReleaseOptions are the options of releasing a branch or a list.
type ReleaseOptions struct {
	// DryRun previews the release: it returns the same snapshots, with their content,
	// or the same error, and changes nothing.
	DryRun bool
	// IgnoreReferences is as in [PublishOptions].
	IgnoreReferences bool
	// Message and Resolutions are as in [MergeOptions], for a branch.
	Message     string
	Resolutions []Resolution
}

// ReleaseItem is one document of a release, as [SnapshotRepo.Publish] takes it.
type ReleaseItem struct {
	Ref     Ref
	Base    Token
	Version int // the default is the draft
	// Unpublish takes the document from readers instead, and needs no Base.
	Unpublish bool
}

// ReleaseRepo publishes several documents as one, and takes that back. For a
// branch, see [BranchRepo.Release].
type ReleaseRepo struct{ s *Store }

// Releases returns the store's releases.
func (s *Store) Releases() ReleaseRepo { return ReleaseRepo{s} }

// Publish makes all the items live, or unpublishes those that say so, or does nothing.
// Validation and references are checked once all are, so documents that refer to each other
// can go together. The makers of schedules that would undo it are notified. Its errors are
// those of [SnapshotRepo.Publish] and [SnapshotRepo.Unpublish].
func (r ReleaseRepo) Publish(ctx context.Context, items []ReleaseItem, opts *ReleaseOptions) (Release, error) {
	o := orZero(opts)
	done, err := rehearse(ctx, r.s, o.DryRun, "release", Ref{}, func(t *line.Txn) (release.Release, error) {
		return release.List(ctx, t, convert(items, ReleaseItem.stated), o.IgnoreReferences)
	})
	return r.s.releaseOf(done), err
}

// Release publishes a branch's changes and its staged unpublishes as one, and closes the branch.
//
// Each change is merged with what is live, so a pending draft on main does not go
// out. That draft gets the change too, and stays pending. It gives a [MergeError] if
// a change overlaps what has gone live since the fork, [ErrForbidden] if it lacks an
// approval that a collection requires, and the errors of [ReleaseRepo.Publish]. It gives
// [ErrConflict] rather than bring back what main has unpublished and corrected; update the
// branch first. A translation is assembled again, from the merged units.
func (r BranchRepo) Release(ctx context.Context, name string, opts *ReleaseOptions) (Release, error) {
	o := orZero(opts)
	done, err := rehearse(ctx, r.s, o.DryRun, "release", Ref{Branch: name}, func(t *line.Txn) (release.Release, error) {
		return release.Branch(ctx, t, name, release.BranchOptions{
			MergeOptions: mergeOptions(o.Message, o.Resolutions), IgnoreReferences: o.IgnoreReferences, Preview: o.DryRun,
		})
	})
	return r.s.releaseOf(done), err
}

// RollbackOptions are the options of [ReleaseRepo.Rollback].
type RollbackOptions struct {
	// DryRun returns the same report, or error, and changes nothing.
	DryRun bool
	// IgnoreReferences rolls back even if that leaves references that readers cannot
	// follow.
	IgnoreReferences bool
}

// RollbackReport says what rolling a release back did.
type RollbackReport struct {
	Snapshots   []Snapshot // what is live again
	Unpublished []Ref      // what had nothing live before the release
	Dangling    []Link     // the references to those that were ignored
}

// Rollback gives each document of a release what was live before it, all or none.
// The released content stays, as pending drafts. It gives [ErrConflict] if any has
// been published or unpublished since, and [ErrNotFound] if what was live before has
// been pruned. A collection that requires review gives [ErrForbidden].
func (r ReleaseRepo) Rollback(ctx context.Context, id string, opts *RollbackOptions) (RollbackReport, error) {
	o := orZero(opts)
	done, err := rehearse(ctx, r.s, o.DryRun, "roll back release", Ref{}, func(t *line.Txn) (release.RolledBack, error) {
		return release.Rollback(ctx, t, id, o.IgnoreReferences)
	})
	return RollbackReport{convert(done.Snapshots, r.s.snapshotOf), convert(done.Unpublished, r.s.refOf), convert(done.Dangling, linkOf)}, err
}

func (i ReleaseItem) stated() publish.Item {
	return publish.Item{Ref: addressOf(i.Ref), Base: baseOf(i.Base), Version: i.Version, Unpublish: i.Unpublish}
}

func (s *Store) releaseOf(r release.Release) Release {
	return Release{r.ID, convert(r.Snapshots, s.snapshotOf), convert(r.Unpublished, s.refOf), convert(r.Diverged, s.refOf)}
}
