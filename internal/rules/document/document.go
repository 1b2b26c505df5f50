// Package document keeps what a document has in all its locales: its identity, its place among
// others, its aliases and its audience.
//
// It writes documents and aliases. It reads lines, and changes none.
package document

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// Options are what the host may say of a document that it creates.
type Options struct {
	Parent   address.Ref
	Position int
	Audience Audience
}

// Start locks the document at a place, which is to get a new line, or makes it.
func Start(ctx context.Context, t *line.Txn, p line.Place, o Options) (doc store.Document, made bool, err error) {
	owner, err := parent(ctx, t, o.Parent, o.Position, store.LockEdit)
	if err != nil {
		return doc, false, err
	}
	if doc, err = t.DocumentAt(ctx, p, store.LockEdit); err != nil {
		return doc, false, err
	}
	if err := t.Authorize(ctx, line.ActionCreate, p.Address, doc); errors.Is(err, line.ErrHidden) {
		return doc, false, fault.Errorf(fault.ErrExists, "the key is taken")
	} else if err != nil {
		return doc, false, err
	}
	switch {
	case doc.ID == "":
	case doc.ArchivedWith != "":
		return doc, false, fault.Errorf(fault.ErrExists, "it exists already, and is archived; unarchive or delete it")
	case owner.ID != "" && (owner.ID != doc.Parent || (o.Position != 0 && o.Position != doc.Position)):
		return doc, false, fault.Errorf(fault.ErrExists, "it exists already, in another place; move it instead")
	case o.Audience.or(AudienceOf(doc)) != AudienceOf(doc):
		return doc, false, fault.Errorf(fault.ErrExists, "it exists already, with another audience; use SetAudience")
	default:
		return doc, false, nil
	}
	doc = store.Document{
		ID: line.NewID(), Collection: p.Collection, Key: p.Key, Immutable: p.Policy.Immutable, CreatedAt: t.Now(), Parent: owner.ID,
	}
	if doc.Audience, err = FirstAudience(line.ActorFrom(ctx), o.Audience, p.Policy, owner); err != nil {
		return doc, false, err
	}
	if doc.Position, err = VacantPosition(ctx, t, owner.ID, o.Position); err != nil {
		return doc, false, err
	}
	if err = t.Documents().Insert(ctx, doc); errors.Is(err, fault.ErrExists) {
		return Start(ctx, t, p, o) // another transaction has just made it
	}
	return doc, true, err
}

// Summary is a document with what editors are told of it.
type Summary struct {
	store.Document
	Owner   store.Document // zero if there is none whose drafts the actor may read
	Aliases []string
	Lines   []store.Line // those on main that have versions
}

// Get returns a document's summary.
func Get(ctx context.Context, t *line.Txn, ref address.Ref) (Summary, error) {
	doc, err := t.Document(ctx, ref, line.ActionReadDraft, store.LockNone)
	if err != nil {
		return Summary{}, err
	}
	summaries, err := summarize(ctx, t, []store.Document{doc})
	if err != nil {
		return Summary{}, err
	}
	return summaries[0], nil
}

func summarize(ctx context.Context, t *line.Txn, docs []store.Document) ([]Summary, error) {
	lines, err := t.Lines().List(ctx, line.DocumentIDs(docs))
	if err != nil {
		return nil, err
	}
	aliases, err := aliasesOf(ctx, t, docs)
	if err != nil {
		return nil, err
	}
	parents, err := t.Parents(ctx, docs)
	if err != nil {
		return nil, err
	}
	for _, id := range slices.Sorted(maps.Keys(parents)) {
		if ok, err := t.May(ctx, line.ActionReadDraft, address.Of(parents[id]), parents[id]); err != nil {
			return nil, err
		} else if !ok {
			delete(parents, id)
		}
	}
	linesOf := line.ByDocument(slices.DeleteFunc(lines, func(l store.Line) bool { return l.Branch != "" || l.Draft == 0 }))
	summaries := make([]Summary, len(docs))
	for i, d := range docs {
		summaries[i] = Summary{d, parents[d.Parent], aliases[d.ID], linesOf[d.ID]}
	}
	return summaries, nil
}

// childKey is a child's place in its parent's list.
type childKey struct {
	Position int
	ID       string
}

// Children returns the documents that one owns directly, in order of position.
func Children(ctx context.Context, t *line.Txn, ref address.Ref, archived bool, o page.Options) (page.Page[Summary], error) {
	owner, err := t.Document(ctx, ref, line.ActionReadDraft, store.LockNone)
	if err != nil {
		return page.Page[Summary]{}, err
	}
	var linesOf map[string][]store.Line
	found, err := page.List[childKey, store.Document, store.Document]{
		Fetch: func(last childKey, n int) ([]store.Document, error) {
			if err := check.Text("the cursor", last.ID, check.MaxKey); err != nil {
				return nil, err
			}
			after := store.Document{Parent: owner.ID, Position: last.Position, ID: last.ID}
			children, err := t.Documents().Children(ctx, []string{owner.ID}, after, n, store.LockNone)
			if err != nil {
				return nil, err
			}
			lines, err := t.Lines().List(ctx, line.DocumentIDs(children))
			linesOf = line.ByDocument(lines)
			return children, err
		},
		Key: func(d store.Document) childKey { return childKey{d.Position, d.ID} },
		Item: func(d store.Document) (store.Document, bool, error) {
			inView := slices.ContainsFunc(linesOf[d.ID], func(l store.Line) bool { return l.Branch == "" || l.Branch == ref.Branch })
			if !inView || (d.ArchivedWith != "" && !archived) {
				return d, false, nil
			}
			ok, err := t.May(ctx, line.ActionReadDraft, address.Of(d), d)
			return d, ok, err
		},
	}.Page(o)
	if err != nil {
		return page.Page[Summary]{}, err
	}
	items, err := summarize(ctx, t, found.Items)
	return page.Page[Summary]{Items: items, Next: found.Next}, err
}
