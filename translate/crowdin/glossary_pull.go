package crowdin

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/galley/galley/translate/glossary"
)

// The statuses of a term in Crowdin.
const (
	preferred      = "preferred"
	admitted       = "admitted"
	notRecommended = "not recommended"
	obsolete       = "obsolete"
)

// term is one in Crowdin.
type term struct {
	ID, ConceptID                                       int
	LanguageID, Text, Description, PartOfSpeech, Status string
}

// details are a concept's fields in Crowdin. An update replaces them all, so it carries those that
// have no place here.
type details struct {
	Definition   string `json:"definition"`
	Subject      string `json:"subject"`
	Note         string `json:"note"`
	URL          string `json:"url,omitempty"`
	Figure       string `json:"figure,omitempty"`
	Translatable *bool  `json:"translatable,omitempty"`
	Fields       any    `json:"fields,omitempty"`
	Languages    []struct {
		LanguageID string `json:"languageId"`
		Definition string `json:"definition"`
		Note       string `json:"note"`
	} `json:"languagesDetails,omitempty"`
}

// remoteConcept is one in Crowdin, in both forms. terms[i] is local.Terms[i].
type remoteConcept struct {
	ID int
	details
	terms []term
	local glossary.Concept
}

func concepts(remote []remoteConcept) (all []glossary.Concept) {
	for _, r := range remote {
		all = append(all, r.local)
	}
	return all
}

func (s *glossarySync) path(format string, args ...any) string {
	return fmt.Sprintf("/glossaries/%d", s.id) + fmt.Sprintf(format, args...)
}

// pull reads Crowdin's concepts.
func (s *glossarySync) pull(ctx context.Context) ([]remoteConcept, error) {
	remote, err := list[remoteConcept](ctx, s.Client, s.path("/concepts"), nil)
	if err != nil {
		return nil, err
	}
	terms, err := list[term](ctx, s.Client, s.path("/terms"), nil)
	if err != nil {
		return nil, err
	}
	byConcept := map[int][]term{}
	for _, first := range []bool{true, false} {
		for _, t := range terms {
			if (t.Status == preferred) == first && strings.TrimSpace(t.Text) != "" {
				byConcept[t.ConceptID] = append(byConcept[t.ConceptID], t)
			}
		}
	}
	remote = slices.DeleteFunc(remote, func(r remoteConcept) bool { return byConcept[r.ID] == nil })
	for i := range remote {
		r := &remote[i]
		r.terms = byConcept[r.ID]
		r.local = glossary.Concept{ID: fmt.Sprint("crowdin-", r.ID), Definition: r.Definition, Subject: r.Subject, Note: r.Note}
		for _, t := range r.terms {
			tag, err := s.localeOf(t.LanguageID)
			if err != nil {
				return nil, fmt.Errorf("term %.70q: %w", t.Text, err)
			}
			r.local.Terms = append(r.local.Terms, glossary.Term{
				Lang: tag, Text: t.Text, Description: t.Description, PartOfSpeech: t.PartOfSpeech,
				Forbidden: t.Status == notRecommended || t.Status == obsolete,
			})
		}
	}
	return remote, nil
}

// recognize gives Crowdin's concepts what it cannot hold, from those that are known here: their IDs,
// and their own spelling of a part of speech. Otherwise the lack would look like an edit.
func recognize(remote []remoteConcept, known glossary.Glossary) {
	held, present := asHeld(known.Concepts), asHeld(concepts(remote))
	for k, r := range pair(held, present) {
		now := &remote[r].local
		now.ID = held[k].ID
		for i, j := range pairTerms(present[r].Terms, held[k].Terms) {
			if was := held[k].Terms[j]; was.Text == now.Terms[i].Text && was.PartOfSpeech == remote[r].terms[i].PartOfSpeech {
				now.Terms[i].PartOfSpeech = known.Concepts[k].Terms[j].PartOfSpeech
			}
		}
	}
}

// asHeld returns concepts as Crowdin would give them back.
func asHeld(all []glossary.Concept) (held []glossary.Concept) {
	for _, c := range all {
		c.Terms = slices.Clone(c.Terms)
		for i, t := range c.Terms {
			c.Terms[i].PartOfSpeech = partOfSpeech(t)
		}
		held = append(held, c)
	}
	return held
}

// partOfSpeech returns a term's as Crowdin spells it, or nothing if Crowdin does not know it.
func partOfSpeech(t glossary.Term) string {
	switch name := strings.ToLower(t.PartOfSpeech); name {
	case "adjective", "adposition", "adverb", "auxiliary", "coordinating conjunction", "determiner", "interjection",
		"noun", "numeral", "particle", "pronoun", "proper noun", "subordinating conjunction", "verb", "other":
		return name
	}
	return ""
}
