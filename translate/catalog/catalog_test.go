package catalog_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/nicksnyder/go-i18n/v2/i18n"
	"golang.org/x/text/language"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/translate/catalog"
)

func TestProjectsAndLocales(t *testing.T) {
	each(t, func(e env) {
		Is(Err(catalog.Create(e.ctx, e.st, appRef, nil, nil)), galley.ErrExists)
		Is(Err(catalog.Open(e.st, pageRef)), galley.ErrInvalid, "Catalog")
		slow := galley.Ref{Collection: "slow", Key: "app"}
		Is(Err(catalog.Create(e.ctx, e.st, slow, []string{"fr"}, nil)), galley.ErrInvalid, "does not allow locale fr")
		Is(Err(Must(catalog.Open(e.st, slow)).Keys(e.ctx)), galley.ErrNotFound)
		bare := Must(catalog.Create(e.ctx, e.st, slow, nil, nil))
		Must(bare.AddKey(e.ctx, "a", "A", ""))
		Equal(content(Must(bare.Publish(e.ctx, "", nil))), texts{"a": "A"})

		e.put("", texts{"a": "A"})
		e.put("de", texts{"a": "Ä"})
		e.publish("de")
		Is(e.SetLocales(e.ctx, []string{"not a tag"}), galley.ErrInvalid)
		OK(e.SetLocales(e.ctx, []string{"pt_br", "ja", "EN", "pt-BR"}))
		Equal(Must(e.Locales(e.ctx)), []string{"en", "ja", "pt-BR"})
		Is(Err(e.Set(e.ctx, "de", "a", galley.Force, "x", nil)), galley.ErrInvalid, "de is not enabled")
		Is(Err(e.Publish(e.ctx, "de", nil)), galley.ErrInvalid, "de is not enabled")
		Is(Err(e.try(german, `{"a": "x"}`, nil)), galley.ErrInvalid, "de is not enabled")
		Must(e.Set(e.ctx, "PT_br", "a", "", "Á", nil))
		OK(e.RenameKey(e.ctx, "a", "b"))
		OK(e.SetLocales(e.ctx, []string{"de"}))
		Equal(e.get("de", "b").Text, "Ä")

		Is(Err(e.st.Drafts().Save(e.ctx, german, galley.Force, texts{"b": "x"}, nil)), galley.ErrInvalid, "units")
		Must(e.st.Delete(e.ctx, appRef, nil))
		Is(Err(e.Get(e.ctx, "de", "b")), galley.ErrNotFound)
		Equal(Must(Must(catalog.Create(e.ctx, e.st, appRef, nil, nil)).Keys(e.ctx)), nil)
	})
}

func TestKeys(t *testing.T) {
	each(t, func(e env) {
		added := Must(e.AddKey(e.ctx, "save", "Save", "A button"))
		Equal(added, catalog.Key{Name: "save", Source: "Save", Context: "A button", CreatedBy: "editor-1", CreatedAt: added.ChangedAt, ChangedBy: "editor-1", ChangedAt: added.CreatedAt})
		Equal(Must(e.Keys(e.ctx)), []catalog.Key{added})
		Is(Err(e.AddKey(e.ctx, "save", "Other", "")), galley.ErrExists)
		for _, name := range []string{"", " \t", "\x01locales", "a\x00", "\xff"} {
			Is(Err(e.AddKey(e.ctx, name, "x", "")), galley.ErrInvalid, "key")
		}
		Is(Err(e.AddKey(e.ctx, strings.Repeat("k", 1025), "x", "")), galley.ErrTooLarge)
		Is(Err(e.AddKey(e.ctx, "bad", "\xff", "")), galley.ErrInvalid, "UTF-8")
		Is(Err(e.SetContext(e.ctx, "save", "\xff")), galley.ErrInvalid, "UTF-8")
		Is(Err(e.SetContext(e.ctx, "nothing", "x")), galley.ErrNotFound)

		Must(e.AddKey(e.ctx, "open", "", ""))
		value := Must(e.Set(e.ctx, "de", "save", "", "Sichern", nil))
		e.publish("de")
		changed := Must(e.SetContext(e.as("editor-2").ctx, "save", "A verb"))
		True(changed.CreatedBy == "editor-1" && changed.ChangedBy == "editor-2" && changed.ChangedAt.After(changed.CreatedAt), changed)
		Equal(e.get("de", "save"), value)

		Is(e.RenameKey(e.ctx, "save", "open"), galley.ErrExists)
		Is(e.RenameKey(e.ctx, "nothing", "new"), galley.ErrNotFound)
		Is(e.RenameKey(e.ctx, "save", ""), galley.ErrInvalid)
		OK(e.RenameKey(e.as("editor-3").ctx, "save", "store"))
		renamed := Must(e.Keys(e.ctx))[1]
		Equal([]string{renamed.Name, renamed.Source, renamed.Context, renamed.CreatedBy, renamed.ChangedBy}, []string{"store", "Save", "A verb", "editor-1", "editor-3"})
		moved := e.get("de", "store")
		True(moved.Text == "Sichern" && moved.By == value.By && moved.At.Equal(value.At) && !moved.Stale, moved)
		Equal(content(Must(e.st.Snapshots().Live(e.ctx, german))), texts{"save": "Sichern"})

		OK(e.DeleteKeys(e.ctx))
		Is(e.DeleteKeys(e.ctx, "store", "nothing"), galley.ErrNotFound, "nothing")
		Equal(len(Must(e.Keys(e.ctx))), 2)
		OK(e.DeleteKeys(e.ctx, "store", "open"))
		Must(e.AddKey(e.ctx, "store", "Shop", ""))
		Equal(e.publish("de"), texts{})
	})
}

func TestPublishAndOutdated(t *testing.T) {
	each(t, func(e env) {
		outdated := func() []string {
			return Map(Must(e.Outdated(e.ctx, "de")), func(u translate.Unit) string { return fmt.Sprint(u.Key, " ", u.Stale) })
		}
		e.put("", texts{"a": "A", "b": "B", "c": "C"})
		e.put("de", texts{"a": "Ä", "b": "Be"})
		Is(Err(e.st.Snapshots().Live(e.ctx, german)), galley.ErrNotFound)
		for range 2 {
			Equal(Must(e.Publish(e.ctx, "de", nil)).Number, 1)
		}
		Equal(outdated(), []string{"c false"})
		e.put("", texts{"a": "A2", "b": "B2"})
		Equal(outdated(), []string{"a true", "b true", "c false"})
		e.put("", texts{"b": "B"})
		e.put("de", texts{"c": "Ce"})
		Equal(outdated(), []string{"a true"})
		Equal(e.publish("de"), texts{"a": "Ä", "b": "Be", "c": "Ce"})
		True(!Must(e.Set(e.ctx, "de", "a", "", "Ä", nil)).Stale)
		Equal(outdated(), nil)
		Equal(content(Must(e.st.Snapshots().Get(e.ctx, german, 1))), texts{"a": "Ä", "b": "Be"})
		Equal(Must(e.Publish(e.ctx, "", nil)).Number, 1)
		live := Must(e.Publish(e.ctx, "de", nil))
		e.put("de", texts{"c": "Zeh"})
		Equal(Must(e.Publish(e.ctx, "de", &catalog.PublishOptions{Message: "Spelling"})).Number, live.Number+1)
		Equal(Must(e.st.Versions().List(e.ctx, german, nil)).Items[0].Message, "Spelling")
	})
}

func TestGoI18nLoadsASnapshot(t *testing.T) {
	each(t, func(e env) {
		e.put("", texts{"home.greeting": "Hello, {{.Name}}", "quote": "<b>"})
		e.put("de", texts{"home.greeting": "Grüß dich, {{.Name}}", "quote": "<b>\"ä\"\n"})
		bundle := i18n.NewBundle(language.English)
		Must(bundle.ParseMessageFileBytes(Must(e.Publish(e.ctx, "de", nil)).Content, "de.json"))
		for key, want := range (texts{"home.greeting": "Grüß dich, Welt", "quote": "<b>\"ä\"\n"}) {
			Equal(Must(i18n.NewLocalizer(bundle, "de").Localize(&i18n.LocalizeConfig{MessageID: key, TemplateData: texts{"Name": "Welt"}})), want)
		}
		// The manual warns of the names that go-i18n reserves.
		e.put("de", texts{"description": "Beschreibung"})
		True(Err(bundle.ParseMessageFileBytes(Must(e.Publish(e.ctx, "de", nil)).Content, "de.json")) != nil)
	})
}

func TestCreateRefusesWhatACatalogCannotKeep(t *testing.T) {
	each(t, func(e env) {
		ref := galley.Ref{Collection: german.Collection, Key: "other"}
		for _, o := range []galley.SaveOptions{
			{Message: strings.Repeat("x", 2001)}, {Metadata: map[string]string{"a": "b"}}, {Attachments: []galley.Upload{{}}},
		} {
			Is(Err(catalog.Create(e.ctx, e.st, ref, nil, &galley.CreateOptions{SaveOptions: o})), galley.ErrInvalid)
		}
	})
}

func TestPublishingACatalogIsNotForced(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db testdb.DB) {
		defer Recover(t)
		ctx := t.Context()
		st := Must(galley.Open(ctx, db.Open(t), galley.Config{
			Collections: []galley.Collection{{Name: "strings", Catalog: true}},
			Authorize: func(_ context.Context, a galley.Access) error {
				if a.Force {
					return galley.ErrForbidden
				}
				return nil
			},
		}))
		p := Must(catalog.Create(ctx, st, appRef, nil, nil))
		Must(p.AddKey(ctx, "k", "Save", ""))
		Must(p.Publish(ctx, "", nil))
	})
}
