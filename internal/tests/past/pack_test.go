package past

import (
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

// Random edits, rollbacks and pruning cut the delta chains at every position.
func TestSavedVersionsReadTheSameForEver(t *testing.T) {
	Each(t, galley.Collection{MaxVersions: 12, MaxAge: time.Hour, PrunePublished: true}, func(e Env) {
		r := Seeded()
		text := Letters(r, 1500)
		saved := map[int]string{1: text}
		e.Create(Hello, text)
		e.Publish(Hello)
		for step := range 300 {
			stored := e.Numbers(Hello)
			some, at := stored[r.IntN(len(stored))], r.IntN(len(text))
			text = text[:at] + Letters(r, 8) + text[min(at+8, len(text)):]
			switch r.IntN(14) {
			case 0:
				e.Rollback(Hello, some)
			case 1:
				e.Publish(Hello)
			case 2:
				Must(e.Drafts().Discard(e.Ctx, Hello, galley.Force, nil))
			case 3:
				saved[Must(e.Drafts().Restore(e.Ctx, Hello, galley.Force, some, nil)).Version] = saved[some]
			case 4:
				OK(e.Versions().Pin(e.Ctx, Hello, some))
			case 5:
				OK(e.Versions().Unpin(e.Ctx, Hello, some))
			case 6:
				e.Clock.Add(25 * time.Minute)
				Must(e.Versions().Prune(e.Ctx, Hello))
			case 7, 8, 9:
				saved[e.Autosave(Hello, text).Version] = text
			default:
				saved[e.Save(Hello, text).Version] = text
			}
			if step%10 != 0 {
				continue
			}
			for _, n := range e.Numbers(Hello) {
				Equal(Title(e.Version(Hello, n).Content), saved[n])
			}
			Equal(e.QueryInt(`SELECT count(*) FROM galley_lines l JOIN galley_versions v ON v.number IN (l.draft, l.live)
				WHERE v.blob NOT IN (SELECT number FROM galley_blobs WHERE base = 0)`), 0)
			Equal(e.QueryInt("SELECT count(*) FROM galley_blobs WHERE number NOT IN (SELECT blob FROM galley_versions)"), 0)
		}
	})
}

func TestDamageIsReportedAndDoesNotStopSaving(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "one")
		e.Publish(Hello)
		*e.Damaged = true
		OK(e.Exec("UPDATE galley_blobs SET data = $1", []byte(`{"title":"onf"}`)))
		Is(Err(e.Drafts().Get(e.Ctx, Hello)), galley.ErrCorrupt)
		Is(Err(e.Snapshots().Live(e.Ctx, Hello)), galley.ErrCorrupt)
		Is(Err(e.Versions().Get(e.Ctx, Hello, 1)), galley.ErrCorrupt)

		Must(e.Drafts().Save(e.Ctx, Hello, galley.Force, Post{Title: "two"}, nil))
		e.Publish(Hello)
		Equal(e.Live(Hello), "two")

		OK(e.Exec("DELETE FROM galley_blobs WHERE number = 1"))
		Is(Err(e.Versions().Get(e.Ctx, Hello, 1)), galley.ErrCorrupt, "missing")
	})
}
