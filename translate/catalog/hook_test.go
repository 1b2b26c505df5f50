package catalog_test

import (
	"context"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/translate/catalog"
)

func TestWhatAHookAddsToACatalogIsNoKey(t *testing.T) {
	for name, added := range map[string]any{"number": 2.0, "string": "stamp"} {
		stamp := func(_ context.Context, c galley.Candidate) (any, error) {
			var all map[string]any
			if err := c.Decode(&all); err != nil {
				return nil, err
			}
			all["@@meta"] = added
			return all, nil
		}
		t.Run(name, func(t *testing.T) {
			testdb.Each(t, func(t *testing.T, db testdb.DB) {
				defer Recover(t)
				e := env{ctx: t.Context()}.as("editor-1")
				e.st = Must(galley.Open(e.ctx, db.Open(t), galley.Config{Collections: []galley.Collection{{Name: "strings", Catalog: true, BeforeSave: stamp}}}))
				e.tr, e.Project = Must(translate.New(e.st, nil)), Must(catalog.Create(e.ctx, e.st, appRef, []string{"de"}, nil))
				e.put("", texts{"ok": "OK", "no": "No"})
				Must(e.Publish(e.ctx, "", nil))
				e.put("", texts{"ok": "Pending"})
				b := e.onBranch("b")
				b.put("", texts{"no": "Nope"})
				Equal(b.keys(), texts{"ok": "OK||", "no": "Nope||"})
				OK(e.release())
				var live map[string]any
				OK(Must(e.st.Snapshots().Live(e.ctx, appRef)).Decode(&live))
				Equal(live, map[string]any{"ok": "OK", "no": "Nope", "@@meta": added})
			})
		})
	}
}
