package glossary_test

import (
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/translate/glossary"
)

func TestStore(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db testdb.DB) {
		defer Recover(t)
		ctx, ref := t.Context(), galley.Ref{Collection: "settings", Key: "terms"}
		st := Must(galley.Open(ctx, db.Open(t), galley.Config{Collections: []galley.Collection{{Name: "settings"}}}))
		load := func() (glossary.Glossary, error) {
			g, _, err := glossary.Load(ctx, st, ref)
			return g, err
		}
		Is(Err(load()), galley.ErrNotFound)
		first := Must(glossary.Save(ctx, st, ref, "", glossary.Glossary{}))
		Equal(Must(load()).Concepts, nil)

		g := of("|EN:cart|pt_br:carrinho")
		second := Must(glossary.Save(ctx, st, ref, first, g))
		Equal(g, of("|EN:cart|pt_br:carrinho"))
		got, token, err := glossary.Load(ctx, st, ref)
		OK(err)
		Equal(token, second)
		Equal(got, Must(read("en,pt-BR\ncart,carrinho")))

		Is(Err(glossary.Save(ctx, st, ref, first, of("a|en:b"))), galley.ErrConflict)
		Is(Err(glossary.Save(ctx, st, ref, "", g)), galley.ErrExists)
		for says, bad := range map[string]glossary.Glossary{
			"two concepts": of("a|en:a", "a|en:b"), "no terms": of("a"), "empty": of("a|en: "),
			"language tag": of("a|english:a"), "UTF-8": of("a|en:\xff"),
		} {
			Is(Err(glossary.Save(ctx, st, ref, second, bad)), galley.ErrInvalid, says)
		}
		Equal(len(Must(st.Versions().List(ctx, ref, nil)).Items), 2)

		Must(st.Drafts().Save(ctx, ref, second, map[string]string{"title": "Hello"}, nil))
		Is(Err(load()), galley.ErrInvalid, "not a glossary")
	})
}
