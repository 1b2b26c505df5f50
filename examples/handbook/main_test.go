package main

func Example() {
	main()
	// Output:
	// 1. designer-1 writes two items on a branch, shares them with the team, and asks for a review.
	//    reviewer-1 sees 2 items there, and a visitor 0
	//    reviewer-1 is told: review-requested on buttons by designer-1
	// 2. reviewer-1 requests changes, so it cannot be released.
	//    galley: release @buttons: it needs an approval, and reviewer-1 has requested changes
	// 3. designer-1 makes the change, reviewer-1 approves, and both items go live together.
	//    live: /colour-palette, snapshot 1: map["primary":"#0b57d0"]
	//    live: /buttons-links, snapshot 1: "Use one primary button a screen.\nMake it 44 px high.\n"
	//    designer-1 is told: review-completed on buttons by reviewer-1
	//    designer-1 is told: changes-requested on buttons by reviewer-1
	// 4. What is published is locked on main.
	//    galley: save items/buttons: the collection requires review, so what is published changes only by releasing an approved branch, and leaves by that or by archiving
	// 5. A second update comes from a program, and knows its lineage.
	//    items/buttons@units version 2 comes from version 1 on main
	//    === changed /body
	//    @@ -1,2 +1,2 @@
	//     Use one primary button a screen.
	//    -Make it 44 px high.
	//    +Make it 2.75 rem high.
	//    live: /buttons-links, snapshot 2: "Use one primary button a screen.\nMake it 2.75 rem high.\n"
	//    line 1 is by designer-1, in version 1 on buttons
	//    line 2 is by token-linter, in version 2 on units
	// 6. A revert is reviewed like any other change.
	//    live: /buttons-links, snapshot 3: "Use one primary button a screen.\nMake it 44 px high.\n"
	// 7. The history keeps every step.
	//    version 3: "Go back to pixels", from version 3 on revert, live=true
	//    version 2: "Use relative units", from version 2 on units, live=false
	//    version 1: "Enlarge the target", from version 2 on buttons, live=false
	//    a deep check finds 0 violations
}
