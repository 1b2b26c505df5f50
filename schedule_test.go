package galley_test

import (
	"strings"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func (e env) dueIn(hours int) time.Time { return e.clock.Now().Add(time.Duration(hours) * time.Hour) }

func (e env) duePublish(ref galley.Ref, hours int, o *galley.ScheduleOptions) galley.Schedule {
	return Must(e.Schedules().Publish(e.ctx, ref, e.draft(ref).Token, e.dueIn(hours), o))
}

func (e env) dueList(o galley.ScheduleListOptions) []galley.Schedule {
	return Must(e.Schedules().List(e.ctx, &o)).Items
}

func (e env) dueAll() []galley.Schedule { return e.dueList(galley.ScheduleListOptions{}) }

// dueRun lets some hours pass, runs what is due as a cron job would, and returns the failures.
func (e env) dueRun(hours, done, failed int) []galley.Schedule {
	e.clock.add(time.Duration(hours) * time.Hour)
	report := Must(e.Schedules().RunDue(e.by(galley.Actor{ID: "cron", System: true}).ctx))
	True(report.Done == done && len(report.Failed) == failed, report)
	return report.Failed
}

func dueSays(s galley.Schedule, part string) { True(strings.Contains(s.Failure, part), s.Failure) }

func TestSchedulePinsWhatTheEditorSaw(t *testing.T) {
	each(t, galley.Collection{MaxVersions: 1, PrunePublished: true}, func(e env) {
		e.create(hello, "first")
		e.autosave(hello, "seen")
		at := e.dueIn(1)
		s := Must(e.Schedules().Publish(e.ctx, hello, galley.Force, at.In(time.FixedZone("", 8*3600)), nil))
		Equal(s, galley.Schedule{ID: s.ID, Action: galley.SchedulePublish, At: at, By: "editor-1", Items: []galley.ReleaseItem{{Ref: hello, Version: 2}}})
		logged := Must(e.Events().List(e.ctx, nil)).Items[0]
		True(logged.Kind == galley.EventScheduled && logged.Detail == s.ID && logged.Version == 2 && logged.Forced, logged)
		latest := e.duePublish(hello, 2, &galley.ScheduleOptions{Latest: true})
		down := Must(e.Schedules().Unpublish(e.ctx, hello, e.dueIn(3), nil))
		Equal(e.dueAll(), []galley.Schedule{s, latest, down})

		// Neither an autosave nor retention takes the version.
		e.autosave(hello, "later")
		pending := e.save(hello, "later still", "last")
		Equal(e.numbers(hello), []int{pending.Version, 2})
		e.clock.add(time.Hour - time.Microsecond)
		e.dueRun(0, 0, 0)
		e.clock.add(time.Microsecond)
		e.dueRun(0, 1, 0)
		live := Must(e.Snapshots().Live(e.ctx, hello))
		True(title(live.Content) == "seen" && live.PublishedBy == "editor-1" && live.PublishedAt.Equal(at), live)
		Equal(e.draft(hello).Token, pending.Token)
		Is(e.Schedules().Cancel(e.ctx, s.ID), galley.ErrNotFound, "may have run")

		e.save(hello, "newest")
		e.dueRun(1, 1, 0)
		Equal(e.live(hello), "newest")
		e.dueRun(1, 1, 0)
		Is(Err(e.Snapshots().Live(e.ctx, hello)), galley.ErrNotFound)
		Equal(e.dueAll(), nil)
		last := e.save(hello, "after").Version
		Equal(e.numbers(hello), []int{last, last - 1})
	})
}

func TestSchedulesAreCheckedListedMovedAndCancelled(t *testing.T) {
	config := galley.Config{Collections: []galley.Collection{{Name: "posts"}, {Name: "rules", RequireReview: true}}}
	eachWith(t, config, func(e env) {
		r, at, stale := e.Schedules(), e.dueIn(1), e.create(hello, "one").Token
		base, rule, work := e.save(hello, "two").Token, galley.Ref{Collection: "rules", Key: "a"}, e.releaseRef("work", hello)
		Is(Err(r.Publish(e.ctx, hello, stale, at, nil)), galley.ErrConflict)
		Is(Err(r.Publish(e.ctx, rule, e.create(rule, "rule").Token, at, nil)), galley.ErrForbidden, "requires review")
		Is(Err(r.Publish(e.ctx, hello, base, at, &galley.ScheduleOptions{Version: 9})), galley.ErrNotFound)
		Is(Err(r.Unpublish(e.ctx, key("none"), at, nil)), galley.ErrNotFound)
		Is(Err(r.ReleaseBranch(e.ctx, "none", at, nil)), galley.ErrNotFound)
		for _, err := range []error{
			Err(r.Publish(e.ctx, hello, "", at, nil)), Err(r.Publish(e.ctx, hello, base, time.Time{}, nil)),
			Err(r.Publish(e.ctx, hello, base, at.AddDate(8000, 0, 0), nil)), Err(r.Publish(e.ctx, work, base, at, nil)),
			Err(r.Publish(e.ctx, hello, base, at, &galley.ScheduleOptions{Version: 1, Latest: true})), Err(r.Unpublish(e.ctx, work, at, nil)),
			Err(r.Release(e.ctx, nil, at, nil)), Err(r.Release(e.ctx, e.releaseItems(hello, hello), at, nil)),
			Err(r.Release(e.ctx, e.releaseItems(hello), at, &galley.ScheduleOptions{Version: 1})),
			Err(r.List(e.ctx, &galley.ScheduleListOptions{Ref: galley.Ref{Key: "hello"}})), Err(r.List(e.ctx, &galley.ScheduleListOptions{Cursor: "?"})),
			r.Cancel(e.ctx, ""), r.Move(e.ctx, "\x00", at),
		} {
			Is(err, galley.ErrInvalid)
		}
		Equal(e.dueAll(), nil)
		Equal(e.feedKinds(galley.EventListOptions{Kinds: []galley.EventKind{galley.EventScheduled}}), nil)

		e.create(in("fr", hello), "un")
		old, french := e.duePublish(hello, 1, &galley.ScheduleOptions{Version: 1}), e.duePublish(in("fr", hello), 1, nil)
		branch := Must(r.ReleaseBranch(e.ctx, "work", at, nil))
		first := Must(r.List(e.ctx, &galley.ScheduleListOptions{Limit: 1}))
		Equal(append(first.Items, e.dueList(galley.ScheduleListOptions{Cursor: first.Next})...), []galley.Schedule{old, french, branch})
		Equal(e.dueList(galley.ScheduleListOptions{Ref: in("fr", hello)}), []galley.Schedule{french})
		Equal(e.dueList(galley.ScheduleListOptions{Ref: galley.Ref{Branch: "work"}}), []galley.Schedule{branch})

		Is(r.Move(e.ctx, old.ID, time.Time{}), galley.ErrInvalid)
		OK(r.Move(e.as("editor-2").ctx, old.ID, e.dueIn(2)))
		OK(r.Cancel(e.ctx, french.ID))
		OK(e.Branches().Abandon(e.ctx, "work"))
		Equal(e.events()[1:4], []galley.EventKind{galley.EventScheduleCancelled, galley.EventScheduleCancelled, galley.EventScheduleMoved})
		e.dueRun(1, 0, 0)
		e.dueRun(1, 1, 0)
		Equal(e.live(hello), "one")
	})
}

func TestScheduledReleases(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		r, a, b := e.Schedules(), key("a"), key("b")
		e.releaseCycle(a, b)
		Must(r.Release(e.ctx, e.releaseItems(b, a), e.dueIn(1), nil))
		pinned := e.draft(a).Version
		e.save(a, "pending")
		e.dueRun(1, 1, 0)
		one, two := Must(e.Snapshots().Live(e.ctx, a)), Must(e.Snapshots().Live(e.ctx, b))
		True(one.Version == pinned && one.Release != "" && one.Release == two.Release && one.PublishedAt.Equal(two.PublishedAt), one, two)

		for name, o := range map[string]galley.ScheduleOptions{"same": {}, "changed": {}, "latest": {Latest: true}} {
			ref := e.releaseRef(name, key(name))
			e.create(ref, "seen")
			Must(r.ReleaseBranch(e.ctx, name, e.dueIn(1), &o))
			Must(r.ReleaseBranch(e.ctx, name, e.dueIn(9), &o))
			if name != "same" {
				e.save(ref, "unseen")
			}
		}
		dueSays(e.dueRun(1, 2, 1)[0], `branch "changed" has changed`)
		Equal([]string{e.live(key("same")), e.live(key("latest"))}, []string{"seen", "unseen"})
		Equal(Map(e.dueAll(), func(s galley.Schedule) string { return s.Branch }), []string{"changed", "changed"})

		e = e.reopen(reviewPolicy)
		e.create(e.releaseRef("work", hello), "reviewed")
		s := Must(e.Schedules().ReleaseBranch(e.ctx, "work", e.dueIn(1), nil))
		dueSays(e.dueRun(1, 0, 1)[0], "needs an approval")
		OK(e.reviewApprove("work", "reviewer-1"))
		OK(e.Schedules().Move(e.ctx, s.ID, s.At))
		e.dueRun(0, 1, 0)
		Equal(e.live(hello), "reviewed")
	})
}

func TestDeletingAndArchivingCancelSchedules(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		book, chapter, french := key("book"), key("chapter"), in("fr", hello)
		e.create(book, "book")
		e.addChildren("book", "chapter")
		e.create(hello, "one")
		e.create(french, "un")
		e.duePublish(hello, 1, nil)
		e.save(hello, "two")
		latest := e.duePublish(hello, 1, &galley.ScheduleOptions{Latest: true})
		Must(e.Schedules().Unpublish(e.ctx, french, e.dueIn(1), nil))
		Equal(e.dropVersion(hello, 1, galley.DeleteOptions{}).Schedules, 1)
		Equal(Must(e.DeleteLocale(e.ctx, french, nil)).Schedules, 1)

		// A release goes whole, and counts once.
		release := func() { Must(e.Schedules().Release(e.ctx, e.releaseItems(hello, book, chapter), e.dueIn(1), nil)) }
		release()
		e.duePublish(chapter, 1, nil)
		Equal(Must(e.Archive(e.ctx, book, &galley.ArchiveOptions{DryRun: true})).Schedules, 2)
		Equal(Must(e.Archive(e.ctx, book, nil)).Schedules, 2)
		Is(Err(e.Schedules().Unpublish(e.ctx, book, e.dueIn(1), nil)), galley.ErrInvalid, "archived")
		OK(e.Unarchive(e.ctx, book))
		release()
		Equal(Must(e.Delete(e.ctx, book, nil)).Schedules, 1)
		Equal(e.dueAll(), []galley.Schedule{latest})
		Equal(e.feedKinds(galley.EventListOptions{Collection: "posts", Key: "chapter", Limit: 2}), []galley.EventKind{galley.EventDeleted, galley.EventScheduleCancelled})
		e.dueRun(1, 1, 0)

		// A delete waits for a schedule that is being made, and then sees it.
		OK(e.overlap(func(e env) error { return Err(e.Schedules().Unpublish(e.ctx, hello, e.dueIn(1), nil)) }, deleting(hello)))
		Equal(e.count("SELECT (SELECT count(*) FROM galley_schedules) + (SELECT count(*) FROM galley_schedule_items)"), 0)
	})
}

func TestSchedulesKeepToVisibilityAndAuthorize(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		secret, other, system := key("secret"), e.as("editor-2"), e.by(galley.Actor{System: true})
		e.create(hello, "open")
		e.publish(hello)
		OK(e.tryReferrer(secret, linksTo(hello)...))
		OK(e.Documents().SetAudience(e.ctx, secret, galley.Audience{Visibility: galley.VisibilityTeam, Team: "red"}, nil))
		member := e.by(galley.Actor{ID: "editor-3", Teams: []string{"\x00", "red"}})
		down := Must(e.Schedules().Unpublish(e.ctx, hello, e.dueIn(1), nil))
		both := Must(e.Schedules().Release(member.ctx, e.releaseItems(hello, secret), e.dueIn(2), nil))
		Equal(other.dueAll(), []galley.Schedule{down})
		Is(e.Schedules().Cancel(other.ctx, both.ID), galley.ErrNotFound)
		Is(Err(e.Schedules().List(other.ctx, &galley.ScheduleListOptions{Ref: secret})), galley.ErrNotFound)
		Equal(e.refusingTo(galley.ActionReadDraft, "secret").dueAll(), []galley.Schedule{down})
		refused := e.refusingTo(galley.ActionPublish, "secret")
		Is(refused.Schedules().Move(e.ctx, both.ID, e.dueIn(0)), galley.ErrForbidden)
		Is(Err(e.refusingTo(galley.ActionMaintain, "").Schedules().RunDue(e.ctx)), galley.ErrForbidden)

		dueSays(refused.dueRun(2, 0, 2)[1], "editor-3 may not publish")
		dueSays(e.dueAll()[0], "posts/secret")
		dueSays(system.dueAll()[0], "posts/secret")
		True(other.dueAll()[0].Failure != "" && !strings.Contains(other.dueAll()[0].Failure, "secret"), other.dueAll())
		OK(e.Schedules().Move(e.ctx, both.ID, both.At))
		e.dueRun(0, 1, 0)
		Equal(Must(e.Snapshots().Live(e.ctx, secret)).PublishedBy, "editor-3")
	})
}

func TestRepairCancelsSchedulesOfWhatHasVanished(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(hello, "one")
		e.duePublish(hello, 1, nil)
		Must(e.Schedules().Unpublish(e.ctx, hello, e.dueIn(1), nil))
		Must(e.Schedules().ReleaseBranch(e.ctx, e.releaseRef("work", hello).Branch, e.dueIn(1), nil))
		sound := e.duePublish(hello, 2, &galley.ScheduleOptions{Latest: true})
		OK(e.exec("UPDATE galley_schedule_items SET version = 7 WHERE version = 1"))
		OK(e.exec("UPDATE galley_schedule_items SET line = 99 WHERE version = 0 AND schedule <> '" + sound.ID + "'"))
		OK(e.exec("DELETE FROM galley_branches"))
		Equal(len(Must(e.Check(e.ctx, nil)).Violations), 3)
		Equal(len(Must(e.Repair(e.ctx, nil)).Repaired), 3)
		Equal(e.dueAll(), []galley.Schedule{sound})

		OK(e.exec("UPDATE galley_schedules SET details = 'damaged'"))
		Is(Err(e.Export(e.ctx, new(strings.Builder), nil)), galley.ErrCorrupt, sound.ID, "cancel it")
		dueSays(e.dueRun(2, 0, 1)[0], "damaged")
		OK(e.Schedules().Cancel(e.ctx, e.dueAll()[0].ID))
	})
}
