package galley_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func (e env) mergeB() []galley.Draft { return Must(e.Branches().Merge(e.ctx, "b", nil)).Drafts }

func (e env) mergeUpdateB() []galley.Draft { return Must(e.Branches().Update(e.ctx, "b", nil)).Drafts }

func TestMergeConflictsAreAllOrNothing(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.forkStart("a=0 b=0")
		both, list, fresh := key("both"), key("list"), key("fresh")
		put := func(ref galley.Ref, content string) {
			Must(e.Drafts().Save(e.ctx, ref, galley.Force, json.RawMessage(content), nil))
		}
		Must(e.Drafts().Create(e.ctx, list, json.RawMessage(`{"l":[{"id":1,"v":0},{"id":2}],"t":"One here. Two there."}`), nil))
		e.forkCreate(forkOn("b", fresh), "a=1")
		e.forkSave(forkHello, "a=theirs", &galley.SaveOptions{Message: "why"})
		e.forkSet(hello, "a=ours b=1")
		e.forkCreate(forkOn("b", both), "same=1 a=theirs t=1")
		e.forkCreate(both, "same=1 a=ours o=1")
		put(forkOn("b", list), `{"l":[{"id":1,"v":1},{"id":2}],"t":"First here. Two there."}`)
		put(list, `{"l":[{"id":2}],"t":"One here. Two yonder."}`)

		before := e.exportText()
		_, err := e.Branches().Merge(e.ctx, "b", nil)
		Is(err, galley.ErrConflict, "posts/hello@b /a")
		conflicts := As[*galley.MergeError](err).Conflicts
		Equal(Map(conflicts, func(c galley.Conflict) string {
			return fmt.Sprintf("%s%s %s|%s|%s", c.Ref.Key, c.Path, c.Base, c.Ours, c.Theirs)
		}),
			[]string{`hello/a "0"|"ours"|"theirs"`, `both/a |"ours"|"theirs"`, `list/l/0 {"id":1,"v":0}||{"id":1,"v":1}`})
		o := &galley.MergeOptions{Resolutions: []galley.Resolution{conflicts[0].Resolve([]byte(`"third"`)), conflicts[1].Resolve(conflicts[1].Theirs)}}
		Equal(As[*galley.MergeError](Err(e.Branches().Merge(e.ctx, "b", o))).Conflicts, conflicts[2:])
		o.Resolutions, o.DryRun = append(o.Resolutions, conflicts[2].Resolve(nil)), true
		Equal(len(Must(e.Branches().Merge(e.ctx, "b", o)).Drafts), 4)
		Equal(e.exportText(), before)

		// A resolution does not hold for a change that its author has not seen.
		o.DryRun = false
		e.forkSet(hello, "a=newer")
		Is(Err(e.Branches().Merge(e.ctx, "b", o)), galley.ErrConflict)
		e.forkSet(hello, "a=ours")
		Must(e.Branches().Merge(e.ctx, "b", o))
		e.forkIs(hello, "a=third b=1")
		e.forkIs(both, "same=1 a=theirs o=1 t=1")
		e.forkIs(fresh, "a=1")
		Equal(string(e.draft(list).Content), `{"l":[{"id":2}],"t":"First here. Two yonder."}`)
		v := e.history(hello)[0]
		Equal([]any{v.Kind, v.Parent, v.MergedFrom, v.Message, e.draft(hello).State},
			[]any{galley.VersionMerge, 4, galley.VersionRef{Branch: "b", Version: 2, ID: e.version(forkHello, 2).ID}, "why", galley.StateChanged})

		// What was settled stays settled, in both directions.
		Equal(e.mergeB(), nil)
		e.publish(hello)
		e.mergeUpdateB()
		e.forkIs(forkHello, "a=third b=1")
		e.forkIs(forkOn("b", both), "same=1 a=theirs o=1 t=1")
		Must(e.Archive(e.ctx, fresh, nil))
		Is(Err(e.Branches().Merge(e.ctx, "b", nil)), galley.ErrConflict, "posts/fresh", "archived")
	})
}

func TestMergeRunsHooks(t *testing.T) {
	eachDB(t, func(e env) {
		saves := 0
		e = e.open(galley.Config{Collections: []galley.Collection{{
			Name: "posts", Versioning: galley.WithoutDrafts,
			BeforeSave: func(context.Context, galley.Candidate) (any, error) { saves++; return nil, nil },
			Validate: func(_ context.Context, c galley.Candidate) error {
				if fields := forkWith(c.Content, ""); fields["a"] == "1" && fields["b"] == "1" {
					return errors.New("not both")
				}
				return nil
			},
		}}})
		e.forkStart("a=0 b=0")
		e.forkSet(forkHello, "a=1")
		e.forkSet(hello, "b=1")
		Is(Err(e.Branches().Merge(e.ctx, "b", nil)), galley.ErrInvalid, "posts/hello", "not both")
		e.forkSet(hello, "b=2")
		saves = 0
		Equal(e.mergeB()[0].State, galley.StatePublished)
		Equal(e.mergeB(), nil)
		Equal(saves, 1)
	})
}

func TestMergeCarriesAnchors(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		files := func(kinds ...string) *galley.SaveOptions {
			return &galley.SaveOptions{Attachments: Map(kinds, func(k string) galley.Upload { return galley.Upload{Kind: k, Data: []byte(k)} })}
		}
		has := func(ref galley.Ref, want ...string) {
			got := Map(Must(e.Attachments().List(e.ctx, ref, e.draft(ref).Version, nil)).Items, func(a galley.AttachmentInfo) string { return a.Kind })
			Equal(slices.Sorted(slices.Values(got)), want)
		}
		attach := func(ref galley.Ref, kind string) {
			Must(e.Attachments().Add(e.ctx, ref, e.draft(ref).Version, galley.Upload{Kind: kind}))
		}
		e.forkStart("a=0")
		attach(hello, "dropped")
		attach(hello, "kept")
		e.forkSave(forkHello, "", &galley.SaveOptions{Attachments: append(files("new").Attachments, galley.Upload{Kind: "kept"})})
		Equal(len(e.forkChanges()), 1)
		attach(hello, "late") // to the base, which the branch has left
		e.create(forkOn("b", key("target")), "target")
		e.forkSave(forkHello, "", &galley.SaveOptions{References: []galley.Reference{{To: key("target")}}})
		Equal(e.mergeB()[0].Dangling, nil)
		has(hello, "kept", "late", "new")
		links := Must(e.References().From(e.ctx, hello, 2))
		Equal([]any{len(links), links[0].To, links[0].Dangling}, []any{1, key("target"), false})

		attach(forkHello, "later") // to the version that was merged
		e.mergeB()
		has(hello, "kept", "late", "later", "new")
		e.forkSave(hello, "", files("new", "only"))
		Equal(e.mergeB(), nil)
		e.publish(key("target"))
		e.publish(hello)
		e.mergeUpdateB()
		has(forkHello, "new", "only")
		OK(e.Branches().Abandon(e.ctx, "b"))
		Equal(Must(e.Branches().Delete(e.ctx, "b", nil)).Files, 0)
	})
}

func TestMergeRenumbersTheSourceOfATranslation(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		fr, frB := in("fr", hello), in("fr", forkHello)
		source := func(ref galley.Ref) []any { v := e.history(ref)[0]; return []any{v.SourceVersion, v.SourceChecksum} }
		e.forkStart("a=0 b=0")
		Must(e.Drafts().Create(e.ctx, frB, post{Title: "un"}, &galley.CreateOptions{SaveOptions: galley.SaveOptions{SourceVersion: 1}}))
		e.forkSet(forkHello, "a=1")
		e.forkSet(forkHello, "a=2")
		e.forkSave(frB, "title=deux", &galley.SaveOptions{SourceVersion: 3})
		e.mergeB()
		Equal(source(fr), []any{2, e.version(forkHello, 3).Checksum})

		// No version on main has the source that this was made from.
		e.forkSet(hello, "b=1")
		e.forkSet(forkHello, "a=3")
		e.forkSave(frB, "title=trois", &galley.SaveOptions{SourceVersion: 4})
		e.mergeB()
		Equal(source(fr), []any{0, e.version(forkHello, 4).Checksum})

		// Confirming a translation for a newer source is a change.
		e.publish(hello)
		Must(e.Branches().Create(e.ctx, "c", nil))
		changes := func() int { return len(Must(e.Branches().Changes(e.ctx, "c", nil)).Items) }
		e.forkSave(forkOn("c", fr), "", &galley.SaveOptions{SourceVersion: 4})
		Equal(changes(), 1)
		e.forkDiscard(forkOn("c", fr))
		Equal(changes(), 0)
		e.forkSave(forkOn("c", fr), "", &galley.SaveOptions{SourceVersion: 4})
		Must(e.Branches().Merge(e.ctx, "c", nil))
		Equal(source(fr), []any{4, e.version(hello, 4).Checksum})
	})
}

func TestSaveMergesAStaleBase(t *testing.T) {
	each(t, galley.Collection{MaxVersions: 3}, func(e env) {
		base := e.forkCreate(hello, "a=0 b=0")
		save := func(fields string) (galley.Draft, error) {
			return e.Drafts().Save(e.ctx, hello, base.Token, forkWith(base.Content, fields), &galley.SaveOptions{Merge: true})
		}
		Must(save("a=1"))
		Equal(e.history(hello)[0].Kind, galley.VersionSave)
		Equal(Must(save("b=1")), e.draft(hello))
		e.forkIs(hello, "a=1 b=1")
		Equal(e.history(hello)[0].Kind, galley.VersionMerge)
		Equal(Must(save("b=1")).Version, 3)
		c := As[*galley.ConflictError](Err(save("a=2"))).Conflicts[0]
		Equal(fmt.Sprintf("%s %s %s %s", c.Path, c.Base, c.Ours, c.Theirs), `/a "0" "1" "2"`)
		e.forkSet(hello, "a=3") // which prunes the base
		Equal(As[*galley.ConflictError](Err(save("c=1"))).Conflicts, nil)
		e.forkIs(hello, "a=3 b=1")
	})
}
