package crowdin

import (
	"context"
	"fmt"
	"net/http"
	"slices"

	"github.com/galley/galley/translate/glossary"
)

// push makes Crowdin's concepts the wanted ones, term by term. Importing a file would be quicker, but
// cannot delete, and Crowdin does not say whether it merges with the terms that are there.
func (s *glossarySync) push(ctx context.Context, wanted []glossary.Concept, remote []remoteConcept) error {
	pairs, kept := pair(wanted, concepts(remote)), map[int]bool{}
	for i, c := range wanted {
		r, count := remoteConcept{}, &s.report.Added
		if j, there := pairs[i]; there {
			r, count, kept[j] = remote[j], &s.report.Updated, true
			if same(c, r.local) {
				continue
			}
		}
		if err := s.pushConcept(ctx, c, r); err != nil {
			return fmt.Errorf("concept %.70q: %w", c.ID, err)
		}
		*count++
	}
	for j, r := range remote {
		if kept[j] {
			continue
		}
		if _, err := s.call(ctx, request{method: http.MethodDelete, path: s.path("/concepts/%d", r.ID)}, nil); err != nil {
			return err
		}
		s.report.Deleted++
	}
	return nil
}

// pushConcept changes r into c. For a new concept r is zero, and the first term creates it.
func (s *glossarySync) pushConcept(ctx context.Context, c glossary.Concept, r remoteConcept) error {
	was, used := make([]term, len(c.Terms)), make([]bool, len(r.terms))
	for i, j := range pairTerms(c.Terms, r.local.Terms) {
		was[i], used[j] = r.terms[j], true
	}
	for i, t := range c.Terms {
		var err error
		if r.ID, err = s.pushTerm(ctx, r.ID, t, status(c, t, was[i].Status), was[i]); err != nil {
			return fmt.Errorf("term %.70q in %s: %w", t.Text, t.Lang, err)
		}
	}
	for j, t := range r.terms {
		if used[j] {
			continue
		}
		if _, err := s.call(ctx, request{method: http.MethodDelete, path: s.path("/terms/%d", t.ID)}, nil); err != nil {
			return err
		}
	}
	if r.Definition == c.Definition && r.Subject == c.Subject && r.Note == c.Note {
		return nil
	}
	r.Definition, r.Subject, r.Note = c.Definition, c.Subject, c.Note
	_, err := s.call(ctx, request{method: http.MethodPut, path: s.path("/concepts/%d", r.ID), body: r.details}, nil)
	return err
}

// status returns the one that a term is to have in Crowdin, where order does not say which to use.
func status(c glossary.Concept, t glossary.Term, was string) string {
	texts, forbidden := permitted(c, t.Lang), slices.Contains([]string{notRecommended, obsolete}, was)
	switch {
	case t.Forbidden && forbidden:
		return was
	case t.Forbidden:
		return notRecommended
	case len(texts) > 1 && texts[0] == t.Text:
		return preferred
	case forbidden, len(texts) > 1 && was == preferred:
		return admitted
	}
	return was
}

// pushTerm adds a term, or changes the one that it was, and returns the id of its concept.
func (s *glossarySync) pushTerm(ctx context.Context, concept int, t glossary.Term, status string, was term) (int, error) {
	body, patch := object{}, []object(nil)
	for _, f := range [][3]string{
		{"text", was.Text, t.Text}, {"description", was.Description, t.Description},
		{"partOfSpeech", was.PartOfSpeech, partOfSpeech(t)}, {"status", was.Status, status},
	} {
		if name, from, to := f[0], f[1], f[2]; from != to {
			body[name], patch = to, append(patch, object{"op": "replace", "path": "/" + name, "value": to})
		}
	}
	if len(patch) == 0 {
		return concept, nil
	}
	if was.ID != 0 {
		_, err := s.call(ctx, request{method: http.MethodPatch, path: s.path("/terms/%d", was.ID), body: patch}, nil)
		return concept, err
	}
	language, err := s.languageID(t.Lang)
	if err != nil {
		return 0, err
	}
	if body["languageId"] = language; concept != 0 {
		body["conceptId"] = concept
	}
	var added term
	_, err = s.call(ctx, request{method: http.MethodPost, path: s.path("/terms"), body: body, once: true}, &added)
	return added.ConceptID, err
}
