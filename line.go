package galley

import (
	"cmp"
	"context"
	"errors"

	"github.com/galley/galley/store"
)

// line is one document in one locale on one branch, as an operation works on it.
// A write changes its fields, and then stores them once with commit.
type line struct {
	store.Line
	at    place
	doc   store.Document
	draft store.Version

	indexed indexed
	fresh   content // that of the version last added, which is then at hand

	// These are set only on a branch; see fork.go.
	main     *line
	unforked bool

	// These are set only under a lock.
	topBlob, publishedBlob int
	forced                 bool
	release                string // the ID for the snapshots that it gets
}

func newLine(p place, h store.Head) *line {
	return &line{
		Line: h.Line, at: p, doc: h.Document, draft: h.Version.Version, topBlob: h.TopBlob, publishedBlob: h.PublishedBlob,
		indexed: indexed{h.Version.Checksum, h.Line.Live},
	}
}

// find returns a line to read.
func (t *txn) find(ctx context.Context, ref Ref, action Action) (*line, error) {
	if action != ActionReadDraft && ref.Branch != "" {
		p, err := t.published(ctx, ref)
		if err != nil {
			return nil, err
		}
		ref = Ref(p.Address)
	}
	l, err := t.lock(ctx, ref, request{action: action}, store.LockNone)
	if err != nil || action == ActionReadDraft || !l.FirstPublishedAt.IsZero() {
		return l, err
	}
	// Readers are not told that there is a draft.
	if ok, err := t.may(ctx, ActionReadDraft, l.at.Address, l.doc); !ok {
		return nil, cmp.Or(err, l.at.notFound())
	}
	return l, nil
}

// lock returns a line to change.
func (t *txn) lock(ctx context.Context, ref Ref, r request, lock store.Lock) (*line, error) {
	p, err := t.resolve(ref)
	if err != nil {
		return nil, err
	}
	if p.Branch != "" {
		return t.onBranch(ctx, p, r, lock)
	}
	l, err := t.lineAt(ctx, p, lock)
	l.forced = r.force
	return l, t.admitTo(ctx, r, p, store.Head{Document: l.doc, Line: l.Line}, err)
}

// peek completes what the backend need not read, because the address says it.
func (t *txn) peek(ctx context.Context, at store.Address, version int) (store.Head, error) {
	h, err := t.Lines().Peek(ctx, at, version)
	if err == nil {
		h.Document.Collection, h.Document.Key = at.Collection, at.Key
		h.Line.Document, h.Line.Locale, h.Line.Branch = h.Document.ID, at.Locale, at.Branch
	}
	return h, err
}

// findHistory is a cheaper find, for listing versions. The line may have only its pointers.
func (t *txn) findHistory(ctx context.Context, ref Ref) (*line, error) {
	p, err := t.resolve(ref)
	if err != nil || p.Branch != "" {
		return t.find(ctx, ref, ActionReadDraft)
	}
	h, err := t.peek(ctx, p.Address, 0)
	return &line{Line: h.Line, at: p, doc: h.Document}, t.admitTo(ctx, request{action: ActionReadDraft}, p, h, err)
}

// findVersion returns a version to read, and its line as findHistory does.
// With shown set, readers are entitled to it too if it is or was published.
func (t *txn) findVersion(ctx context.Context, ref Ref, number int, shown bool) (*line, store.ListedVersion, error) {
	p, err := t.resolve(ref)
	if err != nil || p.Branch != "" || number < 1 {
		l, err := t.find(ctx, ref, ActionReadDraft)
		return l, unlessFailed(&err, func() (store.ListedVersion, error) { return t.listedVersion(ctx, l, number) }), err
	}
	h, err := t.peek(ctx, p.Address, number)
	action := ActionReadDraft
	switch {
	case !shown || h.Document.ArchivedWith != "" || !ActorFrom(ctx).sees(h.Document.Audience):
	case number == h.Line.Live:
		action = ActionRead
	case h.Version.Published:
		action = ActionReadPast
	}
	l := &line{Line: h.Line, at: p, doc: h.Document}
	if err = t.admitTo(ctx, request{action: action}, p, h, err); err == nil && h.Version.Number == 0 {
		err = l.noVersion(number)
	}
	return l, h.Version, err
}

// lockVersion returns a line to change, and one of its own versions.
func (t *txn) lockVersion(ctx context.Context, ref Ref, action Action, number int) (*line, store.ListedVersion, error) {
	l, err := t.lock(ctx, ref, request{action: action}, store.LockEdit)
	return l, unlessFailed(&err, func() (store.ListedVersion, error) { return t.ownVersion(ctx, l, number) }), err
}

func (t *txn) ownVersion(ctx context.Context, l *line, number int) (store.ListedVersion, error) {
	if l.owner(number) != l {
		return store.ListedVersion{}, failf(ErrInvalid, "version %d belongs to main, and cannot be changed through a branch", number)
	}
	return t.listedVersion(ctx, l, number)
}

// admitTo takes the outcome of looking a line up, and returns the error that the
// actor is entitled to, if any.
func (t *txn) admitTo(ctx context.Context, r request, p place, h store.Head, lookup error) error {
	if lookup != nil && !errors.Is(lookup, ErrNotFound) {
		return lookup
	}
	if err := t.authorize(ctx, r, p.Address, h.Document); errors.Is(err, errHidden) {
		return p.notFound()
	} else if err != nil {
		return err
	}
	// A line without versions stays only so that its numbers are not reused.
	if h.Line.Draft == 0 {
		return p.notFound()
	}
	return admitArchived(r.action, h.Document)
}

func (p place) notFound() error {
	if p.Locale != p.policy.SourceLocale {
		return failf(ErrNotFound, "there is no such document in locale %s", p.Locale)
	}
	return failf(ErrNotFound, "there is no such document")
}

// version returns one of the line's versions.
func (t *txn) version(ctx context.Context, l *line, number int) (store.Version, error) {
	if number > 0 && number == l.draft.Number {
		return l.draft, nil
	}
	v, err := t.listedVersion(ctx, l, number)
	return v.Version, err
}

func (t *txn) listedVersion(ctx context.Context, l *line, number int) (store.ListedVersion, error) {
	if number > 0 {
		found, err := t.Versions().List(ctx, store.VersionFilter{Lines: []int64{l.owner(number).ID}, Min: number, Max: number})
		if err != nil {
			return store.ListedVersion{}, err
		}
		if len(found) > 0 {
			return found[0], nil
		}
	}
	return store.ListedVersion{}, l.noVersion(number)
}

func (l *line) noVersion(number int) error { return missing("version", number, l.LastVersion) }

// missing explains why a numbered record is not there, given the last number.
func missing(what string, number, last int) error {
	switch {
	case number < 1:
		return failf(ErrNotFound, "there is no %s %d; they are numbered from 1", what, number)
	case number > last:
		return failf(ErrNotFound, "there is no %s %d yet", what, number)
	}
	return failf(ErrNotFound, "%s %d was pruned or deleted", what, number)
}

// setDraft makes v what editors see, with a new token unless the content is the
// same. v's blob must be hot already.
func (t *txn) setDraft(ctx context.Context, l *line, v store.Version) {
	if v.Checksum != l.draft.Checksum {
		l.Token, l.EditedAt, l.EditedBy = newToken(l.Line, v), t.stamp(l.Line), ActorFrom(ctx).ID
	}
	l.Draft, l.draft, l.Autosave = v.Number, v, 0
}

// moveDraft is setDraft for a version that is stored already.
func (t *txn) moveDraft(ctx context.Context, l *line, v store.Version) error {
	if err := t.shiftHeat(ctx, l, &l.draft.Blob, v); err != nil {
		return err
	}
	t.setDraft(ctx, l, v)
	return nil
}

// seal keeps a version from being replaced by the next autosave.
func (l *line) seal(number int) {
	if l.Autosave == number {
		l.Autosave = 0
	}
}

// scope selects what belongs to some of the line's versions, or to all.
func (l *line) scope(versions ...int) store.Scope {
	return store.Scope{Lines: []int64{l.owner(lastOf(versions)).ID}, Versions: versions}
}

// immutable heeds the database too, which another process may have told.
func (l *line) immutable() bool { return l.at.policy.Immutable || l.doc.Immutable }

// note commits a line after a change that e describes.
func (t *txn) note(ctx context.Context, l *line, e Event) error {
	if err := t.log(ctx, l, e); err != nil {
		return err
	}
	return t.commit(ctx, l)
}

// commit stores the line.
func (t *txn) commit(ctx context.Context, l *line) error {
	l.UpdatedAt = t.stamp(l.Line)
	t.noteSource(l)
	return t.storeIndexed(ctx, l)
}
