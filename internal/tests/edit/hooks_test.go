package edit

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestBeforeSaveThenValidation(t *testing.T) {
	posts := galley.Collection{
		BeforeSave: func(_ context.Context, c galley.Candidate) (any, error) {
			if Title(c.Content) == "spam" {
				return nil, ErrHost
			}
			return Post{Title: strings.TrimSpace(Title(c.Content))}, nil
		},
		Validate: func(_ context.Context, c galley.Candidate) error {
			if Title(c.Content) == "" {
				return galley.FieldError{Field: "title", Message: "is required"}
			}
			return nil
		},
		ValidatePublish: func(_ context.Context, c galley.Candidate) error {
			if Title(c.Content) == "ready" {
				return nil
			}
			return fmt.Errorf("not ready: %w", errors.Join(
				galley.FieldError{Field: "title", Message: "is not final"}, galley.FieldError{Field: "body", Message: "is empty"}))
		},
	}
	Each(t, posts, func(e Env) {
		err := Err(e.Drafts().Create(e.Ctx, Hello, Post{Title: "spam"}, nil))
		Is(err, ErrHost)
		Is(err, galley.ErrInvalid)
		Is(Err(e.Drafts().Create(e.Ctx, Hello, Post{Title: "  "}, nil)), galley.ErrInvalid, "title: is required")

		d := e.Create(Hello, " rough ")
		Equal(Title(d.Content), "rough")
		Equal(As[*galley.ValidationError](Err(e.Snapshots().Publish(e.Ctx, Hello, d.Token, nil))).Fields,
			[]galley.FieldError{{Field: "title", Message: "is not final"}, {Field: "body", Message: "is empty"}})
		e.Save(Hello, "ready")
		e.Publish(Hello)
		Is(Err(e.Snapshots().Publish(e.Ctx, Hello, galley.Force, &galley.PublishOptions{Version: 1})), galley.ErrInvalid)

		posts := posts
		posts.Versioning = galley.WithoutDrafts
		Is(Err(e.Reopen(posts).Drafts().Save(e.Ctx, Hello, galley.Force, Post{Title: "rough"}, nil)), galley.ErrInvalid)
		Equal(e.Numbers(Hello), []int{2, 1})
	})
}

func TestHooksMayReadButNotWrite(t *testing.T) {
	EachDB(t, func(e Env) {
		e = e.Reopen(galley.Collection{Validate: func(ctx context.Context, c galley.Candidate) error {
			switch Title(c.Content) {
			case "reads":
				return Err(e.Drafts().Get(ctx, Hello))
			case "writes":
				return Err(e.Drafts().Create(ctx, Key("side effect"), Post{}, nil))
			case "panics":
				panic(ErrHost)
			}
			return nil
		}})
		OK(e.Transact(e.Ctx, func(_ context.Context, tx *galley.Store) error {
			e.On(tx).Create(Hello, "uncommitted")
			e.On(tx).Create(Key("b"), "reads")
			return nil
		}))
		Is(Err(e.Drafts().Create(e.Ctx, Key("c"), Post{Title: "writes"}, nil)), galley.ErrInvalid, "may only read")
		func() {
			defer func() { True(recover() != nil) }()
			e.Create(Key("c"), "panics")
		}()
		Equal(e.Create(Key("c"), "fine").Version, 1)
	})
}

func TestAuthorizeSeesEveryOperation(t *testing.T) {
	EachDB(t, func(e Env) {
		var asked []galley.Access
		e = e.Open(galley.Config{
			Collections: []galley.Collection{{Name: "posts"}, {Name: "notes", Versioning: galley.WithoutDrafts}},
			Authorize: func(_ context.Context, a galley.Access) error {
				asked = append(asked, a)
				if a.Actor.ID == "nobody" || (a.Actor.ID == "writer" && a.Action == galley.ActionPublish) {
					return ErrHost
				}
				return nil
			},
		})
		d := e.Create(Hello, "one")
		e.Publish(Hello)
		ctx := e.As("nobody").Ctx
		for action, calls := range map[galley.Action][]func() error{
			galley.ActionCreate: {func() error { return Err(e.Drafts().Create(ctx, Hello, Post{}, nil)) }},
			galley.ActionEdit: {
				func() error { return Err(e.Drafts().Save(ctx, Hello, "stale", Post{}, nil)) },
				func() error { return Err(e.Drafts().Autosave(ctx, Hello, d.Token, Post{}, nil)) },
				func() error { return Err(e.Drafts().Restore(ctx, Hello, d.Token, 1, nil)) },
				func() error { return Err(e.Drafts().Discard(ctx, Hello, d.Token, nil)) },
				func() error { return e.Versions().Pin(ctx, Hello, 1) },
			},
			galley.ActionPublish: {
				func() error { return Err(e.Snapshots().Publish(ctx, Hello, d.Token, nil)) },
				func() error { return e.Snapshots().Unpublish(ctx, Hello, nil) },
			},
			galley.ActionRead: {
				func() error { return Err(e.Snapshots().Live(ctx, Hello)) },
				func() error { return Err(e.Snapshots().LiveInfo(ctx, Hello)) },
			},
			galley.ActionReadPast: {
				func() error { return Err(e.Snapshots().Get(ctx, Hello, 1)) },
				func() error { return Err(e.Snapshots().AsOf(ctx, Hello, e.Clock.Now())) },
				func() error { return Err(e.Snapshots().List(ctx, Hello, nil)) },
			},
			galley.ActionReadDraft: {
				func() error { return Err(e.Drafts().Get(ctx, Hello)) },
				func() error { return Err(e.Versions().Get(ctx, Hello, 1)) },
				func() error { return Err(e.Versions().List(ctx, Hello, nil)) },
			},
			galley.ActionDelete: {func() error { return Err(e.Versions().Prune(ctx, Hello)) }},
		} {
			for _, call := range calls {
				asked = nil
				err := call()
				Is(err, galley.ErrForbidden)
				Is(err, ErrHost)
				True(len(asked) == 1 && asked[0].Action == action && asked[0].Ref == Hello && asked[0].DocumentID == d.DocumentID, asked)
			}
		}
		Is(Err(e.Drafts().Get(ctx, Key("missing"))), galley.ErrForbidden)
		Equal(len(Must(e.Snapshots().LiveMany(ctx, []galley.Ref{Hello}))), 0)
		Equal(e.As("nobody").EventKinds(), nil)

		writer := e.As("writer")
		Must(e.Drafts().Save(writer.Ctx, Hello, galley.Force, Post{Title: "two"}, nil))
		True(asked[len(asked)-1].Force)
		Is(Err(e.Drafts().Create(writer.Ctx, galley.Ref{Collection: "notes"}, Post{}, nil)), galley.ErrForbidden, "publish")
	})
}

func TestOldSchemasStayReadableAndRestorable(t *testing.T) {
	Each(t, galley.Collection{Schema: 1}, func(old Env) {
		stored := Must(old.Drafts().Create(old.Ctx, Hello, map[string]string{"heading": "one"}, nil))
		e := old.Reopen(galley.Collection{
			Schema: 2,
			Upgrade: func(_ context.Context, c galley.Candidate, from int) (any, error) {
				Equal(from, 1)
				var v1 struct{ Heading string }
				err := c.Decode(&v1)
				return Post{Title: v1.Heading}, err
			},
			Validate: func(_ context.Context, c galley.Candidate) error {
				True(Title(c.Content) != "", "validation saw the old shape")
				return nil
			},
		})
		d := e.Draft(Hello)
		True(Title(d.Content) == "one" && d.Schema == 2 && d.Token == stored.Token, d)
		Equal(e.Publish(Hello).Schema, 1)
		e.Save(Hello, "two")
		Equal(Title(Must(e.Drafts().Restore(e.Ctx, Hello, galley.Force, 1, nil)).Content), "one")
		Equal(Map(e.History(Hello), func(v galley.VersionInfo) int { return v.Schema }), []int{2, 2, 1})
		Equal(e.Version(Hello, 1).Content, stored.Content)
		Is(Err(old.Drafts().Save(e.Ctx, Hello, e.Draft(Hello).Token, Post{}, nil)), galley.ErrInvalid, "schema 2")
	})
}

// endingContext is a context whose deadline passes at a chosen look at it.
type endingContext struct {
	context.Context
	left atomic.Int32
}

func (c *endingContext) Err() error {
	if c.left.Add(-1) < 0 {
		return context.DeadlineExceeded
	}
	return nil
}

func TestAHooksTimeoutLosesNoMerge(t *testing.T) {
	EachDB(t, func(e Env) {
		var looks int32
		var st *galley.Store
		e = e.Reopen(galley.Collection{Validate: func(ctx context.Context, c galley.Candidate) error {
			limited := &endingContext{Context: ctx}
			limited.left.Store(looks)
			_, _ = st.Drafts().Get(limited, c.Ref) // a look-up that the hook can do without
			return nil
		}})
		st = e.Store
		for looks = range 8 {
			name := fmt.Sprint("k", looks)
			e.Create(Key(name), "old")
			e.Save(e.Branched(name, Key(name)), "new")
			if report, err := e.Branches().Merge(e.Ctx, name, nil); err == nil {
				True(Title(e.Draft(Key(name)).Content) == "new", "acknowledged but lost", looks, len(report.Drafts))
			}
		}
	})
}
