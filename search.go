package galley

import (
	"context"
	"html"
	"strings"

	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/index"
	"github.com/galley/galley/internal/rules/listing"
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
	var text strings.Builder
	for _, f := range s {
		text.WriteString(f.Text)
	}
	return text.String()
}

// HTML returns the passage escaped, with each match in a mark element.
func (s Snippet) HTML() string {
	var text strings.Builder
	for _, f := range s {
		if f.Match {
			text.WriteString("<mark>" + html.EscapeString(f.Text) + "</mark>")
		} else {
			text.WriteString(html.EscapeString(f.Text))
		}
	}
	return text.String()
}

// Search finds live documents that have all the words of a query in their collection's
// Searched fields, the best first, leaving out what the actor may not read. It ignores
// case, accents and punctuation, and no query has syntax. It gives [ErrStaleIndex] if a
// collection needs [Store.Reindex].
func (s *Store) Search(ctx context.Context, query string, opts *SearchOptions) (Page[Hit], error) {
	o := orZero(opts)
	p, err := read(ctx, s, "search", Ref{}, func(t *line.Txn) (page.Page[listing.Hit], error) {
		return s.lister.Search(ctx, t, listing.Search{Query: query, Collections: o.Collections, Locale: o.Locale}, pageAt(o.Limit, o.Cursor))
	})
	return pageOf(p, s.hitOf), err
}

// ReindexOptions are the options of [Store.Reindex].
type ReindexOptions struct {
	// DryRun only counts the documents that are out of date.
	DryRun bool
	// Progress, if set, is called after each batch, with the documents rebuilt so far.
	Progress func(Progress)
}

// ReindexReport says what a rebuild did.
type ReindexReport struct {
	Documents int
	// Duplicates holds up to 1,000 of the values of unique fields that several documents
	// had already. They stay until someone changes them.
	Duplicates []FieldError
}

// Reindex brings the index up to date with each collection's Indexed and Searched. It
// rebuilds only the documents that were saved under other declarations, so a host can
// call it at every start. It runs beside writers, and can be stopped and run again.
func (s *Store) Reindex(ctx context.Context, opts *ReindexOptions) (report ReindexReport, err error) {
	for _, c := range s.collections {
		if err := s.reindex(ctx, c.Name, orZero(opts), &report); err != nil {
			return report, err
		}
	}
	return report, nil
}

func (s *Store) reindex(ctx context.Context, collection string, o ReindexOptions, report *ReindexReport) error {
	stale, err := read(ctx, s, "reindex", Ref{}, func(t *line.Txn) (bool, error) { return index.Stale(ctx, t, collection) })
	if err != nil || !stale {
		return err
	}
	for after := ""; ; {
		batch, err := write(ctx, s, "reindex", Ref{Collection: collection}, func(t *line.Txn) (index.Batch, error) {
			return index.Rebuild(ctx, t, collection, after, o.DryRun)
		})
		if err != nil || batch.Last == "" {
			return err
		}
		after, report.Documents = batch.Last, report.Documents+batch.Documents
		for _, taken := range batch.Duplicates[:min(len(batch.Duplicates), page.MaxSize-len(report.Duplicates))] {
			report.Duplicates = append(report.Duplicates, FieldError(taken))
		}
		if o.Progress != nil && batch.Documents > 0 {
			o.Progress(Progress{Documents: report.Documents})
		}
	}
}

func (s *Store) hitOf(h listing.Hit) Hit {
	return Hit{s.itemOf(h.Item), convert(h.Snippet, func(f listing.Fragment) Fragment { return Fragment(f) })}
}
