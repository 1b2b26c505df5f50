package galley

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/galley/galley/store"
)

// Release is several publications that happened as one.
type Release struct {
	// ID is a ULID, which [ReleaseRepo.Rollback] takes. Each snapshot has it too, as
	// does the [EventReleased]. It is empty if nothing went live.
	ID string
	// Snapshots holds what went live. A document that was live as it is gets none.
	Snapshots []Snapshot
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
}

// ReleaseRepo publishes several documents as one, and takes that back. For a
// branch, see [BranchRepo.Release].
type ReleaseRepo struct{ s *Store }

// Releases returns the store's releases.
func (s *Store) Releases() ReleaseRepo { return ReleaseRepo{s} }

// Publish makes all the items live, or none. Validation and references are checked
// once all are, so documents that refer to each other can go together. Its errors
// are those of [SnapshotRepo.Publish].
func (r ReleaseRepo) Publish(ctx context.Context, items []ReleaseItem, opts *ReleaseOptions) (Release, error) {
	o := orZero(opts)
	return rehearse(ctx, r.s, o.DryRun, "release", Ref{}, func(t *txn) (Release, error) {
		return t.releaseItems(ctx, items, o)
	})
}

func (t *txn) releaseItems(ctx context.Context, items []ReleaseItem, o ReleaseOptions) (Release, error) {
	lines, versions, err := t.lockItems(ctx, items)
	if err != nil {
		return Release{}, err
	}
	id := newID()
	var live []*line
	for i, l := range lines {
		if versions[i].Number == l.Live {
			continue
		}
		l.release, live = id, append(live, l)
		err := inTurn(
			l.checkUnreviewed,
			func() error { _, err := t.goLive(ctx, l, versions[i]); return err },
			func() error { return t.commit(ctx, l) },
			func() error { return t.notifyAuthor(ctx, l, versions[i]) },
		)
		if err != nil {
			return Release{}, t.about(l, err)
		}
	}
	return t.finishRelease(ctx, Release{ID: id}, "", live, o)
}

// lockItems locks the lines of a release, in an order that every release agrees on,
// and returns them with their versions in the order given.
func (t *txn) lockItems(ctx context.Context, items []ReleaseItem) ([]*line, []store.Version, error) {
	if len(items) == 0 {
		return nil, nil, failf(ErrInvalid, "the list is empty")
	}
	order := make([]int, len(items))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return strings.Compare(items[a].Ref.String(), items[b].Ref.String()) })
	lines, versions, seen := make([]*line, len(items)), make([]store.Version, len(items)), map[int64]bool{}
	for _, i := range order {
		l, v, err := t.lockToPublish(ctx, items[i].Ref, items[i].Base, PublishOptions{Version: items[i].Version})
		if err == nil && seen[l.ID] {
			err = failf(ErrInvalid, "it is in the list twice")
		}
		if err != nil {
			return nil, nil, aboutRef(items[i].Ref, err)
		}
		lines[i], versions[i], seen[l.ID] = l, v, true
		t.stampRelease(l.Line)
	}
	return lines, versions, nil
}

// stampRelease is called for each line before any goes live, so that the whole release has
// one instant. That is later than what the same transaction did to the line before, because
// a rollback tells from the times what was live.
func (t *txn) stampRelease(l store.Line) {
	delete(t.stamped, l.ID)
	t.stamp(l)
}

// finishRelease checks and logs a release whose lines have gone live.
func (t *txn) finishRelease(ctx context.Context, release Release, branch string, live []*line, o ReleaseOptions) (_ Release, err error) {
	if release.Snapshots, err = t.checkFinal(ctx, live, o.IgnoreReferences); err != nil || (len(live) == 0 && branch == "") {
		return Release{}, err
	}
	if len(live) == 0 {
		release.ID = ""
	}
	return release, t.logBranch(ctx, branch, EventReleased, release.ID)
}

// checkFinal validates lines that have gone live together, and returns their snapshots.
func (t *txn) checkFinal(ctx context.Context, live []*line, ignoreReferences bool) ([]Snapshot, error) {
	return gather(live, func(l *line) (Snapshot, bool, error) {
		v, err := t.version(ctx, l, l.Live)
		c := unlessFailed(&err, func() (content, error) { return t.contentOf(ctx, v) })
		if err == nil {
			err = t.checkPublishable(ctx, l, v, c)
		}
		if err == nil && !ignoreReferences {
			err = t.checkTargets(ctx, l)
		}
		snapshot := unlessFailed(&err, func() (Snapshot, error) { return t.snapshot(ctx, l, l.LastSnapshot) })
		return snapshot, true, t.about(l, err)
	})
}

// Release publishes a branch's changes as one, and closes the branch.
//
// Each change is merged with what is live, so a pending draft on main does not go
// out. That draft gets the change too, and stays pending. It gives a [MergeError] if
// a change overlaps what has gone live since the fork, [ErrForbidden] if it lacks an
// approval that a collection requires, and the errors of [ReleaseRepo.Publish].
func (r BranchRepo) Release(ctx context.Context, name string, opts *ReleaseOptions) (Release, error) {
	o := orZero(opts)
	return rehearse(ctx, r.s, o.DryRun, "release", Ref{Branch: name}, func(t *txn) (Release, error) {
		return t.releaseBranch(ctx, name, o)
	})
}

func (t *txn) releaseBranch(ctx context.Context, name string, o ReleaseOptions) (Release, error) {
	b, err := t.openBranch(ctx, name, ActionPublish)
	changes := unlessFailed(&err, func() ([]*line, error) { return t.lockChanges(ctx, name) })
	reviewed := slices.ContainsFunc(changes, func(l *line) bool { return l.at.policy.RequireReview })
	// A preview is what reviewers look at, so it cannot need their approval.
	if err == nil && reviewed && !o.DryRun {
		err = t.checkApproved(ctx, b)
	}
	if err != nil {
		return Release{}, err
	}
	for _, l := range changes {
		t.stampRelease(l.main.Line)
	}
	release := Release{ID: newID()}
	var live []*line
	_, err = eachChange(t, changes, func(l *line) (bool, error) {
		was := l.main.LastSnapshot
		l.main.release = release.ID
		step := t.releaseLine
		if l.hasUnits() {
			step = t.releaseUnits
		}
		diverged, err := step(ctx, l, reviewed, MergeOptions{Message: o.Message, Resolutions: o.Resolutions})
		if diverged {
			release.Diverged = append(release.Diverged, t.refOf(l.main.at.Address))
		}
		if l.main.LastSnapshot != was {
			live = append(live, l.main)
		}
		return false, err
	})
	if err == nil {
		err = t.closeBranch(ctx, b, BranchReleased)
	}
	for _, l := range live { // now that the branch needs no merge base
		err = cmp.Or(err, t.pruneAndCommit(ctx, l))
	}
	if err == nil && len(live) > 0 {
		err = t.notifyParticipants(ctx, b, changes)
	}
	if err != nil {
		return Release{}, err
	}
	return t.finishRelease(ctx, release, name, live, o)
}

// releaseLine makes a branch's change live on main, and reports whether main's
// pending draft had to be left without it.
func (t *txn) releaseLine(ctx context.Context, l *line, reviewed bool, o MergeOptions) (diverged bool, err error) {
	main := l.main
	if err := t.admitChange(ctx, l, main, ActionPublish); err != nil {
		return false, err
	}
	// With nothing live, the branch goes out as it is.
	target, err := t.version(ctx, main, cmp.Or(main.Live, l.Base))
	if err = ignore(err, ErrNotFound); err != nil {
		return false, err
	}
	out, err := t.mergeOnto(ctx, l, target, o)
	if err == nil && reviewed {
		err = t.checkAsApproved(ctx, out)
	}
	if err == nil {
		err = t.prepare(ctx, out)
	}
	if err != nil {
		return false, err
	}
	if same, err := t.holds(ctx, main, target, out.edit); err != nil || (same && main.Live != 0) {
		return false, err
	}
	before, pending := *main, (*landing)(nil)
	if main.Draft != target.Number {
		pending, err = t.mergeOnto(ctx, l, main.draft, o)
		if err == nil && pending.content.sum != main.draft.Checksum {
			err = t.prepare(ctx, pending) // publishing it later would not
		}
		_, refused := errors.AsType[*ValidationError](err)
		if diverged = refused || errors.Is(err, ErrConflict) || errors.Is(err, ErrTooLarge); err != nil && !diverged {
			return false, err
		}
	}
	err = inTurn(
		func() error { return t.storeLine(ctx, main) },
		func() error { return t.addUnlessHeld(ctx, main, out.edit) },
		func() error { _, err := t.goLive(ctx, main, main.draft); return err },
		func() error { return t.keepPending(ctx, main, &before, pending, diverged) },
		func() error { return t.commit(ctx, main) },
	)
	return diverged, err
}

// holds reports whether a version has an edit's content and anchors.
func (t *txn) holds(ctx context.Context, l *line, v store.Version, e edit) (bool, error) {
	if v.Checksum != e.content.sum {
		return false, nil
	}
	d, err := detailsOf(v)
	has := unlessFailed(&err, func() (carried, error) { return t.carriedBy(ctx, l, v) })
	return !d.Placeholder && has.same(*e.carried) && d.SourceChecksum == e.SourceChecksum, err
}

// addUnlessHeld makes an edit the draft, without hooks.
func (t *txn) addUnlessHeld(ctx context.Context, l *line, e edit) error {
	same, err := t.holds(ctx, l, l.draft, e)
	if err != nil || same {
		return err
	}
	if err := l.checkEdit(&e); err != nil {
		return err
	}
	if e.anchors, err = t.planAnchors(ctx, l, e); err != nil {
		return err
	}
	return t.addVersion(ctx, l, e)
}

// keepPending puts a draft that was pending before a release back in front of
// editors: merged with the release, or else as it was, with its token.
func (t *txn) keepPending(ctx context.Context, l, before *line, merged *landing, diverged bool) error {
	if merged == nil && !diverged {
		return nil
	}
	if !diverged {
		same, err := t.holds(ctx, l, before.draft, merged.edit)
		if err != nil {
			return err
		}
		if !same {
			return t.addUnlessHeld(ctx, l, merged.edit)
		}
	}
	if err := t.moveDraft(ctx, l, before.draft); err != nil {
		return err
	}
	l.Token, l.EditedAt, l.EditedBy = before.Token, before.EditedAt, before.EditedBy
	return nil
}
