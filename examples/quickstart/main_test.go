package main

func Example() {
	main()
	// Output:
	// 1. editor-1 creates a draft.
	//    editors see {"title":"Hello"} (version 1, draft)
	//    readers see nothing
	// 2. editor-1 publishes it.
	//    editors see {"title":"Hello"} (version 1, published)
	//    readers see {"title":"Hello"} (snapshot 1)
	// 3. editor-2 edits it. Readers notice nothing.
	//    editors see {"title":"Hello, world"} (version 2, changed)
	//    readers see {"title":"Hello"} (snapshot 1)
	// 4. editor-1 saves from a tab that has not seen that edit.
	//    refused: editor-2 changed [title] in version 2
	// 5. editor-1 reloads, and publishes the edit.
	//    editors see {"title":"Hello, world"} (version 2, published)
	//    readers see {"title":"Hello, world"} (snapshot 2)
	// 6. editor-1 restores version 1, which makes a new draft.
	//    editors see {"title":"Hello"} (version 3, changed)
	//    readers see {"title":"Hello, world"} (snapshot 2)
	// 7. The history has every step.
	//    version 3: restore by editor-1  draft=true  live=false
	//    version 2: save    by editor-2  draft=false live=true
	//    version 1: save    by editor-1  draft=false live=false
}
