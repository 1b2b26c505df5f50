package listing

import (
	"cmp"
	"context"
	"strings"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/base/policy"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/index"
	"github.com/galley/galley/internal/text/sortkey"
	"github.com/galley/galley/store"
)

// This file checks a query, and turns it into the storage interface's.

// The orders that need no declaration.
const (
	sortCreated        = "created"
	sortUpdated        = "updated"
	sortFirstPublished = "first-published"
	sortLastPublished  = "last-published"
	sortPosition       = "position"
)

// SortByField starts the order by an indexed field, whose path follows.
const SortByField = "field:"

// Query is one as the host gave it.
type Query struct {
	Collection, Locale, Branch string
	Drafts, Archived           bool
	Parent                     address.Ref
	Author, State              string
	Where                      []Filter
	Sort                       string
	Descending, WithoutContent bool
}

// Filter tests a field against some values, or else an inclusive range.
type Filter struct {
	Field    string
	OneOf    []string
	Min, Max *string
}

// plan is a checked Query.
type plan struct {
	store.Query
	policy         *policy.Collection
	withoutContent bool
}

func (p plan) forReaders() bool { return p.View == store.View{} }

func (ls *Lister) plan(ctx context.Context, t *line.Txn, q Query) (p plan, err error) {
	at, err := t.Resolve(address.Ref{Collection: q.Collection, Key: q.Collection, Locale: q.Locale, Branch: q.Branch})
	if err != nil {
		return p, err
	}
	p = plan{policy: at.Policy, withoutContent: q.WithoutContent, Query: store.Query{
		Collection: q.Collection, Locale: at.Locale, View: store.View{Drafts: q.Drafts || at.Branch != "", Branch: at.Branch},
		Viewer: line.Viewer(ctx), Archived: &q.Archived, Author: q.Author, Descending: q.Descending,
	}}
	if err := check.Text("the author", q.Author, check.MaxKey); err != nil {
		return p, err
	}
	if err := p.setState(q); err != nil {
		return p, err
	}
	if err := p.setParent(ctx, t, q.Parent); err != nil {
		return p, err
	}
	if path, byField := strings.CutPrefix(q.Sort, SortByField); byField {
		err = ls.sortByField(ctx, t, &p, path)
	} else {
		err = p.setOrder(q.Sort)
	}
	if err != nil {
		return p, err
	}
	if p.Conditions, err = ls.conditions(ctx, t, p.policy, q.Where); err != nil {
		return p, err
	}
	return p, t.Enter(ctx, at, store.LockNone)
}

func (p *plan) setState(q Query) error {
	if (q.Archived || q.State != "") && (!p.Drafts || p.Branch != "") {
		return fault.Errorf(fault.ErrInvalid, "State and Archived are for a list of Drafts on main")
	}
	switch q.State {
	case "":
	case line.StateDraft:
		p.Published = new(false)
	case line.StatePublished, line.StateChanged:
		p.Live, p.Pending = new(true), new(q.State == line.StateChanged)
	case line.StateUnpublished:
		p.Live, p.Published = new(false), new(true)
	default:
		return fault.Errorf(fault.ErrInvalid, "%.50q is not a state", q.State)
	}
	return nil
}

// setParent makes a parent that is missing, or that the actor may not see, have no children.
func (p *plan) setParent(ctx context.Context, t *line.Txn, ref address.Ref) error {
	if ref == (address.Ref{}) {
		return nil
	}
	at, err := t.Resolve(ref)
	if err != nil {
		return fault.About(ref, err)
	}
	p.Parent = "none"
	doc, err := t.DocumentAt(ctx, at, store.LockNone)
	if err != nil || doc.ID == "" {
		return err
	}
	if ok, err := t.May(ctx, line.ToSee(p.forReaders()), address.Of(doc), doc); err != nil || !ok {
		return err
	}
	p.Parent = doc.ID
	return nil
}

func (p *plan) setOrder(sort string) error {
	if sort == "" && p.Parent == "" {
		sort, p.Descending = sortUpdated, true
	}
	orders := map[string]store.Order{
		sortCreated: store.ByCreated, sortUpdated: store.ByEdited, sortFirstPublished: store.ByFirstPublished,
		sortLastPublished: store.ByPublished, sortPosition: store.ByPosition,
	}
	var known bool
	switch p.Order, known = orders[cmp.Or(sort, sortPosition)]; {
	case !known:
		return fault.Errorf(fault.ErrInvalid, "%.50q is not an order; for a field, use SortBy", sort)
	case p.Order == store.ByPosition && p.Parent == "":
		return fault.Errorf(fault.ErrInvalid, "SortPosition needs a Parent")
	case p.Order == store.ByEdited && p.forReaders():
		p.Order = store.ByPublished
	case p.Branch != "" && (p.Order == store.ByPublished || p.Order == store.ByFirstPublished):
		return fault.Errorf(fault.ErrInvalid, "nothing is published on a branch, so it has no such order")
	}
	return nil
}

func (ls *Lister) sortByField(ctx context.Context, t *line.Txn, p *plan, path string) error {
	f, err := index.Field(p.policy, path)
	if err != nil {
		return err
	}
	if f.Type == index.Tags {
		return fault.Errorf(fault.ErrInvalid, "field %q has many values, so it gives no order", path)
	}
	p.Order, p.Field = store.ByField, path
	return ls.checkBuilt(ctx, t, p.policy, "field "+path, index.FieldSignature(f))
}

func (ls *Lister) conditions(ctx context.Context, t *line.Txn, c *policy.Collection, filters []Filter) (conditions []store.Condition, err error) {
	if len(filters) > index.MaxFields {
		return nil, fault.OverLimit("the query", index.MaxFields, "filters")
	}
	for _, filter := range filters {
		f, err := index.Field(c, filter.Field)
		if err != nil {
			return nil, err
		}
		if err := ls.checkBuilt(ctx, t, c, "field "+f.Path, index.FieldSignature(f)); err != nil {
			return nil, err
		}
		condition, err := filter.condition(f)
		if err != nil {
			return nil, err
		}
		conditions = append(conditions, condition)
	}
	return conditions, nil
}

// condition encodes a filter of a field.
func (f Filter) condition(field policy.Field) (c store.Condition, err error) {
	if len(f.OneOf) > page.MaxSize {
		return c, fault.OverLimit("a filter", page.MaxSize, "values")
	}
	c = store.Condition{Field: field.Path, Keys: make([]string, len(f.OneOf))}
	for i, text := range f.OneOf {
		if c.Keys[i], err = keyOf(field, text); err != nil {
			return c, err
		}
	}
	if f.Min == nil && f.Max == nil {
		return c, nil // with no keys, its empty range passes nothing
	}
	c.Min, c.Max = sortkey.Lowest, sortkey.Highest
	if f.Min != nil {
		if c.Min, _, err = bounds(field, *f.Min); err != nil {
			return c, err
		}
	}
	if f.Max != nil {
		_, c.Max, err = bounds(field, *f.Max)
	}
	return c, err
}

// bounds returns the range of the keys that sort with a value, which excludes its ceiling.
func bounds(field policy.Field, text string) (floor, ceiling string, err error) {
	if field.Type == index.Text || field.Type == index.Tags {
		return sortkey.TextFloor(text), sortkey.TextCeiling(text), nil
	}
	key, err := keyOf(field, text)
	if err != nil {
		return "", "", err
	}
	return key, sortkey.Above(key), nil
}

func keyOf(field policy.Field, text string) (string, error) {
	key, ok := index.Key(field, text)
	if !ok {
		return "", fault.Errorf(fault.ErrInvalid, "field %q must be compared with %s, and %.100q is not", field.Path, index.Expects(field), text)
	}
	return key, nil
}
