package galley_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

var errHost = errors.New("the host says no")

func TestBeforeSaveThenValidation(t *testing.T) {
	posts := galley.Collection{
		BeforeSave: func(_ context.Context, c galley.Candidate) (any, error) {
			if title(c.Content) == "spam" {
				return nil, errHost
			}
			return post{Title: strings.TrimSpace(title(c.Content))}, nil
		},
		Validate: func(_ context.Context, c galley.Candidate) error {
			if title(c.Content) == "" {
				return galley.FieldError{Field: "title", Message: "is required"}
			}
			return nil
		},
		ValidatePublish: func(_ context.Context, c galley.Candidate) error {
			if title(c.Content) == "ready" {
				return nil
			}
			return fmt.Errorf("not ready: %w", errors.Join(
				galley.FieldError{Field: "title", Message: "is not final"}, galley.FieldError{Field: "body", Message: "is empty"}))
		},
	}
	each(t, posts, func(e env) {
		err := Err(e.Drafts().Create(e.ctx, hello, post{Title: "spam"}, nil))
		Is(err, errHost)
		Is(err, galley.ErrInvalid)
		Is(Err(e.Drafts().Create(e.ctx, hello, post{Title: "  "}, nil)), galley.ErrInvalid, "title: is required")

		d := e.create(hello, " rough ")
		Equal(title(d.Content), "rough")
		Equal(As[*galley.ValidationError](Err(e.Snapshots().Publish(e.ctx, hello, d.Token, nil))).Fields,
			[]galley.FieldError{{Field: "title", Message: "is not final"}, {Field: "body", Message: "is empty"}})
		e.save(hello, "ready")
		e.publish(hello)
		Is(Err(e.Snapshots().Publish(e.ctx, hello, galley.Force, &galley.PublishOptions{Version: 1})), galley.ErrInvalid)

		posts := posts
		posts.Versioning = galley.WithoutDrafts
		Is(Err(e.reopen(posts).Drafts().Save(e.ctx, hello, galley.Force, post{Title: "rough"}, nil)), galley.ErrInvalid)
		Equal(e.numbers(hello), []int{2, 1})
	})
}

func TestHooksMayReadButNotWrite(t *testing.T) {
	eachDB(t, func(e env) {
		e = e.reopen(galley.Collection{Validate: func(ctx context.Context, c galley.Candidate) error {
			switch title(c.Content) {
			case "reads":
				return Err(e.Drafts().Get(ctx, hello))
			case "writes":
				return Err(e.Drafts().Create(ctx, key("side effect"), post{}, nil))
			case "panics":
				panic(errHost)
			}
			return nil
		}})
		OK(e.Transact(e.ctx, func(_ context.Context, tx *galley.Store) error {
			e.on(tx).create(hello, "uncommitted")
			e.on(tx).create(key("b"), "reads")
			return nil
		}))
		Is(Err(e.Drafts().Create(e.ctx, key("c"), post{Title: "writes"}, nil)), galley.ErrInvalid, "may only read")
		func() {
			defer func() { True(recover() != nil) }()
			e.create(key("c"), "panics")
		}()
		Equal(e.create(key("c"), "fine").Version, 1)
	})
}

func TestAuthorizeSeesEveryOperation(t *testing.T) {
	eachDB(t, func(e env) {
		var asked []galley.Access
		e = e.open(galley.Config{
			Collections: []galley.Collection{{Name: "posts"}, {Name: "notes", Versioning: galley.WithoutDrafts}},
			Authorize: func(_ context.Context, a galley.Access) error {
				asked = append(asked, a)
				if a.Actor.ID == "nobody" || (a.Actor.ID == "writer" && a.Action == galley.ActionPublish) {
					return errHost
				}
				return nil
			},
		})
		d := e.create(hello, "one")
		e.publish(hello)
		ctx := e.as("nobody").ctx
		for action, calls := range map[galley.Action][]func() error{
			galley.ActionCreate: {func() error { return Err(e.Drafts().Create(ctx, hello, post{}, nil)) }},
			galley.ActionEdit: {
				func() error { return Err(e.Drafts().Save(ctx, hello, "stale", post{}, nil)) },
				func() error { return Err(e.Drafts().Autosave(ctx, hello, d.Token, post{}, nil)) },
				func() error { return Err(e.Drafts().Restore(ctx, hello, d.Token, 1, nil)) },
				func() error { return Err(e.Drafts().Discard(ctx, hello, d.Token, nil)) },
				func() error { return e.Versions().Pin(ctx, hello, 1) },
			},
			galley.ActionPublish: {
				func() error { return Err(e.Snapshots().Publish(ctx, hello, d.Token, nil)) },
				func() error { return e.Snapshots().Unpublish(ctx, hello, nil) },
			},
			galley.ActionRead: {
				func() error { return Err(e.Snapshots().Live(ctx, hello)) },
				func() error { return Err(e.Snapshots().LiveInfo(ctx, hello)) },
			},
			galley.ActionReadPast: {
				func() error { return Err(e.Snapshots().Get(ctx, hello, 1)) },
				func() error { return Err(e.Snapshots().AsOf(ctx, hello, e.clock.Now())) },
				func() error { return Err(e.Snapshots().List(ctx, hello, nil)) },
			},
			galley.ActionReadDraft: {
				func() error { return Err(e.Drafts().Get(ctx, hello)) },
				func() error { return Err(e.Versions().Get(ctx, hello, 1)) },
				func() error { return Err(e.Versions().List(ctx, hello, nil)) },
			},
			galley.ActionDelete: {func() error { return Err(e.Versions().Prune(ctx, hello)) }},
		} {
			for _, call := range calls {
				asked = nil
				err := call()
				Is(err, galley.ErrForbidden)
				Is(err, errHost)
				True(len(asked) == 1 && asked[0].Action == action && asked[0].Ref == hello && asked[0].DocumentID == d.DocumentID, asked)
			}
		}
		Is(Err(e.Drafts().Get(ctx, key("missing"))), galley.ErrForbidden)
		Equal(len(Must(e.Snapshots().LiveMany(ctx, []galley.Ref{hello}))), 0)
		Equal(e.as("nobody").events(), nil)

		writer := e.as("writer")
		Must(e.Drafts().Save(writer.ctx, hello, galley.Force, post{Title: "two"}, nil))
		True(asked[len(asked)-1].Force)
		Is(Err(e.Drafts().Create(writer.ctx, galley.Ref{Collection: "notes"}, post{}, nil)), galley.ErrForbidden, "publish")
	})
}

func TestOldSchemasStayReadableAndRestorable(t *testing.T) {
	each(t, galley.Collection{Schema: 1}, func(old env) {
		stored := Must(old.Drafts().Create(old.ctx, hello, map[string]string{"heading": "one"}, nil))
		e := old.reopen(galley.Collection{
			Schema: 2,
			Upgrade: func(_ context.Context, c galley.Candidate, from int) (any, error) {
				Equal(from, 1)
				var v1 struct{ Heading string }
				err := c.Decode(&v1)
				return post{Title: v1.Heading}, err
			},
			Validate: func(_ context.Context, c galley.Candidate) error {
				True(title(c.Content) != "", "validation saw the old shape")
				return nil
			},
		})
		d := e.draft(hello)
		True(title(d.Content) == "one" && d.Schema == 2 && d.Token == stored.Token, d)
		Equal(e.publish(hello).Schema, 1)
		e.save(hello, "two")
		Equal(title(Must(e.Drafts().Restore(e.ctx, hello, galley.Force, 1, nil)).Content), "one")
		Equal(Map(e.history(hello), func(v galley.VersionInfo) int { return v.Schema }), []int{2, 2, 1})
		Equal(e.version(hello, 1).Content, stored.Content)
		Is(Err(old.Drafts().Save(e.ctx, hello, e.draft(hello).Token, post{}, nil)), galley.ErrInvalid, "schema 2")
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
	eachDB(t, func(e env) {
		var looks int32
		var st *galley.Store
		e = e.reopen(galley.Collection{Validate: func(ctx context.Context, c galley.Candidate) error {
			limited := &endingContext{Context: ctx}
			limited.left.Store(looks)
			_, _ = st.Drafts().Get(limited, c.Ref) // a look-up that the hook can do without
			return nil
		}})
		st = e.Store
		for looks = range 8 {
			name := fmt.Sprint("k", looks)
			e.create(key(name), "old")
			e.save(e.releaseRef(name, key(name)), "new")
			if report, err := e.Branches().Merge(e.ctx, name, nil); err == nil {
				True(title(e.draft(key(name)).Content) == "new", "acknowledged but lost", looks, len(report.Drafts))
			}
		}
	})
}
