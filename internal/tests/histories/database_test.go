package histories

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/fixture"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/store"
	"github.com/galley/galley/store/postgres"
	"github.com/galley/galley/store/sqlite"
	"github.com/galley/galley/translate"
)

// retention is a collection's policy. The zero value keeps everything.
type retention struct {
	MaxVersions                   int
	PrunePublished, PruneAnchored bool
}

func retentions() (all []retention) {
	for n := 1; n <= 3; n++ {
		all = append(all, retention{n, false, false}, retention{n, true, false}, retention{n, false, true}, retention{n, true, true})
	}
	return all
}

func (p retention) collection(catalog bool) galley.Collection {
	return galley.Collection{
		Name: fmt.Sprintf("c-%t-%d-%t-%t", catalog, p.MaxVersions, p.PrunePublished, p.PruneAnchored), Catalog: catalog,
		MaxVersions: p.MaxVersions, PrunePublished: p.PrunePublished, PruneAnchored: p.PruneAnchored,
	}
}

// database is a store that can be closed and dropped before its test ends.
type database struct {
	testing.TB
	cleanups  []func()
	engine    testdb.Engine
	clock     *fixture.Clock
	st        *galley.Store
	tr        *translate.Service
	documents int
}

// openDatabase returns an empty store, with a collection of pages and one of catalogs for
// each retention.
func openDatabase(t testing.TB, engine testdb.Engine) *database {
	var collections []galley.Collection
	for _, p := range append(retentions(), retention{}) {
		collections = append(collections, p.collection(false), p.collection(true))
	}
	db := &database{TB: t, engine: engine, clock: fixture.NewEnv(t, "").Clock}
	t.Cleanup(db.close)
	db.open(collections)
	return db
}

// fresh returns another empty store, with one of the collections and the same clock.
func (db *database) fresh(collection string) *database {
	c, _ := db.st.Collection(collection)
	other := &database{TB: db.TB, engine: db.engine, clock: db.clock}
	other.open([]galley.Collection{c})
	db.clock.Add(time.Second)
	return other
}

func (db *database) open(collections []galley.Collection) {
	var backend store.Backend
	if db.engine.Name == "sqlite" {
		backend = Must(sqlite.Open(db.Context(), sqlite.Memory))
	} else {
		url := db.engine.New(db).With("synchronous_commit", "off") // nothing crashes here
		backend = Must(postgres.Open(db.Context(), string(url), postgres.RelaxedSync()))
	}
	db.Cleanup(func() {
		if err := backend.Close(); err != nil {
			db.Error(err)
		}
	})
	schemas := map[string]translate.Schema{}
	for _, c := range collections {
		if !c.Catalog {
			schemas[c.Name] = schema
		}
	}
	db.st = Must(galley.Open(db.Context(), backend, galley.Config{Collections: collections, Now: db.clock.Now}))
	db.tr = Must(translate.New(db.st, schemas))
}

// Cleanup keeps a function for close.
func (db *database) Cleanup(f func()) { db.cleanups = append(db.cleanups, f) }

func (db *database) close() {
	for _, f := range slices.Backward(db.cleanups) {
		f()
	}
	db.cleanups, db.st, db.tr = nil, nil, nil
}

func (db *database) newRef(h history, prunes bool) galley.Ref {
	var p retention
	if prunes {
		p = h.retention
	}
	db.documents++
	return galley.Ref{Collection: p.collection(h.catalog).Name, Key: fmt.Sprint("d", db.documents)}
}

// place is a document on one side, with that side's editor.
type place struct {
	*database
	ctx context.Context
	ref galley.Ref
}

func (at place) in(locale string) galley.Ref {
	at.ref.Locale = locale
	return at.ref
}

func (at place) get() galley.Draft { return Must(at.st.Drafts().Get(at.ctx, at.ref)) }
