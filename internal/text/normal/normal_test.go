package normal

import (
	"strings"
	"testing"

	. "github.com/galley/galley/internal/tests/expect"
)

func TestLargeValuesHaveTheSameForm(t *testing.T) {
	defer Recover(t)
	const value = ` { "b": [1.0e2, -0, {"z": 1, "\u0061": "<\/\u2028\n"}], "a": 9007199254740993 } `
	padding := strings.Repeat(" ", large)
	Equal(string(Must(Form([]byte(value+padding)))), string(Must(Form([]byte(value)))))
	for _, bad := range []string{`{"a":1,"a":2}`, "\"\xff\"", `"\ud800"`, `{} {}`, `[1,]`} {
		small, big := Err(Form([]byte(bad+padding[:16]))), Err(Form([]byte(bad+padding))) // an error may quote what follows
		True(small != nil && big != nil && small.Error() == big.Error(), small, big)
	}
}
