package glossary_test

import (
	"fmt"
	"log"
	"strings"

	"github.com/galley/galley/translate/glossary"
)

func Example() {
	g, err := glossary.Read(strings.NewReader(`Term [en];Term [fr];Term [fr];Status [fr]
cart;panier;chariot;not recommended
checkout;paiement
`), nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, v := range g.Check("en", "fr", "Take your carts to the checkout", "Amenez vos chariots à la caisse") {
		fmt.Println(v)
	}
	// Output:
	// "checkout" is to be translated as "paiement"
	// "chariot" is forbidden; use "panier"
}
