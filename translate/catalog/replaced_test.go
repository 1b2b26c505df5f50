package catalog_test

import (
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/translate/catalog"
)

// replaced shows each as "key=text".
func (e env) replaced(locale, key string) []string {
	return Map(Must(e.tr.Replaced(e.ctx, e.Ref(locale), key, nil)).Items, func(r translate.ReplacedText) string { return r.Key + "=" + r.Text })
}

func TestAValueOutlivesAStaleTabAndTheConflictWindow(t *testing.T) {
	each(t, func(e env) {
		e.put("", texts{"ok": "OK"})
		tab := Must(e.Set(e.ctx, "de", "ok", "", "Eins", nil)).Token
		Must(e.Set(e.ctx, "de", "ok", tab, "Zwei", nil))
		Must(e.Set(e.ctx, "de", "ok", tab, "Drei", nil))
		e.wait(time.Hour)
		Must(e.Set(e.as("editor-2").ctx, "de", "ok", tab, "Vier", nil))
		Equal(e.replaced("de", "ok"), []string{"ok=Drei", "ok=Zwei", "ok=Eins"})

		r := Must(e.tr.Replaced(e.ctx, german, "ok", nil)).Items[0]
		Equal([]string{r.By, r.ReplacedBy}, []string{"editor-1", "editor-2"})
		Equal(Must(e.Set(e.ctx, "de", r.Key, e.get("de", r.Key).Token, r.Text, nil)).Text, "Drei")
	})
}

func TestReplacedValuesFollowARenameAndOutliveADelete(t *testing.T) {
	for _, side := range []string{"main", "branch"} {
		t.Run(side, func(t *testing.T) {
			each(t, func(e env) {
				at := map[string]env{"main": e, "branch": e.started()}[side]
				e.put("de", texts{"ok": "Fein"})
				Must(e.SetContext(e.ctx, "ok", "Another note"))
				at.rename("ok", "yes")
				OK(e.merge())
				Equal([][]string{e.replaced("", "yes"), e.replaced("de", "yes")}, [][]string{nil, {"ok=Gut"}})
				OK(e.Unset(e.ctx, "de", "yes", galley.Force))
				Equal(e.replaced("de", "yes"), []string{"yes=Fein", "ok=Gut"})
				OK(at.DeleteKeys(e.ctx, "no"))
				OK(e.merge())
				Equal([][]string{e.replaced("", "no"), e.replaced("de", "no")}, [][]string{{"no=No"}, {"no=Nein"}})
			})
		})
	}
}

func TestAValueRemembersWhoCreatedIt(t *testing.T) {
	eachRoute(t, func(e env, finish func(...galley.Resolution) error) {
		b := e.started()
		e.as("developer").put("", texts{"new": "New"})
		Equal(e.get("de", "new").CreatedBy, "")
		e.as("first").put("de", texts{"new": "Neu"})
		created := e.get("de", "new")
		Equal([]any{created.CreatedBy, created.CreatedAt}, []any{"first", created.At})
		e.publishAll()

		e.as("second").put("de", texts{"new": "Frisch"})
		e.publishAll()
		b.as("third").put("de", texts{"new": "Ganz neu"})
		b.rename("new", "fresh")
		b.as("fourth").put("", texts{"more": "More"})
		b.as("fifth").put("de", texts{"more": "Mehr"})
		OK(finish())
		v := e.get("de", "fresh")
		Equal([]any{v.By, v.CreatedBy, v.CreatedAt}, []any{"third", "first", created.At})
		Equal([]string{e.get("", "fresh").CreatedBy, e.get("", "more").CreatedBy, e.get("de", "more").CreatedBy}, []string{"developer", "fourth", "fifth"})
	})
}

func TestAStrictCatalogRefusesEveryStaleToken(t *testing.T) {
	each(t, func(e env) {
		p := Must(catalog.Create(e.ctx, e.st, galley.Ref{Collection: "strict", Key: "app"}, []string{"de"}, nil))
		Must(p.AddKey(e.ctx, "ok", "OK", ""))
		tab := Must(p.Set(e.ctx, "de", "ok", "", "Eins", nil)).Token
		current := Must(p.Set(e.ctx, "de", "ok", tab, "Zwei", nil)).Token
		e.wait(time.Hour)
		for _, stale := range []galley.Token{tab, ""} {
			Equal(As[*catalog.ConflictError](Err(p.Set(e.ctx, "de", "ok", stale, "Drei", nil))).Current.Text, "Zwei")
			Is(p.Unset(e.ctx, "de", "ok", stale), galley.ErrConflict)
		}
		OK(p.Unset(e.ctx, "de", "ok", current))
		Is(Err(p.Set(e.ctx, "de", "ok", current, "Drei", nil)), galley.ErrConflict)
		Must(p.Set(e.ctx, "de", "ok", galley.Force, "Drei", nil))
	})
}
