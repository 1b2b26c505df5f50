package document

import (
	"context"
	"errors"
	"slices"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

func checkAlias(name string) error { return check.Name("the alias", name, check.MaxPath) }

// AddAlias gives a document another name, and logs that.
func AddAlias(ctx context.Context, t *line.Txn, ref address.Ref, name string) error {
	doc, err := t.Document(ctx, ref, line.ActionEdit, store.LockEdit)
	if err != nil {
		return err
	}
	if added, err := insertAlias(ctx, t, doc, name); err != nil || !added {
		return err
	}
	return t.LogDocument(ctx, doc, event.AliasAdded)
}

// GiveAliases gives a locked document the names that it comes with.
func GiveAliases(ctx context.Context, t *line.Txn, doc store.Document, names []string) error {
	for _, name := range names {
		if _, err := insertAlias(ctx, t, doc, name); err != nil {
			return err
		}
	}
	return nil
}

func insertAlias(ctx context.Context, t *line.Txn, doc store.Document, name string) (added bool, err error) {
	if err := checkAlias(name); err != nil {
		return false, err
	}
	if err = t.Aliases().Insert(ctx, store.Alias{Name: name, Document: doc.ID}); !errors.Is(err, fault.ErrExists) {
		return err == nil, err
	}
	if holder, err := holderOf(ctx, t, name); err != nil || holder == doc.ID {
		return false, err
	}
	return false, fault.Errorf(fault.ErrExists, "the alias %.200q belongs to another document", name)
}

// holderOf returns the ID of the document that has an alias, if any does.
func holderOf(ctx context.Context, t *line.Txn, name string) (string, error) {
	a, err := t.Aliases().Get(ctx, name)
	if errors.Is(err, fault.ErrNotFound) {
		return "", nil
	}
	return a.Document, err
}

// RemoveAlias takes an alias from a document, if it has it.
func RemoveAlias(ctx context.Context, t *line.Txn, ref address.Ref, name string) error {
	if err := checkAlias(name); err != nil {
		return err
	}
	doc, err := t.Document(ctx, ref, line.ActionEdit, store.LockEdit)
	if err != nil {
		return err
	}
	if n, err := t.Aliases().Delete(ctx, []string{doc.ID}, name); err != nil || n == 0 {
		return err
	}
	return t.LogDocument(ctx, doc, event.AliasRemoved)
}

// Resolve returns the document that has an alias, if the actor may read it.
func Resolve(ctx context.Context, t *line.Txn, name string) (store.Address, error) {
	if err := checkAlias(name); err != nil {
		return store.Address{}, err
	}
	unknown := fault.Errorf(fault.ErrNotFound, "no document has the alias %.200q", name)
	id, err := holderOf(ctx, t, name)
	if err != nil {
		return store.Address{}, err
	}
	docs, err := t.DocumentsByID(ctx, []string{id}, store.LockNone)
	if err != nil {
		return store.Address{}, err
	}
	doc, found := docs[id]
	if !found {
		return store.Address{}, unknown
	}
	lines, err := t.Lines().List(ctx, []string{doc.ID})
	if err != nil {
		return store.Address{}, err
	}
	live := slices.ContainsFunc(lines, func(l store.Line) bool { return l.Live != 0 })
	if ok, err := t.May(ctx, line.ToSee(live), address.Of(doc), doc); err != nil {
		return store.Address{}, err
	} else if !ok {
		return store.Address{}, unknown
	}
	return address.Of(doc), nil
}

// aliasesOf returns the aliases of some documents, by their ID. No list is nil.
func aliasesOf(ctx context.Context, t *line.Txn, docs []store.Document) (map[string][]string, error) {
	aliases, err := t.Aliases().List(ctx, line.DocumentIDs(docs))
	if err != nil {
		return nil, err
	}
	of := map[string][]string{}
	for _, d := range docs {
		of[d.ID] = []string{}
	}
	for _, a := range aliases {
		of[a.Document] = append(of[a.Document], a.Name)
	}
	return of, nil
}
