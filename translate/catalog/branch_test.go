package catalog_test

import (
	"bytes"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/translate/catalog"
)

func (e env) onBranch(name string) env {
	ref := e.Ref("")
	ref.Branch = Must(e.st.Branches().Create(e.ctx, name, nil)).Name
	e.Project = Must(catalog.Open(e.st, ref))
	return e
}

func TestResolvingForARemovedValueLeavesASoundStore(t *testing.T) {
	each(t, func(e env) {
		e.put("", texts{"k": "Save"})
		e.put("de", texts{"k": "Eins"})
		e.onBranch("b").put("de", texts{"k": "Zwei"})
		OK(e.Unset(e.ctx, "de", "k", galley.Force))
		c := As[*galley.MergeError](Err(e.st.Branches().Merge(e.ctx, "b", nil))).Conflicts[0]
		Must(e.st.Branches().Merge(e.ctx, "b", &galley.MergeOptions{Resolutions: []galley.Resolution{c.Resolve(c.Ours)}}))
		system := galley.WithActor(e.ctx, galley.Actor{System: true})
		var file bytes.Buffer
		Must(e.st.Export(system, &file, nil))
		other := Must(galley.Open(e.ctx, testdb.SQLite(t).Open(t), galley.Config{Collections: []galley.Collection{{Name: "strings", Catalog: true}}}))
		Equal(Must(other.Import(system, &file, nil)).Check.Violations, nil)
		Equal(e.get("de", "k").Text, "")
	})
}

func TestBothSidesMayEnableALocale(t *testing.T) {
	each(t, func(e env) {
		OK(e.onBranch("b").SetLocales(e.ctx, []string{"de", "fr"}))
		OK(e.SetLocales(e.ctx, []string{"de", "es"}))
		Must(e.st.Branches().Merge(e.ctx, "b", nil))
		Equal(Must(e.Locales(e.ctx)), []string{"en", "de", "es", "fr"})
	})
}

func TestAPendingEditDoesNotMakeAPublishedValueStaleOnABranch(t *testing.T) {
	each(t, func(e env) {
		e.put("", texts{"k": "Save", "new": "New"})
		e.put("de", texts{"k": "Speichern"})
		e.publish("")
		e.publish("de")
		e.put("de", texts{"k": "Sichern"})
		b := e.onBranch("b")
		Must(e.tr.Translate(e.ctx, b.Ref("de"), machine{}, nil))
		Must(e.tr.Assemble(e.ctx, b.Ref("de"), galley.Force, nil))
		Equal(content(Must(e.st.Branches().Release(e.ctx, "b", nil)).Snapshots[0]), texts{"k": "Speichern", "new": "New*"})
	})
}
