package integrity

import (
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestSchedulesSurviveAnExportAndRunOnce(t *testing.T) {
	EachWith(t, ExportConfig, func(e Env) {
		r, a, header := e.Schedules(), Key("a"), galley.Ref{Collection: "header"}
		e.Create(Hello, "pinned")
		e.Create(header, "header")
		OK(e.TryReferrer(a, LinksTo(Hello)...))
		e.Create(e.Branched("work", Key("new")), "new")
		e.SchedulePublish(a, 0, nil)
		e.RunDue(0, 0, 1)
		e.SchedulePublish(Hello, 1, nil)
		Must(r.Release(e.Ctx, e.ReleaseItems(Hello, a), e.InHours(1), nil))
		Must(r.Unpublish(e.Ctx, header, e.InHours(1), nil))
		Must(r.ReleaseBranch(e.Ctx, "work", e.InHours(1), nil))
		e.Save(Hello, "pending")
		Equal(strings.Count(e.ExportText(Hello), `{"schedule":`), 1)

		text, other := e.ExportText(), e.OnOtherEngine()
		for range 2 {
			Equal(Must(other.ImportText(text)).Check.Violations, nil)
			Equal(other.ExportText(), text)
		}
		Equal(other.AllSchedules(), e.AllSchedules())
		other.RunDue(1, 4, 0)
		Equal([]string{other.Live(Hello), other.Live(Key("new"))}, []string{"pinned", "new"})
		OK(other.Schedules().Cancel(other.Ctx, other.AllSchedules()[0].ID))
		Must(other.ImportText(text))
		Equal(other.AllSchedules(), nil)
	})
}

func TestImportChecksASchedule(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "one")
		e.Autosave(Hello, "pinned")
		e.Create(Key("old"), "old")
		Must(e.Archive(e.Ctx, Key("old"), nil))
		OK(e.Branches().Abandon(e.Ctx, e.Branched("closed", Hello).Branch))
		const item = `"items":[{"collection":"posts","key":"hello","version":2}]`
		const good = `{"schedule":{"id":"01ARZ3NDEKTSV4RRFFQ69G5FAV","at":"2030-01-02T11:00:00Z","action":"publish",` + item + `}}`
		for _, c := range []struct {
			old, with string
			kind      error
			says      string
		}{
			{"01ARZ", "", galley.ErrInvalid, "ULID"},
			{`"at":"2030-01-02T11:00:00Z",`, "", galley.ErrInvalid, "time"},
			{"publish", "burn", galley.ErrInvalid, "burn"},
			{"}]", `},{"collection":"posts","key":"hello"}]`, galley.ErrInvalid, "one of"},
			{item, `"branch":"closed"`, galley.ErrInvalid, "one of"},
			{`publish",` + item, `release","branch":"closed"`, galley.ErrInvalid, "abandoned"},
			{`"hello"`, `"a\u0000"`, galley.ErrInvalid, ""},
			{`"hello"`, `"old"`, galley.ErrInvalid, "archived"},
			{`"hello"`, `"none"`, galley.ErrNotFound, "posts/none"},
			{":2}", ":3}", galley.ErrNotFound, "version 3"},
			{":2}", `:2,"id":"01ARZ3NDEKTSV4RRFFQ69G5FAV"}`, galley.ErrExists, "another document"},
		} {
			Is(Err(e.ImportText(strings.Replace(good, c.old, c.with, 1))), c.kind, c.says)
		}
		Must(e.ImportText(good))
		e.Autosave(Hello, "later")
		e.RunDue(1, 1, 0)
		Equal(e.Live(Hello), "pinned")
	})
}

func TestImportedSchedulesKeepTheOrderThatTheyWereMadeIn(t *testing.T) {
	EachWith(t, ExportConfig, func(e Env) {
		e.Create(Hello, "one")
		first := e.SchedulePublish(Hello, 2, nil)
		second := Must(e.Schedules().Unpublish(e.Ctx, Hello, e.InHours(1), nil))
		other := e.OnOtherEngine()
		Must(other.ImportText(e.ExportText()))
		OK(other.Schedules().Move(other.Ctx, first.ID, second.At))
		Equal(Map(other.AllSchedules(), func(s galley.Schedule) string { return s.ID }), []string{first.ID, second.ID})
	})
}
