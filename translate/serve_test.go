package translate_test

import (
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
)

func TestServe(t *testing.T) {
	each(t, galley.Collection{SourceLocale: "en-US", Locales: []string{"fr", "de", "pt-BR"}}, func(e env) {
		e.write(home, page("Hi", ""))
		Is(Err(e.Serve(e.ctx, home, "fr")), galley.ErrNotFound)
		e.ship(home, page("Hi", ""))
		for _, locale := range []string{"fr", "de", "pt-BR"} {
			e.edit(in(locale, home), titleKey, locale)
		}
		e.publish(fr)
		e.publish(in("pt-BR", home))
		for header, want := range map[string]string{
			"": "en-US", "*": "en-US", "de": "en-US", "fr;q=0": "en-US", "en-GB,fr": "en-US", strings.Repeat("es,", 5000): "en-US",
			"FR-ca": "fr", "de, fr;q=0.1": "fr", "en;q=0.2, fr;Q=0.8": "fr", "\x00?,;,fr": "fr", "fr-u-co-phonebk": "fr", "x-a,fr-x-a": "fr",
			"pt": "pt-BR", "pt-PT,fr": "pt-BR",
		} {
			runs := e.backend.runs.Load()
			s := Must(e.Serve(e.ctx, home, header))
			Equal([]any{header, s.Locale, s.Stale, e.backend.runs.Load() - runs}, []any{header, want, false, int64(1)})
		}
		Equal(Must(e.Serve(e.ctx, fr, "pt")).Locale, "fr")
		e.ship(home, page("Hey", "Body"))
		s := Must(e.Serve(e.ctx, home, "de", "fr"))
		Equal([]any{textsIn(s.Content), s.Stale}, []any{"fr", true})
		s = Must(e.Serve(e.ctx, home, translate.PseudoLocale))
		Equal([]string{s.Locale, textsIn(s.Content)}, []string{translate.PseudoLocale, titleKey + ", " + bodyKey})
		Is(Err(e.Serve(e.ctx, galley.Ref{Collection: "nope", Key: "a"}, "fr")), galley.ErrInvalid, "nope")
	})
}
