package diff_test

import (
	"fmt"
	"log"

	"github.com/galley/galley/diff"
)

func ExampleCompare() {
	d, err := diff.Compare(
		[]byte(`{"title": "Hello world", "blocks": [{"id": "a"}, {"id": "b"}, {"id": "c"}]}`),
		[]byte(`{"title": "Hello there", "blocks": [{"id": "c"}, {"id": "a"}, {"id": "b"}]}`))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(d.Unified())
	fmt.Println(string(d.Patch()))
	// Output:
	// === moved /blocks/0 from /blocks/2
	// === changed /title
	// @@ -1,1 +1,1 @@
	// -Hello world
	// +Hello there
	// [{"op":"move","from":"/blocks/2","path":"/blocks/0"},{"op":"replace","path":"/title","value":"Hello there"}]
}

func ExampleWords() {
	fmt.Println(diff.Words("我喜欢猫。", "我喜欢狗。"))
	// Output: [{equal 我喜欢} {delete 猫} {insert 狗} {equal 。}]
}

func ExampleMerge() {
	base := []byte(`{"body": "It was late. We left.", "price": "100"}`)
	ours := []byte(`{"body": "It was early. We left.", "price": "150"}`)
	theirs := []byte(`{"body": "It was late. We stayed.", "price": "900"}`)
	_, conflicts, err := diff.Merge(base, ours, theirs)
	if err != nil {
		log.Fatal(err)
	}
	c := conflicts[0]
	fmt.Printf("%s was %s: %s or %s?\n", c.Path, c.Base, c.Ours, c.Theirs)

	merged, _, err := diff.Merge(base, ours, theirs, c.Resolve(c.Ours))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(string(merged))
	// Output:
	// /price was "100": "150" or "900"?
	// {"body":"It was early. We stayed.","price":"150"}
}
