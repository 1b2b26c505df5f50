package pointer_test

import (
	"testing"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/text/pointer"
)

func TestFind(t *testing.T) {
	defer Recover(t)
	const doc = `{"":0,"a/b":{"~":1},"list":[{"x":"y"},"\n"],"x":2}`
	for path, want := range map[string]string{
		"": doc, "/": "0", "x": "2", "a/b": `{"~":1}`, "/a~1b/~0": "1", "/list/0/x": `"y"`, "/list/1": `"\n"`,
		"y": "", "/a/b": "", "/list/2": "", "/list/01": "", "/list/-": "", "/x/0": "", "/list/1/0": "",
	} {
		Equal(string(pointer.Find([]byte(doc), path)), want)
	}
}

func TestText(t *testing.T) {
	defer Recover(t)
	text, ok := pointer.Text([]byte(`"a\n"`))
	True(ok && text == "a\n", text)
	for _, other := range []string{"", "1", "null", `["a"]`} {
		_, ok := pointer.Text([]byte(other))
		True(!ok, other)
	}
}
