package model_test

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/galley/galley"
)

// policy is drawn for each sequence. Few apply at a time, so that most operations still succeed.
type policy struct {
	Review      bool // posts require it
	Private     bool // documents may be
	Unique      bool // the titles of notes are
	Authorize   bool // editor-2 may not publish notes, nor an outsider read laws
	Validate    bool // see page.valid and page.ready
	MaxAge      bool // notes go by age too, unless they were published
	Unversioned bool // news is
	Strict      bool // every old token is stale
}

func (m *machine) anyPolicy() policy {
	return policy{m.oneIn(4), m.oneIn(3), m.oneIn(3), m.oneIn(3), m.oneIn(3), m.oneIn(3), m.oneIn(3), m.oneIn(4)}
}

// collections returns those of documents.
func (p policy) collections() []galley.Collection {
	posts := galley.Collection{Name: "posts", RequireReview: p.Review}
	notes := galley.Collection{Name: "notes", MaxVersions: 2, PrunePublished: true}
	news := galley.Collection{Name: "news", Versioning: galley.WithoutDrafts}
	if p.MaxAge {
		notes = galley.Collection{Name: "notes", MaxVersions: 4, MaxAge: 20500 * time.Millisecond} // between two ticks
	}
	if p.Unversioned {
		news.Versioning = galley.Unversioned
	}
	all := []galley.Collection{posts, notes, news, {Name: "laws", Immutable: true}}
	for i := range all {
		c := &all[i]
		c.Indexed = []galley.Field{{Path: "n", Type: galley.FieldNumber}, {Path: "title", Unique: p.Unique && c.Name == "notes"}}
		c.Searched, c.StrictTokens = []string{"title"}, p.Strict
		if p.Validate {
			c.Validate, c.ValidatePublish = validator(page.valid), validator(page.ready)
		}
	}
	return all
}

func (p policy) config() galley.Config {
	config := galley.Config{Collections: append(p.collections(),
		galley.Collection{Name: "pages"}, galley.Collection{Name: "strings", Catalog: true}, galley.Collection{Name: "terms"})}
	if p.Authorize {
		config.Authorize = func(_ context.Context, a galley.Access) error {
			return when(p.refuses(a.Actor.ID, a.Action, a.Ref), errors.New("not for this actor"))
		}
	}
	return config
}

func (p policy) refuses(actor string, action galley.Action, ref galley.Ref) bool {
	return p.Authorize && ((actor == "editor-2" && action == galley.ActionPublish && ref.Collection == "notes") ||
		(actor == outsider && ref.Collection == "laws"))
}

// valid depends on two fields, so that a merge of valid pages can break it.
func (p page) valid() bool { return p.N < 3 || p.Title != "cedar" }

func (p page) ready() bool { return p.Title != "delta" }

func validator(accepts func(page) bool) func(context.Context, galley.Candidate) error {
	return func(_ context.Context, c galley.Candidate) error {
		var p struct {
			N     int
			Title string
		}
		err := c.Decode(&p)
		return cmp.Or(err, when(!accepts(page{N: p.N, Title: p.Title}), galley.FieldError{Field: "title", Message: "will not do"}))
	}
}

func (s *state) valid(p page) error { return when(s.Policy.Validate && !p.valid(), galley.ErrInvalid) }

func (s *state) publishable(p page) error {
	return cmp.Or(s.valid(p), when(s.Policy.Validate && !p.ready(), galley.ErrInvalid))
}

func (s *state) reviewed(ref galley.Ref) bool { return s.Policy.Review && ref.Collection == "posts" }

// locked refuses a change on main that would get around a review, if it touches what was published.
func (s *state) locked(ref galley.Ref, published bool) error {
	return when(s.reviewed(ref) && ref.Branch == "" && published, galley.ErrForbidden)
}

// allowed refuses a change to what readers see, if it is one and the actor may not make it.
func (s *state) allowed(ref galley.Ref, live bool) error {
	return when(live && s.Policy.refuses(s.Actor, galley.ActionPublish, ref), galley.ErrForbidden)
}

func (s *state) mayPublish(ref galley.Ref) error {
	return cmp.Or(s.locked(ref, true), s.allowed(ref, true))
}
