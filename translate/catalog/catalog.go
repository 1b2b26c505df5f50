// Package catalog keeps the strings of a user interface: keys, a draft value for each in each locale, and
// numbered snapshots that are flat maps of key to text.
//
//	st, err := galley.Open(ctx, backend, galley.Config{Collections: []galley.Collection{{Name: "strings", Catalog: true}}})
//	app, err := catalog.Create(ctx, st, galley.Ref{Collection: "strings", Key: "app"}, []string{"de"}, nil)
//	_, err = app.AddKey(ctx, "greeting", "Hello, {name}", "On the start page")
//	_, err = app.Set(ctx, "de", "greeting", "", "Hallo, {name}", nil)
//	live, err := app.Publish(ctx, "de", nil)
//
// A project is a document, so package galley reads its snapshots and deletes it, and package translate
// exports, imports, machine-translates and serves it. Errors are those of package galley.
package catalog

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/rules/unit"
	"github.com/galley/galley/internal/text/locale"
	"github.com/galley/galley/translate"
)

// Project is one catalog. It holds no state, and is as safe for concurrent use as its store. In its methods,
// an empty locale is the source.
type Project struct {
	st     *galley.Store
	ref    galley.Ref
	policy galley.Collection
	tr     *translate.Service
}

// Open returns the project at a ref, which may name a branch, without reading it. The collection must be a
// Catalog. Its ConflictWindow is how long a change is protected from being overwritten unseen, by default
// five minutes.
func Open(st *galley.Store, ref galley.Ref) (*Project, error) {
	tr, err := translate.New(st, nil)
	if err != nil {
		return nil, err
	}
	policy, _ := st.Collection(ref.Collection)
	if !policy.Catalog {
		return nil, fault.Errorf(galley.ErrInvalid, "catalog: collection %q is not declared with Catalog set", ref.Collection)
	}
	ref.Locale = ""
	return &Project{st, ref, policy, tr}, nil
}

// Create starts a project that has some locales enabled besides the source. It gives [galley.ErrExists] if
// the key is taken.
func Create(ctx context.Context, st *galley.Store, ref galley.Ref, locales []string, opts *galley.CreateOptions) (*Project, error) {
	p, err := Open(st, ref)
	if err != nil {
		return nil, err
	}
	err = st.Transact(ctx, func(ctx context.Context, tx *galley.Store) error {
		draft, err := tx.Drafts().Create(ctx, p.ref, json.RawMessage("{}"), opts)
		if errors.Is(err, galley.ErrExists) {
			return fault.Errorf(galley.ErrExists, "galley: create the catalog %s: it exists already; use Open", p.ref)
		} else if err != nil {
			return err
		}
		p.ref = draft.Ref
		return p.SetLocales(ctx, locales)
	})
	if err != nil {
		return nil, err
	}
	return p, nil
}

// Ref returns the project's ref in a locale, for packages galley and translate.
func (p *Project) Ref(locale string) galley.Ref {
	ref := p.ref
	ref.Locale = locale
	return ref
}

// view is the keys and one locale's values, inside a transaction.
type view struct {
	session      *unit.Session
	keys, values *unit.Sheet
}

// with opens some keys, or all if that is nil, and saves what run changes. op needs only its verb and flags.
func (p *Project) with(ctx context.Context, op unit.Operation, locale string, keys []string, run func(context.Context, view) error) error {
	op.Ref = address.Ref(p.Ref(locale))
	op.Run = func(ctx context.Context, s *unit.Session) (err error) {
		for _, key := range keys {
			if err := unit.CheckKey(key); err != nil {
				return err
			}
		}
		v := view{session: s}
		if v.keys, v.values, err = s.OpenCatalog(ctx, s.Address().Locale, keys); err != nil {
			return err
		}
		if v.keys.Line.Draft == 0 {
			return fault.Errorf(galley.ErrNotFound, "there is no such catalog")
		}
		if err := run(ctx, v); err != nil {
			return err
		}
		return v.save(ctx)
	}
	return unit.Run(ctx, p.st, op)
}

func (v view) save(ctx context.Context) error {
	if err := save(ctx, v.keys); err != nil {
		return err
	}
	return save(ctx, v.values)
}

func save(ctx context.Context, sh *unit.Sheet) error {
	if !sh.Changed() {
		return nil
	}
	return sh.Save(ctx, unit.Empty())
}

// Locales returns the enabled locales, the source first.
func (p *Project) Locales(ctx context.Context) (locales []string, err error) {
	err = p.with(ctx, unit.Operation{Verb: "list locales of"}, "", []string{}, func(_ context.Context, v view) error {
		locales = v.keys.Locales()
		return nil
	})
	return locales, err
}

// SetLocales enables some locales besides the source, and no others. One that is no longer enabled keeps its
// values and its snapshots.
func (p *Project) SetLocales(ctx context.Context, locales []string) error {
	return p.with(ctx, unit.Operation{Verb: "set locales of", Write: true}, "", []string{}, func(_ context.Context, v view) error {
		var tags []string
		for _, given := range locales {
			tag, err := locale.Normalize(given)
			if err != nil {
				return fault.Errorf(galley.ErrInvalid, "%w", err)
			}
			if allowed := p.policy.Locales; len(allowed) > 0 && !slices.Contains(allowed, tag) {
				return fault.Errorf(galley.ErrInvalid, "the collection does not allow locale %s; it has %s", tag, strings.Join(allowed, ", "))
			}
			if tag != p.policy.SourceLocale {
				tags = append(tags, tag)
			}
		}
		if text := strings.Join(slices.Compact(slices.Sorted(slices.Values(tags))), " "); text != v.keys.Units[unit.LocalesKey].Text {
			v.keys.Set(unit.New(unit.LocalesKey, "", text, unit.Draft))
		}
		return nil
	})
}

// PublishOptions are the options of [Project.Publish].
type PublishOptions struct {
	Message string // for the version
}

// Publish makes a locale's values, as they are by then, its next snapshot, unless that is what is live. The
// drafts stay. Keys without a value are left out. To publish only what was seen, use
// [translate.Service.Publish], which takes a base.
func (p *Project) Publish(ctx context.Context, locale string, opts *PublishOptions) (galley.Snapshot, error) {
	ref, live := p.Ref(locale), galley.Snapshot{}
	op := unit.Operation{Verb: "publish the translation", Ref: address.Ref(ref), Write: true}
	op.Run = func(ctx context.Context, s *unit.Session) error {
		_, values, err := s.OpenCatalog(ctx, s.Address().Locale, nil)
		if err != nil {
			return err
		}
		a, err := values.Flat()
		if err != nil {
			return err
		}
		a.Message, a.ToPublish = cmp.Or(opts, new(PublishOptions)).Message, true
		draft, err := values.Assemble(ctx, a)
		if err != nil {
			return err
		}
		live, err = p.st.Snapshots().Publish(ctx, ref, galley.Token(draft), nil)
		return err
	}
	if err := unit.Run(ctx, p.st, op); err != nil {
		return galley.Snapshot{}, err
	}
	return live, nil
}

// Outdated returns a locale's units that are missing or stale, by key.
func (p *Project) Outdated(ctx context.Context, locale string) ([]translate.Unit, error) {
	t, err := p.tr.Get(ctx, p.Ref(locale))
	return slices.DeleteFunc(t.Units, func(u translate.Unit) bool { return u.Text != "" && !u.Stale }), err
}
