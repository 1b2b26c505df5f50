// Package translate translates Galley's documents string by string.
//
// A [Schema] says which texts of a document are translatable. Each is a [Unit] in each locale,
// and those are what people, files and machines edit. Publishing assembles the source's content
// with the units' texts, and makes that a version and a snapshot of the locale.
//
//	tr, err := translate.New(st, map[string]translate.Schema{"pages": {Fields: []translate.Field{{Path: "title"}}}})
//	fr := galley.Ref{Collection: "pages", Key: "home", Locale: "fr"}
//	t, err := tr.Get(ctx, fr)
//	_, err = tr.Edit(ctx, fr, t.Units[0].Key, t.Units[0].Token, "Accueil", nil)
//	t, err = tr.Get(ctx, fr)
//	_, err = tr.Publish(ctx, fr, t.Token, nil)
//	served, err := tr.Serve(ctx, galley.Ref{Collection: "pages", Key: "home"}, request.Header.Get("Accept-Language"))
//
// Nothing is flagged as stale: a unit is stale while the source text differs from the one that it
// was made from. Errors are those of package galley. Every method also takes a catalog of package
// catalog, which needs no schema.
package translate

import (
	"context"
	"fmt"
	"maps"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/rules/unit"
)

// Service translates the documents of a store. It is as safe for concurrent use as that is, and
// joins a transaction in the same ways.
type Service struct {
	st      *galley.Store
	schemas map[string]Schema
}

// New returns a service with a schema for each collection that has pages to translate.
func New(st *galley.Store, schemas map[string]Schema) (*Service, error) {
	if st == nil {
		return nil, fault.Errorf(galley.ErrInvalid, "translate: the store is nil")
	}
	for name, schema := range schemas {
		err := schema.stated().Check()
		if c, declared := st.Collection(name); !declared || c.Catalog {
			err = fault.Errorf(galley.ErrInvalid, "it is not declared in the store, or is a catalog")
		}
		if err != nil {
			return nil, fmt.Errorf("translate: collection %q: %w", name, err)
		}
	}
	return &Service{st, maps.Clone(schemas)}, nil
}

// operation is a transaction on one locale.
type operation struct {
	verb                 string
	write, force, dryRun bool
	source               bool     // the locale may be the source
	keys                 []string // all that is needed of a catalog, if set
}

func (s *Service) with(ctx context.Context, ref galley.Ref, op operation, run func(context.Context, *job) error) error {
	return unit.Run(ctx, s.st, unit.Operation{
		Verb: op.verb, Ref: address.Ref(ref), Write: op.write, Force: op.force, DryRun: op.dryRun,
		Run: func(ctx context.Context, session *unit.Session) error {
			j, err := s.open(ctx, session, session.Address().Locale, op.keys)
			if err == nil && j.isSource() && !op.source {
				err = fault.Errorf(galley.ErrInvalid, "%s is the source locale; name another in the ref", j.Locale)
			}
			if err != nil {
				return err
			}
			return run(ctx, j)
		},
	})
}
