package glossary_test

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate/glossary"
)

var shop = of(
	"cart|en:cart|fr:panier|fr:corbeille|fr:!chariot|de:Warenkorb|ja:カート|zh:购物车|ko:장바구니|ru:корзина|fi:ostoskori|th:ตะกร้า",
	"golf|en:golf cart|fr:voiturette", "lift|en:forklift|fr:chariot élévateur", "wagon|en:wagon|fr:char|fr:!wagon", "car|en:railcar|fr:wagon",
	"pay|en:pay|fr:payer", "apple|en:Apple Pay", "cpp|en:C++|fr:C++", "entry|en:entry|fr:entrée|es:operación|tr:ışık",
	"bank|en:bank|fr:banque", "shore|en:bank|fr:rive", "mail|en:e-mail|fr:courriel",
)

func TestCheck(t *testing.T) {
	defer Recover(t)
	for _, c := range [][5]string{
		{"en", "fr", "Your CART.", "Votre Panier.", ""},
		{"en-GB", "fr_CA", "Cart, cart", "Sac", "cart"},
		{"en", "fr", "Two carts", "Deux corbeilles", ""},
		{"en", "fr", "Entries in the cart's list", "Rien", "entry cart"},
		{"en", "fr", "A carton for the cartel, a card", "Rien", ""},
		{"en", "fr", "cart", "panierade", "cart"},
		{"en", "fr", "A golf cart", "Une voiturette", ""},
		{"en", "fr", "A golf-cart", "Un panier", "golf"},
		{"en", "fr", "Golf. Cart.", "Voiturette", "cart"},
		{"en", "fr", "Use Apple Pay", "Utilisez Apple Pay", ""},
		{"en", "fr", "Paying by e\u2011mail", "Payez par courriel", ""},
		{"en", "fr", "In C, not C++", "En C", "cpp"},
		{"en", "fr", "An entry", "L’entre\u0301e", ""},
		{"en", "fr", "The bank", "La rive", ""},
		{"en", "fr", "The bank", "Le bord", "bank"},
		{"en", "fr", "cart", "Des chariots, un chariot", "!cart"},
		{"en", "fr", "Hello", "Un chariot", "!cart"},
		{"en", "fr", "A forklift", "Un chariot élévateur", ""},
		{"en", "fr", "A railcar", "Un wagon", ""},
		{"en", "fr", "A wagon", "Un wagon", "!wagon"},
		{"en", "fr", "{cart} <a href=\"/cart\">[x](/cart) `cart` cart_id https://example.com/cart", "x", ""},
		{"en", "fr", "{n, plural, other{# carts}}", "{n, plural, other{paniers}}", ""},
		{"en", "fr", "_cart_", "x", "cart"},
		{"en", "it", "cart", "x", ""},
		{"en", "de", "carts", "Die Warenkörbe", ""},
		{"en", "es", "entries", "operaciones", ""},
		{"en", "ru", "cart", "В корзину", ""},
		{"en", "fi", "cart", "ostoskorissa", ""},
		{"en", "tr", "entry", "IŞIK", ""},
		{"en", "ja", "cart", "ショッピングｶｰﾄに追加", ""},
		{"en", "ja", "cart", "かごに追加", "cart"},
		{"ja", "en", "カートに追加", "Add", "cart"},
		{"ja", "en", "スカートを買う", "Buy a skirt", ""},
		{"zh-CN", "en", "加入购物车吧", "Add", "cart"},
		{"en", "zh", "cart", "购物，车", "cart"},
		{"ko", "th", "장바구니에 담기", "เพิ่มลงตะกร้าสินค้า", ""},
		{"ko", "en", "장바구니에 담기", "Add", "cart"},
	} {
		got := strings.Join(Map(shop.Check(c[0], c[1], c[2], c[3]), func(v glossary.Violation) string {
			if v.Forbidden != "" {
				return "!" + v.Concept
			}
			return v.Concept
		}), " ")
		True(got == c[4], c, got)
	}
}

func FuzzCheck(f *testing.F) {
	f.Add("golf cart", "カート 장바구니 <b>{x}</b> chariot", "fr")
	f.Add("-", "\xff_", "fi")
	f.Fuzz(func(t *testing.T, term, text, lang string) {
		defer Recover(t)
		// Whatever a source has, an unchanged copy has too.
		g := glossary.Glossary{Concepts: []glossary.Concept{{Terms: []glossary.Term{{Lang: lang, Text: term}}}}}
		if !strings.ContainsAny(text, "{%") {
			Equal(g.Check(lang, lang, text, text), nil)
		}
	})
}

// large has 10,000 concepts, whose terms all begin alike.
func large() glossary.Glossary {
	specs := make([]string, 10000)
	for i := range specs {
		specs[i] = fmt.Sprintf("c%d|en:spare part%d|fr:pièce numéro%[2]d", i, i)
	}
	return of(specs...)
}

func BenchmarkCheck(b *testing.B) {
	g := large()
	for _, terms := range []int{10, 1000, 10000} {
		var source, translation strings.Builder
		for i := range terms {
			fmt.Fprintf(&source, "Order spare part%d today. ", i)
			fmt.Fprintf(&translation, "Commandez la pièce numéro%d. ", i)
		}
		b.Run(fmt.Sprint(terms), func(b *testing.B) {
			for b.Loop() {
				if v := g.Check("en", "fr", source.String(), translation.String()); v != nil {
					b.Fatal(v)
				}
			}
		})
	}
}
