package listing

import (
	"context"
	"slices"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/index"
	"github.com/galley/galley/internal/text/terms"
	"github.com/galley/galley/store"
)

// What is past these in a query is ignored, since a user's typing is never an error.
const maxQueryBytes, maxQueryTerms = 2000, 64

// Search is one as the host gave it.
type Search struct {
	Query       string
	Collections []string
	Locale      string
}

// Hit is a live line that matches a search.
type Hit struct {
	Item
	Snippet []Fragment
}

// Search finds the live lines that have all the words of a query, the best first.
func (ls *Lister) Search(ctx context.Context, t *line.Txn, s Search, o page.Options) (page.Page[Hit], error) {
	words := terms.Query(s.Query[:min(len(s.Query), maxQueryBytes)])
	words = words[:min(len(words), maxQueryTerms)]
	in, err := ls.searched(ctx, t, s)
	if err != nil || len(words) == 0 {
		return page.Page[Hit]{Items: []Hit{}}, err
	}
	found, err := searchPage(ctx, t, store.Search{Terms: words, In: in, Viewer: line.Viewer(ctx)}, o)
	if err != nil {
		return page.Page[Hit]{}, err
	}
	items, err := plan{}.items(ctx, t, found.Items)
	if err != nil {
		return page.Page[Hit]{}, err
	}
	hits := make([]Hit, len(items))
	for i, item := range items {
		texts := index.SearchedTexts(item.Line.At.Policy, item.Content)
		hits[i] = Hit{item, snippet(texts[0], texts[1], words)}
	}
	return page.Page[Hit]{Items: hits, Next: found.Next}, nil
}

// searched returns the collections that a search covers, each with its locale.
func (ls *Lister) searched(ctx context.Context, t *line.Txn, s Search) (in []store.Address, err error) {
	names := slices.Clone(s.Collections)
	if len(names) == 0 {
		for name, c := range t.Policies {
			if len(c.Searched) > 0 {
				names = append(names, name)
			}
		}
	}
	if len(names) == 0 {
		return nil, fault.Errorf(fault.ErrInvalid, "no collection declares Searched")
	}
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		p, err := t.Resolve(address.Ref{Collection: name, Key: name, Locale: s.Locale})
		if err != nil {
			return nil, err
		}
		if len(p.Policy.Searched) == 0 {
			return nil, fault.Errorf(fault.ErrInvalid, "collection %s declares no Searched", name)
		}
		if err := ls.checkBuilt(ctx, t, p.Policy, "the Searched", index.SearchSignature(p.Policy)); err != nil {
			return nil, err
		}
		in = append(in, p.Address)
	}
	return in, nil
}

// searchPage pages by counting the hits that were shown. Where a hook may refuse some,
// it counts again from the start, so that a cursor does not tell how many that was.
func searchPage(ctx context.Context, t *line.Txn, s store.Search, o page.Options) (page.Page[store.Head], error) {
	skip, err := page.ParseCursor[uint32](o.Cursor)
	if err != nil {
		return page.Page[store.Head]{}, err
	}
	var shown uint32
	if t.AuthorizeHook == nil {
		s.Offset, shown = int(skip), skip
	}
	return page.List[uint32, store.Head, store.Head]{
		Fetch: func(_ uint32, n int) ([]store.Head, error) {
			s.Limit = n
			heads, err := t.Texts().Search(ctx, s)
			s.Offset += len(heads)
			return heads, err
		},
		Key: func(store.Head) uint32 { return shown },
		Item: func(h store.Head) (store.Head, bool, error) {
			ok, err := t.May(ctx, line.ActionRead, address.OfLine(h.Document, h.Line), h.Document)
			if ok {
				shown++
			}
			return h, ok && shown > skip, err
		},
	}.Page(o)
}
