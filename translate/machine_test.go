package translate_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
)

func TestTranslate(t *testing.T) {
	each(t, galley.Collection{Locales: []string{"de", "es", "fr"}}, func(e env) {
		e.ship(home, page("Hi", "Body", "A", "A"))
		e.write(in("es", home), page("Hola", ""))
		Must(e.Edit(e.ctx, fr, titleKey, galley.Force, "Salut", &translate.EditOptions{Reviewed: true}))
		m := &machine{env: e}
		Equal(Must(e.Translate(e.ctx, home, m, nil)), []translate.MachineReport{
			{Locale: "de", Translated: 4, Cost: 3}, {Locale: "es"}, {Locale: "fr", Translated: 3, Cost: 2},
		})
		Equal(m.sent, []string{"Body", "A", "Hi", "Body", "A"}) // grouped by context
		Equal([]any{e.units(fr), e.get(fr).Cost, e.live(fr)}, []any{"Salut reviewed, fr:Body machine, fr:A machine, fr:A machine", 2.0, ""})
		Equal(e.fill(home), nil)
		Is(Err(e.Translate(e.ctx, in("es", home), m, nil)), galley.ErrInvalid, "saved directly")
		Is(Err(e.Translate(e.ctx, fr, nil, nil)), galley.ErrInvalid, "nil")
		Equal(len(m.sent), 5)

		e.ship(home, page("Hey", "Text"))
		Must(e.Translate(e.ctx, fr, m, &translate.MachineOptions{KeepStale: true}))
		Equal(e.units(fr), "Salut reviewed!, fr:Text machine")
		Equal(e.fill(fr), []string{"Hey"})
		e.ship(home, page("Hi", "Body"))
		Equal(e.fill(fr), nil)
		Equal([]string{e.units(fr), e.get(fr).Units[0].Provider}, []string{"Salut machine, fr:Body machine", translate.ProviderMemory})

		// What changes during the call is left alone, and a bad result spoils no other.
		e.ship(home, page("One", "Two", "{n} left", "Four", "Five"))
		m.then = func(results []translate.Result) ([]translate.Result, error) {
			e.edit(fr, titleKey, "Un")
			e.ship(home, page("One", "Two!", "{n} left", "Four", "Five"))
			results[1].Text, results[2].Err = "reste", errors.ErrUnsupported
			return results, nil
		}
		report := Must(e.Translate(e.ctx, fr, m, nil))[0]
		Equal([]int{report.Translated, len(report.Failed)}, []int{1, 4})
		Is(report.Failed[titleKey], galley.ErrConflict)
		Equal(e.units(fr), "Un draft, fr:Body machine!, fr:A machine!, fr:A machine!, fr:Five machine")
		m.then = func([]translate.Result) ([]translate.Result, error) { return nil, nil }
		Is(errors.Join(Err(e.Translate(e.ctx, fr, m, nil)), errors.ErrUnsupported), errors.ErrUnsupported, "0 results for 3")
	})
}

func TestAnInterruptedRunKeepsWhatItPaidFor(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		var labels []string
		for i := range 69 {
			labels = append(labels, fmt.Sprint("Tab ", i))
		}
		e.write(home, page("Hi", "", labels...))
		ctx, cancel := context.WithCancel(e.ctx)
		defer cancel()
		m := &machine{env: e, then: func(results []translate.Result) ([]translate.Result, error) {
			if len(results) == 50 {
				return results, nil
			}
			cancel()
			return results[:5], ctx.Err()
		}}
		reports, err := e.Translate(ctx, fr, m, nil)
		Is(err, context.Canceled)
		Equal(reports, []translate.MachineReport{{Locale: "fr", Translated: 55, Cost: 55}})
		Equal(e.fill(fr), append(labels[55:], "Hi"))
	})
}

func TestMemory(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		start := func(e env, key, title string) galley.Ref {
			ref := galley.Ref{Collection: "pages", Key: key}
			e.write(ref, page(title, ""))
			return in("fr", ref)
		}
		a, b := start(e, "a", "Hi"), start(e, "b", "Hi")
		e.edit(a, "page.a.meta.title", "Salut")
		Equal(e.fill(b), []string{"Hi"}) // a draft is not reused
		Must(e.Confirm(e.ctx, a, "page.a.meta.title", galley.Force))
		c := start(e, "c", "Hi")
		Equal([]any{e.fill(c), e.units(c), e.fill(in("de", c))}, []any{[]string(nil), "Salut machine", []string{"Hi"}})

		secret, other := start(e, "secret", "Plan"), e.as("editor-2")
		e.fill(secret)
		OK(e.st.Documents().SetAudience(e.ctx, in("", secret), galley.Audience{Visibility: galley.VisibilityPrivate}, nil))
		Is(Err(e.Get(other.ctx, secret)), galley.ErrNotFound)
		Is(Err(e.Edit(other.ctx, secret, "page.secret.meta.title", galley.Force, "x", nil)), galley.ErrNotFound)
		d := start(other, "d", "Plan")
		Equal(other.fill(d), []string{"Plan"})

		// The memory goes with its documents.
		Equal(Must(e.st.Delete(e.ctx, in("", secret), nil)).Units, 1)
		Equal(Must(e.st.DeleteLocale(e.ctx, d, nil)).Units, 1)
		Equal(e.fill(d), []string{"Plan"})
	})
}
