package glossary

import (
	"context"
	"fmt"

	"github.com/galley/galley"
)

// Load returns the glossary that is a document's draft, and the base for saving it. It returns
// [galley.ErrNotFound] if there is no such document, and [galley.ErrInvalid] if the document
// is something else.
func Load(ctx context.Context, st *galley.Store, ref galley.Ref) (Glossary, galley.Token, error) {
	draft, err := st.Drafts().Get(ctx, ref)
	if err != nil {
		return Glossary{}, "", err
	}
	var g Glossary
	if err = draft.Decode(&g); err == nil && g.Concepts == nil {
		err = invalid("it has no list of concepts")
	}
	if err == nil {
		g, err = g.normal("", nil)
	}
	if err != nil {
		return Glossary{}, "", invalid("glossary: load %s: the document is not a glossary: %w", ref, err)
	}
	return g, draft.Token, nil
}

// Save stores a glossary as a document's draft, in any collection, and returns the next base.
// What it stores has normalized language tags and an ID for each concept; g is left alone.
//
// An empty base creates the document, or gives [galley.ErrExists]. A stale one gives
// [galley.ErrConflict]. A repeated ID, a concept without terms, an empty term, a malformed tag
// and text that is not UTF-8 give [galley.ErrInvalid].
func Save(ctx context.Context, st *galley.Store, ref galley.Ref, base galley.Token, g Glossary) (galley.Token, error) {
	g, err := g.normal("", nil)
	if err != nil {
		return "", fmt.Errorf("glossary: save %s: %w", ref, err)
	}
	var draft galley.Draft
	if base == "" {
		draft, err = st.Drafts().Create(ctx, ref, g, nil)
	} else {
		draft, err = st.Drafts().Save(ctx, ref, base, g, nil)
	}
	return draft.Token, err
}
