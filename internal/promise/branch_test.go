package promise

import (
	"bytes"
	"context"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

// TestBranchesOfFormat1CarryOn holds them to the same results as branches that this release has written.
func TestBranchesOfFormat1CarryOn(t *testing.T) {
	for _, engine := range testdb.Engines() {
		name := "testdata/format1-branches-" + engine.Name
		for _, way := range []string{"migrated", "imported", "written now"} {
			t.Run(engine.Name+"/"+way, func(t *testing.T) {
				defer Recover(t)
				ctx, db := t.Context(), engine.New(t)
				if way == "migrated" {
					restore(t, engine, db, unzip(name+".gz"))
				}
				st := Must(galley.Open(ctx, db.Open(t), branchConfig(sampleTime.Add(time.Hour))))
				switch way {
				case "imported":
					Must(st.Import(ctx, bytes.NewReader(unzip(name+".jsonl.gz")), nil))
				case "written now":
					fillBranches(ctx, st)
				}
				sound := func() { Equal(Must(st.Check(ctx, &galley.CheckOptions{Deep: true})).Violations, nil) }
				sound()
				Must(st.Events().Trim(ctx, sampleTime.Add(2*time.Hour)))
				for name, carryOn := range sequels(ctx, st) {
					t.Run(name, func(t *testing.T) {
						defer Recover(t)
						carryOn()
					})
				}
				sound()
			})
		}
	}
}

// has asserts what is live, and what is once the draft has been published too.
func (s story) has(live, draft string) {
	for i, want := range []string{live, draft} {
		if i > 0 && s.ref.Collection != "rules" {
			s.publish()
		}
		var got map[string]string
		OK(Must(s.st.Snapshots().Live(s.ctx, s.ref)).Decode(&got))
		Equal(got, fieldsOf(want))
	}
}

func sequels(ctx context.Context, st *galley.Store) map[string]func() {
	all := map[string]func(){
		"renamed": func() {
			s := storyOf(ctx, st, "strings", "renamed")
			s.german().write("b=2").publish()
			s.branch().release()
			s.has("c=A b=B", "c=A b=B")
			s.german().has("c=1 b=2", "c=1 b=2")
		},
		"deleted": func() {
			s := storyOf(ctx, st, "strings", "deleted")
			s.branch().release()
			s.has("b=B", "b=B")
			s.german().has("b=1", "b=1")
		},
		"approved": func() {
			s := storyOf(ctx, st, "rules", "approved")
			s.branch().release()
			s.has("a=A2 b=B", "a=A2 b=B")
			s.german().has("a=2 b=1", "a=2 b=1")
		},
		"unapproved": func() {
			s := storyOf(ctx, st, "rules", "unapproved")
			for _, author := range []string{"drafter", "writer", "attacher", "remover"} {
				Is(s.branch().approve(author), galley.ErrForbidden)
			}
			s.branch().ship()
			s.has("a=2", "a=2")
		},
	}
	for kind, collection := range map[string]string{"saved": "posts", "page": "posts", "catalog": "strings"} {
		for stage, sequel := range stageSequels {
			s := storyOf(ctx, st, collection, kind+"-"+stage)
			if kind != "saved" {
				s = s.german()
			}
			all[s.ref.Key] = func() {
				True(Must(st.Reviews().Status(ctx, s.ref.Key)).Approved)
				Is(s.branch().approve("writer"), galley.ErrForbidden)
				sequel(s, s.branch())
			}
		}
	}
	return all
}

// refresh does what the release of a page's translation of format 1 asks for, if main has published since.
func (s story) refresh() story {
	err := Err(s.st.Branches().Release(s.ctx, s.ref.Branch, &galley.ReleaseOptions{DryRun: true}))
	if err != nil && s.ref.Collection == "posts" && s.hasUnits() {
		Is(err, galley.ErrConflict, "assemble")
		s.update()
		s.assemble()
	}
	return s
}

var stageSequels = map[string]func(main, branch story){
	"open": func(s, b story) {
		s.write("a=1 b=2")
		b.release()
		s.has("a=2 b=1", "a=2 b=2")
	},
	"behind": func(s, b story) {
		b.refresh().release()
		s.has("a=2 b=2", "a=2 b=2")
	},
	"clashing": func(s, b story) {
		c := As[*galley.MergeError](Err(s.st.Branches().Merge(s.ctx, b.ref.Branch, nil))).Conflicts[0]
		Equal([]string{string(c.Base), string(c.Ours), string(c.Theirs)}, []string{`"1"`, `"3"`, `"2"`})
		Must(s.st.Branches().Merge(s.ctx, b.ref.Branch, &galley.MergeOptions{Resolutions: []galley.Resolution{c.Resolve(c.Theirs)}}))
		s.has("a=3 b=1", "a=2 b=1")
	},
	"updated": func(s, b story) {
		s.write("a=1 b=3").publish()
		b.refresh().release()
		s.has("a=2 b=3", "a=2 b=3")
	},
	"merged": func(s, b story) {
		if b.write("a=3 b=1"); b.hasUnits() {
			b.assemble()
		}
		Equal(b.release().Diverged, nil)
		s.has("a=3 b=1", "a=3 b=2")
	},
	"withdrawn": func(s, b story) {
		Equal(b.release().Diverged, nil)
		s.has("a=1 b=1", "a=1 b=1")
	},
}
