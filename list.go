package galley

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/galley/galley/store"
)

// Item is one document in a list. For readers, it says nothing of any draft.
type Item struct {
	Ref        Ref
	DocumentID string
	Position   int
	Version    int
	Snapshot   int // the live one, or 0
	Status
	Token    Token // empty for readers
	Author   string
	Schema   int
	Checksum string

	CreatedAt        time.Time
	UpdatedAt        time.Time // as in [SortUpdated]
	FirstPublishedAt time.Time
	PublishedAt      time.Time

	// Content is as it was stored, without an upgrade.
	Content json.RawMessage
}

// Decode unmarshals the content into v.
func (i Item) Decode(v any) error { return decode(i.Content, v) }

// List returns a page of a collection's documents, leaving out what the actor may not
// read. It gives [ErrStaleIndex] if a field that the query names needs [Store.Reindex].
func (s *Store) List(ctx context.Context, collection string, query *Query) (Page[Item], error) {
	q := orZero(query)
	return read(ctx, s, "list", Ref{Collection: collection}, func(t *txn) (Page[Item], error) {
		p, err := t.plan(ctx, collection, q)
		return unlessFailed(&err, func() (Page[Item], error) { return t.list(ctx, p, PageOptions{q.Limit, q.Cursor}) }), err
	})
}

func (t *txn) list(ctx context.Context, p plan, o PageOptions) (Page[Item], error) {
	page, err := t.listPager(ctx, p).page(o)
	items := unlessFailed(&err, func() ([]Item, error) {
		return t.items(ctx, p, pluck(page.Items, func(f store.Found) store.Head { return f.Head }))
	})
	return Page[Item]{items, page.Next}, err
}

// listCursor is a place, with the order that it is one in.
type listCursor struct {
	store.Place
	Order string
}

func (t *txn) listPager(ctx context.Context, p plan) pager[listCursor, store.Found, store.Found] {
	order := fmt.Sprint(p.Order, p.Descending, " ", p.Field)
	return pager[listCursor, store.Found, store.Found]{
		fetch: func(last listCursor, n int) ([]store.Found, error) {
			if last != (listCursor{}) && last.Order != order {
				return nil, failf(ErrInvalid, "the cursor did not come from a list in this order; start again without one")
			}
			if err := checkText("the cursor", last.Key, maxKeyBytes); err != nil {
				return nil, err
			}
			p.After, p.Limit = last.Place, n
			return t.Index().Find(ctx, p.Query)
		},
		key: func(f store.Found) listCursor {
			// Only the time that is sorted by, so that a cursor tells readers nothing of a draft.
			at := [...]time.Time{
				store.ByCreated: f.Document.CreatedAt, store.ByEdited: f.Line.EditedAt,
				store.ByFirstPublished: f.Line.FirstPublishedAt, store.ByPublished: f.Line.PublishedAt, store.ByField: {},
			}[p.Order]
			return listCursor{store.Place{Time: at, Position: f.Document.Position, Key: f.Key, Line: f.Line.ID}, order}
		},
		item: func(f store.Found) (store.Found, bool, error) {
			ok, err := t.may(ctx, toSee(p.forReaders()), p.addressOf(f.Head), f.Document)
			return f, ok, err
		},
	}
}

// addressOf is that of a line as the view sees it.
func (p plan) addressOf(h store.Head) store.Address {
	at := lineAddress(h.Document, h.Line)
	at.Branch = p.Branch
	return at
}

// items converts lines that a view has found, with at most three more queries.
func (t *txn) items(ctx context.Context, p plan, heads []store.Head) ([]Item, error) {
	wholes, err := t.hotBlobs(ctx, p, heads)
	var mains map[string][]store.Line
	if err == nil && p.Branch != "" {
		var lines []store.Line
		lines, err = t.Lines().List(ctx, pluck(heads, func(h store.Head) string { return h.Document.ID }))
		mains = linesByDocument(slices.DeleteFunc(lines, func(l store.Line) bool { return l.Branch != "" || l.Locale != p.Locale }))
	}
	if err != nil {
		return nil, err
	}
	return gather(heads, func(h store.Head) (Item, bool, error) {
		l, v := newLine(place{}, h), h.Version.Version
		shown := l.Line
		switch {
		case p.forReaders():
			l.Draft, l.Token, l.EditedAt, l.Work = l.Live, "", l.PublishedAt, store.WorkSaves
		case l.Branch != "":
			shown = lastOf(mains[l.Document])
			l.main = &line{Line: shown}
		case p.Branch != "" && l.Live != 0:
			l.Draft, l.Token = l.Live, cmp.Or(l.LiveToken, l.Token)
		}
		item := Item{
			Ref: t.refOf(p.addressOf(h)), DocumentID: l.Document, Position: l.doc.Position, Version: v.Number, Token: Token(l.Token),
			Author: v.Author, Schema: v.Schema, Checksum: hexSum(v.Checksum),
			CreatedAt: l.doc.CreatedAt, UpdatedAt: l.EditedAt, FirstPublishedAt: shown.FirstPublishedAt, PublishedAt: shown.PublishedAt,
		}
		if item.Status, item.Snapshot = l.status(); p.withoutContent {
			return item, true, nil
		}
		c, err := t.load(ctx, v.Line, v.Body, wholes[l.ID])
		item.Content = t.handOver(c)
		return item, true, aboutRef(item.Ref, err)
	})
}

// hotBlobs fetches the content that the cache lacks, by line.
func (t *txn) hotBlobs(ctx context.Context, p plan, heads []store.Head) (map[int64]store.Blob, error) {
	wanted, wholes := map[bool][]int64{}, map[int64]store.Blob{}
	for _, h := range heads {
		if live := h.Version.Number == h.Line.Live; !p.withoutContent && t.cache.Get(h.Version.Checksum) == nil {
			wanted[live] = append(wanted[live], h.Line.ID)
		}
	}
	for live, lines := range wanted {
		blobs, err := t.Blobs().Hot(ctx, lines, live)
		if err != nil {
			return nil, err
		}
		for _, b := range blobs {
			wholes[b.Line] = b
		}
	}
	return wholes, nil
}

// Count returns how many documents List would give in all. With a [Config.Authorize]
// hook, it has to read each match and ask about it.
func (s *Store) Count(ctx context.Context, collection string, query *Query) (int, error) {
	run := read[int]
	if s.config.Authorize != nil {
		run = view[int]
	}
	return run(ctx, s, "count", Ref{Collection: collection}, func(t *txn) (total int, err error) {
		p, err := t.plan(ctx, collection, orZero(query))
		if err != nil {
			return 0, err
		}
		if s.config.Authorize == nil {
			return t.Index().Count(ctx, p.Query)
		}
		for o := (PageOptions{Limit: maxPageSize}); ; {
			page, err := t.listPager(ctx, p).page(o)
			if total, o.Cursor = total+len(page.Items), page.Next; err != nil || o.Cursor == "" {
				return total, err
			}
		}
	})
}

// Lookup returns the document whose unique field has a value, such as a slug. The query
// gives the view and the locale. It gives [ErrNotFound] if the actor may read no such
// document.
func (s *Store) Lookup(ctx context.Context, collection, field, value string, query *Query) (Item, error) {
	q := orZero(query)
	q.Where = append(slices.Clip(q.Where), Equals(field, value))
	return read(ctx, s, "look up", Ref{Collection: collection}, func(t *txn) (Item, error) {
		p, err := t.plan(ctx, collection, q)
		if f := unlessFailed(&err, func() (Field, error) { return p.policy.field(field) }); err == nil && !f.Unique {
			err = failf(ErrInvalid, "field %q is not Unique; use List", field)
		}
		page := unlessFailed(&err, func() (Page[Item], error) { return t.list(ctx, p, PageOptions{Limit: 1}) })
		if err == nil && (len(page.Items) == 0 || value == "") { // which any number may have
			err = failf(ErrNotFound, "no document has %.200q as its %s", value, field)
		}
		return lastOf(page.Items), err
	})
}
