package galley

import (
	"context"
	"encoding/json"
	"reflect"
	"strconv"
	"time"

	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/listing"
)

// Page is one part of a list.
type Page[T any] struct {
	Items []T
	// Next is the cursor of the following page. It is empty on the last.
	Next string
}

// PageOptions select a page. The options of every other list have these fields too.
type PageOptions struct {
	// Limit is the size of the page: 20 by default, and at most 1,000.
	Limit int
	// Cursor is the Next of the page before, or empty for the first.
	Cursor string
}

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
func SortBy(field string) Sort {
	return Sort(listing.SortByField + field)
}

// List returns a page of a collection's documents, leaving out what the actor may not
// read. It gives [ErrStaleIndex] if a field that the query names needs [Store.Reindex].
func (s *Store) List(ctx context.Context, collection string, query *Query) (Page[Item], error) {
	q := orZero(query)
	p, err := read(ctx, s, "list", Ref{Collection: collection}, func(t *line.Txn) (page.Page[listing.Item], error) {
		return s.lister.List(ctx, t, q.stated(collection), pageAt(q.Limit, q.Cursor))
	})
	return pageOf(p, s.itemOf), err
}

// Count returns how many documents List would give in all. With a [Config.Authorize]
// hook, it has to read each match and ask about it.
func (s *Store) Count(ctx context.Context, collection string, query *Query) (int, error) {
	run := read[int]
	if s.db.AuthorizeHook != nil {
		run = view[int]
	}
	return run(ctx, s, "count", Ref{Collection: collection}, func(t *line.Txn) (int, error) {
		return s.lister.Count(ctx, t, orZero(query).stated(collection))
	})
}

// Lookup returns the document whose unique field has a value, such as a slug. The query
// gives the view and the locale. It gives [ErrNotFound] if the actor may read no such
// document.
func (s *Store) Lookup(ctx context.Context, collection, field, value string, query *Query) (Item, error) {
	item, err := read(ctx, s, "look up", Ref{Collection: collection}, func(t *line.Txn) (listing.Item, error) {
		return s.lister.Lookup(ctx, t, orZero(query).stated(collection), field, value)
	})
	if err != nil {
		return Item{}, err
	}
	return s.itemOf(item), nil
}

// Scalar is a value that a [Filter] compares a field with. A string is read as the
// field's type, so a query parameter can be passed as it came.
type Scalar interface {
	~string | ~bool | ~int | ~int32 | ~int64 | ~uint | ~uint32 | ~uint64 | ~float32 | ~float64 | time.Time
}

// Filter is a test of one of a collection's [Collection.Indexed] fields. A document
// without the field never passes.
type Filter struct {
	test listing.Filter
}

// Equals passes a field that has a value.
func Equals[T Scalar](field string, value T) Filter { return OneOf(field, value) }

// OneOf passes a field that has any of up to 1,000 values.
func OneOf[T Scalar](field string, values ...T) Filter {
	return Filter{listing.Filter{Field: field, OneOf: convert(values, scalarText)}}
}

// HasTag passes a field of [FieldTags] that has a tag.
func HasTag(field, tag string) Filter { return Equals(field, tag) }

// AtLeast passes a field that sorts with a value or after it.
func AtLeast[T Scalar](field string, value T) Filter {
	return Filter{listing.Filter{Field: field, Min: new(scalarText(value))}}
}

// AtMost passes a field that sorts with a value or before it.
func AtMost[T Scalar](field string, value T) Filter {
	return Filter{listing.Filter{Field: field, Max: new(scalarText(value))}}
}

// Between is [AtLeast] and [AtMost] in one.
func Between[T Scalar](field string, least, most T) Filter {
	return Filter{listing.Filter{Field: field, Min: new(scalarText(least)), Max: new(scalarText(most))}}
}

func scalarText[T Scalar](value T) string {
	// By kind, so that a type's own String method has no say.
	switch v := reflect.ValueOf(value); {
	case v.Kind() == reflect.String:
		return v.String()
	case v.Kind() == reflect.Bool:
		return strconv.FormatBool(v.Bool())
	case v.CanInt():
		return strconv.FormatInt(v.Int(), 10)
	case v.CanUint():
		return strconv.FormatUint(v.Uint(), 10)
	case v.CanFloat():
		return strconv.FormatFloat(v.Float(), 'g', -1, v.Type().Bits())
	}
	return any(value).(time.Time).Format(time.RFC3339Nano)
}

func (q Query) stated(collection string) listing.Query {
	return listing.Query{
		Collection: collection, Locale: q.Locale, Branch: q.Branch, Drafts: q.Drafts, Archived: q.Archived, Parent: addressOf(q.Parent),
		Author: q.Author, State: string(q.State), Where: convert(q.Where, func(f Filter) listing.Filter { return f.test }),
		Sort: string(q.Sort), Descending: q.Descending, WithoutContent: q.WithoutContent,
	}
}

func pageAt(limit int, cursor string) page.Options { return page.Options{Limit: limit, Cursor: cursor} }

func pageOf[From, To any](p page.Page[From], item func(From) To) Page[To] {
	return Page[To]{convert(p.Items, item), p.Next}
}

func (s *Store) itemOf(item listing.Item) Item {
	l, v, status := item.Line, item.Line.DraftVersion, item.Line.Status()
	return Item{
		Ref: s.refOf(l.At.Address), DocumentID: l.Document, Position: l.Doc.Position, Version: v.Number,
		Snapshot: status.Snapshot, Status: statusOf(status), Token: Token(l.Token), Author: v.Author, Schema: v.Schema, Checksum: history.Hex(v.Checksum),
		CreatedAt: l.Doc.CreatedAt, UpdatedAt: l.EditedAt, FirstPublishedAt: item.Main.FirstPublishedAt, PublishedAt: item.Main.PublishedAt,
		Content: item.Content,
	}
}
