package galley_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

// forkOn returns a ref on a branch.
func forkOn(branch string, ref galley.Ref) galley.Ref {
	ref.Branch = branch
	return ref
}

var forkHello = forkOn("b", hello)

// forkStart publishes hello with some fields, and starts branch b.
func (e env) forkStart(fields string) {
	e.forkCreate(hello, fields)
	e.publish(hello)
	Must(e.Branches().Create(e.ctx, "b", nil))
}

// forkWith sets fields, written as "a=1 b=2", in content.
func forkWith(content json.RawMessage, fields string) (all map[string]string) {
	OK(json.Unmarshal(content, &all))
	for field := range strings.FieldsSeq(fields) {
		name, value, _ := strings.Cut(field, "=")
		all[name] = value
	}
	return all
}

func (e env) forkCreate(ref galley.Ref, fields string) galley.Draft {
	return Must(e.Drafts().Create(e.ctx, ref, forkWith([]byte("{}"), fields), nil))
}

// forkSet saves the draft with some fields changed.
func (e env) forkSet(ref galley.Ref, fields string) { e.forkSave(ref, fields, nil) }

func (e env) forkSave(ref galley.Ref, fields string, o *galley.SaveOptions) {
	d := e.draft(ref)
	Must(e.Drafts().Save(e.ctx, ref, d.Token, forkWith(d.Content, fields), o))
}

// forkIs asserts all the fields of a draft.
func (e env) forkIs(ref galley.Ref, fields string) {
	Equal(forkWith(e.draft(ref).Content, ""), forkWith([]byte("{}"), fields))
}

func (e env) forkChanges() []galley.Change { return Must(e.Branches().Changes(e.ctx, "b", nil)).Items }

func (e env) forkDiscard(ref galley.Ref) {
	Must(e.Drafts().Discard(e.ctx, ref, e.draft(ref).Token, nil))
}

func TestBranchReadsThroughUntilItForks(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		Is(Err(e.Drafts().Get(e.ctx, forkHello)), galley.ErrNotFound, `no branch "b"`)
		Must(e.Branches().Create(e.ctx, "b", nil))
		Is(Err(e.Drafts().Get(e.ctx, forkHello)), galley.ErrNotFound, "no such document")
		e.create(hello, "one")
		Equal(title(e.draft(forkHello).Content), "one")
		e.publish(hello)
		stale := e.draft(forkHello).Token
		e.save(hello, "two")
		e.publish(hello)
		e.save(hello, "pending")
		d := e.draft(forkHello)
		Equal([]any{title(d.Content), d.Version, d.State, d.Ref}, []any{"two", 2, galley.StatePublished, forkHello})
		Is(Err(e.Drafts().Save(e.ctx, forkHello, stale, post{Title: "x"}, nil)), galley.ErrConflict, "title")
		Is(Err(e.Drafts().Create(e.ctx, forkHello, post{}, nil)), galley.ErrExists)
		e.save(forkHello, "two")
		e.forkDiscard(forkHello)
		Equal(e.forkChanges(), nil)

		// The autosave that forks is kept, and the later ones replace each other.
		Equal(Map([]string{"m", "mi", "mine"}, func(s string) int { return e.autosave(forkHello, s).Version }), []int{3, 4, 4})
		Equal(e.draft(forkHello).State, galley.StateChanged)
		Equal(Map(e.history(forkHello), func(v galley.VersionInfo) string { return fmt.Sprint(v.Number, v.Branch, v.Parent) }), []string{"4b3", "3b2", "21", "10"})
		page := Must(e.Versions().List(e.ctx, forkHello, &galley.ListOptions{Limit: 3}))
		Equal(Must(e.Versions().List(e.ctx, forkHello, &galley.ListOptions{Cursor: page.Next})).Items[0].Number, 1)

		// A saved version never follows main, and the branch knows where it came from.
		e.publish(hello)
		Equal([]string{title(e.version(forkHello, 3).Content), title(e.version(hello, 3).Content), e.live(forkHello)}, []string{"m", "pending", "pending"})
		Equal(e.forkChanges(), []galley.Change{{Ref: forkHello, Version: 4, Fork: 2, Base: 2, Behind: true, EditedBy: "editor-1", EditedAt: e.version(forkHello, 4).CreatedAt}})

		Equal(title(Must(e.Drafts().Restore(e.ctx, forkHello, galley.Force, 1, nil)).Content), "one")
		e.forkDiscard(forkHello)
		Equal(title(e.draft(forkHello).Content), "two")
		Equal(e.forkChanges(), nil)
		Must(e.Branches().Update(e.ctx, "b", nil))
		Equal(title(e.draft(forkHello).Content), "pending")
		Equal(e.forkChanges(), nil)

		// Without its own versions it reads through again, and its numbers carry on.
		Equal(Must(e.DeleteLocale(e.ctx, in("en", forkHello), nil)).Versions, 5)
		Equal(e.numbers(forkHello), []int{3, 2, 1})
		Equal(e.save(forkHello, "again").Version, 8)
		Must(e.Versions().Delete(e.ctx, forkHello, 8, nil))
		Equal(e.draft(forkHello).Version, 3)
	})
}

func TestEveryMethodTakesABranch(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		target, made := key("target"), &galley.Generation{ModelSettings: galley.ModelSettings{Model: "m"}, Cost: 1}
		e.create(target, "target")
		e.publish(target)
		Must(e.Drafts().Create(e.ctx, hello, post{Title: "one"}, &galley.CreateOptions{SaveOptions: galley.SaveOptions{
			Attachments: []galley.Upload{{Data: []byte("a")}}, References: []galley.Reference{{To: target}}, Generation: made,
		}}))
		Must(e.Annotations().Add(e.ctx, hello, 1, galley.AnnotationApproval, nil, nil))
		e.publish(hello)
		Must(e.Branches().Create(e.ctx, "b", nil))
		b, signature := forkHello, e.version(hello, 1).Signature
		file := Must(e.Attachments().List(e.ctx, hello, 1, nil)).Items[0].ID
		for _, n := range []int{1, 2} {
			if n == 2 {
				e.save(b, "two")
			}
			Equal(Must(e.Attachments().List(e.ctx, b, n, nil)).Items[0].ID, file)
			Equal(string(Must(e.Attachments().Get(e.ctx, b, n, file)).Data), "a")
			Equal(len(Must(e.Attachments().ListAll(e.ctx, b, nil)).Items), 1)
			Equal(Must(e.References().From(e.ctx, b, n))[0].To, target)
			Equal(len(Must(e.References().To(e.ctx, forkOn("b", target), nil)).Items), n)
			Equal(len(Must(e.Annotations().List(e.ctx, b, 1, nil)).Items), 1)
			Equal(Must(e.Versions().FindBySignature(e.ctx, b, signature)).Number, 1)
			Equal(Must(e.Versions().Costs(e.ctx, b))[0].Total, 1.0)
			Equal(Must(e.Versions().Prune(e.ctx, b)), 0)
			Equal(Must(e.Documents().Get(e.ctx, b)).ID, e.draft(b).DocumentID)
			Equal(Must(e.Documents().Children(e.ctx, b, nil)).Items, nil)
			Equal(Must(e.Snapshots().LiveInfo(e.ctx, b)).Version, 1)
			Equal(Must(e.Snapshots().LiveMany(e.ctx, []galley.Ref{b}))[0].Version, 1)
			Equal(Must(e.Snapshots().Get(e.ctx, b, 1)).Version, 1)
			Equal(Must(e.Snapshots().AsOf(e.ctx, b, e.clock.Now().Add(time.Hour))).Version, 1)
			Equal(len(Must(e.Snapshots().List(e.ctx, b, nil)).Items), 1)
			Equal(Must(e.Check(e.ctx, &galley.CheckOptions{Ref: b})).Documents, 1)
			for _, err := range []error{
				Err(e.Snapshots().Publish(e.ctx, b, galley.Force, nil)), e.Snapshots().Unpublish(e.ctx, b, nil),
				Err(e.Delete(e.ctx, b, nil)), Err(e.Archive(e.ctx, b, nil)), e.Unarchive(e.ctx, b),
				e.Documents().AddAlias(e.ctx, b, "x"), e.Documents().RemoveAlias(e.ctx, b, "x"), e.Documents().Move(e.ctx, b, target, 0),
				Err(e.Drafts().Create(e.ctx, forkOn("b", key("x")), post{}, &galley.CreateOptions{Aliases: []string{"x"}})),
				// Version 1 is main's.
				e.Versions().Pin(e.ctx, b, 1), e.Versions().Unpin(e.ctx, b, 1), e.Versions().MarkViewed(e.ctx, b, 1), Err(e.Versions().Delete(e.ctx, b, 1, nil)),
				Err(e.Attachments().Add(e.ctx, b, 1, galley.Upload{})), e.Attachments().Remove(e.ctx, b, 1, file),
				Err(e.Annotations().Add(e.ctx, b, 1, galley.AnnotationApproval, nil, nil)), e.Annotations().Remove(e.ctx, b, 1, "x"),
			} {
				Is(err, galley.ErrInvalid)
			}
		}
		OK(e.Versions().Pin(e.ctx, b, 2))
		OK(e.Versions().MarkViewed(e.ctx, b, 2))
		OK(e.Annotations().Remove(e.ctx, b, 2, Must(e.Annotations().Add(e.ctx, b, 2, galley.AnnotationApproval, nil, nil)).ID))
		OK(e.Attachments().Remove(e.ctx, b, 2, file))
		Equal(string(Must(e.Attachments().Get(e.ctx, hello, 1, file)).Data), "a")
		Is(Err(e.DeleteLocale(e.ctx, in("en", b), nil)), galley.ErrReferenced, "pinned")
		OK(e.Versions().Unpin(e.ctx, b, 2))
		Equal(Must(e.DeleteLocale(e.ctx, in("en", b), nil)).Versions, 1)
		Equal(Must(e.DeleteLocale(e.ctx, in("en", b), nil)).Versions, 0)
		Equal(e.live(hello), "one")
	})
}

func TestWritersForkAtOnce(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.forkStart("a=0")
		Must(e.Branches().Create(e.ctx, "c", nil))
		d := e.draft(forkHello)
		var wg sync.WaitGroup
		plain, merging := make([]error, 3), make([]error, 3)
		for i := range 3 {
			content := forkWith(d.Content, fmt.Sprintf("f%d=1", i))
			wg.Go(func() { plain[i] = Err(e.Drafts().Save(e.ctx, forkOn("c", hello), d.Token, content, nil)) })
			wg.Go(func() {
				merging[i] = Err(e.Drafts().Save(e.ctx, forkHello, d.Token, content, &galley.SaveOptions{Merge: true}))
			})
		}
		wg.Wait()
		for _, err := range plain {
			True(err == nil || errors.Is(err, galley.ErrConflict), err)
		}
		Equal(e.numbers(forkOn("c", hello)), []int{2, 1})
		OK(errors.Join(merging...))
		e.forkIs(forkHello, "a=0 f0=1 f1=1 f2=1")
	})
}

func TestRetentionSparesMergeBases(t *testing.T) {
	each(t, galley.Collection{MaxVersions: 1, PrunePublished: true}, func(e env) {
		e.forkStart("a=0 b=0")
		e.forkSet(forkHello, "a=1")
		e.forkSet(forkHello, "a=2")
		e.forkSet(hello, "b=1")
		e.publish(hello)
		Must(e.Branches().Merge(e.ctx, "b", nil))
		e.forkSet(hello, "b=2")
		e.forkSet(hello, "b=3")
		e.publish(hello)
		Equal(Must(e.Versions().Prune(e.ctx, galley.Ref{Collection: "posts", Branch: "b"})), 0)
		Equal(Must(e.Versions().Prune(e.ctx, hello)), 1)
		Equal(e.numbers(hello), []int{5, 3, 1})
		Equal(e.numbers(forkHello), []int{3, 2, 1})
		Is(Err(e.Versions().Delete(e.ctx, hello, 1, nil)), galley.ErrReferenced, `branch "b"`)
		Is(Err(e.Versions().Delete(e.ctx, forkHello, 3, nil)), galley.ErrReferenced, `branch "b"`)
		Must(e.Branches().Update(e.ctx, "b", nil))
		e.forkIs(forkHello, "a=2 b=3")
		Equal(e.numbers(hello), []int{5, 3})
		OK(e.Branches().Abandon(e.ctx, "b"))
		Equal(Must(e.Versions().Prune(e.ctx, hello)), 1)
	})
}

func TestABranchReusesNoNumberAfterItsLocaleIsDeletedOnMain(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(hello, "1")
		work := e.releaseRef("b", hello)
		e.save(work, "2", "3", "4")
		Must(e.DeleteLocale(e.ctx, in("en", hello), nil))
		Equal(e.create(work, "on the branch").Version, 5)
		Equal(e.create(hello, "on main").Version, 5)
	})
}
