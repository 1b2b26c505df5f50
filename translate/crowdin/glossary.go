package crowdin

import (
	"context"
	"errors"
	"slices"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/translate/glossary"
)

// SyncReport says what a glossary sync did.
type SyncReport struct {
	// Saved says that the document has a new draft, with Crowdin's changes.
	Saved bool
	// Added, Updated and Deleted count concepts in Crowdin.
	Added, Updated, Deleted int
	// Conflicts are what both sides changed differently. Both now have the local value, so this is
	// the only record of Crowdin's. It is filled even if the sync then fails.
	Conflicts []glossary.Conflict
}

// SyncGlossary merges what has changed since the last sync in a glossary document and in the Crowdin
// glossary with an id, and gives both the result. The first sync gives both their union, and creates
// the document if need be. It writes as [Options.Actor], and pins and annotates the version that it
// ends on, as the base of the next.
//
// It gives [galley.ErrConflict] if the document is saved meanwhile. After any error, call it again.
func (c *Client) SyncGlossary(ctx context.Context, st *galley.Store, ref galley.Ref, id int) (SyncReport, error) {
	s := &glossarySync{Client: c, st: st, ref: ref, id: id}
	err := s.run(ctx)
	return s.report, c.failed(err, "sync the glossary", ref)
}

type glossarySync struct {
	*Client
	st     *galley.Store
	ref    galley.Ref
	id     int
	report SyncReport
}

func (s *glossarySync) run(ctx context.Context) error {
	switch {
	case s.st == nil || s.id <= 0:
		return invalid("it needs a store, and the id of a glossary in Crowdin")
	case s.ref.Branch != "" && s.ref.Branch != "main":
		return invalid("Crowdin's glossary has no branches; sync the one on main")
	}
	if err := s.transfers.take(ctx); err != nil {
		return err
	}
	defer s.transfers.release()
	var base syncBase
	ours, token, err := glossary.Load(ctx, s.st, s.ref)
	if err == nil {
		base, err = s.findBase(ctx)
	} else if errors.Is(err, galley.ErrNotFound) {
		err = nil
	}
	if err != nil {
		return err
	}
	remote, err := s.pull(ctx)
	if err != nil {
		return err
	}
	recognize(remote, ours)
	recognize(remote, base.Glossary) // which has the last word
	var merged glossary.Glossary
	merged, s.report.Conflicts = glossary.Merge(base.Glossary, ours, glossary.Glossary{Concepts: concepts(remote)})
	// The base moves last. Were it ahead of Crowdin, what is missing there would look deleted.
	if err := s.push(ctx, merged.Concepts, remote); err != nil {
		return err
	}
	save := token == "" || !slices.EqualFunc(merged.Concepts, ours.Concepts, same)
	err = s.st.Transact(galley.WithActor(ctx, s.actor), func(ctx context.Context, tx *galley.Store) (err error) {
		expected := token
		if save {
			if expected, err = glossary.Save(ctx, tx, s.ref, token, merged); err != nil {
				return err
			}
		}
		draft, err := tx.Drafts().Get(ctx, s.ref)
		switch {
		case err != nil:
			return err
		case draft.Token != expected:
			return fault.Errorf(galley.ErrConflict, "it was saved during the sync; sync again")
		}
		return s.moveBase(ctx, tx, base, draft.Version)
	})
	s.report.Saved = save && err == nil
	return err
}
