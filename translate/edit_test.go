package translate_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
)

func TestEdit(t *testing.T) {
	each(t, galley.Collection{Locales: []string{"fr", "de"}}, func(e env) {
		Is(Err(e.Get(e.ctx, fr)), galley.ErrNotFound)
		e.ship(home, page("Hi", "Hello {name}"))
		start := e.get(fr)
		Equal([]any{start.Status, start.Total, start.Missing}, []any{translate.StatusMissing, 2, 2})
		title, body := start.Units[0], start.Units[1]

		u := Must(e.Edit(e.ctx, fr, titleKey, title.Token, "Salut", nil))
		now := e.get(fr)
		Equal(u, now.Units[0])
		Equal([]any{u.By, now.Status, now.Live, e.live(fr)}, []any{"editor-1", translate.StatusDraft, false, ""})
		True(now.Token != start.Token)
		err := Err(e.as("editor-2").Edit(e.ctx, fr, titleKey, title.Token, "Coucou", nil))
		Is(err, galley.ErrConflict, "editor-1")
		Equal(As[*translate.ConflictError](err).Current, u)

		for text, says := range map[string]string{" ": "empty", "\xff": "UTF-8", "Bonjour {nom}": "{name}"} {
			Is(Err(e.Edit(e.ctx, fr, bodyKey, body.Token, text, nil)), galley.ErrInvalid, says)
		}
		Is(Err(e.Edit(e.ctx, fr, titleKey, u.Token, strings.Repeat("é", 31), nil)), galley.ErrTooLarge)
		Is(Err(e.Edit(e.ctx, fr, titleKey, "", "x", nil)), galley.ErrInvalid, "token")
		Is(Err(e.Edit(e.ctx, fr, "nope", galley.Force, "x", nil)), galley.ErrNotFound, "nope")
		Is(Err(e.Edit(e.ctx, home, titleKey, galley.Force, "x", nil)), galley.ErrInvalid, "source locale")
		Is(Err(e.Edit(e.ctx, in("it", home), titleKey, galley.Force, "x", nil)), galley.ErrInvalid, "it")
		Is(Err(e.Confirm(e.ctx, fr, bodyKey, body.Token)), galley.ErrInvalid, "empty")
		Must(e.Edit(e.ctx, fr, bodyKey, body.Token, "Bonjour", &translate.EditOptions{Reviewed: true, IgnorePlaceholders: true}))
		Equal(e.units(fr), "Salut draft, Bonjour reviewed")

		// Of those who start from one token, one wins.
		errs, base := make([]error, 4), e.get(de).Units[0].Token
		var wg sync.WaitGroup
		for i := range errs {
			wg.Go(func() { errs[i] = Err(e.Edit(e.ctx, de, titleKey, base, fmt.Sprint("Hallo ", i), nil)) })
		}
		wg.Wait()
		Equal(strings.Count(errors.Join(errs...).Error(), "was changed by"), 3)

		// A line has one kind of working state.
		Is(Err(e.st.Drafts().Save(e.ctx, fr, galley.Force, page("x", ""), nil)), galley.ErrInvalid, "units")
		Is(Err(e.st.Drafts().Autosave(e.ctx, fr, galley.Force, page("x", ""), nil)), galley.ErrInvalid, "units")
		Is(Err(e.st.Drafts().Restore(e.ctx, fr, galley.Force, 1, nil)), galley.ErrInvalid, "units")
		Is(Err(e.st.Drafts().Discard(e.ctx, fr, galley.Force, nil)), galley.ErrInvalid, "units")
		Must(e.st.DeleteLocale(e.ctx, de, nil))
		e.write(de, page("Hallo", ""))
		Is(Err(e.Edit(e.ctx, de, titleKey, galley.Force, "x", nil)), galley.ErrInvalid, "saved directly")
		True(e.get(de).Direct)

		Is(e.st.Transact(e.ctx, func(ctx context.Context, _ *galley.Store) error {
			Must(e.Edit(ctx, fr, titleKey, galley.Force, "Undone", nil))
			return errors.ErrUnsupported
		}), errors.ErrUnsupported)
		Equal(e.units(fr), "Salut draft, Bonjour reviewed")
	})
}

func TestUnitsFollowTheirTexts(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.write(home, page("Hi", "Body", "A", "B", "C"))
		e.fill(fr)
		e.write(home, page("Hi", "", "New", "C", "A"))
		Equal(e.units(fr), "fr:Hi machine, missing, fr:C machine, fr:A machine")
		e.edit(fr, "page.a1.widget.w9.tabs.0.label", "Neuf")
		Equal(e.units(fr), "fr:Hi machine, Neuf draft, fr:C machine, fr:A machine")
		e.write(home, page("Hi", "Body", "A", "C2", "New", "B"))
		Equal(e.units(fr), "fr:Hi machine, fr:Body machine, fr:A machine, fr:C machine!, Neuf draft, fr:B machine")
		Equal(e.fill(fr), []string{"C2"})

		// A tab without an id does not take the unit of one that has.
		tabs := func(tabs ...object) object {
			return object{"w": object{"id": "w", "type": "tabs-widget", "tabs": tabs}}
		}
		e.write(home, tabs(object{"id": 1, "label": "Same"}, object{"label": "Same"}))
		e.edit(fr, "page.a1.widget.w.tabs.@1.label", "Un")
		Equal(e.units(fr), "Un draft, missing")
	})
}

func TestMistakenArguments(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.ship(home, page("Hi", "Body"))
		e.fill(fr)
		Must(e.st.Branches().Create(e.ctx, "spring", nil))
		tokens := map[string]galley.Token{
			"draft": Must(e.st.Drafts().Get(e.ctx, home)).Token, "translation": e.get(fr).Token,
			"unit": e.get(fr).Units[0].Token, "review": Must(e.st.Reviews().Status(e.ctx, "spring")).Token,
		}
		for wanted, call := range map[string]func(galley.Token) error{
			"draft":       func(base galley.Token) error { return Err(e.st.Drafts().Save(e.ctx, home, base, page("x", ""), nil)) },
			"translation": func(base galley.Token) error { return Err(e.Publish(e.ctx, fr, base, nil)) },
			"unit":        func(base galley.Token) error { return Err(e.Edit(e.ctx, fr, titleKey, base, "x", nil)) },
		} {
			Is(call(`"`+tokens[wanted]+`"`), galley.ErrInvalid, "quotes")
			for kind, base := range tokens {
				if kind != wanted {
					Is(call(base), galley.ErrInvalid, "that of a "+kind+"; pass the Token of the "+wanted)
				}
			}
		}
		err := Err(e.st.Drafts().Save(e.ctx, home, "abc", page("x", ""), nil))
		Is(err, galley.ErrConflict, `"abc" is not a token`)
		Equal(As[*galley.ConflictError](err).Token, tokens["draft"])

		Is(Err(e.Edit(e.ctx, fr, "title", galley.Force, "x", nil)), galley.ErrNotFound, titleKey)
		Equal(e.units(home), "Hi published, Body published")
	})
}

func TestStaleness(t *testing.T) {
	each(t, galley.Collection{Locales: []string{"fr", "de"}}, func(e env) {
		other := galley.Ref{Collection: "pages", Key: "b2"}
		outdated := func(locales ...string) (all []string) {
			for t, err := range e.Outdated(e.ctx, "pages", locales...) {
				all = append(all, fmt.Sprintf("%s %s %d/%d/%d %t %t", t.Ref.Key, t.Ref.Locale, t.Fresh, t.Stale, t.Missing, t.LiveStale, err != nil))
			}
			return all
		}
		e.ship(home, page("Hi", "Body"))
		e.ship(other, page("Other", ""))
		e.fill(fr)
		Must(e.Confirm(e.ctx, fr, bodyKey, galley.Force))
		e.publish(fr)
		Equal(outdated("FR"), []string{"b2 fr 0/0/1 false false"})

		seen := e.get(fr).Units[1]
		e.write(home, page("Hi", "Body!"))
		Equal(e.units(fr), "fr:Hi published, fr:Body published")
		second := e.ship(home, page("Hi", "Body!"))
		Equal(e.units(fr), "fr:Hi published, fr:Body reviewed!")
		Equal(e.get(fr).Units[1].OldSource, "Body")
		Equal(outdated(), []string{"a1 de 0/0/2 false false", "a1 fr 1/1/0 true false", "b2 de 0/0/1 false false", "b2 fr 0/0/1 false false"})
		Is(Err(e.Confirm(e.ctx, fr, bodyKey, seen.Token)), galley.ErrConflict, "source text")

		// Nothing was flagged, so taking the source back is enough.
		Must(e.st.Snapshots().Publish(e.ctx, home, galley.Force, &galley.PublishOptions{Version: 1}))
		Equal([]any{e.get(fr).Status, e.get(fr).LiveStale}, []any{translate.StatusPublished, false})
		Must(e.st.Snapshots().Publish(e.ctx, home, galley.Force, nil))
		True(!Must(e.as("editor-2").Confirm(e.as("editor-2").ctx, fr, bodyKey, e.get(fr).Units[1].Token)).Stale)
		True(e.get(fr).LiveStale)
		Equal(e.publish(fr).SourceChecksum, second.Checksum)
		t := Must(e.List(e.ctx, home))[1]
		Equal([]any{t.LiveStale, t.Translators, t.Providers, t.Cost, len(t.Units)}, []any{false, []string{"editor-1", "editor-2"}, []string{"prefix"}, 2.0, 0})

		twin := object{"id": "w", "type": "markdown-text", "content": "x"}
		e.ship(home, object{"widgets": []object{twin, twin}})
		Equal(outdated("fr"), []string{"a1  0/0/0 false true", "b2 fr 0/0/1 false false"})
	})
}

func TestADeletedTabReturnsWithItsTranslation(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.ship(home, page("Hi", "", "A", "B"))
		e.edit(fr, "page.a1.widget.w9.tabs.0.label", "a")
		e.edit(fr, "page.a1.widget.w9.tabs.1.label", "b")
		e.ship(home, page("Hi", "", "B"))
		e.edit(fr, titleKey, "Salut")
		e.ship(home, page("Hi", "", "A", "B"))
		Equal(e.units(fr), "Salut draft, a draft, b draft")
	})
}
