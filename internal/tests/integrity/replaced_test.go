package integrity

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/translate/catalog"
)

var (
	appStrings = galley.Ref{Collection: "posts", Key: "app"}
	appGerman  = galley.Ref{Collection: "posts", Key: "app", Locale: "de"}
)

// exportWithReplaced returns an export of a catalog with a branch b. In German, on main and on b,
// key x has had three texts, which were replaced three, two and one days ago, and key y one.
func exportWithReplaced(e Env) string {
	from := NewEnv(e.T, testdb.SQLite(e.T)).Reopen(galley.Collection{Catalog: true})
	app := Must(catalog.Create(e.Ctx, from.Store, appStrings, []string{"de"}, nil))
	Must(app.AddKey(e.Ctx, "x", "X", ""))
	Must(app.AddKey(e.Ctx, "y", "Y", ""))
	Must(app.Set(e.Ctx, "de", "x", "", "Ix", nil))
	Must(Must(catalog.Open(from.Store, from.Branched("b", appStrings))).Set(e.Ctx, "de", "y", "", "Ypsilon", nil))
	var out strings.Builder
	german := false
	for entry := range strings.Lines(from.ExportText()) {
		out.WriteString(entry)
		if strings.HasPrefix(entry, `{"line"`) {
			german = strings.Contains(entry, `"locale":"de"`)
		}
		if !german || !strings.HasPrefix(entry, `{"unit"`) || strings.Contains(entry, `"key":"\u0002`) {
			continue
		}
		for i, text := range []string{"y4", "x3", "x2", "x1"} {
			fmt.Fprintf(&out, `{"replaced":{"key":%q,"source":"a\u0000b","text":"was-%s","status":"draft","by":"editor-2",`+
				`"at":"2020-01-01T00:00:00Z","replaced_by":"editor-3","replaced_at":%s}}`+"\n",
				text[:1], text, Must(json.Marshal(e.Clock.Now().AddDate(0, 0, i-4))))
		}
	}
	return regexp.MustCompile(`"entries":\d+`).ReplaceAllStringFunc(out.String(), func(field string) string {
		return fmt.Sprint(`"entries":`, Must(strconv.Atoi(strings.TrimPrefix(field, `"entries":`)))+8)
	})
}

// replacedIn names the replaced texts of a store, main's first.
func replacedIn(e Env) string {
	return strings.ReplaceAll(strings.Join(regexp.MustCompile(`was-\w+`).FindAllString(e.ExportText(), -1), " "), "was-", "")
}

func TestReplacedTextsAreExportedAndGoWithTheirLine(t *testing.T) {
	Each(t, galley.Collection{Catalog: true}, func(e Env) {
		file := exportWithReplaced(e)
		True(strings.HasPrefix(file, `{"galley":{"format":2}}`))
		Must(e.ImportText(file))
		Equal(Must(e.ImportText(file)).Skipped, 1)
		Equal(e.ExportText(), file)

		OK(e.Branches().Abandon(e.Ctx, "b"))
		Must(e.Branches().Delete(e.Ctx, "b", nil))
		Equal(replacedIn(e), "y4 x3 x2 x1")
		Must(e.DeleteLocale(e.Ctx, appGerman, nil))
		Equal(e.TablesHolding("was-"), nil)

		Must(e.Delete(e.Ctx, appStrings, nil))
		Must(e.ImportText(file))
		Equal(e.TablesHolding("was-"), []string{"replaced_texts"})
		Must(e.Delete(e.Ctx, appStrings, nil))
		Equal(e.TablesHolding("was-"), nil)
	})
}

func TestPruneCoversReplacedTexts(t *testing.T) {
	Each(t, galley.Collection{Catalog: true}, func(e Env) {
		Must(e.ImportText(exportWithReplaced(e)))
		const onBranch = " y4 x3 x2 x1"
		pruned := func(c galley.Collection) string {
			c.Catalog = true
			e := e.Reopen(c)
			Equal(Must(e.Versions().Prune(e.Ctx, OnBranch("b", appGerman))), 0)
			Must(e.Versions().Prune(e.Ctx, galley.Ref{Collection: "posts"}))
			return replacedIn(e)
		}
		Equal(pruned(galley.Collection{}), "y4 x3 x2 x1"+onBranch)
		Equal(pruned(galley.Collection{MaxVersions: 2}), "y4 x2 x1"+onBranch)
		Equal(pruned(galley.Collection{MaxAge: 36 * time.Hour}), "x1"+onBranch)
	})
}

func TestCheckCoversReplacedTexts(t *testing.T) {
	Each(t, galley.Collection{Catalog: true}, func(e Env) {
		Must(e.ImportText(exportWithReplaced(e)))
		damaged := func(set string, args ...any) string {
			OK(e.Exec("UPDATE galley_replaced_texts SET "+set+" WHERE key = 'y'", args...))
			return InvariantsOf(Must(e.Check(e.Ctx, nil)).Violations)
		}
		Equal(damaged("replaced_at = $1", time.Time{}.UnixMicro()), "I7")
		Equal(damaged("text = $1", []byte{0xff}), "I5")
		Equal(damaged("line = 999"), "I1")
		Equal(Must(e.Repair(e.Ctx, nil)).Violations, nil)
		Equal(replacedIn(e), "x3 x2 x1 x3 x2 x1")
	})
}

func TestImportRefusesBadReplacedTexts(t *testing.T) {
	Each(t, galley.Collection{Catalog: true}, func(e Env) {
		file := exportWithReplaced(e)
		Is(Err(e.ImportText(strings.Replace(file, `"format":2`, `"format":3`, 1))), galley.ErrInvalid, "reads 1 to 2")
		Is(Err(e.ImportText(strings.Replace(file, `{"replaced":{"key":"y"`, `{"replaced":{"key":""`, 1))), galley.ErrInvalid, "key is empty")
		Is(Err(e.ImportText(strings.Replace(file, "editor-3", `\u0000`, 1))), galley.ErrInvalid, "NUL")
		Is(Err(e.ImportText(regexp.MustCompile(`,"replaced_at":"[^"]*"`).ReplaceAllString(file, ""))), galley.ErrInvalid, "replaced_at")
		Is(Err(e.ImportText(`{"document":{"collection":"posts","key":"own"}}
			{"version":{"content":{}}}
			{"replaced":{"key":"x","replaced_at":"2020-01-01T00:00:00Z"}}`)), galley.ErrInvalid, "only in an export")
	})
}

func TestAnAdapterNeedNotKeepReplacedTexts(t *testing.T) {
	EachDB(t, func(e Env) {
		config := galley.Config{Collections: []galley.Collection{{Name: "posts", Catalog: true, MaxVersions: 1}}}
		e = e.On(Must(galley.Open(e.Ctx, FirstAdapter{Backend: e.DB.Open(t)}, config)))
		Equal(Must(e.ImportText(exportWithReplaced(e))).Check.Violations, nil)
		Equal(replacedIn(e), "")
		Must(e.Versions().Prune(e.Ctx, appGerman))
		Must(e.Delete(e.Ctx, appStrings, nil))
	})
}
