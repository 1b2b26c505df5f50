package catalog_test

import (
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
)

var formats = []translate.FileFormat{translate.JSON, translate.XLIFF, translate.XLIFF12}

// fill does a translator's work on a file.
func fill(file string, with texts) string {
	if file[0] == '{' {
		return fillJSON(file, with)
	}
	return fillXLIFF(file, with)
}

func eachFormat(t *testing.T, test func(env, translate.FileFormat)) {
	t.Parallel()
	for _, format := range formats {
		t.Run(string(format), func(t *testing.T) { each(t, func(e env) { test(e, format) }) })
	}
}

func TestImportIntoACatalog(t *testing.T) {
	eachFormat(t, func(e env, format translate.FileFormat) {
		odd, oddText := "a+b <c>/\"語\"\n", " <b>&amp;\r\n\t]]> "
		if format != translate.XLIFF12 { // which cannot hold it
			oddText += "\v"
		}
		const plural = "{n, plural, zero{keine} one{eine} two{zwei} few{#} many{#} other{#}}"
		e.put("", texts{
			odd: oddText, "plural": "{n, plural, one{one} other{#}}", "same": "Same", "blank": "Blank", "gone": "Gone",
			"moved-on": "Old", "name": "Hi {name}", "newer": "Newer", "seen": "Seen", "stale": "Was",
		})
		e.put("de", texts{"same": "Gleich", "blank": "Leer", "seen": "Gesehen", "stale": "War"})
		e.put("", texts{"stale": "Is"})
		file := fill(e.export(german, format), texts{
			odd: oddText + "!", "plural": plural, "blank": "", "gone": "Weg", "moved-on": "Alt", "name": "Hallo {Name}", "newer": "Datei", "seen": "Erblickt", "stale": "War",
		})
		OK(e.DeleteKeys(e.ctx, "gone"))
		e.put("", texts{"moved-on": "New"})
		e.as("editor-2").put("de", texts{"newer": "Neuer"})

		before, events := Must(e.tr.Get(e.ctx, german)), Must(e.st.Events().List(e.ctx, nil))
		dry := Must(e.try(german, file, &translate.ImportOptions{DryRun: true}))
		Equal(Must(e.tr.Get(e.ctx, german)), before)
		Equal(Must(e.st.Events().List(e.ctx, nil)), events)
		Equal(Must(e.try(german, file, nil)), dry)
		outcomes := texts{}
		for _, k := range dry.Keys {
			outcomes[k.Key] = string(k.Outcome)
			True(k.Line > 0 && (k.Detail == "") == (k.Outcome == "imported" || k.Outcome == "unchanged" || k.Outcome == "empty"), k)
		}
		Equal(outcomes, texts{
			odd: "imported", "plural": "imported", "same": "unchanged", "blank": "empty", "gone": "unknown", "moved-on": "source-changed",
			"name": "placeholder-mismatch", "newer": "kept", "seen": "imported", "stale": "imported",
		})
		Equal(e.units(german), texts{
			odd: "reviewed: " + oddText + "!", "plural": "reviewed: " + plural, "same": "reviewed: Gleich", "blank": "reviewed: Leer",
			"newer": "reviewed: Neuer", "seen": "reviewed: Erblickt", "stale": "reviewed: War",
		})
		Equal(Must(e.try(german, file, nil)).Count(translate.OutcomeImported), 0)
		Equal(Must(e.try(german, file, &translate.ImportOptions{Overwrite: true, IgnorePlaceholders: true})).Count(translate.OutcomeImported), 2)
		Equal([]string{e.get("de", "newer").Text, e.get("de", "name").Text}, []string{"Datei", "Hallo {Name}"})
		Is(Err(e.st.Snapshots().Live(e.ctx, german)), galley.ErrNotFound)

		Is(Err(e.try(appRef, file, nil)), galley.ErrInvalid, "into de, not en")
		source := e.export(appRef, format)
		e.put("", texts{"same": "Edited"})
		report := Must(e.try(appRef, source, nil))
		Equal([]int{report.Count(translate.OutcomeKept), report.Count(translate.OutcomeUnchanged)}, []int{1, 8})
		Equal(e.take(appRef, source, overwrite)["same"], "imported")
	})
}

func TestImportIntoAPage(t *testing.T) {
	eachFormat(t, func(e env, format translate.FileFormat) {
		Must(e.st.Drafts().Create(e.ctx, pageRef, page("Home", "Text", "One", "Two"), nil))
		file := fill(e.export(french, format), texts{title: "Page d'accueil", body: "Texte", tab0: "Un", tab1: "Deux"})
		other := galley.Ref{Collection: "pages", Key: "b2", Locale: "fr"}
		Must(e.st.Drafts().Create(e.ctx, galley.Ref{Collection: "pages", Key: "b2"}, page("Home", ""), nil))
		Is(Err(e.try(other, file, nil)), galley.ErrInvalid, "for page a1, not for page b2")
		Is(Err(e.try(galley.Ref{Collection: "pages", Key: "a1", Locale: "es"}, file, nil)), galley.ErrInvalid, "into fr, not es")
		Is(Err(e.try(galley.Ref{Collection: "pages", Key: "c3", Locale: "fr"}, file, nil)), galley.ErrNotFound)

		e.save(page("Home", "Other text", "Two", "One"))
		Equal(e.take(french, file, nil), texts{title: "too-long", body: "source-changed", tab0: "imported", tab1: "imported"})
		Equal(e.units(french), texts{tab0: "reviewed: Deux", tab1: "reviewed: Un"})

		// A file replaces a machine's text even if that is newer, but not with a stale text that returns untouched.
		e.save(page("Home", "Other text", "Two", "One more"))
		file = fill(e.export(french, format), texts{title: "Accueil éé"})
		Must(e.tr.Translate(e.ctx, french, machine{}, nil))
		Equal(e.take(french, file, nil)[title], "imported")
		Equal(e.units(french), texts{title: "reviewed: Accueil éé", body: "machine: Other text*", tab0: "reviewed: Deux", tab1: "machine: One more*"})

		file = fill(e.export(french, format), texts{title: "Autre", body: "Autre texte"})
		Equal(e.take(french, file, &translate.ImportOptions{Unreviewed: true}), texts{title: "kept", body: "imported", tab0: "unchanged", tab1: "unchanged"})
		Equal(e.units(french)[body], "draft: Autre texte")
		Equal(e.take(french, file, nil), texts{title: "imported", body: "imported", tab0: "unchanged", tab1: "imported"})
		Equal(Must(e.tr.Get(e.ctx, french)).Status, translate.StatusReviewed)
	})
}

func TestFilesThatCross(t *testing.T) {
	eachFormat(t, func(e env, format translate.FileFormat) {
		e.put("", texts{"a": "A"})
		e.put("de", texts{"a": "falsch"})
		earlier, later := e.export(german, format), e.export(german, format)
		Equal(e.take(german, fill(earlier, texts{"a": "richtg"}), nil), texts{"a": "imported"})
		Equal(e.take(german, fill(earlier, texts{"a": "richtig"}), nil), texts{"a": "imported"})
		// Neither of these has seen the correction.
		Equal(e.take(german, later, nil), texts{"a": "kept"})
		Equal(e.as("editor-2").take(german, earlier, nil), texts{"a": "kept"})
		Equal(e.get("de", "a").Text, "richtig")
	})
}
