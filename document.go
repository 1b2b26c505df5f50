package galley

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/galley/galley/store"
)

const maxAliasBytes = 2048

// Document is the summary of a document in all its locales.
type Document struct {
	Ref       Ref // without a locale
	ID        string
	CreatedAt time.Time
	// Parent is the document that owns this one. It is zero if there is none, or if the
	// actor may not read its drafts.
	Parent   Ref
	Position int
	Aliases  []string
	Audience Audience
	// ArchivedAt is zero unless the document is archived.
	ArchivedAt time.Time
	// Locales holds those that have versions, in the order of their tags.
	Locales []LocaleSummary
}

// LocaleSummary is where a document stands in one locale. Its numbers are
// versions, and 0 means none.
type LocaleSummary struct {
	Locale string // given in full, for the source locale too
	State  State
	Latest int
	Draft  int
	Live   int
}

// DocumentRepo reads and changes what a document has in all its locales: its
// place and its aliases. Its methods ignore a ref's locale, and those that write
// give [ErrInvalid] for a branch.
type DocumentRepo struct{ s *Store }

// Documents returns the store's documents.
func (s *Store) Documents() DocumentRepo { return DocumentRepo{s} }

// Get returns a document's summary. It is for editors, and finds archived
// documents too.
func (r DocumentRepo) Get(ctx context.Context, ref Ref) (Document, error) {
	return view(ctx, r.s, "get", ref, func(t *txn) (Document, error) {
		doc, err := t.document(ctx, ref, ActionReadDraft, store.LockNone)
		if err != nil {
			return Document{}, err
		}
		summaries, err := t.summarize(ctx, []store.Document{doc})
		if err != nil {
			return Document{}, err
		}
		return summaries[0], nil
	})
}

// document returns a whole document, if the actor is entitled to the action.
func (t *txn) document(ctx context.Context, ref Ref, action Action, lock store.Lock) (doc store.Document, err error) {
	if ref.Branch != "" && ref.Branch != mainBranch && action != ActionReadDraft {
		return doc, errOnBranch()
	}
	p, err := t.published(ctx, ref)
	if err != nil {
		return doc, err
	}
	doc, err = t.Documents().Get(ctx, p.Collection, p.Key, lock)
	if err := ignore(err, ErrNotFound); err != nil {
		return doc, err
	}
	if err := t.authorize(ctx, request{action: action}, store.Address{Collection: p.Collection, Key: p.Key}, doc); err != nil {
		return doc, err
	}
	if doc.ID == "" {
		return doc, failf(ErrNotFound, "there is no such document")
	}
	return doc, admitArchived(action, doc)
}

func errOnBranch() error {
	return failf(ErrInvalid, "this concerns the whole document, so it cannot be done on a branch")
}

// documentsByID returns those of the documents that exist.
func (t *txn) documentsByID(ctx context.Context, ids []string, lock store.Lock) (map[string]store.Document, error) {
	ids = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(ids))), func(id string) bool { return id == "" })
	byID := map[string]store.Document{}
	if len(ids) == 0 {
		return byID, nil
	}
	docs, err := t.Documents().List(ctx, store.DocumentFilter{IDs: ids}, lock)
	for _, d := range docs {
		byID[d.ID] = d
	}
	return byID, err
}

func idsOf(docs []store.Document) []string {
	return pluck(docs, func(d store.Document) string { return d.ID })
}

func lineIDs(lines []store.Line) []int64 {
	return pluck(lines, func(l store.Line) int64 { return l.ID })
}

func linesByDocument(lines []store.Line) map[string][]store.Line {
	return group(lines, func(l store.Line) string { return l.Document })
}

func (t *txn) summarize(ctx context.Context, docs []store.Document) ([]Document, error) {
	lines, err := t.Lines().List(ctx, idsOf(docs))
	if err != nil {
		return nil, err
	}
	aliases, err := t.Aliases().List(ctx, idsOf(docs))
	if err != nil {
		return nil, err
	}
	parents, err := t.documentsByID(ctx, pluck(docs, func(d store.Document) string { return d.Parent }), store.LockNone)
	if err != nil {
		return nil, err
	}
	for _, id := range sortedKeys(parents) {
		if ok, err := t.may(ctx, ActionReadDraft, addressOf(parents[id]), parents[id]); err != nil {
			return nil, err
		} else if !ok {
			delete(parents, id)
		}
	}
	linesOf, aliasesOf := linesByDocument(lines), group(aliases, func(a store.Alias) string { return a.Document })
	return pluck(docs, func(d store.Document) Document {
		summary := Document{
			Ref: Ref(addressOf(d)), ID: d.ID, CreatedAt: d.CreatedAt, Parent: Ref(addressOf(parents[d.Parent])), Position: d.Position,
			Aliases: pluck(aliasesOf[d.ID], func(a store.Alias) string { return a.Name }), ArchivedAt: d.ArchivedAt,
			Audience: audienceOf(d.Audience),
		}
		for _, l := range linesOf[d.ID] {
			if l.Branch == "" && l.Draft != 0 {
				summary.Locales = append(summary.Locales, LocaleSummary{l.Locale, statusOf(l).State, l.Latest, l.Draft, l.Live})
			}
		}
		return summary
	}), nil
}

// AddAlias gives a document another name, such as the URL that it came from. An
// alias has up to 2,048 bytes and is compared exactly. It gives [ErrExists] if
// any other document in the store has it.
func (r DocumentRepo) AddAlias(ctx context.Context, ref Ref, alias string) error {
	return change(ctx, r.s, "add an alias to", ref, func(t *txn) error {
		doc, err := t.document(ctx, ref, ActionEdit, store.LockEdit)
		if err != nil {
			return err
		}
		if added, err := t.addAlias(ctx, doc, alias); !added {
			return err
		}
		return t.logDocument(ctx, doc, EventAliasAdded)
	})
}

func (t *txn) addAlias(ctx context.Context, doc store.Document, name string) (added bool, err error) {
	if err := checkName("the alias", name, maxAliasBytes); err != nil {
		return false, err
	}
	if err = t.Aliases().Insert(ctx, store.Alias{Name: name, Document: doc.ID}); !errors.Is(err, ErrExists) {
		return err == nil, err
	}
	taken, err := t.Aliases().Get(ctx, name)
	if err = ignore(err, ErrNotFound); err != nil || taken.Document == doc.ID {
		return false, err
	}
	return false, failf(ErrExists, "the alias %.200q belongs to another document", name)
}

// RemoveAlias takes an alias from a document. If it has no such alias, nothing
// happens.
func (r DocumentRepo) RemoveAlias(ctx context.Context, ref Ref, alias string) error {
	return change(ctx, r.s, "remove an alias of", ref, func(t *txn) error {
		if err := checkName("the alias", alias, maxAliasBytes); err != nil {
			return err
		}
		doc, err := t.document(ctx, ref, ActionEdit, store.LockEdit)
		if err != nil {
			return err
		}
		if n, err := t.Aliases().Delete(ctx, []string{doc.ID}, alias); n == 0 {
			return err
		}
		return t.logDocument(ctx, doc, EventAliasRemoved)
	})
}

// Resolve returns the document that has an alias. It gives [ErrNotFound] if there
// is none that the actor may read.
func (r DocumentRepo) Resolve(ctx context.Context, alias string) (Ref, error) {
	return read(ctx, r.s, "resolve", Ref{}, func(t *txn) (Ref, error) {
		if err := checkName("the alias", alias, maxAliasBytes); err != nil {
			return Ref{}, err
		}
		unknown := failf(ErrNotFound, "no document has the alias %.200q", alias)
		a, err := t.Aliases().Get(ctx, alias)
		if err := ignore(err, ErrNotFound); err != nil {
			return Ref{}, err
		}
		docs, err := t.documentsByID(ctx, []string{a.Document}, store.LockNone)
		if err != nil {
			return Ref{}, err
		}
		doc, found := docs[a.Document]
		if !found {
			return Ref{}, unknown
		}
		lines, err := t.Lines().List(ctx, []string{doc.ID})
		if err != nil {
			return Ref{}, err
		}
		ok, err := t.may(ctx, toSee(slices.ContainsFunc(lines, isLive)), addressOf(doc), doc)
		if err == nil && !ok {
			err = unknown
		}
		return Ref(addressOf(doc)), err
	})
}

func isLive(l store.Line) bool { return l.Live != 0 }
