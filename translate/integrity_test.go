package translate_test

import (
	"bytes"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

func TestUnitsSurviveAnExport(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.ship(home, page("Old", "Body"))
		e.fill(fr)
		e.ship(home, page("Hi", "Body"))
		e.edit(fr, titleKey, "Sa\x00lut")
		e.publish(fr)
		e.fill(de)
		b := e.branch("b")
		e.edit(b, bodyKey, "Corps")
		OK(e.st.Snapshots().Unpublish(e.ctx, home, nil))

		var file bytes.Buffer
		Must(e.st.Export(e.system(), &file, nil))
		copied := e
		copied.db = testdb.SQLite(e.t)
		copied = copied.open(galley.Collection{}, nil)
		Must(copied.st.Import(e.system(), &file, nil))
		for _, ref := range []galley.Ref{fr, de, b} {
			Equal(copied.get(ref), e.get(ref))
		}
		Must(copied.st.Branches().Merge(e.ctx, "b", nil))
		copied.ship(home, page("Old", "Body"))
		Equal([]any{copied.live(fr), copied.fill(fr)}, []any{"Sa\x00lut, fr:Body", []string(nil)})
		copied.sound()

		// Units outlive the versions made from them, but need one.
		Is(Err(e.st.Versions().Delete(e.ctx, de, 1, nil)), galley.ErrInvalid, "delete the locale")
		Must(e.st.Versions().Delete(e.ctx, de, e.assemble(de).Version, nil))
		Equal(e.units(de), "de:Hi machine, de:Body machine")
		Equal(Must(e.st.Delete(e.ctx, home, nil)).Units, 6)
	})
}

func TestCheckAndRepair(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.ship(home, page("Hi", ""))
		e.fill(fr)
		e.publish(fr)
		pool := e.db.Pool(e.t)
		defer pool.Close()
		damage := func(statement string, want galley.Invariant, repairable bool) {
			Must(pool.ExecContext(e.ctx, statement))
			found := Must(e.st.Check(e.system(), nil)).Violations
			True(len(found) > 0 && found[0].Invariant == want && found[0].Repairable == repairable, statement, found)
			if repairable {
				Equal(Must(e.st.Repair(e.system(), nil)).Violations, nil)
				e.sound()
			}
		}
		damage("UPDATE galley_units SET memory = 'x'", galley.InvariantIndex, true)
		damage("UPDATE galley_lines SET work = 0", galley.InvariantPointers, true)
		damage("UPDATE galley_lines SET live = 0 WHERE locale = 'en'", galley.InvariantPointers, true)
		Equal(Must(e.st.Snapshots().Live(e.ctx, fr)).Number, 1)
		damage("DELETE FROM galley_snapshots WHERE line IN (SELECT id FROM galley_lines WHERE locale = 'en')", galley.InvariantPointers, true)
		Equal(e.live(fr), "")
		e.ship(home, page("Hi", ""))
		Equal(e.live(fr), "fr:Hi")

		damage("UPDATE galley_units SET details = '{'", galley.InvariantAnchors, false)
		Is(Err(e.Get(e.ctx, fr)), galley.ErrCorrupt, titleKey)
		Must(e.st.DeleteLocale(e.ctx, fr, nil))
	})
}
