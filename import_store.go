package galley

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/galley/galley/store"
)

// adopt stores a document that has been read, unless the store has it already.
func (t *txn) adopt(ctx context.Context, a *arrival, detach bool) (added bool, err error) {
	stored, err := t.Documents().Get(ctx, a.Collection, a.Key, store.LockShared)
	if err == nil {
		return false, t.checkSame(ctx, a, stored)
	} else if !errors.Is(err, ErrNotFound) {
		return false, err
	}
	if err := t.joinBranches(ctx, &a.dossier); err != nil {
		return false, err
	}
	doc := a.Document
	parent, err := t.placeArrival(ctx, &doc, a.given, detach)
	if err == nil && a.exported {
		doc.Audience, err = a.given.stored()
	} else if err == nil {
		// The host's own content belongs to whoever wrote it first.
		first := WithActor(ctx, Actor{ID: a.firstAuthor(), System: true})
		doc.Audience, err = firstAudience(first, a.given.Audience, a.policy, parent)
	}
	if err != nil {
		return false, err
	}
	if err := t.Documents().Insert(ctx, doc); errors.Is(err, ErrExists) {
		return false, failf(ErrExists, "another document has its ID, or has just taken its key")
	} else if err != nil {
		return false, err
	}
	for _, alias := range a.given.Aliases {
		if _, err := t.addAlias(ctx, doc, alias); err != nil {
			return false, err
		}
	}
	for _, f := range a.files {
		if err := t.Files().Put(ctx, f, a.data[f.Checksum]); err != nil {
			return false, err
		}
	}
	for _, h := range a.lines {
		if err := t.insertHistory(ctx, &a.dossier, h); err != nil {
			return false, err
		}
	}
	if a.exported {
		t.claims = nil   // it is restored as it was
		return true, nil // it brings its own events
	}
	return true, t.logDocument(ctx, doc, EventImported)
}

// placeArrival gives a document its parent and position.
func (t *txn) placeArrival(ctx context.Context, doc *store.Document, given documentEntry, detach bool) (parent store.Document, _ error) {
	if given.Parent == (nameEntry{}) {
		return parent, nil
	}
	ref := Ref{Collection: given.Parent.Collection, Key: given.Parent.Key}
	p, err := t.resolve(ref)
	if err != nil && !detach {
		return parent, fmt.Errorf("its parent %.200s: %w", ref, err)
	}
	if err == nil {
		if parent, err = t.Documents().Get(ctx, p.Collection, p.Key, store.LockEdit); ignore(err, ErrNotFound) != nil {
			return parent, err
		}
	}
	switch found := parent.ID != "" && (given.Parent.ID == "" || given.Parent.ID == parent.ID); {
	case !found && detach:
		return parent, nil
	case !found:
		return parent, failf(ErrInvalid, "its parent %.200s is not in the store; import that first, or pass Detach", ref)
	case parent.ArchivedWith != "" && doc.ArchivedWith == "":
		return parent, failf(ErrInvalid, "its parent %.200s is archived; unarchive that first", ref)
	}
	if err := checkPosition(given.Position); err != nil {
		return parent, err
	}
	doc.Parent = parent.ID
	doc.Position, err = t.vacantPosition(ctx, parent.ID, given.Position)
	return parent, err
}

func (a *arrival) firstAuthor() string {
	for _, h := range a.lines {
		if len(h.versions) > 0 {
			return h.versions[0].Author
		}
	}
	return ""
}

// checkSame makes sure that skipping a document loses nothing: the stored one must
// have, or once have had, each of its versions and snapshots.
func (t *txn) checkSame(ctx context.Context, a *arrival, stored store.Document) error {
	if a.given.ID != "" && a.given.ID != stored.ID {
		return failf(ErrExists, "the store has another document under this key")
	}
	return t.eachDossier(ctx, []store.Document{stored}, func(d *dossier) error {
		for _, h := range a.lines {
			have := new(history)
			if i := slices.IndexFunc(d.lines, func(o *history) bool { return o.Locale == h.Locale && o.Branch == h.Branch }); i >= 0 {
				have = d.lines[i]
			}
			for _, v := range h.versions {
				if same, found := have.find(v.Number); v.Number > have.LastVersion || (found && same.Checksum != v.Checksum) {
					return failf(ErrExists, "the store has this key, without this version %d in %s; delete the document to import it again", v.Number, h.Locale)
				}
			}
			if h.LastSnapshot > have.LastSnapshot {
				return failf(ErrExists, "the store has this key, without snapshot %d in %s; publish it there, or delete the document", h.LastSnapshot, h.Locale)
			}
		}
		return nil
	})
}

func (t *txn) insertHistory(ctx context.Context, d *dossier, h *history) (err error) {
	if h.ID, err = t.Lines().Insert(ctx, h.Line); err != nil {
		return err
	}
	return inTurn(
		onLine(ctx, h.ID, h.blobs, func(b *store.Blob) *int64 { return &b.Line }, t.Blobs().Insert),
		onLine(ctx, h.ID, h.versions, func(v *store.Version) *int64 { return &v.Line }, t.Versions().Insert),
		onLine(ctx, h.ID, h.marks, func(m *store.Mark) *int64 { return &m.Line }, t.Marks().Put),
		onLine(ctx, h.ID, h.snapshots, func(s *store.Snapshot) *int64 { return &s.Line }, t.Snapshots().Insert),
		onLine(ctx, h.ID, h.attachments, func(a *store.Attachment) *int64 { return &a.Line }, t.Attachments().Insert),
		onLine(ctx, h.ID, h.annotations, func(a *store.Annotation) *int64 { return &a.Line }, t.Annotations().Insert),
		onLine(ctx, h.ID, pluck(h.references, func(r store.Outgoing) store.Reference { return r.Reference }),
			func(r *store.Reference) *int64 { return &r.Line }, t.References().Insert),
		func() error {
			return t.Units().Put(ctx, pluck(h.units, func(u store.Unit) store.Unit { u.Line = h.ID; return u }))
		},
		func() error { return t.warmLine(ctx, d, h) },
		func() error { return t.storeIndexed(ctx, t.lineOf(d, h)) },
	)
}

// onLine returns a step that puts records on a line and inserts them.
func onLine[R any](ctx context.Context, id int64, records []R, line func(*R) *int64, insert func(context.Context, R) error) func() error {
	return func() error {
		for i := range records {
			*line(&records[i]) = id
		}
		return each(ctx, records, insert)
	}
}

// priorLog is the event log as it was before an import added to it. Events can be
// alike in every field, so each stored one stands for only one of the input.
type priorLog struct {
	last    int64 // its highest ID
	matched map[int64]bool
}

func (t *txn) priorLog(ctx context.Context) (*priorLog, error) {
	newest, err := t.Events().List(ctx, store.EventFilter{Limit: 1})
	return &priorLog{lastOf(newest).ID, map[int64]bool{}}, err
}

// lacking returns those of some events that the log does not have.
func (p *priorLog) lacking(ctx context.Context, t *txn, events []store.Event) ([]store.Event, error) {
	times := pluck(events, func(e store.Event) time.Time { return e.At })
	present, err := t.Events().List(ctx, store.EventFilter{
		Documents: sortedKeys(group(events, func(e store.Event) string { return e.Document })), Before: p.last + 1,
		Since: slices.MinFunc(times, time.Time.Compare), Until: slices.MaxFunc(times, time.Time.Compare).Add(time.Microsecond),
	})
	if err != nil {
		return nil, err
	}
	present = slices.DeleteFunc(present, func(e store.Event) bool { return p.matched[e.ID] })
	alike := group(present, func(e store.Event) store.Event { e.ID = 0; return e })
	return gather(events, func(e store.Event) (store.Event, bool, error) {
		stored := alike[e]
		if len(stored) > 0 {
			p.matched[stored[0].ID], alike[e] = true, stored[1:]
		}
		return e, len(stored) == 0, nil
	})
}
