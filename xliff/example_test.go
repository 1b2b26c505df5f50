package xliff_test

import (
	"bytes"
	"fmt"
	"log"

	"github.com/galley/galley/xliff"
)

func Example() {
	var file bytes.Buffer
	err := xliff.Encode(&file, &xliff.Document{SourceLang: "en", TargetLang: "pt_br", Files: []xliff.File{{
		ID: "home",
		Units: []xliff.Unit{
			{Key: "page title", Source: "<b>Welcome</b>", Target: "<b>Bem-vindo</b>"},
			{Key: "footer", Source: "Contact us"},
		},
	}}})
	if err != nil {
		log.Fatal(err)
	}

	doc, err := xliff.Decode(&file)
	if err != nil {
		log.Fatal(err)
	}
	for _, u := range doc.Files[0].Units {
		fmt.Printf("%s, %s: %q (%s)\n", doc.TargetLang, u.Key, u.Target, u.State)
	}
	// Output:
	// pt-BR, page title: "<b>Bem-vindo</b>" (translated)
	// pt-BR, footer: "" (initial)
}
