package main

func Example() {
	main()
	// Output:
	// 1. A project gets two keys, and German is published twice.
	//    snapshot 1: {"greeting":"Hallo, {name}"}
	//    snapshot 2: {"greeting":"Guten Tag, {name}"}
	//    save is missing
	// 2. A translation that loses a placeholder is refused.
	//    galley: set values of strings/app[de]: the value of "greeting": the translation lacks {name}, and adds {Name}
	// 3. translator-2 changes the greeting, and translator-1 saves without having seen that.
	//    refused: translator-2 has just made it "Willkommen, {name}"
	// 4. The key's history has the draft and each snapshot.
	//    draft:      "Willkommen, {name}" by translator-2
	//    snapshot 2: "Guten Tag, {name}" by translator-1
	//    snapshot 1: "Hallo, {name}" by translator-1
	//    from snapshot 1 to the draft: delete "Hallo"
	//    from snapshot 1 to the draft: insert "Willkommen"
	//    from snapshot 1 to the draft: equal ", {name}"
	// 5. translator-1 restores the value of snapshot 1.
	//    draft: "Hallo, {name}"
}
