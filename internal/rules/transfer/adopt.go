package transfer

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/document"
	"github.com/galley/galley/internal/rules/dossier"
	"github.com/galley/galley/internal/rules/index"
	"github.com/galley/galley/store"
)

// This file stores a document that has been read.

// adopt stores the document, unless the store has it already.
func (a *arrival) adopt(ctx context.Context, t *line.Txn, detach bool) (added bool, err error) {
	stored, err := t.Documents().Get(ctx, a.Collection, a.Key, store.LockShared)
	if err == nil {
		return false, a.checkSame(ctx, t, stored)
	} else if !errors.Is(err, fault.ErrNotFound) {
		return false, err
	}
	if err := joinBranches(ctx, t, &a.Dossier); err != nil {
		return false, err
	}
	doc := a.Document
	parent, err := place(ctx, t, &doc, a.given, detach)
	if err != nil {
		return false, err
	}
	if doc.Audience, err = a.audience(parent); err != nil {
		return false, err
	}
	if err := t.Documents().Insert(ctx, doc); errors.Is(err, fault.ErrExists) {
		return false, fault.Errorf(fault.ErrExists, "another document has its ID, or has just taken its key")
	} else if err != nil {
		return false, err
	}
	if err := document.GiveAliases(ctx, t, doc, a.given.Aliases); err != nil {
		return false, err
	}
	for _, f := range a.Files {
		if err := t.Files().Put(ctx, f, a.data[f.Checksum]); err != nil {
			return false, err
		}
	}
	for _, h := range a.Lines {
		if err := a.insertLine(ctx, t, h); err != nil {
			return false, err
		}
	}
	if a.exported {
		return true, nil // it brings its own events
	}
	return true, t.LogDocument(ctx, doc, event.Imported)
}

// place gives a document its parent and position.
func place(ctx context.Context, t *line.Txn, doc *store.Document, given documentEntry, detach bool) (parent store.Document, err error) {
	if given.Parent == (nameEntry{}) {
		return parent, nil
	}
	ref := address.Ref{Collection: given.Parent.Collection, Key: given.Parent.Key}
	if p, err := t.Resolve(ref); err == nil {
		if parent, err = t.DocumentAt(ctx, p, store.LockEdit); err != nil {
			return parent, err
		}
	} else if !detach {
		return parent, fmt.Errorf("its parent %.200s: %w", ref, err)
	}
	switch found := parent.ID != "" && (given.Parent.ID == "" || given.Parent.ID == parent.ID); {
	case !found && detach:
		return parent, nil
	case !found:
		return parent, fault.Errorf(fault.ErrInvalid, "its parent %.200s is not in the store; import that first, or pass Detach", ref)
	case parent.ArchivedWith != "" && doc.ArchivedWith == "":
		return parent, fault.Errorf(fault.ErrInvalid, "its parent %.200s is archived; unarchive that first", ref)
	}
	if err := document.CheckPosition(given.Position); err != nil {
		return parent, err
	}
	doc.Parent = parent.ID
	doc.Position, err = document.VacantPosition(ctx, t, parent.ID, given.Position)
	return parent, err
}

// audience is as it was exported. The host's own content belongs to whoever wrote it first.
func (a *arrival) audience(parent store.Document) (store.Audience, error) {
	if a.exported {
		return a.given.Stored()
	}
	first := line.Actor{System: true}
	if i := slices.IndexFunc(a.Lines, func(h *dossier.History) bool { return len(h.Versions) > 0 }); i >= 0 {
		first.ID = a.Lines[i].Versions[0].Author
	}
	return document.FirstAudience(first, a.given.Audience, a.policy, parent)
}

// checkSame makes sure that skipping a document loses nothing: the stored one must
// have, or once have had, each of its versions and snapshots, and its units.
func (a *arrival) checkSame(ctx context.Context, t *line.Txn, stored store.Document) error {
	if a.given.ID != "" && a.given.ID != stored.ID {
		return fault.Errorf(fault.ErrExists, "the store has another document under this key")
	}
	return dossier.Each(ctx, t, []store.Document{stored}, func(d *dossier.Dossier) error {
		for _, h := range a.Lines {
			have := d.Line(h.Locale, h.Branch)
			for _, v := range h.Versions {
				if same, found := have.Find(v.Number); v.Number > have.LastVersion || (found && same.Checksum != v.Checksum) {
					return fault.Errorf(fault.ErrExists,
						"the store has this key, without this version %d in %s; delete the document to import it again", v.Number, h.Locale)
				}
			}
			if h.LastSnapshot > have.LastSnapshot {
				return fault.Errorf(fault.ErrExists,
					"the store has this key, without snapshot %d in %s; publish it there, or delete the document", h.LastSnapshot, h.Locale)
			}
			if had, err := hadUnits(ctx, t, stored, have, h); err != nil {
				return err
			} else if !had {
				return fault.Errorf(fault.ErrExists, "the store has this key, and no record of having had these units of %s; "+
					"delete the document to import it again, or bring the texts over in a translation file", t.RefOf(address.OfLine(stored, h.Line)))
			}
		}
		return nil
	})
}

// insertLine stores a line as it is, with its times. It is no commit, so it indexes the line itself.
func (a *arrival) insertLine(ctx context.Context, t *line.Txn, h *dossier.History) (err error) {
	if h.ID, err = t.Lines().Insert(ctx, h.Line); err != nil {
		return err
	}
	if err := insertVersions(ctx, t, h); err != nil {
		return err
	}
	if err := insertAnchored(ctx, t, h); err != nil {
		return err
	}
	for i := range h.Units {
		h.Units[i].Line = h.ID
	}
	if err := t.Units().Put(ctx, h.Units); err != nil {
		return err
	}
	if err := insertReplaced(ctx, t, h); err != nil {
		return err
	}
	if err := a.Warm(ctx, t, h); err != nil {
		return err
	}
	l := a.AsLine(a.engine, h)
	claims, err := index.Update(ctx, t, l)
	if err != nil {
		return err
	}
	if !a.exported { // which is restored as it was
		index.Enforce(t, claims)
	}
	return t.Lines().Update(ctx, l.Line)
}

func insertVersions(ctx context.Context, t *line.Txn, h *dossier.History) error {
	for _, b := range h.Blobs {
		b.Line = h.ID
		if err := t.Blobs().Insert(ctx, b); err != nil {
			return err
		}
	}
	for i := range h.Versions {
		h.Versions[i].Line = h.ID // in place, since its content is read afterwards
		if err := t.Versions().Insert(ctx, h.Versions[i]); err != nil {
			return err
		}
	}
	for _, m := range h.Marks {
		m.Line = h.ID
		if err := t.Marks().Put(ctx, m); err != nil {
			return err
		}
	}
	for _, s := range h.Snapshots {
		s.Line = h.ID
		if err := t.Snapshots().Insert(ctx, s); err != nil {
			return err
		}
	}
	return nil
}

func insertAnchored(ctx context.Context, t *line.Txn, h *dossier.History) error {
	for _, a := range h.Attachments {
		a.Line = h.ID
		if err := t.Attachments().Insert(ctx, a); err != nil {
			return err
		}
	}
	for _, a := range h.Annotations {
		a.Line = h.ID
		if err := t.Annotations().Insert(ctx, a); err != nil {
			return err
		}
	}
	for _, r := range h.References {
		r.Line = h.ID
		if err := t.References().Insert(ctx, r.Reference); err != nil {
			return err
		}
	}
	return nil
}

// insertReplaced leaves the texts out if the adapter keeps none, as an edit would.
func insertReplaced(ctx context.Context, t *line.Txn, h *dossier.History) error {
	tx, ok := t.Tx.(store.ReplacedTextsTx)
	if !ok {
		return nil
	}
	for i := range h.Replaced {
		h.Replaced[i].Line = h.ID
	}
	return tx.ReplacedTexts().Insert(ctx, h.Replaced)
}
