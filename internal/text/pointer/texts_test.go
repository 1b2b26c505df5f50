package pointer_test

import (
	"strings"
	"testing"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/text/pointer"
)

func TestTexts(t *testing.T) {
	defer Recover(t)
	doc := []byte(`{"a/b":"s","blocks":[{"id":"1","n":2,"text":"x\n","type":"p"},{"items":["y",null],"text":"z"}],"id":"k"}`)
	for path, want := range map[string]string{
		"blocks": "x\n y z", "/blocks/*/text": "x\n z", "/blocks/1/items": "y", "/blocks/*/type": "p", "id": "k", "/a~1b": "s", "none": "", "/id/0": "",
	} {
		Equal(strings.Join(pointer.Texts(doc, path), " "), want)
	}
}
