package promise

import (
	"context"
	"strings"
	"sync/atomic"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/translate/catalog"
)

// This file is how the release of format 1 wrote testdata/format1-branches-*, so it uses only that
// release's API. Each story has a branch, and a document of the same name.

func branchConfig(start time.Time) galley.Config {
	var ticks atomic.Int64
	return galley.Config{
		Now: func() time.Time { return start.Add(time.Duration(ticks.Add(1)) * time.Millisecond) }, CacheBytes: -1,
		Collections: []galley.Collection{{Name: "posts", MaxVersions: 3}, {Name: "rules", RequireReview: true}, {Name: "strings", Catalog: true}},
	}
}

// story works on one document as one actor. Its fields are written as "a=1 b=2".
type story struct {
	ctx context.Context
	st  *galley.Store
	ref galley.Ref
}

func storyOf(ctx context.Context, st *galley.Store, collection, name string) story {
	return story{as(ctx, "editor-1"), st, galley.Ref{Collection: collection, Key: name}}
}

func (s story) by(actor string) story {
	s.ctx = as(s.ctx, actor)
	return s
}

func (s story) on(branch string) story {
	s.ref.Branch = branch
	return s
}

func (s story) german() story {
	s.ref.Locale = "de"
	return s
}

func (s story) branch() story { return s.on(s.ref.Key) }

func (s story) start(branch string) story {
	return s.on(Must(s.st.Branches().Create(s.ctx, branch, nil)).Name)
}

func fieldsOf(text string) map[string]string {
	all := map[string]string{}
	for field := range strings.FieldsSeq(text) {
		name, value, _ := strings.Cut(field, "=")
		all[name] = value
	}
	return all
}

func (s story) tr() *translate.Service {
	schema := translate.Schema{Entity: "p", Fields: []translate.Field{{Path: "a"}, {Path: "b"}}}
	return Must(translate.New(s.st, map[string]translate.Schema{"posts": schema, "rules": schema}))
}

func (s story) app() *catalog.Project { return Must(catalog.Open(s.st, s.ref)) }

func (s story) hasUnits() bool { return s.ref.Collection == "strings" || s.ref.Locale != "" }

// write replaces a saved draft, or sets some units.
func (s story) write(fields string) story {
	if !s.hasUnits() {
		if Err(s.st.Drafts().Get(s.ctx, s.ref)) != nil {
			Must(s.st.Drafts().Create(s.ctx, s.ref, fieldsOf(fields), nil))
		} else {
			Must(s.st.Drafts().Save(s.ctx, s.ref, galley.Force, fieldsOf(fields), nil))
		}
		return s
	}
	for key, text := range fieldsOf(fields) {
		if s.ref.Collection == "strings" {
			Must(s.app().Set(s.ctx, s.ref.Locale, key, galley.Force, text, &catalog.SetOptions{AddKeys: true}))
		} else {
			Must(s.tr().Edit(s.ctx, s.ref, "p."+s.ref.Key+"."+key, galley.Force, text, nil))
		}
	}
	return s
}

func (s story) publish() {
	if s.hasUnits() {
		Must(s.tr().Publish(s.ctx, s.ref, galley.Force, nil))
	} else {
		Must(s.st.Snapshots().Publish(s.ctx, s.ref, galley.Force, nil))
	}
}

func (s story) assemble() story {
	Must(s.tr().Assemble(s.ctx, s.ref, galley.Force, nil))
	return s
}

func (s story) merge() { Must(s.st.Branches().Merge(s.ctx, s.ref.Branch, nil)) }

func (s story) update() { Must(s.st.Branches().Update(s.ctx, s.ref.Branch, nil)) }

func (s story) release() galley.Release {
	return Must(s.st.Branches().Release(s.ctx, s.ref.Branch, nil))
}

func (s story) approve(reviewer string) error {
	seen := Must(s.st.Reviews().Request(s.ctx, s.ref.Branch, []string{reviewer}, nil)).Token
	return Err(s.st.Reviews().Approve(as(s.ctx, reviewer), s.ref.Branch, seen, ""))
}

func (s story) ship() {
	OK(s.approve("reviewer-1"))
	s.release()
}

// fillBranches leaves branches open at each stage of their lives.
func fillBranches(ctx context.Context, st *galley.Store) {
	for kind, collection := range map[string]string{"saved": "posts", "page": "posts", "catalog": "strings"} {
		for _, stage := range []string{"open", "behind", "clashing", "updated", "merged", "withdrawn"} {
			s := storyOf(ctx, st, collection, kind+"-"+stage)
			if kind == "catalog" {
				Must(catalog.Create(s.ctx, st, s.ref, []string{"de"}, nil))
			}
			if kind != "saved" {
				s.write("a=A b=B").publish()
				s = s.german()
			}
			fillStage(s, stage)
		}
	}
	for _, name := range []string{"renamed", "deleted"} {
		s := storyOf(ctx, st, "strings", name)
		Must(catalog.Create(s.ctx, st, s.ref, []string{"de"}, nil))
		s.write("a=A b=B").publish()
		s.german().write("a=1 b=1").publish()
		b := s.start(name)
		if name == "renamed" {
			OK(b.app().RenameKey(s.ctx, "a", "c"))
		} else {
			OK(b.app().DeleteKeys(s.ctx, "a"))
		}
		b.assemble().german().assemble()
		OK(b.approve("reviewer-1"))
	}
	fillReviewed(ctx, st)
}

func fillStage(s story, stage string) {
	s.write("a=1 b=1").publish()
	b := s.start(s.ref.Key).by("writer").write("a=2 b=1")
	switch stage {
	case "behind":
		s.write("a=1 b=2").publish()
	case "clashing":
		s.write("a=3 b=1").publish()
	case "updated":
		s.write("a=1 b=2").publish()
		b.update()
	case "merged":
		b.merge()
		s.write("a=2 b=2")
	case "withdrawn":
		b.merge()
		b.write("a=1 b=1")
	}
	if s.hasUnits() {
		b.assemble()
	}
	OK(b.approve("reviewer-1"))
}

func fillReviewed(ctx context.Context, st *galley.Store) {
	s := storyOf(ctx, st, "rules", "approved")
	s.start("first").write("a=A b=B").german().write("a=1 b=1").assemble().ship()
	b := s.start("approved").by("writer").write("a=A2 b=B").german().write("a=2").assemble()
	OK(b.approve("reviewer-1"))

	// Its first author's version is on main, and its file was attached by somebody else.
	s = storyOf(ctx, st, "rules", "unapproved").by("drafter").write("a=1")
	b = s.by("writer").start("unapproved").write("a=2")
	file := Must(st.Attachments().Add(as(ctx, "attacher"), b.ref, 2, galley.Upload{Kind: "image", Data: []byte("x")}))
	OK(st.Attachments().Remove(as(ctx, "remover"), b.ref, 2, file.ID))
}
