package galley

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/galley/galley/diff"
	"github.com/galley/galley/store"
)

// Conflict is a place where two sides changed the same thing. Ours is the side that
// is merged into, and Theirs the one that comes in.
type Conflict struct {
	Ref Ref // on the branch, if one is involved
	diff.Conflict
}

// Resolution settles a conflict, for as long as its three sides stay as they were.
type Resolution struct {
	Ref Ref
	diff.Resolution
}

// Resolve settles the conflict with a value, which may be Ours or Theirs. nil
// removes the field.
func (c Conflict) Resolve(value json.RawMessage) Resolution {
	return Resolution{c.Ref, c.Conflict.Resolve(value)}
}

// MergeError holds every conflict of a merge, which has changed nothing. It matches
// [ErrConflict].
type MergeError struct {
	Conflicts []Conflict
}

func (e *MergeError) Error() string {
	places := pluck(e.Conflicts, func(c Conflict) string { return fmt.Sprintf("%s %s", c.Ref, c.Path) })
	return "both sides changed " + someOf(places, 0) + "; pass Resolutions, or edit the branch"
}

// Unwrap returns [ErrConflict].
func (e *MergeError) Unwrap() error { return ErrConflict }

// MergeOptions are the options of [BranchRepo.Merge] and [BranchRepo.Update].
type MergeOptions struct {
	// Message goes on each new version. The default is that of the version merged.
	Message string
	// Resolutions settle the conflicts of an earlier attempt.
	Resolutions []Resolution
	// DryRun returns the same report, or error, and changes nothing.
	DryRun bool
}

// MergeReport says what a merge did.
type MergeReport struct {
	// Drafts holds the new drafts. A document that had the changes already gets none.
	Drafts []Draft
}

// Merge brings a branch's changes into main's drafts, all or none, as versions that
// record both parents. What is live stays as it is, and the branch stays open. It
// gives a [MergeError] if changes overlap.
func (r BranchRepo) Merge(ctx context.Context, name string, opts *MergeOptions) (MergeReport, error) {
	o := orZero(opts)
	return r.mergeAll(ctx, "merge", name, false, o, func(t *txn, l *line) (*landing, error) {
		if err := t.admitChange(ctx, l, l.main, ActionEdit); err != nil {
			return nil, err
		}
		if l.hasUnits() {
			return nil, t.mergeUnits(ctx, l, o)
		}
		m, err := t.mergeOnto(ctx, l, l.main.draft, o)
		if err != nil {
			return nil, err
		}
		return m, t.land(ctx, m, func() error {
			l.seal(l.Draft)
			l.main.seal(l.main.Draft)
			l.Merged, l.MergedAs = l.Draft, l.main.Draft
			return nil
		})
	})
}

// Update brings what is live on main, or the draft where nothing is, into the
// documents that a branch has forked, all or none. It gives a [MergeError] if
// changes overlap.
func (r BranchRepo) Update(ctx context.Context, name string, opts *MergeOptions) (MergeReport, error) {
	o := orZero(opts)
	return r.mergeAll(ctx, "update", name, true, o, func(t *txn, l *line) (*landing, error) {
		if !l.behind() {
			return nil, nil
		}
		err := t.admitChange(ctx, l.main, l, ActionEdit)
		if err == nil && l.hasUnits() {
			return nil, t.updateUnits(ctx, l, o)
		}
		theirs := unlessFailed(&err, func() (store.Version, error) { return t.version(ctx, l.main, l.main.shown()) })
		base := unlessFailed(&err, func() (edit, error) { return t.mergeBase(ctx, l, theirs) })
		m := unlessFailed(&err, func() (*landing, error) { return t.mergeSides(ctx, l, base, side{l, l.draft}, side{l.main, theirs}, o) })
		if err != nil {
			return nil, err
		}
		return m, t.land(ctx, m, func() error {
			l.Base = theirs.Number
			l.main.seal(l.Base)
			return nil
		})
	})
}

// mergeAll runs step on the lines that lockForks gives. Content is validated once all
// has landed, so that hooks see the final state.
func (r BranchRepo) mergeAll(ctx context.Context, verb, name string, undone bool, o MergeOptions, step func(*txn, *line) (*landing, error)) (MergeReport, error) {
	return rehearse(ctx, r.s, o.DryRun, verb, Ref{Branch: name}, func(t *txn) (report MergeReport, err error) {
		if _, err := t.openBranch(ctx, name, ActionBranch); err != nil {
			return report, err
		}
		changes, err := t.lockForks(ctx, name, undone)
		if err != nil {
			return report, err
		}
		landings, err := eachChange(t, changes, func(l *line) (*landing, error) { return step(t, l) })
		if err != nil {
			return report, err
		}
		report.Drafts, err = gather(landings, func(m *landing) (Draft, bool, error) {
			if m == nil || !m.changed {
				return Draft{}, false, nil
			}
			draft := t.draftOf(m.into, m.content, m.schema)
			draft.Dangling = m.anchors.dangling
			return draft, true, t.about(m.into, t.validate(ctx, m.into.at, m.content, false, m.into.at.policy.Validate))
		})
		return report, err
	})
}

// eachChange runs step on each line. It goes on after conflicts, to report them all.
func eachChange[T any](t *txn, changes []*line, step func(*line) (T, error)) (results []T, err error) {
	all := new(MergeError)
	for _, l := range changes {
		result, err := step(l)
		if conflicts, ok := errors.AsType[*MergeError](err); ok {
			all.Conflicts = append(all.Conflicts, conflicts.Conflicts...)
		} else if err != nil {
			return nil, t.about(l, err)
		}
		results = append(results, result)
	}
	if len(all.Conflicts) > 0 {
		return nil, all
	}
	return results, nil
}

// about says which of several lines an error concerns.
func (s *shared) about(l *line, err error) error {
	if errors.Is(err, errHidden) {
		return errInvolved
	}
	return aboutRef(s.refOf(l.at.Address), err)
}

// admitChange asks whether the actor may take content from one line to another.
func (t *txn) admitChange(ctx context.Context, from, to *line, action Action) error {
	if _, err := t.collection(to.at.Collection); err != nil {
		return err
	}
	if to.Draft == 0 && action == ActionEdit {
		action = ActionCreate
	}
	err := inTurn(
		func() error { return t.mustSee(ctx, from.at.Address, from.doc) },
		func() error { return t.authorize(ctx, request{action: action}, to.at.Address, to.doc) },
	)
	if err == nil && to.doc.ArchivedWith != "" {
		err = failf(ErrConflict, "it has been archived; unarchive it, or delete its locale on the branch")
	}
	return err
}

// side is a version in a merge, with its line. A zero version is none.
type side struct {
	line *line
	store.Version
}

// landing is the result of a merge, on its way to a line.
type landing struct {
	edit
	branch, into *line
	// asTheirs says that the content is that of the incoming side, which has been
	// through BeforeSave.
	asTheirs bool
	asOurs   bool // the same for the other side
	changed  bool
}

// mergeOnto merges the draft of a line on a branch with a version on main.
func (t *txn) mergeOnto(ctx context.Context, l *line, target store.Version, o MergeOptions) (*landing, error) {
	base, err := t.mergeBase(ctx, l, target)
	if err != nil {
		return nil, err
	}
	return t.mergeSides(ctx, l, base, side{l.main, target}, side{l, l.draft}, o)
}

// mergeEdits merges content, attachments and references three ways.
func (s *shared) mergeEdits(p place, base, ours, theirs edit, resolutions []Resolution) (merged edit, err error) {
	merged = theirs
	merged.content, err = s.mergeContent(p, base.content, ours.content, theirs.content, resolutions)
	merged.carried, merged.schema = mergeCarried(*base.carried, *ours.carried, *theirs.carried), max(ours.schema, theirs.schema)
	if theirs.SourceChecksum == base.SourceChecksum {
		merged.SourceVersion, merged.SourceChecksum = ours.SourceVersion, ours.SourceChecksum
	}
	return merged, err
}

// mergeSides merges the draft of a line on a branch and a version on main, in either
// direction.
func (t *txn) mergeSides(ctx context.Context, l *line, base edit, ours, theirs side, o MergeOptions) (*landing, error) {
	from, err := t.editFrom(ctx, theirs.line, theirs.Version)
	m := &landing{edit: from, branch: l, into: ours.line}
	if ours.Number != 0 {
		into := unlessFailed(&err, func() (edit, error) { return t.editFrom(ctx, ours.line, ours.Version) })
		m.edit = unlessFailed(&err, func() (edit, error) { return t.mergeEdits(l.at, base, into, from, o.Resolutions) })
		m.asOurs = m.content.sum == into.content.sum
	}
	if err != nil {
		return nil, err
	}
	d, err := detailsOf(theirs.Version)
	m.kind, m.parent, m.asTheirs = VersionMerge, ours.Number, m.content.sum == from.content.sum
	m.MergedFrom = &VersionRef{theirs.line.Branch, theirs.Number, theirs.ID}
	if m.Message, m.Metadata = cmp.Or(o.Message, d.Message), d.Metadata; m.into == l {
		m.Message = cmp.Or(o.Message, "Updated from main")
	}
	return m, cmp.Or(err, t.renumberSource(ctx, m))
}

// renumberSource gives a translation that changes lines the number that its source
// has on that side, or 0 if no version there has that content.
func (t *txn) renumberSource(ctx context.Context, m *landing) error {
	if m.SourceChecksum == "" {
		return nil
	}
	source, err := t.sourceOf(ctx, m.into)
	if err != nil {
		return err
	}
	same, err := t.version(ctx, source, m.SourceVersion)
	if err = ignore(err, ErrNotFound); err != nil || hexSum(same.Checksum) == m.SourceChecksum {
		return err
	}
	filter := store.VersionFilter{Checksum: parseSum(m.SourceChecksum), Limit: 1}
	found, err := t.versionsOf(ctx, source, filter)
	if m.SourceVersion = 0; hexSum(lastOf(found).Checksum) == m.SourceChecksum {
		m.SourceVersion = found[0].Number
	}
	return err
}

// mergeContent gives a MergeError if changes overlap.
func (s *shared) mergeContent(p place, base, ours, theirs content, resolutions []Resolution) (content, error) {
	ref := s.refOf(p.Address)
	mine := group(resolutions, func(r Resolution) Ref { return r.Ref })[ref]
	merged, conflicts, err := diff.Merge(base.copy(), ours.copy(), theirs.copy(),
		pluck(mine, func(r Resolution) diff.Resolution { return r.Resolution })...)
	if err != nil {
		return content{}, failure{ErrInvalid, err}
	}
	if len(conflicts) > 0 {
		return content{}, &MergeError{pluck(conflicts, func(c diff.Conflict) Conflict { return Conflict{ref, c} })}
	}
	return p.policy.normalize(merged)
}

// prepare runs BeforeSave on content that nobody has saved yet.
func (t *txn) prepare(ctx context.Context, m *landing) (err error) {
	if hook := m.into.at.policy.BeforeSave; hook != nil && !m.asTheirs && !m.asOurs {
		m.content, err = t.rewrite(ctx, m.into.at, m.content, false, hook)
	}
	return err
}

// land makes a merge the draft of its line, lets record note that in the lineage,
// and commits both lines.
func (t *txn) land(ctx context.Context, m *landing, record func() error) (err error) {
	t.stamp(m.branch.Line) // it is later than all on either line, which editAsTaken relies on
	t.stamp(m.branch.main.Line)
	return inTurn(
		func() error { return t.prepare(ctx, m) },
		func() error { return t.storeLine(ctx, m.into) },
		func() error { m.changed, err = t.apply(ctx, m.into, &m.edit); return err },
		func() error { _, err := t.publishEachSave(ctx, m.into); return err },
		record,
		func() error { return t.commit(ctx, m.branch) },
		func() error { return t.pruneAndCommit(ctx, m.branch.main) },
	)
}

// mergeStale merges an edit whose base is stale with the line's draft.
func (t *txn) mergeStale(ctx context.Context, l *line, e *edit) error {
	base, err := t.baseVersion(ctx, l, e.base)
	if errors.Is(err, ErrNotFound) {
		return t.conflict(ctx, l, e.base)
	}
	was := unlessFailed(&err, func() (edit, error) { return t.editFrom(ctx, l, base) })
	now := unlessFailed(&err, func() (edit, error) { return t.editFrom(ctx, l, l.draft) })
	merged := unlessFailed(&err, func() (content, error) { return t.mergeContent(l.at, was.content, now.content, e.content, nil) })
	if overlap, ok := errors.AsType[*MergeError](err); ok {
		err = t.conflict(ctx, l, e.base)
		if conflict, ok := errors.AsType[*ConflictError](err); ok {
			conflict.Conflicts = overlap.Conflicts
		}
	}
	if e.content = merged; e.kind == VersionSave {
		e.merged = true
	}
	return err
}
