package publish

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

// releaseCycle creates two drafts that refer to each other.
func releaseCycle(e Env, a, b galley.Ref) {
	e.Create(a, "a")
	OK(e.TryReferrer(b, LinksTo(a)...))
	e.SaveWith(a, "a", galley.SaveOptions{References: LinksTo(b)})
}

func TestReleaseOfAListIsAllOrNothing(t *testing.T) {
	a, b, c := Key("a"), Key("b"), Key("c")
	Each(t, galley.Collection{ValidatePublish: func(_ context.Context, c galley.Candidate) error {
		if Title(c.Content) == "bad" {
			return galley.FieldError{Field: "title", Message: "is bad"}
		}
		return nil
	}}, func(e Env) {
		publish := func(items ...galley.ReleaseItem) error { return Err(e.Releases().Publish(e.Ctx, items, nil)) }
		releaseCycle(e, a, b)
		e.Create(c, "good")
		stale := e.ReleaseItems(a, b, c)
		e.Save(c, "bad")
		onBranch, items := e.Branched("work", a), e.ReleaseItems(c, b, a)
		before := e.ExportText()

		Is(publish(), galley.ErrInvalid, "empty")
		Is(publish(stale...), galley.ErrConflict, "posts/c")
		Is(publish(e.ReleaseItems(a, b, In("en", a))...), galley.ErrInvalid, "twice")
		Is(publish(e.ReleaseItems(onBranch)...), galley.ErrInvalid, "release the branch")
		Is(publish(galley.ReleaseItem{Ref: Key("none"), Base: galley.Force}), galley.ErrNotFound, "posts/none")
		Is(publish(items...), galley.ErrInvalid, "posts/c", "is bad")
		Equal(As[*galley.DanglingError](publish(e.ReleaseItems(a)...)).References, LinksTo(b))
		items[0].Version = 1
		Is(Err(e.RefusingTo(galley.ActionPublish, "b").Releases().Publish(e.Ctx, items, nil)), galley.ErrForbidden, "posts/b")
		Must(e.Releases().Publish(e.Ctx, e.ReleaseItems(a), &galley.ReleaseOptions{DryRun: true, IgnoreReferences: true}))
		preview := Must(e.Releases().Publish(e.Ctx, items, &galley.ReleaseOptions{DryRun: true}))
		Equal(e.ExportText(), before)

		release := Must(e.Releases().Publish(e.Ctx, items, nil))
		Equal(Map(release.Snapshots, func(s galley.Snapshot) galley.Ref { return s.Ref }), []galley.Ref{c, b, a})
		for i, s := range release.Snapshots {
			Equal(s, Must(e.Snapshots().AsOf(e.Ctx, s.Ref, release.Snapshots[0].PublishedAt)))
			Equal(s.Release, release.ID)
			Equal(s.Content, preview.Snapshots[i].Content)
		}
		Equal(e.LiveAndDraft(c), [2]Post{{Title: "good"}, {Title: "bad"}})
		Equal(e.EventKinds()[0], galley.EventReleased)
		Equal(Must(e.Releases().Publish(e.Ctx, items, nil)), galley.Release{})
	})
}

func TestReleaseOfABranchLeavesPendingDraftsPending(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		colleague := e.As("editor-2")
		for _, k := range []string{"plain", "moved", "apart", "overlap", "merged", "offline"} {
			e.StartLive(Key(k))
			e.SavePost(e.Branched("work", Key(k)), "branch", "body")
			if k == "merged" {
				colleague.SavePost(Key(k), "title", "pending")
			}
		}
		colleague.SavePost(Key("moved"), "title", "live")
		colleague.Publish(Key("moved"))
		colleague.SaveWith(Key("apart"), "title", galley.SaveOptions{Attachments: PNGs("pending")})
		overlap := colleague.Autosave(Key("overlap"), "pending")
		colleague.SavePost(Key("offline"), "title", "pending")
		OK(e.Snapshots().Unpublish(e.Ctx, Key("offline"), nil))
		e.Create(e.Branched("work", Key("both")), "branch")
		colleague.Create(Key("both"), "pending")
		e.Create(Key("unseen"), "first")
		e.SavePost(e.Branched("work", Key("unseen")), "branch", "")
		colleague.SavePost(Key("unseen"), "first", "pending")
		e.SavePost(e.Branched("other", Key("merged")), "branch", "body")
		Must(e.Branches().Merge(e.Ctx, "other", nil))
		merged := e.Draft(Key("merged"))

		before := e.ExportText()
		preview := Must(e.Branches().Release(e.Ctx, "work", &galley.ReleaseOptions{DryRun: true}))
		Equal(e.ExportText(), before)
		release := Must(e.ReleaseBranch("work"))
		Equal(release.Diverged, []galley.Ref{Key("overlap"), Key("both")})
		Equal(len(release.Snapshots), 8)
		for i, s := range release.Snapshots {
			Equal(s.Content, preview.Snapshots[i].Content)
			Equal(s.PublishedAt, release.Snapshots[0].PublishedAt)
		}
		for k, want := range map[string][2]Post{
			"plain":   {{Title: "branch", Body: "body"}, {Title: "branch", Body: "body"}},
			"moved":   {{Title: "branch", Body: "live"}, {Title: "branch", Body: "live"}},
			"apart":   {{Title: "branch", Body: "body"}, {Title: "branch", Body: ""}},
			"overlap": {{Title: "branch", Body: "body"}, {Title: "pending", Body: ""}},
			"merged":  {{Title: "branch", Body: "body"}, {Title: "branch", Body: "pending"}},
			"offline": {{Title: "branch", Body: "body"}, {Title: "branch", Body: "pending"}},
			"both":    {{Title: "branch", Body: ""}, {Title: "pending", Body: ""}},
			"unseen":  {{Title: "branch", Body: ""}, {Title: "branch", Body: "pending"}},
		} {
			True(e.LiveAndDraft(Key(k)) == want && e.Draft(Key(k)).Pending == (want[0] != want[1]), k, e.LiveAndDraft(Key(k)))
		}
		Equal(e.AttachedBytes(Key("apart"), 3), nil)
		Equal(e.AttachedBytes(Key("apart"), e.Draft(Key("apart")).Version), []string{"pending"})
		Equal(e.Draft(Key("merged")).Token, merged.Token)
		Must(colleague.Drafts().Autosave(colleague.Ctx, Key("overlap"), overlap.Token, Post{Title: "still typing"}, nil))
		Equal(e.Live(Key("overlap")), "branch")
		Equal(Must(e.Branches().Get(e.Ctx, "work")).State, galley.BranchReleased)
		Is(Err(e.ReleaseBranch("work")), galley.ErrInvalid, "was released")
		Is(Err(e.ReleaseBranch("none")), galley.ErrNotFound)

		// What this one has is live already, and the rest of main's draft stays pending.
		Equal(Must(e.As("editor-3").ReleaseBranch("other")), galley.Release{})
		Equal(e.LiveAndDraft(Key("merged")), [2]Post{{Title: "branch", Body: "body"}, {Title: "branch", Body: "pending"}})
		Equal(Must(e.Notifications().Unread(e.Ctx)), 0)
	})
}

func TestReleaseOfABranchChecksTheFinalState(t *testing.T) {
	EachDB(t, func(e Env) {
		var sawLive []string
		e = e.Reopen(galley.Collection{ValidatePublish: func(ctx context.Context, _ galley.Candidate) error {
			if s, err := e.Snapshots().Live(ctx, Key("b")); err == nil {
				sawLive = append(sawLive, s.Ref.Key)
			}
			return nil
		}})
		e.StartLive(Hello)
		work := e.Branched("work", Hello)
		releaseCycle(e, e.Branched("work", Key("a")), e.Branched("work", Key("b")))
		e.Create(Key("unpublished"), "")
		e.SaveWith(work, "branch", galley.SaveOptions{References: LinksTo(Key("unpublished"))})
		e.SavePost(Hello, "main", "body")
		e.Publish(Hello)

		before := e.ExportText()
		conflicts := As[*galley.MergeError](Err(e.ReleaseBranch("work"))).Conflicts
		Equal(Map(conflicts, func(c galley.Conflict) string { return c.Path }), []string{"/title"})
		o := &galley.ReleaseOptions{Message: "Launch", Resolutions: []galley.Resolution{conflicts[0].Resolve([]byte(`"settled"`))}}
		Equal(As[*galley.DanglingError](Err(e.Branches().Release(e.Ctx, "work", o))).Ref, Hello)
		Is(Err(e.RefusingTo(galley.ActionPublish, "b").Branches().Release(e.Ctx, "work", o)), galley.ErrForbidden, "posts/b")
		Equal(e.ExportText(), before)

		e.Publish(Key("unpublished"))
		sawLive = nil
		live := Must(e.Branches().Release(e.Ctx, "work", o)).Snapshots
		Equal(sawLive, slices.Repeat([]string{"b"}, 3))
		Equal(e.Live(Hello), "settled")
		Equal(e.Version(Hello, live[2].Version).Message, "Launch")
		Equal(e.TargetsOf(Key("a"), live[0].Version), []galley.Ref{Key("b")})
		Is(e.Snapshots().Unpublish(e.Ctx, Key("b"), nil), galley.ErrReferenced, "posts/a")
	})
}

func TestReleasePassesAMergedPendingDraftThroughBeforeSave(t *testing.T) {
	Each(t, galley.Collection{MaxContentBytes: 100, BeforeSave: func(_ context.Context, c galley.Candidate) (any, error) {
		var p Post
		OK(c.Decode(&p))
		switch p {
		case Post{Title: "branch", Body: "refuse"}:
			return nil, ErrHost
		case Post{Title: "branch", Body: "rewrite"}:
			return Post{Title: "branch", Body: "rewritten"}, nil
		}
		return nil, nil
	}}, func(e Env) {
		long := strings.Repeat("x", 60)
		for _, c := range [][3]string{{"rewrite", "branch", "rewrite"}, {"refuse", "branch", "refuse"}, {"large", long, long}} {
			e.StartLive(Key(c[0]))
			e.SavePost(e.Branched("work", Key(c[0])), c[1], "body")
			e.SavePost(Key(c[0]), "title", c[2])
		}
		Equal(Must(e.ReleaseBranch("work")).Diverged, []galley.Ref{Key("refuse"), Key("large")})
		Equal(e.LiveAndDraft(Key("rewrite")), [2]Post{{Title: "branch", Body: "body"}, {Title: "branch", Body: "rewritten"}})
		Equal(e.LiveAndDraft(Key("refuse")), [2]Post{{Title: "branch", Body: "body"}, {Title: "title", Body: "refuse"}})
		Equal(e.LiveAndDraft(Key("large")), [2]Post{{Title: long, Body: "body"}, {Title: "title", Body: long}})
	})
}

func TestADiscardedChangeStaysOutWhenMainGetsAnAttachment(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "secret draft")
		work := e.Branched("b", Hello)
		e.Save(work, "oops")
		Must(e.Drafts().Discard(e.Ctx, work, e.Draft(work).Token, nil))
		e.Create(e.Branched("b", Key("other")), "other")
		Equal(len(e.ChangesB()), 1)
		Must(e.Schedules().ReleaseBranch(e.Ctx, "b", e.InHours(1), nil))
		e.Clock.Add(time.Minute)
		e.As("colleague").AttachPNG(Hello, 1, "png")
		e.Clock.Add(2 * time.Hour)
		Equal(Must(e.Schedules().RunDue(e.Ctx)).Done, 1)
		Is(Err(e.Snapshots().Live(e.Ctx, Hello)), galley.ErrNotFound)
	})
}
