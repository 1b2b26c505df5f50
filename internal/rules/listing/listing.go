// Package listing lists, counts, looks up and searches documents, by what package index has stored.
//
// It only reads.
package listing

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/base/policy"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/index"
	"github.com/galley/galley/store"
)

// Lister answers the queries of one store.
type Lister struct {
	built sync.Map // the declarations that every line is known to be indexed by
}

// checkBuilt refuses a query that needs a declaration by which some lines have not been
// indexed yet. It asks the database only until the answer is good.
func (ls *Lister) checkBuilt(ctx context.Context, t *line.Txn, c *policy.Collection, what, signature string) error {
	key := [2]string{c.Name, signature}
	if _, built := ls.built.Load(key); built {
		return nil
	}
	found, err := t.Index().Signatures(ctx, c.Name)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(found, func(has string) bool { return !strings.Contains(has, signature) }) {
		return fault.Errorf(fault.ErrStaleIndex, "%s of collection %s was declared or changed after some documents were saved; run Reindex", what, c.Name)
	}
	if t.Mode != store.ModeWrite { // which may yet be rolled back
		ls.built.Store(key, true)
	}
	return nil
}

// List returns a page of what a query selects, leaving out what the actor may not read.
func (ls *Lister) List(ctx context.Context, t *line.Txn, q Query, o page.Options) (page.Page[Item], error) {
	p, err := ls.plan(ctx, t, q)
	if err != nil {
		return page.Page[Item]{}, err
	}
	return p.page(ctx, t, o)
}

// Count returns how many items List would give in all. With the host's hook, it has to read each
// match and ask about it.
func (ls *Lister) Count(ctx context.Context, t *line.Txn, q Query) (total int, err error) {
	p, err := ls.plan(ctx, t, q)
	if err != nil {
		return 0, err
	}
	if t.AuthorizeHook == nil {
		return t.Index().Count(ctx, p.Query)
	}
	for o := (page.Options{Limit: page.MaxSize}); ; {
		found, err := p.list(ctx, t).Page(o)
		if err != nil {
			return 0, err
		}
		if total, o.Cursor = total+len(found.Items), found.Next; o.Cursor == "" {
			return total, nil
		}
	}
}

// Lookup returns the one item of a query whose unique field has a value.
func (ls *Lister) Lookup(ctx context.Context, t *line.Txn, q Query, field, value string) (Item, error) {
	q.Where = append(slices.Clip(q.Where), Filter{Field: field, OneOf: []string{value}})
	p, err := ls.plan(ctx, t, q)
	if err != nil {
		return Item{}, err
	}
	if f, err := index.Field(p.policy, field); err != nil {
		return Item{}, err
	} else if !f.Unique {
		return Item{}, fault.Errorf(fault.ErrInvalid, "field %q is not Unique; use List", field)
	}
	found, err := p.page(ctx, t, page.Options{Limit: 1})
	if err != nil {
		return Item{}, err
	}
	if len(found.Items) == 0 || value == "" { // which any number may have
		return Item{}, fault.Errorf(fault.ErrNotFound, "no document has %.200q as its %s", value, field)
	}
	return found.Items[0], nil
}

func (p plan) page(ctx context.Context, t *line.Txn, o page.Options) (page.Page[Item], error) {
	found, err := p.list(ctx, t).Page(o)
	if err != nil {
		return page.Page[Item]{}, err
	}
	items, err := p.items(ctx, t, found.Items)
	return page.Page[Item]{Items: items, Next: found.Next}, err
}

// cursor is a place, with the order that it is one in.
type cursor struct {
	store.Place
	Order string
}

func (p plan) list(ctx context.Context, t *line.Txn) page.List[cursor, store.Found, store.Head] {
	order := fmt.Sprint(p.Order, p.Descending, " ", p.Field)
	return page.List[cursor, store.Found, store.Head]{
		Fetch: func(last cursor, n int) ([]store.Found, error) {
			if last != (cursor{}) && last.Order != order {
				return nil, fault.Errorf(fault.ErrInvalid, "the cursor did not come from a list in this order; start again without one")
			}
			if err := check.Text("the cursor", last.Key, check.MaxKey); err != nil {
				return nil, err
			}
			p.After, p.Limit = last.Place, n
			return t.Index().Find(ctx, p.Query)
		},
		Key: func(f store.Found) cursor {
			// Only the time that is sorted by, so that a cursor tells readers nothing of a draft.
			at := [...]time.Time{
				store.ByCreated: f.Document.CreatedAt, store.ByEdited: f.Line.EditedAt,
				store.ByFirstPublished: f.Line.FirstPublishedAt, store.ByPublished: f.Line.PublishedAt, store.ByField: {},
			}[p.Order]
			return cursor{store.Place{Time: at, Position: f.Document.Position, Key: f.Key, Line: f.Line.ID}, order}
		},
		Item: func(f store.Found) (store.Head, bool, error) {
			ok, err := t.May(ctx, line.ToSee(p.forReaders()), p.addressOf(f.Head), f.Document)
			return f.Head, ok, err
		},
	}
}
