package flatjson

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"
)

// Write writes flat, indented JSON: "_meta" if there is any, then the entries.
//
// It writes nothing if Read would not give the same back: for invalid UTF-8, a
// key that stands twice, a key "_meta" in a file that needs that object, or more
// than 100 MB (ErrTooLarge).
func Write(w io.Writer, f *File) error {
	keys := make(map[string]bool, len(f.Entries))
	for _, e := range f.Entries {
		if keys[e.Key] {
			return fmt.Errorf("the key %.200q stands twice", e.Key)
		}
		keys[e.Key] = true
	}
	out := []byte{'{'}
	var err error
	// Even an empty object tells Read that "@@locale" is a key, not the mark of ARB.
	if len(f.Meta) > 0 || keys[localeKey] {
		if keys[metaKey] {
			return fmt.Errorf("the key %q is reserved for the file's metadata; rename it", metaKey)
		}
		if out, err = appendMeta(out, f.Meta); err != nil {
			return err
		}
	}
	for _, e := range f.Entries {
		if out, err = appendMember(out, "  ", e.Key, e.Text, false); err != nil {
			return err
		}
	}
	if out = append(out, "\n}\n"...); len(out) > maxBytes {
		return fmt.Errorf("%w: the limit is 100 MB", ErrTooLarge)
	}
	_, err = w.Write(out)
	return err
}

func appendMeta(out []byte, meta map[string]string) ([]byte, error) {
	out = append(out, "\n  \""+metaKey+"\": {"...)
	for _, name := range slices.Sorted(maps.Keys(meta)) {
		value := meta[name]
		n, err := strconv.Atoi(value)
		isNumber := name == "source_version" && err == nil && strconv.Itoa(n) == value
		if out, err = appendMember(out, "    ", name, value, isNumber); err != nil {
			return nil, err
		}
	}
	return append(out, "\n  }"...), nil
}

func appendMember(out []byte, indent, name, value string, isNumber bool) ([]byte, error) {
	if out[len(out)-1] != '{' {
		out = append(out, ',')
	}
	out, err := jsontext.AppendQuote(append(append(out, '\n'), indent...), name)
	if err != nil {
		return nil, fmt.Errorf("the key %.200q is not valid UTF-8", name)
	}
	if out = append(out, ": "...); isNumber {
		return append(out, value...), nil
	}
	if out, err = jsontext.AppendQuote(out, value); err != nil {
		return nil, fmt.Errorf("the text of %.200q is not valid UTF-8", name)
	}
	return out, nil
}
