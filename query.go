package galley

import (
	"cmp"
	"context"
	"strings"

	"github.com/galley/galley/store"
)

// Sort is the order of a list: one of the constants, or [SortBy] a field.
type Sort string

// The orders that need no declaration.
const (
	SortCreated Sort = "created"
	// SortUpdated is by the last edit. For readers, it is by the last publication.
	SortUpdated        Sort = "updated"
	SortFirstPublished Sort = "first-published"
	SortLastPublished  Sort = "last-published"
	SortPosition       Sort = "position" // needs a Parent
)

// SortBy orders by one of a collection's [Collection.Indexed] fields. Documents without
// it come first.
func SortBy(field string) Sort { return Sort("field:" + field) }

// Query selects documents of a collection. Its zero value is what readers see in the
// source locale, the most recently published first.
type Query struct {
	Limit  int    // as in [PageOptions]
	Cursor string // as in [PageOptions]

	// Drafts lists what editors see on main, and Branch what they see on a branch. Filters
	// and the order then apply to that content.
	Drafts bool
	Branch string

	Locale string
	Parent Ref
	Author string   // of the version that is listed
	Where  []Filter // all must pass
	// State and Archived are for Drafts. Archived lists those documents, and only those.
	State    State
	Archived bool

	// Sort defaults to SortPosition under a Parent, and otherwise to the most recently
	// updated first.
	Sort       Sort
	Descending bool
	// WithoutContent leaves each item's Content out.
	WithoutContent bool
}

// plan is a checked Query.
type plan struct {
	store.Query
	policy         *Collection
	withoutContent bool
}

func (p plan) forReaders() bool { return p.View == store.View{} }

func (t *txn) plan(ctx context.Context, collection string, q Query) (p plan, err error) {
	at, err := t.resolve(Ref{Collection: collection, Key: collection, Locale: q.Locale, Branch: q.Branch})
	if err != nil {
		return p, err
	}
	p = plan{policy: at.policy, withoutContent: q.WithoutContent, Query: store.Query{
		Collection: collection, Locale: at.Locale, View: store.View{Drafts: q.Drafts || at.Branch != "", Branch: at.Branch},
		Viewer: viewer(ctx), Archived: &q.Archived, Author: q.Author, Descending: q.Descending,
	}}
	err = inTurn(
		func() error { return checkText("the author", q.Author, maxKeyBytes) },
		func() error { return p.setState(q) },
		func() error { return t.setParent(ctx, &p, q.Parent) },
		func() error { return t.setOrder(ctx, &p, q) },
		func() error { return t.setConditions(ctx, &p, q.Where) },
	)
	if err == nil && p.Branch != "" {
		err = t.enterBranch(ctx, p.Branch, false)
	}
	return p, err
}

func (p *plan) setState(q Query) error {
	if (q.Archived || q.State != "") && (!p.Drafts || p.Branch != "") {
		return failf(ErrInvalid, "State and Archived are for a list of Drafts on main")
	}
	switch q.State {
	case "":
	case StateDraft:
		p.Published = new(false)
	case StatePublished, StateChanged:
		p.Live, p.Pending = new(true), new(q.State == StateChanged)
	case StateUnpublished:
		p.Live, p.Published = new(false), new(true)
	default:
		return failf(ErrInvalid, "%.50q is not a state", q.State)
	}
	return nil
}

// setParent makes a parent that is missing, or that the actor may not see, have no children.
func (t *txn) setParent(ctx context.Context, p *plan, ref Ref) error {
	if ref == (Ref{}) {
		return nil
	}
	at, err := t.resolve(ref)
	if err != nil {
		return aboutRef(ref, err)
	}
	doc, err := t.Documents().Get(ctx, at.Collection, at.Key, store.LockNone)
	if p.Parent = "none"; err == nil {
		var ok bool
		if ok, err = t.may(ctx, toSee(p.forReaders()), addressOf(doc), doc); ok {
			p.Parent = doc.ID
		}
	}
	return ignore(err, ErrNotFound)
}

func (t *txn) setOrder(ctx context.Context, p *plan, q Query) error {
	if q.Sort == "" && p.Parent == "" {
		q.Sort, p.Descending = SortUpdated, true
	}
	if path, byField := strings.CutPrefix(string(q.Sort), string(SortBy(""))); byField {
		f, err := t.builtField(ctx, p.policy, path)
		if p.Order, p.Field = store.ByField, path; f.Type == FieldTags {
			err = failf(ErrInvalid, "field %q has many values, so it gives no order", path)
		}
		return err
	}
	orders := map[Sort]store.Order{
		SortCreated: store.ByCreated, SortUpdated: store.ByEdited, SortFirstPublished: store.ByFirstPublished,
		SortLastPublished: store.ByPublished, SortPosition: store.ByPosition,
	}
	var known bool
	switch p.Order, known = orders[cmp.Or(q.Sort, SortPosition)]; {
	case !known:
		return failf(ErrInvalid, "%.50q is not an order; for a field, use SortBy", q.Sort)
	case p.Order == store.ByPosition && p.Parent == "":
		return failf(ErrInvalid, "SortPosition needs a Parent")
	case p.Order == store.ByEdited && p.forReaders():
		p.Order = store.ByPublished
	case p.Branch != "" && (p.Order == store.ByPublished || p.Order == store.ByFirstPublished):
		return failf(ErrInvalid, "nothing is published on a branch, so it has no such order")
	}
	return nil
}

func (t *txn) setConditions(ctx context.Context, p *plan, filters []Filter) error {
	if len(filters) > maxFields {
		return &LimitError{"the query", maxFields, "filters"}
	}
	return each(ctx, filters, func(ctx context.Context, filter Filter) error {
		f, err := t.builtField(ctx, p.policy, filter.field)
		p.Conditions = append(p.Conditions, unlessFailed(&err, func() (store.Condition, error) { return filter.condition(f) }))
		return err
	})
}

// builtField returns a declared field that every document has been indexed by.
func (t *txn) builtField(ctx context.Context, c *Collection, path string) (Field, error) {
	f, err := c.field(path)
	if err != nil {
		return f, err
	}
	return f, t.checkBuilt(ctx, c, "field "+path, f.signature())
}
