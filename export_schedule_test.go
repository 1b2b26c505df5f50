package galley_test

import (
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func TestSchedulesSurviveAnExportAndRunOnce(t *testing.T) {
	eachWith(t, exportConfig, func(e env) {
		r, a, header := e.Schedules(), key("a"), galley.Ref{Collection: "header"}
		e.create(hello, "pinned")
		e.create(header, "header")
		OK(e.tryReferrer(a, linksTo(hello)...))
		e.create(e.releaseRef("work", key("new")), "new")
		e.duePublish(a, 0, nil)
		e.dueRun(0, 0, 1)
		e.duePublish(hello, 1, nil)
		Must(r.Release(e.ctx, e.releaseItems(hello, a), e.dueIn(1), nil))
		Must(r.Unpublish(e.ctx, header, e.dueIn(1), nil))
		Must(r.ReleaseBranch(e.ctx, "work", e.dueIn(1), nil))
		e.save(hello, "pending")
		Equal(strings.Count(e.exportText(hello), `{"schedule":`), 1)

		text, other := e.exportText(), e.onOtherEngine()
		for range 2 {
			Equal(Must(other.importText(text)).Check.Violations, nil)
			Equal(other.exportText(), text)
		}
		Equal(other.dueAll(), e.dueAll())
		other.dueRun(1, 4, 0)
		Equal([]string{other.live(hello), other.live(key("new"))}, []string{"pinned", "new"})
		OK(other.Schedules().Cancel(other.ctx, other.dueAll()[0].ID))
		Must(other.importText(text))
		Equal(other.dueAll(), nil)
	})
}

func TestImportChecksASchedule(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(hello, "one")
		e.autosave(hello, "pinned")
		e.create(key("old"), "old")
		Must(e.Archive(e.ctx, key("old"), nil))
		OK(e.Branches().Abandon(e.ctx, e.releaseRef("closed", hello).Branch))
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
			Is(Err(e.importText(strings.Replace(good, c.old, c.with, 1))), c.kind, c.says)
		}
		Must(e.importText(good))
		e.autosave(hello, "later")
		e.dueRun(1, 1, 0)
		Equal(e.live(hello), "pinned")
	})
}

func TestImportedSchedulesKeepTheOrderThatTheyWereMadeIn(t *testing.T) {
	eachWith(t, exportConfig, func(e env) {
		e.create(hello, "one")
		first := e.duePublish(hello, 2, nil)
		second := Must(e.Schedules().Unpublish(e.ctx, hello, e.dueIn(1), nil))
		other := e.onOtherEngine()
		Must(other.importText(e.exportText()))
		OK(other.Schedules().Move(other.ctx, first.ID, second.At))
		Equal(Map(other.dueAll(), func(s galley.Schedule) string { return s.ID }), []string{first.ID, second.ID})
	})
}
