package galley

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"

	"github.com/galley/galley/internal/history/codec"
	"github.com/galley/galley/internal/text/normal"
	"github.com/galley/galley/store"
)

const maxDepth = 200

// content is a JSON object in normal form. Its bytes may be in the cache, so
// nothing modifies them, and the host gets copies of those.
type content struct {
	bytes []byte
	sum   store.Checksum
	// whole, if set, gives its whole encoding; see packAhead.
	whole func() (codec int, data []byte)
}

func newContent(normalForm []byte) content {
	return content{bytes: normalForm, sum: sha256.Sum256(normalForm)}
}

func (c content) copy() json.RawMessage { return bytes.Clone(c.bytes) }

// handOver is copy for an operation's result. What the cache does not admit belongs to the
// operation alone, and needs none.
func (t *txn) handOver(c content) json.RawMessage {
	if t.cache.Admits(c.bytes) {
		return c.copy()
	}
	return c.bytes
}

func hexSum(sum store.Checksum) string { return hex.EncodeToString(sum[:]) }

// parseSum reverses hexSum. A damaged text gives a sum that matches nothing.
func parseSum(text string) (sum store.Checksum) {
	raw, _ := hex.DecodeString(text)
	if copy(sum[:], raw) != len(sum) {
		sum[0] = 1 // not zero, which would not filter
	}
	return sum
}

// normalize checks the host's content and puts it into normal form.
func (c *Collection) normalize(value any) (content, error) {
	form, err := normalJSON("content", value, c.MaxContentBytes)
	if err != nil {
		return content{}, err
	}
	if form[0] != '{' {
		return content{}, failf(ErrInvalid,
			"content must marshal to a JSON object, and this %T does not; pass JSON text as a json.RawMessage", value)
	}
	return newContent(form), nil
}

func normalJSON(what string, value any, maxBytes int) ([]byte, error) {
	raw, err := normal.Marshal(value)
	switch {
	case err != nil:
	case len(raw) > maxBytes:
		return nil, &LimitError{what + " size", maxBytes, "bytes"}
	case normal.Deeper(raw, maxDepth):
		return nil, &LimitError{what + " nesting", maxDepth, "levels"}
	default:
		raw, err = normal.Form(raw)
	}
	if err != nil {
		return nil, failf(ErrInvalid, "%s is not valid JSON: %w", what, err)
	}
	return raw, nil
}

func decode(raw json.RawMessage, v any) error {
	if err := json.Unmarshal(raw, v); err != nil {
		return failf(ErrInvalid, "galley: decode content: %w", err)
	}
	return nil
}

// load returns the verified content of a body on a line. whole is its blob, if
// the caller has that already.
func (t *txn) load(ctx context.Context, line int64, body store.Body, whole store.Blob) (content, error) {
	if cached := t.cache.Get(body.Checksum); cached != nil {
		return content{bytes: cached, sum: body.Checksum}, nil
	}
	c, err := t.loadStored(ctx, line, body, whole)
	if err == nil {
		t.cache.Put(c.sum, c.bytes)
	}
	return c, err
}

// loadStored is load without the cache.
func (t *txn) loadStored(ctx context.Context, line int64, body store.Body, whole store.Blob) (content, error) {
	var data []byte
	var err error
	if whole.Data != nil {
		data, err = decodeBlob(whole, nil)
	} else {
		data, err = t.unpack(ctx, line, body.Blob)
	}
	if err != nil {
		return content{}, err
	}
	c := newContent(data)
	if c.sum != body.Checksum {
		return content{}, fmt.Errorf("%w: the content does not match its checksum", ErrCorrupt)
	}
	return c, nil
}

// contentOf is load for a version.
func (t *txn) contentOf(ctx context.Context, v store.Version) (content, error) {
	return t.load(ctx, v.Line, v.Body, store.Blob{})
}

// unpack decodes a blob through its chain, without verifying it.
func (t *txn) unpack(ctx context.Context, line int64, number int) (data []byte, err error) {
	chain, err := t.Blobs().Chain(ctx, line, number)
	if err != nil {
		return nil, err
	}
	if len(chain) == 0 || chain[len(chain)-1].Number != number {
		return nil, fmt.Errorf("%w: the content is missing", ErrCorrupt)
	}
	for _, b := range chain {
		if data, err = decodeBlob(b, data); err != nil {
			return nil, err
		}
	}
	return data, nil
}

func decodeBlob(b store.Blob, base []byte) ([]byte, error) {
	data, err := codec.Decode(b.Codec, b.Data, base)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrCorrupt, err)
	}
	return data, nil
}
