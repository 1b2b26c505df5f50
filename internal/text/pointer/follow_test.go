package pointer_test

import (
	"testing"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/text/pointer"
)

func TestFollow(t *testing.T) {
	defer Recover(t)
	content := []byte(`{"a/b":1,"l":[{"id":"x","m":[{"id":1,"t":"a"},{"id":2,"t":"b"}]},{"t":"c"},{"id":7},{"id":7}],"o":{"k":{"id":1}}}`)
	for _, c := range []struct{ path, other, want string }{
		{"/l/0/m/1/t", `{"l":[0,{"id":"x","m":[{"id":2,"t":"B"},{"id":"2"},{"id":1}]}]}`, `"B"`},
		{"/l/0/m/1/t", `{"l":[{"id":"y","m":[{"id":1},{"id":2,"t":"b"}]}]}`, ``},
		{"/l/0/new", `{"l":[0,{"id":"x","new":1}]}`, `1`},
		{"/l/0/n", `{"l":[{"id":"x","n":1},{"id":"x","n":2}]}`, `1`},
		{"/l/0/n", `{"l":[0,{"id":"x","n":1},{"id":"x","n":2}]}`, ``},
		{"/l/0", `{"l":{"0":{"id":"x"}}}`, ``},
		{"/l/1/t", `{"l":[{"t":"c"},{"t":"d"}]}`, `"d"`},
		{"/l/2", `{"l":[{"id":7},1,2]}`, `2`},
		{"/l/4", `{"l":[0,1,2,3,4]}`, `4`},
		{"/o/k/id", `{"o":{"k":{"id":2}}}`, `2`},
		{"a/b", `{"a/b":2}`, `2`},
		{"", `{}`, `{}`},
	} {
		got := pointer.Follow(content, c.path)([]byte(c.other))
		True(string(got) == c.want && (got == nil) == (c.want == ""), c, string(got))
	}
}
