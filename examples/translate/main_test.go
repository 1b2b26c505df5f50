package main

func Example() {
	main()
	// Output:
	// 1. The page is published in English.
	//    a reader in Québec gets en, stale=false: "Welcome", "We open at **9**."
	// 2. It is exported as XLIFF, and a translator fills that in.
	//    page.a1.meta.title                    "Welcome"
	//    page.a1.container.hero.settings.title "Start here"
	//    page.a1.widget.w7.content             "We open at **9**."
	//    page.a1.widget.w9.tabs.0.label        "Prices"
	//    page.a1.widget.w9.tabs.1.label        "Contact us"
	// 3. The file is imported, and French is published.
	//    imported 5 of 5 units
	//    a reader in Québec gets fr, stale=false: "Bienvenue", "Nous ouvrons à **9 h**."
	// 4. The English page changes, which makes one unit stale.
	//    pages/a1[fr]: 4 fresh, 1 stale, 0 missing
	//    a reader in Québec gets fr, stale=true: "Bienvenue", "Nous ouvrons à **9 h**."
	// 5. Only that unit is translated again.
	//    sent to the machine: page.a1.widget.w7.content
	//    a reader in Québec gets fr, stale=false: "Bienvenue", "Nous ouvrons à **10 h**."
}
