package catalog_test

import (
	"encoding/json"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
)

const (
	title = "page.a1.title"
	body  = "page.a1.body"
	tab0  = "page.a1.tabs.0.label"
	tab1  = "page.a1.tabs.1.label"
)

var overwrite = &translate.ImportOptions{Overwrite: true}

func page(title, body string, tabs ...string) map[string]any {
	return map[string]any{"title": title, "body": body, "tabs": Map(tabs, func(label string) texts { return texts{"label": label} })}
}

func (e env) save(content any) { Must(e.st.Drafts().Save(e.ctx, pageRef, galley.Force, content, nil)) }

func fillJSON(file string, with texts) string {
	var members map[string]any
	OK(json.Unmarshal([]byte(file), &members))
	for key, text := range with {
		members[key] = text
	}
	return string(Must(json.MarshalIndent(members, "", " ")))
}

func TestExportJSON(t *testing.T) {
	each(t, func(e env) {
		read := func(file string) (meta map[string]any, rest map[string]any) {
			OK(json.Unmarshal([]byte(file), &rest))
			meta = rest["_meta"].(map[string]any)
			delete(rest, "_meta")
			Equal(Must(time.Parse(time.RFC3339, meta["exported_at"].(string))).Year(), 2030)
			delete(meta, "exported_at")
			return meta, rest
		}
		Must(e.st.Drafts().Create(e.ctx, pageRef, page("Home", "Text"), nil))
		meta, rest := read(e.export(pageRef, translate.JSON))
		Equal(meta, map[string]any{
			"entity_type": "page", "entity_id": "a1", "source_version": 1.0, "source_lang": "en", "exported_from": "en",
			"source_checksum": Must(e.st.Versions().Get(e.ctx, pageRef, 1)).Checksum,
		})
		Equal(rest, map[string]any{title: "Home", body: "Text"})
		// The source's file, translated in place, goes into any locale, but a page's source is not imported.
		file := fillJSON(e.export(pageRef, translate.JSON), texts{title: "Accueil", body: "Texte"})
		Equal(e.take(french, file, nil), texts{title: "imported", body: "imported"})
		Is(Err(e.try(pageRef, file, nil)), galley.ErrInvalid, "source locale")

		e.put("", texts{"done": "A", "stale": "B", "missing": "C"})
		e.put("de", texts{"done": "Ä", "stale": "Be", "sourceless": "De"})
		e.put("", texts{"stale": "B2"})
		meta, rest = read(e.export(german, translate.JSON))
		Equal(meta, map[string]any{"entity_type": "strings", "entity_id": "app", "source_version": 1.0, "source_lang": "en", "exported_from": "de", "target_lang": "de"})
		Equal(rest, map[string]any{"done": "Ä", "stale": "", "missing": "", "sourceless": "De"})
		var out strings.Builder
		Is(e.tr.Export(e.ctx, german, &out, &translate.ExportOptions{Format: "po"}), galley.ErrInvalid, `"po"`)
		OK(e.tr.Export(e.ctx, german, &out, &translate.ExportOptions{Format: translate.JSON, Unfinished: true}))
		_, rest = read(out.String())
		Equal(rest, map[string]any{"stale": "", "missing": ""})
		r, closed := io.Pipe()
		OK(r.Close())
		err := e.tr.Export(e.ctx, german, closed, &translate.ExportOptions{Format: translate.JSON})
		True(errors.Is(err, io.ErrClosedPipe) && !errors.Is(err, galley.ErrInvalid), err)
		e.put("", texts{"bell": "\a"})
		Is(e.tr.Export(e.ctx, german, &out, &translate.ExportOptions{Format: translate.XLIFF12}), galley.ErrInvalid, "bell")
	})
}

// TestJSONFromElsewhere has files that do not say when or from what they were made.
func TestJSONFromElsewhere(t *testing.T) {
	each(t, func(e env) {
		arb := `{"@@locale": "en", "menu.open": "Open", "@menu.open": {"description": "A verb"}, "menu.quit": "Quit", "none": "", " ": "x"}`
		Equal(e.take(appRef, arb, nil), texts{"menu.open": "imported", "menu.quit": "imported", "none": "empty", " ": "unknown"})
		nested := `{"menu": {"open": "Öffnen", "quit": "Ende"}}`
		Equal(e.take(german, nested, nil), texts{"menu.open": "imported", "menu.quit": "imported"})

		// A change of the source by import makes reviewed work stale, and the old file does not hide that.
		Equal(e.take(appRef, `{"menu.open": "Open now", "menu.quit": "Quit"}`, nil), texts{"menu.open": "imported", "menu.quit": "unchanged"})
		Equal(Must(e.Keys(e.ctx))[0].Context, "A verb")
		Equal(e.take(german, nested, nil), texts{"menu.open": "unchanged", "menu.quit": "unchanged"})
		Equal(e.units(german), texts{"menu.open": "stale: Öffnen", "menu.quit": "reviewed: Ende"})

		other := `{"menu.open": "Jetzt öffnen", "menu.quit": "Beenden"}`
		Equal(e.take(german, other, nil), texts{"menu.open": "imported", "menu.quit": "kept"})
		Equal(e.take(german, other, overwrite), texts{"menu.open": "unchanged", "menu.quit": "imported"})
		Equal(e.take(german, `{"menu.open": null, "menu.quit": " "}`, overwrite), texts{"menu.open": "empty", "menu.quit": "empty"})
		Equal(e.publish("de"), texts{"menu.open": "Jetzt öffnen", "menu.quit": "Beenden"})
	})
}

func TestJSONOfASourceThatIsGone(t *testing.T) {
	each(t, func(e env) {
		Must(e.st.Drafts().Create(e.ctx, pageRef, page("Home", ""), nil))
		first := fillJSON(e.export(french, translate.JSON), texts{title: "Accueil"})
		one := Must(e.st.Drafts().Autosave(e.ctx, pageRef, galley.Force, page("Start", ""), nil))
		second := fillJSON(e.export(french, translate.JSON), texts{title: "Début"})
		Equal(Must(e.st.Drafts().Autosave(e.ctx, pageRef, one.Token, page("End", ""), nil)).Version, one.Version)
		Equal(e.take(french, second, nil), texts{title: "source-changed"})
		Must(e.st.Versions().Delete(e.ctx, pageRef, 1, nil))
		Equal(e.take(french, first, nil), texts{title: "source-changed"})
		e.save(page("Home", "")) // the same content under another number
		Equal(e.take(french, first, nil), texts{title: "imported"})
	})
}

func TestJSONFiles(t *testing.T) {
	each(t, func(e env) {
		OK(e.SetLocales(e.ctx, []string{"zh-CN"}))
		e.put("", texts{"a": "A"})
		chinese, dry := e.Ref("zh-CN"), &translate.ImportOptions{DryRun: true}
		clean := "{\"_meta\": {\"source_lang\": \"EN_us\", \"target_lang\": \"zh_cn\"},\n\"a\": \"语😀\"}"
		utf16 := Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean))
		Equal(e.take(chinese, clean, nil), texts{"a": "imported"})
		for _, file := range []string{"\ufeff" + clean, strings.ReplaceAll(clean, "\n", "\r\n"), utf16} {
			Equal(Must(e.try(chinese, file, nil)).Keys, []translate.KeyReport{{Key: "a", Line: 2, Outcome: translate.OutcomeUnchanged}})
		}
		for file, cause := range (texts{
			"{\n\"a\": \"x\",}": "comma", "{\"a\": \"x\",\n\"a\": \"y\"}": "already on line 1", "{\n\"a\": \"\xe4\"}": "UTF-8",
			strings.Replace(utf16, "\x00\xde", "", 1): "UTF-16", "\n" + strings.Repeat(`{"a":`, 201): "200 deep",
		}) {
			_, err := e.try(chinese, file, nil)
			Is(err, galley.ErrInvalid, cause)
			Equal(As[*galley.LineError](err).Line, 2)
			Equal(errors.Is(err, galley.ErrTooLarge), cause == "200 deep")
		}
		_, err := e.tr.Import(e.ctx, chinese, iotest.ErrReader(io.ErrClosedPipe), nil)
		True(errors.Is(err, io.ErrClosedPipe) && !errors.Is(err, galley.ErrInvalid), err)

		Is(Err(e.try(chinese, `{"_meta": {"source_lang": "ja"}}`, dry)), galley.ErrInvalid, "from ja")
		hans := `{"@@locale": "zh_Hans", "a": "语😀"}`
		Is(Err(e.try(chinese, hans, dry)), galley.ErrInvalid, "into zh-Hans, not zh-CN")
		Equal(e.take(chinese, hans, &translate.ImportOptions{Language: "ZH-hans"}), texts{"a": "unchanged"})
		Must(e.st.Drafts().Create(e.ctx, pageRef, page("Home", ""), nil))
		Is(Err(e.try(french, `{"page.b2.title": "Accueil"}`, nil)), galley.ErrInvalid, "for page b2, not for page a1")

		// What cannot be stored takes the whole file with it.
		Is(Err(e.try(appRef, `{"b": "B", "c": "C", "@c": {"description": "`+strings.Repeat("x", 1<<20)+`"}}`, nil)), galley.ErrTooLarge)
		Equal(len(Must(e.Keys(e.ctx))), 1)
	})
}

func TestTheSourcesFileDoesNotReplaceATranslation(t *testing.T) {
	each(t, func(e env) {
		e.put("", texts{"k": "Save"})
		e.as("reviewer").put("de", texts{"k": "Speichern"})
		e.wait(time.Hour)
		e.take(german, e.export(appRef, translate.JSON), nil)
		Equal(e.get("de", "k").Text, "Speichern")
	})
}
