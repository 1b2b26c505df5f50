// Package normal puts JSON into the form that Galley stores: keys sorted by
// UTF-16 code unit and strings escaped as in RFC 8785, no spacing, and numbers
// exactly as they were written.
package normal

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"

	jsonv2 "github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	jsonv1 "github.com/go-json-experiment/json/v1"
)

// Marshal returns v as JSON, as encoding/json does, except that it refuses
// invalid UTF-8 instead of replacing it. A json.RawMessage is returned as it is.
func Marshal(v any) ([]byte, error) {
	if raw, ok := v.(json.RawMessage); ok {
		return raw, nil
	}
	var out bytes.Buffer
	enc := json.NewEncoder(&out)
	enc.SetEscapeHTML(false)
	if err := enc.Encode(v); err != nil {
		return nil, err
	}
	// encoding/json writes this escape for a bad byte, but so may a RawMessage
	// inside v. The strict encoder tells which it was.
	if bytes.Contains(out.Bytes(), []byte(`\ufffd`)) {
		if _, err := jsonv2.Marshal(v, jsonv1.DefaultOptionsV1(), jsontext.AllowInvalidUTF8(false)); err != nil {
			return nil, errors.New("a string holds invalid UTF-8")
		}
	}
	return bytes.TrimSuffix(out.Bytes(), []byte("\n")), nil
}

// Form returns the normal form of one JSON value, in new memory. It refuses
// duplicate keys, invalid UTF-8 and unpaired surrogates.
func Form(raw []byte) ([]byte, error) {
	out, err := format(raw)
	if bad, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		if errors.Is(err, jsontext.ErrDuplicateName) {
			return nil, fmt.Errorf("duplicate key %.200q", string(bad.JSONPointer))
		}
		return nil, fmt.Errorf("%w at byte %d", bad.Err, bad.ByteOffset)
	}
	return out, err
}

// large is the size from which it pays to write into the result itself, instead of growing a
// pooled buffer and copying from that.
const large = 1 << 20

func format(raw []byte) ([]byte, error) {
	sorted := jsontext.ReorderRawObjects(true)
	if len(raw) < large {
		return jsontext.AppendFormat(nil, raw, sorted)
	}
	// The encoder moves to a new buffer if it leaves less than a quarter to spare.
	out := bytes.NewBuffer(make([]byte, 0, len(raw)+len(raw)/4+2))
	err := jsontext.NewEncoder(out, sorted).WriteValue(raw)
	return bytes.TrimSuffix(out.Bytes(), []byte("\n")), err
}

// Deeper reports whether raw nests objects and arrays more than limit deep.
func Deeper(raw []byte, limit int) bool {
	if bytes.Count(raw, []byte("{"))+bytes.Count(raw, []byte("[")) <= limit {
		return false
	}
	depth, quoted := 0, false
	for i := 0; i < len(raw) && depth <= limit; i++ {
		switch c := raw[i]; {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			depth--
		}
	}
	return depth > limit
}
