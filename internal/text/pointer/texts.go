package pointer

import (
	"bytes"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"
)

// Texts returns the strings at or below a path in valid JSON, in order. A step * stands
// for every member or item. Below the path, members named id or type are not text.
func Texts(doc []byte, path string) (texts []string) {
	dec := jsontext.NewDecoder(bytes.NewBuffer(doc), jsontext.AllowDuplicateNames(true))
	var walk func(steps []string) bool
	walk = func(steps []string) bool {
		token, err := dec.ReadToken()
		kind := token.Kind()
		if kind == '"' && len(steps) == 0 {
			texts = append(texts, token.String())
		}
		if kind != '{' && kind != '[' {
			return err == nil
		}
		for i := 0; dec.PeekKind() != '}' && dec.PeekKind() != ']'; i++ {
			name := strconv.Itoa(i)
			if kind == '{' {
				if token, err = dec.ReadToken(); err != nil {
					return false
				}
				name = token.String()
			}
			var ok bool
			switch {
			case len(steps) == 0 && name != "id" && name != "type":
				ok = walk(nil)
			case len(steps) > 0 && (steps[0] == name || steps[0] == "*"):
				ok = walk(steps[1:])
			default:
				ok = dec.SkipValue() == nil
			}
			if !ok {
				return false
			}
		}
		_, err = dec.ReadToken()
		return err == nil
	}
	walk(Split(path))
	return texts
}
