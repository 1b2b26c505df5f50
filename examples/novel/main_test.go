package main

func Example() {
	main()
	// Output:
	// 1. A novel owns three chapters, each with five generated translations.
	//    1. lighthouse-1: en latest 5 live 4, ja latest 1 live 0; 5 images
	//    2. lighthouse-2: en latest 5 live 4, ja latest 1 live 0; 5 images
	//    3. lighthouse-3: en latest 5 live 4, ja latest 1 live 0; 5 images
	// 2. The reader opens a source URL, and asks for settings that were used before.
	//    https://novels.example/lighthouse/2 is chapters/lighthouse-2
	//    signature 674038e831b5524a is version 3 already; nothing to pay
	//    chapters/lighthouse-1: 5 versions by large cost 0.020
	//    chapters/lighthouse-2: 5 versions by large cost 0.020
	//    chapters/lighthouse-3: 5 versions by large cost 0.020
	// 3. The prompt template cannot be deleted while translations pin it.
	//    refused: 15 versions refer to it
	// 4. The live translation of chapter 1 is deleted.
	//    removed documents: 0, aliases: 0, versions: 1, snapshots: 1, images: 1, annotations: 1, references: 1
	//    fell back: true, so version 2 is live; the latest is 5
	// 5. Chapter 2 is deleted, after a dry run.
	//    dry run documents: 1, aliases: 1, versions: 6, snapshots: 2, images: 5, annotations: 5, references: 5
	//    removed documents: 1, aliases: 1, versions: 6, snapshots: 2, images: 5, annotations: 5, references: 5
	//    1. lighthouse-1: en latest 5 live 2, ja latest 1 live 0; 4 images
	//    3. lighthouse-3: en latest 5 live 4, ja latest 1 live 0; 5 images
	// 6. A deep check.
	//    5 documents, 14 versions, 0 violations
}
