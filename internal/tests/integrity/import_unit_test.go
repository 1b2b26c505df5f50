package integrity

import (
	"strings"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/translate/catalog"
)

// unitEdits are changes to the catalog of startCatalog. Each leaves its mark on what it writes.
var unitEdits = map[string]func(e Env, mark string){
	"add": func(e Env, mark string) { Must(catalogIn(e, "").AddKey(e.Ctx, mark, mark, "")) },
	"set": func(e Env, mark string) { Must(catalogIn(e, "").Set(e.Ctx, "de", "x", galley.Force, mark, nil)) },
	"set twice": func(e Env, mark string) {
		Must(catalogIn(e, "").Set(e.Ctx, "de", "z", galley.Force, mark, nil))
		Must(catalogIn(e, "").Set(e.Ctx, "de", "y", galley.Force, mark, nil))
	},
	"set on a branch": func(e Env, mark string) { Must(catalogIn(e, "b").Set(e.Ctx, "de", "y", galley.Force, mark, nil)) },
	"note":            func(e Env, mark string) { Must(catalogIn(e, "").SetContext(e.Ctx, "y", mark)) },
	"rename":          func(e Env, mark string) { OK(catalogIn(e, "").RenameKey(e.Ctx, "x", mark)) },
	"delete":          func(e Env, mark string) { OK(catalogIn(e, "").DeleteKeys(e.Ctx, mark+"'s")) },
}

func catalogIn(e Env, branch string) *catalog.Project {
	return Must(catalog.Open(e.Store, OnBranch(branch, appStrings)))
}

func startCatalog(e Env) {
	app := Must(catalog.Create(e.Ctx, e.Store, appStrings, []string{"de"}, nil))
	for _, key := range []string{"here's", "there's", "z", "y", "x"} {
		Must(app.AddKey(e.Ctx, key, key, ""))
	}
	Must(app.Set(e.Ctx, "de", "x", "", "Ix", nil))
	e.Branched("b", appStrings)
	Must(catalogIn(e, "b").Set(e.Ctx, "de", "y", "", "Ypsilon", nil))
}

// elsewhere returns another store, whose clock is e's.
func elsewhere(e Env) Env {
	other := NewEnv(e.T, testdb.SQLite(e.T))
	other.Clock = e.Clock
	return other.Reopen(galley.Collection{Catalog: true})
}

// startOver leaves a store with nothing but what a file holds.
func startOver(e Env, file string) {
	Must(e.Delete(e.Ctx, appStrings, nil))
	trimAll(e)
	Must(e.ImportText(file))
}

func trimAll(e Env) { OK(e.Exec("DELETE FROM galley_events")) }

func TestImportRefusesUnitsThatTheStoreNeverHad(t *testing.T) {
	Each(t, galley.Collection{Catalog: true}, func(e Env) {
		there := elsewhere(e)
		startCatalog(there)
		first := there.ExportText()
		Must(e.ImportText(first))
		for theirs, edit := range unitEdits {
			startOver(there, first)
			e.Clock.Add(time.Second)
			edit(there, "there")
			newer := there.ExportText()
			for _, ours := range []string{"", theirs, "set twice"} {
				e.T.Log(theirs, "against", ours)
				if startOver(e, first); theirs == "delete" || theirs == "rename" {
					e.Clock.Add(time.Millisecond) // these write no text that could tell two edits of one instant apart
				}
				if ours != "" {
					unitEdits[ours](e, "here")
				}
				Is(Err(e.ImportText(newer)), galley.ErrExists, "units", "delete the document")
				e.Clock.Add(time.Second)
				Must(catalogIn(e, "").AddKey(e.Ctx, "later", "Later", ""))
				Must(catalogIn(e, "").Set(e.Ctx, "de", "later", "", "Später", nil))
				Is(Err(e.ImportText(newer)), galley.ErrExists, "units")
				e.Clock.Add(-time.Second)
			}
		}
	})
}

func TestImportRunsAgainAfterUnitsWereEdited(t *testing.T) {
	Each(t, galley.Collection{Catalog: true}, func(e Env) {
		there := elsewhere(e)
		startCatalog(there)
		file := there.ExportText()
		Is(Err(e.ImportText(file[:strings.LastIndex(file, `{"end"`)])), galley.ErrInvalid, "cut off")
		for _, name := range []string{"set", "set twice", "set on a branch", "note", "delete", "rename"} {
			unitEdits[name](there, "there")
			Equal(Must(there.ImportText(file)).Skipped, 1) // its own backup

			unitEdits[name](e, "here")
			trimAll(e)
			Equal(Must(e.ImportText(file)).Skipped, 1)
		}
	})
}

func TestImportIgnoresMergeBases(t *testing.T) {
	Each(t, galley.Collection{Catalog: true}, func(e Env) {
		startCatalog(e)
		OK(e.Exec(`INSERT INTO galley_units SELECT line, $1 || key, source, text, base, status, edited_by, edited_at, details, memory
			FROM galley_units WHERE line IN (SELECT id FROM galley_lines WHERE branch = 'b')`, "\x02test "))
		file := e.ExportText()
		OK(e.Exec("DELETE FROM galley_units WHERE key LIKE $1", "\x02test %"))
		Equal(Must(e.ImportText(file)).Skipped, 1)
	})
}
