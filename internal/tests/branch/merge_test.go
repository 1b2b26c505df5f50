package branch

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestMergeConflictsAreAllOrNothing(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartB("a=0 b=0")
		both, list, fresh := Key("both"), Key("list"), Key("fresh")
		put := func(ref galley.Ref, content string) {
			Must(e.Drafts().Save(e.Ctx, ref, galley.Force, json.RawMessage(content), nil))
		}
		Must(e.Drafts().Create(e.Ctx, list, json.RawMessage(`{"l":[{"id":1,"v":0},{"id":2}],"t":"One here. Two there."}`), nil))
		e.CreateFields(OnBranch("b", fresh), "a=1")
		e.SaveFields(HelloB, "a=theirs", &galley.SaveOptions{Message: "why"})
		e.SetFields(Hello, "a=ours b=1")
		e.CreateFields(OnBranch("b", both), "same=1 a=theirs t=1")
		e.CreateFields(both, "same=1 a=ours o=1")
		put(OnBranch("b", list), `{"l":[{"id":1,"v":1},{"id":2}],"t":"First here. Two there."}`)
		put(list, `{"l":[{"id":2}],"t":"One here. Two yonder."}`)

		before := e.ExportText()
		_, err := e.Branches().Merge(e.Ctx, "b", nil)
		Is(err, galley.ErrConflict, "posts/hello@b /a")
		conflicts := As[*galley.MergeError](err).Conflicts
		Equal(Map(conflicts, func(c galley.Conflict) string {
			return fmt.Sprintf("%s%s %s|%s|%s", c.Ref.Key, c.Path, c.Base, c.Ours, c.Theirs)
		}),
			[]string{`hello/a "0"|"ours"|"theirs"`, `both/a |"ours"|"theirs"`, `list/l/0 {"id":1,"v":0}||{"id":1,"v":1}`})
		o := &galley.MergeOptions{Resolutions: []galley.Resolution{conflicts[0].Resolve([]byte(`"third"`)), conflicts[1].Resolve(conflicts[1].Theirs)}}
		Equal(As[*galley.MergeError](Err(e.Branches().Merge(e.Ctx, "b", o))).Conflicts, conflicts[2:])
		o.Resolutions, o.DryRun = append(o.Resolutions, conflicts[2].Resolve(nil)), true
		Equal(len(Must(e.Branches().Merge(e.Ctx, "b", o)).Drafts), 4)
		Equal(e.ExportText(), before)

		// A resolution does not hold for a change that its author has not seen.
		o.DryRun = false
		e.SetFields(Hello, "a=newer")
		Is(Err(e.Branches().Merge(e.Ctx, "b", o)), galley.ErrConflict)
		e.SetFields(Hello, "a=ours")
		Must(e.Branches().Merge(e.Ctx, "b", o))
		e.HasFields(Hello, "a=third b=1")
		e.HasFields(both, "same=1 a=theirs o=1 t=1")
		e.HasFields(fresh, "a=1")
		Equal(string(e.Draft(list).Content), `{"l":[{"id":2}],"t":"First here. Two yonder."}`)
		v := e.History(Hello)[0]
		Equal([]any{v.Kind, v.Parent, v.MergedFrom, v.Message, e.Draft(Hello).State},
			[]any{galley.VersionMerge, 4, galley.VersionRef{Branch: "b", Version: 2, ID: e.Version(HelloB, 2).ID}, "why", galley.StateChanged})

		// What was settled stays settled, in both directions.
		Equal(e.MergeB(), nil)
		e.Publish(Hello)
		e.UpdateB()
		e.HasFields(HelloB, "a=third b=1")
		e.HasFields(OnBranch("b", both), "same=1 a=theirs o=1 t=1")
		Must(e.Archive(e.Ctx, fresh, nil))
		Is(Err(e.Branches().Merge(e.Ctx, "b", nil)), galley.ErrConflict, "posts/fresh", "archived")
	})
}

func TestMergeRunsHooks(t *testing.T) {
	EachDB(t, func(e Env) {
		saves := 0
		e = e.Open(galley.Config{Collections: []galley.Collection{{
			Name: "posts", Versioning: galley.WithoutDrafts,
			BeforeSave: func(context.Context, galley.Candidate) (any, error) { saves++; return nil, nil },
			Validate: func(_ context.Context, c galley.Candidate) error {
				if fields := WithFields(c.Content, ""); fields["a"] == "1" && fields["b"] == "1" {
					return errors.New("not both")
				}
				return nil
			},
		}}})
		e.StartB("a=0 b=0")
		e.SetFields(HelloB, "a=1")
		e.SetFields(Hello, "b=1")
		Is(Err(e.Branches().Merge(e.Ctx, "b", nil)), galley.ErrInvalid, "posts/hello", "not both")
		e.SetFields(Hello, "b=2")
		saves = 0
		Equal(e.MergeB()[0].State, galley.StatePublished)
		Equal(e.MergeB(), nil)
		Equal(saves, 1)
	})
}

func TestMergeCarriesAnchors(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		files := func(kinds ...string) *galley.SaveOptions {
			return &galley.SaveOptions{Attachments: Map(kinds, func(k string) galley.Upload { return galley.Upload{Kind: k, Data: []byte(k)} })}
		}
		has := func(ref galley.Ref, want ...string) {
			got := Map(Must(e.Attachments().List(e.Ctx, ref, e.Draft(ref).Version, nil)).Items, func(a galley.AttachmentInfo) string { return a.Kind })
			Equal(slices.Sorted(slices.Values(got)), want)
		}
		attach := func(ref galley.Ref, kind string) {
			Must(e.Attachments().Add(e.Ctx, ref, e.Draft(ref).Version, galley.Upload{Kind: kind}))
		}
		e.StartB("a=0")
		attach(Hello, "dropped")
		attach(Hello, "kept")
		e.SaveFields(HelloB, "", &galley.SaveOptions{Attachments: append(files("new").Attachments, galley.Upload{Kind: "kept"})})
		Equal(len(e.ChangesB()), 1)
		attach(Hello, "late") // to the base, which the branch has left
		e.Create(OnBranch("b", Key("target")), "target")
		e.SaveFields(HelloB, "", &galley.SaveOptions{References: []galley.Reference{{To: Key("target")}}})
		Equal(e.MergeB()[0].Dangling, nil)
		has(Hello, "kept", "late", "new")
		links := Must(e.References().From(e.Ctx, Hello, 2))
		Equal([]any{len(links), links[0].To, links[0].Dangling}, []any{1, Key("target"), false})

		attach(HelloB, "later") // to the version that was merged
		e.MergeB()
		has(Hello, "kept", "late", "later", "new")
		e.SaveFields(Hello, "", files("new", "only"))
		Equal(e.MergeB(), nil)
		e.Publish(Key("target"))
		e.Publish(Hello)
		e.UpdateB()
		has(HelloB, "new", "only")
		OK(e.Branches().Abandon(e.Ctx, "b"))
		Equal(Must(e.Branches().Delete(e.Ctx, "b", nil)).Files, 0)
	})
}

func TestMergeRenumbersTheSourceOfATranslation(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		fr, frB := In("fr", Hello), In("fr", HelloB)
		source := func(ref galley.Ref) []any { v := e.History(ref)[0]; return []any{v.SourceVersion, v.SourceChecksum} }
		e.StartB("a=0 b=0")
		Must(e.Drafts().Create(e.Ctx, frB, Post{Title: "un"}, &galley.CreateOptions{SaveOptions: galley.SaveOptions{SourceVersion: 1}}))
		e.SetFields(HelloB, "a=1")
		e.SetFields(HelloB, "a=2")
		e.SaveFields(frB, "title=deux", &galley.SaveOptions{SourceVersion: 3})
		e.MergeB()
		Equal(source(fr), []any{2, e.Version(HelloB, 3).Checksum})

		// No version on main has the source that this was made from.
		e.SetFields(Hello, "b=1")
		e.SetFields(HelloB, "a=3")
		e.SaveFields(frB, "title=trois", &galley.SaveOptions{SourceVersion: 4})
		e.MergeB()
		Equal(source(fr), []any{0, e.Version(HelloB, 4).Checksum})

		// Confirming a translation for a newer source is a change.
		e.Publish(Hello)
		Must(e.Branches().Create(e.Ctx, "c", nil))
		changes := func() int { return len(Must(e.Branches().Changes(e.Ctx, "c", nil)).Items) }
		e.SaveFields(OnBranch("c", fr), "", &galley.SaveOptions{SourceVersion: 4})
		Equal(changes(), 1)
		forkDiscard(e, OnBranch("c", fr))
		Equal(changes(), 0)
		e.SaveFields(OnBranch("c", fr), "", &galley.SaveOptions{SourceVersion: 4})
		Must(e.Branches().Merge(e.Ctx, "c", nil))
		Equal(source(fr), []any{4, e.Version(Hello, 4).Checksum})
	})
}

func TestSaveMergesAStaleBase(t *testing.T) {
	Each(t, galley.Collection{MaxVersions: 3}, func(e Env) {
		base := e.CreateFields(Hello, "a=0 b=0")
		save := func(fields string) (galley.Draft, error) {
			return e.Drafts().Save(e.Ctx, Hello, base.Token, WithFields(base.Content, fields), &galley.SaveOptions{Merge: true})
		}
		Must(save("a=1"))
		Equal(e.History(Hello)[0].Kind, galley.VersionSave)
		Equal(Must(save("b=1")), e.Draft(Hello))
		e.HasFields(Hello, "a=1 b=1")
		Equal(e.History(Hello)[0].Kind, galley.VersionMerge)
		Equal(Must(save("b=1")).Version, 3)
		c := As[*galley.ConflictError](Err(save("a=2"))).Conflicts[0]
		Equal(fmt.Sprintf("%s %s %s %s", c.Path, c.Base, c.Ours, c.Theirs), `/a "0" "1" "2"`)
		e.SetFields(Hello, "a=3") // which prunes the base
		Equal(As[*galley.ConflictError](Err(save("c=1"))).Conflicts, nil)
		e.HasFields(Hello, "a=3 b=1")
	})
}
