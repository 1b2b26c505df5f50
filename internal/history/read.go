package history

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/history/codec"
	"github.com/galley/galley/internal/history/lru"
	"github.com/galley/galley/store"
)

// Reader reads content inside one transaction.
type Reader struct {
	tx    store.Tx
	cache *lru.Cache
}

// NewReader returns a reader that shares a cache with other transactions.
func NewReader(tx store.Tx, cache *lru.Cache) Reader { return Reader{tx, cache} }

// Caches reports whether there is a cache.
func (r Reader) Caches() bool { return r.cache.Enabled() }

// Cached reports whether content can be loaded without its blob.
func (r Reader) Cached(sum store.Checksum) bool { return r.cache.Get(sum) != nil }

// HandOver is Copy for an operation's result. What the cache does not admit belongs to the
// operation alone, and needs none.
func (r Reader) HandOver(c Content) json.RawMessage {
	if r.cache.Admits(c.Bytes) {
		return c.Copy()
	}
	return c.Bytes
}

// Load returns the verified content of a body on a line. whole is its blob, if
// the caller has that already.
func (r Reader) Load(ctx context.Context, line int64, body store.Body, whole store.Blob) (Content, error) {
	if cached := r.cache.Get(body.Checksum); cached != nil {
		return Content{Bytes: cached, Sum: body.Checksum}, nil
	}
	c, err := r.load(ctx, line, body, whole)
	if err != nil {
		return Content{}, err
	}
	r.cache.Put(c.Sum, c.Bytes)
	return c, nil
}

// Stored returns a version's verified content from the database, and leaves the cache alone.
func (r Reader) Stored(ctx context.Context, v store.Version) (Content, error) {
	return r.load(ctx, v.Line, v.Body, store.Blob{})
}

func (r Reader) load(ctx context.Context, line int64, body store.Body, whole store.Blob) (Content, error) {
	var data []byte
	var err error
	if whole.Data != nil {
		data, err = decode(whole, nil)
	} else {
		data, err = r.unpack(ctx, line, body.Blob)
	}
	if err != nil {
		return Content{}, err
	}
	c := newContent(data)
	if c.Sum != body.Checksum {
		return Content{}, fmt.Errorf("%w: the content does not match its checksum", fault.ErrCorrupt)
	}
	return c, nil
}

// unpack decodes a blob through its chain, without verifying it.
func (r Reader) unpack(ctx context.Context, line int64, number int) (data []byte, err error) {
	chain, err := r.tx.Blobs().Chain(ctx, line, number)
	if err != nil {
		return nil, err
	}
	if len(chain) == 0 || chain[len(chain)-1].Number != number {
		return nil, fmt.Errorf("%w: the content is missing", fault.ErrCorrupt)
	}
	for _, b := range chain {
		if data, err = decode(b, data); err != nil {
			return nil, err
		}
	}
	return data, nil
}

func decode(b store.Blob, base []byte) ([]byte, error) {
	data, err := codec.Decode(b.Codec, b.Data, base)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", fault.ErrCorrupt, err)
	}
	return data, nil
}

// Decode returns what a blob holds, given the content of its base. One that cannot be
// decoded holds no bytes, which match no version.
func Decode(b store.Blob, base Content) Content {
	data, _ := decode(b, base.Bytes)
	return newContent(data)
}
