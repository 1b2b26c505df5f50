package galley_test

import (
	"strings"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

// Random edits, rollbacks and pruning cut the delta chains at every position.
func TestSavedVersionsReadTheSameForEver(t *testing.T) {
	each(t, galley.Collection{MaxVersions: 12, MaxAge: time.Hour, PrunePublished: true}, func(e env) {
		r := seeded()
		text := letters(r, 1500)
		saved := map[int]string{1: text}
		e.create(hello, text)
		e.publish(hello)
		for step := range 300 {
			stored := e.numbers(hello)
			some, at := stored[r.IntN(len(stored))], r.IntN(len(text))
			text = text[:at] + letters(r, 8) + text[min(at+8, len(text)):]
			switch r.IntN(14) {
			case 0:
				e.rollback(hello, some)
			case 1:
				e.publish(hello)
			case 2:
				Must(e.Drafts().Discard(e.ctx, hello, galley.Force, nil))
			case 3:
				saved[Must(e.Drafts().Restore(e.ctx, hello, galley.Force, some, nil)).Version] = saved[some]
			case 4:
				OK(e.Versions().Pin(e.ctx, hello, some))
			case 5:
				OK(e.Versions().Unpin(e.ctx, hello, some))
			case 6:
				e.clock.add(25 * time.Minute)
				Must(e.Versions().Prune(e.ctx, hello))
			case 7, 8, 9:
				saved[e.autosave(hello, text).Version] = text
			default:
				saved[e.save(hello, text).Version] = text
			}
			if step%10 != 0 {
				continue
			}
			for _, n := range e.numbers(hello) {
				Equal(title(e.version(hello, n).Content), saved[n])
			}
			Equal(e.count(`SELECT count(*) FROM galley_lines l JOIN galley_versions v ON v.number IN (l.draft, l.live)
				WHERE v.blob NOT IN (SELECT number FROM galley_blobs WHERE base = 0)`), 0)
			Equal(e.count("SELECT count(*) FROM galley_blobs WHERE number NOT IN (SELECT blob FROM galley_versions)"), 0)
		}
	})
}

func TestHistoryIsStoredAsBoundedDeltas(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		text := letters(seeded(), 20_000)
		e.create(hello, text)
		for i := 1; i < 70; i++ {
			e.save(hello, text+strings.Repeat("!", i))
			if i%5 == 4 {
				e.publish(hello)
			}
		}
		Equal(e.count("SELECT count(*) FROM galley_blobs WHERE base = 0"), 3)
		size := e.count("SELECT sum(length(data)) FROM galley_blobs")
		True(size < 45_000, size)
	})
}

func TestDamageIsReportedAndDoesNotStopSaving(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(hello, "one")
		e.publish(hello)
		*e.damaged = true
		OK(e.exec("UPDATE galley_blobs SET data = $1", []byte(`{"title":"onf"}`)))
		Is(Err(e.Drafts().Get(e.ctx, hello)), galley.ErrCorrupt)
		Is(Err(e.Snapshots().Live(e.ctx, hello)), galley.ErrCorrupt)
		Is(Err(e.Versions().Get(e.ctx, hello, 1)), galley.ErrCorrupt)

		Must(e.Drafts().Save(e.ctx, hello, galley.Force, post{Title: "two"}, nil))
		e.publish(hello)
		Equal(e.live(hello), "two")

		OK(e.exec("DELETE FROM galley_blobs WHERE number = 1"))
		Is(Err(e.Versions().Get(e.ctx, hello, 1)), galley.ErrCorrupt, "missing")
	})
}
