package translate_test

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/language"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/text/locale"
	"github.com/galley/galley/store/sqlite"
	"github.com/galley/galley/translate"
)

var withGaps = &translate.PublishOptions{AllowGaps: true}

// FuzzInput uses a text as a translator's file, an Accept-Language header, a language tag and a field's path.
func FuzzInput(f *testing.F) {
	defer Recover(f)
	e := env{ctx: f.Context(), clock: new(atomic.Int64)}.as("editor-1")
	e.st = Must(galley.Open(e.ctx, Must(sqlite.Open(e.ctx, sqlite.Memory)), galley.Config{Collections: []galley.Collection{{Name: "pages"}}, Now: e.now}))
	defer e.st.Close()
	e = e.using(e.ctx, e.st)
	e.ship(home, page("Hi", "Dear {name}", "One", "Two"))
	e.edit(de, titleKey, "Hallo")
	Must(e.Publish(e.ctx, de, galley.Force, withGaps))
	e.edit(fr, titleKey, "Salut")
	for _, format := range []translate.FileFormat{translate.XLIFF, translate.XLIFF12, translate.JSON} {
		var file bytes.Buffer
		OK(e.Export(e.ctx, fr, &file, &translate.ExportOptions{Format: format}))
		f.Add(strings.Replace(file.String(), "Salut", "Bonjour", 1))
	}
	for _, seed := range []string{
		`{"` + bodyKey + `":"Cher {name}\u0000","page":{"a1":{"meta":{"title":"{a}"}}}}`, `{"_meta":{"source_version":99999999999}}`, "\xff\xfe{\x00}\x00",
		"fr-CA, DE-at;q=0.8, en;q=0.5", "de;q=0,*", "en;q=0.1,de", "ZH_hant_tw", "x-a", "meta.title", "a[][].b", "a..b", "a[]b", "*.%@",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		defer Recover(t)
		undo := errors.New("undo")
		Is(e.st.Transact(e.ctx, func(ctx context.Context, st *galley.Store) error {
			e.using(ctx, st).checkImport(text)
			return undo
		}), undo)
		e.checkHeader(text)
		checkTag(text)
		checkPath(text)
	})
}

func (e env) using(ctx context.Context, st *galley.Store) env {
	e.ctx, e.st, e.Service = ctx, st, Must(translate.New(st, map[string]translate.Schema{"pages": pageSchema}))
	return e
}

// checkImport asserts that the units that change are those that the report names.
func (e env) checkImport(file string) {
	before := e.get(fr).Units
	report, err := e.Import(e.ctx, fr, strings.NewReader(file), nil)
	if err != nil {
		Is(err, galley.ErrInvalid)
	}
	changed := 0
	for i, u := range e.get(fr).Units {
		if u != before[i] {
			changed++
			True(u.Status == translate.StatusReviewed && utf8.RuneCountInString(u.Text) <= cmp.Or(u.MaxLength, len(u.Text)), u)
			True(u.Key != bodyKey || strings.Contains(u.Text, "name"), u)
		}
	}
	imported := report.Count(translate.OutcomeImported)
	True(changed <= imported && (changed > 0) == (imported > 0), changed, report)
	if changed > 0 {
		Must(e.Publish(e.ctx, fr, galley.Force, withGaps))
	}
}

// checkHeader asserts that any header is served, and one that x/text reads in the order that it gives.
func (e env) checkHeader(header string) {
	got := Must(e.Serve(e.ctx, home, header)).Locale
	True(slices.Contains([]string{"en", "de", translate.PseudoLocale}, got), got)
	if tags, _, err := language.ParseAcceptLanguage(header); err == nil && len(tags) <= 4 && plainHeader.MatchString(header) {
		order := append(Map(tags, func(tag language.Tag) string { return tag.String()[:2] }), "en")
		Equal(got, order[slices.IndexFunc(order, func(base string) bool { return base == "en" || base == "de" })])
	}
}

// plainHeader leaves out the aliases that x/text knows, such as deu, and the repeats that have no order.
var plainHeader = regexp.MustCompile(`^(?i: ?[a-z]{2}(-[a-z]{2})?(;q=[01](\.\d{1,3})?)?(,|$))+$`)

func checkTag(text string) {
	tag, err := locale.Normalize(text)
	if err != nil {
		return
	}
	Equal(strings.ToLower(tag), strings.ToLower(strings.ReplaceAll(text, "_", "-")))
	Equal(Must(locale.Normalize(strings.ToUpper(tag))), tag)
	Equal(Must(locale.Normalize(strings.ToLower(tag))), tag)
	if known, err := language.Raw.Parse(tag); err == nil && strings.EqualFold(known.String(), tag) {
		Equal(tag, known.String())
	}
}

// checkPath asserts that a path is refused, or finds the text in content that is built by it.
func checkPath(path string) {
	schema := translate.Schema{Fields: []translate.Field{{Path: path}}}
	if _, err := schema.Extract(home, []byte("{}")); err != nil || !utf8.ValidString(path) || len(path) > 200 {
		True(err == nil || errors.Is(err, galley.ErrInvalid), err)
		return
	}
	var content any = "found"
	for _, name := range slices.Backward(strings.Split(path, ".")) {
		for ; strings.HasSuffix(name, "[]"); name = strings.TrimSuffix(name, "[]") {
			content = []any{content}
		}
		content = object{name: content}
	}
	Equal(Map(Must(schema.Extract(home, Must(json.Marshal(content)))), func(s translate.Segment) string { return s.Text }), []string{"found"})
}
