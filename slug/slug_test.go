package slug_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/slug"
)

func ExampleMake() {
	for _, title := range []string{"What’s new in Crème Brûlée?", "Привет, мир", "北京", "Ｇｏ 1.26"} {
		fmt.Println(slug.Make(title))
	}
	// Output:
	// whats-new-in-creme-brulee
	// privet-mir
	// bei-jing
	// go-1-26
}

func TestMake(t *testing.T) {
	defer Recover(t)
	safe := regexp.MustCompile(`^[a-z0-9]+(-[a-z0-9]+)*$`)
	seen := map[string]bool{}
	for _, title := range []string{
		"?!", "😀", "😎", "\xff\x00", "../../a%2f", "हिन्दी", "مرحبا", "ひらがな", "한국어", "ไทย", "\U0010ffff",
		strings.Repeat("a", 200), strings.Repeat("abc ", 200), "a " + strings.Repeat("b", 200),
	} {
		made := slug.Make(title)
		True(safe.MatchString(made) && len(made) <= 80 && !seen[made] && slug.Make(made) == made, title, made)
		seen[made] = true
	}
	Equal(slug.Make(" \n"), "")
}
