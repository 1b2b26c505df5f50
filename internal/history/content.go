// Package history keeps the bytes of content: their normal form and checksum, how they are
// packed into blobs, and the cache.
//
// It alone reads and writes blobs in the course of an edit. It knows which blobs of a line are
// hot, and nothing of drafts, access or any feature.
package history

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/text/normal"
	"github.com/galley/galley/store"
)

const maxDepth = 200

// Content is a JSON object in normal form. Its bytes may be in the cache, so
// nothing modifies them, and the host gets copies of those.
type Content struct {
	Bytes []byte
	Sum   store.Checksum
	// whole, if set, gives its whole encoding; see PackAhead.
	whole func() (codec int, data []byte)
}

func newContent(normalForm []byte) Content {
	return Content{Bytes: normalForm, Sum: sha256.Sum256(normalForm)}
}

// Copy returns bytes that the host may keep and modify.
func (c Content) Copy() json.RawMessage { return bytes.Clone(c.Bytes) }

// Normalize checks the host's content and puts it into normal form.
func Normalize(value any, maxBytes int) (Content, error) {
	form, err := NormalJSON("content", value, maxBytes)
	if err != nil {
		return Content{}, err
	}
	if form[0] != '{' {
		return Content{}, fault.Errorf(fault.ErrInvalid,
			"content must marshal to a JSON object, and this %T does not; pass JSON text as a json.RawMessage", value)
	}
	return newContent(form), nil
}

// NormalJSON returns any value of the host's in normal form. what names it in errors.
func NormalJSON(what string, value any, maxBytes int) ([]byte, error) {
	raw, err := normal.Marshal(value)
	switch {
	case err != nil:
	case len(raw) > maxBytes:
		return nil, fault.OverLimit(what+" size", maxBytes, "bytes")
	case normal.Deeper(raw, maxDepth):
		return nil, fault.OverLimit(what+" nesting", maxDepth, "levels")
	default:
		raw, err = normal.Form(raw)
	}
	if err != nil {
		return nil, fault.Errorf(fault.ErrInvalid, "%s is not valid JSON: %w", what, err)
	}
	return raw, nil
}

// Hex returns a checksum as the host sees it.
func Hex(sum store.Checksum) string { return hex.EncodeToString(sum[:]) }

// ParseSum reverses Hex. A damaged text gives a sum that matches nothing.
func ParseSum(text string) (sum store.Checksum) {
	raw, _ := hex.DecodeString(text)
	if copy(sum[:], raw) != len(sum) {
		sum[0] = 1 // not zero, which would not filter
	}
	return sum
}
