package galley_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

// releaseRef names a document on a branch, and creates the branch if need be.
func (e env) releaseRef(branch string, ref galley.Ref) galley.Ref {
	if err := Err(e.Branches().Create(e.ctx, branch, nil)); !errors.Is(err, galley.ErrExists) {
		OK(err)
	}
	ref.Branch = branch
	return ref
}

func (e env) releaseSave(ref galley.Ref, title, body string) {
	Must(e.Drafts().Save(e.ctx, ref, e.draft(ref).Token, post{title, body}, nil))
}

// releaseStart publishes a new document with the title "title" and the body "body".
func (e env) releaseStart(ref galley.Ref) {
	Must(e.Drafts().Create(e.ctx, ref, post{"title", "body"}, nil))
	e.publish(ref)
}

func (e env) releaseBranch(name string) (galley.Release, error) {
	return e.Branches().Release(e.ctx, name, nil)
}

func (e env) releaseItems(refs ...galley.Ref) []galley.ReleaseItem {
	return Map(refs, func(ref galley.Ref) galley.ReleaseItem { return galley.ReleaseItem{Ref: ref, Base: e.draft(ref).Token} })
}

// releaseSides returns what is live, and the draft.
func (e env) releaseSides(ref galley.Ref) (sides [2]post) {
	OK(Must(e.Snapshots().Live(e.ctx, ref)).Decode(&sides[0]))
	OK(e.draft(ref).Decode(&sides[1]))
	return sides
}

// releaseCycle creates two drafts that refer to each other.
func (e env) releaseCycle(a, b galley.Ref) {
	e.create(a, "a")
	OK(e.tryReferrer(b, linksTo(a)...))
	e.saveAnchored(a, "a", galley.SaveOptions{References: linksTo(b)})
}

func TestReleaseOfAListIsAllOrNothing(t *testing.T) {
	a, b, c := key("a"), key("b"), key("c")
	each(t, galley.Collection{ValidatePublish: func(_ context.Context, c galley.Candidate) error {
		if title(c.Content) == "bad" {
			return galley.FieldError{Field: "title", Message: "is bad"}
		}
		return nil
	}}, func(e env) {
		publish := func(items ...galley.ReleaseItem) error { return Err(e.Releases().Publish(e.ctx, items, nil)) }
		e.releaseCycle(a, b)
		e.create(c, "good")
		stale := e.releaseItems(a, b, c)
		e.save(c, "bad")
		onBranch, items := e.releaseRef("work", a), e.releaseItems(c, b, a)
		before := e.exportText()

		Is(publish(), galley.ErrInvalid, "empty")
		Is(publish(stale...), galley.ErrConflict, "posts/c")
		Is(publish(e.releaseItems(a, b, in("en", a))...), galley.ErrInvalid, "twice")
		Is(publish(e.releaseItems(onBranch)...), galley.ErrInvalid, "release the branch")
		Is(publish(galley.ReleaseItem{Ref: key("none"), Base: galley.Force}), galley.ErrNotFound, "posts/none")
		Is(publish(items...), galley.ErrInvalid, "posts/c", "is bad")
		Equal(As[*galley.DanglingError](publish(e.releaseItems(a)...)).References, linksTo(b))
		items[0].Version = 1
		Is(Err(e.refusingTo(galley.ActionPublish, "b").Releases().Publish(e.ctx, items, nil)), galley.ErrForbidden, "posts/b")
		Must(e.Releases().Publish(e.ctx, e.releaseItems(a), &galley.ReleaseOptions{DryRun: true, IgnoreReferences: true}))
		preview := Must(e.Releases().Publish(e.ctx, items, &galley.ReleaseOptions{DryRun: true}))
		Equal(e.exportText(), before)

		release := Must(e.Releases().Publish(e.ctx, items, nil))
		Equal(Map(release.Snapshots, func(s galley.Snapshot) galley.Ref { return s.Ref }), []galley.Ref{c, b, a})
		for i, s := range release.Snapshots {
			Equal(s, Must(e.Snapshots().AsOf(e.ctx, s.Ref, release.Snapshots[0].PublishedAt)))
			Equal(s.Release, release.ID)
			Equal(s.Content, preview.Snapshots[i].Content)
		}
		Equal(e.releaseSides(c), [2]post{{Title: "good"}, {Title: "bad"}})
		Equal(e.events()[0], galley.EventReleased)
		Equal(Must(e.Releases().Publish(e.ctx, items, nil)), galley.Release{})
	})
}

func TestReleaseOfABranchLeavesPendingDraftsPending(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		colleague := e.as("editor-2")
		for _, k := range []string{"plain", "moved", "apart", "overlap", "merged", "offline"} {
			e.releaseStart(key(k))
			e.releaseSave(e.releaseRef("work", key(k)), "branch", "body")
			if k == "merged" {
				colleague.releaseSave(key(k), "title", "pending")
			}
		}
		colleague.releaseSave(key("moved"), "title", "live")
		colleague.publish(key("moved"))
		colleague.saveAnchored(key("apart"), "title", galley.SaveOptions{Attachments: pngUploads("pending")})
		overlap := colleague.autosave(key("overlap"), "pending")
		colleague.releaseSave(key("offline"), "title", "pending")
		OK(e.Snapshots().Unpublish(e.ctx, key("offline"), nil))
		e.create(e.releaseRef("work", key("both")), "branch")
		colleague.create(key("both"), "pending")
		e.create(key("unseen"), "first")
		e.releaseSave(e.releaseRef("work", key("unseen")), "branch", "")
		colleague.releaseSave(key("unseen"), "first", "pending")
		e.releaseSave(e.releaseRef("other", key("merged")), "branch", "body")
		Must(e.Branches().Merge(e.ctx, "other", nil))
		merged := e.draft(key("merged"))

		before := e.exportText()
		preview := Must(e.Branches().Release(e.ctx, "work", &galley.ReleaseOptions{DryRun: true}))
		Equal(e.exportText(), before)
		release := Must(e.releaseBranch("work"))
		Equal(release.Diverged, []galley.Ref{key("overlap"), key("both")})
		Equal(len(release.Snapshots), 8)
		for i, s := range release.Snapshots {
			Equal(s.Content, preview.Snapshots[i].Content)
			Equal(s.PublishedAt, release.Snapshots[0].PublishedAt)
		}
		for k, want := range map[string][2]post{
			"plain":   {{"branch", "body"}, {"branch", "body"}},
			"moved":   {{"branch", "live"}, {"branch", "live"}},
			"apart":   {{"branch", "body"}, {"branch", ""}},
			"overlap": {{"branch", "body"}, {"pending", ""}},
			"merged":  {{"branch", "body"}, {"branch", "pending"}},
			"offline": {{"branch", "body"}, {"branch", "pending"}},
			"both":    {{"branch", ""}, {"pending", ""}},
			"unseen":  {{"branch", ""}, {"branch", "pending"}},
		} {
			True(e.releaseSides(key(k)) == want && e.draft(key(k)).Pending == (want[0] != want[1]), k, e.releaseSides(key(k)))
		}
		Equal(e.attachedBytes(key("apart"), 3), nil)
		Equal(e.attachedBytes(key("apart"), e.draft(key("apart")).Version), []string{"pending"})
		Equal(e.draft(key("merged")).Token, merged.Token)
		Must(colleague.Drafts().Autosave(colleague.ctx, key("overlap"), overlap.Token, post{Title: "still typing"}, nil))
		Equal(e.live(key("overlap")), "branch")
		Equal(Must(e.Branches().Get(e.ctx, "work")).State, galley.BranchReleased)
		Is(Err(e.releaseBranch("work")), galley.ErrInvalid, "was released")
		Is(Err(e.releaseBranch("none")), galley.ErrNotFound)

		// What this one has is live already, and the rest of main's draft stays pending.
		Equal(Must(e.as("editor-3").releaseBranch("other")), galley.Release{})
		Equal(e.releaseSides(key("merged")), [2]post{{"branch", "body"}, {"branch", "pending"}})
		Equal(Must(e.Notifications().Unread(e.ctx)), 0)
	})
}

func TestReleaseOfABranchChecksTheFinalState(t *testing.T) {
	eachDB(t, func(e env) {
		var sawLive []string
		e = e.reopen(galley.Collection{ValidatePublish: func(ctx context.Context, _ galley.Candidate) error {
			if s, err := e.Snapshots().Live(ctx, key("b")); err == nil {
				sawLive = append(sawLive, s.Ref.Key)
			}
			return nil
		}})
		e.releaseStart(hello)
		work := e.releaseRef("work", hello)
		e.releaseCycle(e.releaseRef("work", key("a")), e.releaseRef("work", key("b")))
		e.create(key("unpublished"), "")
		e.saveAnchored(work, "branch", galley.SaveOptions{References: linksTo(key("unpublished"))})
		e.releaseSave(hello, "main", "body")
		e.publish(hello)

		before := e.exportText()
		conflicts := As[*galley.MergeError](Err(e.releaseBranch("work"))).Conflicts
		Equal(Map(conflicts, func(c galley.Conflict) string { return c.Path }), []string{"/title"})
		o := &galley.ReleaseOptions{Message: "Launch", Resolutions: []galley.Resolution{conflicts[0].Resolve([]byte(`"settled"`))}}
		Equal(As[*galley.DanglingError](Err(e.Branches().Release(e.ctx, "work", o))).Ref, hello)
		Is(Err(e.refusingTo(galley.ActionPublish, "b").Branches().Release(e.ctx, "work", o)), galley.ErrForbidden, "posts/b")
		Equal(e.exportText(), before)

		e.publish(key("unpublished"))
		sawLive = nil
		live := Must(e.Branches().Release(e.ctx, "work", o)).Snapshots
		Equal(sawLive, slices.Repeat([]string{"b"}, 3))
		Equal(e.live(hello), "settled")
		Equal(e.version(hello, live[2].Version).Message, "Launch")
		Equal(e.targetsOf(key("a"), live[0].Version), []galley.Ref{key("b")})
		Is(e.Snapshots().Unpublish(e.ctx, key("b"), nil), galley.ErrReferenced, "posts/a")
	})
}

func TestReleasePassesAMergedPendingDraftThroughBeforeSave(t *testing.T) {
	each(t, galley.Collection{MaxContentBytes: 100, BeforeSave: func(_ context.Context, c galley.Candidate) (any, error) {
		var p post
		OK(c.Decode(&p))
		switch p {
		case post{"branch", "refuse"}:
			return nil, errHost
		case post{"branch", "rewrite"}:
			return post{"branch", "rewritten"}, nil
		}
		return nil, nil
	}}, func(e env) {
		long := strings.Repeat("x", 60)
		for _, c := range [][3]string{{"rewrite", "branch", "rewrite"}, {"refuse", "branch", "refuse"}, {"large", long, long}} {
			e.releaseStart(key(c[0]))
			e.releaseSave(e.releaseRef("work", key(c[0])), c[1], "body")
			e.releaseSave(key(c[0]), "title", c[2])
		}
		Equal(Must(e.releaseBranch("work")).Diverged, []galley.Ref{key("refuse"), key("large")})
		Equal(e.releaseSides(key("rewrite")), [2]post{{"branch", "body"}, {"branch", "rewritten"}})
		Equal(e.releaseSides(key("refuse")), [2]post{{"branch", "body"}, {"title", "refuse"}})
		Equal(e.releaseSides(key("large")), [2]post{{long, "body"}, {"title", long}})
	})
}

func TestReleaseRacesASaveOnMain(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.releaseStart(hello)
		e.releaseSave(e.releaseRef("work", hello), "branch", "body")
		OK(e.overlap(
			func(e env) error { e.releaseSave(hello, "title", "pending"); return nil },
			func(e env) error { return Err(e.releaseBranch("work")) },
		))
		Equal(e.releaseSides(hello), [2]post{{"branch", "body"}, {"branch", "pending"}})
	})
}

func TestADiscardedChangeStaysOutWhenMainGetsAnAttachment(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(hello, "secret draft")
		work := e.releaseRef("b", hello)
		e.save(work, "oops")
		Must(e.Drafts().Discard(e.ctx, work, e.draft(work).Token, nil))
		e.create(e.releaseRef("b", key("other")), "other")
		Equal(len(e.forkChanges()), 1)
		Must(e.Schedules().ReleaseBranch(e.ctx, "b", e.dueIn(1), nil))
		e.clock.add(time.Minute)
		e.as("colleague").attachPNG(hello, 1, "png")
		e.clock.add(2 * time.Hour)
		Equal(Must(e.Schedules().RunDue(e.ctx)).Done, 1)
		Is(Err(e.Snapshots().Live(e.ctx, hello)), galley.ErrNotFound)
	})
}
