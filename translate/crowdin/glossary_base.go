package crowdin

import (
	"context"
	"slices"

	"github.com/galley/galley"
	"github.com/galley/galley/translate/glossary"
)

// annotationSynced marks the version that a sync ended on.
const annotationSynced galley.AnnotationType = "crowdin-sync"

// syncMark is the payload of that annotation. Its JSON is part of the stored format.
type syncMark struct {
	Glossary int `json:"glossary"`
	// Pinned says that a sync pinned the version, and not the host.
	Pinned     bool `json:"pinned"`
	annotation string
}

// syncBase is what both sides had after the last sync. It is zero before the first.
type syncBase struct {
	glossary.Glossary
	version int
}

func (s *glossarySync) marksOn(ctx context.Context, st *galley.Store, version int) (marks []syncMark, err error) {
	for o := (galley.AnnotationListOptions{Type: annotationSynced}); ; {
		page, err := st.Annotations().List(ctx, s.ref, version, &o)
		if err != nil {
			return nil, err
		}
		for _, a := range page.Items {
			m := syncMark{annotation: a.ID}
			if err := a.Decode(&m); err != nil {
				return nil, err
			}
			marks = append(marks, m)
		}
		if o.Cursor = page.Next; o.Cursor == "" {
			return marks, nil
		}
	}
}

func (s *glossarySync) owns(m syncMark) bool { return m.Glossary == s.id }

// findBase goes by the mark alone, since a host may have taken the pin away.
func (s *glossarySync) findBase(ctx context.Context) (base syncBase, err error) {
	for o := (galley.ListOptions{}); ; {
		page, err := s.st.Versions().List(ctx, s.ref, &o)
		if err != nil {
			return base, err
		}
		for _, info := range page.Items {
			marks, err := s.marksOn(ctx, s.st, info.Number)
			if err != nil {
				return base, err
			}
			if slices.ContainsFunc(marks, s.owns) {
				v, err := s.st.Versions().Get(ctx, s.ref, info.Number)
				if base.version = info.Number; err == nil {
					err = v.Decode(&base.Glossary)
				}
				return base, err
			}
		}
		if o.Cursor = page.Next; o.Cursor == "" {
			return base, nil
		}
	}
}

// moveBase marks a version and releases the old one. A version may be the base for several of
// Crowdin's glossaries, and the last to leave it unpins it.
func (s *glossarySync) moveBase(ctx context.Context, tx *galley.Store, old syncBase, version int) error {
	if version == old.version {
		return nil
	}
	v, err := tx.Versions().Get(ctx, s.ref, version)
	if err != nil {
		return err
	}
	marks, err := s.marksOn(ctx, tx, version)
	if err != nil {
		return err
	}
	next := syncMark{Glossary: s.id, Pinned: !v.Pinned || (len(marks) > 0 && marks[0].Pinned)}
	if _, err := tx.Annotations().Add(ctx, s.ref, version, annotationSynced, next, nil); err != nil {
		return err
	}
	if err := tx.Versions().Pin(ctx, s.ref, version); err != nil || old.version == 0 {
		return err
	}
	if marks, err = s.marksOn(ctx, tx, old.version); err != nil {
		return err
	}
	i := slices.IndexFunc(marks, s.owns)
	if i < 0 { // another process has moved it
		return nil
	}
	if err := tx.Annotations().Remove(ctx, s.ref, old.version, marks[i].annotation); err != nil || len(marks) > 1 || !marks[i].Pinned {
		return err
	}
	return tx.Versions().Unpin(ctx, s.ref, old.version)
}
