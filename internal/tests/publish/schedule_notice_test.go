package publish

import (
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func told(e Env, user string, kind galley.NotificationKind) (refs []galley.Ref) {
	for _, n := range e.NotificationsOf(user) {
		if n.Kind == kind {
			refs = append(refs, n.Ref)
		}
	}
	return refs
}

func TestDiscardCancelsTheSchedulesOfItsDraft(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		other := Key("other")
		e.StartLive(Hello)
		e.Create(other, "other")
		e.Save(Hello, "first try")
		e.As("early").SchedulePublish(Hello, 1, nil)
		e.Save(Hello, "second try")
		e.SchedulePublish(Hello, 1, nil)
		Must(e.Schedules().Release(e.As("list").Ctx, e.ReleaseItems(Hello, other), e.InHours(1), nil))
		e.As("kept").SchedulePublish(Hello, 2, &galley.ScheduleOptions{Version: 1})
		Must(e.Schedules().Unpublish(e.As("kept").Ctx, Hello, e.InHours(3), nil))
		e.Discard(e.Branched("b", Hello))
		Equal(len(e.AllSchedules()), 5)

		e.Discard(Hello)
		Equal(Map(e.AllSchedules(), func(s galley.Schedule) string { return s.By }), []string{"kept", "kept"})
		for _, maker := range []string{"early", "editor-1", "list"} {
			Equal(told(e, maker, galley.NotificationScheduleCancelled), []galley.Ref{Hello})
		}
		Equal(e.NotificationsOf("kept"), nil)
		e.RunDue(2, 1, 0)
		Equal(e.Live(Hello), "title")
		e.NotLive(other)
	})
}

func TestAReleaseTellsOfSchedulesThatWouldUndoIt(t *testing.T) {
	for name, release := range map[string]func(Env){
		"branch":   func(e Env) { e.SetFields(HelloB, "b=2"); Must(e.ReleaseBranch("b")) },
		"takedown": func(e Env) { e.Unpublish(HelloB); Must(e.ReleaseBranch("b")) },
		"list":     func(e Env) { e.SetFields(Hello, "b=2"); Must(e.Releases().Publish(e.Ctx, e.ReleaseItems(Hello), nil)) },
	} {
		t.Run(name, func(t *testing.T) {
			Each(t, galley.Collection{}, func(e Env) {
				e.StartB("a=1 b=1")
				e.SetFields(Hello, "a=2")
				e.As("planner").SchedulePublish(Hello, 1, nil)
				e.Create(Key("other"), "other")
				e.As("elsewhere").SchedulePublish(Key("other"), 1, nil)
				release(e)
				Equal(told(e, "planner", galley.NotificationScheduleOutdated), []galley.Ref{Hello})
				Equal([]int{len(e.NotificationsOf("elsewhere")), len(e.AllSchedules())}, []int{0, 2})
			})
		})
	}
}

func TestAScheduleOfTheLatestDraftIsOutdatedOnlyIfThatDiverged(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartB("a=1 b=1")
		e.SetFields(Hello, "a=2")
		e.As("planner").SchedulePublish(Hello, 1, &galley.ScheduleOptions{Latest: true})
		e.SetFields(HelloB, "b=2")
		Must(e.ReleaseBranch("b"))
		Equal(e.NotificationsOf("planner"), nil)

		e.SetFields(e.Branched("c", Hello), "a=3")
		Equal(Must(e.ReleaseBranch("c")).Diverged, []galley.Ref{Hello})
		Equal(told(e, "planner", galley.NotificationScheduleOutdated), []galley.Ref{Hello})
	})
}
