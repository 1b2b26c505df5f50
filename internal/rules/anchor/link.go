package anchor

import (
	"context"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/base/policy"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// This file lists references both ways.

// Link is a stored reference, with the version that it comes from.
type Link struct {
	policy.Reference
	From                  address.Ref
	FromVersion           int
	Draft, Live, Dangling bool
}

// LinksFrom returns the references of a version, leaving out those to what the actor may not read.
func LinksFrom(ctx context.Context, t *line.Txn, ref address.Ref, version int) ([]Link, error) {
	l, _, err := t.FindVersion(ctx, ref, version, true)
	if err != nil {
		return nil, err
	}
	found, err := t.References().From(ctx, l.Scope(version))
	if err != nil {
		return nil, err
	}
	if found, err = readable(ctx, t, found); err != nil {
		return nil, err
	}
	links := make([]Link, len(found))
	for i, r := range found {
		links[i] = Link{ReferenceOf(t.Engine, r.Reference), t.RefOf(l.At.Address), version, version == l.Draft, version == l.Live, !r.Resolved}
	}
	return links, nil
}

// readable returns the references whose targets the actor may know of.
func readable(ctx context.Context, t *line.Txn, references []store.Outgoing) (seen []store.Outgoing, err error) {
	for _, r := range references {
		if ok, err := t.May(ctx, line.ToSee(r.Live), targetAddress(r.To), r.Target); err != nil {
			return nil, err
		} else if ok {
			seen = append(seen, r)
		}
	}
	return seen, nil
}

// LinksTo returns the references to a document, or to one locale if ref names one. With past it
// includes those of old versions and of archived documents.
func LinksTo(ctx context.Context, t *line.Txn, ref address.Ref, past bool, o page.Options) (page.Page[Link], error) {
	doc, err := t.Document(ctx, ref, line.ActionReadDraft, store.LockNone)
	if err != nil {
		return page.Page[Link]{}, err
	}
	filter := store.IncomingFilter{Documents: []string{doc.ID}, Current: !past}
	if ref.Locale != "" {
		if filter.Locale, err = check.Locale(ref.Locale); err != nil {
			return page.Page[Link]{}, err
		}
	}
	return page.List[store.Anchor, store.Incoming, Link]{
		Fetch: func(last store.Anchor, n int) ([]store.Incoming, error) {
			filter.After, filter.Limit = last, n
			return t.References().To(ctx, filter)
		},
		Key: func(r store.Incoming) store.Anchor { return r.Anchor },
		Item: func(r store.Incoming) (Link, bool, error) {
			link, ok, err := linkOf(ctx, t, r)
			return link, ok && (past || r.Source.ArchivedWith == ""), err
		},
	}.Page(o)
}

// linkOf converts a reference, and reports whether the actor may know of it.
func linkOf(ctx context.Context, t *line.Txn, r store.Incoming) (Link, bool, error) {
	from := address.OfLine(r.Source, store.Line{Locale: r.Locale, Branch: r.Branch})
	ok, err := t.May(ctx, line.ToSee(r.Live), from, r.Source)
	return Link{ReferenceOf(t.Engine, r.Reference), t.RefOf(from), r.Version, r.Draft, r.Live, !r.Resolved}, ok, err
}
