package catalog_test

import (
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate/catalog"
)

// approved assembles the project's branch, and has a reviewer approve it.
func (e env) approved() env {
	name := e.Ref("").Branch
	for _, c := range Must(e.st.Branches().Changes(e.ctx, name, nil)).Items {
		Must(e.tr.Assemble(e.ctx, c.Ref, galley.Force, nil))
	}
	seen := Must(e.st.Reviews().Request(e.ctx, name, []string{"reviewer"}, nil)).Token
	Must(e.st.Reviews().Approve(e.as("reviewer").ctx, name, seen, ""))
	return e
}

func (e env) releaseOwn() error { return Err(e.st.Branches().Release(e.ctx, e.Ref("").Branch, nil)) }

func TestAReviewedCatalogIsRenamedAndTranslated(t *testing.T) {
	each(t, func(e env) {
		e.Project = Must(catalog.Create(e.ctx, e.st, galley.Ref{Collection: "reviewed", Key: "app"}, []string{"de"}, nil))
		first := e.onBranch("first")
		first.put("", texts{"ok": "OK", "no": "No"})
		first.put("de", texts{"ok": "Gut", "no": "Nein"})
		OK(first.approved().releaseOwn())

		names, values := e.onBranch("names"), e.onBranch("values")
		names.rename("ok", "yes")
		OK(names.DeleteKeys(e.ctx, "no"))
		values.put("de", texts{"ok": "Fein"})
		values.approved()
		OK(names.approved().releaseOwn())
		e.holds(texts{"yes": "OK||Gut"})

		Is(values.releaseOwn(), galley.ErrForbidden)
		Must(e.st.Branches().Update(e.ctx, "values", nil))
		OK(values.approved().releaseOwn())
		e.holds(texts{"yes": "OK||Fein"})
	})
}

func TestAnApprovedDeleteEndsWhenItsKeyIsTranslated(t *testing.T) {
	each(t, func(e env) {
		b := e.started()
		OK(b.DeleteKeys(e.ctx, "no"))
		b.approved()
		e.put("de", texts{"no": "Nie"})
		e.publish("de")
		True(!Must(e.st.Reviews().Status(e.ctx, "b")).Approved, "the release would replace German that was published since")
	})
}

func TestARenameRepublishesNoLocaleThatIsTakenDown(t *testing.T) {
	for _, side := range []string{"main", "branch"} {
		t.Run(side, func(t *testing.T) {
			each(t, func(e env) {
				b := e.started()
				b.rename("ok", "yes")
				OK(e.st.Snapshots().Unpublish(e.ctx, map[string]env{"main": e, "branch": b}[side].Ref("de"), nil))
				OK(e.release())
				Equal([]texts{e.live(""), e.live("de")}, []texts{{"yes": "OK", "no": "No"}, nil})
				Equal(e.publish("de"), texts{"yes": "Gut", "no": "Nein"})
			})
		})
	}
}

func TestADisabledLocaleIsTakenDown(t *testing.T) {
	each(t, func(e env) {
		b := e.started()
		OK(b.SetLocales(e.ctx, nil))
		OK(e.st.Snapshots().Unpublish(e.ctx, b.Ref("de"), nil))
		Must(e.tr.Assemble(e.ctx, b.Ref(""), galley.Force, nil))
		OK(b.releaseOwn())
		Equal(e.live("de"), nil)
	})
}

func TestARenameTellsOfAScheduleInAnotherLocale(t *testing.T) {
	each(t, func(e env) {
		e.started().rename("ok", "yes")
		e.put("de", texts{"no": "Nie"})
		planner, d := e.as("planner"), Must(e.tr.Assemble(e.ctx, german, galley.Force, nil))
		Must(e.st.Schedules().Publish(planner.ctx, german, d.Token, d.EditedAt.Add(time.Hour), nil))
		OK(e.release())
		Equal(Map(Must(e.st.Notifications().List(planner.ctx, nil)).Items, func(n galley.Notification) galley.NotificationKind { return n.Kind }),
			[]galley.NotificationKind{galley.NotificationScheduleOutdated})
	})
}

func TestAReleaseKeepsMainsPendingSourceAndNote(t *testing.T) {
	each(t, func(e env) {
		b := e.started()
		b.put("", texts{"no": "Never"})
		Must(b.SetContext(e.ctx, "ok", "From the branch"))
		e.put("", texts{"ok": "Pending"})
		Must(e.SetContext(e.ctx, "no", "From main"))
		OK(e.release())
		Equal(e.live(""), texts{"ok": "OK", "no": "Never"})
		Equal(e.keys(), texts{"ok": "Pending|From the branch|Gut", "no": "Never|From main|Nein"})
	})
}

func TestAReleaseDoesNotOverwriteAPendingKeyWithARename(t *testing.T) {
	each(t, func(e env) {
		b := e.started()
		b.rename("ok", "yes")
		e.put("", texts{"yes": "Pending"})
		e.put("de", texts{"yes": "Offen"})
		if err := e.release(); err != nil {
			Is(err, galley.ErrConflict)
		} else {
			Equal([]texts{e.live(""), e.live("de")}, []texts{{"yes": "OK", "no": "No"}, {"yes": "Gut", "no": "Nein"}})
		}
		Equal(e.keys()["yes"], "Pending||Offen")
	})
}

func TestAValueIsUnsetOnABranch(t *testing.T) {
	eachSide(t, func(e, one, other env, finish func(...galley.Resolution) error) {
		OK(one.Unset(e.ctx, "de", "ok", galley.Force))
		other.rename("ok", "yes")
		OK(finish())
		e.holds(texts{"yes": "OK|A button|", "no": "No||Nein"})
	})
}
