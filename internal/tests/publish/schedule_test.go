package publish

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func dueSays(s galley.Schedule, part string) { True(strings.Contains(s.Failure, part), s.Failure) }

func TestSchedulePinsWhatTheEditorSaw(t *testing.T) {
	Each(t, galley.Collection{MaxVersions: 1, PrunePublished: true}, func(e Env) {
		e.Create(Hello, "first")
		e.Autosave(Hello, "seen")
		at := e.InHours(1)
		s := Must(e.Schedules().Publish(e.Ctx, Hello, galley.Force, at.In(time.FixedZone("", 8*3600)), nil))
		Equal(s, galley.Schedule{ID: s.ID, Action: galley.SchedulePublish, At: at, By: "editor-1", Items: []galley.ReleaseItem{{Ref: Hello, Version: 2}}})
		logged := Must(e.Events().List(e.Ctx, nil)).Items[0]
		True(logged.Kind == galley.EventScheduled && logged.Detail == s.ID && logged.Version == 2 && logged.Forced, logged)
		latest := e.SchedulePublish(Hello, 2, &galley.ScheduleOptions{Latest: true})
		down := Must(e.Schedules().Unpublish(e.Ctx, Hello, e.InHours(3), nil))
		Equal(e.AllSchedules(), []galley.Schedule{s, latest, down})

		// Neither an autosave nor retention takes the version.
		e.Autosave(Hello, "later")
		pending := e.Save(Hello, "later still", "last")
		Equal(e.Numbers(Hello), []int{pending.Version, 2})
		e.Clock.Add(time.Hour - time.Microsecond)
		e.RunDue(0, 0, 0)
		e.Clock.Add(time.Microsecond)
		e.RunDue(0, 1, 0)
		live := Must(e.Snapshots().Live(e.Ctx, Hello))
		True(Title(live.Content) == "seen" && live.PublishedBy == "editor-1" && live.PublishedAt.Equal(at), live)
		Equal(e.Draft(Hello).Token, pending.Token)
		Is(e.Schedules().Cancel(e.Ctx, s.ID), galley.ErrNotFound, "may have run")

		e.Save(Hello, "newest")
		e.RunDue(1, 1, 0)
		Equal(e.Live(Hello), "newest")
		e.RunDue(1, 1, 0)
		Is(Err(e.Snapshots().Live(e.Ctx, Hello)), galley.ErrNotFound)
		Equal(e.AllSchedules(), nil)
		last := e.Save(Hello, "after").Version
		Equal(e.Numbers(Hello), []int{last, last - 1})
	})
}

func TestSchedulesAreCheckedListedMovedAndCancelled(t *testing.T) {
	config := galley.Config{Collections: []galley.Collection{{Name: "posts"}, {Name: "rules", RequireReview: true}}}
	EachWith(t, config, func(e Env) {
		r, at, stale := e.Schedules(), e.InHours(1), e.Create(Hello, "one").Token
		base, rule, work := e.Save(Hello, "two").Token, galley.Ref{Collection: "rules", Key: "a"}, e.Branched("work", Hello)
		Is(Err(r.Publish(e.Ctx, Hello, stale, at, nil)), galley.ErrConflict)
		Is(Err(r.Publish(e.Ctx, rule, e.Create(rule, "rule").Token, at, nil)), galley.ErrForbidden, "requires review")
		Is(Err(r.Publish(e.Ctx, Hello, base, at, &galley.ScheduleOptions{Version: 9})), galley.ErrNotFound)
		Is(Err(r.Unpublish(e.Ctx, Key("none"), at, nil)), galley.ErrNotFound)
		Is(Err(r.ReleaseBranch(e.Ctx, "none", at, nil)), galley.ErrNotFound)
		for _, err := range []error{
			Err(r.Publish(e.Ctx, Hello, "", at, nil)), Err(r.Publish(e.Ctx, Hello, base, time.Time{}, nil)),
			Err(r.Publish(e.Ctx, Hello, base, at.AddDate(8000, 0, 0), nil)), Err(r.Publish(e.Ctx, work, base, at, nil)),
			Err(r.Publish(e.Ctx, Hello, base, at, &galley.ScheduleOptions{Version: 1, Latest: true})), Err(r.Unpublish(e.Ctx, work, at, nil)),
			Err(r.Release(e.Ctx, nil, at, nil)), Err(r.Release(e.Ctx, e.ReleaseItems(Hello, Hello), at, nil)),
			Err(r.Release(e.Ctx, e.ReleaseItems(Hello), at, &galley.ScheduleOptions{Version: 1})),
			Err(r.List(e.Ctx, &galley.ScheduleListOptions{Ref: galley.Ref{Key: "hello"}})), Err(r.List(e.Ctx, &galley.ScheduleListOptions{Cursor: "?"})),
			r.Cancel(e.Ctx, ""), r.Move(e.Ctx, "\x00", at),
		} {
			Is(err, galley.ErrInvalid)
		}
		Equal(e.AllSchedules(), nil)
		Equal(e.ListKinds(galley.EventListOptions{Kinds: []galley.EventKind{galley.EventScheduled}}), nil)

		e.Create(In("fr", Hello), "un")
		old, french := e.SchedulePublish(Hello, 1, &galley.ScheduleOptions{Version: 1}), e.SchedulePublish(In("fr", Hello), 1, nil)
		branch := Must(r.ReleaseBranch(e.Ctx, "work", at, nil))
		first := Must(r.List(e.Ctx, &galley.ScheduleListOptions{Limit: 1}))
		Equal(append(first.Items, e.ListSchedules(galley.ScheduleListOptions{Cursor: first.Next})...), []galley.Schedule{old, french, branch})
		Equal(e.ListSchedules(galley.ScheduleListOptions{Ref: In("fr", Hello)}), []galley.Schedule{french})
		Equal(e.ListSchedules(galley.ScheduleListOptions{Ref: galley.Ref{Branch: "work"}}), []galley.Schedule{branch})

		Is(r.Move(e.Ctx, old.ID, time.Time{}), galley.ErrInvalid)
		OK(r.Move(e.As("editor-2").Ctx, old.ID, e.InHours(2)))
		OK(r.Cancel(e.Ctx, french.ID))
		OK(e.Branches().Abandon(e.Ctx, "work"))
		Equal(e.EventKinds()[1:4], []galley.EventKind{galley.EventScheduleCancelled, galley.EventScheduleCancelled, galley.EventScheduleMoved})
		e.RunDue(1, 0, 0)
		e.RunDue(1, 1, 0)
		Equal(e.Live(Hello), "one")
	})
}

func TestScheduledReleases(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		r, a, b := e.Schedules(), Key("a"), Key("b")
		releaseCycle(e, a, b)
		Must(r.Release(e.Ctx, e.ReleaseItems(b, a), e.InHours(1), nil))
		pinned := e.Draft(a).Version
		e.Save(a, "pending")
		e.RunDue(1, 1, 0)
		one, two := Must(e.Snapshots().Live(e.Ctx, a)), Must(e.Snapshots().Live(e.Ctx, b))
		True(one.Version == pinned && one.Release != "" && one.Release == two.Release && one.PublishedAt.Equal(two.PublishedAt), one, two)

		for name, o := range map[string]galley.ScheduleOptions{"same": {}, "changed": {}, "latest": {Latest: true}} {
			ref := e.Branched(name, Key(name))
			e.Create(ref, "seen")
			Must(r.ReleaseBranch(e.Ctx, name, e.InHours(1), &o))
			Must(r.ReleaseBranch(e.Ctx, name, e.InHours(9), &o))
			if name != "same" {
				e.Save(ref, "unseen")
			}
		}
		dueSays(e.RunDue(1, 2, 1)[0], `branch "changed" has changed`)
		Equal([]string{e.Live(Key("same")), e.Live(Key("latest"))}, []string{"seen", "unseen"})
		Equal(Map(e.AllSchedules(), func(s galley.Schedule) string { return s.Branch }), []string{"changed", "changed"})

		e = e.Reopen(Reviewed)
		e.Create(e.Branched("work", Hello), "reviewed")
		s := Must(e.Schedules().ReleaseBranch(e.Ctx, "work", e.InHours(1), nil))
		dueSays(e.RunDue(1, 0, 1)[0], "needs an approval")
		OK(e.Approve("work", "reviewer-1"))
		OK(e.Schedules().Move(e.Ctx, s.ID, s.At))
		e.RunDue(0, 1, 0)
		Equal(e.Live(Hello), "reviewed")
	})
}

func TestSchedulesKeepToVisibilityAndAuthorize(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		secret, other, system := Key("secret"), e.As("editor-2"), e.By(galley.Actor{System: true})
		e.Create(Hello, "open")
		e.Publish(Hello)
		OK(e.TryReferrer(secret, LinksTo(Hello)...))
		OK(e.Documents().SetAudience(e.Ctx, secret, galley.Audience{Visibility: galley.VisibilityTeam, Team: "red"}, nil))
		member := e.By(galley.Actor{ID: "editor-3", Teams: []string{"\x00", "red"}})
		down := Must(e.Schedules().Unpublish(e.Ctx, Hello, e.InHours(1), nil))
		both := Must(e.Schedules().Release(member.Ctx, e.ReleaseItems(Hello, secret), e.InHours(2), nil))
		Equal(other.AllSchedules(), []galley.Schedule{down})
		Is(e.Schedules().Cancel(other.Ctx, both.ID), galley.ErrNotFound)
		Is(Err(e.Schedules().List(other.Ctx, &galley.ScheduleListOptions{Ref: secret})), galley.ErrNotFound)
		Equal(e.RefusingTo(galley.ActionReadDraft, "secret").AllSchedules(), []galley.Schedule{down})
		refused := e.RefusingTo(galley.ActionPublish, "secret")
		Is(refused.Schedules().Move(e.Ctx, both.ID, e.InHours(0)), galley.ErrForbidden)
		Is(Err(e.RefusingTo(galley.ActionMaintain, "").Schedules().RunDue(e.Ctx)), galley.ErrForbidden)

		dueSays(refused.RunDue(2, 0, 2)[1], "editor-3 may not publish")
		dueSays(e.AllSchedules()[0], "posts/secret")
		dueSays(system.AllSchedules()[0], "posts/secret")
		True(other.AllSchedules()[0].Failure != "" && !strings.Contains(other.AllSchedules()[0].Failure, "secret"), other.AllSchedules())
		OK(e.Schedules().Move(e.Ctx, both.ID, both.At))
		e.RunDue(0, 1, 0)
		Equal(Must(e.Snapshots().Live(e.Ctx, secret)).PublishedBy, "editor-3")
	})
}

func TestRepairCancelsSchedulesOfWhatHasVanished(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "one")
		e.SchedulePublish(Hello, 1, nil)
		Must(e.Schedules().Unpublish(e.Ctx, Hello, e.InHours(1), nil))
		Must(e.Schedules().ReleaseBranch(e.Ctx, e.Branched("work", Hello).Branch, e.InHours(1), nil))
		sound := e.SchedulePublish(Hello, 2, &galley.ScheduleOptions{Latest: true})
		OK(e.Exec("UPDATE galley_schedule_items SET version = 7 WHERE version = 1"))
		OK(e.Exec("UPDATE galley_schedule_items SET line = 99 WHERE version = 0 AND schedule <> '" + sound.ID + "'"))
		OK(e.Exec("DELETE FROM galley_branches"))
		Equal(len(Must(e.Check(e.Ctx, nil)).Violations), 3)
		Equal(len(Must(e.Repair(e.Ctx, nil)).Repaired), 3)
		Equal(e.AllSchedules(), []galley.Schedule{sound})

		OK(e.Exec("UPDATE galley_schedules SET details = 'damaged'"))
		Is(Err(e.Export(e.Ctx, new(strings.Builder), nil)), galley.ErrCorrupt, sound.ID, "cancel it")
		dueSays(e.RunDue(2, 0, 1)[0], "damaged")
		OK(e.Schedules().Cancel(e.Ctx, e.AllSchedules()[0].ID))
	})
}

func TestMissedSchedulesRunInOrderPastThoseThatFail(t *testing.T) {
	Each(t, galley.Collection{Indexed: []galley.Field{{Path: "title", Unique: true}}}, func(e Env) {
		for i, k := range []string{"last", "refused", "panics", "taken", "first"} {
			e.Create(Key(k), k)
			e.SchedulePublish(Key(k), 5-i, nil)
		}
		e.Save(Key("taken"), "free")
		e.Create(Hello, "taken")
		e.Publish(Hello)
		posts := galley.Collection{Indexed: []galley.Field{{Path: "title", Unique: true}}}
		posts.ValidatePublish = func(_ context.Context, c galley.Candidate) error {
			switch c.Ref.Key {
			case "panics":
				panic("out of ink")
			case "refused":
				return errors.New("no\x00 \xffway" + Letters(Seeded(), 3000))
			}
			return nil
		}
		strict := e.Reopen(posts)
		Is(Err(strict.Schedules().Publish(e.Ctx, Key("refused"), galley.Force, e.InHours(1), nil)), galley.ErrInvalid)
		start := Must(e.Events().Cursor(e.Ctx))
		failed := strict.RunDue(100, 2, 3)
		for i, part := range []string{"title", "out of ink", "no way"} {
			dueSays(failed[i], part)
		}
		Equal(EventTexts(e.Follow(start, galley.FollowOptions{})),
			[]string{"published first", "schedule-failed taken", "schedule-failed panics", "schedule-failed refused", "published last"})
		Equal(e.ListSchedules(galley.ScheduleListOptions{Failed: true}), failed)
		e.RunDue(1, 0, 0)
		OK(e.Schedules().Move(e.Ctx, failed[1].ID, failed[1].At))
		e.RunDue(0, 1, 0)
		Equal(e.Live(Key("panics")), "panics")
	})
}
