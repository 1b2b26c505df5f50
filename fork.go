package galley

import (
	"cmp"
	"context"

	"github.com/galley/galley/store"
)

// This file makes a line on a branch read through to main.
//
// Until it is first written, such a line exists only in memory, with main's live
// version as its draft. From then on it has versions of its own, numbered onward
// from that one, its Fork. The versions up to the fork are read from main.

func (p place) onMain() place {
	p.Branch = ""
	return p
}

// lineAt returns the line at a place, locked unless lock is LockNone. If there is
// none, it is empty and has no ID.
func (t *txn) lineAt(ctx context.Context, p place, lock store.Lock) (*line, error) {
	var h store.Head
	var err error
	if lock == store.LockNone {
		h, err = t.Lines().Get(ctx, p.Address)
	} else {
		h, err = t.Lines().Lock(ctx, p.Address, lock)
	}
	h.Line.Locale, h.Line.Branch = p.Locale, p.Branch
	return newLine(p, h), ignore(err, ErrNotFound)
}

// onBranch is find and lock for a place on a branch.
func (t *txn) onBranch(ctx context.Context, p place, r request, lock store.Lock) (*line, error) {
	if r.action == ActionPublish {
		return nil, failf(ErrInvalid, "nothing is live on a branch; release the branch, or name main")
	}
	if err := t.enterBranch(ctx, p.Branch, lock != store.LockNone); err != nil {
		return nil, err
	}
	l, err := t.branchLine(ctx, p, lock)
	if err != nil {
		return nil, err
	}
	l.forced = r.force
	return l, t.admitTo(ctx, r, p, store.Head{Document: l.doc, Line: l.Line}, nil)
}

// enterBranch makes sure that a branch exists and, for a write, that it stays open
// and unreviewed until the transaction ends.
func (t *txn) enterBranch(ctx context.Context, name string, write bool) error {
	if !write {
		_, err := t.storedBranch(ctx, name, store.LockNone)
		return err
	}
	b, err := t.storedBranch(ctx, name, store.LockShared)
	return cmp.Or(err, checkOpen(b))
}

// published returns the place whose snapshots a ref means. Only main has any.
func (t *txn) published(ctx context.Context, ref Ref) (place, error) {
	p, err := t.resolve(ref)
	if err == nil && p.Branch != "" {
		err = t.enterBranch(ctx, p.Branch, false)
	}
	return p.onMain(), err
}

// branchLine returns a line on a branch, with its main.
func (t *txn) branchLine(ctx context.Context, p place, lock store.Lock) (*line, error) {
	// Main comes first: its lock is what keeps two writers from both forking.
	main, err := t.lineAt(ctx, p.onMain(), lock)
	if err != nil {
		return nil, err
	}
	l, err := t.lineAt(ctx, p, lock)
	if err != nil {
		return nil, err
	}
	l.main, l.doc = main, cmp.Or(l.doc, main.doc)
	l.Document, main.Document, main.doc = l.doc.ID, l.doc.ID, l.doc
	if l.Draft != 0 {
		return l, nil
	}
	if main.Draft == 0 {
		l.LastVersion = max(l.LastVersion, main.LastVersion)
		return l, nil
	}
	if l.draft, err = t.version(ctx, main, main.shown()); err != nil {
		return nil, err
	}
	n := l.draft.Number
	l.unforked, l.Lineage = true, store.Lineage{Fork: n, Base: n}
	l.Draft, l.Latest, l.LastVersion, l.Token = n, n, max(n, l.LastVersion), main.Token
	l.EditedAt, l.EditedBy, l.UpdatedAt = l.draft.At, l.draft.Author, later(l.UpdatedAt, main.UpdatedAt)
	if l.Work = min(main.Work, store.WorkAssembled); main.Live != 0 {
		l.Token = cmp.Or(main.LiveToken, main.Token)
	}
	return l, nil
}

// sourceOf returns the line of the source locale beside l, which may be empty.
func (t *txn) sourceOf(ctx context.Context, l *line) (*line, error) {
	at := l.at
	if at.Locale = at.policy.SourceLocale; at.Branch != "" {
		return t.branchLine(ctx, at, store.LockNone)
	}
	return t.lineAt(ctx, at, store.LockNone)
}

// shown returns the version of a line on main that branches read through to.
func (l *line) shown() int { return cmp.Or(l.Live, l.Draft) }

// behind reports whether main has something new for a line on a branch.
func (l *line) behind() bool { return !l.Closed && l.main.Draft != 0 && l.Base != l.main.shown() }

// owner returns the line that stores one of l's versions.
func (l *line) owner(number int) *line {
	if l.main != nil && number > 0 && number <= l.Fork {
		return l.main
	}
	return l
}

// fork readies a line that reads through to main for its first version.
func (t *txn) fork(ctx context.Context, l *line) error {
	l.unforked, l.draft.Blob = false, 0
	if err := t.sealStored(ctx, l.main, l.Fork); err != nil {
		return err
	}
	return t.storeLine(ctx, l)
}

// sealStored is seal for a line that is not going to be committed.
func (t *txn) sealStored(ctx context.Context, l *line, number int) error {
	if number == 0 || l.Autosave != number {
		return nil
	}
	l.seal(number)
	return t.Lines().Update(ctx, l.Line)
}

// storeLine gives a line its record, unless it has one.
func (t *txn) storeLine(ctx context.Context, l *line) (err error) {
	if l.ID == 0 {
		l.ID, err = t.Lines().Insert(ctx, l.Line)
	}
	return err
}

// versionsOf lists a line's versions and then, on a branch, those that it inherits.
func (t *txn) versionsOf(ctx context.Context, l *line, f store.VersionFilter) ([]store.ListedVersion, error) {
	f.Lines = []int64{l.ID}
	found, err := t.Versions().List(ctx, f)
	if err != nil || l.Fork == 0 || len(found) == f.Limit || f.ByView != nil {
		return found, err
	}
	f.Lines, f.Max, f.Limit = []int64{l.main.ID}, min(cmp.Or(f.Max, l.Fork), l.Fork), f.Limit-len(found)
	inherited, err := t.Versions().List(ctx, f)
	return append(found, inherited...), err
}

// status is statusOf for either kind of line. A branch's change is pending.
func (l *line) status() (Status, int) {
	if l.main == nil {
		return statusOf(l.Line), liveSnapshot(l.Line)
	}
	seen := l.main.Line
	if seen.Draft, seen.Work = l.Draft, l.Work; !l.unforked {
		seen.Draft = -1
	}
	return statusOf(seen), liveSnapshot(seen)
}

// mergeBases returns the versions of a line that open branches will merge against,
// each with the name of one such branch.
func (t *txn) mergeBases(ctx context.Context, l *line) (map[int]string, error) {
	if l.Branch != "" {
		return map[int]string{l.Merged: l.Branch}, nil
	}
	forks, err := t.forksOf(ctx, l)
	bases := map[int]string{}
	for _, fork := range forks {
		if !fork.Closed {
			bases[fork.Base], bases[fork.MergedAs] = fork.Branch, fork.Branch
		}
	}
	return bases, err
}

// forksOf returns the lines on branches that belong with a line on main.
func (t *txn) forksOf(ctx context.Context, l *line) ([]store.Line, error) {
	if l.Branch != "" {
		return nil, nil
	}
	lines, err := t.Lines().List(ctx, []string{l.Document})
	return group(lines, func(o store.Line) bool { return o.Branch != "" && o.Locale == l.Locale })[true], err
}

func (t *txn) discardOnBranch(ctx context.Context, l *line) error {
	if l.Base == 0 {
		return failf(ErrInvalid, "it was created on the branch, so there is nothing to return to; delete its locale there instead")
	}
	base, err := t.version(ctx, l.main, l.Base)
	e := unlessFailed(&err, func() (edit, error) { return t.editFrom(ctx, l.main, base) })
	if err != nil || l.unforked {
		return err
	}
	e.kind, e.Message = VersionRestore, "Discarded the changes of the branch"
	if e.discards, err = t.differsFromBase(ctx, l); err == nil {
		_, err = t.save(ctx, l, e)
	}
	return err
}
