package galley

import (
	"context"
	"html"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/galley/galley/internal/text/terms"
	"github.com/galley/galley/store"
)

const (
	// What is past these in a query is ignored, since a user's typing is never an error.
	maxQueryBytes, maxQueryTerms = 2000, 64

	snippetBefore, snippetLength = 40, 200 // in characters
)

// SearchOptions are the options of [Store.Search].
type SearchOptions struct {
	Limit  int    // as in [PageOptions]
	Cursor string // as in [PageOptions]
	// Collections defaults to all that declare Searched.
	Collections []string
	// Locale defaults to each collection's source locale.
	Locale string
}

// Hit is a live document that matches a search.
type Hit struct {
	Item
	Snippet Snippet
}

// Snippet is a short passage of a hit, in parts.
type Snippet []Fragment

// Fragment is plain text that either matches the query or lies between matches.
type Fragment struct {
	Text  string
	Match bool
}

// String returns the passage as plain text.
func (s Snippet) String() string {
	return strings.Join(pluck(s, func(f Fragment) string { return f.Text }), "")
}

// HTML returns the passage escaped, with each match in a mark element.
func (s Snippet) HTML() string {
	return strings.Join(pluck(s, func(f Fragment) string {
		if f.Match {
			return "<mark>" + html.EscapeString(f.Text) + "</mark>"
		}
		return html.EscapeString(f.Text)
	}), "")
}

// Search finds live documents that have all the words of a query in their collection's
// Searched fields, the best first, leaving out what the actor may not read. It ignores
// case, accents and punctuation, and no query has syntax. It gives [ErrStaleIndex] if a
// collection needs [Store.Reindex].
func (s *Store) Search(ctx context.Context, query string, opts *SearchOptions) (Page[Hit], error) {
	o := orZero(opts)
	words := terms.Query(query[:min(len(query), maxQueryBytes)])
	words = words[:min(len(words), maxQueryTerms)]
	return read(ctx, s, "search", Ref{}, func(t *txn) (Page[Hit], error) {
		in, err := t.searched(ctx, o)
		if err != nil || len(words) == 0 {
			return Page[Hit]{Items: []Hit{}}, err
		}
		page, err := t.searchPage(ctx, store.Search{Terms: words, In: in, Viewer: viewer(ctx)}, PageOptions{o.Limit, o.Cursor})
		items := unlessFailed(&err, func() ([]Item, error) { return t.items(ctx, plan{}, page.Items) })
		return Page[Hit]{pluck(items, func(item Item) Hit {
			texts := t.collections[item.Ref.Collection].searchedTexts(content{bytes: item.Content})
			return Hit{item, snippet(texts[0], texts[1], words)}
		}), page.Next}, err
	})
}

func (t *txn) searched(ctx context.Context, o SearchOptions) ([]store.Address, error) {
	names := o.Collections
	if len(names) == 0 {
		names = slices.DeleteFunc(sortedKeys(t.collections), func(name string) bool { return len(t.collections[name].Searched) == 0 })
	}
	if len(names) == 0 {
		return nil, failf(ErrInvalid, "no collection declares Searched")
	}
	return gather(slices.Compact(slices.Sorted(slices.Values(names))), func(name string) (store.Address, bool, error) {
		p, err := t.resolve(Ref{Collection: name, Key: name, Locale: o.Locale})
		if err != nil {
			return p.Address, false, err
		}
		if len(p.policy.Searched) == 0 {
			return p.Address, false, failf(ErrInvalid, "collection %s declares no Searched", name)
		}
		return p.Address, true, t.checkBuilt(ctx, p.policy, "the Searched", p.policy.searchSignature())
	})
}

// searchPage pages by counting the hits that were shown. Where a hook may refuse some,
// it counts again from the start, so that a cursor does not tell how many that was.
func (t *txn) searchPage(ctx context.Context, s store.Search, o PageOptions) (Page[store.Head], error) {
	skip, err := parseCursor[uint32](o.Cursor)
	if err != nil {
		return Page[store.Head]{}, err
	}
	var shown uint32
	if t.config.Authorize == nil {
		s.Offset, shown = int(skip), skip
	}
	return pager[uint32, store.Head, store.Head]{
		fetch: func(_ uint32, n int) ([]store.Head, error) {
			s.Limit = n
			heads, err := t.Texts().Search(ctx, s)
			s.Offset += len(heads)
			return heads, err
		},
		key: func(store.Head) uint32 { return shown },
		item: func(h store.Head) (store.Head, bool, error) {
			ok, err := t.may(ctx, ActionRead, lineAddress(h.Document, h.Line), h.Document)
			if ok {
				shown++
			}
			return h, ok && shown > skip, err
		},
	}.page(o)
}

// snippet returns the passage around the first match in the body. Without one, it is the
// start of the body. The heading stands in for a body that is blank.
func snippet(heading, body, words []string) Snippet {
	hasText := func(text string) bool { return strings.TrimSpace(text) != "" }
	if !slices.ContainsFunc(body, hasText) {
		body = heading
	}
	for _, text := range body {
		for term := range terms.Of(text) {
			if slices.Contains(words, term.Text) {
				return passage(text, term.Start, words)
			}
		}
	}
	if i := slices.IndexFunc(body, hasText); i >= 0 {
		return passage(body[i], 0, words)
	}
	return nil
}

func passage(text string, match int, words []string) (s Snippet) {
	start := match
	for n := 0; n < snippetBefore && start > 0; n++ {
		_, size := utf8.DecodeLastRuneInString(text[:start])
		start -= size
	}
	if space := strings.IndexAny(text[start:match], " \n"); start > 0 && space >= 0 {
		start += space + 1
	}
	end := start
	for n := 0; n < snippetLength && end < len(text); n++ {
		_, size := utf8.DecodeRuneInString(text[end:])
		end += size
	}
	if space := strings.LastIndexAny(text[match:end], " \n"); end < len(text) && space > (end-match)/2 {
		end = match + space
	}
	add := func(text string, match bool) {
		if n := len(s) - 1; n >= 0 && s[n].Match == match {
			s[n].Text += text
		} else if text != "" {
			s = append(s, Fragment{text, match})
		}
	}
	if start > 0 {
		add("…", false)
	}
	window, done := strings.ToValidUTF8(text[start:end], ""), 0
	for term := range terms.Of(window) {
		if term.End > done && slices.Contains(words, term.Text) {
			add(window[done:max(done, term.Start)], false)
			add(window[max(done, term.Start):term.End], true)
			done = term.End
		}
	}
	if add(window[done:], false); end < len(text) {
		add("…", false)
	}
	return s
}
